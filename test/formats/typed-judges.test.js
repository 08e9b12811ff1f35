// Files of pyarrow, pandas, Polars and GDAL read right, and ours read right in them. typed-judge.py does their part.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cube, dataset, open, save, toColumns } from "tilth";
import { afterAll, beforeAll, expect, test } from "vitest";
import { describeJudges, root } from "../support/needs.js";
import { judge } from "../support/python.js";

describeJudges("pyarrow, pandas, Polars and GDAL", () => {
  const script = readFileSync(root("test/formats/typed-judge.py"), "utf8");
  let folder;
  const at = (name) => join(folder, name);
  const named = (pattern) => readdirSync(folder).filter((name) => pattern.test(name));
  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), "tilth-"));
    judge(script, "tables", folder);
    judge(script, "rasters", folder);
  }, 120_000);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test("every table is the same as its CSV", async () => {
    async function rowsOf(name) {
      const data = await open(at(name), { by: "site", to: "1990" });
      const [site, date, TA, count] = ["site", "date", "TA", "count"].map((column) => data.get(column).values);
      return site
        .map((label, row) => [label, date[row], TA[row], count[row]].join())
        .sort()
        .join("\n");
    }
    const expected = await rowsOf("table.csv");
    expect(named(/^(table|by)-/)).toHaveLength(14);
    for (const name of named(/^(table|by)-/)) expect((await rowsOf(name)) === expected, name).toBe(true);
    expect(toColumns(await open(at("years")))).toEqual({ x: [3, 2, 1], year: [Number.NaN, 2, 10] });
    await expect(open(at("brotli.parquet"))).rejects.toThrow("is compressed with BROTLI");
  }, 60_000);

  test("every layout of a raster has the same cells", async () => {
    const expected = Array.from({ length: 130 * 150 }, (_, cell) => (cell * cell + 2) % 251);
    expect(named(/^layout/)).toHaveLength(21);
    for (const name of named(/^layout/)) {
      const data = await (await open(at(name))).load();
      expect(data.get(data.names[1]).values.join() === expected.join(), name).toBe(true);
    }
    const masked = await (await open(at("masked.tif"))).get("masked_2").load();
    expect(masked.toArray()).toEqual(expected.map((value, cell) => (cell % 7 > 0 ? value : Number.NaN)));
  });

  test("only true latitudes and longitudes are lat and lon", async () => {
    for (const name of ["utm", "sinusoidal", "paris"])
      expect([...(await open(at(`${name}.tif`))).sizes.keys()]).toEqual(["y", "x"]);
    await expect(open(at("rotated.tif"))).rejects.toThrow("is a rotated grid");
    await expect(open([at("utm.tif"), at("next-zone.tif")])).rejects.toThrow("it is in EPSG:32634");
  });

  test("ours read right in them", async () => {
    const data = await open(at("table.csv"));
    const withUnits = data.with([["TA", data.get("TA").with({ attrs: { units: "°C" } })]]);
    for (const ending of ["parquet", "arrow", "arrows"]) await save(withUnits, at(`ours.${ending}`), { memory: "1MB" });
    for (const name of ["utm", "sinusoidal"]) await save(await open(at(`${name}.tif`)), at(`ours-${name}.tif`));
    const axes = { time: ["2020-01-01", "2020-01-02"], lon: [10.25, 10.75], lat: [-1, 1] };
    await save(
      dataset({ "a&b": cube([1, 2, 3, 4, 5, 6, null, 8], axes, { attrs: { units: "<m>" } }) }),
      at("ours-map.tif"),
    );
    expect(judge(script, "read", folder)).toMatchObject({
      units: ["°C", "°C", "°C"],
      nulls: [310, 310, 310],
      "ours-map": {
        transform: [10, 0.5, 0, 2, 0, -2],
        system: expect.stringContaining("+proj=longlat +datum=WGS84"),
        bands: axes.time.map((day) => [`a&b time=${day}`, "<m>", "nan"]),
        corner: ["6.0", "8.0", "5.0", "nan"],
      },
      "ours-utm": { transform: [4e5, 30, 0, 5e6, 0, -30], system: expect.stringContaining("+proj=utm +zone=33") },
      "ours-sinusoidal": {
        system: expect.stringMatching(/\+proj=sinu .*\+R=6371007.181/),
        corner: ["2.0", "3.0", "163.0", "213.0"],
      },
    });
  }, 60_000);
});
