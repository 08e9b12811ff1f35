// GRU (Cho et al. 2014) and LSTM (Hochreiter and Schmidhuber 1997) over windows, with the state 0 at each start.
// Columns are [step][sample]. `gates` holds a block of `units` rows for each gate, in ONNX's order, and comes in as
// W x + b; it leaves as the gates' values. Going backwards, `dGates` leaves as the derivative by W x + b.
// With `goesOn`, step 0 is not computed. It takes the state in the last step of the call before, of the same shape.
import { Doubles, Floats } from "../memory";
import { multiplyAdd, splat } from "../simd";
import { logistic, quickTanh, sigmoidSlope, tanhSlope } from "./activations";
import { denseBackward, denseForward, denseGradient } from "./dense";


@inline
function times(a: v128, b: v128, c: v128): v128 {
  return f32x4.mul(f32x4.mul(a, b), c);
}

/** The value one step before, or 0 in the first step. */
@inline
function earlier(series: Floats, at: i32, step: i32, samples: i32): v128 {
  return step > 0 ? series.vector(at - samples) : splat<f32>(0);
}

function copyLastStepToFirst(series: Floats, units: i32, stride: i32, samples: i32): void {
  for (let first = 0; first < units * stride; first += stride)
    for (let at = first; at < first + samples; at += 4) series.setVector(at, series.vector(at + stride - samples));
}

/** fed = U h, for the state before `step`. */
function feedBack(
  fed: Floats,
  u: Floats,
  h: Floats,
  rows: i32,
  units: i32,
  step: i32,
  samples: i32,
  stride: i32,
): void {
  if (step > 0)
    denseForward(
      fed.from(step * samples),
      u,
      changetype<Floats>(0),
      h.from((step - 1) * samples),
      rows,
      units,
      samples,
      stride,
    );
  else for (let row = 0; row < rows; row++) fed.from(row * stride).clear(samples);
}

/** Passes the derivative by U h on to U, and to the state before `step`. */
function feedBackGradient(
  dh: Floats,
  dU: Doubles,
  dFed: Floats,
  u: Floats,
  h: Floats,
  rows: i32,
  units: i32,
  step: i32,
  samples: i32,
  stride: i32,
): void {
  if (step == 0) return;
  const now = dFed.from(step * samples);
  denseBackward(dh.from((step - 1) * samples), u, now, rows, units, samples, stride, true);
  denseGradient(dU, changetype<Doubles>(0), now, h.from((step - 1) * samples), rows, units, samples, stride);
}

/** Gates: update z, reset r, candidate n = tanh(W x + b + r U h). */
export function gruForward(
  h: Floats,
  gates: Floats,
  fed: Floats,
  u: Floats,
  units: i32,
  steps: i32,
  samples: i32,
  goesOn: bool,
): void {
  const stride = steps * samples;
  const r = units * stride;
  const n = 2 * r;
  if (goesOn) copyLastStepToFirst(h, units, stride, samples);
  for (let step = goesOn ? 1 : 0; step < steps; step++) {
    feedBack(fed, u, h, 3 * units, units, step, samples, stride);
    for (let first = step * samples; first < r; first += stride) {
      for (let at = first; at < first + samples; at += 4) {
        gates.setVector(at, logistic(f32x4.add(gates.vector(at), fed.vector(at))));
        gates.setVector(r + at, logistic(f32x4.add(gates.vector(r + at), fed.vector(r + at))));
        const candidate = quickTanh(multiplyAdd<f32>(gates.vector(r + at), fed.vector(n + at), gates.vector(n + at)));
        gates.setVector(n + at, candidate);
        h.setVector(
          at,
          multiplyAdd<f32>(gates.vector(at), f32x4.sub(earlier(h, at, step, samples), candidate), candidate),
        );
      }
    }
  }
}

