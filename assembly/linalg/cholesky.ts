import { Doubles, Numbers } from "../memory";

const BLOCK_ROWS = 8;


@inline
function lessProduct(total: v128, a: v128, b: v128): v128 {
  return f64x2.sub(total, f64x2.mul(a, b));
}

/** Takes the finished columns' share from a block of two columns, which stays in registers meanwhile. */
@inline
function subtractEarlier(lower: Doubles, stride: i32, column: i32, row: i32): void {
  const left = lower.from(column * stride + row);
  const right = left.from(stride);
  let a0 = left.vector(0);
  let a1 = left.vector(2);
  let a2 = left.vector(4);
  let a3 = left.vector(6);
  let b0 = right.vector(0);
  let b1 = right.vector(2);
  let b2 = right.vector(4);
  let b3 = right.vector(6);
  for (let earlier = lower.from(row); earlier.address() < left.address(); earlier = earlier.from(stride)) {
    const first = earlier.broadcast(column - row);
    const second = earlier.broadcast(column - row + 1);
    a0 = lessProduct(a0, first, earlier.vector(0));
    b0 = lessProduct(b0, second, earlier.vector(0));
    a1 = lessProduct(a1, first, earlier.vector(2));
    b1 = lessProduct(b1, second, earlier.vector(2));
    a2 = lessProduct(a2, first, earlier.vector(4));
    b2 = lessProduct(b2, second, earlier.vector(4));
    a3 = lessProduct(a3, first, earlier.vector(6));
    b3 = lessProduct(b3, second, earlier.vector(6));
  }
  left.setVector(0, a0);
  left.setVector(2, a1);
  left.setVector(4, a2);
  left.setVector(6, a3);
  right.setVector(0, b0);
  right.setVector(2, b1);
  right.setVector(4, b2);
  right.setVector(6, b3);
}

/** Factors the two by two block on the diagonal, and solves the rows below it. */
@inline
function finishPair(left: Doubles, right: Doubles, column: i32, rows: i32): bool {
  const first = sqrt(left[column]);
  const link = left[column + 1] / first;
  const second = sqrt(right[column + 1] - link * link);
  const byFirst = f64x2.splat(1 / first);
  const bySecond = f64x2.splat(1 / second);
  for (let row = column + 2; row < rows; row += 2) {
    const solved = f64x2.mul(left.vector(row), byFirst);
    left.setVector(row, solved);
    right.setVector(row, f64x2.mul(lessProduct(right.vector(row), solved, f64x2.splat(link)), bySecond));
  }
  left[column] = first;
  left[column + 1] = link;
  right[column + 1] = second;
  return first > 0 && second > 0;
}

/**
 * Replaces A by the upper triangle R with RᵀR = A, from A's upper triangle. Returns false if A is not positive definite.
 * It works on the transpose, whose columns are vectors, two columns and eight rows at a time.
 */
export function cholesky(matrix: Doubles, size: i32): bool {
  if (size == 0) return true;
  // The copy is padded with the identity, so that no block is cut short.
  const even = size + (size & 1);
  const stride = even + BLOCK_ROWS;
  const lower = Numbers.create<f64>(even * stride);
  lower[(even - 1) * (stride + 1)] = 1;
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) lower[column * stride + row] = matrix[row * size + column];
  }
  let isDefinite = true;
  for (let column = 0; column < even && isDefinite; column += 2) {
    for (let row = column; row < even; row += BLOCK_ROWS) subtractEarlier(lower, stride, column, row);
    isDefinite = finishPair(lower.from(column * stride), lower.from((column + 1) * stride), column, even);
  }
  matrix.clear(size * size);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) matrix[row * size + column] = lower[column * stride + row];
  }
  lower.free();
  return isDefinite;
}
