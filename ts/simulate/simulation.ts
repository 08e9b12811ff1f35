// Runs a model on data for any number of members, a batch of lanes at a time.
import type { BoundModel } from "../bind/bound-model.js";
import type { Node } from "../compile/graph.js";
import { dependencies } from "../compile/system.js";
import { TilthError } from "../core/errors.js";
import { Scope } from "../core/memory.js";
import { endToEnd, sequence } from "../data/layout.js";
import type { Progress, Watching } from "../options/job.js";
import type { ResultOptions } from "../options/running.js";
import { stepThrough } from "../runtime/job.js";
import { pacer, runPaced } from "../runtime/pace.js";
import { inOrder } from "../runtime/workers.js";
import { type BatchResults, type LaneBatch, loadEngineMaker, pausingBatchRunner } from "./batch.js";
import { readEnsemble } from "./ensemble.js";
import { Faults } from "./faults.js";
import { countSteps } from "./lanes.js";
import { chooseOutputs, planSimulation, type SimulationPlan } from "./plan.js";
import type { BatchWorkers } from "./shared-batches.js";

export type SimulationOptions = ResultOptions & Watching;

/** The results of some members: for each output, [member][row of the frame], or [member][site] if reduced. */
export interface MemberResults {
  first: number;
  members: number;
  values: Map<string, Float64Array>;
}

const MOST_RESULT_BYTES = 4e9;
const BATCH_BYTES = 64e6;
/** The steps of all members between two chances to report progress or stop. */
const BATCH_STEPS = 2e6;
/** At the end, threads wait for the last batch, so theirs are kept this short. */
const SHARED_BATCH_MILLISECONDS = 100;
const FULL_BLOCK = 64;
/** ONNX Runtime pays for each operation that it starts, so it needs many lanes. */
const ONNX_LANES = 8192;
const LEAST_LANES_A_THREAD = 16;
const MILLISECONDS_AN_OPERATION = 2e-7;

/** A single run is cut along its rows, and an ensemble between its members. */
function splitIntoBatches(plan: SimulationPlan, threads: number, milliseconds: number): LaneBatch[] {
  const { bound, ensemble, ranges, cells, outputs } = plan;
  const inFullBlocks = (lanes: number): number => Math.ceil(lanes / FULL_BLOCK) * FULL_BLOCK;
  const starts = (total: number, size: number): number[] => [...sequence(Math.ceil(total / size), 0, size)];
  const mostShared = threads > 1 ? (ensemble.size * SHARED_BATCH_MILLISECONDS) / milliseconds : ensemble.size;
  const membersInTime = bound.onnx ? ONNX_LANES / ranges.length : Math.min(BATCH_STEPS / countSteps(bound), mostShared);
  const all = { firstMember: 0, members: 1, from: 0, to: ranges.length };
  if (ensemble.size === 1) {
    const size = inFullBlocks(Math.min(membersInTime, 1 / threads) * ranges.length);
    return starts(ranges.length, size).map((from) => ({ ...all, from, to: Math.min(from + size, ranges.length) }));
  }
  const membersInMemory = Math.floor(BATCH_BYTES / (8 * cells * outputs.size));
  const size = Math.max(1, Math.min(Math.ceil(ensemble.size / threads), membersInMemory, inFullBlocks(membersInTime)));
  const membersFrom = (first: number): number => Math.min(size, ensemble.size - first);
  return starts(ensemble.size, size).map((firstMember) => ({ ...all, firstMember, members: membersFrom(firstMember) }));
}

