import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cube, dataset, mapCube, open, save } from "tilth";
import { describe, expect, test } from "vitest";
import { folderWith, tilth, tilthJson } from "../support/helpers.js";

const counting = (length, first = 0) => Array.from({ length }, (_, at) => first + at);
const days = (first, count) => counting(count, first).map((day) => new Date(Date.UTC(2020, 0, day)));
const grid = (name, first = 1, count = 4) =>
  dataset({
    [name]: cube(counting(count * 6, (first - 1) * 6), { time: days(first, count), lat: [50, 40], lon: [0, 1, 2] }),
  });

/** An uncompressed Zarr 2 store of one float64 array, with these attributes. */
function storeWith(values, attrs, changes = {}) {
  const shape = [values.length];
  const array = {
    zarr_format: 2,
    shape,
    chunks: shape,
    dtype: "<f8",
    compressor: null,
    filters: null,
    fill_value: null,
    order: "C",
  };
  return folderWith({
    ".zgroup": '{"zarr_format":2}',
    "x/.zarray": JSON.stringify({ ...array, ...changes }),
    "x/.zattrs": JSON.stringify({ _ARRAY_DIMENSIONS: ["x"], ...attrs }),
    "x/0": ArrayBuffer.isView(values) ? values : Float64Array.from(values),
  });
}

describe("CF decoding", () => {
  test.each([
    ["days since 1-1-1 00:00:0.0", "standard", 711_493, "1948-12-31"],
    ["days since 1582-10-04", "gregorian", 1, "1582-10-15"],
    ["days since 1900-02-28", "julian", 1, "1900-02-29"],
    ["hours since 2000-02-28 12:00 -6:00", "noleap", 6, "2000-03-01"],
    ["Days since 2001-02-28T00:00:00Z", "all_leap", 1.5, "2001-02-29T12:00:00"],
    ["months since 1960-01-15", "360_day", 13.5, "1961-02-30"],
    ["months since 2000-01-31", "standard", 1, "2000-02-29"],
    ["years since 1850", "noleap", 150, "2000-01-01"],
  ])("%s (%s): %d is %s", async (units, calendar, value, date) => {
    expect((await open(storeWith([value], { units, calendar }))).get("x").toArray()).toEqual([date]);
  });

  test("times in an unknown calendar stay numbers, with a warning", async () => {
    const warnings = [];
    const data = await open(storeWith([3], { units: "days since 2000-01-01", calendar: "mars" }), {
      onWarning: (text) => warnings.push(text),
    });
    expect([data.get("x").toArray(), warnings]).toEqual([[3], [expect.stringContaining('"mars"')]]);
  });

  test("masks before it unpacks, and reads _Unsigned", async () => {
    const attrs = { _Unsigned: "true", missing_value: [-1, 7], scale_factor: 0.5, add_offset: 10 };
    expect((await open(storeWith(Int8Array.of(-1, -2, 7, 4), attrs, { dtype: "|i1" }))).get("x").toArray()).toEqual([
      NaN,
      137,
      NaN,
      12,
    ]);
  });

  test("keeps a coordinate of 0, and every digit of a long identifier", async () => {
    expect((await open(storeWith([0, 1], {}, { fill_value: 0 }))).get("x").toArray()).toEqual([0, 1]);
    const ids = await open(storeWith(BigInt64Array.of(2n ** 53n + 1n, 5n), {}, { dtype: "<i8" }));
    expect(ids.get("x").toArray()).toEqual(["9007199254740993", "5"]);
  });

  test("refuses an absurd axis", async () => {
    await expect(open(storeWith([0], {}, { shape: [1e9] }))).rejects.toThrow(/axis of more than 20,000,000/);
  });
});

