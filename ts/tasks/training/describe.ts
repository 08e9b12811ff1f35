// Turns the result of a training into a fitted model, with its scores and its report.
import { bindEquations } from "../../bind/bind.js";
import { type BoundModel, withParameters } from "../../bind/bound-model.js";
import { mean } from "../../core/maths.js";
import { mapValues } from "../../core/records.js";
import { explainFailure } from "../../cost/failure.js";
import { findMetric } from "../../cost/metrics.js";
import type { Frame } from "../../data/frame.js";
import { Fitted } from "../../fitted/fitted.js";
import { recordTargets, type TrainedSite } from "../../fitted/fitted-to.js";
import { type GlobalSet, observedBy, type Report } from "../../fitted/report.js";
import { quantilesOverSites, type SiteScores } from "../../fitted/site-quantiles.js";
import { globalValues, settingsOf } from "../../fitted/source.js";
import { recordTrainedRows } from "../../fitted/trained-rows.js";
import { finishNetwork } from "../../methods/train/design.js";
import type { TrainingResult } from "../../methods/train/trainer.js";
import type { Network } from "../../network/spec.js";
import { Warnings } from "../../runtime/warnings.js";
import { withNetworks } from "../../simulate/supply-networks.js";
import { scoreTraining } from "../score-training.js";
import type { BoundTraining } from "./bind.js";
import { calibrateOnSplit } from "./calibrate-intervals.js";
import { compareWithGlobalSet } from "./compare-global.js";
import { joinSeeds, type TrainedSource } from "./copies.js";

export interface Trained {
  fitted: Fitted;
  /** What early stopping went by, at the best epoch. */
  watched: number;
  /** The targets' values in every row, held out or not. A long training gives them only if rows were held out. */
  simulated: [output: string, values: Float64Array][];
  /** Of a fold whose network reads site attributes: the same, from one global set of parameters. */
  simulatedGlobally?: Trained["simulated"];
}

/** With the device that ran its networks. */
export type SeedResult = TrainingResult & { device: string };

export function networksAt({ imported, networks }: BoundTraining, values: Float64Array): Network[] {
  const trained = networks.map(({ spec, offset, length }) =>
    finishNetwork(spec, values.subarray(offset, offset + length)),
  );
  return [...imported, ...trained];
}

function warnAboutResult({ bound: { warnings }, globals }: BoundTraining, result: TrainingResult): void {
  if (result.stop === "not finite")
    warnings.add(
      "Training stopped because the loss was no longer finite. Try a lower learning rate, clipping, or narrower bounds.",
    );
  if (result.bestEpoch === 0 && result.history.length > 1) warnings.add("No epoch improved on the untrained model.");
  for (const { name, activation, offset, scale } of globals) {
    const share = (result.epoch.parameters[name] - offset) / scale;
    if (activation === "sigmoid" && Math.abs(share - 0.5) > 0.499) warnings.add(`${name} ended at a bound.`);
  }
}

export function sourceAfter(training: BoundTraining, { values, epoch }: TrainingResult): TrainedSource {
  const { model, bound, globals } = training;
  const networks = networksAt(training, values);
  const clamped = globals.map(
    ({ name, lower, upper }) => [name, Math.min(Math.max(epoch.parameters[name], lower), upper)] as const,
  );
  const parameters = globalValues(withParameters(bound, clamped), networks);
  return { model, parameters, networks, fitted: globals.map(({ name }) => name) };
}

function describeCourse(
  results: readonly TrainingResult[],
): Omit<Report, "fitted" | "standardErrors" | "scores" | "warnings"> {
  const [{ method, bestEpoch }] = results;
  const seeds = results.map((each) => ({
    stop: each.stop,
    cost: each.epoch.training.loss,
    iterations: each.history.length - 1,
    bestEpoch: each.bestEpoch,
  }));
  const { stop } = seeds.find((each) => each.stop === "cancelled" || each.stop === "not finite") ?? seeds[0];
  const cost = mean(seeds.map((each) => each.cost));
  return { method, stop, cost, iterations: seeds[0].iterations, bestEpoch, ...(seeds.length > 1 && { seeds }) };
}

