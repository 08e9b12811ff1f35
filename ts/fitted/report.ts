// What is known about how a model was fitted, and how well.

import type { BoundModel } from "../bind/bound-model.js";
import { withScope } from "../core/memory.js";
import { mapValues } from "../core/records.js";
import { describeOutsideDomain } from "../cost/failure.js";
import type { Metric } from "../cost/metrics/metric.js";
import { findMetric } from "../cost/metrics.js";
import type { ResidualSummary } from "../cost/robust-errors.js";
import { type Scores, type Series, scoreSeries, scoreSites } from "../cost/score.js";
import type { Combination } from "../cost/standard-errors.js";
import { onlyIn } from "../cost/targets.js";
import { type Target, Term } from "../cost/term.js";
import { scoreName, spellTransform } from "../cost/transform.js";
import type { Frame } from "../data/frame.js";
import type { Site } from "../data/sites.js";
import type { IntervalCalibration } from "../methods/intervals/calibration.js";
import type { ProfileInterval } from "../methods/optimise/profile.js";
import type { Agreement, Stop } from "../methods/optimise/search.js";

import type { Epoch } from "../methods/train/history.js";
import type { TrainStop } from "../methods/train/trainer.js";
import { Simulation } from "../simulate/simulation.js";
import type { FittedTo } from "./fitted-to.js";
import type { SiteQuantiles } from "./site-quantiles.js";

/** The parameter sets for which no objective can be improved without worsening another. */
export interface Front {
  /** The name of each target's metric. */
  metrics: Record<string, string>;
  /** From the best in the first objective to the worst. An objective is the value of a target's metric. */
  members: { parameters: Record<string, number>; objectives: Record<string, number> }[];
  /** The index of the member whose parameters are the fitted values. */
  compromise: number;
}

/** How a network of site attributes compares with one set of parameters for all sites, fitted to the same rows. */
export interface GlobalSet {
  /** Where both were scored: "test", "validation", "cross-validation" or, if nothing was held out, "training". */
  rows: string;
  /** Whether the network has the lower cost at the median site. */
  isBeaten: boolean;
  sites: number;
  /** The number of sites at which the network has the lower cost. */
  sitesWon: number;
  /** The global set's scores by target, as medians over those sites. */
  medianScores: Record<string, Scores>;
  /** Its values. Each fold of a cross-validation has its own. */
  parameters?: Record<string, number>;
}

export interface Report {
  method: string;
  /** Why it ended. */
  stop: Stop | TrainStop;
  /** The cost that was minimised; for a training, on the training rows. */
  cost: number;
  /** Iterations of a fit, or epochs of a training. */
  iterations: number;
  /** Of a fit: the points tried, and the parameters that ended on a bound or that the data do not determine. */
  evaluations?: number;
  onBound?: string[];
  notIdentified?: string[];
  /** Of a fit from several starts: how many there were, how many reached the cost, and how much higher the second ended. */
  agreement?: Agreement;
  /** What the data determine of the parameters in `notIdentified`, where it has a simple form. */
  combinations?: Combination[];
  /** Of a fit with `noise`: the greatest log-likelihood, on the scale of the data, and how many observations it is of. */
  logLikelihood?: number;
  observations?: number;
  /** Of a fit by nsga2. */
  front?: Front;
  /** The global parameters that were estimated; the others were held. */
  fitted: string[];
  /** NaN for a parameter on a bound or not determined, and with a metric that is no sum of squares. */
  standardErrors: Record<string, number>;
  /** Of a fit of a sum of squares: standard errors that allow for autocorrelation and an uneven spread. */
  robustErrors?: Record<string, number>;
  /** Of a fit, by target. */
  residuals?: Record<string, ResidualSummary>;
  /** With `profile`: the confidence level, what is assumed of the errors, and each parameter's interval. */
  profile?: { interval: number; likelihood: string; parameters: Record<string, ProfileInterval> };
  /** Of a training with several sites: by set, then by target. */
  siteQuantiles?: Record<string, Record<string, SiteQuantiles>>;
  globalSet?: GlobalSet;
  /**
   * Pooled over the sites. By set ("calibration", or "training" and "validation"), then by target. A score on a transformed scale is named
   * like nse(log).
   */
  scores: Record<string, Record<string, Scores>>;
  /** By target, then by site, over all the sets. */
  siteScores?: Record<string, Record<string, Scores>>;
  /** What each target compared. */
  observed?: Record<string, { output: string; column: string; transform?: string }>;
  fittedTo?: FittedTo;
  /** Of a fit: the evaluations spent and the best cost, at some of the times that it fell. */
  trace?: [evaluations: number, cost: number][];
  bestEpoch?: number;
  /** Of a training with several seeds: how each went. The history is that of the first, and the cost is their mean. */
  seeds?: { stop: string; cost: number; iterations: number; bestEpoch: number }[];
  /** Of a training that held observations out: by output, what its intervals follow from. */
  intervals?: Record<string, IntervalCalibration>;
  /** What ran the networks. */
  device?: string;
  history?: Epoch[];
  warnings: string[];
}

