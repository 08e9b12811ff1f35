// What a saved ensemble remembers, and filters of models with events, memory and networks.
import { readFileSync } from "node:fs";
import { assimilate, finalStates, initialize, open, parseModel, run, table, toColumns, train } from "tilth";
import { describe, expect, test } from "vitest";

const rowsOf = (data, from, to = Number.POSITIVE_INFINITY) => data.filter((row) => row >= from && row < to);
const tower = rowsOf(await open("examples/tower.csv"), 0, 40);
const RESERVOIR = parseModel(
  'input rain\nparam k = 0.2 in [0.01, 0.9]\nstate s = 5 "mm"\ns += rain\noutput q = k * s\ns -= q',
);
const FLOW = { targets: { q: "flow" }, sigma: 0.3 };

/** Cuts the rows before each of `cuts`. Only the first part is given `settings`. */
async function expectSameInParts(model, data, cuts, settings, always = {}) {
  const whole = await assimilate(model, data, { ...settings, ...always });
  let restart;
  for (const [at, from] of [0, ...cuts].entries()) {
    const options = restart ? { restart } : settings;
    const part = await assimilate(model, rowsOf(data, from, cuts[at]), { ...options, ...always });
    expect(toColumns(part.results)).toEqual(toColumns(rowsOf(whole.results, from, cuts[at])));
    restart = JSON.parse(JSON.stringify(part.ensemble));
  }
  expect(restart).toEqual(whole.ensemble);
}

describe("a saved ensemble", () => {
  const perturb = { rain: "30%", s: 0.2 };
  const early = rowsOf(tower, 0, 20);
  const late = rowsOf(tower, 20);

  test.each([
    { perturb, free: ["k"], inflation: 1.05, seed: 4 },
    { perturb: { ...perturb, k: 0.01 }, update: [] },
    { perturb, method: "particle" },
  ])("remembers %j", (settings) => expectSameInParts(RESERVOIR, tower, [9, 10], settings, FLOW));

  test("remembers its noise as a table too, until that is changed or set to 0", async () => {
    const restart = await finalStates(RESERVOIR, early, { members: 3, perturb });
    const next = async (options) => (await run(RESERVOIR, late, { members: 3, restart, ...options })).numbers("q");
    const whole = (await run(RESERVOIR, tower, { members: 3, perturb })).numbers("q");
    expect(await next()).toEqual(whole.filter((_, at) => at % 40 >= 20));
    expect(await next({ perturb: { s: 0.2 } })).toEqual(await next());
    const plain = await run(RESERVOIR, late, { restart: { s: [restart.numbers("s")[0]], restart_version: [1] } });
    expect((await next({ perturb: { rain: "0%", s: 0 } })).slice(0, 20)).toEqual(plain.numbers("q"));
  });

  test("of the stored forms gives its settings", async () => {
    const whole = await assimilate(RESERVOIR, tower, { ...FLOW, perturb, inflation: 1.05, members: 3 });
    const stored = [
      await open("test/fixtures/ensemble/restart-4-settings.csv"),
      JSON.parse(readFileSync("test/fixtures/ensemble/ensemble-1-settings.json")),
    ];
    for (const restart of stored)
      expect((await assimilate(RESERVOIR, late, { ...FLOW, restart })).ensemble).toEqual(whole.ensemble);
  });

  test("may change its method, warns of a scale that is left out, and refuses damaged settings", async () => {
    const first = { ...FLOW, perturb, inflation: 1.1, transform: "log+0.1" };
    const { ensemble: restart } = await assimilate(RESERVOIR, early, first);
    const warnings = [];
    const options = { ...FLOW, restart, onWarning: (message) => warnings.push(message) };
    expect((await assimilate(RESERVOIR, late, { ...options, method: "particle" })).method).toBe("particle");
    expect(warnings.join()).toMatch(/on the scale log\+0.1/);
    for (const settings of ["{", '{"inflation":0}'])
      await expect(assimilate(RESERVOIR, late, { ...FLOW, restart: { ...restart, settings } })).rejects.toThrow(
        /damaged/,
      );
  });
});

