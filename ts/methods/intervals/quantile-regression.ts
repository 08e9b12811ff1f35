// Linear quantile regression (Koenker and Bassett 1978) with a ridge penalty, by iteratively reweighted least squares.
import { dot, Matrix, quantile, type Vector } from "../../core/maths.js";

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

/** Undefined if the columns do not determine the coefficients. */
function solveWeighted({ design, response, penalties }: Regression, factors: Vector): Vector | undefined {
  const columns = design.allColumns();
  const size = columns.length;
  const normal = Matrix.diagonal(penalties);
  const right = new Matrix(size, 1);
  const weighted = new Float64Array(design.rows);
  for (const [at, column] of columns.entries()) {
    for (let row = 0; row < weighted.length; row++) weighted[row] = factors[row] * column[row];
    right.values[at] = dot(weighted, response);
    for (let other = 0; other <= at; other++) {
      normal.values[at * size + other] += dot(weighted, columns[other]);
      normal.values[other * size + at] = normal.values[at * size + other];
    }
  }
  const root = normal.cholesky();
  return root?.solve(root.solve(right, true)).values;
}

export function regressQuantile(regression: Regression, level: number): number[] {
  const { design, response, weights } = regression;
  let coefficients: Vector = new Float64Array(design.columns);
  coefficients[0] = quantile(response.toSorted(), level);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const factors = design.apply(coefficients);
    for (let row = 0; row < factors.length; row++) {
      const residual = response[row] - factors[row];
      factors[row] = (weights[row] * (residual > 0 ? level : 1 - level)) / Math.max(Math.abs(residual), SMOOTHING);
    }
    coefficients = solveWeighted(regression, factors) ?? coefficients;
  }
  return [...coefficients];
}
