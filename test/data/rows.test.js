import fc from "fast-check";
import { fit, join, parseCsv, parseModel, run, table, toColumns, toRows } from "tilth";
import { expect, test } from "vitest";

const model = parseModel("input x\nparam a = 2\noutput y = a * x");

test("rows may be ragged, and their cells mean what a CSV file's do", () => {
  const rows = [
    { date: new Date("2020-01-01"), x: 1, plot: "007", wet: true },
    { x: " 2.5 ", date: "2020-01-02", plot: "012", wet: false, note: "rain" },
    { date: new Date("2020-01-03"), x: "NA", plot: "007", wet: null },
    { date: new Date("2020-01-04"), x: -9999, plot: "012", count: 3n },
  ];
  const csv =
    "date,x,plot,wet,note,count\n2020-01-01,1,007,1,,\n2020-01-02,2.5,012,0,rain,\n2020-01-03,NA,007,,,\n2020-01-04,-9999,012,,,3";
  expect(toColumns(table(rows))).toEqual(toColumns(parseCsv(csv)));
  expect(toColumns(table(rows)).x).toEqual([1, 2.5, Number.NaN, Number.NaN]);
});

test("rows go in as data, ensembles, sites and tables to join", async () => {
  expect(toRows(await run(model, [{ x: 1 }, { x: 3 }]))).toEqual([{ y: 2 }, { y: 6 }]);
  const members = await run(model, [{ x: 2 }], { ensemble: [{ a: 1 }, { a: 5 }] });
  expect(toRows(members).map(({ y }) => y)).toEqual([2, 10]);
  const fitted = await fit(model, [{ x: 1, obs: 3 }, { x: 2, obs: 6 }, { x: 3 }], { targets: { y: "obs" } });
  expect(fitted.parameters.a).toBeCloseTo(3, 9);
  const days = [
    { date: "2020-01-01", site: "a" },
    { date: "2020-01-02", site: "a" },
  ];
  const flows = [{ date: new Date("2020-01-02"), Q: 4 }];
  for (const joined of [join(days, flows), table(days, { join: flows }), table(days, { join: [flows] })])
    expect(toColumns(joined).Q).toEqual([Number.NaN, 4]);
  expect(toColumns(table(days, { by: "site", sites: [{ site: "a", clay: 0.2 }] })).clay).toEqual([0.2, 0.2]);
});

test("what is no row or no cell is refused, with its place", async () => {
  for (const row of [null, 3, [1], new Map()]) expect(() => table([{ x: 1 }, row])).toThrow("Row 2 must be an object");
  expect(() => table([{ x: 1 }, { x: [2] }])).toThrow('Row 2: "x" must be a number, text or a Date.');
  for (const x of ["high", new Date(0)]) await expect(run(model, [{ x: 1 }, { x }])).rejects.toThrow(/row 2/i);
});

test("toRows gives back the rows that went in", () => {
  const row = fc.record({ a: fc.double().filter((value) => value !== -9999), b: fc.constantFrom("oak", "ash") });
  const comesBack = (rows) => expect(toRows(table(rows))).toEqual(rows);
  fc.assert(
    fc.property(fc.array(row, { minLength: 1 }), (rows) => void comesBack(rows)),
    { seed: 1 },
  );
});
