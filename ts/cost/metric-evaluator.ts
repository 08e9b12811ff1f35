// Measures one metric on series in the core, in whichever way it was declared.
import { Axis, Moment, Statistic } from "../../assembly/abi.js";
import { derivatives, tangentName, withTangents } from "../compile/forward.js";
import { Graph, type Node, valuesOf } from "../compile/graph.js";
import { TilthError } from "../core/errors.js";
import { ABSENT, kernels } from "../core/kernels.js";
import { type Doubles, type Ints, type Scope, withScope } from "../core/memory.js";
import { mapValues } from "../core/records.js";
import { pick } from "../data/layout.js";
import { createEngine } from "../engine/create.js";
import { type Engine, packSegments } from "../engine/engine.js";
import { parseModel } from "../language/model.js";
import { applyFormula } from "../network/formula.js";
import {
  type CustomMetric,
  type ExpressionMetric,
  type KernelMetric,
  type Metric,
  MOMENTS,
  type MomentMetric,
  type Pairs,
} from "./metrics/metric.js";
import { usesSigma } from "./metrics.js";

export interface ComparedSeries {
  obs: Doubles;
  sim: Doubles;
  sigma?: Doubles;
  /** The moments, if they are known already. For a series that was gathered in pieces, they stand for `obs` and `sim`. */
  moments?: Doubles;
}

/** Whether the moments, which can be gathered in pieces, are all that the metric needs. */
export function followsFromMoments(metric: Metric): metric is KernelMetric {
  return "statistic" in metric && metric.statistic !== Statistic.Spearman;
}

export abstract class MetricEvaluator {
  /** Those of the last comparison. */
  readonly moments: Doubles;
  /** The derivative of the metric by each moment. */
  protected readonly slopes: Doubles;

  constructor(
    scope: Scope,
    readonly metric: Metric,
  ) {
    this.moments = scope.doubles(Moment.Length);
    this.slopes = scope.doubles(Moment.Length);
  }

  /** The complete pairs in the last comparison. */
  get count(): number {
    return this.moment(Moment.Count);
  }

  /** Observations in the last comparison that the simulation had no value for. */
  get unmatched(): number {
    return this.moment(Moment.Unmatched);
  }

  moment(moment: Moment): number {
    return this.moments.view[moment];
  }

  measure(comparison: ComparedSeries): number {
    const used = this.withoutUnusedSigma(comparison);
    const { obs, sim, sigma, moments } = used;
    if (moments) this.moments.set(moments.view);
    else kernels().gatherMoments(this.moments.address, obs.address, sim.address, sigma?.address ?? ABSENT, obs.length);
    return this.count > 0 ? this.value(used) : Number.NaN;
  }

  /** Adds `weight` times the derivative by each simulated value. Must follow `measure` of the same comparison. */
  addGradient(gradient: Doubles, weight: number, comparison: ComparedSeries): void {
    this.differentiate(gradient, weight, this.withoutUnusedSigma(comparison));
  }

  private withoutUnusedSigma(comparison: ComparedSeries): ComparedSeries {
    return comparison.sigma && !usesSigma(this.metric) ? { ...comparison, sigma: undefined } : comparison;
  }

  protected addFromSlopes(gradient: Doubles, weight: number, { obs, sim, sigma }: ComparedSeries): void {
    const { slopes, moments } = this;
    const sigmas = sigma?.address ?? ABSENT;
    kernels().addMetricGradient(
      gradient.address,
      weight,
      slopes.address,
      moments.address,
      obs.address,
      sim.address,
      sigmas,
      obs.length,
    );
  }

  protected abstract value(comparison: ComparedSeries): number;
  protected abstract differentiate(gradient: Doubles, weight: number, comparison: ComparedSeries): void;
}

class KernelEvaluator extends MetricEvaluator {
  declare readonly metric: KernelMetric;

  protected value({ obs, sim }: ComparedSeries): number {
    const { statistic, transform } = this.metric;
    if (statistic !== Statistic.Spearman) return kernels().metricValue(this.moments.address, statistic, transform);
    return withScope((scope) => {
      const obsRanks = scope.doubles(obs.length);
      const simRanks = scope.doubles(obs.length);
      const moments = scope.doubles(Moment.Length);
      kernels().rankPairs(obsRanks.address, obs.address, sim.address, obs.length);
      kernels().rankPairs(simRanks.address, sim.address, obs.address, obs.length);
      kernels().gatherMoments(moments.address, obsRanks.address, simRanks.address, ABSENT, obs.length);
      return kernels().metricValue(moments.address, statistic, transform);
    });
  }

  protected differentiate(gradient: Doubles, weight: number, comparison: ComparedSeries): void {
    kernels().metricSlopes(this.slopes.address, this.moments.address, this.metric.statistic, this.metric.transform);
    this.addFromSlopes(gradient, weight, comparison);
  }
}

type MomentName = keyof typeof MOMENTS;

