// With few sites and many attributes, a network can tell the sites apart without learning anything that holds elsewhere.
// Weight decay leaves the biases free, so it pulls the network towards one global set of parameters.
import { TilthError } from "../../core/errors.js";
import type { TrainOptions } from "./options.js";
import type { TrainingProblem } from "./problem.js";

/** These were chosen on random sets of MOPEX catchments: see docs/many-sites.md. */
const MANY_SITES = 64;
const DECAY_BY_INPUTS_A_SITE = 2;
const STRONGEST_DECAY = 3;
/** A few chosen predictors leave little room for chance, and the decay would only flatten their effects. */
const LEAST_PREDICTORS = 5;

function hasOwnChoice({ optimiser, weightDecay, l2 }: TrainOptions): boolean {
  return (optimiser ?? weightDecay ?? l2) !== undefined;
}

/** The weight decay of a training that names no optimiser. It is undefined for none. */
export function defaultDecay({ bound, networks, split }: TrainingProblem, options: TrainOptions): number | undefined {
  // A network that was trained before would forget the sites that it knows.
  const areNew = networks.length > 0 && networks.length === Object.keys(options.learn ?? {}).length;
  if (hasOwnChoice(options) || !areNew || !networks.every(({ bySite }) => bySite)) return undefined;
  const { length: sites } = bound.frame.sites.filter(({ start, length }) =>
    split.training.subarray(start, start + length).includes(1),
  );
  const predictors = Math.max(...networks.map(({ spec }) => spec.predictors.length));
  if (sites >= MANY_SITES || predictors < LEAST_PREDICTORS) return undefined;
  return Math.min((DECAY_BY_INPUTS_A_SITE * predictors) / sites, STRONGEST_DECAY);
}

export function withDefaultDecay(options: TrainOptions, weightDecay?: number): TrainOptions {
  if (weightDecay === undefined) return options;
  if (!hasOwnChoice(options)) return { ...options, optimiser: "adamw", weightDecay };
  throw new TilthError(
    "option",
    "The checkpoint comes from a training with the default weight decay for few sites. " +
      "Leave out `optimiser`, `weightDecay` and `l2`, or start with a new checkpoint.",
  );
}
