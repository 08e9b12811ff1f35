// Calibrates the intervals of a trained model, on its validation and test rows or on the folds of a cross-validation.
import type { BoundModel } from "../../bind/bound-model.js";
import type { Target } from "../../cost/term.js";
import type { Frame } from "../../data/frame.js";
import { sequence } from "../../data/layout.js";
import type { Model } from "../../language/model.js";
import { originalName, spreadOverSeeds } from "../../language/names.js";
import type { IntervalCalibration } from "../../methods/intervals/calibration.js";
import { conformalEnds, widenedTo } from "../../methods/intervals/conformal.js";
import type { ErrorPredictors, ErrorScale } from "../../methods/intervals/error-scale.js";
import { type ErrorSample, fitErrorScale, scaleErrors, takeRows } from "../../methods/intervals/fit-error-scale.js";
import type { TrainingProblem } from "../../methods/train/problem.js";
import { flagsOf } from "../../methods/train/split.js";
import { type Network, suppliedBy } from "../../network/spec.js";
import type { Fold } from "../../toolbox/folds.js";
import { ErrorSampler, sampleErrors } from "./sample-errors.js";

type Calibrations = Record<string, IntervalCalibration>;
type BindPart = (part: Frame) => Promise<BoundModel>;

interface Hybrid {
  model: Model;
  networks: readonly Network[];
}

/** How many rows are used to fit the scale of the errors, and to calibrate it. */
const SCALE_ROWS = 10_000;
const SCALE_ROWS_OF_ONE_SITE = 2000;
const HELD_OUT_ROWS = 40_000;
const MOST_PARAMETERS = 16;
/** Held-out rows of the training sites are cut into this many stretches, whose differences show how sure the result is. */
const STRETCHES = 10;
/** The errors of the folds are scaled in at most this many parts, each with a scale that was fitted to the others. */
const MOST_PARTS = 5;

/** The first target of each output that is compared row by row. */
function rowTargets(targets: readonly Target[]): Target[] {
  const plain = targets.filter(({ aggregation }) => !aggregation?.aggregator);
  return plain.filter((target) => plain.find(({ output }) => output === target.output) === target);
}

function predictorsFor({ model, networks }: Hybrid, { output }: Target): ErrorPredictors {
  const learned = new Set(networks.flatMap(suppliedBy).map(originalName));
  const parameters = [...learned].filter((name) => model.values.has(name)).slice(0, MOST_PARAMETERS);
  return { hasSeeds: model.values.has(spreadOverSeeds(output)), parameters };
}

/** Whether no site has rows of both kinds. */
function holdsOutSites({ sites }: Frame, training: Uint8Array, heldOut: Uint8Array): boolean {
  return sites.every(({ start, length }) =>
    [training, heldOut].some((flags) => !flags.subarray(start, start + length).includes(1)),
  );
}

interface HeldOutErrors {
  sample: ErrorSample;
  scores: Float64Array;
  areSites: boolean;
}

function calibrationOf(frame: Frame, { obs }: Target, scale: ErrorScale, errors: HeldOutErrors): IntervalCalibration {
  const { sample, scores, areSites } = errors;
  const sites = [...new Set(sample.sites)];
  const cuts = areSites ? 1 : Math.ceil(STRETCHES / sites.length);
  const spans = new Map(
    cuts > 1 ? sites.map((site) => [site, [sample.sites.indexOf(site), sample.sites.lastIndexOf(site) + 1]]) : [],
  );
  const groups = sample.sites.map((site, row) => {
    const [start, end] = spans.get(site) ?? [row, row + 1];
    return site * cuts + Math.floor((cuts * (row - start)) / (end - start));
  });
  return {
    heldOut: areSites ? "sites" : "rows",
    sites: sites.map((site) => frame.sites[site].name),
    rows: scores.length,
    isNeverNegative: !obs.some((value) => value < 0),
    scale,
    ...conformalEnds(scores, groups),
  };
}

