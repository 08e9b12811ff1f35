// Experiments, streamed grids and composed models on a file system in memory, in Node, in workerd and in a page.
import { File } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { Miniflare } from "miniflare";
import * as tilth from "tilth";
import { catalogue, load, memoryFiles, open, save, streamGrid, table } from "tilth";
import { expect, onTestFinished, test } from "vitest";
import { BUCKET, filesIn, gridFolder } from "../support/grids.js";
import { folderWith, tilthJson } from "../support/helpers.js";
import { FILES, workWithFiles } from "../support/memory.js";
import { describeChromium, root } from "../support/needs.js";
import { launchChromium, serveFiles } from "../support/servers.js";

let result;
async function onDisk() {
  result ??= await workWithFiles(tilth, {}, `${folderWith(FILES)}/`);
  return result;
}

const inMemory = `async (tilth) => {
  const files = await tilth.memoryFiles(Object.entries(${JSON.stringify(FILES)}).map(([path, text]) => [path, new File([text], path)]));
  return (${workWithFiles})(tilth, { files });
}`;

test("the work has the right results on the disk", async () => {
  const { grid, gpp, files } = await onDisk();
  expect(grid).toEqual({
    cancelled: "AbortError",
    unfinished: expect.stringContaining("flow.zarr is unfinished, with 1 chunk written"),
    resumed: { chunks: 3, done: 3, written: 2, isComplete: true },
    flow: [8, 16, 24, 4, 12, 12],
  });
  expect([gpp.length, Math.max(...gpp) > 1, files.at(-1)]).toEqual([365, true, "results.json"]);
});

test("in memory it has the same results, and writes the same files", async () => {
  const folder = folderWith(FILES);
  const files = await memoryFiles(FILES);
  expect(await workWithFiles(tilth, { files })).toEqual(await workWithFiles(tilth, {}, `${folder}/`));
  const written = [...files.toMap()].map(([path, bytes]) => [join(path), Buffer.from(bytes).toString("base64")]);
  // The plan holds a digest of the paths.
  const withoutPaths = ({ [join("flow.zarr/.tilth-grid.json")]: _, ...others }) => others;
  expect(withoutPaths(Object.fromEntries(written))).toEqual(withoutPaths(filesIn(folder)));
});

test("workerd, which has no file system, gives the same results", async () => {
  const contents = `import * as tilth from "./tilth.js";
    export default { fetch: async () => Response.json(await (${inMemory})(tilth)) };`;
  const modules = [
    { type: "ESModule", path: "worker.js", contents },
    { type: "ESModule", path: "tilth.js", contents: readFileSync(root("dist/workerd/tilth.js"), "utf8") },
    { type: "CompiledWasm", path: "tilth.wasm", contents: readFileSync(root("dist/workerd/tilth.wasm")) },
  ];
  const worker = new Miniflare({ modules, cf: false, host: "127.0.0.1", compatibilityDate: "2026-04-01" });
  onTestFinished(() => worker.dispose());
  expect(await (await worker.dispatchFetch("http://localhost/")).json()).toEqual(await onDisk());
});

test("the browser entry with files starts with under 220 kB gzipped, and holds no built-in model", () => {
  const folder = root("dist/browser-files");
  const textOf = (name) => readFileSync(join(folder, name), "utf8");
  const scripts = new Set(["tilth.js", "worker.js"]);
  for (const name of scripts)
    for (const [, imported] of textOf(name).matchAll(/(?:from|import) ?"\.\/([^"]+\.js)"/g)) scripts.add(imported);
  expect([...scripts].reduce((sum, name) => sum + gzipSync(textOf(name)).length, 0)).toBeLessThan(220_000);
  const [description] = readFileSync(root("models/gr4j.eq"), "utf8").split("\n");
  expect(readdirSync(folder).filter((name) => textOf(name).includes(description))).toEqual([
    expect.stringMatching(/^built-in-files-/),
  ]);
  expect([...scripts].join()).not.toContain("built-in-files");
});

