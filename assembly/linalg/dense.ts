// Products and triangular systems of matrices stored by column.
import { Doubles } from "../memory";
import { multiplyVector, solveUpper, solveUpperTransposed } from "./solve";

/** target = a b, where a is rows × inner. */
export function multiply(target: Doubles, a: Doubles, b: Doubles, rows: i32, inner: i32, columns: i32): void {
  for (let column = 0; column < columns; column++)
    multiplyVector(target.from(column * rows), a, rows, inner, b.from(column * inner));
}

export function transpose(target: Doubles, a: Doubles, rows: i32, columns: i32): void {
  for (let column = 0; column < columns; column++) {
    for (let row = 0; row < rows; row++) target[row * columns + column] = a[column * rows + row];
  }
}

/** Replaces each column x by R⁻¹ x, or by R⁻ᵀ x. */
export function solveTriangle(r: Doubles, size: i32, x: Doubles, columns: i32, transposed: bool): void {
  for (let column = 0; column < columns; column++) {
    if (transposed) solveUpperTransposed(r, size, x.from(column * size), size);
    else solveUpper(r, size, x.from(column * size), size);
  }
}