/** Adds to `finished` whenever some members have run through all their rows. */
async function* runBatches(
  plan: SimulationPlan,
  finished: MemberResults[],
  workers?: BatchWorkers,
  signal?: AbortSignal,
): AsyncGenerator<Progress> {
  const { bound, system, ensemble, ranges, outputs } = plan;
  const milliseconds = MILLISECONDS_AN_OPERATION * dependencies(system).length * countSteps(bound) * ensemble.size;
  const mostThreads = Math.floor((ensemble.size * ranges.length) / LEAST_LANES_A_THREAD);
  const threads = workers?.threadsFor(milliseconds, mostThreads) ?? 1;
  const batches = splitIntoBatches(plan, threads, milliseconds);
  const isShared = workers && threads > 1 && batches.length > 1;
  const faults = new Faults(plan);
  const scope = new Scope();
  const pause = pacer(signal);
  const start = async (): Promise<AsyncIterable<[LaneBatch, BatchResults]>> => {
    if (bound.onnx) return (await import("./onnx-batches.js")).runOnOnnx(plan, batches, pause);
    if (isShared) {
      const { shareBatches } = await import("./shared-batches.js");
      return shareBatches(plan, batches, workers, { threads, milliseconds, signal });
    }
    const runBatch = pausingBatchRunner(scope, plan, batches[0], await loadEngineMaker(plan));
    return inOrder(batches, 1, (batch) => runPaced(runBatch(batch), pause));
  };
  try {
    const pieces: Float64Array[][] = [];
    for await (const [batch, results] of await start()) {
      const { firstMember: first, members, to } = batch;
      for (const warning of results.warnings) bound.warnings.add(warning);
      for (const [name, steps] of results.failures) faults.reportCheck(name, steps, batch);
      pieces.push(results.values);
      if (to === ranges.length) {
        const join = (at: number): Float64Array =>
          pieces.length > 1 ? endToEnd(pieces.map((each) => each[at])) : pieces[0][at];
        const values = new Map([...outputs.keys()].map((name, at) => [name, join(at)]));
        for (const [name, series] of values) faults.countNotFinite(name, series, first);
        finished.push({ first, members, values });
        pieces.length = 0;
      }
      if (batch === batches.at(-1)) await faults.reportNotFinite();
      yield ensemble.size > 1
        ? { done: first + members, total: ensemble.size }
        : { done: to / ranges.length, total: 1 };
    }
  } finally {
    scope.free();
    await workers?.close();
  }
}

export class Simulation {
  readonly plan: SimulationPlan;

  /** `outputs` are nodes of the model, in place of those that the options name. */
  constructor(
    bound: BoundModel,
    private readonly options: SimulationOptions,
    outputs: ReadonlyMap<string, Node> = chooseOutputs(bound, options),
    ensemble = readEnsemble(bound, options.ensemble),
  ) {
    this.plan = planSimulation(bound, options, outputs, ensemble);
  }

  async *parts(workers?: BatchWorkers): AsyncGenerator<MemberResults> {
    const { plan, options } = this;
    const finished: MemberResults[] = [];
    let membersLeft = plan.ensemble.size;
    options.signal?.throwIfAborted();
    for await (const _ of stepThrough({ steps: () => runBatches(plan, finished, workers, options.signal) }, options)) {
      membersLeft -= finished[0]?.members ?? 0;
      yield* finished.splice(0);
    }
    if (membersLeft > 0) throw options.signal?.reason;
  }

  /** All members as one part. */
  async whole(workers?: BatchWorkers): Promise<MemberResults> {
    const { ensemble, cells, outputs } = this.plan;
    const remedy = "Use runInParts, `reduce`, or fewer outputs.";
    if (8 * ensemble.size * cells * outputs.size > MOST_RESULT_BYTES)
      throw new TilthError("limit", `The result would be larger than ${MOST_RESULT_BYTES / 1e9} GB. ${remedy}`);
    const values = new Map<string, Float64Array>();
    for await (const part of this.parts(workers)) {
      if (part.members === ensemble.size) return part;
      for (const [name, series] of part.values) {
        if (!values.has(name)) values.set(name, new Float64Array(ensemble.size * cells));
        values.get(name)?.set(series, part.first * cells);
      }
    }
    return { first: 0, members: ensemble.size, values };
  }
}
