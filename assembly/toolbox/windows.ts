// What the pixels around a pixel say of it, after Duveiller, Hooker and Cescatti (2018).
import { Neighbourhood } from "../abi";
import { dot, sum } from "../linalg/vectors";
import { Doubles, Numbers, release } from "../memory";

function meanOfPresent(values: Doubles, length: i32): f64 {
  let total: f64 = 0;
  let count = 0;
  for (let index = 0; index < length; index++) {
    if (isNaN(values[index])) continue;
    total += values[index];
    count++;
  }
  return total / count;
}

/** v1, v2 and v3, from a window of mean elevations and one of their standard deviations. */
export function altitudeIndicators(result: Doubles, means: Doubles, deviations: Doubles, cells: i32): void {
  result[0] = meanOfPresent(deviations, cells);
  result[1] = abs(means[cells / 2] - meanOfPresent(means, cells));
  result[2] = abs(deviations[cells / 2] - result[0]);
}

function rounded(fraction: f64): f64 {
  return nearest(fraction * 1e4) / 1e4;
}

/** A pixel's rounded fractions and the rest, written `stride` apart. Returns their sum. */
function compose(target: Doubles, stride: i32, fractions: Doubles, classes: i32, whole: f64): f64 {
  let total = rounded(1 - sum(fractions, classes) / whole);
  target[classes * stride] = total;
  for (let each = 0; each < classes; each++) {
    target[each * stride] = rounded(fractions[each] / whole);
    total += target[each * stride];
  }
  return total;
}

function distinctRows(table: Doubles, rows: i32, columns: i32, stride: i32): i32 {
  let count = 0;
  for (let row = 0; row < rows; row++) {
    let isNew = true;
    for (let other = 0; other < row && isNew; other++) {
      let column = 0;
      while (column < columns && table[column * stride + row] == table[column * stride + other]) column++;
      isNew = column < columns;
    }
    if (isNew) count++;
  }
  return count;
}

const MOST_SWEEPS = 40;
const SUMMARIES = 3;

/** One-sided Jacobi: rotates the columns until their first `rows` entries are orthogonal. The rest turn with them. */
function orthogonalise(table: Doubles, rows: i32, columns: i32, stride: i32): void {
  for (let sweep = 0, turned = true; turned && sweep < MOST_SWEEPS; sweep++) {
    turned = false;
    for (let first = 0; first < columns; first++) {
      for (let second = first + 1; second < columns; second++) {
        const a = table.from(first * stride);
        const b = table.from(second * stride);
        const aa = dot(a, a, rows);
        const bb = dot(b, b, rows);
        const ab = dot(a, b, rows);
        if (abs(ab) <= 1e-14 * sqrt(aa * bb) || min(aa, bb) < 1e-30) continue;
        const zeta = (bb - aa) / (2 * ab);
        const tangent = copysign(1, zeta) / (abs(zeta) + sqrt(1 + zeta * zeta));
        const cosine = 1 / sqrt(1 + tangent * tangent);
        for (let row = 0; row < stride; row++) {
          const x = a[row];
          a[row] = cosine * (x - tangent * b[row]);
          b[row] = cosine * (tangent * x + b[row]);
        }
        turned = true;
      }
    }
  }
}

/** Keeps the largest squared singular values, until their share rounds to 1, and sets the others to -1. */
function keepLargest(squares: Doubles, columns: i32): i32 {
  const total = sum(squares, columns);
  let dropped: f64 = 0;
  for (let kept = columns; kept > 0; kept--) {
    let least = -1;
    for (let column = 0; column < columns; column++) {
      if (squares[column] >= 0 && (least < 0 || squares[column] < squares[least])) least = column;
    }
    dropped += squares[least];
    if (dropped > 5e-9 * total) return kept;
    squares[least] = -1;
  }
  return 0;
}