describe("saving", () => {
  test.each(["a.zarr", "a.nc"])("%s is replaced only if asked, even by a part of itself", async (name) => {
    const path = join(folderWith(), name);
    await save(grid("x"), path, { chunks: { time: 2, lon: 1 } });
    const data = await open(path);
    expect(data.get("x").chunks).toEqual([2, 2, 1]);
    await expect(save(data, path)).rejects.toThrow(/already exists/);
    await save(data.select({ lat: 40, lon: 2 }), path, { overwrite: true });
    expect((await (await open(path)).get("x").load()).toArray()).toEqual([5, 11, 17, 23]);
  });

  test("leaves nothing when cancelled, and never replaces another folder", async () => {
    const folder = folderWith({ "mine.zarr/notes.txt": "keep" });
    const stop = new AbortController();
    for (const name of ["a.zarr", "a.nc"])
      await expect(
        save(grid("x"), join(folder, name), { signal: stop.signal, onProgress: () => stop.abort() }),
      ).rejects.toThrow(/abort/i);
    await expect(save(grid("x"), join(folder, "mine.zarr"), { overwrite: true })).rejects.toThrow(/not a Zarr store/);
    await expect(save(grid("x"), join(folder, "a.csv"), { chunks: { time: 1 } })).rejects.toThrow(/no option "chunks"/);
    expect(readdirSync(folder, { recursive: true })).toEqual(["mine.zarr", "mine.zarr/notes.txt"]);
  });

  test("sites of unequal length come back as the same table", async () => {
    const folder = folderWith({ "a.csv": "date,x\n2020-01-01,1\n2020-01-02,2\n", "b.csv": "date,x\n2021-01-01,3\n" });
    await save(await open(folder), join(folder, "all.nc"));
    const data = await open(join(folder, "all.nc"));
    expect([data.site, data.time, data.get("site").toArray(), data.get("x").toArray()]).toEqual([
      "site",
      "date",
      ["a", "a", "b"],
      [1, 2, 3],
    ]);
  });

  test("CSV is the same whatever the size of a block", async () => {
    const folder = folderWith();
    await save(grid("x"), join(folder, "a.csv"));
    await save(grid("x"), join(folder, "b.csv"), { memory: 100 });
    const text = readFileSync(join(folder, "b.csv"), "utf8");
    expect(text).toBe(readFileSync(join(folder, "a.csv"), "utf8"));
    expect(text.split("\n").slice(0, 6)).toEqual([
      "time,lat,lon,x",
      "2020-01-01,50,0,0",
      "2020-01-01,50,1,1",
      "2020-01-01,50,2,2",
      "2020-01-01,40,0,3",
      "2020-01-01,40,1,4",
    ]);
  });

  test.each(["out.zarr", "out.nc"])("mapCube writes straight to %s, block by block", async (name) => {
    const path = join(folderWith(), name);
    const outputs = { twice: { axes: ["time"], path, type: "int16" }, first: { path, chunks: { lon: 2 } } };
    const result = await mapCube(
      ({ x }) => ({ twice: x.map((value) => (value === 7 ? NaN : 2 * value)), first: x[0] }),
      {
        inputs: { x: { cube: grid("x").get("x"), axes: ["time"] } },
        outputs,
        memory: 200,
      },
    );
    expect([existsSync(path), result.get("twice").isLazy]).toEqual([true, true]);
    await result.load();
    expect(result.get("twice").toArray()).toEqual(counting(24).map((value) => (value === 7 ? NaN : 2 * value)));
    expect(result.get("first").toArray()).toEqual(counting(6));
  });
});

describe("several files", () => {
  test("of a grid are its periods and variables", async () => {
    const folder = folderWith();
    for (const [file, data] of Object.entries({
      "a.nc": grid("x", 3, 2),
      "b.zarr": grid("x", 1, 2),
      "c.nc": grid("y"),
    }))
      await save(data, join(folder, file));
    const data = await (await open(folder)).load();
    expect([data.get("x").toArray(), data.get("y").toArray()]).toEqual([counting(24), counting(24)]);
    await expect(open([join(folder, "a.nc"), join(folder, "a.nc")])).rejects.toThrow(/not one period after another/);
  });

  test("of one place each are sites", async () => {
    const folder = folderWith();
    for (const lat of [50, 40])
      await save(grid("x", 1, 2).select({ lat: [lat], lon: [0] }), join(folder, `at${lat}.nc`));
    const data = await open(folder);
    expect(["site", "x"].map((name) => data.get(name).toArray())).toEqual([
      ["at40", "at40", "at50", "at50"],
      [3, 9, 0, 6],
    ]);
  });
});

describe("commands", () => {
  test("info, convert, run and score take a store", async () => {
    const folder = folderWith({ "m.eq": 'input x\nstate total = 0\ntotal += x\noutput y = total "mm"' });
    await save(grid("x"), join(folder, "in.zarr"));
    const { dims, variables } = tilthJson(folder, "info in.zarr --select lon=1..");
    expect([dims, variables.time.last]).toEqual([{ time: 4, lat: 2, lon: 2 }, "2020-01-04"]);
    expect(tilth(folder, "run m.eq --data in.zarr --keep x --out out.nc").status).toBe(0);
    const { stdout } = tilth(
      folder,
      "convert out.nc --var y --select lat=~41 --select lon=@-1 --select time=2020-01-02..",
    );
    expect(
      stdout
        .trimEnd()
        .split("\n")
        .map((line) => line.split(",").at(-1)),
    ).toEqual(["y", "16", "33", "56"]);
    expect(tilthJson(folder, "score --data out.nc --obs x --sim x")).toMatchObject({ n: 24, mse: 0 });
  });

  test.each([
    ["convert a.csv --group g", /a.csv is not a file with groups/],
    ["convert a.csv --sheet s", /not a workbook/],
    ["convert a.csv --out b.xlsx", /Use the ending .csv, .parquet, .arrow, .tif, .nc or .zarr/],
    ["convert a.csv --out b.nc --zarr-format 3", /--zarr-format needs/],
    ["convert a.csv --out b.zarr --chunks lat=3", /no axis "lat"/],
    ["info a.nc", /a.nc is not a NetCDF file/],
  ])("%s is refused", (line, message) => {
    const { status, stderr } = tilth(folderWith({ "a.csv": "x\n1\n", "a.nc": "x\n1\n" }), line);
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
  });
});
