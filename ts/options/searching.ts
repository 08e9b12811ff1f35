// The options of optimisers and of sensitivity analysis.
import { REDUCTIONS } from "./model.js";
import type { OptimiserName, OwnName, SensitivityMethodName } from "./names.js";
import { type Given, group } from "./option.js";
import {
  callback,
  choice,
  type LaterTypes,
  named,
  numberThat,
  object,
  POSITIVE,
  SWITCH,
  TEXT,
  whole,
} from "./value-types.js";

export const SEARCH = group("Search", {
  /** One of the optimisers that tilth list shows. auto chooses one to suit the problem. */
  method: { type: named<OptimiserName | OwnName>(), default: "auto", placeholder: "name" },
  /** The most steps of each local search, or the most generations. */
  maxIterations: { type: whole(1), placeholder: "count", affects: "limit" },
  /** The most parameter sets to try in all. */
  maxEvaluations: { type: whole(1), placeholder: "count", affects: "limit" },
  /** How many local searches, or runs of CMA-ES, there are. The best wins. */
  starts: { type: whole(1, 10_000), placeholder: "count" },
  /** The parameter sets in a generation. */
  population: { type: whole(1, 100_000), placeholder: "count" },
  /** A relative change of the cost that counts as none. By default, gradient methods go on to the last digit. */
  tolerance: { type: POSITIVE, placeholder: "share" },
  /** The search ends once the parameters move less than this, in the units of the scaling. */
  parameterTolerance: { type: POSITIVE, placeholder: "share" },
});
export type SearchOptions = Given<typeof SEARCH>;

export const PROFILE = group("Results", {
  /** Also give each parameter's profile-likelihood interval. This takes several more fits for each. */
  profile: { type: SWITCH, affects: "nothing" },
  /** The confidence level of the profile intervals. */
  interval: {
    type: numberThat("a share such as 0.9", (share) => share > 0 && share < 1),
    default: 0.9,
    placeholder: "share",
    affects: "nothing",
  },
});

const VECTOR = object<ArrayLike<number>>("a list of numbers");

export const PLAIN_FUNCTION = group("The function", {
  /** Where the search starts. */
  start: { type: VECTOR, isRequired: true },
  /** The least value of each variable. By default there is none. */
  lower: { type: VECTOR },
  /** The greatest value of each variable. By default there is none. */
  upper: { type: VECTOR },
  /** The function's gradient. By default it is found by central differences. */
  gradient: { type: callback<LaterTypes["gradientFunction"]>() },
});

export const RESPONSE = group("Analysis", {
  /** The variable to analyse. With targets in its place it is the cost, and with neither the model's one output. */
  output: { type: TEXT, placeholder: "name" },
  /** What makes one number of that variable: its mean or sum over all rows, or the mean of each site's last value. */
  reduce: { type: choice("reduction", REDUCTIONS), default: "mean", placeholder: "how" },
});

export const ANALYSIS = group("Analysis", {
  /** One of the methods that tilth list sensitivity shows. */
  method: { type: named<SensitivityMethodName | OwnName>(), default: "sobol", placeholder: "name" },
  /** Sobol's base samples (1,024 by default), Morris's trajectories (32), or the points for dgsm (256). */
  samples: { type: whole(2), placeholder: "count", affects: "limit" },
  /** For sobol: also work out the indices of pairs. */
  secondOrder: { type: SWITCH },
  /** For morris: the even number of levels of each parameter. */
  levels: { type: whole(2), default: 4, placeholder: "count" },
  /** For morris: how many trajectories to draw, of which the most spread out are taken. */
  candidates: { type: whole(2), placeholder: "count" },
});
export type AnalysisOptions = Given<typeof ANALYSIS>;
