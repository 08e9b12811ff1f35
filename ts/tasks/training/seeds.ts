// Trains one model several times, from different random weights: a deep ensemble (Lakshminarayanan et al. 2017).

import type { Frame } from "../../data/frame.js";
import type { Data } from "../../data/table.js";
import { loadFrame } from "../../fitted/bind.js";
import type { FieldsOf } from "../../fitted/checkpoints/formats.js";
import type { Checkpoints } from "../../fitted/checkpoints/index.js";
import type { ModelSource } from "../../fitted/source.js";
import type { TrainOptions, TrainProgress } from "../../methods/train/options.js";
import { withAccelerator } from "../../network/device.js";
import type { Snapshot } from "../../runtime/job.js";
import { isCancellation } from "../../runtime/pace.js";
import { splitAmongWorkers } from "../../runtime/pieces.js";
import type { RequestOptions } from "../../runtime/platform.js";
import { shareTask } from "../shared-work.js";
import { type BoundTraining, bindTraining } from "./bind.js";
import type { SeedResult } from "./describe.js";
import { runTraining } from "./run.js";

type TrainingState = Snapshot<FieldsOf<"train">>;

interface SeedRequest {
  seedIndex: number;
  resumed?: TrainingState;
  savesStates: boolean;
}

type SeedAnswer = SeedResult & { warnings: readonly string[] };
type SeedHandler = (request: SeedRequest, control: RequestOptions) => Promise<SeedAnswer>;
/** A seed's states travel with its progress, since it may run on another thread. */
type SeedNews = TrainProgress | { state: TrainingState };

interface SeedInputs {
  source: ModelSource;
  frame: Frame;
  /** Without the data, the seeds stay on this thread. */
  data?: Data;
  allowed?: Uint8Array;
}

/** A guess, for a few dozen epochs of a small network. */
export const MILLISECONDS_A_ROW = 0.05;

function createHandler({ source, frame, allowed }: SeedInputs, given: TrainOptions): SeedHandler {
  return ({ seedIndex, resumed, savesStates }, control) => {
    const tell = control.onProgress as ((news: SeedNews) => void) | undefined;
    const options = { ...given, signal: control.signal, onProgress: tell, onWarning: undefined };
    const saveCheckpoint = savesStates ? async (state: TrainingState): Promise<void> => tell?.({ state }) : undefined;
    return withAccelerator(options, async (accelerator) => {
      const training = await bindTraining(source, frame, options, accelerator, { allowed, seedIndex });
      const result = await runTraining(training, { resumed, saveCheckpoint });
      return { ...result, warnings: training.bound.warnings.messages };
    });
  };
}

/** What another thread calls to take part. */
export async function serveTrainSeeds(source: ModelSource, data: Data, options: TrainOptions): Promise<SeedHandler> {
  return createHandler({ source, frame: await loadFrame(source, data, options) }, options);
}

/** The latest state of every seed that has begun, as one checkpoint. */
class SeedStates {
  readonly states = new Map<number, TrainingState>();
  /** The checkpoints are written one after another. */
  saving: Promise<unknown> = Promise.resolve();

  constructor(private readonly checkpoints: Checkpoints<FieldsOf<"train">>) {
    if (!checkpoints.resumed) return;
    const { fields, arrays } = checkpoints.resumed;
    this.states.set(0, { fields: { progress: fields.progress }, arrays: { vectors: arrays.vectors } });
    for (const [number, progress] of Object.entries(fields.laterSeeds ?? {}))
      this.states.set(Number(number) - 1, { fields: { progress }, arrays: { vectors: arrays[`vectors${number}`] } });
  }

  update(seedIndex: number, state: TrainingState): void {
    const first = this.states.set(seedIndex, state).get(0);
    if (!first) return;
    const later = [...this.states].filter(([index]) => index > 0).sort(([a], [b]) => a - b);
    const laterSeeds = Object.fromEntries(later.map(([index, { fields }]) => [index + 1, fields.progress]));
    const vectors = Object.fromEntries(later.map(([index, { arrays }]) => [`vectors${index + 1}`, arrays.vectors]));
    const all = { fields: { ...first.fields, laterSeeds }, arrays: { ...first.arrays, ...vectors } };
    this.saving = this.saving.then(() => this.checkpoints.saveCheckpoint?.(all));
    // A failure is thrown once the seeds have ended.
    this.saving.catch(() => undefined);
  }
}

/** A seed that has hardly been trained would spoil the mean, so only those that got furthest are kept. */
function keepAfterCancelling(results: readonly SeedResult[]): SeedResult[] {
  const finished = results.filter(({ stop }) => stop !== "cancelled");
  const [furthest] = results.toSorted((a, b) => b.history.length - a.history.length);
  return (finished.length > 0 ? finished : [furthest]).map((result) => ({ ...result, stop: "cancelled" }));
}

/** The results come in the order of the seeds. */
export async function trainSeeds(
  { bound, options }: BoundTraining,
  inputs: SeedInputs,
  checkpoints: Checkpoints<FieldsOf<"train">>,
): Promise<SeedResult[]> {
  const { source, frame, data } = inputs;
  const { seeds = 1, signal } = options;
  const kept = new SeedStates(checkpoints);
  const savesStates = checkpoints.saveCheckpoint !== undefined;
  const requests = Array.from({ length: seeds }, (_, seedIndex) => ({
    seedIndex,
    resumed: kept.states.get(seedIndex),
    savesStates,
  }));
  const epochsDone = requests.map(() => 0);
  function onProgress({ seedIndex }: SeedRequest, news: SeedNews): void {
    if ("state" in news) {
      kept.update(seedIndex, news.state);
      return;
    }
    epochsDone[seedIndex] = news.done;
    const done = epochsDone.reduce((sum, epochs) => sum + epochs);
    options.onProgress?.({ ...news, done, total: news.total * seeds, seed: seedIndex + 1, seeds });
  }
  const work = {
    ...shareTask("trainSeeds", source, data ?? frame.data, options),
    here: createHandler(inputs, options),
    milliseconds: MILLISECONDS_A_ROW * frame.rows * seeds,
    onProgress,
  };
  const results: SeedResult[] = [];
  try {
    for await (const [, answer] of splitAmongWorkers(requests, work, data ? options : { signal, threads: 1 })) {
      for (const warning of answer.warnings) bound.warnings.add(warning);
      results.push(answer);
    }
  } catch (error) {
    if (results.length === 0 || !isCancellation(error, signal)) throw error;
  } finally {
    await kept.saving;
  }
  if (results.length === seeds && results.every(({ stop }) => stop !== "cancelled")) return results;
  const usable = keepAfterCancelling(results);
  bound.warnings.add(`The training was cancelled, so the model has only ${usable.length} of its ${seeds} seeds.`);
  return usable;
}
