// The error function and the logarithm of the gamma function. `Math` here is AssemblyScript's own, not the host's.

/** Below this, erfc follows from the Taylor series of erf. That series serves erf itself twice as far. */
const SERIES_LIMIT: f64 = 0.5;
/** 2 / √π - 1 */
const ERF_SLOPE_EXCESS: f64 = 0.1283791670955126;

function erfSeries(x: f64): f64 {
  let tail: f64 = 0;
  for (let n: f64 = 18; n > 0; n--) tail = ((-x * x) / n) * (1 / (2 * n + 1) + tail);
  return x + x * (ERF_SLOPE_EXCESS + (1 + ERF_SLOPE_EXCESS) * tail);
}

const TRAPEZOIDS = 12;
/** exp(-k² / 4), from k = 1. */
const GAUSSIAN = memory.data<f64>([
  0.7788007830714049, 0.36787944117144233, 0.10539922456186433, 0.01831563888873418, 0.0019304541362277093,
  0.00012340980408667956, 4.785117392129009e-6, 1.1253517471925912e-7, 1.6052280551856116e-9, 1.3887943864964021e-11,
  7.287724095819692e-14, 2.3195228302435696e-16,
]);

/** The trapezoidal rule with steps of 1/2, and a term for the integrand's pole (Matta and Reichel 1971). */
function erfcTail(x: f64): f64 {
  if (x > 28) return 0;
  let sum: f64 = 0;
  for (let k = TRAPEZOIDS; k > 0; k--) sum += load<f64>(GAUSSIAN + 8 * (k - 1)) / (0.25 * k * k + x * x);
  // The square of a float32 is exact, so exp does not magnify a rounding error.
  const head = <f64>(<f32>x);
  const integral = ((0.5 / x + x * sum) / Math.PI) * Math.exp((head - x) * (head + x)) * Math.exp(-head * head);
  return x < 2 * Math.PI ? integral - 2 / Math.expm1(4 * Math.PI * x) : integral;
}

export function erf(x: f64): f64 {
  return abs(x) < 2 * SERIES_LIMIT ? erfSeries(x) : copysign(1 - erfcTail(abs(x)), x);
}

export function erfc(x: f64): f64 {
  if (abs(x) < SERIES_LIMIT) return 1 - erfSeries(x);
  return x < 0 ? 2 - erfcTail(-x) : erfcTail(x);
}

const ZETA_TERMS = 26;
/** 1 - γ, and then (-1)^k (ζ(k) - 1) / k from k = 2. */
const ZETA_SERIES = memory.data<f64>([
  0.42278433509846713, 0.3224670334241132, -0.0673523010531981, 0.020580808427784546, -0.007385551028673986,
  0.0028905103307415234, -0.001192753911703261, 0.0005096695247430425, -0.00022315475845357936, 9.945751278180853e-5,
  -4.492623673813314e-5, 2.0507212775670694e-5, -9.439488275268395e-6, 4.374866789907487e-6, -2.039215753801366e-6,
  9.55141213040742e-7, -4.492469198764566e-7, 2.1207184805554667e-7, -1.00432248239681e-7, 4.769810169363981e-8,
  -2.2711094608943164e-8, 1.0838659214896955e-8, -5.183475041970047e-9, 2.4836745438024785e-9, -1.1921401405860912e-9,
  5.731367241678862e-10,
]);

/** log Γ(2 + z), for z within 1/2 of 0. */
function lgammaNearTwo(z: f64): f64 {
  let sum: f64 = 0;
  for (let k = ZETA_TERMS - 1; k >= 0; k--) sum = z * (load<f64>(ZETA_SERIES + 8 * k) + sum);
  return sum;
}

/** log √(2π) - 1/2 */
const STIRLING_CONSTANT: f64 = 0.4189385332046727;

function stirling(x: f64): f64 {
  const s = 1 / (x * x);
  const series = 1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s * (1.0 / 1680 - s / 1188)));
  return (x - 0.5) * (Math.log(x) - 1) + (STIRLING_CONSTANT + series / x);
}

/** log |Γ(x)|. Small arguments are brought near 2 by Γ(x + 1) = x Γ(x), and negative ones are reflected. */
export function lgamma(x: f64): f64 {
  if (!isFinite(x)) return abs(x);
  if (abs(x) < 0.5) return lgammaNearTwo(x) - Math.log1p(x) - Math.log(abs(x));
  if (x < 0) return -Math.log(abs((x * Math.sin(Math.PI * (x - nearest(x)))) / Math.PI)) - lgamma(-x);
  if (x < 1.5) return lgammaNearTwo(x - 1) - Math.log(x);
  if (x > 16) return stirling(x);
  let product: f64 = 1;
  while (x > 2.5) product *= --x;
  return lgammaNearTwo(x - 2) + Math.log(product);
}
