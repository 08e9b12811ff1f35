import { join } from "node:path";
import fc from "fast-check";
import { aggregate, cube, mask, open, parseCsv, toColumns } from "tilth";
import { expect, test } from "vitest";
import { cases } from "../support/cases.js";
import { expectClose, folderWith, tilth } from "../support/helpers.js";
import { lazy } from "../support/lazy.js";
import { describeShared } from "../support/needs.js";
import { generator } from "../support/random.js";

const NAN = Number.NaN;
const days = (count) => Array.from({ length: count }, (_, day) => new Date(Date.UTC(2001, 0, 1 + day)));
const valuesOf = async (data, name = "layer") => [...(await (await data).get(name).load()).values];

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const variance = (values) =>
  total(values.map((value) => (value - total(values) / values.length) ** 2)) / (values.length - 1);
function quantile(values, level) {
  const [sorted, place] = [values.toSorted((a, b) => a - b), level * (values.length - 1)];
  return sorted[Math.floor(place)] * (1 - (place % 1)) + sorted[Math.ceil(place)] * (place % 1);
}
const TEXTBOOK = {
  sum: total,
  mean: (values) => total(values) / values.length,
  var: variance,
  std: (values) => Math.sqrt(variance(values)),
  min: (values) => Math.min(...values),
  max: (values) => Math.max(...values),
  median: (values) => quantile(values, 0.5),
  quantile: (values) => quantile(values, 0.3),
};

describeShared("xarray's results", () => {
  const OPTIONS = {
    monthly_mean: { statistic: "mean" },
    groupby_month_mean: { period: "monthOfYear", statistic: "mean" },
    quantile_over_time: { period: "all", level: [0.1, 0.5, 0.9] },
    sd_over_time: { over: ["time"], statistic: "std" },
  };
  const groups = cases.flatMap(([name, path, { groups = {} }]) =>
    Object.entries(groups).flatMap(([group, { results }]) => (results ? [[name, path, group, results]] : [])),
  );
  test("there are some", () => expect(groups.length).toBeGreaterThan(10));
  test.each(groups)("%s", async (_, path, group, { variable, ...results }) => {
    const data = await open(path, { group: group.slice(1) || undefined, variables: [variable] });
    for (const [kind, { dims, coords, values }] of Object.entries(results)) {
      const found = (await aggregate(data, OPTIONS[kind])).get(variable);
      expect(found.dims).toEqual(dims);
      for (const dim of ["time", "month", "quantile"].filter((each) => coords[each]))
        expect(found.labels(dim)).toEqual(coords[dim].map((label) => label.slice?.(0, 10) ?? label));
      expectClose(
        (await found.load()).values,
        values.map((value) => value ?? NAN),
        1e-10,
      );
    }
  });
});

test("every statistic is the textbook's, whatever the chunks, the order of the axes and the memory", async () => {
  const settings = fc.record({
    seed: fc.nat(1000),
    steps: fc.integer({ min: 1, max: 500 }),
    cells: fc.integer({ min: 1, max: 19 }),
    chunks: fc.tuple(fc.integer({ min: 1, max: 90 }), fc.integer({ min: 1, max: 9 })),
    statistic: fc.constantFrom(...Object.keys(TEXTBOOK)),
    period: fc.constantFrom("month", "monthOfYear", "all"),
    memory: fc.constantFrom(4500, 1e8),
    isTimeLast: fc.boolean(),
    skipMissing: fc.boolean(),
  });
  const holds = async ({ seed, steps, cells, chunks, statistic, isTimeLast, ...options }) => {
    const { uniform } = generator(seed);
    const values = Array.from({ length: steps * cells }, () =>
      uniform() < 0.05 ? NAN : Math.round(uniform(-50, 50)) / 4,
    );
    const source = lazy(cube(values, { time: days(steps), x: cells }), undefined, chunks);
    const level = statistic === "quantile" ? 0.3 : undefined;
    const result = await aggregate(isTimeLast ? source.transpose("x") : source, { ...options, statistic, level });
    const keys = days(steps).map(
      (day) => ({ month: day.toJSON().slice(0, 7), monthOfYear: day.getUTCMonth() })[options.period],
    );
    const expected = [...Array(cells).keys()].flatMap((cell) =>
      [...new Set(keys)].map((key) => {
        const own = keys.flatMap((each, step) => (each === key ? values[step * cells + cell] : []));
        const present = own.filter((value) => !Number.isNaN(value));
        return present.length < (options.skipMissing ? 1 : own.length) ? NAN : TEXTBOOK[statistic](present);
      }),
    );
    expectClose((await result.get("layer").transpose("x").load()).values, expected, 1e-12, 1);
  };
  await fc.assert(fc.asyncProperty(settings, holds), { seed: 1, numRuns: 200 });
});

