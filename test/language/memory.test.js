// Lags, running sums and convolutions, against plain loops and hand-made shift registers.
import { readFileSync } from "node:fs";
import { check, finalStates, fit, parseModel, predict, run, spinUp, table } from "tilth";
import { expect, test } from "vitest";
import { expectClose, folderWith, plain, simulate, tilth } from "../support/helpers.js";

const x = Array.from({ length: 60 }, (_, row) => (row * 37) % 11);
const date = x.map((_, row) => new Date(Date.UTC(2001, 0, 1 + row)));
const daily = table({ date, x });
const sum = (values) => values.reduce((a, b) => a + b, 0);
const windowAt = (row, n) => x.slice(Math.max(row + 1 - n, 0), row + 1);
const lagged = (row, n, before = 0) => x[row - n] ?? before;

const CASES = [
  ["lag(x, 0)", (row) => x[row]],
  ["lag(x, 3)", (row) => lagged(row, 3)],
  ["lag(x + 1, 2, x + 5)", (row) => lagged(row, 2, 4) + 1],
  ["lag(lag(x, 1), 2)", (row) => lagged(row, 3)],
  ["running_sum(x, 4)", (row) => sum(windowAt(row, 4))],
  ["running_mean(x, 4)", (row) => sum(windowAt(row, 4)) / Math.min(row + 1, 4)],
  ["running_mean(x, 1)", (row) => x[row]],
  ["running_sum(x)", (row) => sum(windowAt(row, 99))],
  ["running_mean(x)", (row) => sum(windowAt(row, 99)) / (row + 1)],
  ["convolve(x, [1, 0.5, 2])", (row) => x[row] + 0.5 * lagged(row, 1) + 2 * lagged(row, 2)],
  ["lag([x, 2 * x], 2, [1, 7])[2]", (row) => 2 * lagged(row, 2, 3.5)],
  ["change(x) + change(3 * x)", (row) => 4 * (x[row] - lagged(row, 1))],
  ["sum([lag(x, n) for n in 0:2])", (row) => sum(windowAt(row, 3))],
  ["if x > 5 then lag(x, 1) else -1", (row) => (x[row] > 5 ? lagged(row, 1) : -1)],
];
const ALL = `input x\nfn change(v) = v - lag(v, 1)\n${CASES.map(([text], at) => `output y${at} = ${text}`).join("\n")}`;

test.each([{ engine: "interpreter" }, { engine: "generated" }, { precision: "float32" }])(
  "each site starts afresh, and every form gives what a loop does: %o",
  async (options) => {
    const data = table({ site: [...x.map(() => "a"), ...x.map(() => "b")], x: [...x, ...x] }, { by: "site" });
    const results = await simulate(ALL, data, options);
    for (const [at, [, expected]] of CASES.entries()) {
      const once = x.map((_, row) => expected(row));
      expectClose(results[`y${at}`], [...once, ...once], options.precision ? 1e-6 : 1e-15);
    }
  },
);

test.each(["", "param k = 1\ncomponents 2 of k"])("two halves give one run, through a file: %j", (copies) => {
  const rows = x.map((value, row) => `${date[row].toISOString().slice(0, 10)},${value}`);
  const folder = folderWith({ "m.eq": `${ALL}\n${copies}`, "d.csv": `date,x\n${rows.join("\n")}\n` });
  const runWith = (flags) => tilth(folder, `run m.eq --data d.csv ${flags}`).stdout.trim().split("\n").slice(1);
  const halves = [...runWith("--to 2001-01-02 --save-states s.csv"), ...runWith("--from 2001-01-03 --restart s.csv")];
  expect(halves).toHaveLength(60);
  expect(halves).toEqual(runWith("--cold"));
  expect(readFileSync(`${folder}/s.csv`, "utf8")).toContain("lag(x).2[3]");
});

test("feedback works on numbers and vectors, and is refused where a state would double the lag", async () => {
  const data = { u: [1, 0, 0] };
  expect((await simulate("input u\noutput y = 0.5 * lag(y, 1, 2) + u", data)).y).toEqual([2, 1, 0.5]);
  expect((await simulate("input u\noutput v = [2, 3] * lag(v, 1, [0, 0]) + u", data))["v[2]"]).toEqual([1, 3, 9]);
  expect((await simulate("state n = 1\nn += lag(n, 1)\noutput n", { u: x.slice(0, 5) })).n).toEqual([1, 2, 3, 5, 8]);
  expect(() => parseModel("output v = [2, 3] * lag(v, 1)")).toThrow(/cannot know the length/);
  expect(() => parseModel("state y = 0\ny = 0.5 * lag(y, 1) + 1\noutput y")).toThrow(/row before already/);
});

