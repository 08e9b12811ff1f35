// Parquet and Arrow: the files of test/fixtures/tables/make.py, pipes, and the bodies of requests.
import { spawnSync } from "node:child_process";
import { readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { open, openLazily, parseModel, run, save, table, toColumns } from "tilth";
import { createApp } from "tilth/edge";
import { describe, expect, onTestFinished, test } from "vitest";
import { folderWith } from "../support/helpers.js";
import { root } from "../support/needs.js";
import { serveFiles } from "../support/servers.js";

const fixture = (name) => root(`test/fixtures/tables/${name}`);
const N = Number.NaN;
const TIMES = ["1969-12-31T23:59:59", "2020-06-01T12:30:00", "2020-06-02T00:00:00"];
const TYPES = {
  ...Object.fromEntries(["s", "ms", "us", "ns", "zoned"].map((name) => [name, TIMES])),
  born: ["1900-03-01", "", "2024-02-29"],
  clock: ["06:30:00", "", "23:59:59"],
  lasts: [1.5, N, -2],
  cover: ["oak", "", "Öl"],
  large: ["a", "", "c"],
  view: ["more than twelve bytes", "", "c"],
  id: ["9007199254740993", "", "-5"],
  unsigned: ["18446744073709551615", "0", ""],
  count: [1, N, N],
  small: [255, 0, N],
  wet: [1, N, 0],
  price: [0.3, N, -1234.567],
  single: [0.5, N, N],
  empty: [N, N, N],
  TA: [0.1, N, Number.POSITIVE_INFINITY],
};

describe.each(["types.parquet", "types.feather"])("%s", (name) => {
  test("every type is read, and a nested column is passed over or refused", async () => {
    const warnings = [];
    const data = await open(fixture(name), { onWarning: (warning) => warnings.push(warning) });
    expect(toColumns(data)).toEqual(TYPES);
    expect(data.get("TA").attrs.units).toBe("degC");
    expect(warnings.join()).toMatch(/^Passed over layers.*Took -999.9 for a gap/);
    await expect(open(fixture(name), { variables: ["layers"] })).rejects.toThrow(/"layers" of .* holds lists/);
  });

  test("a file that is cut off or damaged gives an error that names it, or else its columns", async () => {
    const bytes = readFileSync(fixture(name));
    const path = join(folderWith(), name);
    for (let at = 5; at < bytes.length; at += 131) {
      writeFileSync(path, bytes.subarray(0, at));
      await expect(open(path)).rejects.toThrow(name);
      writeFileSync(path, Buffer.from(bytes).fill(0xf3, at, Math.min(at + 3, bytes.length)));
      await open(path)
        .then(toColumns)
        .catch((error) => expect(`${error.name} ${error.message}`).toMatch(/^TilthError .*types/));
    }
  });
});

test.each(["pandas.parquet", "polars.parquet", "polars.arrows"])("%s has sites and dates", async (name) => {
  const data = await open(fixture(name), { by: "site", from: "2020-01-02", derive: { warm: "TA + 1" } });
  expect(data.get(data.time).toArray()).toEqual(["2020-01-02", "2020-01-03", "2020-01-04"]);
  expect(toColumns(data)).toMatchObject({ site: ["a/b", "007", "007"], warm: [3.5, N, 5] });
});

test("a stream that ends between two batches, or goes on after its end, is refused", async () => {
  const bytes = readFileSync(fixture("polars.arrows"));
  const folder = folderWith({ cut: bytes.subarray(0, -8), twice: Buffer.concat([bytes, bytes]) });
  await expect(open(join(folder, "cut"))).rejects.toThrow("breaks off");
  await expect(open(join(folder, "twice"))).rejects.toThrow("something follows");
});

test("dates take their hours from another column, as in a CSV file", async () => {
  const path = join(folderWith(), "hours.parquet");
  await save(table({ date: [new Date(0), new Date(0)], hour: [6, 18] }), path);
  expect(toColumns(await open(path)).date).toEqual(["1970-01-01T06:00:00", "1970-01-01T18:00:00"]);
});

test.each(["parquet", "arrow", "arrows"])("a table without rows keeps its columns as .%s", async (ending) => {
  const path = join(folderWith(), `none.${ending}`);
  await save(
    table({ x: [1], name: ["a"] }).filter(() => false),
    path,
  );
  expect(toColumns(await open(path))).toEqual({ x: [], name: [] });
});

test("a large file's columns are read only when they are used, and not once it has changed", async () => {
  const path = join(folderWith(), "large.parquet");
  const x = new Float64Array(300_000).map((_, row) => Math.sin(row));
  await save(table({ time: x.map((_, row) => row), x, y: x }), path, { memory: "4MB" });
  expect(statSync(path).size).toBeGreaterThan(4e6);
  const data = await open(path);
  expect(Buffer.from(data.numbers("x").buffer).equals(Buffer.from(x.buffer))).toBe(true);
  utimesSync(path, 0, 0);
  expect(() => data.numbers("y")).toThrow("changed while it was being read");
});

test("a run fetches only its own columns of a large file on a server", async () => {
  const path = join(folderWith(), "wide.parquet");
  const x = new Float64Array(100_000).map((_, row) => Math.sin(row));
  await save(table({ time: x.map((_, row) => row), a: x, b: x, c: x, d: x, x }), path);
  const server = await serveFiles({ texts: { "/wide.parquet": readFileSync(path) } });
  onTestFinished(() => server.close());
  const data = await openLazily(`${server.url}/wide.parquet`, { from: 99_998 });
  const result = await run(parseModel("input x\noutput y = 2 * x"), data);
  expect(toColumns(result).y).toEqual([2 * x[99_998], 2 * x[99_999]]);
  expect(data.get("a").isLazy).toBe(true);
});

test("commands are joined by pipes, in any format", () => {
  const cwd = folderWith({ "m.eq": "input TA\noutput y = 2 * TA" });
  const pipe = (input, line) => spawnSync(process.execPath, [root("dist/cli.js"), ...line.split(" ")], { cwd, input });
  const arrow = pipe(gzipSync("date,TA\n2020-01-01,1.5\n2020-01-02,\n"), "run m.eq --data - --format arrow").stdout;
  expect(JSON.parse(pipe(arrow, "convert - --format json").stdout)).toEqual({
    date: ["2020-01-01", "2020-01-02"],
    y: [3, null],
  });
  expect(String(pipe("", "run m.eq --data -").stderr)).toContain("Standard input is empty");
  expect(String(pipe("", "run m.eq --data - --sites -").stderr)).toContain("only once");
  expect(String(pipe("TA\n1", "run m.eq --data - --format arrow --out y.csv").stderr)).toContain(
    "--format is for what is printed",
  );
});

describe("over HTTP", () => {
  const PARQUET = "application/vnd.apache.parquet";
  const STREAM = "application/vnd.apache.arrow.stream";
  const post = (body, headers, limits) =>
    createApp({ models: { m: "input TA\noutput y = 2 * TA" }, limits }).request("/models/m/simulate?by=site", {
      method: "POST",
      headers,
      body,
    });
  const body = readFileSync(fixture("polars.parquet"));

  test.each([
    [undefined, PARQUET],
    [STREAM, STREAM],
    ["text/csv", "text/csv"],
  ])("Accept: %s gives %s", async (accept, type) => {
    const response = await post(body, { "content-type": PARQUET, ...(accept && { accept }) });
    expect(response.headers.get("content-type")).toContain(type);
    const folder = folderWith({ answer: new Uint8Array(await response.arrayBuffer()) });
    expect(toColumns(await open(join(folder, "answer")))).toMatchObject({
      site: ["a/b", "a/b", "007", "007"],
      y: [3, 5, N, 8],
    });
  });

  test("the limits hold after unpacking, and a damaged body is a bad request", async () => {
    const headers = { "content-type": PARQUET };
    const path = join(folderWith(), "packed.parquet");
    await save(table({ site: Array(20_000).fill("a"), TA: new Float64Array(20_000) }), path);
    expect(statSync(path).size).toBeLessThan(10_000);
    expect((await post(readFileSync(path), headers, { bodyBytes: 10_000 })).status).toBe(413);
    expect((await post(body, headers, { rows: 3 })).status).toBe(413);
    expect((await post(body.subarray(0, 500), headers)).status).toBe(400);
  });
});
