// Scores simulated values against observed ones, by any number of metrics.

import { Moment, Statistic } from "../../assembly/abi.js";
import { plural, quote, TilthError } from "../core/errors.js";
import { ABSENT, kernels } from "../core/kernels.js";
import { withScope } from "../core/memory.js";
import { mapValues } from "../core/records.js";
import { parseConditions, rowsWhere, wantedByAll } from "../data/conditions.js";
import { type Dataset, numbersNotDates } from "../data/dataset.js";
import { Frame } from "../data/frame.js";
import { findInfinity, makeGaps, withGaps } from "../data/gaps.js";
import { Grid } from "../data/grid.js";
import type { Site } from "../data/sites.js";
import { asDataset, type Data } from "../data/table.js";
import type { Wanted } from "../data/wanted.js";
import { checkOptions, checkValue } from "../options/check.js";
import { SCORE } from "../options/costs.js";
import { withDefaults } from "../options/option.js";
import type { Options } from "../options/table.js";
import { POSITIVE } from "../options/value-types.js";
import { createEvaluator, followsFromMoments } from "./metric-evaluator.js";
import { METRICS } from "./metrics/index.js";
import type { KernelMetric, Metric } from "./metrics/metric.js";
import { findMetric, OBSERVED_VARIANCE, usesSigma } from "./metrics.js";
import { findSpread } from "./spread-columns.js";
import { spreadScoreNamed, spreadScorer } from "./spread-scores.js";
import { parseTransform, settleTransform, type Transform } from "./transform.js";
import { transformValues } from "./transformed-series.js";

/** Each metric by name, NaN where it is undefined, and `n`: the number of complete pairs. */
export type Scores = Record<string, number>;

export type ScoreOptions = Options<"score">;

export interface Series {
  obs: Float64Array;
  sim: Float64Array;
  sigma?: Float64Array;
  /** The scale that they are on, if it is not their own. */
  transform?: Transform;
}

/** Long series pass through the core in pieces that stay in the processor's cache. */
const PIECE = 2048;
const LONG = 16 * PIECE;

const FROM_SQUARES = [Statistic.Mse, Statistic.Rmse, Statistic.Nse];

/** Scores a series that is added in any number of parts. */
export class RunningScores {
  private moments: Float64Array = new Float64Array(Moment.Length);
  private readonly needsOnlySquares: boolean;

  constructor(private readonly metrics: readonly KernelMetric[]) {
    this.needsOnlySquares = metrics.every(({ statistic }) => FROM_SQUARES.includes(statistic));
  }

  /** `flags` mark the rows that count, if not all do. */
  add({ obs, sim }: Series, flags?: Uint8Array): this {
    this.moments = withScope((scope) => {
      const total = scope.doubles(this.moments);
      const more = scope.doubles(Moment.Length);
      const observed = scope.doubles(PIECE);
      const simulated = scope.doubles(PIECE);
      for (let first = 0; first < obs.length; first += PIECE) {
        observed.set(obs.subarray(first, first + PIECE));
        simulated.set(sim.subarray(first, first + PIECE));
        const count = Math.min(PIECE, obs.length - first);
        if (flags) makeGaps(observed.view, flags.subarray(first, first + count), 0);
        if (this.needsOnlySquares) kernels().gatherSquares(more.address, observed.address, simulated.address, count);
        else kernels().gatherMoments(more.address, observed.address, simulated.address, ABSENT, count);
        kernels().mergeMoments(total.address, more.address);
      }
      return total.copy();
    });
    return this;
  }

  scores(): Scores {
    return withScope((scope) => {
      const { address } = scope.doubles(this.moments);
      const n = this.moments[Moment.Count];
      const measured = ({ statistic, transform }: KernelMetric): number =>
        n > 0 ? kernels().metricValue(address, statistic, transform) : Number.NaN;
      return { n, ...Object.fromEntries(this.metrics.map((metric) => [metric.name, measured(metric)])) };
    });
  }
}

/** `flags` mark the rows that count, if not all do. */
export function scoreSeries(series: Series, metrics: readonly Metric[], flags?: Uint8Array): Scores {
  const { sim, sigma } = series;
  if (sim.length > LONG && !sigma && metrics.every(followsFromMoments))
    return new RunningScores(metrics).add(series, flags).scores();
  const obs = flags ? withGaps(series.obs, flags, 0) : series.obs;
  return withScope((scope) => {
    const comparison = { obs: scope.doubles(obs), sim: scope.doubles(sim), sigma: sigma && scope.doubles(sigma) };
    const counter = createEvaluator(scope, OBSERVED_VARIANCE, obs.length);
    counter.measure(comparison);
    const scores = new Map([["n", counter.count]]);
    for (const metric of metrics) {
      const gauge = createEvaluator(scope, metric, obs.length);
      scores.set(metric.name, gauge.measure(comparison));
      if (sigma && usesSigma(metric)) scores.set("n_with_sigma", gauge.count);
    }
    return Object.fromEntries(scores);
  });
}

export function scoreSites(
  frame: { sites: readonly Site[] },
  series: Series,
  metrics: readonly Metric[],
): Record<string, Scores> {
  const scoreSite = ({ start, length }: Site): Scores => {
    const part = (values: Float64Array): Float64Array => values.subarray(start, start + length);
    const { obs, sim, sigma } = series;
    return scoreSeries({ obs: part(obs), sim: part(sim), sigma: sigma && part(sigma) }, metrics);
  };
  return Object.fromEntries(frame.sites.map((site) => [site.name, scoreSite(site)]));
}

