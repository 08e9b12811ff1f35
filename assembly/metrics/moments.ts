// Two passes over a pair of series: means first, then deviations from them, so that large offsets lose no digits.
import { Moment } from "../abi";
import { Doubles } from "../memory";
import { multiplyAdd, present, splat, sumOfDoubles } from "../simd";

/** Two values, the second NaN past the end. */
@inline
export function pair(series: Doubles, index: i32, length: i32): v128 {
  return index + 1 < length ? series.vector(index) : f64x2(series[index], NaN);
}

/** A point counts if both values are present and, when sigma is given, it is positive. */
@inline
export function counts(obs: Doubles, sim: Doubles, sigma: Doubles, index: i32): bool {
  return !isNaN(obs[index]) && !isNaN(sim[index]) && (sigma.absent || sigma[index] > 0);
}


@inline
export function usable(observed: v128, sigma: Doubles, index: i32, length: i32): v128 {
  const mask = present<f64>(observed);
  return sigma.absent ? mask : v128.and(mask, f64x2.gt(pair(sigma, index, length), splat<f64>(0)));
}


@inline
function countOf(sumOfMasks: v128): f64 {
  return <f64>-(i64x2.extract_lane(sumOfMasks, 0) + i64x2.extract_lane(sumOfMasks, 1));
}

function gatherMeans(moments: Doubles, obs: Doubles, sim: Doubles, sigma: Doubles, length: i32): void {
  // Summing differences from the first point makes the mean of a constant series exact.
  let first = 0;
  while (first < length && !counts(obs, sim, sigma, first)) first++;
  const obsOrigin = first < length && isFinite(obs[first]) ? obs[first] : 0;
  const simOrigin = first < length && isFinite(sim[first]) ? sim[first] : 0;

  let observations = i64x2.splat(0);
  let pairs = observations;
  let obsSum = splat<f64>(0);
  let simSum = obsSum;
  for (let index = 0; index < length; index += 2) {
    const observed = pair(obs, index, length);
    const simulated = pair(sim, index, length);
    const wanted = usable(observed, sigma, index, length);
    const mask = v128.and(wanted, present<f64>(simulated));
    observations = i64x2.add(observations, wanted);
    pairs = i64x2.add(pairs, mask);
    obsSum = f64x2.add(obsSum, v128.and(f64x2.sub(observed, f64x2.splat(obsOrigin)), mask));
    simSum = f64x2.add(simSum, v128.and(f64x2.sub(simulated, f64x2.splat(simOrigin)), mask));
  }
  const count = countOf(pairs);
  moments[Moment.Count] = count;
  moments[Moment.Unmatched] = countOf(observations) - count;
  moments[Moment.MeanObserved] = obsOrigin + sumOfDoubles(obsSum) / count;
  moments[Moment.MeanSimulated] = simOrigin + sumOfDoubles(simSum) / count;
}

/** The same bits without masks, for an even length. False if a value is missing or infinite after all. */
function gatherCompleteMeans(moments: Doubles, obs: Doubles, sim: Doubles, length: i32): bool {
  // A warm-up makes the first value a gap, and the pass can be spared.
  if (isNaN(obs[0])) return false;
  const obsOrigin = obs.broadcast(0);
  const simOrigin = sim.broadcast(0);
  let obsSum = splat<f64>(0);
  let simSum = obsSum;
  for (let index = 0; index < length; index += 2) {
    obsSum = f64x2.add(obsSum, f64x2.sub(obs.vector(index), obsOrigin));
    simSum = f64x2.add(simSum, f64x2.sub(sim.vector(index), simOrigin));
  }
  moments[Moment.Count] = length;
  moments[Moment.Unmatched] = 0;
  moments[Moment.MeanObserved] = obs[0] + sumOfDoubles(obsSum) / length;
  moments[Moment.MeanSimulated] = sim[0] + sumOfDoubles(simSum) / length;
  return isFinite(moments[Moment.MeanObserved] + moments[Moment.MeanSimulated]);
}

/** `isComplete` is a constant wherever this is inlined. */
@inline
function gatherSpreads(
  moments: Doubles,
  obs: Doubles,
  sim: Doubles,
  sigma: Doubles,
  length: i32,
  isComplete: bool,
): void {
  const obsMean = moments.broadcast(Moment.MeanObserved);
  const simMean = moments.broadcast(Moment.MeanSimulated);
  let obsSpread = splat<f64>(0);
  let simSpread = obsSpread;
  let crossSpread = obsSpread;
  let errors = obsSpread;
  let absolute = obsSpread;
  let squared = obsSpread;
  for (let index = 0; index < length; index += 2) {
    const observed = isComplete ? obs.vector(index) : pair(obs, index, length);
    const simulated = isComplete ? sim.vector(index) : pair(sim, index, length);
    let obsDeviation = f64x2.sub(observed, obsMean);
    let simDeviation = f64x2.sub(simulated, simMean);
    let error = f64x2.sub(simulated, observed);
    if (!isComplete) {
      const mask = v128.and(usable(observed, sigma, index, length), present<f64>(simulated));
      obsDeviation = v128.and(obsDeviation, mask);
      simDeviation = v128.and(simDeviation, mask);
      error = v128.and(error, mask);
    }
    obsSpread = multiplyAdd<f64>(obsDeviation, obsDeviation, obsSpread);
    simSpread = multiplyAdd<f64>(simDeviation, simDeviation, simSpread);
    crossSpread = multiplyAdd<f64>(obsDeviation, simDeviation, crossSpread);
    errors = f64x2.add(errors, error);
    absolute = f64x2.add(absolute, f64x2.abs(error));
    squared = multiplyAdd<f64>(error, error, squared);
  }
  moments[Moment.ObservedSpread] = sumOfDoubles(obsSpread);
  moments[Moment.SimulatedSpread] = sumOfDoubles(simSpread);
  moments[Moment.CrossSpread] = sumOfDoubles(crossSpread);
  moments[Moment.Error] = sumOfDoubles(errors);
  moments[Moment.AbsoluteError] = sumOfDoubles(absolute);
  moments[Moment.SquaredError] = sumOfDoubles(squared);
}

