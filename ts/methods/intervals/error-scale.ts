// How far below and above a prediction its observation may lie, as formulas that fitting and prediction share.
import { Op } from "../../../assembly/abi.js";
import type { Node } from "../../compile/graph.js";
import type { Algebra } from "../../language/densities.js";

/** The mean absolute error is linear in the prediction between the knots. */
export interface TypicalError {
  knots: number[];
  /** Its value at the first knot. */
  first: number;
  /** Its slope before the first knot, and then after each knot. */
  slopes: number[];
  least: number;
}

/** What the errors may depend on, besides the prediction. */
export interface ErrorPredictors {
  hasSeeds: boolean;
  /** Learned parameters, which stand for the attributes or the weather that they were learned from. */
  parameters: string[];
}

export interface ErrorScale extends ErrorPredictors {
  typical: TypicalError;
  /** These standardise the features. */
  means: number[];
  factors: number[];
  /** For each side, the intercept and the features' coefficients, in units of the typical error. */
  below: number[];
  above: number[];
  /** A reach that is added to each side, as standard deviations add. */
  floor: number;
}

export interface Prediction<Value> {
  value: Value;
  /** The standard deviation over the seeds. */
  spread?: Value;
  parameters: Value[];
}

/** A standardised feature is held within this range, so that the regression is not extrapolated far. */
const MOST_DEVIATIONS = 3;
/** The reach is at least the first and the floor at most the second, in units of the typical error. */
const LEAST_REACH = 0.2;
const MOST_FLOOR = 8;

function clamped({ graph }: Algebra, x: Node, lower: number, upper: number): Node {
  return graph.apply(Op.Min, graph.apply(Op.Max, x, lower), upper);
}

/** The part of the way from the first knot to `x` that lies before it, between each two knots, and after the last. */
function stretches(m: Algebra, knots: readonly number[], x: Node): Node[] {
  const before = m.graph.apply(Op.Min, m.sub(x, knots[0]), 0);
  return [before, ...knots.map((knot, at) => clamped(m, m.sub(x, knot), 0, (knots[at + 1] ?? Infinity) - knot))];
}

export function typicalError(m: Algebra, { knots, first, slopes, least }: TypicalError, value: Node): Node {
  const terms = stretches(m, knots, value).map((stretch, at) => m.mul(slopes[at], stretch));
  return m.graph.apply(Op.Max, m.add(first, ...terms), least);
}

export function errorFeatures(
  m: Algebra,
  typical: TypicalError,
  { value, spread, parameters }: Prediction<Node>,
): Node[] {
  const ofValue = stretches(m, typical.knots, value).slice(1, -1);
  const ofSpread = spread ? [m.graph.apply(Op.Sqrt, m.div(spread, typicalError(m, typical, value)))] : [];
  return [...ofValue, ...ofSpread, ...parameters];
}

export function standardised(m: Algebra, feature: Node, mean: number, factor: number): Node {
  return clamped(m, m.mul(m.sub(feature, mean), factor), -MOST_DEVIATIONS, MOST_DEVIATIONS);
}

/** How far the errors reach on one side of the prediction. It is always positive. */
export function reachOf(m: Algebra, scale: ErrorScale, side: "below" | "above", prediction: Prediction<Node>): Node {
  const { graph } = m;
  const [intercept, ...coefficients] = scale[side];
  const terms = errorFeatures(m, scale.typical, prediction).map((feature, at) =>
    m.mul(coefficients[at], standardised(m, feature, scale.means[at], scale.factors[at])),
  );
  const typical = typicalError(m, scale.typical, prediction.value);
  const fitted = m.mul(typical, graph.apply(Op.Max, m.add(intercept, ...terms), LEAST_REACH));
  const floor = graph.apply(Op.Min, m.mul(MOST_FLOOR, typical), scale.floor);
  return graph.apply(Op.Sqrt, m.dot([fitted, floor], [fitted, floor]));
}
