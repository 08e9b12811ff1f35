// Components and seeds: a model with copies must give the mean of the models that it stands for.
import {
  cost,
  crossValidate,
  Fitted,
  finalStates,
  parameterMaps,
  parseModel,
  run,
  table,
  toColumns,
  train,
} from "tilth";
import { describe, expect, test } from "vitest";
import { columns, generator } from "../support/random.js";

const STORE = `
input rain
param k = 0.3 in [0.05, 0.9] "d-1", share = 0.5 in [0.1, 1]
state store = 1 / k
store += share * rain
output flow = k * store ^ 1.2 / 2
store -= flow`;
const DECAY =
  "input rain\nparam k = 0.3 in [0, 2]\nstate store = 2\nd(store) = rain - k * store ^ 2\noutput flow = k * store";

const { uniform } = generator(4);
const rows = columns(240, (row) => {
  const site = Math.floor(row / 30);
  return { site: `s${site}`, height: site, rain: uniform(0, 9), obs: uniform(1, 3) + site / 8 };
});
const data = table(rows, { by: "site" });
const OPTIONS = { targets: { flow: "obs" }, learn: { k: ["height"] }, epochs: 4, threads: 1 };

const meanOf = (series) =>
  [...series[0]].map((_, row) => series.reduce((sum, each) => sum + each[row], 0) / series.length);
const closeTo = (values, digits = 12) => [...values].map((value) => expect.closeTo(value, digits));

describe("the statement components", () => {
  test.each([
    ["steps", STORE, {}, 12],
    ["a spin-up", STORE, { spinup: "all_years:2" }, 12],
    ["rates", DECAY, {}, 5],
  ])("averages separate runs of a model with %s", async (_, source, options, digits) => {
    const rates = [0.1, 0.4, 0.7];
    const alone = await Promise.all(rates.map((k) => run(parseModel(source), data, { ...options, set: { k } })));
    const set = Object.fromEntries(rates.map((k, at) => [`k@c${at + 1}`, k]));
    const model = parseModel(`${source}\ncomponents 3 of k`);
    const result = await run(model, data, { ...options, set, outputs: ["flow", "flow@c2"] });
    expect([...result.numbers("flow")]).toEqual(closeTo(meanOf(alone.map((each) => each.numbers("flow"))), digits));
    expect([...result.numbers("flow@c2")]).toEqual(closeTo(alone[1].numbers("flow"), digits));
  });

  test("has the gradient of finite differences", async () => {
    const model = parseModel(`${STORE}\ncomponents 2 of k`);
    const at = { "k@c1": 0.2, "k@c2": 0.5, share: 0.6 };
    const costAt = (set, more) => cost(model, data, { targets: { flow: "obs" }, set, ...more });
    const { gradient } = await costAt(at, { gradient: true });
    for (const name of Object.keys(at)) {
      const [up, down] = await Promise.all([1e-6, -1e-6].map((step) => costAt({ ...at, [name]: at[name] + step })));
      expect(gradient[name]).toBeCloseTo((up.cost - down.cost) / 2e-6, 6);
    }
  });

  test("gives a likelihood the mean of the copies", async () => {
    const model = parseModel("input x\nparam a = 1\nlevel = a ^ 2 * x\ny ~ normal(level, 1)\ncomponents 2 of a");
    const result = await run(model, { x: [1, 2] }, { set: { "a@c1": 1, "a@c2": 3 } });
    expect([...result.numbers("y")]).toEqual([5, 10]);
  });

  test("leaves the words free as names, and a plain name sets every copy", async () => {
    const model = parseModel("param seeds = 2\ncomponents = 3\noutput y = seeds * components\ncomponents 2 of seeds");
    expect(model.parameters.map(({ name }) => name)).toEqual(["seeds@c1", "seeds@c2"]);
    expect([...(await run(model, { t: [1] }, { set: { seeds: 5 } })).numbers("y")]).toEqual([15]);
  });

  test.each([
    ["components 1 of k", /2 to 64 components/],
    ["components 2 k", /expected "of"/],
    ["components 2 of kk", /no parameter "kk".*"k"/s],
    ["seeds 2 of k\ncomponents 2 of k", /one line of "components", and then one of "seeds"/],
    ["components 2 of k\ncomponents 2 of share", /one line of "components"/],
  ])("refuses %j", (line, message) => expect(() => parseModel(`${STORE}\n${line}`)).toThrow(message));
});

