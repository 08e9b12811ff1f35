// Dense layers in float32. Activations hold a row per unit and a column per sample, rows `stride` apart, so that
// vectors run over samples: any layer size fills them, and a sample's result does not depend on its neighbours.
// `samples` is a multiple of Tile.Samples. Weights are [output][input].
import { Tile } from "../abi";
import { Doubles, Floats } from "../memory";
import { multiplyAdd, splat, sumOfFloats, sumsOfFloats, widenHigh, widenLow } from "../simd";

/** Samples worked through at a time, so that the inputs stay in the cache while every unit reads them. */
const PANEL = 128;


@inline
function startValue(y: Floats, bias: Floats, unit: i32, at: i32, add: bool): v128 {
  return add ? y.vector(at) : bias.absent ? splat<f32>(0) : bias.broadcast(unit);
}

/** Four units by eight samples, held in registers while the inputs stream past. */
function fourUnits(
  y: Floats,
  weights: Floats,
  unitStep: i32,
  inputStep: i32,
  bias: Floats,
  x: Floats,
  inputs: i32,
  samples: i32,
  stride: i32,
  add: bool,
): void {
  const rowBytes = (<usize>stride) << 2;
  const unitBytes = (<usize>unitStep) << 2;
  const inputBytes = (<usize>inputStep) << 2;
  for (let sample = 0; sample < samples; sample += Tile.Samples) {
    const out = y.from(sample);
    let a0 = startValue(out, bias, 0, 0, add);
    let b0 = startValue(out, bias, 0, 4, add);
    let a1 = startValue(out, bias, 1, stride, add);
    let b1 = startValue(out, bias, 1, stride + 4, add);
    let a2 = startValue(out, bias, 2, 2 * stride, add);
    let b2 = startValue(out, bias, 2, 2 * stride + 4, add);
    let a3 = startValue(out, bias, 3, 3 * stride, add);
    let b3 = startValue(out, bias, 3, 3 * stride + 4, add);
    let weight = weights.address();
    for (let input = x.address(sample), end = input + rowBytes * inputs; input != end; input += rowBytes) {
      const left = v128.load(input);
      const right = v128.load(input, 16);
      let w = v128.load32_splat(weight);
      a0 = multiplyAdd<f32>(w, left, a0);
      b0 = multiplyAdd<f32>(w, right, b0);
      w = v128.load32_splat(weight + unitBytes);
      a1 = multiplyAdd<f32>(w, left, a1);
      b1 = multiplyAdd<f32>(w, right, b1);
      w = v128.load32_splat(weight + 2 * unitBytes);
      a2 = multiplyAdd<f32>(w, left, a2);
      b2 = multiplyAdd<f32>(w, right, b2);
      w = v128.load32_splat(weight + 3 * unitBytes);
      a3 = multiplyAdd<f32>(w, left, a3);
      b3 = multiplyAdd<f32>(w, right, b3);
      weight += inputBytes;
    }
    storeTile(out, a0, b0);
    storeTile(out.from(stride), a1, b1);
    storeTile(out.from(2 * stride), a2, b2);
    storeTile(out.from(3 * stride), a3, b3);
  }
}


@inline
function storeTile(y: Floats, left: v128, right: v128): void {
  y.setVector(0, left);
  y.setVector(4, right);
}

function oneUnit(
  y: Floats,
  weights: Floats,
  inputStep: i32,
  bias: Floats,
  x: Floats,
  inputs: i32,
  samples: i32,
  stride: i32,
  add: bool,
): void {
  for (let sample = 0; sample < samples; sample += Tile.Samples) {
    let left = startValue(y, bias, 0, sample, add);
    let right = startValue(y, bias, 0, sample + 4, add);
    for (let input = 0; input < inputs; input++) {
      const w = weights.broadcast(input * inputStep);
      left = multiplyAdd<f32>(w, x.vector(input * stride + sample), left);
      right = multiplyAdd<f32>(w, x.vector(input * stride + sample + 4), right);
    }
    storeTile(y.from(sample), left, right);
  }
}

