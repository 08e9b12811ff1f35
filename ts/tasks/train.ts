import { withAsyncScope } from "../core/memory.js";
import { refuseUnknown, wholeNumber } from "../core/options.js";
import { DEFAULT_SEED } from "../core/random.js";
import { explainFailure } from "../cost/failure.js";
import { findMetric } from "../cost/metrics.js";
import type { Frame } from "../data/frame.js";
import type { Data } from "../data/table.js";
import { Fitted } from "../fitted/fitted.js";
import {
  frameOf,
  globalValues,
  IMPORT_KEYS,
  type ImportOptions,
  type Source,
  settingFor,
  settingsOf,
  sourceOf,
} from "../fitted/prepare.js";
import { observedBy, scoreTargets, simulateTargets } from "../fitted/report.js";
import { learnedPredictors } from "../fitted/wanted.js";
import { finished } from "../hybrid/design.js";
import { TRAIN_KEYS, type TrainOptions as TrainingOptions } from "../hybrid/options.js";
import { withPenalties } from "../hybrid/penalties.js";
import { defineProblem, type Problem } from "../hybrid/problem.js";
import { supplyNetworks } from "../hybrid/supply.js";
import { Trainer, type TrainStop } from "../hybrid/trainer.js";
import type { Model } from "../language/model.js";
import { type Accelerator, withAccelerator } from "../network/device.js";
import type { Network } from "../network/spec.js";
import { Setting } from "../simulate/setting.js";

export interface TrainOptions extends TrainingOptions, ImportOptions {
  /** Given the model as it stands after each epoch. */
  onEpoch?: (fitted: Fitted) => void | Promise<void>;
}

export const TRAIN_OPTION_KEYS = { ...TRAIN_KEYS, ...IMPORT_KEYS, onEpoch: true } as const;
const CHECKPOINT_MILLISECONDS = 5000;

export interface Trained {
  fitted: Fitted;
  /** What early stopping went by, at the best epoch. */
  watched: number;
  /** The targets' values in every row, held out or not. */
  simulated: [output: string, values: Float64Array][];
}

async function runWithCheckpoints(
  trainer: Trainer,
  setting: Setting,
  problem: Problem,
  options: TrainOptions,
  seed: number,
  afterEpoch: () => Promise<void>,
): Promise<TrainStop> {
  const { resume, onCheckpoint } = options;
  if (!resume && !onCheckpoint) return trainer.run(afterEpoch);
  const { decodeCheckpoint, encodeCheckpoint, trainingFingerprint } = await import("../fitted/resuming.js");
  const fingerprint = trainingFingerprint(setting, problem, trainer.regime, options, seed);
  if (resume) trainer.state = await decodeCheckpoint(resume, fingerprint, trainer.state);
  let saved = Date.now();
  const save = async (): Promise<void> => {
    await onCheckpoint?.(await encodeCheckpoint(trainer.state, fingerprint));
    saved = Date.now();
  };
  const stop = await trainer.run(async () => {
    await afterEpoch();
    if (Date.now() - saved >= CHECKPOINT_MILLISECONDS) await save();
  });
  await save();
  return stop;
}

function warnAbout(setting: Setting, { globals }: Problem, stop: TrainStop, bestEpoch: number, epochs: number): void {
  if (stop === "not finite")
    setting.warn(
      "Training stopped because the loss was no longer finite. Try a lower learning rate, clipping, or narrower bounds.",
    );
  if (bestEpoch === 0 && epochs > 0) setting.warn("No epoch improved on the untrained model.");
  for (const { name, activation, offset, scale } of globals) {
    const share = ((setting.parameters.get(name) as number) - offset) / scale;
    if (activation === "sigmoid" && Math.abs(share - 0.5) > 0.499) setting.warn(`${name} ended at a bound.`);
  }
}

/** `allowed` limits the observations that training may see. */
export async function setUp(
  source: Source,
  frame: Frame,
  options: TrainOptions,
  accelerator: Accelerator,
  allowed?: Uint8Array,
): Promise<{ setting: Setting; problem: Problem; imported: Network[]; seed: number }> {
  const seed = wholeNumber("seed", options.seed ?? DEFAULT_SEED, 0);
  const named = learnedPredictors(options);
  const penalised = { ...source, model: withPenalties(source.model, options.penalties) };
  const { setting, networks: given } = settingFor(penalised, frame, { ...options, signal: undefined }, named);
  setting.lead = wholeNumber("lead", options.lead ?? setting.lead, 0);
  if (setting.lead > 0) frame.requireEvenSteps();
  const imported = given.filter((network) => "onnx" in network);
  await supplyNetworks(setting, imported, accelerator);
  const problem = await defineProblem(setting, options, {
    seed,
    allowed,
    earlier: given.filter((network) => "spec" in network),
  });

  return { setting, problem, imported, seed };
}

