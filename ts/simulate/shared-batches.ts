// Shares a simulation's batches between this thread and others.
import { Scope } from "../core/memory.js";
import { askFirstFree, HELD_BY_A_THREAD } from "../runtime/beside-threads.js";
import { pacer, runPaced, untilAborted } from "../runtime/pace.js";
import { Warnings } from "../runtime/warnings.js";
import { inOrder, type Workers } from "../runtime/workers.js";
import { type BatchResults, type LaneBatch, loadEngineMaker, pausingBatchRunner } from "./batch.js";
import type { SimulationPlan } from "./plan.js";

/** Each request also names the largest batch that there will be. */
export type BatchWorkers = Workers<[batch: LaneBatch, largest: LaneBatch], BatchResults>;

interface Sharing {
  threads: number;
  /** About how long all the batches would take on one thread. */
  milliseconds: number;
  signal?: AbortSignal;
}

/** With shorter batches, or larger results, this thread has enough to do in keeping the others busy. */
const LEAST_MILLISECONDS = 50;
const MOST_BYTES = 32e6;

/** The results of the batches, in their order. */
export async function* shareBatches(
  plan: SimulationPlan,
  batches: readonly LaneBatch[],
  workers: BatchWorkers,
  { threads, milliseconds, signal }: Sharing,
): AsyncGenerator<[LaneBatch, BatchResults]> {
  const [largest] = batches;
  const total = batches.length;
  const elsewhere = (batch: LaneBatch): Promise<BatchResults> => workers.ask([batch, largest]);
  const bytes = 8 * plan.ensemble.size * plan.cells * plan.outputs.size;
  if (milliseconds / total < LEAST_MILLISECONDS || bytes / total > MOST_BYTES)
    return yield* untilAborted(inOrder(batches, 2 * threads, elsewhere), signal);

  await workers.startOthers(HELD_BY_A_THREAD);
  // A batch's warnings come with its results, as from any thread, so that their order is always the same.
  const own = { ...plan, bound: { ...plan.bound, warnings: new Warnings() } };
  const scope = new Scope();
  const ended = new AbortController();
  const pause = pacer(ended.signal);
  let running: Promise<BatchResults> | undefined;
  try {
    const runBatch = pausingBatchRunner(scope, own, largest, await loadEngineMaker(plan));
    const here = (batch: LaneBatch): Promise<BatchResults> => {
      running = pause().then(() => runPaced(runBatch(batch), pause));
      return running;
    };
    const ask = askFirstFree(here, elsewhere, { threads, total });
    yield* untilAborted(inOrder(batches, 4 * threads, ask), signal);
  } finally {
    // The batch that is under way must stop before its memory is freed.
    ended.abort();
    await running?.catch(() => undefined);
    scope.free();
  }
}
