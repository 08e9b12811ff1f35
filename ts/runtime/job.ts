// The one driver of long work. A method only takes steps; progress, cancelling and checkpoints are written here.
import type { Progress } from "../options/job.js";
import { isCancellation, pacer } from "./pace.js";

/** The state of a job as a checkpoint holds it: some fields that JSON can carry, and arrays of numbers. */
export interface Snapshot<Fields> {
  fields: Fields;
  arrays: Readonly<Record<string, Float64Array>>;
}

export interface Job<Details extends Progress = Progress, Fields = unknown> {
  /** Does the work. It yields wherever it may be stopped, with its progress if there is any news. */
  steps(): Iterable<Details | undefined> | AsyncIterable<Details | undefined>;
  /** The latest state that the work can go on from exactly. It may be asked for at any step, and after the last. */
  snapshot?(): Snapshot<Fields>;
  /** True while it is catching up with a checkpoint, when stopping would lose what had been found. */
  isCatchingUp?(): boolean;
}

export interface JobControl<Details, Fields = unknown> {
  signal?: AbortSignal;
  onProgress?: (progress: Details) => void;
  saveCheckpoint?: (snapshot: Snapshot<Fields>) => Promise<void>;
}

const CHECKPOINT_MILLISECONDS = 5000;
/** A large checkpoint is saved less often, so that saving takes at most a twentieth of the time. */
const WORK_PER_SAVING = 20;

/**
 * Runs a job until it ends or is cancelled. Either way, and after an error too, its last state is saved.
 * It yields after each step, for a caller that passes results on as they come.
 */
export async function* stepThrough<Details extends Progress, Fields>(
  job: Job<Details, Fields>,
  { signal, onProgress, saveCheckpoint }: JobControl<Details, Fields>,
): AsyncGenerator<void, "finished" | "cancelled"> {
  const pause = pacer();
  let due = Date.now() + CHECKPOINT_MILLISECONDS;
  const save = async (): Promise<void> => {
    const began = Date.now();
    if (job.snapshot) await saveCheckpoint?.(job.snapshot());
    due = Date.now() + Math.max(CHECKPOINT_MILLISECONDS, WORK_PER_SAVING * (Date.now() - began));
  };
  let hasProgressed = false;
  try {
    for await (const progress of job.steps()) {
      await pause();
      if (job.isCatchingUp?.()) continue;
      hasProgressed ||= progress !== undefined;
      if (progress) onProgress?.(progress);
      yield;
      if (signal?.aborted) return "cancelled";
      if (saveCheckpoint && Date.now() >= due) await save();
    }
    return "finished";
  } catch (error) {
    // A step that was given up halfway is lost, but those before it still count.
    if (hasProgressed && isCancellation(error, signal)) return "cancelled";
    throw error;
  } finally {
    if (saveCheckpoint) await save();
  }
}

/** Runs a job to its end, and says whether it was cancelled on the way. */
export async function runJob<Details extends Progress, Fields>(
  job: Job<Details, Fields>,
  control: JobControl<Details, Fields>,
): Promise<"finished" | "cancelled"> {
  const steps = stepThrough(job, control);
  for (;;) {
    const { done, value } = await steps.next();
    if (done) return value;
  }
}

/** For work that has nothing to give until it is done: if it is cancelled, this throws the signal's reason. */
export async function finishJob<Details extends Progress, Fields>(
  job: Job<Details, Fields>,
  control: JobControl<Details, Fields>,
): Promise<void> {
  if ((await runJob(job, control)) === "cancelled") throw control.signal?.reason;
}
