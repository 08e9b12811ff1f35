// The types of a training's options and of its reports of progress.
import type { Progress } from "../../options/job.js";
import type { Options } from "../../options/table.js";
import type { Epoch } from "./history.js";

export type TrainOptions = Options<"train">;

export interface TrainProgress extends Epoch, Progress {
  epochs: number;
  bestEpoch: number;
  /** With several seeds: which of them this is about, from 1. `done` and `total` then count the epochs of all. */
  seed?: number;
  seeds?: number;
}
