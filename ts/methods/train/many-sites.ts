// Defaults for learning parameters from the attributes of many sites, on stretches. There the limit is the number of
// sites and not of rows, so a network with dropout, trained briefly to its end, beats one that is stopped early.

import { own } from "../../core/records.js";
import type { Frame } from "../../data/frame.js";
import type { Model } from "../../language/model.js";
import { namedTargets } from "../../options/target-names.js";
import type { TrainOptions } from "./options.js";

const MANY_SITES = 64;
/** So many sites are enough to report on and to calibrate intervals with. Any more are better used for training. */
const HELD_OUT = { sites: 20, leastShare: 0.1, mostShare: 0.2 };

const NETWORK_DEFAULTS = { hidden: [64, 64], activation: "swish" } as const;
/** Among so many predictors, others can stand in for one that is dropped. Among a few, its effect would be blurred. */
const MANY_PREDICTORS = 12;
const DESCENT_DEFAULTS = {
  schedule: "cosine",
  keep: "final",
  batchSize: 32,
  learningRate: 0.02,
  betas: [0.9, 0.99],
} as const;

/** How long the training is at least, if its schedule spans all the epochs. */
export const BRIEF = { epochs: 5, steps: 600 };

export function hasManySites({ sites }: Frame): boolean {
  return sites.length >= MANY_SITES;
}

function predictorLists({ learn = {} }: TrainOptions): (readonly string[])[] {
  return Object.values(learn).map((given) => ("predictors" in given ? given.predictors : given));
}

function learnsFromAttributes(model: Model, frame: Frame, options: TrainOptions): boolean {
  const names = predictorLists(options).flat();
  const columns = names.flatMap((name) => frame.data.find(own(options.map, name) ?? name) ?? []);
  const isComputed = (name: string): boolean =>
    model.values.has(name) && model.inputsNamed(name).length === 0 && own(options.map, name) === undefined;
  const areColumns = names.length > 0 && columns.length === names.length && !names.some(isComputed);
  return model.states.length > 0 && areColumns && frame.perSite(columns) !== undefined;
}

/** A registered kind of network lists its own layers, and L-BFGS cannot work with dropout. */
function networkDefaults(options: TrainOptions): Partial<TrainOptions> {
  if (options.optimiser?.toLowerCase() === "lbfgs") return {};
  const networks = [options, ...Object.values(options.learn ?? {})];
  if (networks.some((each) => "networkKind" in each && each.networkKind !== "plain")) return {};
  const fewest = Math.min(...predictorLists(options).map(({ length }) => length));
  return { ...NETWORK_DEFAULTS, ...(fewest < MANY_PREDICTORS ? { dropout: 0.1 } : { inputDropout: 0.15 }) };
}

/** Whoever chooses another optimiser or schedule, a patience or a metric to watch gets the usual early stopping. */
function descentDefaults({
  optimiser = "adam",
  schedule = "cosine",
  patience,
  watch,
}: TrainOptions): Partial<TrainOptions> {
  const isChosen = !/^adamw?$/i.test(optimiser) || schedule !== "cosine" || patience || watch;
  return isChosen ? {} : DESCENT_DEFAULTS;
}

function lossDefaults({ targets, metric }: TrainOptions): Partial<TrainOptions> {
  const arePlain = Object.values(namedTargets(targets)).every((target) =>
    [target.metric, target.sigma, target.aggregate, target.area, target.space].every((each) => each === undefined),
  );
  return arePlain && !metric ? { scaleErrors: "robust" } : {};
}

function splitDefaults({ sites }: Frame, { split, splitBy, siteSets }: TrainOptions): Partial<TrainOptions> {
  if (split || splitBy || siteSets) return {};
  return { validation: Math.min(Math.max(HELD_OUT.sites / sites.length, HELD_OUT.leastShare), HELD_OUT.mostShare) };
}

/** Any other training keeps its options as they are. */
export function withManySiteDefaults(model: Model, frame: Frame, options: TrainOptions): TrainOptions {
  if (options.window === undefined || !hasManySites(frame) || !learnsFromAttributes(model, frame, options))
    return options;
  return {
    ...networkDefaults(options),
    ...descentDefaults(options),
    ...lossDefaults(options),
    ...splitDefaults(frame, options),
    ...options,
  };
}
