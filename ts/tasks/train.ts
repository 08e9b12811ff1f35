// Trains networks together with a model's global parameters, and describes the result.

import { bindEquations } from "../bind/bind.js";
import { type BoundModel, withParameters } from "../bind/bound-model.js";
import { withAsyncScope } from "../core/memory.js";
import { explainFailure } from "../cost/failure.js";
import { findMetric } from "../cost/metrics.js";
import type { Frame } from "../data/frame.js";
import type { Data } from "../data/table.js";
import { bindToFrame, loadFrame } from "../fitted/bind.js";
import { withStartChecked } from "../fitted/check-start.js";
import type { FieldsOf } from "../fitted/checkpoints/formats.js";
import { type Checkpoints, openCheckpoints } from "../fitted/checkpoints/index.js";
import { Fitted } from "../fitted/fitted.js";
import { recordTargets } from "../fitted/fitted-to.js";
import { observedBy } from "../fitted/report.js";
import { type FitSettings, globalValues, type ModelSource, settingsOf, sourceOf } from "../fitted/source.js";
import { learnedPredictors } from "../fitted/wanted.js";
import type { Model } from "../language/model.js";
import { finishNetwork } from "../methods/train/design.js";
import type { Epoch } from "../methods/train/history.js";
import { Loss } from "../methods/train/loss.js";
import type { TrainOptions } from "../methods/train/options.js";
import { withPenalties } from "../methods/train/penalties.js";
import { Pipeline } from "../methods/train/pipeline.js";
import { defineProblem, type TrainingProblem } from "../methods/train/problem.js";
import { batchCapacity, findSamples } from "../methods/train/samples.js";
import { planSchedule, spansAllEpochs } from "../methods/train/schedule.js";
import type { SweepsOn } from "../methods/train/sweeps.js";
import { createSweepHandler, type SweepHandler, withThreads } from "../methods/train/threads.js";
import { Trainer, type TrainingResult } from "../methods/train/trainer.js";
import { type Accelerator, withAccelerator } from "../network/device.js";
import type { ImportedNetwork, Network } from "../network/spec.js";
import { checkOptions } from "../options/check.js";
import { runJob } from "../runtime/job.js";
import type { SharedWork } from "../runtime/workers.js";
import { withNetworks } from "../simulate/supply-networks.js";
import { scoreTraining } from "./score-training.js";
import { shareTask } from "./shared-work.js";

export type { TrainOptions };

export interface Trained {
  fitted: Fitted;
  /** What early stopping went by, at the best epoch. */
  watched: number;
  /** The targets' values in every row, held out or not. A long training gives them only if rows were held out. */
  simulated: [output: string, values: Float64Array][];
}

interface BoundTraining extends TrainingProblem {
  /** The model as it was given, without the lines of the penalties. */
  model: Model;
  /** ONNX networks from elsewhere, which supply parameters but are not trained. */
  imported: ImportedNetwork[];
  options: TrainOptions;
  accelerator: Accelerator;
}

/** `allowed` flags the rows whose observations the training may see, if not all. */
export async function bindTraining(
  source: ModelSource,
  frame: Frame,
  options: TrainOptions,
  accelerator: Accelerator,
  allowed?: Uint8Array,
): Promise<BoundTraining> {
  const penalised = { ...source, model: withPenalties(source.model, options) };
  // A cancelled training still returns a model, so the runs that set it up and score it must not be cancelled.
  const plain = bindToFrame(penalised, frame, { ...options, signal: undefined }, learnedPredictors(options));
  const lead = options.lead ?? plain.bound.lead;
  if (lead > 0) frame.requireEvenSteps();
  const imported = plain.networks.filter((network) => "onnx" in network);
  const earlier = plain.networks.filter((network) => "spec" in network);
  const bound = await withNetworks({ ...plain.bound, lead }, imported, accelerator);
  const problem = await defineProblem(bound, options, earlier, allowed);
  return { ...problem, model: source.model, imported, options, accelerator };
}

function networksAt({ imported, networks }: BoundTraining, values: Float64Array): Network[] {
  const trained = networks.map(({ spec, offset, length }) =>
    finishNetwork(spec, values.subarray(offset, offset + length)),
  );
  return [...imported, ...trained];
}

/** The model as it stands after an epoch, with no scores but those of that epoch. */
function describeEpoch(
  training: BoundTraining,
  settings: FitSettings,
  method: string,
  values: Float64Array,
  epoch: Epoch,
): Fitted {
  const networks = networksAt(training, values);
  const parameters = { ...globalValues(training.bound, networks), ...epoch.parameters };
  return new Fitted(training.model, parameters, networks, settings, {
    method,
    stop: "epoch limit",
    cost: epoch.training.loss,
    iterations: epoch.epoch,
    fitted: Object.keys(epoch.parameters),
    standardErrors: {},
    scores: {},
    history: [epoch],
    warnings: [],
  });
}

