// The process model's part of a training step: it runs a batch forwards, and takes the loss's derivatives back.
import { Axis, Segment } from "../../../assembly/abi.js";
import { seedName } from "../../compile/reverse.js";
import { dependencies, loadedNames } from "../../compile/system.js";
import type { Doubles, Ints, Scope } from "../../core/memory.js";
import { pickInto, sequence } from "../../data/layout.js";
import type { Engine, Work } from "../../engine/engine.js";
import { engineFor } from "../../simulate/engine-for.js";
import { uploadArrays } from "../../simulate/lanes.js";
import { trainedName } from "./networks.js";
import type { TrainingProblem } from "./problem.js";
import type { BatchCapacity } from "./samples.js";

/** A parameter that a network supplies, and the loss's derivative by it, for each sample or for each row of a batch. */
export interface LearnedSeries {
  values: Doubles;
  slopes: Doubles;
  isPerSample: boolean;
}

/** Everything that the sweeps of a batch read and write. */
export class BatchArrays {
  /** Everything trainable. */
  readonly values: Doubles;
  /** A segment for each sample, and the data row of each result. */
  readonly segments: Ints;
  readonly rows: Ints;
  readonly results: Map<string, Doubles>;
  /** The loss's derivative by each result. */
  readonly seeds: Map<string, Doubles>;
  readonly learned = new Map<string, LearnedSeries>();
  /** The entries of `values` that the model reads, and for each a row with its derivative in every lane. */
  readonly places: Ints;
  readonly laneSlopes: Doubles;
  /** The arrays of the data that are in the core. */
  readonly inputs: Map<string, Doubles>;
  /** The size of the present batch. */
  sampleCount = 0;
  rowCount = 0;

  constructor(
    scope: Scope,
    { system, start, globals, networks }: TrainingProblem,
    readonly capacity: BatchCapacity,
    /** A batch whose values and inputs this one shares. */
    other?: BatchArrays,
  ) {
    this.inputs = other?.inputs ?? new Map();
    // The kernels work on pairs.
    this.values = other?.values ?? scope.doubles(start.length + (start.length % 2)).set(start);
    this.segments = scope.ints(capacity.samples * Segment.Words);
    this.rows = scope.ints(capacity.rows);
    const forEachOutput = (rows: number): Map<string, Doubles> =>
      new Map([...system.outputs.keys()].map((name) => [name, scope.doubles(rows)]));
    this.results = forEachOutput(capacity.rows);
    this.seeds = forEachOutput(capacity.trainedRows > 0 ? capacity.rows : 0);
    const loaded = loadedNames(system);
    const inLoop = networks.flatMap(({ spec, offset, length }) => (spec.inLoop ? [...sequence(length, offset)] : []));
    this.places = scope.ints([...globals.keys(), ...inLoop].filter((place) => loaded.has(trainedName(place))));
    this.laneSlopes = scope.doubles(this.places.length * capacity.samples);
  }

  /** The derivatives by the entry of `values` that stands at `index` in `places`. */
  slopesOfPlace(index: number): Doubles {
    return this.laneSlopes.part(index * this.capacity.samples, this.capacity.samples);
  }
}

/** Only sweeps on other threads return a promise. */
export interface Sweeps {
  /** Fills the results. */
  forward(): undefined | Promise<void>;
  /** Adds to the slopes, from the seeds of the batch last run. */
  backward(): undefined | Promise<void>;
}

export type SweepsOn = (batch: BatchArrays) => Promise<Sweeps>;

/** Without states, a row reads no other row, so the core needs only a batch's own values. */
function inputsByBatch({ system, isLarge }: TrainingProblem): string[] {
  if (!isLarge || system.states.length > 0) return [];
  return dependencies(system).flatMap(({ axis, name }) => (axis === Axis.Row && name ? name : []));
}

/** Sweeps on this thread. The batch must already hold its learned series. */
export class LocalSweeps implements Sweeps {
  private readonly engine: Engine;
  private readonly work: Work;
  /** The inputs of which the core holds only the present batch's rows. */
  private readonly batchInputs = new Map<string, { values: Float64Array; block: Doubles }>();

  constructor(
    scope: Scope,
    problem: TrainingProblem,
    private readonly batch: BatchArrays,
  ) {
    const { bound, system } = problem;
    const { capacity, learned } = batch;
    const places = [...batch.places.view];
    // The networks give their series for each batch, so the core needs no copy for all the rows.
    const arrays = new Map([...bound.arrays].filter(([name]) => !learned.has(name)));
    for (const name of inputsByBatch(problem)) {
      const values = arrays.get(name);
      if (values) this.batchInputs.set(name, { values, block: scope.doubles(capacity.rows) });
      arrays.delete(name);
    }
    if (batch.inputs.size === 0)
      for (const [name, block] of uploadArrays(scope, { ...bound, arrays }, system)) batch.inputs.set(name, block);
    const wrt = [...places.map(trainedName), ...learned.keys()];
    const gradient = capacity.trainedRows > 0 ? { wrt, steps: capacity.steps } : undefined;
    this.engine = engineFor(scope, bound, system, { lanes: capacity.samples, gradient })
      .reads(batch.inputs)
      .reads(new Map([...this.batchInputs].map(([name, { block }]) => [name, block])))
      .reads(new Map(places.map((place) => [trainedName(place), batch.values.part(place, 1)])))
      .reads(new Map([...learned].map(([name, { values }]) => [name, values])))
      .reads(new Map([...batch.seeds].map(([name, block]) => [seedName(name), block])))
      .writes(batch.results)
      .accumulates(new Map(places.map((place, index) => [trainedName(place), batch.slopesOfPlace(index)])))
      .accumulates(new Map([...learned].map(([name, { slopes }]) => [name, slopes])));
    this.work = { segments: batch.segments.address, segmentCount: 0, members: 1, resultRows: 0 };
  }

  forward(): undefined {
    if (this.batchInputs.size > 0) this.copyBatchInputs();
    this.work.segmentCount = this.batch.sampleCount;
    this.work.resultRows = this.batch.rowCount;
    this.engine.forward(this.work);
  }

  backward(): undefined {
    this.engine.backward(this.work);
  }

  /** Copies the batch's inputs to the core, and points each segment at its part of them. */
  private copyBatchInputs(): void {
    const { rows, rowCount, segments, sampleCount } = this.batch;
    for (const { values, block } of this.batchInputs.values())
      pickInto(block.view, values, rows.view.subarray(0, rowCount));
    const words = segments.view;
    for (let at = 0; at < sampleCount * Segment.Words; at += Segment.Words)
      words[at + Segment.Row] = words[at + Segment.Offset];
  }
}
