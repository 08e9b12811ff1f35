// The unit of the result of each operator and built-in function.
import type { Span } from "../../source.js";
import { hasDimension, multiply } from "../unit.js";
import type { NamedQuantity, UnitJudge } from "./judge.js";
import {
  byEntry,
  FACTOR,
  isMeasured,
  plainNumber,
  product,
  type Quantity,
  raised,
  sourcesOf,
  UNKNOWN,
} from "./quantity.js";

/** Where values must agree, the result is like the one that says most. */
const KINDS_BY_CERTAINTY = ["measured", "unknown", "scaled", "factor", "number"];

export function mostCertain(a: Quantity, b: Quantity): Quantity {
  const { kind, unit, sources } = KINDS_BY_CERTAINTY.indexOf(b.kind) < KINDS_BY_CERTAINTY.indexOf(a.kind) ? b : a;
  return { kind, unit, sources: a.kind === b.kind ? sourcesOf(a, b) : sources };
}

/** Applies a rule to two operands, entry by entry. */
function pairwise(
  a: NamedQuantity,
  b: NamedQuantity,
  rule: (a: NamedQuantity, b: NamedQuantity) => Quantity,
): Quantity {
  return byEntry([a.quantity, b.quantity], (x, y) => rule({ ...a, quantity: x }, { ...b, quantity: y }));
}

/** The result of a mistake is unknown, so that nothing which follows from it is warned of. */
export function alike(
  judge: UnitJudge,
  span: Span,
  left: NamedQuantity,
  right: NamedQuantity,
  consequence: string,
): Quantity {
  return pairwise(left, right, (a, b) =>
    judge.requireSame(span, a, b, consequence) ? mostCertain(a.quantity, b.quantity) : UNKNOWN,
  );
}

/** A sum has no known zero, since what is added to a temperature may be the 273.15 that converts it. */
function add(judge: UnitJudge, span: Span, a: NamedQuantity, b: NamedQuantity, isDifference: boolean): Quantity {
  const consequence = isDifference ? "one cannot be taken from the other" : "they cannot be added";
  if (!judge.requireSame(span, a, b, consequence, isDifference)) return UNKNOWN;
  const sum = mostCertain(a.quantity, b.quantity);
  return { ...sum, unit: { ...sum.unit, zero: undefined } };
}

/** Whether plain numbers bring unlike things to one unit, as in 0.9 * store + 0.05 * light. */
export function isEmpirical({ quantity: a }: NamedQuantity, { quantity: b }: NamedQuantity): boolean {
  return a.kind === "scaled" && b.kind === "scaled" && hasDimension(multiply(a.unit, b.unit, -1));
}

function power(judge: UnitJudge, span: Span, { quantity: base }: NamedQuantity, exponent: NamedQuantity): Quantity {
  const { kind, value, unit, sources } = exponent.quantity;
  if (!judge.requirePure(span, exponent, "An exponent")) return UNKNOWN;
  if (value !== undefined) return Number.isFinite(value) ? raised(base, value) : UNKNOWN;
  if (base.kind === "factor" || (isMeasured(base) && !hasDimension(base.unit))) return FACTOR;
  // Q10 ^ ((T - 15) / 10) is a response, but storage ^ b and 10 ^ log_k have units that cannot be known.
  const isResponse = sources.length > 0 && (hasDimension(unit) || sources.length > 1 || kind === "unknown");
  return isResponse && !hasDimension(base.unit) ? FACTOR : UNKNOWN;
}

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
  "<": (a, b) => Number(a < b),
  "<=": (a, b) => Number(a <= b),
  ">": (a, b) => Number(a > b),
  ">=": (a, b) => Number(a >= b),
  "==": (a, b) => Number(a === b),
  "!=": (a, b) => Number(a !== b),
  and: (a, b) => Number(a !== 0 && b !== 0),
  or: (a, b) => Number(a !== 0 || b !== 0),
};

function unitOfOperation(judge: UnitJudge, span: Span, operator: string, a: NamedQuantity, b: NamedQuantity): Quantity {
  if (operator === "+" || operator === "-") return add(judge, span, a, b, operator === "-");
  if (operator === "*" || operator === "@") return product(a.quantity, b.quantity);
  if (operator === "/") return product(a.quantity, b.quantity, -1);
  if (operator === "^") return power(judge, span, a, b);
  if (operator !== "and" && operator !== "or") judge.requireSame(span, a, b, "they cannot be compared");
  return FACTOR;
}

