import fc from "fast-check";
import { cube, mapCube } from "tilth";
import { describe, expect, test } from "vitest";
import { lazy } from "../support/lazy.js";

const NONE = Number.NaN;
const range = (length, make = (at) => at) => Array.from({ length }, (_, at) => make(at));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const axes = {
  time: range(5, (day) => `2020-01-0${day + 1}`),
  lon: [1, 2, 3, 4],
  lat: [7, 8, 9],
  variable: ["a", "b"],
};
const { time, lon, lat, variable } = axes;
const x = cube(range(120), axes);
/** Cell c of the first time is c, and each later time adds 24. */
const sums = range(24, (cell) => 5 * cell + 240);
const overTime = { cube: x, axes: ["Time"] };
const three = { one: { axes: ["time"] }, two: { axes: ["time"] }, total: { attrs: { units: "mm" } } };

describe("inputs and outputs", () => {
  test("one input fills three outputs", async () => {
    const result = await mapCube(
      ({ x }, { one, two, total }) => {
        one.set(x.map((value) => value + 1));
        two.set(x.map((value) => value + 2));
        total[0] = sum(x);
      },
      { inputs: { x: overTime }, outputs: three },
    );
    expect(result.names.map((name) => result.get(name).shape)).toEqual([
      [5, 4, 3, 2],
      [5, 4, 3, 2],
      [4, 3, 2],
    ]);
    expect(result.get("two").toArray()).toEqual(range(120, (cell) => cell + 2));
    expect([result.get("total").toArray(), result.get("total").attrs]).toEqual([sums, { units: "mm" }]);
    expect(result.get("one").labels("time")).toEqual(time);
  });

  test("an input without inner axes is a number, reused at every time", async () => {
    const w = cube(range(24), { lon, lat, variable }).transpose("variable");
    const result = await mapCube(
      ({ x, w, again }) => ({ one: x.map((value) => value + 1), two: x.map((value) => value - w), total: sum(again) }),
      { inputs: { x: overTime, w, again: overTime }, outputs: three },
    );
    expect(result.get("two").toArray()).toEqual(range(120, (cell) => cell - (cell % 24)));
    expect(result.get("total").toArray()).toEqual(sums);
  });

  test("inputs have inner axes of their own", async () => {
    const a = cube(range(60), { time, lon, lat });
    const z = cube(
      range(84, (cell) => -Math.floor(cell / 7)),
      { lon, lat, depth: 7 },
    );
    const result = await mapCube(({ a, z }) => a.map((value) => value ** 2 + sum(z.map(Math.abs))), {
      inputs: { a: { cube: a, axes: ["time"] }, z: { cube: z, axes: ["depth"] } },
      outputs: { layer: { axes: ["time"] } },
    });
    expect(result.get("layer").shape).toEqual([5, 4, 3]);
    expect(result.get("layer").toArray()).toEqual(range(60, (cell) => cell ** 2 + 7 * (cell % 12)));
  });

  test("an output has a new axis", async () => {
    const whole = (values) => ({ cube: cube(values, { lon, lat }), axes: ["lat", "lon"] });
    const result = await mapCube(
      ({ raster, regions }) => [0, 1].map((region) => sum(raster.filter((_, cell) => regions[cell] === region))),
      {
        inputs: { raster: whole(range(12)), regions: whole(range(12, (cell) => cell % 2)) },
        outputs: { total: { axes: [{ region: ["even", "odd"] }] } },
      },
    );
    expect([result.get("total").labels("region"), result.get("total").toArray()]).toEqual([
      ["even", "odd"],
      [30, 36],
    ]);
  });

  test("inner axes come in the order named, and the loop's labels on request", async () => {
    const seen = [];
    await mapCube(({ x }, _, labels) => void seen.push([labels(), [...x]]), {
      inputs: { x: { cube: x.select({ time: [time[1]], lon: [2] }), axes: ["variable", "lat"] } },
    });
    expect(seen).toEqual([[{ time: "2020-01-02", lon: 2 }, [30, 32, 34, 31, 33, 35]]]);
  });
});

test.each([
  [undefined, [NONE, 1, 1, 1]],
  ["anyMissing", [NONE, NONE, 1, 1]],
  ["constant", [NONE, 1, NONE, 1]],
  ["none", [1, 1, 1, 1]],
  [{ fewerThan: 3 }, [NONE, NONE, 1, 1]],
  [(slice) => slice[0] === 4, [1, 1, 1, NONE]],
])("skip: %s", async (skip, expected) => {
  const gappy = cube([null, null, null, null, 1, 2, 3, 3, 3, 4, 5, 6], { place: 4, time: 3 });
  const result = await mapCube(() => 1, { inputs: { x: { cube: gappy, axes: ["time"], skip } } });
  expect(result.get("layer").toArray()).toEqual(expected);
});