describeChromium("tilth/browser/files", () => {
  test("gives the same results, and fetches the built-in models only when they are needed", async () => {
    const texts = {
      "/index.html": '<script type="module" src="/page.js"></script>',
      "/page.js": `import * as tilth from "/lib/tilth.js"; Object.assign(globalThis, { tilth, work: ${inMemory} });`,
      "/mine.eq": "use wroasted\n",
    };
    const headers = { "content-security-policy": "script-src 'self' 'wasm-unsafe-eval'" };
    const server = await serveFiles({
      texts,
      headers,
      folders: { "/lib/": root("dist/browser-files"), "/browser/": root("dist/browser") },
    });
    onTestFinished(server.close);
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(server.url);
    const fetches = () => server.requested.filter((path) => path.startsWith("/lib/built-in-files-")).length;
    expect(fetches()).toBe(0);
    expect(await page.evaluate("work(tilth)")).toEqual(await onDisk());
    expect(await page.evaluate('tilth.load("/mine.eq").then(({ parameters }) => parameters.length)')).toBe(
      (await load("wroasted")).parameters.length,
    );
    const throughNetcdf = async () => {
      const { memoryFiles, open, save, cube, dataset } = globalThis.tilth;
      const files = await memoryFiles();
      await save(dataset({ x: cube([1, 2], { lat: [5, 6] }) }), "x.nc", { files });
      return [...(await (await open("x.nc", { files })).load()).get("x").values];
    };
    expect([await page.evaluate(throughNetcdf), fetches()]).toEqual([[1, 2], 1]);
  });
});

test("a grid goes on in a copy of the files, but not once its data have changed", async () => {
  const stored = Object.entries(filesIn(await gridFolder())).map(([path, text]) => [path, Buffer.from(text, "base64")]);
  const first = await memoryFiles(stored);
  const model = tilth.parseModel(BUCKET);
  const stream = (files, more) => streamGrid(model, "grid.zarr", "a.zarr", { files, chunks: { lat: 2 }, ...more });
  await stream(first, { shard: [2, 3] });
  expect(await stream(await memoryFiles(first.toMap()))).toMatchObject({ chunks: 3, written: 2, isComplete: true });
  const changed = first.toMap();
  const key = [...changed.keys()].find((path) => /rain\/0/.test(path));
  changed.set(key, changed.get(key.replace("rain", "obs")));
  await expect(stream(await memoryFiles(changed))).rejects.toThrow("was begun with other data");
  await expect(stream(first, { threads: 2 })).rejects.toThrow("Only this thread sees files in memory");
});

test.each(["a.csv", "a.nc", "a.zarr"])("%s is replaced only if asked, and a failure leaves it whole", async (path) => {
  const files = await memoryFiles();
  const values = async () => [...(await (await open(path, { files })).load()).numbers("x")];
  await save(table({ x: [1, 2] }), path, { files });
  const names = [...files.toMap().keys()];
  await expect(save(table({ x: [3] }), path, { files })).rejects.toThrow("already exists");
  await expect(
    save(table({ x: [3] }), path, { files, overwrite: true, signal: AbortSignal.abort() }),
  ).rejects.toThrow();
  expect([await values(), [...files.toMap().keys()]]).toEqual([[1, 2], names]);
  await save(table({ x: [3] }), path, { files, overwrite: true });
  expect(await values()).toEqual([3]);
});

test("a dropped folder is a site for each table, and mistakes are named", async () => {
  const files = await memoryFiles(
    new Map([
      ["towers/b.csv", new File(["x\n2\n"], "b.csv")],
      ["towers/a.csv", new Blob(["x\n1\n"])],
    ]),
  );
  expect(tilth.toColumns(await open("./towers/", { files }))).toEqual({ site: ["a", "b"], x: [1, 2] });
  await expect(open(root("examples/tower.csv"), { files })).rejects.toThrow("there is no such file or folder");
  await expect(save(table({ x: [1] }), "none/a.csv", { files })).rejects.toThrow("there is no folder none");
  await expect(open("a.csv", { files: new Map() })).rejects.toThrow("memoryFiles");
  await expect(memoryFiles({ a: 3 })).rejects.toThrow('"a" must be text, bytes or a Blob');
  await expect(memoryFiles({ a: "", "./a": "" })).rejects.toThrow("is given twice");
  await expect(memoryFiles({ a: "", "a/b": "" })).rejects.toThrow("Cannot add a/b: a file has that name");
});

test("paths in memory are joined as POSIX joins them", async () => {
  const { posix } = await import("node:path");
  const files = await memoryFiles();
  const path = fc.array(fc.constantFrom("a", "b", ".", "..", ""), { maxLength: 5 }).map((parts) => parts.join("/"));
  const agrees = (a, b) => files.resolve(files.join(a, b)) === posix.resolve("/", posix.join(a, b));
  fc.assert(fc.property(path, path, agrees), { seed: 1 });
});

test("the catalogue is what the command lists, with one's own approaches", async () => {
  expect(await catalogue("metrics")).toEqual(tilthJson(".", "list metrics"));
  const files = await memoryFiles({ "gppAirT_mine.eq": "# Mine.\nprocess gppAirT\n" });
  expect(await catalogue("approaches", { files })).toContainEqual(
    expect.objectContaining({ name: "gppAirT_mine", description: "Mine." }),
  );
  await expect(catalogue("metric")).rejects.toThrow('Did you mean "metrics"?');
});
