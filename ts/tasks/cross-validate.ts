// k-fold cross-validation: every row is predicted by a model that saw no observation of its fold.
import { TilthError } from "../core/errors.js";
import { mapValues } from "../core/records.js";
import { findMetric } from "../cost/metrics.js";
import { medianScores, type Scores } from "../cost/score.js";
import type { Dataset } from "../data/dataset.js";
import type { Data } from "../data/table.js";
import { loadFrame } from "../fitted/bind.js";
import type { Fitted } from "../fitted/fitted.js";
import { withLearnExpanded } from "../fitted/learn/expand.js";
import { type GlobalSet, scoreTargets } from "../fitted/report.js";
import { quantilesOverSites, type SiteQuantiles } from "../fitted/site-quantiles.js";
import { sourceOf } from "../fitted/source.js";
import type { Model } from "../language/model.js";
import { chooseFolds } from "../methods/train/folds.js";
import type { TrainingProblem } from "../methods/train/problem.js";
import { flagsOf } from "../methods/train/split.js";
import { withAccelerator } from "../network/device.js";
import { checkOptions } from "../options/check.js";
import type { Options } from "../options/table.js";
import { Warnings } from "../runtime/warnings.js";
import { labelSeries } from "../simulate/results.js";
import type { Fold } from "../toolbox/folds.js";
import { bindTraining } from "./training/bind.js";
import { compareWithGlobalSet } from "./training/compare-global.js";
import type { Trained } from "./training/describe.js";
import { trainAll } from "./trainings.js";

export type CrossValidateOptions = Options<"crossValidate">;

export interface CrossValidation {
  /** With several sites, by target: the median and other quantiles of each score over them. */
  siteQuantiles?: Record<string, SiteQuantiles>;
  /** If a network reads site attributes: whether it beat one global set, which was fitted in each fold too. */
  globalSet?: GlobalSet;
  /** By target, pooled over all the held-out rows. */
  scores: Record<string, Scores>;
  /** By target, then by site; and each score's median over the sites. */
  siteScores?: Record<string, Record<string, Scores>>;
  medianScores?: Record<string, Scores>;
  folds: { fitted: Fitted; scores: Record<string, Scores> }[];
  /** The held-out predictions, with the fold that tested each row, from 1, and the observations that were scored. */
  predictions: Dataset;
}

function copyRows(into: Map<string, Float64Array>, series: Trained["simulated"], rows: Int32Array): void {
  for (const [name, values] of series) {
    const all = into.get(name) ?? new Float64Array(values.length).fill(Number.NaN);
    for (const row of rows) all[row] = values[row];
    into.set(name, all);
  }
}

/** Takes each fold's predictions of its test rows as its answer comes, and scores them alone and together. */
async function scoreFolds(
  { bound, everyObservation: targets }: TrainingProblem,
  folds: readonly Fold[],
  answers: ReturnType<typeof trainAll>,
  options: CrossValidateOptions,
): Promise<CrossValidation> {
  const { rows } = bound.frame;
  const metrics = options.metrics?.map(findMetric);
  const warnings = new Warnings(options.onWarning);
  const foldOfRow = new Float64Array(rows).fill(Number.NaN);
  const predicted = new Map<string, Float64Array>();
  const predictedGlobally = new Map<string, Float64Array>();
  let hasGlobalSets = true;
  const results: CrossValidation["folds"] = [];
  for await (const [{ number }, answer] of answers) {
    options.signal?.throwIfAborted();
    if ("error" in answer) throw new TilthError(answer.error.code, answer.error.message);
    const { fitted, simulated, simulatedGlobally } = answer;
    const { test } = folds[number - 1];
    for (const warning of fitted.report.warnings) warnings.add(warning);
    for (const row of test) foldOfRow[row] = number;
    copyRows(predicted, simulated, test);
    copyRows(predictedGlobally, simulatedGlobally ?? [], test);
    hasGlobalSets &&= simulatedGlobally !== undefined;
    const { scores } = scoreTargets(bound, targets, new Map(simulated), { test: flagsOf(test, rows) }, metrics);
    results.push({ fitted, scores: scores.test });
  }
  options.signal?.throwIfAborted();
  const { scores, siteScores } = scoreTargets(bound, targets, predicted, { all: undefined }, metrics);
  const medians = siteScores && mapValues(siteScores, (sites) => medianScores(Object.values(sites)));
  // As with a run's `keep`, observations that have an output's name get another.
  const observed = targets.map(
    ({ name, column = name, obs }) => [predicted.has(column) ? `${column}_obs` : column, obs] as const,
  );
  const predictions = labelSeries(bound, new Map([["fold", foldOfRow], ...predicted, ...observed]));
  const siteQuantiles = siteScores && bound.frame.sites.length > 1 ? quantilesOverSites(siteScores) : undefined;
  const global = hasGlobalSets && scoreTargets(bound, targets, predictedGlobally, {}, metrics).siteScores;
  const globalSet =
    siteScores && global
      ? compareWithGlobalSet("cross-validation", targets, { network: siteScores, global }, options.onWarning)
      : undefined;
  return {
    siteQuantiles,
    globalSet,
    scores: scores.all,
    siteScores,
    medianScores: medians,
    folds: results,
    predictions,
  };
}

export async function crossValidate(
  model: Model | Fitted,
  data: Data,
  given: CrossValidateOptions,
): Promise<CrossValidation> {
  const source = sourceOf(model);
  const options = await withLearnExpanded(source, data, checkOptions("crossValidate", given));
  const frame = await loadFrame(source, data, options);
  const folds = chooseFolds(frame, options);
  if (source.settings)
    options.onWarning?.(
      "Each fold starts from a model that is fitted already. If it was fitted to these data, it has seen the held-out " +
        "rows, and the scores are too good. Give the equations instead.",
    );
  const requests = folds.map(({ training }, at) => ({ number: at + 1, allowed: flagsOf(training, frame.rows) }));
  // The first fold is set up here too, for the observations that all folds are scored against.
  const quiet = { ...options, onProgress: undefined, onWarning: undefined };
  const problem = await withAccelerator(options, (accelerator) =>
    bindTraining(source, frame, quiet, accelerator, requests[0]),
  );
  const answers = trainAll({ source, data, frame }, requests, options, ({ number }, progress) =>
    options.onProgress?.({ ...progress, fold: number, folds: folds.length }),
  );
  return scoreFolds(problem, folds, answers, options);
}