test("a moving window gives the same however small the blocks", async () => {
  const [reach, length] = [fc.nat(3), fc.integer({ min: 1, max: 9 })];
  const holds = async (rows, columns, before, after, chunk, memory) => {
    const at = (row, column) =>
      row < 0 || row >= rows || column < 0 || column >= columns ? -1 : row * columns + column;
    const weighted = (values) => sum(values.map((value, place) => value * (place + 1)));
    const stored = lazy(cube(range(rows * columns), { y: rows, x: columns }), undefined, [chunk, chunk]);
    const windows = [
      { axis: "x", before, after },
      { axis: "y", before: 1, after: 0 },
    ];
    const result = await mapCube(({ near }) => weighted(near), {
      inputs: { near: { cube: stored, axes: windows, outside: -1 } },
      memory,
    });
    const expected = range(rows * columns, (cell) => {
      const [row, column] = [Math.floor(cell / columns), cell % columns];
      return weighted(
        range(before + after + 1, (step) => [row - 1, row].map((y) => at(y, column - before + step))).flat(),
      );
    });
    expect(result.get("layer").toArray()).toEqual(expected);
  };
  await fc.assert(fc.asyncProperty(length, length, reach, reach, length, fc.integer({ min: 300, max: 2000 }), holds), {
    seed: 2,
    numRuns: 60,
  });
});

describe("long work", () => {
  test("stays within memory, reads each cell once, and reports progress", async () => {
    const [reads, progress] = [[], []];
    const stored = lazy(x, (shape) => reads.push(shape.reduce((cells, length) => cells * length)), [5, 1, 3, 2]);
    const result = await mapCube(({ x }) => sum(x), {
      inputs: { x: { cube: stored, axes: ["time"] } },
      memory: "0.4kB",
      onProgress: ({ done }) => progress.push(done),
    });
    expect(result.get("layer").toArray()).toEqual(sums);
    expect(reads).toEqual([30, 30, 30, 30]);
    expect(progress).toEqual([0, 6, 12, 18, 24]);
  });

  test("counts a window's margins against memory", async () => {
    const reads = [];
    const stored = lazy(
      cube(range(3600), { y: 60, x: 60 }),
      ([rows, columns]) => reads.push(8 * rows * columns),
      [1, 60],
    );
    const windows = ["y", "x"].map((axis) => ({ axis, before: 5, after: 5 }));
    await mapCube(() => 1, { inputs: { near: { cube: stored, axes: windows } }, memory: 5000 });
    expect(Math.max(...reads)).toBeLessThanOrEqual(5000);
  });

  test("can be cancelled", async () => {
    const controller = new AbortController();
    await expect(mapCube(() => controller.abort(), { inputs: { x }, signal: controller.signal })).rejects.toThrow(
      /abort/,
    );
  });
});

test.each([
  [() => 1, { inputs: {} }, /needs inputs/],
  [() => 1, { inputs: { x: [1, 2] } }, /needs a cube/],
  [() => 1, { inputs: { x: undefined } }, /needs a cube/],
  [() => 1, { inputs: { x: { cube: x, axes: "time" } } }, /list/],
  [() => 1, { inputs: { x: { cube: x, axes: ["depth"] } } }, /no axis "depth"/],
  [() => 1, { inputs: { x: overTime, y: x } }, /inner axis of x/],
  [() => 1, { inputs: { x: overTime }, memory: 10 }, /more than the memory allowed/],
  [() => 1, { inputs: { x }, outputs: { y: { axes: ["time"] } } }, /twice/],
  [() => 1, { inputs: { x }, outputs: { lat: {} } }, /name of an axis/],
  [() => 1, { inputs: { x: overTime }, outputs: three }, /several outputs/],
  [() => [1, 2], { inputs: { x } }, /returned 2 values/],
  [() => ({ y: 1 }), { inputs: { x } }, /not an output/],
  [async () => 1, { inputs: { x } }, /cannot be async/],
])("refuses mistake %#", async (apply, options, message) => {
  await expect(mapCube(apply, options)).rejects.toMatchObject({
    name: "TilthError",
    message: expect.stringMatching(message),
  });
});
