// Draws from the families of the model language.
import { Variate } from "../abi";
import { Doubles } from "../memory";
import { nextNormal, nextUniform, openStream } from "./source";

/** With rate 1 (Marsaglia and Tsang 2000). */
function gamma(shape: f64): f64 {
  if (!(shape > 0 && shape < Infinity)) return NaN;
  if (shape < 1) return gamma(shape + 1) * Math.pow(nextUniform(), 1 / shape);
  const scale = shape - 1.0 / 3;
  while (true) {
    const z = nextNormal();
    const root = 1 + z / sqrt(9 * scale);
    const cube = root * root * root;
    if (root > 0 && Math.log(nextUniform()) < 0.5 * z * z + scale * (1 - cube + Math.log(cube))) return scale * cube;
  }
}

/** Counts the arrivals within a time `mean`. Most of a long time is crossed in leaps that can hardly overshoot it. */
function poisson(mean: f64): f64 {
  if (!(mean >= 0 && mean < 1e15)) return NaN;
  let count: f64 = 0;
  while (mean > 200) {
    const arrivals = floor(mean - 9 * sqrt(mean));
    mean -= gamma(arrivals);
    count += arrivals;
  }
  while ((mean += Math.log(nextUniform())) > 0) count++;
  return count;
}

function variate(kind: i32, a: f64, b: f64, c: f64): f64 {
  switch (kind) {
    case Variate.Normal:
      return a + b * nextNormal();
    case Variate.LogNormal:
      return Math.exp(a + b * nextNormal());
    case Variate.LogitNormal:
      return 1 / (1 + Math.exp(-a - b * nextNormal()));
    case Variate.Cauchy:
      return a + b * Math.tan(Math.PI * (nextUniform() - 0.5));
    case Variate.StudentT:
      return b + c * nextNormal() * sqrt(a / 2 / gamma(a / 2));
    case Variate.Laplace:
      return a + b * Math.log(nextUniform() / nextUniform());
    case Variate.Uniform:
      return a + (b - a) * nextUniform();
    case Variate.Exponential:
      return -Math.log(nextUniform()) / a;
    case Variate.Gamma:
      return gamma(a) / b;
    case Variate.InverseGamma:
      return b / gamma(a);
    case Variate.Beta:
      return 1 / (1 + gamma(b) / gamma(a));
    case Variate.Poisson:
      return poisson(a);
    case Variate.NegativeBinomial:
      return poisson((a * gamma(b)) / b);
    case Variate.Bernoulli:
      return isNaN(a) ? NaN : <f64>(nextUniform() < a);
  }
  return unreachable();
}

/** Replaces each `a` by a draw with the arguments a, b and c. They are entries of a longer array, from `first` on. */
export function drawVariates(
  kind: i32,
  a: Doubles,
  b: Doubles,
  c: Doubles,
  length: i32,
  seed: f64,
  stream: f64,
  first: i32,
): void {
  for (let index = 0; index < length; index++) {
    openStream(seed, stream, first + index);
    a[index] = variate(kind, a[index], b[index], c[index]);
  }
}

/** The most steps that Student's noise takes to forget where it started. */
const MOST_SETTLING_STEPS = 2000;

/** A standard normal draw or, if the degrees of freedom are finite, Student's. */
function innovation(freedom: f64): f64 {
  return freedom == Infinity ? nextNormal() : variate(Variate.StudentT, freedom, 0, 1);
}

function autoregress(last: f64, phi: f64, freedom: f64): f64 {
  return phi * last + sqrt(1 - phi * phi) * innovation(freedom);
}

/** A sum of Student's innovations is not Student's, so their stationary distribution is reached by taking steps. */
function stationary(phi: f64, freedom: f64): f64 {
  let z = innovation(freedom);
  let memory = freedom == Infinity ? 0 : abs(phi);
  for (let step = 0; memory > 0.1 && step < MOST_SETTLING_STEPS; step++) {
    z = autoregress(z, phi, freedom);
    memory *= abs(phi);
  }
  return z;
}

/**
 * Replaces each `z`, which holds the degrees of freedom, by a draw of AR(1) noise. `phi` is its correlation with the entry
 * before. `last` precedes the first entry, or is NaN at the start of a series; the result is the next call's `last`.
 * Where `known` is not NaN, the later entries go on from that value in place of the draw.
 */
export function drawCorrelated(
  z: Doubles,
  phi: Doubles,
  known: Doubles,
  length: i32,
  last: f64,
  seed: f64,
  stream: f64,
  first: i32,
): f64 {
  for (let index = 0; index < length; index++) {
    openStream(seed, stream, first + index);
    z[index] = isNaN(last) ? stationary(phi[index], z[index]) : autoregress(last, phi[index], z[index]);
    last = isFinite(known[index]) ? known[index] : z[index];
  }
  return last;
}
