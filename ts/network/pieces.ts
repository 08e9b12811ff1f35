// Runs a network forwards on more rows than its runner has room for.
import { withAsyncScope } from "../core/memory.js";
import { sequence } from "../data/layout.js";
import type { NetworkRunner } from "./runner.js";

interface Range {
  start: number;
  length: number;
}

/** An array, or a block in the core. */
interface Series {
  set(values: Float64Array, start: number): unknown;
}

/** Fills a series for each output with its values in the rows of the ranges, end to end. */
export function runInPieces(
  runner: NetworkRunner,
  ranges: readonly Range[],
  series: readonly Series[],
  pause?: () => unknown,
): Promise<void> {
  return withAsyncScope(async (scope) => {
    const rows = scope.ints(runner.mostRows);
    let done = 0;
    let count = 0;
    const runPiece = async (): Promise<void> => {
      await runner.forward({ rows, count });
      for (const [index, values] of runner.values.entries()) series[index].set(values.view.subarray(0, count), done);
      done += count;
      count = 0;
      await pause?.();
    };
    for (const { start, length } of ranges) {
      for (let taken = 0; taken < length; ) {
        const added = Math.min(length - taken, rows.length - count);
        rows.set(sequence(added, start + taken), count);
        taken += added;
        count += added;
        if (count === rows.length) await runPiece();
      }
    }
    if (count > 0) await runPiece();
  });
}
