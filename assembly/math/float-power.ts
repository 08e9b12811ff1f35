// log and pow of ordinary float32 values, without tables. A lane that is not ordinary is left NaN, for log.ts to work out,
// so each lane takes the same way whatever its neighbours hold.
import { Width } from "../abi";
import { choose, horner, multiplyAdd, narrow, present, splat, widenHigh, widenLow } from "../simd";

const RESULTS = memory.data(Width.Wide, 16);
/** The bits of √½. */
const MANTISSA_START = 0x3f3504f3;
const ROUNDER: f64 = 6755399441055744.0;

/** x = 2^k z, with z between √½ and √2. */
@inline
function exponentOf(x: v128): v128 {
  return i32x4.shr_s(i32x4.sub(x, i32x4.splat(MANTISSA_START)), 23);
}

/** k + log2 z in float64, by the series of atanh in s = (z - 1) / (z + 1). It is right to 5e-11. */
@inline
function log2Of(k: v128, z: v128): v128 {
  const s = f64x2.div(f64x2.sub(z, splat<f64>(1)), f64x2.add(z, splat<f64>(1)));
  const square = f64x2.mul(s, s);
  const fourth = f64x2.mul(square, square);
  let series = horner<f64>(splat<f64>((2 * Math.LOG2E) / 11), square, (2 * Math.LOG2E) / 9);
  series = multiplyAdd<f64>(
    series,
    fourth,
    horner<f64>(splat<f64>((2 * Math.LOG2E) / 7), square, (2 * Math.LOG2E) / 5),
  );
  series = multiplyAdd<f64>(series, fourth, horner<f64>(splat<f64>((2 * Math.LOG2E) / 3), square, 2 * Math.LOG2E));
  return multiplyAdd<f64>(series, s, f64x2.convert_low_i32x4_s(k));
}


@inline
function isNormal(x: v128): v128 {
  return v128.and(f32x4.ge(x, splat<f32>(f32.MIN_NORMAL_VALUE)), f32x4.lt(x, splat<f32>(Infinity)));
}

const LOGS = memory.data(2 * Width.Wide, 16);

/** Two short loops overlap in the processor better than one long one. */
function storeLogs(source: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = v128.load(source + at);
    const k = exponentOf(x);
    const z = i32x4.sub(x, i32x4.shl(k, 23));
    v128.store(2 * at, log2Of(k, widenLow(z)), LOGS);
    v128.store(2 * at, log2Of(i64x2.shuffle(k, k, 1, 1), widenHigh(z)), LOGS + 16);
  }
}

/** Returns whether every lane was ordinary. */
export function floatLog(source: usize, bytes: usize): bool {
  storeLogs(source, bytes);
  let all = i32x4.splat(-1);
  for (let at: usize = 0; at < bytes; at += 16) {
    const ordinary = isNormal(v128.load(source + at));
    const low = f64x2.mul(v128.load(2 * at, LOGS), splat<f64>(Math.LN2));
    const high = f64x2.mul(v128.load(2 * at, LOGS + 16), splat<f64>(Math.LN2));
    v128.store(at, v128.or(narrow(low, high), v128.not(ordinary)), RESULTS);
    all = v128.and(all, ordinary);
  }
  return i32x4.all_true(all);
}

/** 2^r for r within ±½. */
@inline
function smallPower(r: v128): v128 {
  const square = f32x4.mul(r, r);
  let series = horner<f32>(splat<f32>(1.5252733804059838e-5), r, 1.5403530393381606e-4);
  series = multiplyAdd<f32>(series, square, horner<f32>(splat<f32>(1.3333558146428441e-3), r, 9.618129107628477e-3));
  series = multiplyAdd<f32>(series, square, horner<f32>(splat<f32>(5.5504108664821576e-2), r, 0.2402265069591007));
  return horner<f32>(horner<f32>(series, r, Math.LN2), r, 1);
}

/** Returns whether every lane was ordinary. That includes +0 to a positive power, as of an empty store. */
export function floatPower(base: usize, exponent: usize, bytes: usize): bool {
  storeLogs(base, bytes);
  let all = i32x4.splat(-1);
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = v128.load(base + at);
    const y = v128.load(exponent + at);
    const low = f64x2.mul(v128.load(2 * at, LOGS), widenLow(y));
    const high = f64x2.mul(v128.load(2 * at, LOGS + 16), widenHigh(y));
    const wholeLow = f64x2.add(low, splat<f64>(ROUNDER));
    const wholeHigh = f64x2.add(high, splat<f64>(ROUNDER));
    const rest = narrow(
      f64x2.sub(low, f64x2.sub(wholeLow, splat<f64>(ROUNDER))),
      f64x2.sub(high, f64x2.sub(wholeHigh, splat<f64>(ROUNDER))),
    );
    const result = i32x4.add(smallPower(rest), i32x4.shl(i32x4.shuffle(wholeLow, wholeHigh, 0, 2, 4, 6), 23));
    const inRange = i32x4.shuffle(
      f64x2.lt(f64x2.abs(low), splat<f64>(125)),
      f64x2.lt(f64x2.abs(high), splat<f64>(125)),
      0,
      2,
      4,
      6,
    );
    const isZero = v128.and(i32x4.eq(x, i32x4.splat(0)), f32x4.gt(y, splat<f32>(0)));
    const ordinary = v128.or(v128.and(isNormal(x), inRange), isZero);
    v128.store(at, v128.or(v128.andnot(result, isZero), v128.not(ordinary)), RESULTS);
    all = v128.and(all, ordinary);
  }
  return i32x4.all_true(all);
}

/** The last results, with the doubles at `others` in the lanes that were left. */
export function takeFloats(target: usize, others: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const quick = v128.load(at, RESULTS);
    const isDone = present<f32>(quick);
    if (i32x4.all_true(isDone)) v128.store(target + at, quick);
    else
      v128.store(
        target + at,
        choose(isDone, quick, narrow(v128.load(others + 2 * at), v128.load(others + 2 * at, 16))),
      );
  }
}