function runTraining(
  training: BoundTraining,
  checkpoints: Checkpoints<FieldsOf<"train">>,
  shared?: SharedWork,
): Promise<TrainingResult> {
  const { bound, takesSites, options, accelerator } = training;
  const samples = findSamples(training, options);
  const schedule = planSchedule(options, samples.training.length, takesSites);
  const capacity = batchCapacity(training, Object.values(samples), schedule.batchSize);
  checkpoints.checkVersion1?.(bound, (of) => of.ofTraining(training, schedule, options));
  if (checkpoints.checkVersion1 && takesSites)
    bound.warnings.add("The checkpoint is too old to record `replaceGradient`, so a change to that cannot be noticed.");
  const settings = options.onEpoch && settingsOf(bound);
  const trainWith = (sweepsOn?: SweepsOn): Promise<TrainingResult> =>
    withAsyncScope(async (scope) => {
      const pipeline = await Pipeline.create(scope, training, capacity, options, accelerator, sweepsOn);
      const trainer = new Trainer(
        scope,
        new Loss(scope, pipeline, samples, options),
        schedule,
        options,
        (values, epoch) =>
          settings && options.onEpoch?.(describeEpoch(training, settings, schedule.optimiser, values, epoch)),
      );
      if (checkpoints.resumed) trainer.resume(checkpoints.resumed);
      return trainer.conclude((await runJob(trainer, { ...options, ...checkpoints })) === "cancelled");
    });
  return shared ? withThreads(shared, training, schedule, trainWith) : trainWith();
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

/** The scores come from the model as it will be saved, run as `predict` runs it. */
async function describeTraining(
  training: BoundTraining,
  result: TrainingResult,
  needsSeries: boolean,
): Promise<Trained> {
  const { model, bound, globals, targets, options, accelerator } = training;
  const { method, stop, epoch, bestEpoch, history } = result;
  const device = accelerator.provider ?? "core";
  const networks = networksAt(training, result.values);
  const clamped = globals.map(
    ({ name, lower, upper }) => [name, Math.min(Math.max(epoch.parameters[name], lower), upper)] as const,
  );
  const parameters = globalValues(withParameters(bound, clamped), networks);
  const predictors = [...Object.keys(bound.options.map ?? {}), ...bound.constants.keys()];
  const quiet = { ...bound.options, set: Object.fromEntries(bound.constants), onWarning: undefined };
  const bindSaved = (frame: Frame): Promise<BoundModel> =>
    withNetworks(
      bindEquations(model, frame, quiet, { predictors, parameters, units: bound.units.fitted }),
      networks,
      accelerator,
    );
  if (stop === "not finite" && history.length === 1) throw await explainFailure(await bindSaved(bound.frame), targets);
  const { simulated, ...scores } = await scoreTraining(
    training,
    bindSaved,
    options.metrics?.map(findMetric),
    needsSeries,
  );
  warnAboutResult(training, result);

  const fitted = new Fitted(model, parameters, networks, settingsOf(bound), {
    method,
    stop,
    cost: epoch.training.loss,
    iterations: history.length - 1,
    bestEpoch,
    fitted: globals.map(({ name }) => name),
    standardErrors: {},
    ...scores,
    observed: observedBy(targets),
    fittedTo: recordTargets(bound, targets),
    device,
    history,
    warnings: bound.warnings.messages,
  });
  return { fitted, watched: result.bestWatched, simulated: [...simulated] };
}

/** One training on data that has been read: a call of `train`, a fold, or a trial. With `shared` it may use threads. */
export function trainOnFrame(
  source: ModelSource,
  frame: Frame,
  options: TrainOptions,
  { allowed, shared, ...checkpoints }: Checkpoints<FieldsOf<"train">> & { allowed?: Uint8Array; shared?: SharedWork },
): Promise<Trained> {
  return withAccelerator(options, async (accelerator) => {
    const training = await bindTraining(source, frame, options, accelerator, allowed);
    const result = await runTraining(training, checkpoints, shared);
    const trained = await describeTraining(training, result, allowed !== undefined);
    if (!allowed) await withStartChecked(trained.fitted, training.bound);
    return trained;
  });
}

export async function train(model: Model | Fitted, data: Data, given: TrainOptions): Promise<Fitted> {
  const options = checkOptions("train", given);
  const source = sourceOf(model);
  const checkpoints = await openCheckpoints("train", source, data, options, spansAllEpochs(options) ? ["epochs"] : []);
  const frame = await loadFrame(source, data, options);
  const shared = shareTask("trainSites", source, data, { ...options, onEpoch: undefined });
  const { fitted } = await trainOnFrame(source, frame, options, { ...checkpoints, shared });
  return fitted;
}

/** What another thread calls to take some of the sites of each batch. */
export async function serveTrainSites(source: ModelSource, data: Data, options: TrainOptions): Promise<SweepHandler> {
  const frame = await loadFrame(source, data, options);
  const training = await withAccelerator(options, (accelerator) => bindTraining(source, frame, options, accelerator));
  return createSweepHandler(training);
}
