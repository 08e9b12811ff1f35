// Parquet, Arrow and GeoTIFF in a page that forbids eval, and in a bundled Worker.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { open, toColumns } from "tilth";
import { expect, onTestFinished, test } from "vitest";
import { folderWith, tilth } from "../support/helpers.js";
import { describeChromium, root } from "../support/needs.js";
import { launchChromium, serveFiles, startWorker } from "../support/servers.js";

const fixture = (name) => readFileSync(root(`test/fixtures/tables/${name}`));

test("a bundled Worker takes Parquet only if it was asked to", async () => {
  const folder = folderWith({ "m.eq": "input TA\noutput y = 2 * TA" });
  async function answersOf(name, ...flags) {
    expect(tilth(folder, ["bundle", "m.eq", "--out", name, ...flags]).stderr).toBe("");
    const worker = await startWorker(join(folder, name));
    onTestFinished(worker.close);
    const headers = { "content-type": "application/vnd.apache.parquet" };
    const post = () =>
      fetch(`${worker.url}/models/m/simulate`, { method: "POST", headers, body: fixture("polars.parquet") });
    return [await post(), await post()];
  }
  for (const answer of await answersOf("plain"))
    expect([answer.status, (await answer.json()).detail]).toEqual([415, expect.stringContaining("--binary-tables")]);
  const [answer] = await answersOf("full", "--binary-tables");
  const saved = folderWith({ "y.parquet": new Uint8Array(await answer.arrayBuffer()) });
  expect(toColumns(await open(join(saved, "y.parquet"))).y).toEqual([3, 5, Number.NaN, 8]);
}, 60_000);

describeChromium("Parquet, Arrow and GeoTIFF in Chromium", () => {
  test("a page reads each, and saves it again", async () => {
    const names = ["polars.parquet", "types.feather", "soil.tif"];
    const texts = {
      ...Object.fromEntries(names.map((name) => [`/${name}`, fixture(name)])),
      "/index.html": '<script type="module" src="/page.js"></script>',
      "/page.js":
        'import { open, save } from "/tilth.js"; globalThis.copy = async (name) => save(await open(name), name);',
    };
    const headers = { "content-security-policy": "script-src 'self' 'wasm-unsafe-eval'" };
    const server = await serveFiles({ texts, headers, folders: { "/": root("dist/browser") } });
    onTestFinished(() => server.close());
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(server.url);
    const columnsOf = async (path) => toColumns(await (await open(path)).load());
    for (const name of names) {
      const [download] = await Promise.all([page.waitForEvent("download"), page.evaluate(`copy("${name}")`)]);
      expect(await columnsOf(await download.path())).toEqual(await columnsOf(root(`test/fixtures/tables/${name}`)));
    }
  }, 60_000);
});