const USUAL_METRICS = ["mse", "rmse", "mae", "bias", "nse", "kge", "pearson"];

export type Simulated = ReadonlyMap<string, Float64Array>;

export async function simulateTargets(bound: BoundModel, targets: readonly Target[]): Promise<Simulated> {
  const { values } = await new Simulation(bound, {
    outputs: targets.map(({ output }) => output),
    checks: "warn",
  }).whole();
  return values;
}

export function observedBy(targets: readonly Target[]): Report["observed"] {
  return Object.fromEntries(
    targets.map(({ name, output, column = name, transform }) => [
      name,
      { output, column, ...(transform && { transform: spellTransform(transform) }) },
    ]),
  );
}

export function reportedMetrics(target: Target, more: readonly Metric[]): Metric[] {
  return [...USUAL_METRICS.map(findMetric), target.metric, ...more];
}

/** What a target's metric compares. */
function comparedSeries(frame: Frame, target: Target, sim: Float64Array): Series & { sites: readonly Site[] } {
  if (!target.aggregation && !target.transform)
    return { obs: target.obs, sigma: target.sigma, sim, sites: frame.sites };
  return withScope((scope) => {
    const term = new Term(scope, frame, { ...target, isBySite: false });
    return {
      obs: term.obs.copy(),
      sigma: term.sigma?.copy(),
      sim: term.project(scope.doubles(sim)).copy(),
      sites: term.sites,
    };
  });
}

/** One target's scores in each set of rows and, if the data have sites, at each site. */
interface TargetScores {
  sets: Record<string, Scores>;
  sites: Record<string, Scores>;
}

type RowSets = Record<string, Uint8Array | undefined>;

function scoreOnScale(frame: Frame, target: Target, sim: Float64Array, sets: RowSets, metrics: Metric[]): TargetScores {
  const whole = comparedSeries(frame, target, sim);
  const scoreSet = (rows?: Uint8Array): Scores =>
    target.aggregation && rows
      ? scoreSeries(comparedSeries(frame, onlyIn([target], rows)[0], sim), metrics)
      : scoreSeries(whole, metrics, rows);
  return {
    sets: mapValues(sets, scoreSet),
    sites: frame.data.site === undefined ? {} : scoreSites(whole, whole, metrics),
  };
}

/** The usual scores stay on the scale of the data, so that fits can be compared whatever their transforms. */
function scoreTarget(
  bound: BoundModel,
  target: Target,
  sim: Float64Array,
  sets: RowSets,
  more: readonly Metric[],
): TargetScores {
  const { frame, warnings } = bound;
  const { transform } = target;
  if (!transform) return scoreOnScale(frame, target, sim, sets, reportedMetrics(target, more));
  const untransformed = { ...target, transform: undefined, sigma: undefined };
  const plain = scoreOnScale(frame, untransformed, sim, sets, [...USUAL_METRICS.map(findMetric), ...more]);
  const metrics = [findMetric("nse"), target.metric, ...more].map((each) => ({
    ...each,
    name: scoreName(each.name, transform),
  }));
  const scaled = scoreOnScale(frame, target, sim, sets, metrics);
  const outside = !target.aggregation && describeOutsideDomain(bound, target, sim);
  if (outside) warnings.add(`Some scores on the transformed scale are undefined: ${outside}.`);
  // A score that passed over values outside the domain would flatter the model.
  const join = (usual: Scores, { n, ...own }: Scores): Scores => ({
    ...usual,
    ...mapValues(own, (value) => (n < usual.n ? Number.NaN : value)),
  });
  return {
    sets: mapValues(plain.sets, (usual, set) => join(usual, scaled.sets[set])),
    sites: mapValues(plain.sites, (usual, site) => join(usual, scaled.sites[site])),
  };
}

/** `sets` flag the rows of each set, or are undefined for all rows. `more` are metrics to give beside the usual ones. */
export function scoreTargets(
  bound: BoundModel,
  targets: readonly Target[],
  simulated: Simulated,
  sets: RowSets,
  more: readonly Metric[] = [],
): Pick<Report, "scores" | "siteScores"> {
  const byTarget = Object.fromEntries(
    targets.map((target) => [
      target.name,
      scoreTarget(bound, target, simulated.get(target.output) as Float64Array, sets, more),
    ]),
  );
  const scores = mapValues(sets, (_, set) => mapValues(byTarget, (each) => each.sets[set]));
  return bound.frame.data.site === undefined
    ? { scores }
    : { scores, siteScores: mapValues(byTarget, ({ sites }) => sites) };
}
