// Shares the sites of each batch among threads. They run only the process model, in which a site depends on no other.
// The networks, the loss and every sum stay with the caller, so the bits are those of one thread.
import { Segment } from "../../../assembly/abi.js";
import { dependencies } from "../../compile/system.js";
import { type Doubles, Scope } from "../../core/memory.js";
import { type SharedWork, type WorkerOptions, Workers } from "../../runtime/workers.js";
import { countSteps } from "../../simulate/lanes.js";
import { learnedBy } from "./networks.js";
import type { TrainingProblem } from "./problem.js";
import type { BatchCapacity } from "./samples.js";
import type { Schedule } from "./schedule.js";
import { BatchArrays, LocalSweeps, type Sweeps, type SweepsOn } from "./sweeps.js";

/** Arrays come in the order in which `BatchArrays` lists them. */
type SweepRequest =
  | { kind: "prepare"; capacity: BatchCapacity }
  | { kind: "forward"; segments: Int32Array; rowCount: number; read: Float64Array; learned: Float64Array[] }
  | { kind: "backward"; seeds: Float64Array[] };

interface SweepAnswer {
  arrays: Float64Array[];
  warnings: readonly string[];
}

export type SweepHandler = (request: SweepRequest) => SweepAnswer;
type SweepWorker = Workers<SweepRequest, SweepAnswer>;

/** Some consecutive samples of a batch, and their rows. */
interface Share {
  samples: [from: number, to: number];
  rows: [from: number, to: number];
}

/** An epoch's time for each row of the data, as measured on HBV. */
const MILLISECONDS_A_STEP = 1.5e-4;
/** The lanes of the widest registers. Unless threads are asked for, each must have that many to be worth its memory. */
const LEAST_SAMPLES = 32;
/** With fewer operations in a step, copying the results to and fro takes most of what threads would save. */
const LEAST_OPERATIONS = 300;

function resultBlocks(batch: BatchArrays, { rows }: Share): Doubles[] {
  return [...batch.results.values()].map((block) => block.part(rows[0], rows[1] - rows[0]));
}

function seedBlocks(batch: BatchArrays, { rows }: Share): Doubles[] {
  return [...batch.seeds.values()].map((block) => block.part(rows[0], rows[1] - rows[0]));
}

function learnedBlocks(batch: BatchArrays, share: Share, which: "values" | "slopes"): Doubles[] {
  return [...batch.learned.values()].map((series) => {
    const [from, to] = series.isPerSample ? share.samples : share.rows;
    return series[which].part(from, to - from);
  });
}

function slopeBlocks(batch: BatchArrays, share: Share): Doubles[] {
  const [from, to] = share.samples;
  const ofPlaces = Array.from(batch.places.view, (_, index) => batch.slopesOfPlace(index).part(from, to - from));
  return [...ofPlaces, ...learnedBlocks(batch, share, "slopes")];
}

function copyOut(blocks: readonly Doubles[]): Float64Array[] {
  return blocks.map((block) => block.copy());
}

function copyIn(blocks: readonly Doubles[], arrays: readonly Float64Array[]): void {
  for (const [at, block] of blocks.entries()) block.set(arrays[at]);
}

/** Each thread has a pool of its own, since a backward sweep must run where its forward sweep did. */
class ThreadedSweeps implements Sweeps {
  private shares: Share[] = [];

  constructor(
    private readonly threads: readonly SweepWorker[],
    private readonly problem: TrainingProblem,
    private readonly batch: BatchArrays,
  ) {}

  forward(): Promise<void> {
    const { batch } = this;
    this.shares = this.divide();
    const read = Float64Array.from(batch.places.view, (place) => batch.values.view[place]);
    const request = (share: Share): SweepRequest => {
      const [from, to] = share.samples;
      const segments = batch.segments.view.slice(from * Segment.Words, to * Segment.Words);
      for (let at = Segment.Offset; at < segments.length; at += Segment.Words) segments[at] -= share.rows[0];
      const learned = copyOut(learnedBlocks(batch, share, "values"));
      return { kind: "forward", segments, rowCount: share.rows[1] - share.rows[0], read, learned };
    };
    return this.askAll(request, resultBlocks);
  }

  backward(): Promise<void> {
    return this.askAll((share) => ({ kind: "backward", seeds: copyOut(seedBlocks(this.batch, share)) }), slopeBlocks);
  }

