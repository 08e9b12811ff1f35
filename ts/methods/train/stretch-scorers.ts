// Scores a target on a batch of stretches. A row may be scored in one of them, and be part of another's warm-up.
import { kernels } from "../../core/kernels.js";
import { type Doubles, type Ints, type Scope, withScope } from "../../core/memory.js";
import { onlyIn } from "../../cost/targets.js";
import { type Target, Term } from "../../cost/term.js";
import type { Frame } from "../../data/frame.js";
import { type BatchScorer, createScorer } from "./scorers.js";

/** The scored rows of one stretch, by their place among the batch's results. */
export interface ScoredPart {
  offset: number;
  length: number;
  site: number;
}

/** One metric over the scored rows of all the stretches. */
class PooledScorer implements BatchScorer {
  private readonly scorer: BatchScorer;
  private readonly rows: Ints;
  private readonly sim: Doubles;
  private readonly slopes: Doubles;

  constructor(
    scope: Scope,
    frame: Frame,
    readonly target: Target,
    flags: Uint8Array,
    mostRows: number,
    private readonly parts: readonly ScoredPart[],
  ) {
    this.scorer = createScorer(scope, frame, target, flags, mostRows);
    this.rows = scope.ints(mostRows);
    this.sim = scope.doubles(mostRows);
    this.slopes = scope.doubles(mostRows);
  }

  measure(results: ReadonlyMap<string, Doubles>, rows: Ints): number | undefined {
    const { output } = this.target;
    const { view } = results.get(output) as Doubles;
    let count = 0;
    for (const { offset, length } of this.parts) {
      this.rows.set(rows.view.subarray(offset, offset + length), count);
      this.sim.set(view.subarray(offset, offset + length), count);
      count += length;
    }
    return this.scorer.measure(new Map([[output, this.sim]]), this.rows.part(0, count));
  }

  addGradient(seeds: Doubles, factor: number): void {
    this.slopes.view.fill(0);
    this.scorer.addGradient(this.slopes, factor);
    let done = 0;
    for (const { offset, length } of this.parts) {
      kernels().addScaled(seeds.at(offset), 1, this.slopes.at(done), length);
      done += length;
    }
  }
}

/** The mean of each stretch's own metric. One for which the metric is undefined is left out. */
class EachScorer implements BatchScorer {
  private readonly scorer: BatchScorer;
  /** The sites that have observations enough to be scored alone. */
  private readonly sites: ReadonlySet<number>;
  /** The derivative of the sum of the stretches' costs, which is taken while each is being measured. */
  private readonly slopes: Doubles;
  private scored = 0;

  constructor(
    scope: Scope,
    frame: Frame,
    readonly target: Target,
    flags: Uint8Array,
    mostRows: number,
    private readonly parts: readonly ScoredPart[],
  ) {
    this.scorer = createScorer(scope, frame, { ...target, isBySite: false }, flags, mostRows);
    this.sites = new Set(withScope((brief) => new Term(brief, frame, onlyIn([target], flags)[0]).scored));
    this.slopes = scope.doubles(mostRows);
  }

  measure(results: ReadonlyMap<string, Doubles>, rows: Ints): number | undefined {
    const { output } = this.target;
    const sim = results.get(output) as Doubles;
    let sum = 0;
    this.scored = 0;
    this.slopes.view.fill(0);
    for (const { offset, length } of this.parts.filter(({ site }) => this.sites.has(site))) {
      const cost = this.scorer.measure(new Map([[output, sim.part(offset, length)]]), rows.part(offset, length));
      if (cost === undefined) continue;
      this.scorer.addGradient(this.slopes.part(offset, length), 1);
      sum += cost;
      this.scored++;
    }
    return this.scored > 0 ? sum / this.scored : undefined;
  }

  addGradient(seeds: Doubles, factor: number): void {
    kernels().addScaled(seeds.address, factor / this.scored, this.slopes.address, this.slopes.length);
  }
}

/** The caller keeps `parts` up to date with the batch. */
export function createStretchScorer(
  scope: Scope,
  frame: Frame,
  target: Target,
  flags: Uint8Array,
  mostRows: number,
  parts: readonly ScoredPart[],
): BatchScorer {
  return new (target.isBySite ? EachScorer : PooledScorer)(scope, frame, target, flags, mostRows, parts);
}
