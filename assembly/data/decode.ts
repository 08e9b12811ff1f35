// Turns stored numbers into the values that they stand for, by the CF conventions.
import { Encoding } from "../abi";
import { Doubles, Numbers } from "../memory";
import { choose, multiplyAdd, splat } from "../simd";


@inline
function decode<T>(values: Numbers<T>, length: i32, encoding: Doubles, markCount: i32): bool {
  const lanes = 16 / <i32>sizeof<T>();
  const wrap = splat<T>(encoding[Encoding.Wrap]);
  const scale = splat<T>(encoding[Encoding.Scale]);
  const offset = splat<T>(encoding[Encoding.Offset]);
  if (encoding[Encoding.Wrap] != 0) {
    const firstWithTopBit = splat<T>(abs(encoding[Encoding.Wrap]) / 2);
    for (let at = 0; at < length; at += lanes) {
      const x = values.vector(at);
      const hasTopBit = v128.or(v128.lt<T>(x, splat<T>(0)), v128.ge<T>(x, firstWithTopBit));
      values.setVector(at, choose(hasTopBit, v128.add<T>(x, wrap), x));
    }
  }
  for (let index = 0; index < markCount; index++) {
    const mark = splat<T>(encoding[Encoding.Marks + index]);
    for (let at = 0; at < length; at += lanes) {
      const x = values.vector(at);
      values.setVector(at, choose(v128.eq<T>(x, mark), splat<T>(NaN), x));
    }
  }
  const least = splat<T>(encoding[Encoding.ValidMin]);
  const most = splat<T>(encoding[Encoding.ValidMax]);
  let anyInvalid = splat<T>(0);
  for (let at = 0; at < length; at += lanes) {
    const x = values.vector(at);
    const isInvalid = v128.or(v128.lt<T>(x, least), v128.gt<T>(x, most));
    anyInvalid = v128.or(anyInvalid, isInvalid);
    values.setVector(at, choose(isInvalid, splat<T>(NaN), multiplyAdd<T>(x, scale, offset)));
  }
  return v128.any_true(anyInvalid);
}

/**
 * In place, for cells of 4 or 8 bytes. Tells whether any were outside the valid range. It works on whole vectors, so it
 * takes in up to three cells past the end.
 */
export function decodeCells(values: usize, bytes: i32, length: i32, encoding: Doubles, markCount: i32): bool {
  if (bytes == 4) return decode<f32>(changetype<Numbers<f32>>(values), length, encoding, markCount);
  return decode<f64>(changetype<Doubles>(values), length, encoding, markCount);
}

/** Whether any of the float32 values equals the mark. It takes in up to 15 values past the end. */
export function holdsFloat(values: Numbers<f32>, length: i32, mark: f32): bool {
  const marks = f32x4.splat(mark);
  let found = f32x4.splat(0);
  for (let at = 0; at < length; at += 16) {
    const first = v128.or(f32x4.eq(values.vector(at), marks), f32x4.eq(values.vector(at + 4), marks));
    const second = v128.or(f32x4.eq(values.vector(at + 8), marks), f32x4.eq(values.vector(at + 12), marks));
    found = v128.or(found, v128.or(first, second));
  }
  return v128.any_true(found);
}
