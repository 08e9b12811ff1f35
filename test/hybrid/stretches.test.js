// Training on random stretches, and the scaling of each site's errors.
import { parseModel, run, table, toColumns, train } from "tilth";
import { describe, expect, test } from "vitest";
import "../support/internals.js";
import { withAsyncScope } from "../../ts/core/memory.ts";
import { loadFrame } from "../../ts/fitted/bind.ts";
import * as source from "../../ts/index.ts";
import { planBatches } from "../../ts/methods/train/batches.ts";
import { Loss } from "../../ts/methods/train/loss.ts";
import { Pipeline } from "../../ts/methods/train/pipeline.ts";
import { Stretches } from "../../ts/methods/train/stretches.ts";
import { Accelerator } from "../../ts/network/device.ts";
import { bindTraining } from "../../ts/tasks/training/bind.ts";
import { columns, generator } from "../support/random.js";

const HEAD = "input rain\nparam k = 0.3 in [0.05, 0.9]\nstate store = 2\n";
const STORE = `${HEAD}store += rain\noutput flow = k * store\nstore -= flow`;
const RATE = `${HEAD}d(store) = rain - k * store\noutput flow = k * store`;
const DAYS = 60;
const { uniform } = generator(5);
const rows = columns(6 * DAYS, (row) => {
  const site = Math.floor(row / DAYS);
  return {
    site: `s${site}`,
    date: new Date(Date.UTC(2001, 0, 1 + (row % DAYS))).toISOString().slice(0, 10),
    height: site,
    rain: uniform(0, 9),
    obs: row % 7 ? uniform(0, 3 + 2 * site) : Number.NaN,
  };
});
const dataWith = (changed = {}) => table({ ...rows, ...changed }, { by: "site" });
const OPTIONS = { targets: { flow: "obs" }, learn: { k: ["height"] }, window: 10, warmup: 20, epochs: 4, threads: 1 };
const trainWith = (more, data = dataWith(), text = STORE) => train(parseModel(text), data, { ...OPTIONS, ...more });
const weightsOf = ({ networks }) => networks.map(({ weights }) => weights);

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const variance = (values) => mean(values.map((value) => (value - mean(values)) ** 2));
const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
const isObserved = (row) => !Number.isNaN(rows.obs[row]);

test("a stretch stays in its site, scores flagged rows after its warm-up, and all rows get their turn", () => {
  const random = generator(8);
  const whole = (least, most) => Math.floor(random.uniform(least, most + 1));
  for (let trial = 0; trial < 40; trial++) {
    let end = 0;
    const sites = range(0, 4).map(() => {
      const site = { start: end, length: whole(1, 50) };
      end += site.length;
      return site;
    });
    const share = random.uniform(0.05, 1);
    const flags = Uint8Array.from(range(0, end), () => random.uniform(0, 1) < share);
    const size = { window: whole(1, 30), warmup: whole(0, 12) };
    const stretches = new Stretches(sites, flags, size, trial);
    const seen = new Uint8Array(end);
    for (let epoch = 0; epoch < 300; epoch++) {
      stretches.draw(epoch);
      for (const [at, start] of stretches.starts.entries()) {
        const first = start + stretches.warmups[at];
        const stop = start + stretches.lengths[at];
        const site = sites.findLast((each) => each.start <= start);
        const isSound =
          stop <= site.start + site.length &&
          stop - first <= size.window &&
          stop - start <= stretches.longest &&
          first - start === Math.min(size.warmup, first - site.start) &&
          flags.subarray(first, stop).includes(1);
        if (!isSound) expect.fail(`Stretch ${at} of trial ${trial} is unsound.`);
        seen.fill(1, first, stop);
      }
    }
    expect(flags.map((flag, row) => flag & seen[row])).toEqual(flags);
  }
});

