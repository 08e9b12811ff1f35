// Fits the scale of a model's errors: first their typical size at each prediction, then a quantile on either side.
import type { Node } from "../../compile/graph.js";
import { dot, Matrix, mean, sum, type Vector, variance } from "../../core/maths.js";
import { pick, sequence } from "../../data/layout.js";
import type { Algebra } from "../../language/densities.js";
import { evaluateFormula } from "../sample/evaluate.js";
import { equalShares, varianceOfMisses } from "./conformal.js";
import {
  type ErrorPredictors,
  type ErrorScale,
  errorFeatures,
  type Prediction,
  reachOf,
  standardised,
  type TypicalError,
  typicalError,
} from "./error-scale.js";
import { regressQuantile } from "./quantile-regression.js";

/** Some rows' predictions, with their observations. */
export interface ErrorSample extends Prediction<Vector> {
  observed: Vector;
  /** The number of each row's site. */
  sites: Vector;
}

/** The shares of the rows, by their prediction, at which the bins end. Errors change fastest in the highest. */
const BIN_ENDS = [0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1];
const LEAST_IN_BIN = 25;
const TAIL = 0.05;
/**
 * Where predictions are small, a site may be off in the same way every day, and an interval that is right on average
 * misses most of that site's days. A floor, of this share of the mean absolute error, is added if it evens that out.
 */
const FLOOR = 0.7;
/** It must lower the variance of the sites' coverage to this share. */
const EVENER = 0.85;

export function takeRows({ value, spread, parameters, observed, sites }: ErrorSample, rows: Int32Array): ErrorSample {
  return {
    value: pick(value, rows),
    spread: spread && pick(spread, rows),
    parameters: parameters.map((values) => pick(values, rows)),
    observed: pick(observed, rows),
    sites: pick(sites, rows),
  };
}

function evaluateAt(sample: ErrorSample, make: (m: Algebra, prediction: Prediction<Node>) => Node): Vector {
  const { value, spread, parameters } = sample;
  return evaluateFormula(value.length, (m, array) =>
    make(m, { value: array(value), spread: spread && array(spread), parameters: parameters.map(array) }),
  );
}

/** The rows of each bin. Equal predictions are in the same one. */
function binsOf(value: Vector): Int32Array[] {
  const order = sequence(value.length).sort((a, b) => value[a] - value[b]);
  const bins: Int32Array[] = [];
  let start = 0;
  for (const share of BIN_ENDS) {
    let end = Math.round(share * order.length);
    while (end < order.length && value[order[end]] === value[order[end - 1]]) end++;
    const areBothFull = Math.min(end - start, order.length - end) >= LEAST_IN_BIN;
    if (share < 1 && !areBothFull) continue;
    bins.push(order.subarray(start, end));
    start = end;
  }
  return bins;
}

function fitTypicalError(value: Vector, sizes: Vector, weights: Vector, least: number): TypicalError {
  const bins = binsOf(value);
  const meansOf = (values: Vector): number[] =>
    bins.map((rows) => dot(pick(values, rows), pick(weights, rows)) / sum(pick(weights, rows)));
  const knots = meansOf(value);
  const errors = meansOf(sizes);
  const between = knots
    .slice(1)
    .map((knot, at) => (knot > knots[at] ? (errors[at + 1] - errors[at]) / (knot - knots[at]) : 0));
  // Beyond the outer knots, the error may go on growing but never shrinks.
  const slopes = [Math.min(between[0] ?? 0, 0), ...between, Math.max(between.at(-1) ?? 0, 0)];
  return { knots, first: errors[0], slopes, least };
}

/** One over the standard deviation, or 0 for values that differ only by rounding. */
function factorFor(values: Vector): number {
  const deviation = Math.sqrt(variance(values));
  return deviation > 1e-6 * Math.abs(mean(values)) ? 1 / deviation : 0;
}

export function fitErrorScale(sample: ErrorSample, predictors: ErrorPredictors): ErrorScale {
  const { value, observed, sites } = sample;
  const weights = equalShares(sites);
  const errors = observed.map((each, row) => each - value[row]);
  const sizes = errors.map(Math.abs);
  // A fit without any error still needs a unit.
  const overall = dot(sizes, weights) || 1;
  const typical = fitTypicalError(value, sizes, weights, 1e-4 * overall);

  const count = typical.knots.length - 1 + Number(predictors.hasSeeds) + predictors.parameters.length;
  const features = Array.from({ length: count }, (_, at) =>
    evaluateAt(sample, (m, prediction) => errorFeatures(m, typical, prediction)[at]),
  );
  const means = features.map(mean);
  const factors = features.map(factorFor);
  const columns = features.map((values, at) =>
    evaluateFormula(values.length, (m, array) => standardised(m, array(values), means[at], factors[at])),
  );

  // Parameters may be constant at a site, so it is the number of sites that says how far they can be trusted.
  const ofRows = 0.001 + 5 / value.length;
  const ofSites = ofRows + 0.02 + 2 / Math.max(new Set(sites).size, 10);
  const penalties = [0, ...columns.map((_, at) => (at < count - predictors.parameters.length ? ofRows : ofSites))];
  const units = evaluateAt(sample, (m, prediction) => typicalError(m, typical, prediction.value));
  const response = errors.map((error, row) => error / units[row]);
  const design = Matrix.ofColumns([new Float64Array(value.length).fill(1), ...columns]);
  const regression = { design, response, weights, penalties };
  const below = regressQuantile(regression, TAIL).map((coefficient) => -coefficient);
  const above = regressQuantile(regression, 1 - TAIL);
  const plain = { ...predictors, typical, means, factors, below, above, floor: 0 };
  if (new Set(sites).size === 1) return plain;
  const floored = { ...plain, floor: FLOOR * overall };
  const unevenness = (scale: ErrorScale): number => varianceOfMisses(scaleErrors(scale, sample), sites, 2 * TAIL);
  return unevenness(floored) < EVENER * unevenness(plain) ? floored : plain;
}

/** Each error over the reach of its side. */
export function scaleErrors(scale: ErrorScale, sample: ErrorSample): Vector {
  const below = evaluateAt(sample, (m, prediction) => reachOf(m, scale, "below", prediction));
  const above = evaluateAt(sample, (m, prediction) => reachOf(m, scale, "above", prediction));
  return sample.observed.map((observed, row) => {
    const error = observed - sample.value[row];
    return error / (error < 0 ? below[row] : above[row]);
  });
}
