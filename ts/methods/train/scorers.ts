// Scores one target on the rows that a batch holds.
import { Moment } from "../../../assembly/abi.js";
import { ABSENT, kernels } from "../../core/kernels.js";
import type { Doubles, Ints, Scope } from "../../core/memory.js";
import { type ComparedSeries, createEvaluator, type MetricEvaluator } from "../../cost/metric-evaluator.js";
import { asCost } from "../../cost/metrics.js";
import { isPlain, onlyIn } from "../../cost/targets.js";
import { type Target, Term } from "../../cost/term.js";
import { TransformedSeries } from "../../cost/transformed-series.js";
import type { Frame } from "../../data/frame.js";
import { makeGaps } from "../../data/gaps.js";

export interface Scorer {
  readonly target: Target;
  /** What was last measured. */
  readonly comparison: ComparedSeries;
  readonly siteCosts?: ReadonlyMap<number, number>;
  /**
   * The cost without its weight: NaN if the model failed, and undefined if nothing could be scored. A batch (but not
   * a whole set) also gives undefined if it has too few rows for a metric such as NSE.
   */
  measure(results: ReadonlyMap<string, Doubles>, rows: Ints, isWhole?: boolean): number | undefined;
  addGradient(seeds: Doubles, factor: number): void;
}

/** All that training needs of a scorer. */
export type BatchScorer = Pick<Scorer, "target" | "measure" | "addGradient">;

/** A scorer that can also take a set that is too long to be held whole, batch by batch. */
export interface GatheringScorer extends Scorer {
  gather(results: ReadonlyMap<string, Doubles>, rows: Ints, isFirst: boolean): void;
  /** As `measure` of a whole set, for the batches gathered since the first. */
  measureGathered(): number | undefined;
}

/** Consecutive rows are copied together from this many on. */
const LONG_RUN = 64;

function copyFlagged(into: Float64Array, values: Float64Array, flags: Uint8Array): void {
  into.set(values);
  const first = flags.indexOf(0);
  if (first < 0) return;
  const end = flags.lastIndexOf(0) + 1;
  makeGaps(into.subarray(first, end), flags.subarray(first, end), 0);
}

/** The observations are picked outside the core, which would otherwise need a whole copy of them for each set. */
function pickFlagged(block: Doubles, values: Float64Array, flags: Uint8Array, wanted: Ints): void {
  const into = block.view;
  const rows = wanted.view;
  const count = wanted.length;
  let at = 0;
  for (;;) {
    const length = kernels().countConsecutive(wanted.at(at), count - at);
    if (length < LONG_RUN) break;
    const end = rows[at] + length;
    copyFlagged(into.subarray(at), values.subarray(rows[at], end), flags.subarray(rows[at], end));
    at += length;
  }
  for (; at < count; at++) {
    const row = rows[at];
    into[at] = values[row];
    if (flags[row] === 0) into[at] = Number.NaN;
  }
}

/** For a target that compares single rows. */
class RowScorer implements GatheringScorer {
  readonly comparison: ComparedSeries;
  private readonly evaluator: MetricEvaluator;
  /** The observations, and perhaps their sigmas, of the rows last measured. */
  private readonly obs: Doubles;
  private readonly sigma?: Doubles;
  private readonly transformed?: Record<"obs" | "sim", TransformedSeries>;
  private slope = 0;
  /** The moments of the batches that `gather` was given, and of the last of them. */
  private readonly gathered: Doubles;
  private readonly latest: Doubles;

  constructor(
    scope: Scope,
    readonly target: Target,
    private readonly flags: Uint8Array,
    mostRows: number,
  ) {
    this.evaluator = createEvaluator(scope, target.metric, mostRows);
    this.obs = scope.doubles(mostRows);
    this.sigma = target.sigma && scope.doubles(mostRows);
    this.transformed = target.transform && {
      obs: new TransformedSeries(scope, target.transform, mostRows),
      sim: new TransformedSeries(scope, target.transform, mostRows),
    };
    this.gathered = scope.doubles(Moment.Length);
    this.latest = scope.doubles(Moment.Length);
    this.comparison = { obs: this.obs, sim: this.obs, sigma: this.sigma, moments: undefined };
  }

