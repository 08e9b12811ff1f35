// What the filters do to one variable of an ensemble. Its array has a value for each member, and zeros after them up to
// a multiple of four.
import { Doubles, Ints } from "../memory";
import { multiplyAdd, splat } from "../simd";

/**
 * Regresses the values on a predictor, and moves them as the predictor is moved by `increments`. `weights` are the
 * predictor's deviations from its mean, over their sum of squares. A store that no member has overdrawn stays that way.
 */
export function regressMembers(values: Doubles, weights: Doubles, increments: Doubles, size: i32, isStore: bool): void {
  // Measured from the first member, a variable without spread has a slope of exactly 0.
  const first = values.broadcast(0);
  let even = splat<f64>(0);
  let odd = even;
  for (let at = 0; at < size; at += 4) {
    even = multiplyAdd<f64>(f64x2.sub(values.vector(at), first), weights.vector(at), even);
    odd = multiplyAdd<f64>(f64x2.sub(values.vector(at + 2), first), weights.vector(at + 2), odd);
  }
  const sums = f64x2.add(even, odd);
  const slope = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
  if (slope == 0) return;
  let negative = splat<f64>(0);
  for (let at = 0; isStore && at < size; at += 2)
    negative = v128.or(negative, f64x2.lt(values.vector(at), splat<f64>(0)));
  const least = splat<f64>(isStore && !v128.any_true(negative) ? 0 : -Infinity);
  const slopes = splat<f64>(slope);
  for (let at = 0; at < size; at += 2)
    values.setVector(at, f64x2.pmax(multiplyAdd<f64>(slopes, increments.vector(at), values.vector(at)), least));
}

export function multiplyMembers(values: Doubles, factors: Doubles, size: i32): void {
  for (let at = 0; at < size; at += 2) values.setVector(at, f64x2.mul(values.vector(at), factors.vector(at)));
}

export function clampMembers(values: Doubles, lower: Doubles, upper: Doubles, size: i32): void {
  for (let at = 0; at < size; at += 2)
    values.setVector(at, f64x2.pmin(f64x2.pmax(values.vector(at), lower.vector(at)), upper.vector(at)));
}

/** Systematic resampling (Kitagawa 1996). The weights add up to 1, and `offset` is a uniform number. */
export function chooseAncestors(ancestors: Ints, weights: Doubles, members: i32, offset: f64): void {
  let ancestor = 0;
  let reached = weights[0];
  let last = members - 1;
  // Rounding must not carry the choice on to a member without weight.
  while (weights[last] == 0) last--;
  for (let member = 0; member < members; member++) {
    while (reached * members < member + offset && ancestor < last) reached += weights[++ancestor];
    ancestors[member] = ancestor;
  }
}
