// A sample is what a batch is made of: a row, a window's last rows, or a whole site if the model has states.
import { mapValues } from "../../core/records.js";
import { isPlain } from "../../cost/targets.js";
import { COLUMNS_AT_ONCE } from "../../network/apply.js";
import { isRecurrent } from "../../network/spec.js";
import { checkValue, refuseGiven } from "../../options/check.js";
import { withDefaults } from "../../options/option.js";
import { LEARNING } from "../../options/training.js";
import { whole } from "../../options/value-types.js";
import type { TrainOptions } from "./options.js";
import type { TrainingProblem } from "./problem.js";
import type { BySet } from "./split.js";

/** The most that a batch can hold. */
export interface BatchCapacity {
  samples: number;
  rows: number;
  /** The longest sample. */
  steps: number;
  /** The rows of a batch that is trained on, or 0 if it only runs forwards. */
  trainedRows: number;
}

/** There may be a sample for each of millions of rows, so they are arrays and not objects. */
export interface Samples {
  length: number;
  /** The rows of all of them together. */
  rows: number;
  /** The first row of each, and how many it has. Without `lengths`, each has one. */
  starts: Int32Array;
  lengths?: Int32Array;
}

function samplesOf(starts: Int32Array, lengths?: Int32Array): Samples {
  const rows = lengths?.reduce((sum, length) => sum + length, 0) ?? starts.length;
  return { length: starts.length, rows, starts, lengths };
}

/** A site runs to its last flagged row, or to its end if a target aggregates rows. */
function siteSamples({ bound, targets }: TrainingProblem, flags: Uint8Array): Samples {
  const ranges = bound.frame.sites.flatMap(({ start, length }) => {
    const needed = flags.subarray(start, start + length).lastIndexOf(1) + 1;
    return needed > 0 ? [{ start, length: targets.every(isPlain) ? needed : length }] : [];
  });
  return samplesOf(
    Int32Array.from(ranges, ({ start }) => start),
    Int32Array.from(ranges, ({ length }) => length),
  );
}

function rowSamples({ bound, networks }: TrainingProblem, flags: Uint8Array, options: TrainOptions): Samples {
  const { outputWindow, windowShift } = withDefaults(LEARNING, options);
  const most = outputWindow > 1 ? flags.length : flags.reduce((sum, flag) => sum + flag, 0);
  const starts = new Int32Array(most);
  const lengths = outputWindow > 1 ? new Int32Array(most) : undefined;
  let count = 0;
  for (const { start, length } of bound.frame.sites) {
    const last = start + flags.subarray(start, start + length).lastIndexOf(1);
    for (let end = last; end >= start; end -= windowShift) {
      let first = Math.max(start, end - outputWindow + 1);
      // Rows before a gap in the predictors are outside the window.
      if (first < end) for (const { features } of networks) first = Math.max(first, features.earliest[end]);
      while (first <= end && !flags[first]) first++;
      if (first > end) continue;
      if (lengths) lengths[count] = end - first + 1;
      starts[count++] = first;
    }
  }
  return samplesOf(starts.subarray(0, count), lengths?.subarray(0, count));
}

export function findSamples(problem: TrainingProblem, options: TrainOptions): BySet<Samples> {
  const { takesSites, networks, split } = problem;
  const windows = networks.filter(({ spec }) => isRecurrent(spec.layers)).map(({ spec }) => spec.window);
  if (windows.length === 0 || takesSites)
    refuseGiven(options, ["outputWindow", "windowShift"], "applies to a recurrent network in a model without states.");
  if (options.outputWindow) checkValue("outputWindow", options.outputWindow, whole(1, Math.min(...windows)));
  const samplesIn = (flags: Uint8Array): Samples =>
    takesSites ? siteSamples(problem, flags) : rowSamples(problem, flags, options);
  return mapValues(split, samplesIn) as BySet<Samples>;
}

/** Rows are assessed in larger batches than they are trained in, since that is quicker. */
export function batchCapacity(problem: TrainingProblem, sets: Samples[], batchSize: number): BatchCapacity {
  const longestFirst = sets
    .flatMap(({ lengths = [] }) => [...lengths].filter((length) => length > 1))
    .sort((a, b) => b - a);
  const rowsOf = (count: number): number => longestFirst.slice(0, count).reduce((sum, each) => sum + each - 1, count);
  const window = Math.max(1, ...problem.networks.map(({ spec }) => spec.window));
  const assessed = problem.takesSites ? batchSize : Math.max(batchSize, Math.floor(COLUMNS_AT_ONCE / window));
  const samples = Math.min(assessed, Math.max(...sets.map(({ length }) => length)));
  return { samples, rows: rowsOf(samples), steps: rowsOf(1), trainedRows: rowsOf(batchSize) };
}