test("reads nothing until asked, then each chunk once, and tells its progress", async () => {
  const [reads, progress] = [[], []];
  const source = lazy(
    cube(new Float64Array(400 * 2000).fill(2), { time: days(400), x: 2000 }),
    (shape) => reads.push(shape),
    [100, 1000],
  );
  const result = await aggregate(source, { statistic: "sum", memory: "3MB", onProgress: (now) => progress.push(now) });
  expect(reads).toEqual([]);
  expect((await valuesOf(result))[2000]).toBe(56);
  expect(reads).toEqual(Array(8).fill([100, 1000]));
  expect(progress.at(-1)).toEqual({ done: 800_000, total: 800_000 });
  await expect(valuesOf(aggregate(source, { signal: AbortSignal.abort() }))).rejects.toThrow(/abort/);
  await expect(valuesOf(aggregate(source, { period: "all", memory: 100 }))).rejects.toThrow(/Allow more memory/);
});

test("a step joins the periods that are present, under the last one's label", async () => {
  const source = cube(
    [1, 2, NAN, NAN],
    { time: ["2001-01-15", "2001-03-02", "2001-04-01", "2002-01-09"] },
    { attrs: { units: "K" } },
  );
  const result = await aggregate(source, { step: 2, statistic: "sum" });
  expect(toColumns(await result.load())).toEqual({ time: ["2001-03-01", "2002-01-01"], layer: [3, NAN] });
  expect((await aggregate(source, { statistic: "var" })).get("layer").attrs.units).toBe("(K)^2");
  await expect(aggregate(source, { step: 3 })).rejects.toThrow(/4 months, which cannot be joined in steps of 3/);
  await expect(aggregate(source, { statistic: "mean", level: 0.5 })).rejects.toThrow(/no other takes one/);
  await expect(aggregate(source, { level: 95 })).rejects.toThrow(/from 0 to 1/);
  await expect(aggregate({ x: [1] })).rejects.toThrow(/no time column/);
});

test("several axes are reduced together", async () => {
  const source = cube([1, 2, 3, 40, 5, 6, 7, 80], { y: 2, time: days(2), x: 2 });
  expect(await valuesOf(aggregate(source, { over: ["x", "y"] }))).toEqual([3.5, 23.5]);
});

const TOWERS =
  "site,date,note,x,qc\nb,2001-01-01,p,1,0\na,2001-01-05,q,10,0\nb,2001-01-02,r,3,2\nb,2001-02-01,s,8,0\na,2001-01-06,t,30,1\n";

test("a table is aggregated site by site", () => {
  const folder = folderWith({ "t.csv": TOWERS });
  const { stdout, stderr } = tilth(folder, "aggregate t.csv --by site --statistic max");
  expect(stdout).toBe("site,date,x,qc\nb,2001-01-01,3,2\nb,2001-02-01,8,0\na,2001-01-01,30,1\n");
  expect(stderr).toMatch(/Left out note/);
  expect(tilth(folder, "aggregate t.csv --var x --period month-of-year --statistic sum").stdout).toBe(
    "month,x\n1,44\n2,8\n",
  );
});

test.each([
  ["==", [1, NAN, 3]],
  ["!=", [NAN, 2, NAN]],
  ["<", [NAN, 2, 3]],
  ["<=", [NAN, NAN, 3]],
  [">", [1, 2, NAN]],
  [">=", [1, NAN, NAN]],
])("a mask with %s takes the values for which it holds", async (comparison, expected) => {
  expect(await valuesOf(mask({ x: [1, 2, 3], qc: [0, 1, 2] }, { where: `qc ${comparison} 1` }), "x")).toEqual(expected);
  expect(await valuesOf(mask(cube([1, 2, 3], { time: days(3) }), { quantile: `${comparison} 0.5` }))).toEqual(expected);
});

test("a quantile is that of each pixel or site", async () => {
  expect(await valuesOf(mask(cube([1, 30, 2, 20, 3, 10], { time: days(3), x: 2 }), { quantile: ">0.5" }))).toEqual([
    1,
    NAN,
    2,
    20,
    NAN,
    10,
  ]);
  expect(await valuesOf(mask(parseCsv(TOWERS, { by: "site" }), { quantile: ">0.5" }), "x")).toEqual([
    1,
    10,
    3,
    NAN,
    NAN,
  ]);
});

test("a map masks its missing pixels at all times, in a file too", async () => {
  const [source, warnings] = [cube([1, 2, 3, 4], { time: days(2), x: [5, 6] }), []];
  expect(await valuesOf(mask(source, { space: cube([0, NAN], { x: [5, 6] }) }))).toEqual([1, NAN, 3, NAN]);
  await mask(source, { space: cube([0, 1], { x: [5, 6] }), onWarning: (message) => warnings.push(message) });
  expect(warnings.join()).toMatch(/masks nothing/);
  await expect(mask(source, { space: cube([0, NAN], { x: [5, 7] }) })).rejects.toThrow(/other labels/);
  await expect(mask(source, { space: cube([0, NAN], { lon: 2 }) })).rejects.toThrow(/axes of the mask/);
  await expect(mask(source, { where: "layer = 1" })).rejects.toThrow(/not a test such as/);
  await expect(mask(source)).rejects.toThrow(/Say what to mask/);

  const folder = folderWith({ "t.csv": TOWERS });
  expect(tilth(folder, "mask t.csv --var x,qc --where qc>0 --out m.nc").status).toBe(0);
  expect(await valuesOf(open(join(folder, "m.nc")), "x")).toEqual([1, 10, NAN, 8, NAN]);
});
