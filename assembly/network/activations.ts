// Activations in float32, over a multiple of four values.
import { ActivationKernel } from "../abi";
import { floatExp, sigmoid } from "../math/exp";
import { Floats } from "../memory";
import { confine, horner, maximum, multiplyAdd, splat } from "../simd";


@inline
export function logistic(x: v128): v128 {
  return f32x4.div(splat<f32>(1), f32x4.add(splat<f32>(1), floatExp(f32x4.neg(x))));
}

/**
 * x P(x²) / Q(x²), a minimax fit on [0, 9] with a relative error of 2e-8 before rounding. It has half the
 * operations of the exact tanh, which would otherwise take more time than the layers between.
 */
@inline
export function quickTanh(unlimited: v128): v128 {
  const x = confine<f32>(unlimited, 9);
  const square = f32x4.mul(x, x);
  let p = horner<f32>(horner<f32>(splat<f32>(1.34198259e-8), square, 2.06612653e-5), square, 0.00349899624);
  let q = horner<f32>(horner<f32>(splat<f32>(7.80473098e-7), square, 0.000329103864), square, 0.025890207);
  p = horner<f32>(horner<f32>(p, square, 0.133839804), square, 1);
  q = horner<f32>(horner<f32>(q, square, 0.467173019), square, 1);
  return f32x4.div(f32x4.mul(x, p), q);
}

/** max(x, 0) + log(1 + u) with u = exp(-|x|), where log(1 + u) = 2 atanh(u / (2 + u)). */
@inline
function softplus(x: v128): v128 {
  const u = floatExp(f32x4.neg(f32x4.abs(x)));
  const s = f32x4.div(u, f32x4.add(u, splat<f32>(2)));
  const square = f32x4.mul(s, s);
  let series = horner<f32>(horner<f32>(splat<f32>(2.0 / 13), square, 2.0 / 11), square, 2.0 / 9);
  series = horner<f32>(horner<f32>(horner<f32>(series, square, 2.0 / 7), square, 2.0 / 5), square, 2.0 / 3);
  return multiplyAdd<f32>(horner<f32>(series, square, 2), s, maximum<f32>(x, splat<f32>(0)));
}

export function activate(kind: i32, y: Floats, x: Floats, length: i32): void {
  switch (kind) {
    case ActivationKernel.Tanh:
      for (let at = 0; at < length; at += 4) y.setVector(at, quickTanh(x.vector(at)));
      break;
    case ActivationKernel.Sigmoid:
      sigmoid<f32>(y.address(), x.address(), length * 4);
      break;
    case ActivationKernel.Relu:
      for (let at = 0; at < length; at += 4) y.setVector(at, f32x4.pmax(x.vector(at), splat<f32>(0)));
      break;
    case ActivationKernel.Softplus:
      for (let at = 0; at < length; at += 4) y.setVector(at, softplus(x.vector(at)));
      break;
    case ActivationKernel.Swish:
      for (let at = 0; at < length; at += 4) y.setVector(at, f32x4.mul(x.vector(at), logistic(x.vector(at))));
      break;
    default:
      y.copy(x, length);
  }
}


@inline
export function tanhSlope(y: v128): v128 {
  return f32x4.sub(splat<f32>(1), f32x4.mul(y, y));
}


@inline
export function sigmoidSlope(y: v128): v128 {
  return f32x4.mul(y, f32x4.sub(splat<f32>(1), y));
}


@inline
function slopeOf(kind: i32, y: v128, x: v128): v128 {
  if (kind == ActivationKernel.Tanh) return tanhSlope(y);
  if (kind == ActivationKernel.Sigmoid) return sigmoidSlope(y);
  if (kind == ActivationKernel.Relu) return v128.and(f32x4.gt(x, splat<f32>(0)), splat<f32>(1));
  if (kind == ActivationKernel.Identity) return splat<f32>(1);
  const gate = logistic(x);
  return kind == ActivationKernel.Softplus ? gate : multiplyAdd<f32>(y, f32x4.sub(splat<f32>(1), gate), gate);
}

/** dx = dy times the slope at x, where the activation gave y. */
export function activationBackward(kind: i32, dx: Floats, dy: Floats, y: Floats, x: Floats, length: i32): void {
  if (kind == ActivationKernel.Tanh) {
    for (let at = 0; at < length; at += 4) dx.setVector(at, f32x4.mul(dy.vector(at), tanhSlope(y.vector(at))));
    return;
  }
  for (let at = 0; at < length; at += 4)
    dx.setVector(at, f32x4.mul(dy.vector(at), slopeOf(kind, y.vector(at), x.vector(at))));
}
