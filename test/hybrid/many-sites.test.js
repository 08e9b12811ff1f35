// The defaults for many sites on stretches, the robust loss, and dropout of predictors.
import { crossValidate, parseModel, table, train } from "tilth";
import { expect, test } from "vitest";
import { generator } from "../support/random.js";

const STORE =
  "input rain\nparam k = 0.3 in [0.05, 0.9]\nstate store = 2\nstore += rain\noutput flow = k * store\nstore -= flow";
const DAYS = 40;
const IDLE = Array.from({ length: 11 }, (_, at) => `idle${at}`);
const trueRate = (height) => 0.2 + 0.5 * height ** 2;

/** Synthetic sites whose rate follows from `height`. `spoil` changes a site's observations. */
function catchments(sites, spoil = (flow) => flow) {
  const { uniform } = generator(3);
  const rows = [];
  for (let site = 0; site < sites; site++) {
    const height = site / sites;
    const idle = Object.fromEntries(IDLE.map((name) => [name, uniform(0, 1)]));
    let store = 2;
    for (let day = 0; day < DAYS; day++) {
      const rain = uniform(0, 1) < 0.3 ? uniform(0, 20) : 0;
      const flow = trueRate(height) * (store + rain);
      store += rain - flow;
      rows.push({ site: `s${site}`, height, ...idle, rain, obs: spoil(flow, site, rain) });
    }
  }
  return Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
}

const OPTIONS = { targets: { flow: "obs" }, learn: { k: ["height"] }, window: 10, warmup: 10, threads: 1 };
const trainOn = (columns, more) => train(parseModel(STORE), table(columns, { by: "site" }), { ...OPTIONS, ...more });
const weightsOf = ({ networks }) => networks[0].weights;
const layersOf = ({ networks }) => networks[0].spec.layers.map((layer) => layer.size ?? layer.rate ?? layer.activation);
const MANY = catchments(100);
const SPELT_OUT = {
  hidden: [64, 64],
  activation: "swish",
  dropout: 0.1,
  schedule: "cosine",
  learningRate: 0.02,
  betas: [0.9, 0.99],
  batchSize: 32,
  keep: "final",
  scaleErrors: "robust",
  validation: 0.2,
};

test("with many sites the defaults are those of the manual, and they find a known response", async () => {
  const fitted = await trainOn(MANY);
  // 80 sites have three stretches each, which makes 8 batches, and 600 steps take 75 epochs.
  expect(weightsOf(fitted)).toEqual(weightsOf(await trainOn(MANY, { ...SPELT_OUT, epochs: 75 })));
  const learned = (await fitted.predict(table(MANY, { by: "site" }))).numbers("k");
  for (const [row, height] of MANY.height.entries())
    expect(Math.abs(learned[row] - trueRate(height))).toBeLessThan(0.05);
});

test("other trainings keep the usual defaults, and what is given always holds", async () => {
  const usual = [16, "tanh", 16, "tanh", 1];
  const layers = async (columns, more) => layersOf(await trainOn(columns, { epochs: 1, ...more }));
  expect(await layers(catchments(63))).toEqual(usual);
  expect(await layers(MANY, { window: undefined })).toEqual(usual);
  expect(await layers(MANY, { learn: { k: ["height", "rain"] } })).toEqual(usual);
  expect(await layers(MANY, { hidden: [5], dropout: 0 })).toEqual([5, "swish", 1]);
  expect(await layers(MANY, { hidden: [5], learn: { k: ["height", ...IDLE] } })).toEqual([0.15, 5, "swish", 1]);
});

test.each([
  { optimiser: "lbfgs", innerIterations: 1 },
  { schedule: "plateau" },
  { metric: "mae" },
  { targets: { flow: { column: "obs", sigma: 1 } } },
  { split: "time" },
  { siteSets: { validation: ["s1"] } },
])("no default is at odds with %o", async (more) => {
  expect((await trainOn(MANY, { epochs: 1, ...more })).report.iterations).toBe(1);
});

test("folds get the defaults too, and a checkpoint resumes exactly but cannot be lengthened", async () => {
  const brief = { ...OPTIONS, epochs: 3 };
  const { folds } = await crossValidate(parseModel(STORE), table(MANY, { by: "site" }), { ...brief, folds: 2 });
  expect(layersOf(folds[0].fitted)[0]).toBe(64);
  let resume;
  const controller = new AbortController();
  const onCheckpoint = (bytes) => (resume = bytes);
  await trainOn(MANY, { ...brief, onCheckpoint, signal: controller.signal, onEpoch: () => controller.abort() });
  expect(weightsOf(await trainOn(MANY, { ...brief, resume }))).toEqual(weightsOf(await trainOn(MANY, brief)));
  await expect(trainOn(MANY, { epochs: 5, resume })).rejects.toThrow("`epochs` differs");
});

test("the robust loss is the mean over the sites of log(1 + 50 times the scaled squared error)", async () => {
  const columns = catchments(3);
  const fitted = await trainOn(columns, { scaleErrors: "robust", validation: 0, epochs: 0 });
  const flow = (await fitted.predict(table(columns, { by: "site" }))).numbers("flow");
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const sites = [0, 1, 2].map((site) => {
    const first = site * DAYS + OPTIONS.warmup;
    const obs = columns.obs.slice(first, (site + 1) * DAYS);
    const deviation = Math.sqrt(mean(obs.map((value) => (value - mean(obs)) ** 2)));
    return { deviation, mse: mean(obs.map((value, at) => (value - flow[first + at]) ** 2)) };
  });
  const added = 0.1 * mean(sites.map(({ deviation }) => deviation));
  const expected = mean(sites.map(({ deviation, mse }) => Math.log(1 + (50 * mse) / (deviation + added) ** 2)));
  expect(fitted.report.cost).toBeCloseTo(expected, 6);
});

test("sites whose observations are wrong mislead the robust loss less", async () => {
  const spoilt = catchments(100, (flow, site, rain) => (site % 5 ? flow : 0.1 * rain));
  const errorWith = async (scaleErrors) => {
    const fitted = await trainOn(spoilt, { scaleErrors, hidden: [4], epochs: 25 });
    const learned = (await fitted.predict(table(spoilt, { by: "site" }))).numbers("k");
    return spoilt.height.reduce((sum, height, row) => sum + Math.abs(learned[row] - trueRate(height)), 0);
  };
  expect(await errorWith("robust")).toBeLessThan(0.5 * (await errorWith("site")));
});
