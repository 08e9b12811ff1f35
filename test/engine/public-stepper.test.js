// The public stepper: row by row it gives the bits of a run, and what is set takes effect.
import { fit, initialize, parseModel, run, table, toColumns, train } from "tilth";
import { describe, expect, test } from "vitest";

const ROWS = 40;
const SITES = ["A", "B", "C"];
const dateOf = (row) => new Date(Date.UTC(2019, 11, 15 + row)).toISOString().slice(0, 10);
const rowAt = (row, site) => ({
  P: 3 + 3 * Math.sin(row + site),
  TA: 10 + 8 * Math.cos(row / 3 + site),
  clay: 0.1 + 0.2 * site,
  cover: ["grass", "wood", "grass"][site],
});
const records = SITES.flatMap((name, site) =>
  Array.from({ length: ROWS }, (_, row) => ({ name, date: dateOf(row), ...rowAt(row, site), obs: 2 + site })),
);
const columns = Object.fromEntries(Object.keys(records[0]).map((key) => [key, records.map((each) => each[key])]));
const data = table(columns, { by: "name" });

const BUCKET = `input P "mm/d"\ninput TA\nparam k = 0.2 in [0.01, 0.9]\nparam c = 1 in [0.5, 2]\nstate S = 10 * c "mm"
warm = max(TA, 0) / 10\nwet = S / 10\noutput Q = k * S\nS = S + c * P - Q`;
const DECAY = "param k = 0.1 in [0, 1]\nstate x = 5\nd(x) = -k * x\noutput x";

async function expectBitsOfRun(model, options = {}, modes = ["data", "live"]) {
  const whole = toColumns(await run(model, data, options));
  for (const mode of modes) {
    const start = mode === "data" ? { data } : { sites: SITES, start: dateOf(0) };
    const stepper = await initialize(model, { ...options, ...start });
    const stepped = new Map(stepper.getOutputVarNames().map((name) => [name, []]));
    for (let row = 0; row < ROWS; row++) {
      const inputs = stepper.getInputVarNames().map((name) => [name, SITES.map((_, site) => rowAt(row, site)[name])]);
      stepper.update(mode === "live" ? Object.fromEntries(inputs) : undefined);
      for (const [name, values] of stepped)
        for (const [site, value] of stepper.getValue(name).entries()) values[site * ROWS + row] = value;
    }
    stepper.finalize();
    expect({ name: whole.name, date: whole.date, ...Object.fromEntries(stepped) }, mode).toEqual(whole);
  }
}

describe("stepping gives the bits of a run", () => {
  test.each([
    ["states", BUCKET],
    ["no states", "input TA\nsite clay\noutput y = clay * exp(TA / 10)"],
    ["t, dt and doy", "state s = 0\ns = s + dt * sin(doy) + t / 7\noutput s"],
    ["a start from the first row", "input P\nstate s = P\ns = 0.9 * s + P\noutput s"],
    ["an ODE with inputs", "input P\nstate x = 1\nstate sum = 0\nd(x) = P - x ^ 2 + doy / 99\nd(sum) = x\noutput x"],
    ["events", "input P\nstate x = 1\nd(x) = P / 4\nwhen x > 3 {\n  x = 1\n}\noutput x"],
    ["lags and noise", "input P\noutput x = lag(P, 3) + running_mean(P, 4) + noise(1)"],
    ["an ODE that steps over rows", DECAY],
  ])("with %s", async (_, text) => {
    await expectBitsOfRun(parseModel(text));
    await expectBitsOfRun(parseModel(text), { precision: "float32" });
  });

  test("after a spin-up, and with parameters for each site", async () => {
    await expectBitsOfRun(parseModel(BUCKET), { spinup: "all_years:3" }, ["data"]);
    await expectBitsOfRun(parseModel(BUCKET), { siteParameters: { site: SITES, k: [0.1, 0.2, 0.3] } });
  });

  const training = { targets: { Q: "obs" }, epochs: 2, hidden: [4], threads: 1, cold: true };
  test.each([
    ["columns", { learn: { k: ["TA", "clay"] } }],
    ["attributes and classes", { learn: { k: ["clay", "cover"] } }],
    ["a variable of the model", { learn: { k: ["warm", "clay"] } }],
    ["a state", { learn: { k: ["wet", "TA", "cover"] } }],
    ["columns, in components", { learn: { k: ["clay"] }, components: 2 }],
  ])("with a network of %s", async (_, options) => {
    await expectBitsOfRun(await train(parseModel(BUCKET), data, { ...training, ...options }));
  });

  test("but a recurrent network is refused by name", async () => {
    const fitted = await train(parseModel(BUCKET), data, { ...training, learn: { k: ["TA"] }, hidden: ["gru:2"] });
    await expect(initialize(fitted, { data })).rejects.toThrow("the network for k, which is recurrent");
  });
});

