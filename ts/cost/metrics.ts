// Finds a metric by name, and says what it needs and how it becomes a cost. The folder metrics/ declares them.

import { Statistic } from "../../assembly/abi.js";
import { quote, suggestion, TilthError } from "../core/errors.js";
import type { MetricName, OwnName } from "../options/names.js";
import { Registry } from "../options/registry.js";
import { METRICS } from "./metrics/index.js";
import { type CustomMetric, type ExpressionMetric, kernelMetric, type Metric } from "./metrics/metric.js";

/** A built-in metric's name, an expression of `obs`, `sim` and `sigma`, or a metric of your own. */
export type MetricChoice = MetricName | OwnName | CustomMetric | ExpressionMetric;

const { Bias, ObservedVariance } = Statistic;

export const OBSERVED_VARIANCE = kernelMetric("obs_variance", "low", ObservedVariance, "The observed variance");
/** What a penalty is judged by: the plain mean of its values, against observations of 0. */
export const MEAN = kernelMetric("mean", "low", Bias, "The mean");

export const OWN_METRICS = new Registry<CustomMetric | ExpressionMetric>();

const ALIASES = new Map([
  ["α", "kge_alpha"],
  ["alpha", "kge_alpha"],
  ["β", "kge_beta"],
  ["beta", "kge_beta"],
]);

/** A name without its differences of case, underscores and Greek letters. */
function comparable(name: string): string {
  return (ALIASES.get(name) ?? name).toLowerCase().replace(/[σς]/, "sigma").replaceAll("_", "");
}

function checkOwnMetric(metric: CustomMetric | ExpressionMetric): Metric {
  if (typeof metric === "object" && typeof metric?.name === "string") {
    const isCustom = "value" in metric && (metric.best === "low" || metric.best === "high");
    if (isCustom || "expression" in metric) return metric;
  }
  const forms = '{ name, best: "low" or "high", value } or { name, expression }';
  throw new TilthError("option", `A metric of your own is ${forms}.`);
}

export function isMetricName(text: string): boolean {
  return METRICS.some(({ name }) => comparable(name) === comparable(text)) || OWN_METRICS.find(text) !== undefined;
}

export function findMetric(choice: MetricChoice): Metric {
  if (typeof choice !== "string") return checkOwnMetric(choice);
  const found = METRICS.find(({ name }) => comparable(name) === comparable(choice));
  if (found) return { ...found, name: choice };
  const own = OWN_METRICS.find(choice);
  if (own) return own;
  if (/\bsim\b/.test(choice)) return { name: choice, expression: choice };
  const names = [...METRICS.map(({ name }) => name), ...OWN_METRICS.keys()];
  throw new TilthError("option", `There is no metric ${quote(choice)}. ${suggestion(choice, names)}`);
}

const WEIGHTED = [Statistic.WeightedNse, Statistic.ChiSquare, Statistic.LogLikelihood];

export function usesSigma(metric: Metric): boolean {
  if ("statistic" in metric) return WEIGHTED.includes(metric.statistic);
  if ("ofMoments" in metric) return metric.ofMoments.includes("sigma");
  return "expression" in metric ? /\bsigma\b/.test(metric.expression) : true;
}

export function hasGradient(metric: Metric): boolean {
  if ("statistic" in metric) return metric.statistic !== Statistic.Spearman;
  return "expression" in metric || "ofMoments" in metric || metric.gradient !== undefined;
}

/** Turns a metric's value into a cost, which is always best low, and gives the slope of that. */
export function asCost(metric: Metric, value: number): { cost: number; slope: number } {
  const best = "best" in metric ? metric.best : "low";
  if (typeof best === "number") return { cost: (value - best) * (value - best), slope: 2 * (value - best) };
  if (best === "low") return { cost: value, slope: 1 };
  const endsAtOne = "statistic" in metric && metric.statistic !== Statistic.LogLikelihood;
  return { cost: (endsAtOne ? 1 : 0) - value, slope: -1 };
}