describe("the loss of a batch", () => {
  /** With the rows that each stretch runs and scores. */
  async function lossOfAll(text, more) {
    const options = { targets: { flow: "obs" }, window: 10, warmup: 5, validation: 0, batchSize: 99, ...more };
    const model = { model: source.parseModel(text) };
    const frame = await loadFrame(model, source.table(rows, { by: "site" }), options);
    const problem = await bindTraining(model, frame, options, new Accelerator({}));
    const { samples, stretches, capacity } = planBatches(problem, options);
    const value = await withAsyncScope(async (scope) => {
      const pipeline = await Pipeline.create(scope, problem, capacity, options, problem.accelerator);
      return new Loss(scope, pipeline, samples, options, stretches).ofBatch(scope.ints(range(0, stretches.length)));
    });
    const drawn = Array.from(stretches.starts, (start, at) => ({
      start,
      first: start + stretches.warmups[at],
      end: start + stretches.lengths[at],
    }));
    return { value, drawn, capacity };
  }

  function errorsOf({ start, first, end }) {
    let store = 2;
    return range(start, end).flatMap((row) => {
      const flow = 0.3 * (store + rows.rain[row]);
      store += rows.rain[row] - flow;
      return row >= first && isObserved(row) ? [{ row, error: flow - rows.obs[row] }] : [];
    });
  }

  test("divides the errors by each site's deviation plus a tenth of the mean one, unless a metric is named", async () => {
    const observedAt = (site) => range(site * DAYS + 5, (site + 1) * DAYS).filter(isObserved);
    const deviations = range(0, 6).map((site) => Math.sqrt(variance(observedAt(site).map((row) => rows.obs[row]))));
    const { value, drawn, capacity } = await lossOfAll(STORE);
    const errors = drawn.flatMap(errorsOf);
    const sigmaAt = (row) => deviations[Math.floor(row / DAYS)] + 0.1 * mean(deviations);
    expect(value).toBeCloseTo(mean(errors.map(({ row, error }) => (error / sigmaAt(row)) ** 2)), 10);
    expect(capacity.steps).toBe(15);
    for (const plain of [{ metric: "mse" }, { scaleErrors: "none" }])
      expect((await lossOfAll(STORE, plain)).value).toBeCloseTo(mean(errors.map(({ error }) => error ** 2)), 10);
  });

  test("is the mean of each stretch's own metric with space each", async () => {
    const { value, drawn } = await lossOfAll(STORE, {
      targets: { flow: { column: "obs", metric: "nse", space: "each" } },
    });
    const costOf = (errors) =>
      mean(errors.map(({ error }) => error ** 2)) / variance(errors.map(({ row }) => rows.obs[row]));
    expect(value).toBeCloseTo(mean(drawn.map(errorsOf).map(costOf)), 10);
  });

  test("starts a differential equation one row before the stretch", async () => {
    const decay = `${HEAD}d(store) = -k * store\noutput flow = store`;
    const { value, drawn } = await lossOfAll(decay, { metric: "mse", rtol: 1e-10 });
    const squares = drawn.flatMap(({ start, first, end }) =>
      range(first, end)
        .filter(isObserved)
        .map((row) => (2 * Math.exp(-0.3 * (row - start + (start % DAYS ? 1 : 0))) - rows.obs[row]) ** 2),
    );
    expect(value).toBeCloseTo(mean(squares), 7);
  });

  test.each([
    [undefined, 20],
    ["2001-01-07", 17],
    [0, 10],
  ])("has a warm-up for `warmup: %s`", async (warmup, steps) => {
    expect((await lossOfAll(STORE, { warmup })).capacity.steps).toBe(steps);
  });
});

describe("training on stretches", () => {
  test.each([STORE, RATE])("recovers a parameter, and says nothing", async (text) => {
    const { flow } = toColumns(await run(parseModel(text), dataWith(), { set: { k: 0.6 } }));
    const fitted = await trainWith({ learn: undefined, epochs: 60, learningRate: 0.1 }, dataWith({ obs: flow }), text);
    expect(fitted.parameters.k).toBeCloseTo(0.6, 2);
    expect(fitted.report.warnings).toEqual([]);
  });

  test.each([
    [{ split: "time" }, (row) => row % DAYS > 53],
    [{ siteSets: { validation: ["s0"], test: ["s1"] } }, (row) => row < 2 * DAYS],
    [{ splitBy: "block", validationFold: 1, lead: 2 }, (row) => row % DAYS >= 32 && row % DAYS < 40],
  ])("never scores the rows that are held out by %j", async (split, isHeldOut) => {
    const block = rows.obs.map((_, row) => Math.floor((row % DAYS) / 10) % 2);
    const options = { ...split, keep: "final", schedule: "constant" };
    const obs = rows.obs.map((value, row) => (isHeldOut(row) ? 50 * value : value));
    const fitted = await trainWith(options, dataWith({ block }));
    expect(weightsOf(await trainWith(options, dataWith({ block, obs })))).toEqual(weightsOf(fitted));
  });

  test.each([{ k: ["height"] }, { k: ["height", "rain"] }])("assesses whole records, learning %j", async (learn) => {
    const { report } = await trainWith({ learn, batchSize: 3 });
    for (const set of ["training", "validation"])
      expect(report.history[report.bestEpoch][set].scores.flow.nse).toBeCloseTo(report.scores[set].flow.nse, 6);
  });

  test("gives the same bits when resumed, and on two threads", async () => {
    const options = { batchSize: 8, keep: "final" };
    const whole = weightsOf(await trainWith(options));
    let resume;
    await trainWith({ ...options, epochs: 2, onCheckpoint: (bytes) => (resume = bytes) });
    expect(weightsOf(await trainWith({ ...options, resume }))).toEqual(whole);
    expect(weightsOf(await trainWith({ ...options, threads: 2 }))).toEqual(whole);
  });

  test("warns if the states remember their start for longer than the warm-up", async () => {
    const { report } = await trainWith(
      { warmup: 2 },
      dataWith(),
      STORE.replace("0.3 in [0.05, 0.9]", "0.02 in [0.01, 0.03]"),
    );
    expect(report.warnings.join()).toMatch(/A warm-up of 2 rows is too short: on stretches, flow differs/);
  });

  test.each([
    [{ spinup: "all_years:2" }, "`spinup` gives only"],
    [{ targets: { flow: { column: "obs", aggregate: "month" } } }, "would cut the periods of flow"],
    [{ scaleErrors: "site", metric: "kge" }, "`scaleErrors` needs a target with the metric mse"],
  ])("refuses %j", (options, message) => expect(trainWith(options)).rejects.toThrow(message));
});
