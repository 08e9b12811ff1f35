import { readFileSync } from "node:fs";
import * as tilth from "tilth";
import { describe, expect, test } from "vitest";
import { expectClose } from "../support/helpers.js";
import { root } from "../support/needs.js";
import { DATA, RUNNABLE, trainCase } from "../support/networks.js";
import { CUDA_OPERATORS, metadataOf, operatorsIn, runExport, webgpuOperators } from "../support/onnx.js";

const { exportOnnx, fit, parseModel, predict, run, sample, table, train } = tilth;
const BUCKET = "input rain\nparam k = 0.5 in [0, 1]\nstate water = 4 * k\nwater = k * water + rain\noutput water";
const RAIN = { rain: [1, 0, 2, 0, 3, 1, 0, 0], obs: [2, 1.4, 3, 2, 4.5, 4, 3, 2] };

async function exportWithWarnings(model, options) {
  const warnings = [];
  const onnx = await exportOnnx(model, { ...options, onWarning: (message) => warnings.push(message) });
  return { onnx, warnings: warnings.join("\n") };
}

describe("a network", () => {
  const numbered = { ...DATA, kind: DATA.kind.map((label) => "xyz".indexOf(label) + 1) };

  test.each(RUNNABLE)("predicts as in the core with %j, across a gap", async (options) => {
    const fitted = await trainCase(tilth, options);
    const core = await predict(fitted, DATA);
    const exported = await runExport(await exportOnnx(fitted), numbered);
    for (const name of ["y", "a", "b", "c"]) expectClose(exported[name], core.numbers(name), 1e-5, 1);
    const used = operatorsIn(await exportOnnx(fitted, { precision: "float32" }));
    expect(used.filter((name) => !CUDA_OPERATORS.includes(name) || !webgpuOperators().includes(name))).toEqual([
      "Scan",
    ]);
  });

  test("gives an unknown class the average one, and lists the numbers of the others", async () => {
    const fitted = await trainCase(tilth, {});
    const onnx = await exportOnnx(fitted);
    const row = { u: [20], v: [0], x: [1] };
    const core = await predict(fitted, { ...row, kind: ["other"] });
    expectClose((await runExport(onnx, { ...row, kind: [0] })).y, core.numbers("y"), 1e-5);
    expect(JSON.parse(metadataOf(onnx).inputs).find(({ name }) => name === "kind").classes).toEqual({
      x: 1,
      y: 2,
      z: 3,
    });
  });

  const site = Array.from({ length: 60 }, (_, row) => `s${Math.floor(row / 20)}`);
  const sites = {
    rain: site.map((_, row) => 1 + Math.sin(row)),
    clay: site.map((name) => Number(name[1]) / 4),
    code: site.map((name) => 10 * Number(name[1]) + 5),
    obs: site.map((_, row) => 3 + Math.cos(row)),
  };
  const data = table({ site, ...sites }, { by: "site" });
  const OPEN = BUCKET.replace("4 * k", "2");

  test.each([
    ["that sets a start value", BUCKET, { learn: { k: ["clay"] } }],
    ["with codes as classes", BUCKET, { learn: { k: ["code"] }, categorical: ["code"] }],
    ["in the time loop", OPEN, { learn: { k: ["water", "rain"] } }],
    ["with components and seeds", BUCKET, { learn: { k: ["clay"] }, components: 2, seeds: 2 }],
    ["with a dynamic head", OPEN, { learn: { k: ["rain", "clay"] }, hidden: ["lstm:3"], dynamic: ["k"] }],
    ["that carries its state", OPEN, { learn: { k: ["rain", "clay"] }, hidden: ["gru:3"] }],
    ["that forecasts", "input rain\nparam k = 1\noutput water = k * rain", { learn: { k: ["rain"] }, lead: 2 }],
  ])("%s gives the core's series, exported and on the engine", async (_, source, options) => {
    const task = { targets: { water: "obs" }, hidden: [3], epochs: 2, validation: 0, keep: "final", ...options };
    const fitted = await train(parseModel(source), data, task);
    const core = await predict(fitted, data);
    const exported = await runExport(await exportOnnx(fitted), sites, 3);
    const onEngine = await predict(fitted, data, { engine: "onnx", device: "cpu" });
    for (const name of ["water", "k"]) {
      expectClose(exported[name], core.numbers(name), 1e-5, 1);
      expectClose(onEngine.numbers(name), core.numbers(name), 1e-5, 1);
    }
  });
});

test("lags, running sums, tables, noise and the clock are exported", async () => {
  const model = parseModel(`input x
    output y = lag(x, 2, 7) + running_sum(x) + running_mean(x, 3) + interp(x, [0, 2, 5], [1, 4, 2]) + noise(1)
    output clock = t + 100 * dt + doy
    output x`);
  const x = [1, 3, 0.5, 6];
  const core = await run(model, { date: ["2020-02-01", "2020-02-03", "2020-02-05", "2020-02-07"], x });
  const exported = await runExport(await exportOnnx(model, { step: 2 }), { x, t: [0, 2, 4, 6], doy: [32, 34, 36, 38] });
  for (const name of ["y", "clock"]) expectClose(exported[name], core.numbers(name), 1e-12);
  expect(exported["output:x"]).toEqual(x);
});