test("states, parameters and inputs can be read and set", async () => {
  const stepper = await initialize(parseModel(BUCKET), { sites: ["A", "B"] });
  expect(stepper.getInputVarNames()).toEqual(["P"]);
  expect([stepper.getVarUnits("P"), stepper.getVarUnits("S")]).toEqual(["mm/d", "mm"]);
  stepper.setValue("c", [1, 2]);
  expect([...stepper.getValue("S")]).toEqual([10, 20]);
  stepper.setValue("k", 0.5);
  stepper.update({ P: 1 });
  expect([...stepper.getValue("S")]).toEqual([6, 12]);
  stepper.setValue("S", [8, 16]);
  stepper.setValue("P", 0);
  stepper.updateUntil(3);
  expect([stepper.getCurrentTime(), ...stepper.getValue("S"), ...stepper.getValue("Q")]).toEqual([3, 2, 4, 2, 4]);
});

test("an ODE is solved to any time, and goes on from what is set", async () => {
  const stepper = await initialize(parseModel(DECAY));
  stepper.updateUntil(2.5);
  expect(stepper.getCurrentTime()).toBe(2.5);
  expect(stepper.getValue("x")[0]).toBeCloseTo(5 * Math.exp(-0.25), 6);
  stepper.setValue("k", 0.3);
  stepper.update({}, 4);
  expect(stepper.getValue("x")[0]).toBeCloseTo(5 * Math.exp(-0.25 - 0.45), 6);
  stepper.setValue("x", 1);
  stepper.updateUntil(6);
  expect(stepper.getValue("x")[0]).toBeCloseTo(Math.exp(-0.6), 6);
});

test("mistakes are refused, and leave the stepper as it was", async () => {
  const stepper = await initialize(parseModel(BUCKET), { start: "2024-02-28" });
  stepper.update({ P: 1 }, "2024-02-28");
  const before = stepper.getValue("S");
  expect(() => stepper.update()).toThrow("P is missing for 2024-02-29");
  expect(() => stepper.update({ P: null })).toThrow("P is missing");
  expect(() => stepper.update({ P: "1" })).toThrow("P needs a number");
  expect(() => stepper.update({ P: [1, 2] })).toThrow("a list of 1 value");
  expect(() => stepper.update({ P: 1, k: 0.5 })).toThrow("k is not an input");
  expect(() => stepper.update({ P: 1 }, "2024-03-01")).toThrow("The next row is for 2024-02-29, not 2024-03-01");
  expect(() => stepper.updateUntil(2.5)).toThrow("between two rows");
  expect(() => stepper.updateUntil(0)).toThrow("cannot go back");
  expect(() => stepper.setValue("k", 2)).toThrow("outside its bounds");
  expect(() => stepper.setValue("Q", 2)).toThrow("The model computes Q");
  expect(() => stepper.setValue("S", Number.NaN)).toThrow("finite");
  expect(() => stepper.getValue("q")).toThrow('no variable "q"');
  expect([stepper.getCurrentTime(), stepper.getValue("S")]).toEqual([1, before]);
  stepper.finalize();
  expect(() => stepper.update({ P: 1 })).toThrow("finalized");
});

test("a gap that the model tests for is allowed, and a failed check is an error", async () => {
  const model = parseModel('input x\noutput y = if missing(x) then 1 else x\ncheck y < 5 "too large"');
  const stepper = await initialize(model);
  stepper.update({ x: null });
  expect([...stepper.getValue("y")]).toEqual([1]);
  expect(() => stepper.update({ x: 7 })).toThrow(/check failed: too large \(for t = 1\)/);
});

test("without data, the derivations of a fit are pointed out", async () => {
  const derived = table({ x: [1, 2], obs: [4, 6] }, { derive: "x = x + 1" });
  const fitted = await fit(parseModel("input x\nparam a = 1\noutput y = a * x"), derived, { targets: { y: "obs" } });
  const warnings = [];
  await initialize(fitted, { onWarning: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringContaining("Give a stepper the derived values")]);
});
