// Counter-based random numbers: SplitMix64 (Steele, Lea and Flood 2014). A stream is a pure function of a seed and a
// stream number, so no generator state has to be saved or shared.
import { Doubles, Ints } from "../memory";

const GOLDEN_GAMMA: u64 = 0x9e3779b97f4a7c15;


@inline
function mix(bits: u64): u64 {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

export function streamKey(seed: f64, stream: f64): u64 {
  return mix(mix(<u64>(<i64>seed) + GOLDEN_GAMMA) + <u64>stream * GOLDEN_GAMMA);
}


@inline
export function bitsAt(key: u64, index: i32): u64 {
  return mix(key + (<u64>index + 1) * GOLDEN_GAMMA);
}

/** The stream's `index`th number, strictly between 0 and 1. */
@inline
export function uniformAt(key: u64, index: i32): f64 {
  return (<f64>(<i64>(bitsAt(key, index) >> 12)) + 0.5) * f64.EPSILON;
}

export function fillUniform(target: Doubles, length: i32, seed: f64, stream: f64): void {
  const key = streamKey(seed, stream);
  for (let index = 0; index < length; index++) target[index] = uniformAt(key, index);
}

/** A random order of 0 … length - 1 (Fisher-Yates). */
export function fillPermutation(target: Ints, length: i32, seed: f64, stream: f64): void {
  const key = streamKey(seed, stream);
  for (let index = 0; index < length; index++) {
    const other = <i32>(uniformAt(key, index) * (index + 1));
    target[index] = target[other];
    target[other] = index;
  }
}

/** Standard normal numbers (Box and Muller 1958). */
export function fillNormal(target: Doubles, length: i32, seed: f64, stream: f64): void {
  const key = streamKey(seed, stream);
  for (let index = 0; index < length; index += 2) {
    const radius = sqrt(-2 * Math.log(uniformAt(key, index)));
    const angle = 2 * Math.PI * uniformAt(key, index + 1);
    target[index] = radius * Math.cos(angle);
    if (index + 1 < length) target[index + 1] = radius * Math.sin(angle);
  }
}
