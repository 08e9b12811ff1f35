import { expect, test } from "vitest";
import "../support/internals.js";
import { parseModel } from "../../ts/index.ts";
import { crossValidate, train, trainAndValidate, tune } from "../../ts/tasks/index.ts";
import { Q10_EQUATIONS, Q10_TASK, q10Series } from "../support/q10.js";

const model = parseModel(Q10_EQUATIONS);
const series = q10Series(200);
const quick = { ...Q10_TASK, hidden: [3], epochs: 2 };
const candidates = { learningRate: [1e-7, 0.05] };
const stageOf = ({ trial, fold }) => (trial && `trial ${trial}`) || (fold && `fold ${fold}`) || "training";

test("without candidates or folds it is a plain training", async () => {
  const { fitted, tuning, crossValidation } = await trainAndValidate(model, series, quick);
  expect([tuning, crossValidation]).toEqual([undefined, undefined]);
  expect(await fitted.toBytes()).toEqual(await (await train(model, series, quick)).toBytes());
});

test("it searches, hands over the model, and then cross-validates with the options that won", async () => {
  const stages = new Set();
  const { fitted, tuning, crossValidation } = await trainAndValidate(model, series, {
    ...quick,
    candidates,
    folds: 2,
    onProgress: (progress) => stages.add(stageOf(progress)),
    onTrained: (trained) => stages.add(trained),
  });
  // The folds calibrate the intervals anew, and leave the rest of the model as it was trained.
  const trained = expect.objectContaining({ ...fitted, report: { ...fitted.report, intervals: expect.anything() } });
  expect([...stages]).toEqual(["trial 1", "trial 2", trained, "fold 1", "fold 2"]);
  expect(tuning.trials).toEqual((await tune(model, series, { ...quick, candidates })).trials);
  const alone = await crossValidate(model, series, { ...quick, learningRate: 0.05, folds: 2 });
  expect(crossValidation.scores).toEqual(alone.scores);
});

test.each([
  ["training", "cancelled"],
  ["fold 2", "epoch limit"],
])("cancelled in the %s, it returns the model without cross-validation", async (stage, stop) => {
  const controller = new AbortController();
  const onProgress = (progress) => stageOf(progress) === stage && controller.abort();
  const result = await trainAndValidate(model, series, { ...quick, folds: 2, onProgress, signal: controller.signal });
  expect([result.fitted.stop, result.crossValidation]).toEqual([stop, undefined]);
});

test("a checkpoint is of the main training alone", async () => {
  const saved = [];
  await trainAndValidate(model, series, { ...quick, foldBy: "rows", onCheckpoint: (bytes) => saved.push(bytes) });
  const stages = new Set();
  const onProgress = (progress) => stages.add(stageOf(progress));
  await trainAndValidate(model, series, { ...quick, folds: 2, resume: saved.at(-1), onProgress });
  expect([...stages]).toEqual(["fold 1", "fold 2"]);
});

test("a fold's warning is marked as such, unless the main training gave it too", async () => {
  const data = { ...series, flat: series.ta.map(() => 4), late: series.ta.map((ta, row) => (row < 100 ? 0 : ta)) };
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  await trainAndValidate(model, data, { ...quick, learn: { rb: ["flat", "late"] }, epochs: 0, folds: 2, onWarning });
  expect(warnings).toEqual([
    expect.stringMatching(/^The predictor flat is constant/),
    expect.stringMatching(/^In a fold: The predictor late is constant/),
  ]);
});

test.each([
  [{ trials: 2 }, "`trials` needs `candidates`"],
  [{ parts: "kept" }, "`parts` is for several trainings"],
  [{ candidates, folds: 2, shard: [1, 2], parts: "kept" }, "shard the search first"],
  [{ candidates, onCheckpoint: () => {} }, "resumes one training"],
  [{ folds: 2, shard: [1, 2] }, "Shards need a folder"],
])("the options %j are refused before any training", async (options, message) => {
  const onProgress = () => expect.unreachable();
  await expect(trainAndValidate(model, series, { ...quick, ...options, onProgress })).rejects.toThrow(message);
});
