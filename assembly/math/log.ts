// log and pow, over `bytes` of memory. The target may be a source. In float32, what float-power.ts leaves is computed in float64.
import { floatLog, floatPower, takeFloats } from "./float-power";
import { Width } from "../abi";
import { choose, confine, equals, horner, multiplyAdd, signBit, splat, widenHigh, widenLow } from "../simd";
import { allWithin, anyExp, EXTREME_EXPONENT, ORDINARY_EXPONENT, ordinaryExp } from "./exp";
import { LN2_HIGH, LN2_LOW, LOG_INTERVAL_SHIFT, LOG_START, LOG_TABLE, TABLE_SIZE } from "./tables";

const TWO_TO_52: f64 = 4503599627370496.0;
/** Widened float32 registers take twice the room. */
const SCRATCH_BYTES = 2 * Width.Wide;
const LOG_HIGH = memory.data(SCRATCH_BYTES, 16);
const LOG_LOW = memory.data(SCRATCH_BYTES, 16);
const WIDE_BASE = memory.data(SCRATCH_BYTES, 16);
const WIDE_EXPONENT = memory.data(SCRATCH_BYTES, 16);

/** Keeps the top 26 bits, so that the product of two such numbers is exact. */
@inline
function upperHalf(x: v128): v128 {
  return v128.and(x, i64x2.splat(-1 << 27));
}


@inline
function entryAt(upperWord: i32): usize {
  return <usize>(((upperWord >> (LOG_INTERVAL_SHIFT - 32)) & (TABLE_SIZE - 1)) << 5);
}

/**
 * Writes log(x / 2^shift) to LOG_HIGH and LOG_LOW, whose sum is right to about 62 bits.
 * With x = 2^k z and c near z: log x = k ln 2 + log c + log(1 + r), where r = z/c - 1 is exact.
 */
@inline
function splitLog(at: usize, x: v128, shift: v128): void {
  const offset = i64x2.sub(x, i64x2.splat(LOG_START));
  const z = i64x2.sub(x, v128.and(offset, i64x2.splat(-1 << 52)));
  const exponents = i32x4.shr_s(i32x4.shuffle(offset, offset, 1, 3, 1, 3), 20);
  const k = f64x2.sub(f64x2.convert_low_i32x4_s(exponents), shift);

  const first = entryAt(i32x4.extract_lane(offset, 1));
  const second = entryAt(i32x4.extract_lane(offset, 3));
  const firstLog = v128.load(first, LOG_TABLE);
  const secondLog = v128.load(second, LOG_TABLE);
  const inverse = f64x2.shuffle(v128.load(first, LOG_TABLE + 16), v128.load(second, LOG_TABLE + 16), 0, 2);

  const zHigh = upperHalf(z);
  const r = multiplyAdd<f64>(f64x2.sub(z, zHigh), inverse, horner<f64>(zHigh, inverse, -1));
  const square = f64x2.mul(r, r);
  let series = horner<f64>(splat<f64>(1.0 / 9), r, -1.0 / 8);
  series = multiplyAdd<f64>(series, square, horner<f64>(splat<f64>(1.0 / 7), r, -1.0 / 6));
  series = multiplyAdd<f64>(series, square, horner<f64>(splat<f64>(1.0 / 5), r, -1.0 / 4));
  series = multiplyAdd<f64>(series, square, horner<f64>(splat<f64>(1.0 / 3), r, -1.0 / 2));

  const coarse = multiplyAdd<f64>(k, splat<f64>(LN2_HIGH), f64x2.shuffle(firstLog, secondLog, 0, 2));
  const fine = multiplyAdd<f64>(k, splat<f64>(LN2_LOW), f64x2.shuffle(firstLog, secondLog, 1, 3));
  const high = f64x2.add(coarse, r);
  const lost = f64x2.add(f64x2.sub(coarse, high), r);
  v128.store(at, high, LOG_HIGH);
  v128.store(at, multiplyAdd<f64>(series, square, f64x2.add(lost, fine)), LOG_LOW);
}

/** Splits the log of every magnitude. Returns whether all were positive, finite and normal. */
function splitLogs(source: usize, bytes: usize): bool {
  const smallest = splat<f64>(f64.MIN_NORMAL_VALUE);
  let normal = i64x2.splat(-1);
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = v128.load(source + at);
    normal = v128.and(normal, v128.and(f64x2.ge(x, smallest), f64x2.lt(x, splat<f64>(Infinity))));
    splitLog(at, x, splat<f64>(0));
  }
  if (i64x2.all_true(normal)) return true;

  for (let at: usize = 0; at < bytes; at += 16) {
    const x = f64x2.abs(v128.load(source + at));
    const tiny = f64x2.lt(x, smallest);
    splitLog(at, choose(tiny, f64x2.mul(x, splat<f64>(TWO_TO_52)), x), v128.and(tiny, splat<f64>(52)));
    const finite = choose(equals<f64>(x, 0), splat<f64>(-Infinity), v128.load(at, LOG_HIGH));
    v128.store(at, choose(f64x2.lt(x, splat<f64>(Infinity)), finite, x), LOG_HIGH);
  }
  return false;
}