/** How evenly the pixels cover the line from all of one class to all of the other. */
function cooccurrence(first: Doubles, second: Doubles, cells: i32, classes: i32, whole: f64): f64 {
  let apart: f64 = 0;
  let most: f64 = 0;
  let firstTotal: f64 = 0;
  let secondTotal: f64 = 0;
  for (let point = 0; point < cells; point++) {
    firstTotal += rounded(first[point * classes] / whole);
    secondTotal += rounded(second[point * classes] / whole);
  }
  if (!(firstTotal > 0 && secondTotal > 0)) return 0;
  for (let point = 0; point < cells; point++) {
    const share = (whole * point) / (cells - 1);
    let closest: f64 = Infinity;
    for (let cell = 0; cell < cells; cell++) {
      const x = first[cell * classes] - share;
      const y = second[cell * classes] - (whole - share);
      if (x * x + y * y < closest) closest = x * x + y * y;
    }
    apart += sqrt(closest);
    most += sqrt(share * share + (whole - share) * (whole - share));
  }
  return 1 - apart / most;
}

/**
 * The regression of one window. `table` has a column for each class and one for the rest. Its rows are the pixels that
 * have a value; then each pure class; then the centre pixel. Turning it makes the first the principal components, and
 * the others the points to predict at.
 */
@unmanaged
class Regression {
  table: Doubles = changetype<Doubles>(0);
  z: Doubles = changetype<Doubles>(0);
  /** For each component; a square of -1 marks one that is dropped. */
  squares: Doubles = changetype<Doubles>(0);
  slopes: Doubles = changetype<Doubles>(0);
  /** Each class's total fraction. */
  totals: Doubles = changetype<Doubles>(0);
  rows: i32;
  columns: i32;
  stride: i32;

  /** The change of z from one row of the table to another, or from the mean composition if `from` is -1. */
  change(from: i32, to: i32): f64 {
    let total: f64 = 0;
    for (let column = 0; column < this.columns; column++) total += this.apart(column, from, to) * this.slopes[column];
    return total;
  }

  /** Its variance, in units of the residual variance. */
  leverage(from: i32, to: i32): f64 {
    let total: f64 = 0;
    for (let column = 0; column < this.columns; column++) {
      const apart = this.apart(column, from, to);
      if (this.squares[column] > 0) total += (apart * apart) / this.squares[column];
    }
    return total;
  }


  @inline
  private apart(column: i32, from: i32, to: i32): f64 {
    const own = this.table.from(column * this.stride);
    return own[to] - (from < 0 ? 0 : own[from]);
  }

  /** Fills and centres the table. Returns false if the window does not qualify. */
  lay(z: Doubles, fractions: Doubles, given: Doubles): bool {
    const cells = <i32>given[Neighbourhood.Cells];
    const whole = given[Neighbourhood.Whole];
    const classes = this.columns - 1;
    const table = this.table;
    const stride = this.stride;
    const sums = Numbers.create<f64>(stride);
    let rows = 0;
    for (let cell = 0; cell < cells; cell++) {
      if (isNaN(z[cell])) continue;
      this.z[rows] = z[cell];
      sums[rows] = compose(table.from(rows), stride, fractions.from(cell * classes), classes, whole);
      rows++;
    }
    this.rows = rows;
    let found = 0;
    for (let each = 0; each < classes; each++) {
      this.totals[each] = sum(table.from(each * stride), rows);
      if (this.totals[each] > 0) found++;
    }
    const qualifies =
      rows >= given[Neighbourhood.LeastCells] &&
      !isNaN(sum(sums, rows)) &&
      found >= 2 &&
      distinctRows(table, rows, classes, stride) >= given[Neighbourhood.LeastDistinct];
    const centre = rows + classes;
    sums[centre] = compose(table.from(centre), stride, fractions.from((cells / 2) * classes), classes, whole);
    for (let column = 0; column <= classes && qualifies; column++) {
      const own = table.from(column * stride);
      for (let row = 0; row < rows; row++) own[row] /= sums[row] + 1e-6;
      own[centre] /= sums[centre] + 1e-6;
      if (column < classes) own[rows + column] = 1;
      const mean = sum(own, rows) / rows;
      for (let row = 0; row <= centre; row++) own[row] -= mean;
    }
    sums.free();
    return qualifies;
  }

