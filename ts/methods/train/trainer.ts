// The training loop. Everything it will do follows from its state at the end of an epoch, so it resumes exactly.
import { plural, TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import type { Ints, Scope } from "../../core/memory.js";
import { streamOf, Use } from "../../core/random.js";
import { endToEnd } from "../../data/layout.js";
import { applyLink } from "../../network/link.js";
import { withDefaults } from "../../options/option.js";
import { DESCENT } from "../../options/training.js";
import type { Job, Snapshot } from "../../runtime/job.js";
import { type ChosenPart, choosePart } from "./choose.js";
import { scheduledRate } from "./descent.js";
import type { Epoch } from "./history.js";
import type { Loss } from "./loss.js";
import { type BatchOptimiser, createOptimiser } from "./optimisers.js";
import type { TrainOptions, TrainProgress } from "./options.js";
import { isOwn, ownBatches } from "./own-steps.js";
import type { Pipeline } from "./pipeline.js";
import type { Schedule } from "./schedule.js";

export type TrainStop = "no improvement" | "epoch limit" | "cancelled" | "not finite";

/** A step on a few rows takes microseconds, so yielding after each would slow the training. */
const ROWS_BETWEEN_YIELDS = 256;
const WORST = Number.POSITIVE_INFINITY;

/** What has happened so far. */
interface TrainingLog {
  steps: number;
  failedSteps: number;
  plateaus: number;
  bestEpoch: number;
  /** What early stopping goes by, at the best epoch. */
  bestWatched: number;
  history: Epoch[];
  /** The weight decay that was chosen because there are few sites, if any. */
  defaultDecay?: number;
}

/** The array `vectors` holds the best values, the current ones, and then the optimiser's memory. */
type TrainingSnapshot = Snapshot<{ progress: TrainingLog }>;

export interface TrainingResult extends TrainingLog {
  method: string;
  stop: TrainStop;
  /** The trainable values to keep, and their epoch. */
  values: Float64Array;
  epoch: Epoch;
}

export class Trainer implements Job<TrainProgress, TrainingSnapshot["fields"]> {
  private log: TrainingLog = { steps: 0, failedSteps: 0, plateaus: 0, bestEpoch: 0, bestWatched: WORST, history: [] };
  private readonly pipeline: Pipeline;
  private readonly optimiser: BatchOptimiser;
  private readonly method: ChosenPart<"training-method">;
  /** The order of the training samples in the present epoch. */
  private readonly order: Ints;
  /** The loops over batches read these copies, since V8 compiles them anew for each new shape of the problem. */
  private readonly seed: number;
  private readonly takesSites: boolean;
  private best: Float64Array;
  /** The state at the end of the last whole epoch. An epoch that is cut short counts for nothing. */
  private latest: TrainingSnapshot;

  constructor(
    scope: Scope,
    private readonly loss: Loss,
    private readonly schedule: Schedule,
    options: TrainOptions,
    private readonly afterEpoch: (values: Float64Array, epoch: Epoch) => unknown,
  ) {
    this.pipeline = loss.pipeline;
    this.seed = this.pipeline.problem.seed;
    this.takesSites = this.pipeline.problem.takesSites;
    this.optimiser = createOptimiser(scope, this.pipeline, schedule.optimiser, options);
    this.method = choosePart("training-method", withDefaults(DESCENT, options).trainingMethod);
    this.order = scope.ints(loss.trained.samples.length);
    this.best = this.pipeline.values.copy();
    this.latest = this.copyState();
  }

  async *steps(): AsyncGenerator<TrainProgress | undefined> {
    const { log, schedule } = this;
    if (log.history.length === 0) {
      const untrained = yield* this.recordEpoch();
      yield untrained;
    }
    while (!this.reasonToStop()) {
      const done = (log.history.length - 1) / schedule.epochs;
      const rate = scheduledRate(schedule.schedule, schedule.learningRate, done, log.plateaus);
      const stepsBefore = log.steps;
      yield* this.trainOnBatches(rate);
      if (log.steps === stepsBefore) return;
      const progress = yield* this.recordEpoch(schedule.optimiser === "lbfgs" ? undefined : rate);
      try {
        yield progress;
      } finally {
        // The epoch is whole, so it is handed over even if the training is cancelled at this point.
        await this.afterEpoch(this.pipeline.values.copy(), log.history[progress.epoch]);
      }
    }
  }

  /** Until the untrained model has been assessed, there is no result to give. */
  isCatchingUp(): boolean {
    return this.log.history.length === 0;
  }

  snapshot(): TrainingSnapshot {
    return this.latest;
  }

  resume({ fields: { progress }, arrays: { vectors } }: TrainingSnapshot): void {
    const lacksBest = progress.bestEpoch !== 0 && !progress.history[progress.bestEpoch];
    if (lacksBest || vectors?.length !== this.latest.arrays.vectors.length)
      throw new TilthError("file", "The checkpoint is damaged: its numbers do not match its manifest.");
    // JSON has no Infinity, so it comes back as NaN.
    this.log = { ...progress, bestWatched: Number.isNaN(progress.bestWatched) ? WORST : progress.bestWatched };
    const { length } = this.best;
    this.best = vectors.slice(0, length);
    for (const [at, block] of [this.pipeline.values, ...this.optimiser.memory].entries())
      block.set(vectors.subarray((at + 1) * length, (at + 2) * length));
    this.pipeline.refresh();
    this.latest = this.copyState();
  }

  /** Checkpoints record it, since no option does. */
  noteDefaultDecay(defaultDecay: number): void {
    this.log.defaultDecay = defaultDecay;
  }

  /** To be called once the job has ended. If it was not cancelled and met no limit, an epoch had no sound step. */
  conclude(wasCancelled: boolean): TrainingResult {
    const { history, bestEpoch, failedSteps } = this.latest.fields.progress;
    const stop = this.reasonToStop() ?? (wasCancelled ? "cancelled" : "not finite");
    if (stop !== "not finite") this.pipeline.warnOfReplacements();
    if (stop !== "not finite" && failedSteps > 0)
      this.pipeline.problem.bound.warnings.add(
        `Skipped ${plural(failedSteps, "training step")} in which the loss or its gradient was not finite.`,
      );
    const result = { ...this.latest.fields.progress, method: this.schedule.optimiser, stop };
    const last = history[history.length - 1];
    if (this.schedule.keep === "best" || !Number.isFinite(last.training.loss))
      return { ...result, values: this.best, epoch: history[bestEpoch] };
    return { ...result, values: this.latest.arrays.vectors.slice(this.best.length, 2 * this.best.length), epoch: last };
  }

  private copyState(): TrainingSnapshot {
    const vectors = endToEnd([this.best, this.pipeline.values.view, ...this.optimiser.memory.map(({ view }) => view)]);
    return { fields: { progress: { ...this.log } }, arrays: { vectors } };
  }

  private reasonToStop(): TrainStop | undefined {
    const { history, bestEpoch } = this.log;
    const epoch = history.length - 1;
    if (epoch === 0 && !Number.isFinite(history[0].training.loss)) return "not finite";
    if (epoch - bestEpoch >= this.schedule.patience) return "no improvement";
    return epoch >= this.schedule.epochs ? "epoch limit" : undefined;
  }

  /** The batches of the next epoch. A registered method is sent the loss of each. */
  private *batches(): Generator<Ints, void, number> {
    const { order, method } = this;
    const { batchSize } = this.schedule;
    const epoch = this.log.history.length;
    this.loss.stretches?.draw(epoch);
    kernels().fillPermutation(order.address, order.length, this.seed, streamOf(Use.Batches, epoch));
    if (isOwn(method)) {
      const rows = this.loss.trained.samples.starts.slice();
      return yield* ownBatches(method, { order: [...order.view], rows, batchSize, epoch }, order);
    }
    for (let first = 0; first < order.length; first += batchSize)
      yield order.part(first, Math.min(batchSize, order.length - first));
  }

  private async *trainOnBatches(rate: number): AsyncGenerator<undefined> {
    const { log, loss, optimiser, seed, takesSites } = this;
    const batches = this.batches();
    let samplesDone = 0;
    for (let next = batches.next(); !next.done; ) {
      const batch = next.value;
      const draw = log.steps + log.failedSteps;
      let lossBefore: Promise<number | undefined> | undefined;
      const measure = (): Promise<number | undefined> => {
        const measured = loss.ofBatch(batch, { seed, draw });
        lossBefore ??= measured;
        return measured;
      };
      const outcome = await optimiser.step(measure, rate, log.steps + 1);
      if (outcome === "moved") log.steps++;
      if (outcome === "failed") log.failedSteps++;
      if (takesSites || samplesDone % ROWS_BETWEEN_YIELDS < batch.length) yield;
      samplesDone += batch.length;
      next = batches.next((await lossBefore) ?? Number.NaN);
    }
  }

  /** Assesses the model as it stands, and adds that to the history. */
  private async *recordEpoch(learningRate?: number): AsyncGenerator<undefined, TrainProgress> {
    const { log, loss, schedule } = this;
    const { values, problem } = this.pipeline;
    const epoch = log.history.length;
    const training = yield* loss.assess(loss.sets.training);
    const validation = loss.sets.validation && (yield* loss.assess(loss.sets.validation));
    const test = loss.sets.test && (yield* loss.assess(loss.sets.test));
    const entry = {
      epoch,
      learningRate,
      training: training.assessment,
      validation: validation?.assessment,
      ...(test && { test: test.assessment }),
      parameters: Object.fromEntries(problem.globals.map((link, at) => [link.name, applyLink(link, values.view[at])])),
    };
    log.history.push(entry);

    const { watched } = validation ?? training;
    if (watched < log.bestWatched) {
      log.bestWatched = watched;
      log.bestEpoch = epoch;
      this.best = values.copy();
    } else if (epoch > 0 && (epoch - log.bestEpoch) % schedule.plateau === 0) {
      log.plateaus++;
    }
    this.latest = this.copyState();
    return { ...entry, done: epoch, total: schedule.epochs, epochs: schedule.epochs, bestEpoch: log.bestEpoch };
  }
}
