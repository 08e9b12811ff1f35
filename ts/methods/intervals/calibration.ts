// What a trained model keeps in order to give intervals. It is plain data, which can be stored or sent to a worker.
import type { ErrorScale } from "./error-scale.js";

export interface IntervalCalibration {
  /** Whole sites were held out, or else rows of the sites that it was trained on. */
  heldOut: "sites" | "rows";
  /** The sites of the held-out rows, and how many of those rows were used. */
  sites: string[];
  rows: number;
  isNeverNegative: boolean;
  scale: ErrorScale;
  /** For each level, from 0 upwards, the ends of its interval in units of the reach. Negative ends lie below. */
  levels: number[];
  lower: number[];
  upper: number[];
}

/** "q05" for 0.05, and "q025" for 0.025. */
export function levelName(level: number): string {
  const decimals = level.toFixed(6).slice(2);
  return `q${decimals.replace(/(?<=..)0+$/, "")}`;
}
