// The options that say what a model is compared with, and how the comparison becomes one number.

import type { MetricName, OwnName } from "./names.js";
import { type Given, group } from "./option.js";
import { CONDITION } from "./preparing.js";
import {
  callback,
  choice,
  either,
  FRACTION,
  type LaterTypes,
  list,
  NAMES,
  NUMBER_OR_TEXT,
  named,
  object,
  POSITIVE,
  record,
  SWITCH,
  splitAtCommas,
  TEXT,
  type ValueType,
  whole,
} from "./value-types.js";

export const METRIC = either(
  named<MetricName | OwnName>(),
  object<Exclude<LaterTypes["metric"], string>>("a metric of your own"),
);

/** The command sets each of these for all targets, or with OUTPUT=VALUE for one. */
export const TARGET = group("Targets", {
  /** The model's variable, if the target has another name, as when one output is compared in two ways. */
  output: { type: TEXT, flag: false },
  /** The column of observations. By default it has the target's name. */
  column: { type: TEXT, flag: false },
  /** A metric's name, or an expression of obs, sim and sigma. By default mse, or chi_square with a sigma. */
  metric: { type: METRIC, placeholder: "[output=]name" },
  /** Compare on another scale: log, sqrt or boxcox:POWER, perhaps with an offset as in log+0.01. */
  transform: { type: TEXT, placeholder: "[output=]name" },
  /** The standard deviation of the observations, on the scale that is compared: a column, or one number. */
  sigma: { type: NUMBER_OR_TEXT, placeholder: "[output=]column" },
  /**
   * The errors' likelihood: normal, or any of ar1 (correlated in time), linear (growing with the value) and student
   * (heavy tails). With model, it is the one that the model gives.
   */
  noise: { type: either(TEXT, NAMES), placeholder: "[output=]kinds" },
  /** The target's weight in the cost. */
  weight: { type: POSITIVE, default: 1, placeholder: "output=number" },
  /** Compare values for periods, such as month, day_MSC or year_anomaly. */
  aggregate: { type: TEXT, placeholder: "[output=]name" },
  /** What makes a period's value. With mean and sum, a period that has a gap is left out. */
  aggregateWith: {
    type: choice("way to aggregate", ["nanmean", "nansum", "mean", "sum"]),
    default: "nanmean",
    placeholder: "[output=]name",
  },
  /** False if the column holds aggregated values already, each in a row of its period. */
  aggregateObs: { type: SWITCH, default: true, flag: false },
  /** False to aggregate the model over all steps, and not only over the observed ones. */
  matchGaps: { type: SWITCH, default: true, flag: false },
  /** A column that multiplies the observations, their sigma and the model's values. */
  area: { type: TEXT, placeholder: "[output=]column" },
  /** Whether one metric is taken over all sites, or the mean of each site's own. */
  space: { type: choice("choice for space", ["pooled", "each"]), default: "pooled", placeholder: "[output=]how" },
  /** With fewer values to compare, the target is left out, or the site if each is scored alone. */
  minPoints: { type: whole(0), placeholder: "[output=]count" },
});
export type TargetChoice = Given<typeof TARGET>;

export const NOISE = group("Targets", {
  /** The noise of the targets that name none. */
  noise: { type: TARGET.noise.type, flag: false },
});

/** As text, OUTPUT=COLUMN, or only the outputs if their columns have the same names. */
export function targetsOf<Choice extends object>(): ValueType<Readonly<Record<string, string | Choice>>> {
  const targets = record(either(TEXT, object<Choice>("an object that describes the target")), true);
  const pairUp = (text: string): string =>
    splitAtCommas(text)
      .map((name) => `${name}=${name}`)
      .join();
  return {
    ...targets,
    fromText: (text, before) => targets.fromText?.(text.includes("=") ? text : pairUp(text), before) ?? {},
  };
}

type Comparisons = string | TargetChoice | readonly (string | TargetChoice)[];

const ONE_TARGET_EACH = targetsOf<TargetChoice>();

/** An output may have a list of targets. As text, it is then named several times. */
const COMPARISONS: ValueType<Readonly<Record<string, Comparisons>>> = {
  ...ONE_TARGET_EACH,
  fromText(text, before = {}) {
    const targets = new Map(Object.entries(before));
    for (const part of text.includes("=") ? text.split(/,(?=[^,=]+=)/) : splitAtCommas(text))
      for (const [name, column] of Object.entries(ONE_TARGET_EACH.fromText?.(part) ?? {}))
        targets.set(name, targets.has(name) ? [targets.get(name) ?? [], column].flat() : column);
    return Object.fromEntries(targets);
  },
};

