// The training loss of a batch, with its gradient, and the assessment of whole sets of rows.
import { kernels } from "../../core/kernels.js";
import { quantile } from "../../core/maths.js";
import type { Doubles, Ints, Scope } from "../../core/memory.js";
import { mapValues } from "../../core/records.js";
import { type Combined, type Combiner, combinerFor, isSum } from "../../cost/combine.js";
import { createEvaluator, followsFromMoments, type MetricEvaluator } from "../../cost/metric-evaluator.js";
import type { Metric } from "../../cost/metrics/metric.js";
import { asCost, findMetric } from "../../cost/metrics.js";
import { isSummable } from "../../cost/targets.js";
import type { Target } from "../../cost/term.js";
import { scoreName } from "../../cost/transform.js";
import { sequence } from "../../data/layout.js";
import type { NetworkBatch } from "../../network/layers.js";
import type { Assessment } from "./history.js";
import type { TrainOptions } from "./options.js";
import type { Pipeline } from "./pipeline.js";
import type { TrainingProblem } from "./problem.js";
import { RecordPipeline } from "./records.js";
import type { Samples } from "./samples.js";
import { scaleErrors } from "./scaled-errors.js";
import { type BatchScorer, canGather, createScorer, type Scorer } from "./scorers.js";
import type { BySet } from "./split.js";
import { createStretchScorer, type ScoredPart } from "./stretch-scorers.js";
import type { Stretches } from "./stretches.js";

/** The training, validation or test samples. */
interface SampleSet {
  samples: Samples;
  /** For each target and then each penalty. */
  scorers: Scorer[];
}

interface SetCosts {
  count: number;
  costs: (number | undefined)[];
}

function quartiles(values: Float64Array): number[] {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  return [0.25, 0.5, 0.75].map((level) => quantile(sorted, level));
}

/** Whether the sets are long, and everything that is assessed can be summed batch by batch. */
function isAssessedInPieces({ isLarge, monitored }: TrainingProblem, terms: Target[], metrics: Metric[]): boolean {
  return isLarge && terms.every(isSummable) && monitored.length === 0 && metrics.every(followsFromMoments);
}

export class Loss {
  readonly sets: BySet<SampleSet>;
  /** What batches are made of: the training samples, or stretches of them. */
  readonly trained: { samples: Samples; scorers: BatchScorer[] };
  /** What runs the sets when they are assessed. */
  readonly assessor: Pipeline | RecordPipeline;
  /** Of a batch of stretches. */
  private readonly scoredParts: ScoredPart[] = [];
  private readonly logged: MetricEvaluator[];
  private readonly watched?: MetricEvaluator;
  private readonly combiner: Combiner;
  private readonly isSum: boolean;
  private readonly l2: number;
  private readonly isInPieces: boolean;
  /** A whole set's results, and their rows, unless it is assessed in pieces. */
  private readonly collected: Map<string, Doubles>;
  private readonly collectedRows: Ints;

  constructor(
    scope: Scope,
    readonly pipeline: Pipeline,
    samples: BySet<Samples>,
    options: TrainOptions,
    readonly stretches?: Stretches,
  ) {
    const { bound, penalties, split } = pipeline.problem;
    const { metrics = ["mse", "nse"], watch } = options;
    const terms = [...scaleErrors(pipeline.problem, options), ...penalties];
    this.assessor = stretches ? new RecordPipeline(scope, pipeline, Object.values(samples)) : pipeline;
    this.isInPieces = isAssessedInPieces(pipeline.problem, terms, [...metrics, watch ?? []].flat().map(findMetric));
    const rowsHeld = ({ rows }: Samples): number => (this.isInPieces ? this.assessor.capacity.rows : rows);
    const mostRows = Math.max(...Object.values(samples).map(rowsHeld));
    this.logged = metrics.map((choice) => createEvaluator(scope, findMetric(choice), mostRows));
    if (watch !== undefined) this.watched = createEvaluator(scope, findMetric(watch), mostRows);
    this.combiner = combinerFor(options.combine);
    this.isSum = isSum(options.combine);
    this.l2 = options.l2 ?? 0;
    this.collected = new Map([...pipeline.results.keys()].map((name) => [name, scope.doubles(mostRows)]));
    this.collectedRows = scope.ints(mostRows);
    this.sets = mapValues(samples, (own, name) => {
      const flags = split[name as keyof typeof split] as Uint8Array;
      const scorers = terms.map((target) => createScorer(scope, bound.frame, target, flags, rowsHeld(own)));
      return { samples: own, scorers };
    }) as BySet<SampleSet>;
    const onStretches = (target: Target): BatchScorer =>
      createStretchScorer(scope, bound.frame, target, split.training, pipeline.capacity.rows, this.scoredParts);
    this.trained = stretches ? { samples: stretches, scorers: terms.map(onStretches) } : this.sets.training;
  }

  /** A term that could not be scored counts as 0. A function of the user's sees no parameters here. */
  private combine(scorers: readonly BatchScorer[], costs: readonly (number | undefined)[]): Combined {
    const weighted = scorers.map(({ target }, at) => [target.name, target.weight * (costs[at] ?? 0)] as const);
    return this.combiner(new Map(weighted), () => new Map());
  }

  /** Returns the penalty on the weights, and adds its derivative to the gradient. */
  private penaliseWeights(): number {
    const { gradient, values, decays } = this.pipeline;
    const { l2 } = this;
    return l2 ? kernels().penaliseWeights(gradient.address, values.address, decays.address, values.length, l2) : 0;
  }

