// What all the methods of `sample` have in common: their progress, their checkpoints, and what they are given.
import { TilthError } from "../../core/errors.js";
import type { Doubles, Scope } from "../../core/memory.js";
import type { Accelerator } from "../../network/device.js";
import type { Job, JobControl, Snapshot } from "../../runtime/job.js";
import type { Posterior } from "./posterior.js";
import type { SamplerWorkers } from "./threads.js";

export interface SampleProgress {
  stage: "tuning" | "sampling" | "fitting" | "validating";
  done: number;
  total: number;
  /** Only a variational fit has a loss. */
  loss?: number;
}

type SamplingFields = { iteration: number; arrays: number };
export type SamplingSnapshot = Snapshot<SamplingFields>;
export type SamplingJob = Job<SampleProgress, SamplingFields>;

export interface SamplingContext extends JobControl<SampleProgress, SamplingFields> {
  seed: number;
  resumed?: SamplingSnapshot;
  scope: Scope;
  workers: SamplerWorkers;
  accelerator: Accelerator;
}

export interface Inference {
  posterior: Posterior;
  stop: "converged" | "iteration limit" | "epoch limit" | "cancelled";
  iterations: number;
  cost: number;
  device?: string;
}

export function snapshotOf(iteration: number, arrays: readonly Float64Array[]): SamplingSnapshot {
  return { fields: { iteration, arrays: arrays.length }, arrays: Object.fromEntries(arrays.entries()) };
}

/** Fills each block from the snapshot's array of the same number, and returns the snapshot's iteration. */
export function restore({ fields, arrays }: SamplingSnapshot, blocks: readonly (Doubles | Float64Array)[]): number {
  if (blocks.some(({ length }, at) => arrays[at]?.length !== length))
    throw new TilthError("option", "The checkpoint's arrays do not fit this sampling. Start with a new checkpoint.");
  for (const [at, block] of blocks.entries()) block.set(arrays[at]);
  return fields.iteration;
}
