// GeoTIFF: the raster of test/fixtures/tables/make.py, and how it is joined to other data.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { covariates, cube, dataset, mask, open, save, table, withCovariates } from "tilth";
import { expect, test } from "vitest";
import { folderWith, plain } from "../support/helpers.js";
import { root } from "../support/needs.js";

const SOIL = root("test/fixtures/tables/soil.tif");
const N = Number.NaN;
const CELLS = {
  lat: [50.15, 50.05],
  lon: [10.05, 10.15, 10.25],
  clay: [6, 11, N, 21, 26, 31],
  soil_2: [1, 2, 3, 4, 5, 6],
};

async function gridFile(axes) {
  const path = join(folderWith(), "grid.zarr");
  const cells = Object.values(axes).reduce((count, { length }) => count * length, 1);
  await save(dataset({ TA: cube(Array(cells).fill(1), axes) }), path);
  return path;
}

test("bands have their names, units, scale and nodata, at the centres of their cells", async () => {
  const data = await (await open(SOIL)).load();
  expect(plain(data)).toEqual(CELLS);
  expect(data.get("clay").attrs.units).toBe("<%>");
  const copy = join(folderWith(), "copy.tif");
  await save(data, copy);
  expect(plain(await (await open(copy)).load())).toEqual(CELLS);
});

test("a raster joins a grid whose cells are its own, whatever its axes are called and whichever way they run", async () => {
  const path = await gridFile({ latitude: [50.05, 50.15], longitude: [10.15, 10.25] });
  const grid = await open(path);
  const soil = await open(SOIL);
  for (const data of [
    await open([SOIL, path]),
    await open(path, { join: SOIL }),
    withCovariates(grid, await covariates(soil)),
  ]) {
    expect([...data.sizes.keys()]).toEqual(["latitude", "longitude"]);
    expect((await data.get("clay").load()).toArray()).toEqual([26, 31, 11, N]);
  }
  expect(plain(await (await mask(grid, { space: soil.subset(["clay"]) })).load()).TA).toEqual([1, 1, 1, N]);
});

test.each([
  [{ lat: [50.2, 50.1], lon: [10.05, 10.15] }, "centre at lat 50.2"],
  [{ lat: [50.15, 50.05], lon: [10.05, 10.25] }, "smaller along lon"],
  [{ y: [50.15, 50.05], x: [10.05, 10.15] }, "it is in EPSG:4326"],
])("it does not line up with %j", async (axes, cause) => {
  await expect(open([await gridFile(axes), SOIL])).rejects.toThrow(cause);
});

test("as covariates, it is looked up at the places of a table", async () => {
  const soil = await covariates(await open(SOIL));
  expect(plain(withCovariates(table({ lat: [50.19, 50.01], lon: [10.11, 10.29] }), soil)).clay).toEqual([11, 31]);
  expect(() => withCovariates(table({ lat: [50.21], lon: [10.1] }), soil)).toThrow("lies outside");
});

test("only a regular grid is written", async () => {
  const path = join(folderWith(), "map.tif");
  await expect(save(table({ x: [1] }), path)).rejects.toThrow("no axes such as lat and lon");
  await expect(save(cube([1, 2, 3, 4, 5, 6], { lat: [1, 2], lon: [0, 1, 3] }), path)).rejects.toThrow(
    "not evenly spaced",
  );
});

test("a file that is cut off is named, and is never read as other values", async () => {
  const bytes = readFileSync(SOIL);
  const path = join(folderWith(), "soil.tif");
  for (let at = 1; at < bytes.length; at += 7) {
    writeFileSync(path, bytes.subarray(0, at));
    await open(path)
      .then((data) => data.load())
      .then(
        (data) => expect(plain(data), `${at} bytes`).toEqual(CELLS),
        (error) => expect(error.message).toContain(path),
      );
  }
});