test("a model without series takes t, and one whose lengths follow dt is unrolled for the step", async () => {
  const growth = parseModel("state n = 1\nn = 2 * n\noutput n");
  expect(await runExport(await exportOnnx(growth), { t: [0, 1, 2] })).toEqual({ n: [2, 4, 8], "end:n": [8] });
  const daily = parseModel("input x\noutput y = running_sum(x, round(1 / dt))");
  expect((await runExport(await exportOnnx(daily, { step: 0.5 }), { x: [1, 2, 4] })).y).toEqual([1, 3, 6]);
  expect((await exportWithWarnings(daily)).warnings).toContain("dt, which is taken to be 1 day");
});

test("a gap or a stray class gives NaN, and never the other side of a condition", async () => {
  const model = parseModel(`input x, w
    input soil in ["sand", "clay"]
    state wet = 0
    wet = if w > 0 then wet + 1 else 0
    output plain = if x > 0 then 1 else 2
    output guarded = if missing(x) then 5 else x
    output later = if wet > 1 then 1 else 0
    output drains = if soil == "sand" then 1 else 0`);
  expect(await runExport(await exportOnnx(model), { x: [1, NaN, -1], w: [1, NaN, 1], soil: [1, 2, 0] })).toEqual({
    plain: [1, NaN, 2],
    guarded: [1, 5, -1],
    later: [0, NaN, NaN],
    drains: [1, 0, NaN],
    "end:wet": [NaN],
  });
});

test("checks become outputs, and only `set` makes an input optional", async () => {
  const model = parseModel('input x, co2 default 400\ncheck x >= 0 "x is negative"\noutput y = x * co2');
  expect((await runExport(await exportOnnx(model), { x: [2], co2: [3] })).y).toEqual([6]);
  const { onnx, warnings } = await exportWithWarnings(model, { set: { co2: 400 } });
  expect(await runExport(onnx, { x: [1, -1, 2, 3] }, 2)).toEqual({
    y: [400, -400, 800, 1200],
    "check:1": [1, Infinity],
  });
  expect(warnings).toMatch(/^A graph cannot stop .* check:1.$/);
  expect((await exportWithWarnings(parseModel(BUCKET))).warnings).toBe("");
});

test("what a fit did around its equations is said, and its spin-up makes the start states necessary", async () => {
  const data = table({ p: RAIN.rain, obs: RAIN.obs }, { derive: ["mm=p*2"] });
  const options = { targets: { water: "obs" }, map: { rain: "mm" }, interpolate: true, spinup: "all_years:3" };
  const fitted = await fit(parseModel(BUCKET), data, options);
  const { onnx, warnings } = await exportWithWarnings(fitted);
  expect(warnings).toMatch(/mm ?= ?p\*2.*interpolation.*spin-up/s);
  const { water } = await runExport(onnx, { rain: [1], "start:water": [10] });
  expectClose(water, [10 * fitted.parameters.k + 1], 1e-12);
  expect(metadataOf(onnx).equations).toBe(BUCKET);
});

test("with `requireInputs`, ONNX Runtime for Node takes parameters and start states", async () => {
  const onnx = await exportOnnx(parseModel(BUCKET), { requireInputs: true });
  const { water } = await runExport(onnx, { rain: [1, 1], k: [0.1, 0.2], "start:water": [10, 20] }, 2);
  expect(water).toEqual([2, 5]);
});

test("a posterior is exported as its centre, and runs its draws on the engine", async () => {
  const fitted = await sample(parseModel(BUCKET), RAIN, { targets: { water: "obs" }, draws: 40, chains: 1 });
  const { onnx, warnings } = await exportWithWarnings(fitted);
  expect(warnings).toContain("not the posterior");
  expectClose((await runExport(onnx, RAIN)).water, (await run(fitted, RAIN)).numbers("water"), 1e-12);
  const [core, other] = [await predict(fitted, RAIN), await predict(fitted, RAIN, { engine: "onnx" })];
  for (const name of core.names) expectClose(other.numbers(name), core.numbers(name), 1e-9);
  expect(other.attrs.engine).toBe("onnx");
});

test("what cannot be exported is refused by name", async () => {
  const decay = "state x = 1\nd(x) = -x\noutput x";
  await expect(exportOnnx(parseModel(decay))).rejects.toThrow(/has d\(x\).*adaptive solver/);
  await expect(exportOnnx(parseModel(`${decay}\nwhen x < 0.5 { x = 1 }`))).rejects.toThrow('sets x with "when"');
  const networks = { "a,b": { onnx: readFileSync(root("test/fixtures/free-rows.onnx")), predictors: ["rain", "obs"] } };
  const mixed = parseModel("param a in [0, 1], b in [0, 1], k = 1\noutput y = k * a + b");
  const fitted = await fit(mixed, RAIN, { targets: { y: "obs" }, networks });
  await expect(exportOnnx(fitted)).rejects.toThrow(/network for a.* b is an ONNX file from elsewhere/);
});