  /** `result` is as for `regressWindow`. */
  solve(result: Doubles, pairs: i32): void {
    const rows = this.rows;
    const classes = this.columns - 1;
    const z = this.z;
    const mean = sum(z, rows) / rows;
    for (let row = 0; row < rows; row++) z[row] -= mean;
    orthogonalise(this.table, rows, this.columns, this.stride);
    let singular: f64 = 0;
    for (let column = 0; column <= classes; column++) {
      const own = this.table.from(column * this.stride);
      this.squares[column] = dot(own, own, rows);
      singular += sqrt(this.squares[column]);
    }
    const kept = keepLargest(this.squares, this.columns);
    if (kept == 0) return;
    for (let column = 0; column <= classes; column++) {
      if (this.squares[column] > 0)
        this.slopes[column] = dot(this.table.from(column * this.stride), z, rows) / this.squares[column];
    }
    let errors: f64 = 0;
    for (let row = 0; row < rows; row++) {
      const residual = z[row] - this.change(-1, row);
      errors += residual * residual;
    }
    const noise = rows > kept + 1 ? errors / (rows - kept - 1) : NaN;
    result[0] = 1 - noise / (dot(z, z, rows) / (rows - 1));
    result[1] = singular;
    result[2] = mean + this.change(-1, rows + classes);
    const estimates = result.from(SUMMARIES);
    const deltas = estimates.from(2 * classes);
    for (let first = 0, pair = 0; first < classes; first++) {
      if (this.totals[first] > 0) {
        estimates[first] = mean + this.change(-1, rows + first);
        estimates[classes + first] = sqrt(noise * (1.0 / rows + this.leverage(-1, rows + first)));
      }
      for (let second = first + 1; second < classes; second++, pair++) {
        if (!(this.totals[first] > 0 && this.totals[second] > 0)) continue;
        deltas[pair] = this.change(rows + first, rows + second);
        deltas[pairs + pair] = sqrt(noise * this.leverage(rows + first, rows + second));
      }
    }
  }
}

/**
 * Regresses a window of z on its fractions, [cell][class]. The result is the adjusted R², the sum of the singular values
 * and the fit at the centre; the classes' estimates, and their errors; the pairs' deltas, errors and co-occurrences.
 */
export function regressWindow(result: Doubles, z: Doubles, fractions: Doubles, given: Doubles): void {
  const cells = <i32>given[Neighbourhood.Cells];
  const classes = <i32>given[Neighbourhood.Classes];
  const pairs = (classes * (classes - 1)) / 2;
  const fitted = SUMMARIES + 2 * classes + 2 * pairs;
  for (let index = 0; index < fitted; index++) result[index] = NaN;
  for (let first = 0, pair = fitted; first < classes; first++) {
    for (let second = first + 1; second < classes; second++)
      result[pair++] = cooccurrence(
        fractions.from(first),
        fractions.from(second),
        cells,
        classes,
        given[Neighbourhood.Whole],
      );
  }

  const fit = new Regression();
  fit.columns = classes + 1;
  fit.stride = cells + classes + 1;
  fit.table = Numbers.create<f64>(fit.columns * (fit.stride + 3) + cells);
  fit.squares = fit.table.from(fit.columns * fit.stride);
  fit.slopes = fit.squares.from(fit.columns);
  fit.totals = fit.slopes.from(fit.columns);
  fit.z = fit.totals.from(fit.columns);
  if (fit.lay(z, fractions, given)) fit.solve(result, pairs);
  fit.table.free();
  release(changetype<usize>(fit));
}
