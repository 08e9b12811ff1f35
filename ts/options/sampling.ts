// The options of sampling a posterior, and of approximating it.
import { DISTRIBUTIONS, ESTIMATED, NOISE, TARGETS, type TargetChoice, targetsOf } from "./costs.js";
import { type Given, group } from "./option.js";
import { DESCENT, LEARNING, LOSS, NETWORK } from "./training.js";
import {
  choice,
  DATA,
  list,
  NAMES,
  NUMBER,
  numberThat,
  record,
  SWITCH,
  splitAtCommas,
  type ValueType,
  whole,
} from "./value-types.js";

const EFFECTS = ["fixed", "ranadd", "ranmul", "indiv"] as const;
export const OUTPUT_SCALINGS = ["normal", "range", "magnitude"] as const;

export type Effect = (typeof EFFECTS)[number];
export type OutputScaling = (typeof OUTPUT_SCALINGS)[number];

export const POPULATION = group("What is sampled", {
  /** Priors in place of the model's own, as in k=lognormal(0,1). */
  prior: { type: DISTRIBUTIONS, placeholder: "param=distribution" },
  /** How parameters differ between sites: fixed, ranadd, ranmul or indiv. A state stands for its start value. */
  effects: { type: record(choice("effect", EFFECTS), true), flag: "--effect", placeholder: "param=kind" },
});

export const SAMPLED = group("What is sampled", {
  /** Outputs that are observed with noise, whose sigma is estimated unless it is given. */
  targets: {
    type: targetsOf<Pick<TargetChoice, "column" | "sigma" | "noise" | "transform">>(),
    flag: "-t, --target",
    placeholder: "output=column",
  },
  ...NOISE,
  transform: TARGETS.transform,
  ...POPULATION,
  ...ESTIMATED,
  /** Leave the observations out. */
  priorOnly: { type: SWITCH },
  /** By default vi if something is learned, ensemble if a parameter acts as a switch, and otherwise nuts. */
  method: { type: choice("method", ["nuts", "ensemble", "vi", "map"]), placeholder: "name" },
});
export type SampledOptions = Given<typeof SAMPLED>;

export const DRAWS = group("What is sampled", {
  /** The draws of each chain: by default 4,000 in all, and more until the chains converge. vi keeps 1,000. */
  draws: { type: whole(2), placeholder: "count", affects: "limit" },
});

export const CHAINS = group("Chains", {
  /** How many chains run: 8 by default. For ensemble these are its walkers, 64 or four for each unknown. */
  chains: { type: whole(1, 1024), placeholder: "count" },
  /** The iterations of each chain that adapt the sampler, and are then dropped. */
  tune: { type: whole(0), default: 500, placeholder: "count" },
  /** Go on until the chains have converged, or have this many draws each. */
  maxDraws: { type: whole(1), placeholder: "count", affects: "limit" },
  /** The point where every chain starts, in place of a search for the modes. Other parameters start at their values. */
  start: { type: record(NUMBER, true), placeholder: "param=value" },
  /** A table with a column for some of the parameters, and a row for each chain to start from. */
  starts: { type: DATA, placeholder: "file" },
});

export const NUTS = group("Chains", {
  /** For nuts: a higher share takes smaller steps. It is 0.8 by default, and 0.9 with effects. */
  targetAccept: { type: numberThat("above 0 and below 1", (share) => share > 0 && share < 1), placeholder: "share" },
  /** For nuts: a trajectory has at most 2 to this power steps. */
  maxDepth: { type: whole(1, 20), default: 10, placeholder: "count" },
  /** For nuts: the mass matrix, which by default is dense for up to 100 unknowns. */
  mass: { type: choice("mass matrix", ["dense", "diagonal"]), placeholder: "kind" },
});

export const SITE_NETWORK = group("Variational", {
  /** The hidden layers, such as 20,20. By default there are two, of four units for each predictor and 16 to 64. */
  hidden: { type: NETWORK.hidden.type, placeholder: "layers" },
  activation: NETWORK.activation,
  dropout: NETWORK.dropout,
  categorical: LEARNING.categorical,
  l2: LOSS.l2,
  /** How the network's outputs become parameters. */
  outputScaling: { type: choice("output scaling", OUTPUT_SCALINGS), default: "normal", placeholder: "name" },
});

/** The methods vi and map share these. */
export const MODE_FITTING = group("Variational", {
  /** Parameters, joined by commas, and the attributes of the sites from which a network predicts them. */
  learn: { ...LEARNING.learn, type: record(NAMES) },
  ...SITE_NETWORK,
  /** The passes over the sites. By default as many as make 6,000 steps, or 2,000 if all parameters are global. */
  epochs: { type: whole(1), placeholder: "count" },
  /** The sites in a step: 32 by default, or all if each has trained numbers of its own. */
  batchSize: { type: whole(1), placeholder: "sites" },
  /** The size of the first steps. It falls to 0. */
  learningRate: { ...DESCENT.learningRate, default: 0.02 },
  /** Leave the priors out of the loss. */
  omitPriors: { type: SWITCH },
});

const NAMES_OR_NONE: ValueType<readonly string[]> = {
  ...NAMES,
  fromText: (text) => (text === "none" ? [] : splitAtCommas(text)),
};

const BLOCKS: ValueType<readonly (readonly string[])[]> = {
  ...list(NAMES),
  fromText: (text) => (text === "none" ? [] : text.split("/").map(splitAtCommas)),
};

export const VARIATIONAL = group("Variational", {
  /** The draws for each site in a step: 3 by default, and more if there are few sites. */
  samples: { type: whole(1), placeholder: "count" },
  /** The groups of parameters that are correlated, or none. By default the globals are one, and a site's another. */
  blocks: { type: BLOCKS, placeholder: "a,b/c,d" },
  /**
   * Whether a site's variance follows from its mean (the default with a network on over 64 sites), is the site's own,
   * or is scaled by the network.
   */
  variance: { type: choice("form of the variance", ["mean", "site", "scaled"]), placeholder: "form" },
  /** The groups of a site's parameters whose variances the network scales together, or none. By default they are one. */
  varianceGroups: { type: BLOCKS, placeholder: "a,b/c,d" },
  /**
   * The globals that the sites' parameters may be correlated with, or none. By default all, if there are at most 8.
   */
  given: { type: NAMES_OR_NONE, placeholder: "parameters" },
  /** The folds of sites on which the network's own error is measured, for new sites. With 0 it is left out. */
  folds: {
    type: numberThat("0, or a whole number from 2 to 20", (count) => count !== 1 && whole(0, 20).accepts(count)),
    default: 3,
    placeholder: "count",
    affects: "nothing",
  },
});