function product(
  y: Floats,
  weights: Floats,
  unitStep: i32,
  inputStep: i32,
  bias: Floats,
  x: Floats,
  units: i32,
  inputs: i32,
  samples: i32,
  stride: i32,
  add: bool,
): void {
  for (let first = 0; first < samples; first += PANEL) {
    const count = min(PANEL, samples - first);
    for (let unit = 0; unit < units;) {
      const out = y.from(unit * stride + first);
      const row = weights.from(unit * unitStep);
      const start = bias.absent ? bias : bias.from(unit);
      if (unit + 4 <= units) {
        fourUnits(out, row, unitStep, inputStep, start, x.from(first), inputs, count, stride, add);
        unit += 4;
      } else {
        oneUnit(out, row, inputStep, start, x.from(first), inputs, count, stride, add);
        unit += 1;
      }
    }
  }
}

/** y = W x + bias. The bias may be absent. */
export function denseForward(
  y: Floats,
  weights: Floats,
  bias: Floats,
  x: Floats,
  outputs: i32,
  inputs: i32,
  samples: i32,
  stride: i32,
): void {
  product(y, weights, inputs, 1, bias, x, outputs, inputs, samples, stride, false);
}

/** dx = Wᵀ dy, or dx += Wᵀ dy. */
export function denseBackward(
  dx: Floats,
  weights: Floats,
  dy: Floats,
  outputs: i32,
  inputs: i32,
  samples: i32,
  stride: i32,
  add: bool,
): void {
  product(dx, weights, 1, inputs, changetype<Floats>(0), dy, inputs, outputs, samples, stride, add);
}

/** Adds the dot products of one row with four others. */
@inline
function addFourDots(target: Doubles, row: Floats, others: Floats, samples: i32, stride: i32): void {
  const rowBytes = (<usize>stride) << 2;
  let a = splat<f32>(0);
  let b = a;
  let c = a;
  let d = a;
  for (let at = row.address(), end = row.address(samples), other = others.address(); at != end;) {
    const left = v128.load(at);
    const right = v128.load(at, 16);
    a = f32x4.add(a, tileProduct(left, right, other));
    b = f32x4.add(b, tileProduct(left, right, other + rowBytes));
    c = f32x4.add(c, tileProduct(left, right, other + 2 * rowBytes));
    d = f32x4.add(d, tileProduct(left, right, other + 3 * rowBytes));
    at += 4 * Tile.Samples;
    other += 4 * Tile.Samples;
  }
  const sums = sumsOfFloats(a, b, c, d);
  target.setVector(0, f64x2.add(target.vector(0), widenLow(sums)));
  target.setVector(2, f64x2.add(target.vector(2), widenHigh(sums)));
}


@inline
function dotOfRows(row: Floats, other: Floats, samples: i32): f32 {
  let total = splat<f32>(0);
  for (let sample = 0; sample < samples; sample += Tile.Samples)
    total = f32x4.add(total, tileProduct(row.vector(sample), row.vector(sample + 4), other.address(sample)));
  return sumOfFloats(total);
}


@inline
function tileProduct(left: v128, right: v128, other: usize): v128 {
  return multiplyAdd<f32>(left, v128.load(other), f32x4.mul(right, v128.load(other, 16)));
}

/** dW += dy xᵀ, and dBias += the row sums of dy. dBias may be absent. */
export function denseGradient(
  dWeights: Doubles,
  dBias: Doubles,
  dy: Floats,
  x: Floats,
  outputs: i32,
  inputs: i32,
  samples: i32,
  stride: i32,
): void {
  for (let first = 0; first < samples; first += 2 * PANEL) {
    const count = min(2 * PANEL, samples - first);
    for (let unit = 0; unit < outputs; unit++) {
      const row = dy.from(unit * stride + first);
      const slopes = dWeights.from(unit * inputs);
      let input = 0;
      for (; input + 4 <= inputs; input += 4)
        addFourDots(slopes.from(input), row, x.from(input * stride + first), count, stride);
      for (; input < inputs; input++) slopes[input] += dotOfRows(row, x.from(input * stride + first), count);
      if (dBias.absent) continue;
      let total = splat<f32>(0);
      for (let sample = 0; sample < count; sample += 4) total = f32x4.add(total, row.vector(sample));
      dBias[unit] += sumOfFloats(total);
    }
  }
}