export async function trainOn(
  source: Source,
  frame: Frame,
  options: TrainOptions,
  accelerator: Accelerator,
  allowed?: Uint8Array,
): Promise<Trained> {
  const { setting, problem, imported, seed } = await setUp(source, frame, options, accelerator, allowed);
  const networksAt = (values: Float64Array): Network[] => [
    ...imported,
    ...problem.networks.map(({ spec, offset, length }) => finished(spec, values.subarray(offset, offset + length))),
  ];
  const fittedAt = ({ progress: { history }, parts, regime }: Trainer): Fitted => {
    const [networks, { epoch, training, parameters }] = [
      networksAt(parts.pipeline.values.copy()),
      history[history.length - 1],
    ];
    const known = {
      fitted: Object.keys(parameters),
      standardErrors: {},
      scores: {},
      history: history.slice(-1),
      warnings: [],
    };
    const report = {
      method: regime.optimiser,
      stop: "epoch limit" as const,
      cost: training.loss,
      iterations: epoch,
      ...known,
    };
    return new Fitted(
      source.model,
      { ...globalValues(setting, networks), ...parameters },
      networks,
      settingsOf(setting),
      report,
    );
  };

  const { stop, progress, result, regime } = await withAsyncScope(async (scope) => {
    const trainer = await Trainer.create(scope, setting, problem, options, seed, accelerator);
    const stop = await runWithCheckpoints(trainer, setting, problem, options, seed, async () =>
      options.onEpoch?.(fittedAt(trainer)),
    );
    return { stop, progress: trainer.progress, result: trainer.result, regime: trainer.regime };
  });
  const device = accelerator.provider ?? "core";
  const networks = networksAt(result.values);
  for (const { name, lower, upper } of problem.globals)
    setting.parameters.set(name, Math.min(Math.max(result.epoch.parameters[name], lower), upper));
  const parameters = globalValues(setting, networks);

  // The scores come from the model as it will be saved, run as `predict` runs it.
  const final = new Setting(
    source.model,
    frame,
    { ...setting.options, set: Object.fromEntries(setting.constants), onWarning: undefined },
    { predictors: [...Object.keys(setting.options.map ?? {}), ...setting.constants.keys()], parameters },
  );
  await supplyNetworks(final, networks, accelerator);
  const epochs = progress.history.length - 1;
  if (stop === "not finite" && epochs === 0) throw await explainFailure(final, problem.targets);
  const simulated = await simulateTargets(final, problem.targets);
  for (const warning of final.warnings) if (warning.includes("check failed")) setting.warn(warning);
  warnAbout(setting, problem, stop, progress.bestEpoch, epochs);

  const scores = scoreTargets(
    setting,
    problem.targets,
    simulated,
    { ...problem.split },
    options.metrics?.map(findMetric),
  );
  const report = {
    method: regime.optimiser,
    stop,
    cost: result.epoch.training.loss,
    iterations: epochs,
    bestEpoch: progress.bestEpoch,
    fitted: problem.globals.map(({ name }) => name),
    standardErrors: {},
    ...scores,
    observed: observedBy(problem.targets),
    device,
    history: progress.history,
    warnings: setting.warnings,
  };
  const fitted = new Fitted(source.model, parameters, networks, settingsOf(setting), report);
  return { fitted, watched: progress.bestWatched, simulated: [...simulated] };
}

/**
 * Trains networks for the parameters in `learn`, and fits the other parameters with them. A fitted model goes on from
 * its values and networks. If cancelled, it returns the best model so far.
 */
export async function train(model: Model | Fitted, data: Data, options: TrainOptions): Promise<Fitted> {
  refuseUnknown(options ?? {}, TRAIN_OPTION_KEYS, "train");
  const source = sourceOf(model);
  const frame = await frameOf(source, data, options);
  const { fitted } = await withAccelerator(options ?? {}, (accelerator) =>
    trainOn(source, frame, options ?? {}, accelerator),
  );
  return fitted;
}