/** The median of each score, over the sites where it is defined. */
export function medianScores(sites: readonly Scores[]): Scores {
  const scored = sites.filter(({ n }) => n > 0);
  return mapValues(sites[0] ?? {}, (_, name) => {
    const defined = Float64Array.from(scored, (scores) => scores[name]).filter((value) => !Number.isNaN(value));
    defined.sort();
    return (defined[(defined.length - 1) >> 1] + defined[defined.length >> 1]) / 2;
  });
}

/** The numbers of a column that a model is fitted to. */
export function observationsIn(data: Dataset, column: string): Float64Array {
  const values = numbersNotDates(data, column);
  const infinite = findInfinity(values);
  if (infinite < 0) return values;
  throw new TilthError("data", `${data.locate(infinite)}: the observation in column ${quote(column)} is infinite.`);
}

export function sigmaOf(data: Dataset, sigma?: string | number): Float64Array | undefined {
  if (sigma === undefined) return undefined;
  if (typeof sigma === "string") return data.numbers(sigma);
  return new Float64Array(data.rows).fill(checkValue("sigma", sigma, POSITIVE));
}

/** The variables that a score reads. Lazy ones must be loaded first. */
export function scoreWanted(data: Dataset, options: ScoreOptions): Wanted {
  const { obs, sim, sigma } = withDefaults(SCORE, options);
  const { names, vectors } = wantedByAll(data, parseConditions(options.where));
  const spread = findSpread(data, options);
  const ofSpread = [...(spread?.columns ?? []), ...(spread?.label ? [spread.label] : [])];
  return { names: [obs, sim, ...(typeof sigma === "string" ? [sigma] : []), ...ofSpread, ...names], vectors };
}

/** Only the complete pairs decide the offset, or are refused. */
function onScale(data: Dataset, series: Series, options: ScoreOptions): Series {
  const given = parseTransform(options.transform);
  if (!given) return series;
  const names = withDefaults(SCORE, options);
  const columns = (["obs", "sim"] as const).map((side) => ({
    values: series[side].map((value, row) => (Number.isNaN(series.obs[row] + series.sim[row]) ? Number.NaN : value)),
    name: `column ${quote(names[side])}`,
    locate: (row: number) => data.locate(row, names[side]),
  }));
  const transform = settleTransform(given, columns, (message) => options.onWarning?.(message));
  const [obs, sim] = columns.map(({ values }) => transformValues(values, transform));
  return { ...series, obs, sim, transform };
}

/** A model that fails on the hard days would otherwise just score better. */
function warnOfUnscored(data: Dataset, { obs, sim }: Series, column: string, warn?: (message: string) => void): void {
  const isUnscored = (value: number, row: number): boolean => Number.isNaN(value) && !Number.isNaN(obs[row]);
  const first = warn ? sim.findIndex(isUnscored) : -1;
  if (first < 0) return;
  const count = plural(sim.filter(isUnscored).length, "observation");
  warn?.(`The scores leave out ${count} for which ${quote(column)} is missing, first at ${data.locate(first)}.`);
}

function readComparison(data: Dataset, options: ScoreOptions): [Series, Metric[]] {
  const { obs, sim, sigma, metrics } = withDefaults(SCORE, options);
  const series = { obs: numbersNotDates(data, obs), sim: numbersNotDates(data, sim), sigma: sigmaOf(data, sigma) };
  const { where, onWarning } = options;
  if (where !== undefined) series.obs = withGaps(series.obs, rowsWhere(data, where, "", onWarning), 0);
  if (!series.obs.some((value, row) => !Number.isNaN(value) && !Number.isNaN(series.sim[row])))
    throw new TilthError(
      "data",
      `No row of ${data.name} has both ${obs} and ${sim}${where ? " and meets `where`" : ""}.`,
    );
  warnOfUnscored(data, series, sim, onWarning);
  return [
    onScale(data, series, options),
    metrics?.filter((metric) => !spreadScoreNamed(metric)).map(findMetric) ?? [...METRICS, OBSERVED_VARIANCE],
  ];
}

/**
 * Compares two columns, passing over the rows where either is missing.
 *
 * @example
 * ```js
 * const { rmse, nse } = score({ obs: [1, 2, 3], sim: [1.1, 1.9, 3.2] });
 * console.log(rmse, nse);
 * ```
 */
export function score(data: Data, given: ScoreOptions = {}): Scores {
  const options = checkOptions("score", given);
  const dataset = asDataset(data);
  const table = dataset.isTable ? dataset : new Grid(dataset, scoreWanted(dataset, options)).table;
  const [series, metrics] = readComparison(table, options);
  return { ...scoreSeries(series, metrics), ...spreadScorer(table, series, options)() };
}

/**
 * Compares two columns at each site, and gives the median of each score over the sites.
 *
 * @example
 * ```js
 * const data = table({ site: ["A", "A", "B", "B"], obs: [1, 2, 3, 4], sim: [1, 3, 3, 6] }, { by: "site" });
 * const { sites, median } = scoreBySite(data, { metrics: ["rmse"] });
 * console.log(sites.A.rmse, median.rmse);
 * ```
 */
export function scoreBySite(data: Data, given: ScoreOptions = {}): { sites: Record<string, Scores>; median: Scores } {
  const options = checkOptions("score", given);
  const dataset = asDataset(data);
  const frame = new Frame(dataset, scoreWanted(dataset, options));
  const [series, metrics] = readComparison(frame.data, options);
  const sites = scoreSites(frame, series, metrics);
  const scoreSpreadIn = spreadScorer(frame.data, series, options);
  for (const site of frame.sites) Object.assign(sites[site.name], scoreSpreadIn(site));
  return { sites, median: medianScores(Object.values(sites)) };
}