/** Uses up `dh` and `fed`. */
export function gruBackward(
  dGates: Floats,
  dU: Doubles,
  dh: Floats,
  h: Floats,
  gates: Floats,
  fed: Floats,
  u: Floats,
  units: i32,
  steps: i32,
  samples: i32,
): void {
  const stride = steps * samples;
  const r = units * stride;
  const n = 2 * r;
  for (let step = steps - 1; step >= 0; step--) {
    for (let first = step * samples; first < r; first += stride) {
      for (let at = first; at < first + samples; at += 4) {
        const dState = dh.vector(at);
        const update = gates.vector(at);
        const reset = gates.vector(r + at);
        const candidate = gates.vector(n + at);
        const dCandidate = times(dState, f32x4.sub(splat<f32>(1), update), tanhSlope(candidate));
        dGates.setVector(at, times(dState, f32x4.sub(earlier(h, at, step, samples), candidate), sigmoidSlope(update)));
        dGates.setVector(r + at, times(dCandidate, fed.vector(n + at), sigmoidSlope(reset)));
        dGates.setVector(n + at, dCandidate);
        fed.setVector(at, dGates.vector(at));
        fed.setVector(r + at, dGates.vector(r + at));
        fed.setVector(n + at, f32x4.mul(dCandidate, reset));
        if (step > 0) dh.setVector(at - samples, multiplyAdd<f32>(dState, update, dh.vector(at - samples)));
      }
    }
    feedBackGradient(dh, dU, fed, u, h, 3 * units, units, step, samples, stride);
  }
}

/** Gates: input i, output o, forget f, candidate g. `kept` holds U h, and then blocks for the cells and their tanh. */
export function lstmForward(
  h: Floats,
  gates: Floats,
  kept: Floats,
  u: Floats,
  units: i32,
  steps: i32,
  samples: i32,
  goesOn: bool,
): void {
  const stride = steps * samples;
  const o = units * stride;
  const f = 2 * o;
  const g = 3 * o;
  const cells = kept.from(4 * o);
  const squashed = kept.from(5 * o);
  if (goesOn) {
    copyLastStepToFirst(h, units, stride, samples);
    copyLastStepToFirst(cells, units, stride, samples);
  }
  for (let step = goesOn ? 1 : 0; step < steps; step++) {
    feedBack(kept, u, h, 4 * units, units, step, samples, stride);
    for (let first = step * samples; first < 4 * o; first += stride) {
      for (let at = first; at < first + samples; at += 4) {
        const sum = f32x4.add(gates.vector(at), kept.vector(at));
        gates.setVector(at, first < g ? logistic(sum) : quickTanh(sum));
      }
    }
    for (let first = step * samples; first < o; first += stride) {
      for (let at = first; at < first + samples; at += 4) {
        const added = f32x4.mul(gates.vector(at), gates.vector(g + at));
        cells.setVector(at, multiplyAdd<f32>(gates.vector(f + at), earlier(cells, at, step, samples), added));
        squashed.setVector(at, quickTanh(cells.vector(at)));
        h.setVector(at, f32x4.mul(gates.vector(o + at), squashed.vector(at)));
      }
    }
  }
}

/** Uses up `dh`, and the first block of `kept`, which carries the derivative by the cells. */
export function lstmBackward(
  dGates: Floats,
  dU: Doubles,
  dh: Floats,
  h: Floats,
  gates: Floats,
  kept: Floats,
  u: Floats,
  units: i32,
  steps: i32,
  samples: i32,
): void {
  const stride = steps * samples;
  const o = units * stride;
  const f = 2 * o;
  const g = 3 * o;
  const cells = kept.from(4 * o);
  const squashed = kept.from(5 * o);
  for (let step = steps - 1; step >= 0; step--) {
    for (let first = step * samples; first < o; first += stride) {
      for (let at = first; at < first + samples; at += 4) {
        const fromLater = step + 1 < steps ? kept.vector(at + samples) : splat<f32>(0);
        const dCell = f32x4.add(times(dh.vector(at), gates.vector(o + at), tanhSlope(squashed.vector(at))), fromLater);
        dGates.setVector(at, times(dCell, gates.vector(g + at), sigmoidSlope(gates.vector(at))));
        dGates.setVector(o + at, times(dh.vector(at), squashed.vector(at), sigmoidSlope(gates.vector(o + at))));
        dGates.setVector(f + at, times(dCell, earlier(cells, at, step, samples), sigmoidSlope(gates.vector(f + at))));
        dGates.setVector(g + at, times(dCell, gates.vector(at), tanhSlope(gates.vector(g + at))));
        kept.setVector(at, f32x4.mul(dCell, gates.vector(f + at)));
      }
    }
    feedBackGradient(dh, dU, dGates, u, h, 4 * units, units, step, samples, stride);
  }
}