  measure(results: ReadonlyMap<string, Doubles>, rows: Ints, isWhole = false): number | undefined {
    const { obs, sigma, target, transformed, comparison, flags } = this;
    const count = rows.length;
    pickFlagged(obs, target.obs, flags, rows);
    if (sigma && target.sigma) pickFlagged(sigma, target.sigma, flags, rows);
    const sim = results.get(target.output) as Doubles;
    comparison.obs = transformed ? transformed.obs.apply(obs, count) : obs.part(0, count);
    comparison.sim = transformed ? transformed.sim.apply(sim, count) : sim;
    comparison.moments = undefined;
    const cost = this.costOfComparison(isWhole);
    // The metrics that are logged for a set can then do without a pass of their own.
    if (!sigma) comparison.moments = this.evaluator.moments;
    return cost;
  }

  /** The target must have no sigma or transform. */
  gather(results: ReadonlyMap<string, Doubles>, rows: Ints, isFirst: boolean): void {
    const { obs, gathered, latest, target } = this;
    const sim = results.get(target.output) as Doubles;
    if (isFirst) gathered.view.fill(0);
    pickFlagged(obs, target.obs, this.flags, rows);
    kernels().gatherMoments(latest.address, obs.address, sim.address, ABSENT, rows.length);
    kernels().mergeMoments(gathered.address, latest.address);
  }

  measureGathered(): number | undefined {
    this.comparison.moments = this.gathered;
    return this.costOfComparison(true);
  }

  private costOfComparison(isWhole: boolean): number | undefined {
    const { evaluator, target } = this;
    const { cost, slope } = asCost(target.metric, evaluator.measure(this.comparison));
    this.slope = slope;
    if (evaluator.unmatched > 0) return Number.NaN;
    return evaluator.count === 0 || (Number.isNaN(cost) && !isWhole) ? undefined : cost;
  }

  addGradient(seeds: Doubles, factor: number): void {
    const { comparison, transformed } = this;
    const slopes = transformed?.sim.emptyDerivatives() ?? seeds;
    this.evaluator.addGradient(slopes, factor * this.slope, comparison);
    transformed?.sim.addChained(seeds, slopes, comparison.obs.length);
  }
}

/** A batch holds whole sites, which are put back in their places in the frame. */
class SiteScorer implements Scorer {
  private readonly term: Term;
  private readonly sim: Doubles;
  private readonly slopes: Doubles;
  private readonly taken: Doubles;
  private rows = {} as Ints;
  private sites = new Set<number>();

  constructor(
    scope: Scope,
    private readonly frame: Frame,
    readonly target: Target,
    mostRows: number,
  ) {
    this.term = new Term(scope, frame, target);
    this.sim = scope.doubles(frame.rows);
    this.slopes = scope.doubles(frame.rows);
    this.taken = scope.doubles(mostRows);
  }

  get comparison(): ComparedSeries {
    return this.term.compare(this.sim, this.sites);
  }

  get siteCosts(): ReadonlyMap<number, number> {
    return this.term.siteCosts;
  }

  measure(results: ReadonlyMap<string, Doubles>, rows: Ints): number | undefined {
    const { sites } = this.frame;
    const starting = new Map(sites.map(({ start }, site) => [start, site]));
    this.rows = rows;
    this.sites = new Set();
    for (let at = 0; at < rows.length; ) {
      const site = starting.get(rows.view[at]) as number;
      this.sites.add(site);
      at += sites[site].length;
    }
    kernels().put(this.sim.address, (results.get(this.target.output) as Doubles).address, rows.address, rows.length);
    return this.term.measure(this.sim, this.sites);
  }

  addGradient(seeds: Doubles, factor: number): void {
    const { slopes, taken, rows } = this;
    slopes.view.fill(0);
    this.term.addGradient(slopes, factor);
    kernels().take(taken.address, slopes.address, rows.address, rows.length);
    kernels().addScaled(seeds.address, 1, taken.address, rows.length);
  }
}

export function canGather(scorer: Scorer): scorer is GatheringScorer {
  return "gather" in scorer;
}

/** Only the observations in the flagged rows count. */
export function createScorer(scope: Scope, frame: Frame, target: Target, flags: Uint8Array, mostRows: number): Scorer {
  if (isPlain(target)) return new RowScorer(scope, target, flags, mostRows);
  return new SiteScorer(scope, frame, onlyIn([target], flags)[0], mostRows);
}