describe("training", () => {
  test("components start apart, stay apart, and come back from a file", async () => {
    const fitted = await train(parseModel(STORE), data, { ...OPTIONS, components: 3 });
    const maps = toColumns(await parameterMaps(fitted, { height: [2] }));
    const each = [1, 2, 3].map((number) => maps[`k@c${number}`][0]);
    expect(new Set(each.map((k) => k.toFixed(2))).size).toBe(3);
    expect(maps.k[0]).toBeCloseTo((each[0] + each[1] + each[2]) / 3, 12);
    expect(fitted.learned).toEqual({ k: ["height"] });
    const read = await Fitted.fromBytes(await fitted.toBytes());
    expect(toColumns(await read.predict(data))).toEqual(toColumns(await fitted.predict(data)));
    expect((await read.predict(data)).names).toEqual(["site", "flow", "k"]);
  });

  test.each([
    ["site attributes", {}],
    ["components", { components: 2 }],
    ["a state", { learn: { share: ["store"] }, hidden: [3] }],
    ["the mean state of components", { learn: { share: ["store"] }, hidden: [3], components: 2 }],
  ])("seeds that learn from %s predict the mean and the spread of separate trainings", async (_, given) => {
    const options = { ...OPTIONS, validation: 0, ...given };
    const alone = [];
    for (const seed of [5, 6, 7])
      alone.push((await (await train(parseModel(STORE), data, { ...options, seed })).predict(data)).numbers("flow"));
    const fitted = await train(parseModel(STORE), data, { ...options, seed: 5, seeds: 3 });
    const result = await (await Fitted.fromBytes(await fitted.toBytes())).predict(data, { spread: true });
    const mean = meanOf(alone);
    const spread = mean.map((centre, row) => Math.hypot(...alone.map((each) => each[row] - centre)) / Math.SQRT2);
    expect([...result.numbers("flow")]).toEqual(closeTo(mean));
    expect([...result.numbers("flow_sd")]).toEqual(closeTo(spread));
    expect(fitted.report.seeds).toHaveLength(3);
  });

  test("seeds give the same bytes on threads, and after being cancelled and resumed", async () => {
    const options = { ...OPTIONS, seeds: 3, epochs: 6 };
    const whole = await (await train(parseModel(STORE), data, options)).toBytes();
    expect(await (await train(parseModel(STORE), data, { ...options, threads: 2 })).toBytes()).toEqual(whole);

    const controller = new AbortController();
    let resume;
    const cancelled = await train(parseModel(STORE), data, {
      ...options,
      signal: controller.signal,
      onProgress: ({ seed, epoch }) => seed === 2 && epoch === 3 && controller.abort(),
      onCheckpoint: (bytes) => (resume = bytes),
    });
    expect(cancelled.stop).toBe("cancelled");
    expect(cancelled.report.warnings).toContain("The training was cancelled, so the model has only 1 of its 3 seeds.");
    const epochs = [];
    const onProgress = ({ seed, epoch }) => epochs.push(`${seed}:${epoch}`);
    expect(await (await train(parseModel(STORE), data, { ...options, resume, onProgress })).toBytes()).toEqual(whole);
    expect(epochs[0]).toBe("2:4");
  });

  test("a run goes on from the saved states of every copy", async () => {
    const fitted = await train(parseModel(STORE), data, { ...OPTIONS, components: 2, seeds: 2 });
    const days = (from, to) => ({ rain: rows.rain.slice(from, to), height: rows.height.slice(from, to) });
    const restart = await finalStates(fitted, days(0, 10));
    const whole = (await fitted.predict(days(0, 30))).numbers("flow");
    expect((await fitted.predict(days(10, 30), { restart })).numbers("flow")).toEqual(whole.slice(10));
  });

  test("folds are trained with their copies", async () => {
    const { folds } = await crossValidate(parseModel(STORE), data, { ...OPTIONS, components: 2, seeds: 2, folds: 2 });
    expect(folds.map(({ fitted }) => fitted.model.states.length)).toEqual([4, 4]);
  });

  test("what cannot be had is refused", async () => {
    const single = await train(parseModel(STORE), data, OPTIONS);
    await expect(single.predict(data, { spread: true })).rejects.toThrow(/needs a model trained with `seeds`/);
    const several = await train(single, data, { targets: OPTIONS.targets, epochs: 1, seeds: 2 });
    await expect(several.predict(data, { spread: true, reduce: "mean" })).rejects.toThrow(/cannot go with `reduce`/);
    await expect(train(several, data, { ...OPTIONS, seeds: 2 })).rejects.toThrow(/has seeds already/);
    await expect(train(single, data, { targets: OPTIONS.targets, components: 2 })).rejects.toThrow(/name something/);
  });
});
