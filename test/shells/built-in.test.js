import { readFileSync } from "node:fs";
import { Miniflare } from "miniflare";
import * as tilth from "tilth";
import * as edge from "tilth/edge";
import { expect, onTestFinished, test } from "vitest";
import { root } from "../support/needs.js";
import { builtInModels } from "../support/portable.js";

test("tilth/edge loads every built-in model under Node, and says what it cannot load", async () => {
  const contentOf = (model) => [(model.model ?? model).source, model.parameters];
  for (const { name } of await tilth.catalogue("models"))
    expect(contentOf(await edge.load(name)), name).toEqual(contentOf(await tilth.load(name)));
  await expect(edge.load("gr4k")).rejects.toThrow(/no file or built-in model "gr4k".*gr4j/);
  await expect(edge.load("mine.eq")).rejects.toThrow("only the name of a built-in model");
});

test("tilth/edge loads built-in models in workerd", async () => {
  const script = `import * as tilth from "./tilth.js";
    export default { fetch: async () => Response.json(await (${builtInModels})(tilth)) };`;
  const modules = [
    { type: "ESModule", path: "worker.js", contents: script },
    { type: "ESModule", path: "tilth.js", contents: readFileSync(root("dist/workerd/tilth.js"), "utf8") },
    { type: "CompiledWasm", path: "tilth.wasm", contents: readFileSync(root("dist/workerd/tilth.wasm")) },
  ];
  const worker = new Miniflare({ modules, cf: false, host: "127.0.0.1", compatibilityDate: "2026-04-01" });
  onTestFinished(() => worker.dispose());
  expect(await (await worker.dispatchFetch("http://localhost/")).json()).toEqual(await builtInModels(tilth));
});
