// The options of runs and predictions.
import { TABLE, TIME } from "./data.js";
import { INPUTS, REDUCTIONS, type Reduction } from "./model.js";
import { type Given, group } from "./option.js";
import { choice, DATA, NAMES, numberThat, SWITCH, TEXT, type ValueType, whole } from "./value-types.js";

export interface PeriodReduction {
  period: "year" | "month" | "day";
  how: Reduction | "count";
}

const PERIOD_WORDS = { year: /^(year(s|ly)?|annual(ly)?)$/, month: /^month(s|ly)?$/, day: /^(days?|daily)$/ };
const PERIODS = ["year", "month", "day"] as const;

/** Reads "year", "monthly", "year:mean", "mean:year" and the like. Undefined if `reduce` names no period. */
export function readPeriodReduction(reduce = ""): PeriodReduction | undefined {
  const words = reduce.toLowerCase().split(/[-:,_ ]/);
  const period = PERIODS.find((each) => words.some((word) => PERIOD_WORDS[each].test(word)));
  if (!period || words.length > 2) return undefined;
  const word = words.length === 1 ? "sum" : words.find((each) => !PERIOD_WORDS[period].test(each));
  const how = ([...REDUCTIONS, "count"] as const).find((each) => each === word);
  return how && { period, how };
}

type ReduceText = Reduction | PeriodReduction["period"] | `${PeriodReduction["period"]}:${PeriodReduction["how"]}`;

const REDUCE: ValueType<ReduceText> = {
  ...choice("reduction", [...REDUCTIONS, ...PERIODS, "year:mean", "year:last", "year:count"]),
  wanted: "last, mean or sum; or year, month or day, alone or as in year:mean, year:last and year:count",
  accepts: (value) =>
    typeof value === "string" && (REDUCTIONS.includes(value as Reduction) || readPeriodReduction(value) !== undefined),
  schema: TEXT.schema,
};

export const RESULTS = group("Results", {
  /** Any variables of the model, or a group as in fluxes.*. By default its outputs and learned parameters. */
  outputs: { type: NAMES, flag: "--output", placeholder: "names", isServed: true },
  /** A table with a parameter set in each row. */
  ensemble: { type: DATA, placeholder: "file" },
  /** Give one value for each site and member in place of a series, or the total of each year, month or day. */
  reduce: { type: REDUCE, placeholder: "how", isServed: true },
  /** Columns of the data to copy into the result. */
  keep: { type: NAMES, placeholder: "columns", isServed: true },
  /** Run through all the rows, but give results only from this time on. */
  reportFrom: { type: TIME, placeholder: "time", isServed: true },
  /** Add the column outside, which is 1 where a network's predictor is far from all that it was trained on. */
  flagOutside: { type: SWITCH, isServed: true },
  /** For a model that was trained with several seeds: add NAME_sd, their standard deviation, for each result. */
  spread: { type: SWITCH, isServed: true },
  /** What a failed check of the model does. */
  checks: { type: choice("choice for checks", ["error", "warn", "skip"]), default: "error", placeholder: "what" },
});
export type ResultOptions = Given<typeof RESULTS>;

export const COLD = group("States", {
  /** The model's start values are meant: start from them at the first row that is asked for, without a warning. */
  cold: { type: SWITCH, isServed: true, affects: "nothing" },
});

export const PERIOD = group("Data", {
  /** The first time to use, such as 2005 or 2005-06-30. A fitted model with states runs through the rows before it. */
  from: { type: TIME, placeholder: "time", isServed: true },
  to: { ...TABLE.to, isServed: true },
});

export const INTERVALS = group("Results", {
  /**
   * The share that the intervals hold. A trained model has them only if this is given. With 0, a posterior is run once,
   * at its centre.
   */
  interval: {
    type: numberThat("a share such as 0.9, or 0 for none", (share) => share >= 0 && share < 1),
    default: 0.9,
    placeholder: "share",
    isServed: true,
  },
  /** How many of the posterior's draws are run. */
  draws: { type: whole(1), default: 200, placeholder: "count", isServed: true },
  /** Give every draw along the axis member, in place of the quantiles. */
  members: { type: SWITCH },
  /**
   * The observations that correlated noise goes on from: each site's last, for the rows after it; each row's previous
   * one, for forecasts one step ahead; or none.
   */
  conditionOn: {
    type: choice("choice of observations", ["last", "previous", "none"]),
    default: "last",
    placeholder: "which",
    isServed: true,
  },
});
export type IntervalOptions = Given<typeof INTERVALS>;

export const STEPPING = group("Data", {
  /** Rows that a stepper goes through, and takes its sites and times from. Without them, each update brings its row. */
  data: { type: DATA, flag: false },
  /** Without data: the names of the sites. By default there is one. */
  sites: { type: NAMES, flag: false },
  /** Without data: the date of the first row, or its t. */
  start: { type: TIME, default: 0, flag: false },
});

export const EMPTY_ROWS = group("Data", {
  /** How many steps to run in place of data, for a model without inputs. */
  steps: { type: whole(1, 1e8), placeholder: "count" },
  set: INPUTS.set,
});