describe("events", () => {
  const harvest = (condition, start = "9") =>
    parseModel(`input u\nparam top = 10 in [5, 15]\nstate x = ${start}, cuts = 0\nd(x) = 0.01
      when ${condition} { x = 2\ncuts += 1 }\nobs ~ normal(x, 0.01)\noutput x, cuts`);
  const quiet = (rows) => ({ u: Array(rows).fill(10), obs: Array(rows).fill(Number.NaN) });

  test.each(["x > top", "x > u", "x > 10 + t / 100"])("fire when an observation makes %s", async (condition) => {
    const data = { u: [10, 10, 10], obs: [Number.NaN, 11, Number.NaN] };
    const { results } = await assimilate(harvest(condition, "9 + noise(0.1)"), data, { update: ["x"] });
    expect([...results.numbers("cuts_q05")]).toEqual([0, 1, 1]);
    expect(results.numbers("x")[2]).toBeCloseTo(2.01, 9);
  });

  test.each([
    ["x > top", { x: 1 }],
    ["x > top", { top: 1 }],
    ["x > top + noise(2)", undefined],
  ])("fire when noise makes %s, with %j", async (condition, perturb) => {
    // Members that missed the event would stay above the threshold, and their count would stay 0.
    const result = await run(harvest(condition), quiet(6), { members: 400, perturb });
    const last = (name) => result.numbers(name).filter((_, at) => at % 6 === 5);
    expect(last("cuts").filter((cuts) => cuts > 0).length).toBeGreaterThan(120);
    if (perturb?.x) expect(Math.max(...last("x"))).toBeLessThan(10);
  });

  test("that the last row sets off are in the saved members, and in a stepper's states", async () => {
    const model = parseModel("input u\nstate x = 0\nd(x) = 0\nx += u\nwhen x > 10 { x = 2 }\noutput x");
    expect([...(await finalStates(model, { u: [6, 6] }, { members: 2 })).numbers("x")]).toEqual([2, 2]);
    const stepper = await initialize(model);
    stepper.update({ u: 6 });
    stepper.update({ u: 6 });
    expect([...stepper.getValue("x")]).toEqual([2]);
    stepper.finalize();
  });

  test.each(["enkf", "particle"])("and uneven times keep the bits of %s in parts", (method) => {
    const model = parseModel(`input u\nstate x = 3 + noise(1)\nd(x) = 0.5 * x + sin(t)\nx += u
      when x > 6 + u + noise(0.5) { x = 2 + t / 10 }\nobs ~ normal(x + running_mean(u, 3), 1)`);
    const time = [0.5, 0.7, 2, 2.1, 4, 7, 7.3, 9];
    const data = table({ time, u: time.map((t) => t % 1.5), obs: time.map((t) => 4 + (t % 3)) });
    return expectSameInParts(model, data, [1, 4, 5], { method, perturb: { x: 0.5, u: "20%" } });
  });
});

test("an observation corrects what lag remembers, which is not among the results", async () => {
  // The second row sees the first row's noise, and the third sees it again: the mean is 2 × 1 / (1 + 1).
  const model = parseModel("e = noise(1)\nboth = lag(e, 1) * (t == 1) + lag(e, 2) * (t == 2)\nobs ~ normal(both, 1)");
  const { results } = await assimilate(model, { obs: [Number.NaN, 2, Number.NaN] }, { members: 20_000 });
  expect(results.numbers("obs_forecast")[2]).toBeCloseTo(1, 1);
  expect(results.names.filter((name) => name.startsWith("lag"))).toEqual([]);
});

describe("hybrids", () => {
  const trained = (options) =>
    train(RESERVOIR, tower, { targets: FLOW.targets, learn: { k: ["TA"] }, epochs: 1, validation: 0, ...options });
  const settings = { perturb: { rain: "30%", s: "5%" } };

  test("with components and seeds keep their bits in parts", async () =>
    expectSameInParts(await trained({ components: 2, seeds: 2 }), tower, [9, 10], settings, FLOW));

  test("with a lead cannot go on", async () => {
    const fitted = await trained({ lead: 2 });
    const restart = await finalStates(fitted, rowsOf(tower, 0, 20), { ...settings, members: 2 });
    await expect(run(fitted, rowsOf(tower, 20), { members: 2, restart })).rejects.toThrow(/`lead`/);
  });

  test("with a recurrent network cannot go on", async () => {
    const fitted = await trained({ hidden: ["gru:2"], window: 3 });
    const { ensemble: restart } = await assimilate(fitted, rowsOf(tower, 0, 20), { ...FLOW, ...settings });
    await expect(assimilate(fitted, rowsOf(tower, 20), { ...FLOW, restart })).rejects.toThrow(/recurrent network/);
  });
});