/** The scale is fitted to the training rows, so that the held-out rows are left to calibrate it. */
export async function calibrateOnSplit(
  { bound: { frame }, targets: all, split }: TrainingProblem,
  hybrid: Hybrid,
  bindPart: BindPart,
): Promise<Calibrations | undefined> {
  const { training, validation, test } = split;
  const targets = rowTargets(all);
  if (!(validation ?? test) || targets.length === 0) return undefined;
  const heldOut = training.map((_, row) => validation?.[row] || test?.[row] || 0);
  const samplers = targets.map((target) => {
    const predictors = predictorsFor(hybrid, target);
    return [
      new ErrorSampler(
        frame,
        target,
        predictors,
        training,
        frame.sites.length > 1 ? SCALE_ROWS : SCALE_ROWS_OF_ONE_SITE,
      ),
      new ErrorSampler(frame, target, predictors, heldOut, HELD_OUT_ROWS),
    ];
  });
  await sampleErrors(frame, bindPart, samplers.flat());
  const areSites = holdsOutSites(frame, training, heldOut);
  const calibrations: Calibrations = {};
  for (const [at, target] of targets.entries()) {
    const [trained, sample] = samplers[at].map((sampler) => sampler.finish());
    if (trained.rows.length === 0 || sample.rows.length === 0) continue;
    const scale = fitErrorScale(trained, predictorsFor(hybrid, target));
    const scores = scaleErrors(scale, sample);
    if (!scores.every(Number.isFinite)) continue;
    const calibration = calibrationOf(frame, target, scale, { sample, scores, areSites });
    // New sites are no easier than the training sites, though a few held-out ones may happen to be.
    const least = areSites && conformalEnds(scaleErrors(scale, trained), trained.sites);
    calibrations[target.output] = { ...calibration, ...(least && widenedTo(calibration, least)) };
  }
  return calibrations;
}

/** Scales each part's errors with a scale that has not seen them. Undefined if there is only one part. */
function scaleInParts(
  sample: ErrorSample,
  parts: readonly number[],
  predictors: ErrorPredictors,
): Float64Array | undefined {
  const scores = new Float64Array(parts.length);
  for (const part of new Set(parts)) {
    const own = sequence(parts.length).filter((row) => parts[row] === part);
    const others = sequence(parts.length).filter((row) => parts[row] !== part);
    if (others.length === 0) return undefined;
    const scaled = scaleErrors(fitErrorScale(takeRows(sample, others), predictors), takeRows(sample, own));
    for (const [at, row] of own.entries()) scores[row] = scaled[at];
  }
  return scores;
}

/** Each fold's model gives the errors of the rows that it did not see. */
export async function calibrateOnFolds(
  { bound: { frame }, everyObservation }: TrainingProblem,
  hybrid: Hybrid,
  folds: readonly (Fold & { bindPart: BindPart })[],
): Promise<Calibrations> {
  const targets = rowTargets(everyObservation);
  if (targets.length === 0) return {};
  const partOfRow = new Uint8Array(frame.rows);
  for (const [at, { test }] of folds.entries()) for (const row of test) partOfRow[row] = 1 + (at % MOST_PARTS);
  const tested = partOfRow.map((part) => Number(part > 0));
  const samplers = targets.map(
    (target) => new ErrorSampler(frame, target, predictorsFor(hybrid, target), tested, HELD_OUT_ROWS),
  );
  let areSites = true;
  for (const { training, test, bindPart } of folds) {
    const heldOut = flagsOf(test, frame.rows);
    areSites &&= holdsOutSites(frame, flagsOf(training, frame.rows), heldOut);
    await sampleErrors(frame, bindPart, samplers, heldOut);
  }
  const calibrations: Calibrations = {};
  for (const [at, target] of targets.entries()) {
    const sample = samplers[at].finish();
    const predictors = predictorsFor(hybrid, target);
    const scores = scaleInParts(
      sample,
      sample.rows.map((row) => partOfRow[row]),
      predictors,
    );
    if (!scores?.length || !scores.every(Number.isFinite)) continue;
    calibrations[target.output] = calibrationOf(frame, target, fitErrorScale(sample, predictors), {
      sample,
      scores,
      areSites,
    });
  }
  return calibrations;
}