export function operate(
  judge: UnitJudge,
  span: Span,
  operator: string,
  left: NamedQuantity,
  right: NamedQuantity,
): Quantity {
  if (["@", "in"].includes(operator) && (left.quantity.entries || right.quantity.entries)) return UNKNOWN;
  return pairwise(left, right, (a, b) => {
    const x = a.quantity.value;
    const y = b.quantity.value;
    const value = x === undefined || y === undefined ? undefined : ARITHMETIC[operator]?.(x, y);
    return { ...unitOfOperation(judge, span, operator, a, b), value };
  });
}

const NEEDS_PURE = "exp expm1 sin cos tan asin acos atan sinh cosh tanh sigmoid erf erfc lgamma".split(" ");
const KEEPS_UNIT = "abs floor ceil round relu softplus previous supplied noise lag running_sum running_mean".split(" ");
const NEEDS_ALIKE = "min max clamp mod atan2".split(" ");
const JOINS_ENTRIES = "sum mean min max cumsum".split(" ");
const MOVES_ENTRIES = "reverse transpose diag".split(" ");

/** exp(log_k) and exp(a + b * T) have whatever unit their parameters give them. exp(b * T) is a response. */
function applyToPure(judge: UnitJudge, span: Span, name: string, argument: NamedQuantity): Quantity {
  if (!judge.requirePure(span, argument, name)) return UNKNOWN;
  const { kind, sources } = argument.quantity;
  return name === "exp" && kind !== "measured" && sources.length === 0 ? UNKNOWN : FACTOR;
}

/** One unit for all the values if they have one, without a warning if they do not. */
export function common(values: readonly Quantity[]): Quantity {
  const units = values.filter(isMeasured).map(({ unit }) => multiply(unit, values.find(isMeasured)?.unit ?? unit, -1));
  const isMixed = units.some((ratio) => hasDimension(ratio) || ratio.scale !== 1);
  const isKnown = values.every(({ kind, value }) => kind === "measured" || value === 0) || units.length === 0;
  return isMixed || !isKnown ? UNKNOWN : values.reduce(mostCertain, plainNumber());
}

/** A logarithm is left unknown, since that of a flux or a concentration is usual and no mistake. */
export function applyFunction(judge: UnitJudge, span: Span, name: string, args: readonly NamedQuantity[]): Quantity {
  const [first, second, third] = args;
  if (!first) return UNKNOWN;
  const { quantity } = first;
  const agree = (a: NamedQuantity, b: NamedQuantity): NamedQuantity => ({
    label: isMeasured(a.quantity) ? a.label : b.label,
    quantity: alike(judge, span, a, b, `${name} cannot take both`),
  });
  if (second && NEEDS_ALIKE.includes(name)) {
    const result = args.reduce(agree).quantity;
    return name === "atan2" ? FACTOR : result;
  }
  if (name === "lag" && third) return agree(first, third).quantity;
  if (name === "convolve" && second)
    return byEntry([quantity], (x) => product(x, isMeasured(second.quantity) ? second.quantity : FACTOR));
  if (name === "interp" && third) {
    agree(first, second);
    return common([third.quantity]);
  }
  if (JOINS_ENTRIES.includes(name)) {
    const entries = quantity.entries ?? [{ ...quantity, value: undefined }];
    return entries.map((entry, at) => ({ label: `entry ${at + 1} of ${first.label}`, quantity: entry })).reduce(agree)
      .quantity;
  }
  if (NEEDS_PURE.includes(name))
    return byEntry([quantity], (x) => applyToPure(judge, span, name, { ...first, quantity: x }));
  if (KEEPS_UNIT.includes(name)) return byEntry([quantity], (x) => ({ ...x, value: undefined }));
  if (MOVES_ENTRIES.includes(name) || name === "matrix") return common(args.map((each) => each.quantity));
  if (name === "pow" && second) return operate(judge, span, "^", first, second);
  if (name === "sqrt") return byEntry([quantity], (x) => raised(x, 0.5));
  if (name === "length") return plainNumber();
  return name === "sign" || name === "missing" ? FACTOR : UNKNOWN;
}
