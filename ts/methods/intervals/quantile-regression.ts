// Linear quantile regression (Koenker and Bassett 1978) with a ridge penalty, by iteratively reweighted least squares.
import { Matrix, quantile, type Vector } from "../../core/maths.js";

const ITERATIONS = 15;
/** The loss is rounded off within this distance of the fit. The response should be of about unit size. */
const SMOOTHING = 0.03;

export interface Regression {
  /** A row for each case. The first column is all ones. */
  design: Matrix;
  response: Vector;
  /** They sum to 1. */
  weights: Vector;
  /** One for each column. */
  penalties: readonly number[];
}

export function regressQuantile({ design, response, weights, penalties }: Regression, level: number): number[] {
  const transposed = design.transposed();
  const ridge = Matrix.diagonal(penalties);
  const weighted = new Matrix(design.rows, design.columns);
  let coefficients: Vector = new Float64Array(design.columns);
  coefficients[0] = quantile(response.toSorted(), level);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const factors = design.apply(coefficients);
    for (let row = 0; row < factors.length; row++) {
      const residual = response[row] - factors[row];
      factors[row] = (weights[row] * (residual > 0 ? level : 1 - level)) / Math.max(Math.abs(residual), SMOOTHING);
    }
    for (let start = 0; start < design.values.length; start += design.rows)
      for (let row = 0; row < design.rows; row++)
        weighted.values[start + row] = design.values[start + row] * factors[row];
    const root = transposed.times(weighted).mixed(1, 1, ridge).cholesky();
    if (!root) break;
    const right = new Matrix(1, design.rows, response).times(weighted).transposed();
    coefficients = root.solve(root.solve(right, true)).values;
  }
  return [...coefficients];
}