export const ESTIMATED = group("Targets", {
  /** Steps at the start of each site that are run but not scored: how many, or the last such date. */
  warmup: { type: NUMBER_OR_TEXT, placeholder: "steps|date" },
  ...CONDITION,
  /** Parameters to hold at their values. */
  fix: { type: NAMES, placeholder: "parameters" },
  /** The only parameters to estimate. */
  free: { type: NAMES, placeholder: "parameters" },
});
export type EstimatedOptions = Given<typeof ESTIMATED>;

export const TARGETS = group("Targets", {
  /** Each output to match, with its column of observations. Repeat an output for several metrics: Q=obs:nse, Q=obs:kge:sqrt. */
  targets: { type: COMPARISONS, flag: "-t, --target", placeholder: "output=column", isRequired: true },
  /** The metric of the targets that name none. */
  metric: { type: METRIC, flag: false },
  /** The transform of the targets that name none. */
  transform: { type: TEXT, flag: false },
  /** What makes one cost of the targets' own: sum, mean, minimum, maximum, or a percentile from 0 to 100. */
  combine: {
    type: either(NUMBER_OR_TEXT, callback<LaterTypes["combineFunction"]>()),
    default: "sum",
    placeholder: "how",
  },
  ...ESTIMATED,
});
export type TargetOptions = Given<typeof TARGETS>;

/** What a fitted model remembers of its targets. */
export const SCORING = {
  targets: TARGETS.targets,
  metric: TARGETS.metric,
  combine: TARGETS.combine,
  transform: TARGETS.transform,
};

export const DISTRIBUTIONS = record(TEXT);

const COST_PRIOR: ValueType<"defaults" | Readonly<Record<string, string>>> = {
  wanted: '"defaults", or distributions as in k=normal(0, 1)',
  accepts: (value) => value === "defaults" || DISTRIBUTIONS.accepts(value),
  fromText(text, before) {
    if (text === "defaults" && before === undefined) return text;
    // "defaults" stands alone: beside a distribution it is refused, since it is no NAME=VALUE.
    return DISTRIBUTIONS.fromText?.(before === "defaults" ? before : text, before === "defaults" ? {} : before) ?? {};
  },
};

export const PRIOR = group("Targets", {
  prior: {
    type: COST_PRIOR,
    help:
      "Distributions such as k=lognormal(0,1) add minus their log densities to the cost. " +
      '"defaults" adds the mean squared distance from the model\'s own values.',
    placeholder: "param=distribution",
  },
  /** Multiplies the prior's term. */
  priorWeight: { type: POSITIVE, default: 1, placeholder: "number" },
  /** What counts as a unit of each parameter, for a search and for the distance from the defaults. */
  scaling: { type: choice("scaling", ["none", "default", "bounds"]), default: "bounds", placeholder: "name" },
});
export type PriorOptions = Given<typeof PRIOR>;

export const SCORE = group("Scores", {
  /** The column of observations. */
  obs: { type: TEXT, default: "obs", placeholder: "column", isServed: true },
  /** The column of simulated values. */
  sim: { type: TEXT, default: "sim", placeholder: "column", isServed: true },
  sigma: { ...TARGET.sigma, heading: "Scores", placeholder: "column", isServed: true },
  transform: { ...TARGET.transform, heading: "Scores", placeholder: "name", isServed: true },
  /** Score only the rows where this holds, as in "QC == 0 and USTAR > 0.2". */
  where: { type: CONDITION.where.type, placeholder: "expression", isServed: true },
  /** The column of an interval's lower end. The intervals that predict writes are found without it. */
  lower: { type: TEXT, placeholder: "column", isServed: true },
  /** The column of its upper end. */
  upper: { type: TEXT, placeholder: "column", isServed: true },
  /** The columns of an ensemble's members, as in m*, or the one column or axis that numbers them. By default member. */
  members: { type: NAMES, placeholder: "columns", isServed: true },
  /** The share that the interval is meant to hold. By default what names like q05 and q95 say, and 0.9 for members. */
  interval: { type: FRACTION, placeholder: "share", isServed: true },
  /** The metrics to work out. By default all the built-in ones. */
  metrics: { type: list(METRIC), flag: "--metric", placeholder: "names", isServed: true },
});
