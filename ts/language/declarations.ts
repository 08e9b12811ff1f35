// What a model declares: its inputs, parameters and other variables.
import type { Notes } from "./syntax.js";

/** One number of a model. The entries of a vector `k` are named `k[1]`, `k[2]` and so on. */
export interface Variable {
  name: string;
  unit?: string;
  description?: string;
  /** A hidden state holds a window of earlier rows, as for `lag`, or a total since the first row. */
  memory?: "window" | "total";
}

export interface Input extends Variable {
  /** Whether it was declared with `site`, and so has one value for the whole of a site. */
  perSite: boolean;
  classes?: string[];
  /** The value that is used, with a warning, if the data lack this input. */
  default?: number;
  /** Whether its vector has the length `forcing.depths`. Given any other number of entries, each takes their mean. */
  isProfile?: boolean;
}

export interface Parameter extends Variable {
  value: number;
  lower: number;
  upper: number;
  /** The period that a rate refers to. */
  timescale?: string;
  /** Whether it is held at its value unless it is named as free. */
  fixed?: boolean;
}

/** The length in days of each timescale that may follow "per". */
export const DAYS_IN = new Map([
  ["second", 1 / 86400],
  ["minute", 1 / 1440],
  ["halfhour", 1 / 48],
  ["hour", 1 / 24],
  ["day", 1],
  ["week", 7],
  ["month", 30],
  ["year", 365],
  ["decade", 3650],
]);

export function makeVariable(name: string, { unit, description }: Notes): Variable {
  return { name, ...(unit && { unit }), ...(description && { description }) };
}
