// Small vector helpers. `T` is f64 or f32; a mask has all bits of a lane set or clear.

@inline
export function splat<T>(value: f64): v128 {
  return v128.splat<T>(<T>value);
}

/** a * b + c, rounded twice: a true fused multiply-add would give other bits on other machines. */
@inline
export function multiplyAdd<T>(a: v128, b: v128, c: v128): v128 {
  return v128.add<T>(v128.mul<T>(a, b), c);
}

/** One step of Horner's rule. */
@inline
export function horner<T>(sum: v128, x: v128, coefficient: f64): v128 {
  return multiplyAdd<T>(sum, x, splat<T>(coefficient));
}


@inline
export function choose(mask: v128, ifSet: v128, ifClear: v128): v128 {
  return v128.bitselect(ifSet, ifClear, mask);
}


@inline
export function equals<T>(x: v128, value: f64): v128 {
  return v128.eq<T>(x, splat<T>(value));
}


@inline
export function present<T>(x: v128): v128 {
  return v128.eq<T>(x, x);
}

/** `pmin` keeps a NaN in its first argument; setting every bit covers a NaN in the second. */
@inline
export function minimum<T>(a: v128, b: v128): v128 {
  return v128.or(v128.pmin<T>(a, b), v128.ne<T>(b, b));
}


@inline
export function maximum<T>(a: v128, b: v128): v128 {
  return v128.or(v128.pmax<T>(a, b), v128.ne<T>(b, b));
}

/** Limits `x` to ±limit and keeps NaN. */
@inline
export function confine<T>(x: v128, limit: f64): v128 {
  return v128.pmin<T>(v128.pmax<T>(x, splat<T>(-limit)), splat<T>(limit));
}


@inline
export function signBit<T>(x: v128): v128 {
  return v128.xor(x, v128.abs<T>(x));
}


@inline
export function sumOfDoubles(x: v128): f64 {
  return f64x2.extract_lane(x, 0) + f64x2.extract_lane(x, 1);
}


@inline
export function sumOfFloats(x: v128): f32 {
  const pairs = f32x4.add(x, f32x4.shuffle(x, x, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

/** The `sumOfFloats` of four vectors, as one vector. */
@inline
export function sumsOfFloats(a: v128, b: v128, c: v128, d: v128): v128 {
  const ab = f32x4.add(i64x2.shuffle(a, b, 0, 2), i64x2.shuffle(a, b, 1, 3));
  const cd = f32x4.add(i64x2.shuffle(c, d, 0, 2), i64x2.shuffle(c, d, 1, 3));
  return f32x4.add(f32x4.shuffle(ab, cd, 0, 2, 4, 6), f32x4.shuffle(ab, cd, 1, 3, 5, 7));
}

/** Joins two pairs of doubles into four floats. */
@inline
export function narrow(low: v128, high: v128): v128 {
  return i64x2.shuffle(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}


@inline
export function widenLow(floats: v128): v128 {
  return f64x2.promote_low_f32x4(floats);
}


@inline
export function widenHigh(floats: v128): v128 {
  return f64x2.promote_low_f32x4(i64x2.shuffle(floats, floats, 1, 1));
}
