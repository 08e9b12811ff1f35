import { derive, parseCsv, parseModel, predict, table, toColumns, train } from "tilth";
import { expect, test } from "vitest";

const MIXED =
  "site,date,x\na,2020-01-01,1\nb,2020-01-01,10\na,2020-07-01,\nb,2020-02-01,14\na,2021-01-01,3\nc,2020-01-01,";

test("each row gets its site's statistic, and a short record is warned of", () => {
  const said = [];
  const statistics = { m: "site_mean(x)", s: "site_std(2 * (x + 1))", above: "x - m" };
  const data = parseCsv(MIXED, { by: "site", derive: statistics, onWarning: (message) => said.push(message) });
  const { site, m, s, above, x } = toColumns(data);
  expect(m).toEqual(site.map((name) => ({ a: 2, b: 12, c: Number.NaN })[name]));
  expect(s[site.indexOf("b")]).toBeCloseTo(Math.sqrt(32), 12);
  expect(above[x.indexOf(14)]).toBe(2);
  expect(said).toContainEqual(expect.stringMatching(/site_mean\(x\) covers less than a year at b,/));
});

test.each(["x - site_mean(x)", "site_mean(x) + site_std(x)", "site_mean(x) * (2)"])("%s is refused", (expression) => {
  expect(() => derive(parseCsv(MIXED), { y: expression })).toThrow(/must stand alone/);
});

test("a fitted model repeats the statistic at a new site, and warns if its record is short", async () => {
  const levels = [1, 1, 2, 2, 3, 3, 4, 4];
  const x = levels.map((level, row) => level + (row % 2) - 0.5);
  const columns = { site: levels.map(String), x, y: x.map((value, row) => value * levels[row]) };
  const data = table(columns, { by: "site", derive: { level: "site_mean(x)" } });
  const model = parseModel("input x\nparam k = 2 in [0, 5]\noutput y = k * x");
  const fitted = await train(model, data, { targets: { y: "y" }, learn: { k: ["level"] }, validation: 0, epochs: 20 });
  const said = [];
  const fresh = parseCsv("date,x\n2020-01-01,1\n2020-01-02,4");
  const { k } = toColumns(await predict(fitted, fresh, { onWarning: (message) => said.push(message) }));
  const known = toColumns(await predict(fitted, table({ x: [2.5, 2.5] })));
  expect(k).toEqual(known.k);
  expect(said).toContainEqual(expect.stringMatching(/less than a year/));
});
