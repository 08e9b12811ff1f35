// The functions that ONNX lacks, or that ONNX Runtime lacks in float64 or on a GPU, written in terms of the others.
import { Op } from "../../../../assembly/abi.js";
import type { Node } from "../../../compile/graph.js";
import { type Model, parseModel } from "../../../language/model.js";

/** The sum of coefficient(n) x^n for n below `terms`, by Horner's rule. */
function polynomial(terms: number, coefficient: (n: number) => number): string {
  let text = String(coefficient(terms - 1));
  for (let n = terms - 2; n >= 0; n--) text = `${coefficient(n)} + x * (${text})`;
  return text;
}

const factorial = (n: number): number => (n > 1 ? n * factorial(n - 1) : 1);
const alternating = (n: number): number => (n % 2 === 0 ? 1 : -1);

/** Each output has the name of its instruction. None may lead back to itself. */
const SOURCE = `
input a, b

fn expm1_series(x) = ${polynomial(10, (n) => 1 / factorial(n + 1))}
fn atanh_series(x) = ${polynomial(6, (n) => 1 / (2 * n + 1))}
fn atan_series(x) = ${polynomial(11, (n) => alternating(n) / (2 * n + 1))}
fn erf_series(x) = ${polynomial(18, (n) => alternating(n) / factorial(n) / (2 * n + 1))}

output Sigmoid = 1 / (1 + exp(-a))
output Expm1 = if abs(a) < 0.1 then a * expm1_series(a) else exp(a) - 1
output Log1p = if abs(a) < 0.1 then 2 * a / (2 + a) * atanh_series((a / (2 + a)) ^ 2) else log(1 + a)
output Sinh = (expm1(a) - expm1(-a)) / 2
output Cosh = (exp(a) + exp(-a)) / 2

# A whole power of the base has a whole logarithm, as floor(log10(1000)) needs.
fn exact_log(x, base, near) = if base ^ floor(near + 0.5) == x then floor(near + 0.5) else near
output Log10 = exact_log(a, 10, log(a) / log(10))
output Log2 = exact_log(a, 2, log(a) / log(2))

# The first form stays accurate near the zeros.
output Cos = if abs(sin(a)) > 0.9 then sin(2 * a) / (2 * sin(a)) else 1 - 2 * sin(a / 2) ^ 2
output Tan = sin(a) / cos(a)

fn half_angle(x) = x / (1 + sqrt(1 + x ^ 2))
fn small_atan(x) = x * atan_series(x ^ 2)
fn is_negative(x) = x < 0 or 1 / x < 0
ratio = if abs(a) == abs(b) then a != 0 else min(abs(a), abs(b)) / max(abs(a), abs(b))
octant = 4 * small_atan(half_angle(half_angle(ratio)))
quadrant = if abs(a) > abs(b) then pi / 2 - octant else octant
angle = if is_negative(b) then pi - quadrant else quadrant
output Atan2 = if is_negative(a) then -angle else angle
output Atan = atan2(a, 1)
output Asin = atan2(a, sqrt((1 - a) * (1 + a)))
output Acos = atan2(sqrt((1 - a) * (1 + a)), a)

# The trapezoidal rule with steps of 1/2, and a term for the integrand's pole (Matta and Reichel 1971).
nodes = (1:12) ^ 2 / 4
size = abs(a)
integral = (0.5 / size + size * sum(exp(-nodes) / (nodes + a ^ 2))) / pi * exp(-a ^ 2)
pole = if size < 2 * pi then 2 / (exp(4 * pi * size) - 1) else 0
tail = if size > 28 then 0 else integral - pole
central = 2 / sqrt(pi) * a * erf_series(a ^ 2)
outer = if a < 0 then tail - 1 else 1 - tail
output Erf = if size < 1 then central else outer
outer_rest = if a < 0 then 2 - tail else tail
output Erfc = if size < 1 then 1 - central else outer_rest

# Stirling's series. Small arguments are raised by gamma(x + 1) = x gamma(x), and negative ones are reflected.
fn correction(s) = 1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))
fn stirling(x) = (x - 0.5) * (log(x) - 1) + (log(2 * pi) - 1) / 2 + correction(1 / x ^ 2) / x
raised = if size == 1 or size == 2 then 0 else stirling(size + 10) - log(prod(size + (0:9)))
positive = if size > 10 then stirling(size) else raised
reflected = -log(abs(a * sin(pi * (a - floor(a + 0.5))) / pi)) - positive
finite = if a < 0 then reflected else positive
output Lgamma = if size == inf then size else finite
`;

/**
 * WebGPU may give any number outside a function's domain, as 0.69 for log(-2). So in float32 these stand in for the plain
 * operators. In each `and` and `or`, a test of `b` comes first, and folds away if `b` is a constant.
 */
export const WITH_DOMAIN = new Map<Node["op"], string>([
  [Op.Log, "if a > 0 then (if a < inf then log(a) else a) else (if a == 0 then -inf else invalid)"],
  [Op.Exp, "if a < 89 then exp(a) else a * inf"],
  [Op.Sqrt, "if a >= 0 then sqrt(a) else invalid"],
  [Op.Sin, "if abs(a) < inf then sin(a) else invalid"],
  [
    Op.Power,
    "if a >= 0 then (if b == b or a == 1 then a ^ b else invalid) else " +
      "(if (b == floor(b) and (b == 0 or a == a)) or (b == b and a == -inf) then a ^ b else invalid)",
  ],
]);

let functions: Model | undefined;

/** The instruction as an expression of the inputs `a` and `b`, if it needs one. */
export function formulaFor(op: Op): Node | undefined {
  functions ??= parseModel(SOURCE);
  return functions.values.get(Op[op]);
}