class MomentEvaluator extends MetricEvaluator {
  private readonly graph = new Graph();
  private readonly loads = mapValues(MOMENTS, (_, name) => this.graph.load(name, Axis.Member));
  private readonly formula = applyFormula(this.graph, (this.metric as MomentMetric).ofMoments, this.loads);
  private readonly partials = Object.values(this.loads).flatMap((by) => derivatives(this.graph, [this.formula], by));

  private evaluate(nodes: Node[]): number[] {
    const values = valuesOf(nodes, ({ name }) => (name ? this.moment(MOMENTS[name as MomentName]) : undefined));
    return nodes.map((node) => values.get(node) as number);
  }

  protected value(): number {
    const [value] = this.evaluate([this.formula]);
    // As in the kernels, a score that divides by zero is undefined, not infinite.
    return Number.isFinite(value) ? value : Number.NaN;
  }

  protected differentiate(gradient: Doubles, weight: number, comparison: ComparedSeries): void {
    const partials = this.evaluate(this.partials);
    const slopes = this.slopes.view;
    for (const [index, moment] of Object.values(MOMENTS).entries()) slopes[moment] = partials[index];
    // The simulated mean changes with each value as the mean error does.
    slopes[Moment.Error] += slopes[Moment.MeanSimulated] / this.count;
    this.addFromSlopes(gradient, weight, comparison);
  }
}

class FunctionEvaluator extends MetricEvaluator {
  declare readonly metric: CustomMetric;
  private rows: Int32Array = new Int32Array();

  private pairs({ obs, sim, sigma }: ComparedSeries): Pairs {
    const complete = (row: number): boolean =>
      !Number.isNaN(obs.view[row]) && !Number.isNaN(sim.view[row]) && (sigma?.view[row] ?? 1) > 0;
    this.rows = Int32Array.from(obs.view.keys()).filter(complete);
    const sigmas = sigma ? pick(sigma.view, this.rows) : new Float64Array(this.rows.length).fill(1);
    return { obs: pick(obs.view, this.rows), sim: pick(sim.view, this.rows), sigma: sigmas };
  }

  protected value(comparison: ComparedSeries): number {
    const value = this.metric.value(this.pairs(comparison));
    if (typeof value === "number") return value;
    throw new TilthError("option", `The metric ${this.metric.name} must return a number.`);
  }

  protected differentiate(gradient: Doubles, weight: number, comparison: ComparedSeries): void {
    const slopes = this.metric.gradient?.(this.pairs(comparison));
    if (slopes?.length !== this.rows.length)
      throw new TilthError("option", `The gradient of ${this.metric.name} must have a value for each pair.`);
    for (const [index, row] of this.rows.entries()) gradient.view[row] += weight * slopes[index];
  }
}

/** The expression is a small model of its own, so the engine evaluates and differentiates it. */
class ExpressionEvaluator extends MetricEvaluator {
  private readonly engine: Engine;
  private readonly segments: Ints;
  private readonly terms: Doubles;
  private readonly termSlopes: Doubles;
  private readonly ones: Doubles;

  constructor(scope: Scope, metric: ExpressionMetric, capacity: number) {
    super(scope, metric);
    const counts = "obs == obs and sim == sim and sigma > 0";
    const source = `input obs, sim, sigma\nloss = ${metric.expression}\noutput term = if ${counts} then sum(loss) else 0`;
    const model = parseModel(source, { file: "the metric" });
    if (model.states.some(({ memory }) => memory))
      throw new TilthError("option", "A metric sees one row at a time. Look at earlier rows in the model.");
    const system = withTangents(model.system(["term"]), ["sim"]);
    const rows = Array.from({ length: capacity }, (_, start) => ({ start, length: 1, site: 0 }));
    this.segments = packSegments(scope, rows);
    this.terms = scope.doubles(capacity);
    this.termSlopes = scope.doubles(capacity);
    this.ones = scope.doubles(new Float64Array(capacity).fill(1));
    this.engine = createEngine(scope, system, { precision: "float64", lanes: capacity });
    this.engine.reads(new Map([[tangentName("sim"), this.ones]]));
    this.engine.writes(new Map(Object.entries({ term: this.terms, [tangentName("term")]: this.termSlopes })));
  }

  protected value({ obs, sim, sigma = this.ones }: ComparedSeries): number {
    this.engine.reads(new Map(Object.entries({ obs, sim, sigma })));
    const rows = obs.length;
    this.engine.forward({ segments: this.segments.address, segmentCount: rows, members: 1, resultRows: rows });
    return kernels().sum(this.terms.address, rows) / this.count;
  }

  protected differentiate(gradient: Doubles, weight: number, { obs }: ComparedSeries): void {
    kernels().addScaled(gradient.address, weight / this.count, this.termSlopes.address, obs.length);
  }
}

/** `capacity` is the length of the longest series it will be given. */
export function createEvaluator(scope: Scope, metric: Metric, capacity: number): MetricEvaluator {
  if ("statistic" in metric) return new KernelEvaluator(scope, metric);
  if ("expression" in metric) return new ExpressionEvaluator(scope, metric, capacity);
  return "ofMoments" in metric ? new MomentEvaluator(scope, metric) : new FunctionEvaluator(scope, metric);
}