  private divide(): Share[] {
    const { sampleCount, rowCount, segments } = this.batch;
    const size = Math.ceil(sampleCount / this.threads.length);
    const firstRow = (sample: number): number =>
      sample < sampleCount ? segments.view[sample * Segment.Words + Segment.Offset] : rowCount;
    return Array.from({ length: Math.ceil(sampleCount / size) }, (_, at) => {
      const from = at * size;
      const to = Math.min(from + size, sampleCount);
      return { samples: [from, to], rows: [firstRow(from), firstRow(to)] };
    });
  }

  private async askAll(request: (share: Share) => SweepRequest, answered: typeof resultBlocks): Promise<void> {
    const answers = await Promise.all(this.shares.map((share, at) => this.threads[at].ask(request(share))));
    for (const [at, { arrays, warnings }] of answers.entries()) {
      copyIn(answered(this.batch, this.shares[at]), arrays);
      for (const warning of warnings) this.problem.bound.warnings.add(warning);
    }
  }
}

function countThreads(work: SharedWork, problem: TrainingProblem, schedule: Schedule, options: WorkerOptions): number {
  if (problem.system.states.length === 0) return 1;
  if (!options.threads && dependencies(problem.system).length < LEAST_OPERATIONS) return 1;
  const milliseconds = MILLISECONDS_A_STEP * countSteps(problem.bound) * Math.min(schedule.epochs, schedule.patience);
  const parts = options.threads ? schedule.batchSize : Math.floor(schedule.batchSize / LEAST_SAMPLES);
  return new Workers(work, options).threadsFor(milliseconds, parts);
}

/** Gives `use` a way to sweep on threads, or nothing if they would not help. */
export async function withThreads<Result>(
  work: SharedWork,
  training: TrainingProblem & { options: WorkerOptions },
  schedule: Schedule,
  use: (sweepsOn?: SweepsOn) => Promise<Result>,
): Promise<Result> {
  const count = countThreads(work, training, schedule, training.options);
  if (count === 1) return use();
  const threads: SweepWorker[] = Array.from({ length: count }, () => new Workers(work, training.options));
  const sweepsOn: SweepsOn = async (batch) => {
    const { samples, rows, steps } = batch.capacity;
    const share = Math.ceil(samples / count);
    const capacity = { ...batch.capacity, samples: share, rows: Math.min(rows, share * steps) };
    await Promise.all(threads.map((thread) => thread.ask({ kind: "prepare", capacity })));
    return new ThreadedSweeps(threads, training, batch);
  };
  return use(sweepsOn).finally(() => Promise.all(threads.map((thread) => thread.close())));
}

/** A thread's arrays last as long as it does. */
function prepareThread(problem: TrainingProblem, capacity: BatchCapacity): [BatchArrays, Sweeps] {
  const scope = new Scope();
  const batch = new BatchArrays(scope, problem, capacity);
  for (const network of problem.networks.filter(({ spec }) => !spec.inLoop)) {
    const isPerSample = network.bySite !== undefined;
    const length = isPerSample ? capacity.samples : capacity.rows;
    for (const name of learnedBy(network))
      batch.learned.set(name, { values: scope.doubles(length), slopes: scope.doubles(length), isPerSample });
  }
  return [batch, new LocalSweeps(scope, problem, batch)];
}

/** What answers the requests on another thread. */
export function createSweepHandler(problem: TrainingProblem): SweepHandler {
  let batch: BatchArrays;
  let sweeps: Sweeps;
  const whole = (): Share => ({ samples: [0, batch.sampleCount], rows: [0, batch.rowCount] });
  const answer = (blocks: Doubles[]): SweepAnswer => ({
    arrays: copyOut(blocks),
    warnings: problem.bound.warnings.messages,
  });
  return (request) => {
    if (request.kind === "prepare") {
      [batch, sweeps] = prepareThread(problem, request.capacity);
      return answer([]);
    }
    if (request.kind === "forward") {
      batch.segments.set(request.segments);
      batch.sampleCount = request.segments.length / Segment.Words;
      batch.rowCount = request.rowCount;
      for (const [index, place] of batch.places.view.entries()) batch.values.view[place] = request.read[index];
      copyIn(learnedBlocks(batch, whole(), "values"), request.learned);
      sweeps.forward();
      return answer(resultBlocks(batch, whole()));
    }
    copyIn(seedBlocks(batch, whole()), request.seeds);
    const slopes = slopeBlocks(batch, whole());
    for (const block of slopes) block.view.fill(0);
    sweeps.backward();
    return answer(slopes);
  };
}
