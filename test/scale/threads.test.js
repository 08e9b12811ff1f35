// Threads must not change a bit. A count that is given makes them start, however small the work.
import { createHook } from "node:async_hooks";
import {
  crossValidate,
  fit,
  fitEach,
  load,
  parseModel,
  run,
  sample,
  sensitivity,
  table,
  toColumns,
  train,
  tune,
} from "tilth";
import { expect, test } from "vitest";
import { BUCKET } from "../support/grids.js";
import { dated, parameterSets, SITE, weather } from "../support/land.js";
import { columns, generator } from "../support/random.js";

/** The result, and how many threads were started for it. */
async function counted(work) {
  let threads = 0;
  const hook = createHook({ init: (_, type) => (threads += type === "WORKER") }).enable();
  return [await work().finally(() => hook.disable()), threads];
}

async function expectSame(work, plain = (result) => result) {
  const [[one, none], [three, some]] = [await counted(() => work(1)), await counted(() => work(3))];
  expect([none, some > 1]).toEqual([0, true]);
  expect(await plain(three)).toEqual(await plain(one));
}

const bytes = (fitted) => fitted.toBytes();
const model = parseModel(BUCKET);
const targets = { flow: "obs" };

function sites(count, days) {
  const { uniform } = generator(2);
  const rows = columns(count * days, (row) => ({
    site: `s${Math.floor(row / days)}`,
    rain: uniform(0, 9),
    depth: 5,
    obs: uniform(3, 6),
  }));
  return table(rows, { by: "site" });
}

test("an ensemble with a spin-up to a fixed point", async () => {
  const [land, data] = [await load("wroasted"), dated(weather(370))];
  const options = {
    set: SITE,
    ensemble: parameterSets(land, 50),
    spinup: "first_year:2,fixed_point",
    checks: "skip",
    reduce: "mean",
  };
  await expectSame((threads) => run(land, data, { ...options, threads }), toColumns);
});

test.each([undefined, "sum"])("sites, reduced by %s", (reduce) =>
  expectSame((threads) => run(model, sites(200, 7), { reduce, spinup: "all_years:2", threads }), toColumns),
);

test("a failed check names the same place", async () => {
  const checked = parseModel(`input x\ncheck x < 4000 "too much"\noutput y = x`);
  const data = { x: Array.from({ length: 5000 }, (_, row) => row) };
  for (const threads of [1, 2]) await expect(run(checked, data, { threads })).rejects.toThrow(/too much.*row 4001/);
});

test("populations, sites on their own, and designs", async () => {
  const data = sites(40, 2000);
  await expectSame(
    (threads) => fit(model, data, { targets, method: "cmaes", population: 16, maxIterations: 6, threads }),
    bytes,
  );
  await expectSame((threads) => fitEach(model, data, { targets, maxIterations: 4, threads }), toColumns);
  await expectSame((threads) => sensitivity(model, sites(4, 500), { samples: 2048, threads }));
});

test.each([
  { method: "nuts", chains: 5 },
  { method: "ensemble", chains: 16 },
])("the chains of $method", (how) => {
  const data = how.method === "nuts" ? sites(8, 400) : sites(16, 2500);
  return expectSame((threads) => sample(model, data, { targets, ...how, tune: 12, draws: 8, threads }), bytes);
});

test("folds and searches, with their progress", async () => {
  const [data, told] = [sites(6, 40), new Set()];
  const options = { targets, learn: { k: ["rain"] }, epochs: 4 };
  const onProgress = ({ fold }) => told.add(fold);
  await expectSame(
    (threads) =>
      crossValidate(model, data, { ...options, folds: 3, threads, onProgress: threads > 1 ? onProgress : undefined }),
    ({ scores, predictions }) => [scores, toColumns(predictions)],
  );
  expect([...told].sort()).toEqual([1, 2, 3]);
  await expectSame(
    (threads) => tune(model, data, { ...options, candidates: { hidden: [[2], [3], [4]], dropout: [0, 2] }, threads }),
    async ({ trials, fitted }) => [trials, await bytes(fitted)],
  );
});

test("a cancelled search on threads gives its best so far", async () => {
  const controller = new AbortController();
  const options = {
    targets,
    learn: { k: ["rain"] },
    epochs: 1e5,
    patience: 1e5,
    candidates: { hidden: [[2], [3], [4]] },
  };
  const { fitted } = await tune(model, sites(6, 40), {
    ...options,
    threads: 2,
    signal: controller.signal,
    onProgress: () => controller.abort(),
  });
  expect(fitted.stop).toBe("cancelled");
});

test("small work, and functions of one's own, stay on one thread", async () => {
  expect((await counted(() => run(model, sites(200, 7))))[1]).toBe(0);
  const metric = { name: "own", value: ({ obs, sim }) => Math.abs(obs[9] - sim[9]), best: "low" };
  const options = { targets, metric, method: "cmaes", population: 16, maxIterations: 3, threads: 2 };
  const [fitted, threads] = await counted(() => fit(model, sites(40, 2000), options));
  expect([threads, fitted.report.evaluations > 40]).toEqual([0, true]);
});

const STORE = parseModel(`
input rain
param k = 0.3 in [0.05, 0.9], share = 0.5 in [0.1, 1], start = 2 in [0, 9]
state store = start
store += share * rain
output flow = k * store
store -= flow`);

test.each([
  ["site attributes, with batch norm and dropout", { learn: { k: ["height"] }, batchNorm: "all", dropout: 0.1 }],
  ["each row's weather", { learn: { "k,share": ["rain"] } }],
  ["the state, in the time loop", { learn: { share: ["store"] }, hidden: [3] }],
  ["site attributes, through a spin-up", { learn: { k: ["height"] }, spinup: "all_years:2" }],
])("one training that learns from %s", (_, given) => {
  const { uniform } = generator(4);
  // The sites differ in length, and the last batch has fewer of them than there are threads.
  const site = (row) => Math.floor(Math.sqrt(row + 25));
  const rows = columns(264, (row) => ({
    site: `s${site(row)}`,
    height: site(row),
    rain: uniform(0, 9),
    obs: uniform(1, 4),
  }));
  const options = { targets, epochs: 3, batchSize: 7, validation: 0.3, ...given };
  return expectSame((threads) => train(STORE, table(rows, { by: "site" }), { ...options, threads }), bytes);
});
