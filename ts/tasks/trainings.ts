// Several trainings of one model on the same data, wherever they can run: the folds, or the trials of a search.
import { TilthError } from "../core/errors.js";
import type { Frame } from "../data/frame.js";
import type { Data } from "../data/table.js";
import { loadFrame } from "../fitted/bind.js";
import type { ModelSource } from "../fitted/source.js";
import type { TrainOptions, TrainProgress } from "../methods/train/options.js";
import { checkOptions } from "../options/check.js";
import { pickGiven } from "../options/option.js";
import { OPTIONS, type Options } from "../options/table.js";
import { splitAndKeep } from "../runtime/pieces.js";
import type { RequestOptions } from "../runtime/platform.js";
import { shareTask } from "./shared-work.js";
import { type Trained, trainOnFrame } from "./train.js";
import { MILLISECONDS_A_ROW } from "./training/seeds.js";

interface TrainingRequest {
  /** From 1. */
  number: number;
  changes?: Partial<TrainOptions>;
  /** The rows whose observations it may see. */
  allowed?: Uint8Array;
}

/** An error is an answer too, since one trial that cannot work should not end a search. */
type TrainingAnswer = Trained | { error: Pick<TilthError, "code" | "message"> };
type TrainingHandler = (request: TrainingRequest, control: RequestOptions) => Promise<TrainingAnswer>;

function createHandler(source: ModelSource, frame: Frame, shared: object): TrainingHandler {
  return async ({ changes, allowed }, control) => {
    try {
      const given = pickGiven(OPTIONS.train, { ...shared, ...changes, ...control, onWarning: undefined });
      const trained = await trainOnFrame(source, frame, checkOptions("train", given), { allowed });
      // Only a fold's predictions are used, so a trial's need not travel.
      return allowed ? trained : { ...trained, simulated: [] };
    } catch (error) {
      if (!(error instanceof TilthError)) throw error;
      return { error: { code: error.code, message: error.message } };
    }
  };
}

/** What another thread or process calls to take part. */
export async function serveTrain(source: ModelSource, data: Data, options: TrainOptions): Promise<TrainingHandler> {
  return createHandler(source, await loadFrame(source, data, options), options);
}

/** The answers come in the order of the requests. */
export function trainAll(
  { source, data, frame }: { source: ModelSource; data: Data; frame: Frame },
  requests: readonly TrainingRequest[],
  options: Omit<Options<"tune">, "onProgress" | "candidates"> & { onProgress?: unknown },
  report: (request: TrainingRequest, progress: TrainProgress) => void,
): AsyncGenerator<[TrainingRequest, TrainingAnswer]> {
  const milliseconds = MILLISECONDS_A_ROW * frame.rows * requests.length;
  const here = createHandler(source, frame, options);
  // Progress is sent from other threads only if the caller listens.
  const onProgress = options.onProgress ? report : undefined;
  const work = { ...shareTask("train", source, data, options, true), here, milliseconds, onProgress };
  return splitAndKeep(requests, work, options);
}