test.each([
  ["output y = lag(x)", /write lag\(x, rows\)/],
  ["output y = lag(x, -1)", /at least 0/],
  ["output y = lag(x, 1.5)", /whole number/],
  ["output y = lag(x, x)", /known before/],
  ["output y = lag(y, 0)", /at least 1/],
  ["output y = running_sum(x, 1e9)", /at most 10,000/],
  ["state y = 0\ny = lag(2 * y, 1) + x\noutput y", /row before already/],
  ["output y = convolve(x, 2)", /must be a vector/],
  ["state s = 0\nd(s) = lag(x, 1)\noutput s", /a rate cannot depend/],
  ["state s = 0\nd(s) = 1\nwhen s > 1 { s = lag(x, 1) }\noutput s", /an event cannot depend/],
  ["state s = 0\nspinup m { s = lag(x, 1) }\noutput s", /no earlier rows/],
])("%j is refused", (source, message) => {
  expect(() => parseModel(`input x\n${source}`)).toThrow(message);
});

test("a gap is refused, or leaves a window with its row", async () => {
  const data = { x: [1, null, 2, 3] };
  await expect(simulate("input x\noutput y = lag(x, 1)", data)).rejects.toThrow(/across a gap/);
  const { y } = await simulate("input x\noutput y = running_sum(if missing(x) then nan else x, 2)", data);
  expect(y).toEqual([1, NaN, NaN, 5]);
});

test("with differential equations they count rows", async () => {
  const source = "state s = 1\nd(s) = -s\noutput y = lag(s, 1), total = running_sum(s)";
  const { y, total } = await simulate(source, { time: [0, 0.1, 3] });
  expectClose(y, [0, 1, Math.exp(-0.1)], 1e-6);
  expectClose(total[2], 1 + Math.exp(-0.1) + Math.exp(-3), 1e-6);
});

test("a window follows the step", async () => {
  const { y } = await simulate("input x\noutput y = running_sum(x, round(2 / dt))", { x }, { step: 0.5 });
  expect(y[9]).toBe(sum(windowAt(9, 4)));
});

test.each(["all_years:2", "all_years:fixed_point"])("the spin-up %s fills windows, but no totals", async (spinup) => {
  const model = parseModel("input x\noutput a = lag(x, 1), b = running_mean(x, 3), c = running_sum(x)");
  const { a, b, c } = plain(await run(model, daily, { spinup }));
  expectClose([a[0], b[0], c[1]], [x[59], (x[58] + x[59] + x[0]) / 3, x[0] + x[1]], 1e-8);
  const restart = await spinUp(model, daily, { spinup });
  expectClose(plain(await run(model, daily, { restart })).b, b, 1e-8);
});

test("gradients are those of a hand-made register, and a fitted model runs through earlier rows", async () => {
  const head = "input x\nparam k = 0.3 in [0, 1], b = 1 in [0, 9]\nw = k ^ (0:2)\n";
  const own = `${head}state h[3] = 0, g[2] = b\nh = [x, h[1:2]]\noutput y = w @ h + g[2]\ng = [k * x, g[1]]`;
  const model = parseModel(`${head}output y = convolve(x, w) + lag(k * x, 2, b)`);
  const truth = (await simulate(own, daily, { set: { k: 0.6, b: 4 } })).y;
  const data = table({ date, x, seen: truth.map((value, row) => value + Math.sin(row)) });
  const expected = await fit(parseModel(own), data, { targets: { y: "seen" } });
  const fitted = await fit(model, data, { targets: { y: "seen" } });
  expectClose(Object.values(fitted.parameters), Object.values(expected.parameters), 1e-7);
  expectClose(Object.values(fitted.report.standardErrors), Object.values(expected.report.standardErrors), 1e-6);
  const whole = plain(await predict(fitted, data)).y;
  expect(plain(await predict(fitted, data, { from: "2001-02-01" })).y).toEqual(whole.slice(31));
  expect([...(await finalStates(fitted, data)).variables.keys()]).toContain("convolve(x)[2]");
});

test("a long window starts cold, and a total does not", async () => {
  const warningsOf = async (formula) => {
    const warnings = [];
    await run(parseModel(`input x\noutput y = ${formula}`), daily, { onWarning: (each) => warnings.push(each) });
    return warnings.join();
  };
  expect(await warningsOf("running_sum(x, 20)")).toMatch(/start cold/);
  expect(await warningsOf("running_mean(x - 5)")).toBe("");
});

test("units pass through", async () => {
  const model = parseModel('input x "mm", T "K"\noutput a = lag(x, 1) + T\noutput b = convolve(x, [0.5, 0.5]) + x');
  expect((await check(model)).warnings).toEqual([expect.stringContaining("cannot be added")]);
});

test.each(["lag", "running_sum", "running_mean", "convolve", "interp", "erf", "erfc", "lgamma", "negative_binomial"])(
  "%s may be a model's own name",
  async (word) => {
    const uses = [`${word} = 2`, `const ${word} = 2`, `param ${word} = 2`, `state ${word} = 2`, `input ${word}`];
    for (const use of uses) expect((await simulate(`${use}\noutput y = 3 * ${word}`, { [word]: [2] })).y).toEqual([6]);
    expect((await simulate(`fn ${word}(v) = 3 * v\noutput y = ${word}(2)`)).y).toEqual([6]);
  },
);