function gatherWeighted(moments: Doubles, obs: Doubles, sim: Doubles, sigma: Doubles, length: i32): void {
  let squared: f64 = 0;
  let spread: f64 = 0;
  let logSigma: f64 = 0;
  for (let index = 0; index < length; index++) {
    if (!counts(obs, sim, sigma, index)) continue;
    const error = (sim[index] - obs[index]) / sigma[index];
    const deviation = (obs[index] - moments[Moment.MeanObserved]) / sigma[index];
    squared += error * error;
    spread += deviation * deviation;
    logSigma += Math.log(sigma[index]);
  }
  moments[Moment.WeightedSquaredError] = squared;
  moments[Moment.WeightedObservedSpread] = spread;
  moments[Moment.LogSigma] = logSigma;
}

/** `sigma` may be absent (address 0), which stands for 1 everywhere. */
export function gatherMoments(moments: Doubles, obs: Doubles, sim: Doubles, sigma: Doubles, length: i32): void {
  if (sigma.absent && length > 0 && length % 2 == 0 && gatherCompleteMeans(moments, obs, sim, length)) {
    gatherSpreads(moments, obs, sim, sigma, length, true);
  } else {
    gatherMeans(moments, obs, sim, sigma, length);
    gatherSpreads(moments, obs, sim, sigma, length, false);
  }
  if (sigma.absent) {
    moments[Moment.WeightedSquaredError] = moments[Moment.SquaredError];
    moments[Moment.WeightedObservedSpread] = moments[Moment.ObservedSpread];
    moments[Moment.LogSigma] = 0;
  } else {
    gatherWeighted(moments, obs, sim, sigma, length);
  }
}

/** The sum of the squared differences from `mean`, for an even length. */
function spreadAround(series: Doubles, mean: f64, length: i32): f64 {
  const means = f64x2.splat(mean);
  let spread = splat<f64>(0);
  for (let index = 0; index < length; index += 2) {
    const deviation = f64x2.sub(series.vector(index), means);
    spread = multiplyAdd<f64>(deviation, deviation, spread);
  }
  return sumOfDoubles(spread);
}

/** As `gatherMoments` without sigma, but only what MSE, RMSE and NSE need. The other moments may be left NaN. */
export function gatherSquares(moments: Doubles, obs: Doubles, sim: Doubles, length: i32): void {
  const origin = obs.broadcast(0);
  let obsSum = splat<f64>(0);
  let squared = obsSum;
  for (let index = 0; index + 1 < length; index += 2) {
    const observed = obs.vector(index);
    const error = f64x2.sub(sim.vector(index), observed);
    obsSum = f64x2.add(obsSum, f64x2.sub(observed, origin));
    squared = multiplyAdd<f64>(error, error, squared);
  }
  const mean = obs[0] + sumOfDoubles(obsSum) / length;
  if (length % 2 == 1 || !isFinite(mean + sumOfDoubles(squared))) {
    gatherMoments(moments, obs, sim, changetype<Doubles>(0), length);
    return;
  }
  for (let moment = 0; moment < Moment.Length; moment++) moments[moment] = NaN;
  moments[Moment.Count] = length;
  moments[Moment.Unmatched] = 0;
  moments[Moment.MeanObserved] = mean;
  moments[Moment.SquaredError] = sumOfDoubles(squared);
  moments[Moment.ObservedSpread] = spreadAround(obs, mean, length);
}

/** Adds the moments of more points, without sigma, to those of the points before (Chan, Golub and LeVeque 1983). */
export function mergeMoments(total: Doubles, more: Doubles): void {
  const before = total[Moment.Count];
  const share = more[Moment.Count] / (before + more[Moment.Count]);
  const obsShift = more[Moment.MeanObserved] - total[Moment.MeanObserved];
  const simShift = more[Moment.MeanSimulated] - total[Moment.MeanSimulated];
  for (let moment = 0; moment < Moment.Length; moment++) {
    if (moment != Moment.MeanObserved && moment != Moment.MeanSimulated) total[moment] += more[moment];
  }
  if (!(share > 0)) return;
  total[Moment.MeanObserved] += share * obsShift;
  total[Moment.MeanSimulated] += share * simShift;
  total[Moment.ObservedSpread] += before * share * obsShift * obsShift;
  total[Moment.SimulatedSpread] += before * share * simShift * simShift;
  total[Moment.CrossSpread] += before * share * obsShift * simShift;
  total[Moment.WeightedObservedSpread] = total[Moment.ObservedSpread];
}