  /**
   * The loss of the training samples that `order` picks. It leaves the gradient in the pipeline, and returns NaN if the
   * model failed, or undefined if nothing could be scored.
   */
  async ofBatch(order: Ints, training: NetworkBatch["training"]): Promise<number | undefined> {
    const { pipeline } = this;
    const count = await pipeline.forward(this.trained.samples, order.view, training);
    if (this.stretches) this.findScoredParts(this.stretches, order.view);
    const cost = this.seedGradient(count);
    if (cost === undefined || Number.isNaN(cost)) return cost;
    await pipeline.backward();
    return cost + this.penaliseWeights();
  }

  private findScoredParts({ lengths, warmups }: Stretches, order: Int32Array): void {
    const { scoredParts, pipeline } = this;
    let end = 0;
    scoredParts.length = 0;
    for (const [lane, stretch] of order.entries()) {
      const length = lengths[stretch] - warmups[stretch];
      end += lengths[stretch];
      scoredParts.push({ offset: end - length, length, site: pipeline.sites.view[lane] });
    }
  }

  /** Scores the `count` rows that the pipeline holds, fills its seeds, and returns the combined cost. */
  private seedGradient(count: number): number | undefined {
    const { results, seeds } = this.pipeline;
    const { scorers } = this.trained;
    const rows = this.pipeline.rows.part(0, count);
    const costs: (number | undefined)[] = [];
    let isScored = false;
    let sum = 0;
    for (let at = 0; at < scorers.length; at++) {
      const cost = scorers[at].measure(results, rows);
      if (!Number.isFinite(cost ?? 0)) return Number.NaN;
      costs.push(cost);
      isScored ||= cost !== undefined;
      sum += scorers[at].target.weight * (cost ?? 0);
    }
    if (!isScored) return undefined;
    // A combiner takes as long as a small layer, and a sum can do without.
    const combined = this.isSum ? undefined : this.combine(scorers, costs);
    const slopes = combined?.slopes();
    for (const block of seeds.values()) block.view.fill(0, 0, count);
    for (let at = 0; at < scorers.length; at++) {
      const { output, weight } = scorers[at].target;
      if (costs[at] !== undefined) scorers[at].addGradient(seeds.get(output) as Doubles, (slopes?.[at] ?? 1) * weight);
    }
    return combined?.cost ?? sum;
  }

  /** Runs a whole set, and yields after each batch. Returns the scorers' costs, and the number of rows. */
  private async *measureSet({ samples, scorers }: SampleSet): AsyncGenerator<undefined, SetCosts> {
    const { assessor: pipeline, collected, collectedRows } = this;
    const gatherers = this.isInPieces ? scorers.filter(canGather) : undefined;
    const size = pipeline.capacity.samples;
    let count = 0;
    for (let first = 0; first < samples.length; first += size) {
      const added = await pipeline.forward(samples, sequence(Math.min(size, samples.length - first), first));
      if (gatherers) {
        for (const scorer of gatherers) scorer.gather(pipeline.results, pipeline.rows.part(0, added), first === 0);
      } else {
        collectedRows.set(pipeline.rows.view.subarray(0, added), count);
        for (const [name, block] of pipeline.results) collected.get(name)?.set(block.view.subarray(0, added), count);
      }
      count += added;
      yield;
    }
    if (gatherers && count > 0) return { count, costs: gatherers.map((scorer) => scorer.measureGathered()) };
    return { count, costs: scorers.map((scorer) => scorer.measure(collected, collectedRows.part(0, count), true)) };
  }

  /** `watched` is what early stopping goes by: lower is better, and the penalties take no part in it. */
  async *assess(set: SampleSet): AsyncGenerator<undefined, { assessment: Assessment; watched: number }> {
    const { bound, targets, monitored } = this.pipeline.problem;
    const { count, costs } = yield* this.measureSet(set);
    const l2 = this.penaliseWeights();
    const loss = l2 + this.combine(set.scorers, costs).cost;
    const penalties = new Map(this.l2 ? [["l2", l2]] : []);
    const scores = new Map<string, Record<string, number>>();
    const sites = new Map<string, Record<string, number>>();
    const watchedCosts: number[] = [];
    for (const [at, { target, comparison, siteCosts }] of set.scorers.entries()) {
      const { name, weight } = target;
      const cost = costs[at];
      if (cost === undefined) continue;
      if (at >= targets.length) {
        penalties.set(name, weight * cost);
        continue;
      }
      const logged = this.logged.map((each) => [
        scoreName(each.metric.name, target.transform),
        each.measure(comparison),
      ]);
      scores.set(name, Object.fromEntries(logged));
      const bySite = [...(siteCosts ?? [])].map(([site, each]) => [bound.frame.sites[site].name, weight * each]);
      if (bySite.length > 0) sites.set(name, Object.fromEntries(bySite));
      const watched = Number.isNaN(cost) ? undefined : this.watched;
      watchedCosts[at] = watched ? asCost(watched.metric, watched.measure(comparison)).cost : cost;
    }
    const valuesOf = (name: string): Float64Array => (this.collected.get(name) as Doubles).view.subarray(0, count);
    const assessment: Assessment = { loss, scores: Object.fromEntries(scores) };
    if (penalties.size > 0) assessment.penalties = Object.fromEntries(penalties);
    if (monitored.length > 0)
      assessment.monitored = Object.fromEntries(monitored.map((name) => [name, quartiles(valuesOf(name))]));
    if (sites.size > 0) assessment.sites = Object.fromEntries(sites);
    return { assessment, watched: this.combine(set.scorers, watchedCosts).cost };
  }
}
