// Fits one set of parameters for all sites: what a network of site attributes has to beat to be of any use.
import type { BoundModel } from "../../bind/bound-model.js";
import { TilthError } from "../../core/errors.js";
import type { ModelSource } from "../../fitted/source.js";
import { originalName, vectorName } from "../../language/names.js";
import { learnedBy } from "../../methods/train/networks.js";
import type { TrainOptions } from "../../methods/train/options.js";
import { findSamples } from "../../methods/train/samples.js";
import { hasScaledErrors } from "../../methods/train/scaled-errors.js";
import { COPIES, DESCENT, LEARNING, LOSS, NETWORK, SPLIT } from "../../options/training.js";
import { withRowPerSite } from "../../simulate/features.js";
import { type BoundTraining, bindTraining } from "./bind.js";
import type { TrainedSource } from "./copies.js";
import { sourceAfter } from "./describe.js";
import { runTraining } from "./run.js";

/** A few parameters need far fewer steps than a network, and larger ones. */
const BY_SITES = { steps: 200, learningRate: 0.1 };
/** With hundreds of sites, the comparison should add little to the time of the training. */
const BY_MANY_SITES = { steps: 120, learningRate: 0.1 };
const MANY_SITES = 128;
const BY_ROWS = { steps: 500, learningRate: 0.05 };
const LEAST_EPOCHS = 4;
/** A parameter without two bounds can move only so far in one descent, so one that went far gets another. */
const FAR = 4;
const MOST_DESCENTS = 4;

const OF_THE_NETWORK = { ...NETWORK, ...LEARNING, ...COPIES, ...DESCENT, ...LOSS, ...SPLIT };

export function learnsFromSites({ bound, networks, targets }: BoundTraining): boolean {
  // Without equations, one global set would be a constant.
  const learned = networks.flatMap(learnedBy).map(originalName);
  if (targets.every(({ output }) => learned.includes(output))) return false;
  const isAttribute = ({ name }: { name: string }): boolean => withRowPerSite(bound, [name], true) !== undefined;
  return (
    bound.frame.sites.length > 1 && networks.some(({ bySite, spec }) => bySite || spec.predictors.some(isAttribute))
  );
}

/** Without the entries that only a network read. */
function forEquations<Value>(
  { model }: BoundModel,
  entries?: Record<string, Value>,
): Record<string, Value> | undefined {
  const known = new Set([...model.values.keys(), ...model.inputs.map(({ name }) => name)].map(vectorName));
  const isKnown = ([name]: [string, Value]): boolean => known.has(vectorName(name)) || name.endsWith("*");
  return entries && Object.fromEntries(Object.entries(entries).filter(isKnown));
}

/** The same targets and model, with what the networks learned left free. */
function withoutNetworks(training: BoundTraining): TrainOptions {
  const { options, globals, networks, bound, targets } = training;
  const kept = Object.entries(options).filter(([name]) => !Object.hasOwn(OF_THE_NETWORK, name));
  const free = [...globals.map(({ name }) => name), ...networks.flatMap(learnedBy)].map(originalName);
  const silent = { onWarning: undefined, onProgress: undefined, onEpoch: undefined };
  const hasImported = training.imported.length > 0;
  const named = hasImported ? {} : { map: forEquations(bound, options.map), set: forEquations(bound, options.set) };
  const changes = { ...named, free: [...new Set(free)], fix: undefined, validation: 0, lead: bound.lead };
  const isScaled = targets.some((target) => hasScaledErrors(training, target, options));
  const scaleErrors = isScaled ? (options.scaleErrors ?? "site") : undefined;
  return { ...Object.fromEntries(kept), targets: options.targets, scaleErrors, ...silent, ...changes };
}

function planDescent(problem: BoundTraining): TrainOptions {
  const samples = findSamples(problem, problem.options).training.length;
  const bySites = samples < MANY_SITES ? BY_SITES : BY_MANY_SITES;
  const { steps, learningRate } = problem.takesSites ? bySites : BY_ROWS;
  const usualSize = samples < 32 ? 4 : 8;
  const batchSize = Math.min(samples, problem.takesSites ? usualSize : 256);
  const epochs = Math.max(LEAST_EPOCHS, Math.ceil(steps / Math.ceil(samples / batchSize)));
  return { ...problem.options, schedule: "cosine", learningRate, batchSize, epochs };
}

async function descend(given: ModelSource, training: BoundTraining): Promise<TrainedSource | undefined> {
  const { bound, split, accelerator } = training;
  let options = withoutNetworks(training);
  const source = { ...given, networks: given.networks?.filter((network) => "onnx" in network) };
  for (let descents = 1; ; descents++) {
    const whole = await bindTraining(source, bound.frame, options, accelerator, { allowed: split.training });
    const problem = { ...whole, options: planDescent(whole) };
    const result = await runTraining(problem, {});
    if (result.stop === "not finite")
      bound.warnings.add("The network could not be compared with one global set, whose loss was not finite.");
    if (result.stop !== "epoch limit") return undefined;
    const fitted = sourceAfter(problem, result);
    const wentFar = problem.globals.some(
      ({ activation }, at) => activation !== "sigmoid" && Math.abs(result.values[at] - problem.start[at]) > FAR,
    );
    if (!wentFar || descents === MOST_DESCENTS) return fitted;
    const reached = Object.fromEntries(fitted.fitted.map((name) => [name, fitted.parameters[name]]));
    options = { ...options, set: { ...options.set, ...reached } };
  }
}

/** It sees the rows that the network was trained on. Undefined if it was cancelled or failed, which loses no training. */
export async function fitGlobalSet(given: ModelSource, training: BoundTraining): Promise<TrainedSource | undefined> {
  try {
    return await descend(given, training);
  } catch (error) {
    if (!(error instanceof TilthError)) throw error;
    training.bound.warnings.add(`The network could not be compared with one global set. ${error.message}`);
    return undefined;
  }
}
