// Metrics as functions of the moments. Each also records its slope with respect to the moments that depend on the
// simulation, from which one loop gives the gradient of any of them.
import { Moment, Statistic, Transform } from "../abi";
import { Doubles } from "../memory";
import { choose, multiplyAdd, present, signBit, splat } from "../simd";
import { counts, pair, usable } from "./moments";

const SLOPES = memory.data(Moment.Length * 8, 8);


@inline
function slopes(): Doubles {
  return changetype<Doubles>(SLOPES);
}

function addSlope(moment: i32, slope: f64): void {
  slopes()[moment] += slope;
}

/** A score that would divide by zero is undefined, not infinite. */
function ratio(a: f64, b: f64): f64 {
  return b == 0 ? NaN : a / b;
}

/** moment * factor, as a metric. */
function scaled(m: Doubles, moment: i32, factor: f64): f64 {
  addSlope(moment, factor);
  return m[moment] * factor;
}

// The next three add `weight` times their slopes, so that KGE can be built from them.

function pearson(m: Doubles, weight: f64): f64 {
  const norm = sqrt(m[Moment.ObservedSpread] * m[Moment.SimulatedSpread]);
  const r = ratio(m[Moment.CrossSpread], norm);
  if (weight != 0) {
    addSlope(Moment.CrossSpread, weight / norm);
    addSlope(Moment.SimulatedSpread, (-weight * r) / (2 * m[Moment.SimulatedSpread]));
  }
  return max<f64>(-1, min(r, 1));
}

function alpha(m: Doubles, weight: f64): f64 {
  const value = sqrt(ratio(m[Moment.SimulatedSpread], m[Moment.ObservedSpread]));
  if (weight != 0) addSlope(Moment.SimulatedSpread, (weight * value) / (2 * m[Moment.SimulatedSpread]));
  return value;
}

function beta(m: Doubles, weight: f64): f64 {
  if (weight != 0) addSlope(Moment.Error, weight / (m[Moment.Count] * m[Moment.MeanObserved]));
  return ratio(m[Moment.MeanSimulated], m[Moment.MeanObserved]);
}

/** Gupta et al. (2009); Kling et al. (2012) divide alpha by beta; the third form leaves variability out. */
function klingGupta(m: Doubles, form: i32): f64 {
  const r = pearson(m, 0);
  const b = beta(m, 0);
  const divisor = form == Statistic.Kge2012 ? b : 1;
  const v = form == Statistic.BiasKge ? 1 : ratio(alpha(m, 0), divisor);
  const distance = sqrt((r - 1) * (r - 1) + (v - 1) * (v - 1) + (b - 1) * (b - 1));
  if (distance > 0) {
    pearson(m, (1 - r) / distance);
    alpha(m, (1 - v) / distance / divisor);
    beta(m, (1 - b + (form == Statistic.Kge2012 ? ((v - 1) * v) / b : 0)) / distance);
  }
  return 1 - distance;
}

function statisticOf(m: Doubles, statistic: i32): f64 {
  const n = m[Moment.Count];
  if (n == 0) return NaN;
  switch (statistic) {
    case Statistic.Mse:
      return scaled(m, Moment.SquaredError, 1 / n);
    case Statistic.Rmse: {
      const root = sqrt(m[Moment.SquaredError] / n);
      if (root > 0) addSlope(Moment.SquaredError, 1 / (2 * n * root));
      return root;
    }
    case Statistic.Mae:
      return scaled(m, Moment.AbsoluteError, 1 / n);
    case Statistic.Bias:
      return scaled(m, Moment.Error, 1 / n);
    case Statistic.MeanErrorOverMean:
      return scaled(m, Moment.Error, ratio(Math.sign(m[Moment.Error]), n * (1 + m[Moment.MeanObserved])));
    case Statistic.MaeOverMean:
      return scaled(m, Moment.AbsoluteError, ratio(1, n * (1 + m[Moment.MeanObserved])));
    case Statistic.Nse:
      return 1 + scaled(m, Moment.SquaredError, ratio(-1, m[Moment.ObservedSpread]));
    case Statistic.WeightedNse:
      return 1 + scaled(m, Moment.WeightedSquaredError, ratio(-1, m[Moment.WeightedObservedSpread]));
    case Statistic.Pearson:
      return pearson(m, 1);
    case Statistic.Spearman:
      // The moments are those of the ranks, which have no slope.
      return pearson(m, 0);
    case Statistic.Alpha:
      return alpha(m, 1);
    case Statistic.Beta:
      return beta(m, 1);
    case Statistic.ObservedVariance:
      return ratio(m[Moment.ObservedSpread], n - 1);
    case Statistic.ChiSquare:
      return scaled(m, Moment.WeightedSquaredError, 1);
    case Statistic.LogLikelihood:
      return scaled(m, Moment.WeightedSquaredError, -0.5) - m[Moment.LogSigma] - (n * Math.log(2 * Math.PI)) / 2;
    default:
      return klingGupta(m, statistic);
  }
}

