// Runs whole records forwards, to assess a model that is trained on stretches. It keeps nothing for gradients.
import { Segment } from "../../../assembly/abi.js";
import { kernels } from "../../core/kernels.js";
import type { Doubles, Ints, Scope } from "../../core/memory.js";
import { sequence } from "../../data/layout.js";
import { findRun } from "../../data/runs.js";
import type { RowRange } from "../../engine/engine.js";
import { runInPieces } from "../../network/pieces.js";
import { learnedBy } from "./networks.js";
import type { Pipeline } from "./pipeline.js";
import { type BatchCapacity, batchCapacity, type Samples } from "./samples.js";
import { BatchArrays, LocalSweeps } from "./sweeps.js";

/** Enough sites to fill the widest registers. */
const SITES_AT_ONCE = 32;

/** It borrows the values, the inputs and the networks of the pipeline that trains. */
export class RecordPipeline {
  readonly capacity: BatchCapacity;
  readonly rows: Ints;
  readonly results: Map<string, Doubles>;
  private readonly batch: BatchArrays;
  private readonly sweeps: LocalSweeps;
  private readonly lanes: Ints;
  private readonly siteStarts: Int32Array;

  constructor(
    scope: Scope,
    private readonly trained: Pipeline,
    sets: Samples[],
  ) {
    const { problem } = trained;
    const capacity = { ...batchCapacity(problem, sets, SITES_AT_ONCE), trainedRows: 0 };
    this.capacity = capacity;
    this.batch = new BatchArrays(scope, problem, capacity, trained.batch);
    this.rows = this.batch.rows;
    this.results = this.batch.results;
    for (const [name, { isPerSample }] of trained.batch.learned) {
      const values = scope.doubles(isPerSample ? capacity.samples : capacity.rows);
      this.batch.learned.set(name, { values, slopes: scope.doubles(0), isPerSample });
    }
    this.sweeps = new LocalSweeps(scope, problem, this.batch);
    this.lanes = scope.ints(sequence(capacity.samples));
    this.siteStarts = Int32Array.from(problem.bound.frame.sites, (site) => site.start);
  }

  /** Runs the `samples` that `order` picks, and returns the number of rows in `results`. */
  async forward({ starts, lengths }: Samples, order: Int32Array): Promise<number> {
    const { batch } = this;
    const records = Array.from(order, (at) => ({
      start: starts[at],
      length: lengths?.[at] ?? 1,
      site: findRun(this.siteStarts, starts[at]),
    }));
    const sites = records.map(({ site }) => ({ start: site, length: 1 }));
    for (const { runner, network } of this.trained.runners) {
      const series = learnedBy(network).map((name) => batch.learned.get(name)?.values as Doubles);
      await runInPieces(runner, network.bySite ? sites : records, series);
    }
    batch.sampleCount = records.length;
    batch.rowCount = this.layOut(records);
    this.sweeps.forward();
    return batch.rowCount;
  }

  private layOut(records: readonly RowRange[]): number {
    const { segments, rows } = this.batch;
    for (const [lane, { start, length, site }] of records.entries()) {
      const words = segments.view.subarray(lane * Segment.Words);
      words[Segment.Row] = start;
      words[Segment.Length] = length;
      words[Segment.Site] = site;
    }
    const { address } = segments;
    return kernels().selectSegments(address, rows.address, address, this.lanes.address, records.length);
  }
}
