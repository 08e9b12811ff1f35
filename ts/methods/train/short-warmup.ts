// Training on stretches assumes that the states forget their start within the warm-up. This measures whether they do.
import type { Doubles } from "../../core/memory.js";
import { sequence } from "../../data/layout.js";
import { findRun } from "../../data/runs.js";
import type { Loss } from "./loss.js";
import type { Stretches } from "./stretches.js";

/** As a share of an output's standard deviation. */
const NOTICEABLE = 0.2;

/** The results of some whole records. */
interface WholeRun {
  /** The rows of the data, rising. */
  rows: Int32Array;
  results: Map<string, Float64Array>;
}

async function runFirstRecords({ assessor, sets }: Loss): Promise<WholeRun> {
  const { samples } = sets.training;
  const count = await assessor.forward(samples, sequence(Math.min(samples.length, assessor.capacity.samples)));
  const rows = assessor.rows.view.slice(0, count);
  return { rows, results: new Map([...assessor.results].map(([name, block]) => [name, block.copy()])) };
}

/** The root mean square of the differences, as a share of the standard deviation of `whole`. */
function relativeDifference(pairs: readonly [stretch: number, whole: number][]): number {
  const mean = pairs.reduce((sum, [, whole]) => sum + whole, 0) / pairs.length;
  const spread = pairs.reduce((sum, [, whole]) => sum + (whole - mean) ** 2, 0);
  return Math.sqrt(pairs.reduce((sum, [stretch, whole]) => sum + (stretch - whole) ** 2, 0) / spread);
}

/** Runs one batch of stretches and their whole records with these values, and warns if they disagree. */
export async function warnOfShortWarmup(loss: Loss, stretches: Stretches, values: Float64Array): Promise<void> {
  const { pipeline } = loss;
  const { bound, targets, stretchSize } = pipeline.problem;
  pipeline.values.set(values);
  pipeline.refresh();
  const whole = await runFirstRecords(loss);
  stretches.draw(0);
  const { starts, lengths, warmups } = stretches;
  const covered = sequence(stretches.length).filter((stretch) => starts[stretch] <= whole.rows[whole.rows.length - 1]);
  const count = Math.min(covered.length, pipeline.capacity.samples);
  const order = sequence(count).map((at) => covered[Math.floor(((at + 0.5) * covered.length) / count)]);
  await pipeline.forward(stretches, order);
  for (const { output, obs } of targets) {
    const ofStretches = (pipeline.results.get(output) as Doubles).view;
    const ofRecords = whole.results.get(output) as Float64Array;
    const pairs: [number, number][] = [];
    let offset = 0;
    for (const stretch of order) {
      for (let step = warmups[stretch]; step < lengths[stretch]; step++) {
        const row = starts[stretch] + step;
        if (!Number.isNaN(obs[row])) pairs.push([ofStretches[offset + step], ofRecords[findRun(whole.rows, row)]]);
      }
      offset += lengths[stretch];
    }
    const share = relativeDifference(pairs);
    if (!(share > NOTICEABLE)) continue;
    bound.warnings.add(
      `A warm-up of ${stretchSize?.warmup} rows is too short: on stretches, ${output} differs from its values in whole ` +
        `records by ${Math.round(100 * share)}% of its standard deviation, so the training may be biased. ` +
        "Lengthen `warmup`, or leave out `window`.",
    );
  }
}