function doubleLog(target: usize, source: usize, bytes: usize): void {
  splitLogs(source, bytes);
  for (let at: usize = 0; at < bytes; at += 16) {
    const negative = f64x2.lt(v128.load(source + at), splat<f64>(0));
    v128.store(target + at, v128.or(f64x2.add(v128.load(at, LOG_HIGH), v128.load(at, LOG_LOW)), negative));
  }
}

/** Multiplies the split log by y, keeping it split. */
@inline
function scaleLog(at: usize, y: v128): void {
  const high = v128.load(at, LOG_HIGH);
  const low = v128.load(at, LOG_LOW);
  const leading = upperHalf(f64x2.add(high, low));
  const trailing = f64x2.add(f64x2.sub(high, leading), low);
  const yHigh = upperHalf(y);
  v128.store(at, f64x2.mul(yHigh, leading), LOG_HIGH);
  v128.store(at, multiplyAdd<f64>(f64x2.sub(y, yHigh), leading, f64x2.mul(y, trailing)), LOG_LOW);
}


@inline
function isWhole(x: v128): v128 {
  return f64x2.eq(f64x2.trunc(x), x);
}

/** The special cases of IEEE 754's pow, given |x|^y. */
@inline
function signedPower(x: v128, y: v128, magnitude: v128): v128 {
  const whole = isWhole(y);
  const odd = v128.andnot(whole, isWhole(f64x2.mul(y, splat<f64>(0.5))));
  const negative = v128.and(f64x2.lt(x, splat<f64>(0)), f64x2.gt(x, splat<f64>(-Infinity)));
  const signed = v128.or(v128.or(magnitude, v128.and(odd, signBit<f64>(x))), v128.andnot(negative, whole));
  return choose(v128.or(equals<f64>(y, 0), equals<f64>(x, 1)), splat<f64>(1), signed);
}

function doublePower(target: usize, base: usize, exponent: usize, bytes: usize): void {
  const ordinaryBases = splitLogs(base, bytes);
  // An infinite exponent acts like a huge even one.
  for (let at: usize = 0; at < bytes; at += 16) scaleLog(at, confine<f64>(v128.load(exponent + at), 1e300));

  if (ordinaryBases && allWithin(LOG_HIGH, bytes, ORDINARY_EXPONENT)) {
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(target + at, ordinaryExp(v128.load(at, LOG_HIGH), v128.load(at, LOG_LOW)));
    }
    return;
  }
  for (let at: usize = 0; at < bytes; at += 16) {
    const high = v128.load(at, LOG_HIGH);
    const low = v128.and(v128.load(at, LOG_LOW), f64x2.lt(f64x2.abs(high), splat<f64>(EXTREME_EXPONENT)));
    v128.store(target + at, signedPower(v128.load(base + at), v128.load(exponent + at), anyExp(high, low)));
  }
}

function widenAll(target: usize, source: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const floats = v128.load(source + at);
    v128.store(target + 2 * at, widenLow(floats));
    v128.store(target + 2 * at, widenHigh(floats), 16);
  }
}

/** `bytes` is at most one wide register. */
export function log<T>(target: usize, source: usize, bytes: usize): void {
  if (sizeof<T>() == 8) return doubleLog(target, source, bytes);
  if (!floatLog(source, bytes)) {
    widenAll(WIDE_BASE, source, bytes);
    doubleLog(WIDE_BASE, WIDE_BASE, 2 * bytes);
  }
  takeFloats(target, WIDE_BASE, bytes);
}

/** `bytes` is at most one wide register. */
export function power<T>(target: usize, base: usize, exponent: usize, bytes: usize): void {
  if (sizeof<T>() == 8) return doublePower(target, base, exponent, bytes);
  if (!floatPower(base, exponent, bytes)) {
    widenAll(WIDE_BASE, base, bytes);
    widenAll(WIDE_EXPONENT, exponent, bytes);
    doublePower(WIDE_BASE, WIDE_BASE, WIDE_EXPONENT, 2 * bytes);
  }
  takeFloats(target, WIDE_BASE, bytes);
}