function scaleSlopes(factor: f64): void {
  for (let moment = 0; moment < Moment.Length; moment++) slopes()[moment] *= factor;
}

export function metricValue(moments: Doubles, statistic: i32, transform: i32): f64 {
  slopes().clear(Moment.Length);
  let value = statisticOf(moments, statistic);
  if (transform & Transform.Square) {
    scaleSlopes(2 * value);
    value *= value;
  }
  if (transform & Transform.Normalise) {
    value = 1 / (2 - value);
    scaleSlopes(value * value);
  }
  if (transform & Transform.Invert) {
    scaleSlopes(-1);
    value = 1 - value;
  }
  return value;
}

/** Writes the metric's derivative by each moment. */
export function metricSlopes(target: Doubles, moments: Doubles, statistic: i32, transform: i32): void {
  metricValue(moments, statistic, transform);
  target.copy(slopes(), Moment.Length);
}

/** Adds `weight` times a metric's derivative by each simulated value, given those by the moments. */
export function addMetricGradient(
  gradient: Doubles,
  weight: f64,
  momentSlopes: Doubles,
  moments: Doubles,
  obs: Doubles,
  sim: Doubles,
  sigma: Doubles,
  length: i32,
): void {
  const slope = slopes();
  slope.copy(momentSlopes, Moment.Length);
  scaleSlopes(weight);
  const obsMean = moments.broadcast(Moment.MeanObserved);
  const simMean = moments.broadcast(Moment.MeanSimulated);
  const bySimSpread = f64x2.splat(2 * slope[Moment.SimulatedSpread]);
  let bySquare = f64x2.splat(slope[Moment.SquaredError] + slope[Moment.WeightedSquaredError]);
  for (let index = 0; index < length; index += 2) {
    const observed = pair(obs, index, length);
    const simulated = pair(sim, index, length);
    const error = f64x2.sub(simulated, observed);
    if (!sigma.absent) {
      const sigmas = pair(sigma, index, length);
      const weighted = f64x2.div(slope.broadcast(Moment.WeightedSquaredError), f64x2.mul(sigmas, sigmas));
      bySquare = f64x2.add(slope.broadcast(Moment.SquaredError), weighted);
    }
    let total = multiplyAdd<f64>(slope.broadcast(Moment.AbsoluteError), signOf(error), slope.broadcast(Moment.Error));
    total = multiplyAdd<f64>(f64x2.add(error, error), bySquare, total);
    total = multiplyAdd<f64>(bySimSpread, f64x2.sub(simulated, simMean), total);
    total = multiplyAdd<f64>(slope.broadcast(Moment.CrossSpread), f64x2.sub(observed, obsMean), total);
    const before = pair(gradient, index, length);
    const mask = v128.and(usable(observed, sigma, index, length), present<f64>(simulated));
    const after = choose(mask, f64x2.add(before, total), before);
    if (index + 1 < length) gradient.setVector(index, after);
    else gradient[index] = f64x2.extract_lane(after, 0);
  }
}

/** As `Math.sign`, which keeps zeros and NaN. */
@inline
function signOf(x: v128): v128 {
  return choose(f64x2.gt(f64x2.abs(x), splat<f64>(0)), v128.or(signBit<f64>(x), splat<f64>(1)), x);
}

/** Writes (values - offsets) / sigma at the observed points, packed, and returns how many. Offsets may be absent. */
export function packResiduals(
  target: Doubles,
  values: Doubles,
  offsets: Doubles,
  obs: Doubles,
  sigma: Doubles,
  length: i32,
): i32 {
  let count = 0;
  for (let index = 0; index < length; index++) {
    if (!counts(obs, obs, sigma, index)) continue;
    target[count++] = (values[index] - (offsets.absent ? 0 : offsets[index])) / (sigma.absent ? 1 : sigma[index]);
  }
  return count;
}