/** A network that is trained further has seen the rows of its earlier trainings too. */
function trainedRowsOf({ bound, everyObservation, split, trainedBefore }: BoundTraining): TrainedSite[] | undefined {
  return trainedBefore && [...trainedBefore, ...recordTrainedRows(bound, everyObservation, split.training)];
}

/** @internal Binds a model as it will be saved to the training's data, or to a part of them. */
export function binderFor(
  { bound, accelerator }: BoundTraining,
  { model, parameters, networks }: Pick<Fitted, "model" | "parameters" | "networks">,
): (frame: Frame) => Promise<BoundModel> {
  const predictors = [...Object.keys(bound.options.map ?? {}), ...bound.constants.keys()];
  const quiet = { ...bound.options, set: Object.fromEntries(bound.constants), onWarning: undefined };
  return (frame) =>
    withNetworks(
      bindEquations(model, frame, quiet, { predictors, parameters, units: bound.units.fitted }),
      networks,
      accelerator,
    );
}

/** Scores one global set as the network was scored. A fold gives no warning, since the folds are judged together. */
async function judgeNetwork(
  training: BoundTraining,
  global: TrainedSource,
  own: Record<string, SiteScores>,
  isFold: boolean,
): Promise<{ globalSet?: GlobalSet; simulated: Trained["simulated"] }> {
  const { bound, targets, options } = training;
  const quiet = { ...training, bound: { ...bound, warnings: new Warnings() } };
  const metrics = options.metrics?.map(findMetric);
  const { siteScoresBySet = {}, simulated } = await scoreTraining(quiet, binderFor(training, global), metrics, isFold);
  const rows = ["test", "validation"].find((set) => set in own) ?? "training";
  const warn = isFold ? undefined : (message: string): void => bound.warnings.add(message);
  const compared = compareWithGlobalSet(rows, targets, { network: own[rows], global: siteScoresBySet[rows] }, warn);
  const parameters = Object.fromEntries(global.fitted.map((name) => [name, global.parameters[name]]));
  return { globalSet: compared && { ...compared, parameters }, simulated: isFold ? [...simulated] : [] };
}

/** `results` has one entry for each seed. The scores come from the model as it will be saved, run as `predict` runs it. */
export async function describeTraining(
  training: BoundTraining,
  results: readonly SeedResult[],
  needsSeries: boolean,
  global?: TrainedSource,
): Promise<Trained> {
  const { bound, targets, options } = training;
  const { model, parameters, networks, fitted } = joinSeeds(results.map((result) => sourceAfter(training, result)));
  const bindSaved = binderFor(training, { model, parameters, networks });
  const failsAtOnce = results.some(({ stop, history }) => stop === "not finite" && history.length === 1);
  if (failsAtOnce) throw await explainFailure(await bindSaved(bound.frame), targets);
  const { simulated, siteScoresBySet, ...scores } = await scoreTraining(
    training,
    bindSaved,
    options.metrics?.map(findMetric),
    needsSeries,
  );
  for (const result of results) warnAboutResult(training, result);
  // Only a fold needs its series, and a fold needs no intervals.
  const intervals = needsSeries ? undefined : await calibrateOnSplit(training, { model, networks }, bindSaved);
  const judged = global && siteScoresBySet && (await judgeNetwork(training, global, siteScoresBySet, needsSeries));

  const report = {
    ...describeCourse(results),
    fitted,
    standardErrors: {},
    ...(siteScoresBySet && { siteQuantiles: mapValues(siteScoresBySet, quantilesOverSites) }),
    ...(judged?.globalSet && { globalSet: judged.globalSet }),
    ...scores,
    observed: observedBy(targets),
    fittedTo: { ...recordTargets(bound, targets), trainedOn: trainedRowsOf(training) },
    ...(intervals && { intervals }),
    device: results[0].device,
    history: results[0].history,
    warnings: bound.warnings.messages,
  };
  return {
    fitted: new Fitted(model, parameters, networks, settingsOf(bound), report),
    watched: mean(results.map(({ bestWatched }) => bestWatched)),
    simulated: [...simulated],
    ...(judged && { simulatedGlobally: judged.simulated }),
  };
}
