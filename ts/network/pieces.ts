// Runs a network forwards on more rows than its runner has room for.
import { Segment, Tile } from "../../assembly/abi.js";
import { type Scope, withAsyncScope } from "../core/memory.js";
import { sequence } from "../data/layout.js";
import { type NetworkRunner, roundUpToTile } from "./runner.js";

interface Rows {
  start: number;
  length: number;
}

/** An array, or a block in the core. */
interface Destination {
  set(values: Float64Array, start: number): unknown;
}

/** The most records that a network carries its state along at once, and their steps in a piece. */
export const PASSES = { records: 32, steps: 33 };

async function* runRows(
  scope: Scope,
  runner: NetworkRunner,
  ranges: readonly Rows[],
  series: readonly Destination[],
): AsyncGenerator<undefined> {
  const rows = scope.ints(runner.mostRows);
  let done = 0;
  let count = 0;
  const runPiece = async (): Promise<undefined> => {
    await runner.forward({ rows, count });
    for (const [index, values] of runner.values.entries()) series[index].set(values.view.subarray(0, count), done);
    done += count;
    count = 0;
  };
  for (const { start, length } of ranges) {
    for (let taken = 0; taken < length; ) {
      const added = Math.min(length - taken, rows.length - count);
      rows.set(sequence(added, start + taken), count);
      taken += added;
      count += added;
      if (count === rows.length) yield await runPiece();
    }
  }
  if (count > 0) yield await runPiece();
}

/** One pass along each range, several side by side. The runner must have room for two steps of one tile. */
async function* runPasses(
  scope: Scope,
  runner: NetworkRunner,
  ranges: readonly Rows[],
  series: readonly Destination[],
): AsyncGenerator<undefined> {
  const room = Math.floor(runner.mostRows / (2 * Tile.Samples)) * Tile.Samples;
  const width = Math.min(PASSES.records, room, ranges.length);
  const steps = Math.min(PASSES.steps, Math.floor(runner.mostRows / roundUpToTile(width)));
  const block = scope.ints(width * Segment.Words);
  const offsets = [0];
  for (const [at, { length }] of ranges.entries()) offsets.push(offsets[at] + length);
  for (let first = 0; first < ranges.length; first += width) {
    const group = ranges.slice(first, first + width);
    const longest = Math.max(...group.map(({ length }) => length));
    for (let done = 0; done < longest; ) {
      const goesOn = done > 0;
      const added = goesOn ? steps - 1 : steps;
      const lengths = group.map(({ length }) => Math.max(0, Math.min(added, length - done)));
      for (const [lane, { start }] of group.entries()) {
        block.view[lane * Segment.Words + Segment.Row] = start + done;
        block.view[lane * Segment.Words + Segment.Length] = lengths[lane];
      }
      const count = lengths.reduce((sum, length) => sum + length);
      await runner.forward({ count, segments: { block, count: group.length }, steps, goesOn });
      for (const [index, { view }] of runner.values.entries()) {
        let taken = 0;
        for (const [lane, length] of lengths.entries()) {
          if (length > 0) series[index].set(view.subarray(taken, taken + length), offsets[first + lane] + done);
          taken += length;
        }
      }
      done += added;
      yield;
    }
  }
}

/** Fills a series for each output with its values in the rows of the ranges, end to end. */
export function runInPieces(
  runner: NetworkRunner,
  ranges: readonly Rows[],
  series: readonly Destination[],
  pause?: () => unknown,
): Promise<void> {
  const run = runner.carriesState ? runPasses : runRows;
  return withAsyncScope(async (scope) => {
    for await (const _ of run(scope, runner, ranges, series)) await pause?.();
  });
}
