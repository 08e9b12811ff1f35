// The built-in functions and operators. A new function is one entry in ELEMENTWISE or WHOLE. Those that have no
// instruction of their own are written in terms of those that have one, so none needs a derivative.
import { Op } from "../../assembly/abi.js";
import type { Graph, Node } from "../compile/graph.js";

/** A function of numbers, which is applied to vectors entry by entry. */
export type Elementwise = (graph: Graph, ...args: Node[]) => Node;
/** A function of one whole vector. */
type VectorFunction = (graph: Graph, items: Node[]) => Node | Node[];

function unary(op: Op): Elementwise {
  return (graph, x) => graph.apply(op, x);
}

function binary(op: Op): Elementwise {
  return (graph, a, b) => graph.apply(op, a, b);
}

function sign(graph: Graph, x: Node): Node {
  const side = graph.apply(Op.Subtract, graph.apply(Op.Less, 0, x), graph.apply(Op.Less, x, 0));
  return graph.apply(Op.Select, graph.apply(Op.Equal, x, x), side, x);
}

/** Halves round away from zero. */
function round(graph: Graph, x: Node): Node {
  const size = graph.apply(Op.Abs, x);
  const whole = graph.apply(Op.Floor, size);
  const roundsUp = graph.apply(Op.LessEqual, 0.5, graph.apply(Op.Subtract, size, whole));
  return graph.apply(Op.Multiply, sign(graph, x), graph.apply(Op.Add, whole, roundsUp));
}

export function softplus(graph: Graph, x: Node): Node {
  // Beyond 40, log(1 + exp(x)) is x to the last bit, and exp would soon overflow.
  return graph.apply(Op.Select, graph.apply(Op.Less, 40, x), x, graph.apply(Op.Log1p, graph.apply(Op.Exp, x)));
}

/** How many arguments each takes is the length of its function, less the graph. */
export const ELEMENTWISE = new Map<string, Elementwise>(
  Object.entries({
    exp: unary(Op.Exp),
    expm1: unary(Op.Expm1),
    log: unary(Op.Log),
    log1p: unary(Op.Log1p),
    log10: unary(Op.Log10),
    log2: unary(Op.Log2),
    sqrt: unary(Op.Sqrt),
    pow: binary(Op.Power),
    abs: unary(Op.Abs),
    floor: unary(Op.Floor),
    ceil: unary(Op.Ceil),
    round,
    sign,
    sin: unary(Op.Sin),
    cos: unary(Op.Cos),
    tan: unary(Op.Tan),
    asin: unary(Op.Asin),
    acos: unary(Op.Acos),
    atan: unary(Op.Atan),
    atan2: binary(Op.Atan2),
    sinh: unary(Op.Sinh),
    cosh: unary(Op.Cosh),
    erf: unary(Op.Erf),
    erfc: unary(Op.Erfc),
    lgamma: unary(Op.Lgamma),
    tanh: unary(Op.Tanh),
    sigmoid: unary(Op.Sigmoid),
    softplus,
    relu: (graph, x) => graph.apply(Op.Max, x, 0),
    clamp: (graph, x, lower, upper) => graph.apply(Op.Min, graph.apply(Op.Max, x, lower), upper),
    mod: (graph, a, b) =>
      graph.apply(Op.Subtract, a, graph.apply(Op.Multiply, b, graph.apply(Op.Floor, graph.apply(Op.Divide, a, b)))),
    missing: (graph, x) => graph.isMissing(x),
  } satisfies Record<string, Elementwise>),
);

function total(op: Op, ofNothing: number): (graph: Graph, items: Node[]) => Node {
  return (graph, items) => (items.length > 0 ? graph.fold(op, items) : graph.constant(ofNothing));
}

const sum = total(Op.Add, 0);

export const WHOLE = new Map<string, VectorFunction>(
  Object.entries({
    sum,
    prod: total(Op.Multiply, 1),
    min: total(Op.Min, Number.POSITIVE_INFINITY),
    max: total(Op.Max, Number.NEGATIVE_INFINITY),
    mean: (graph, items) => graph.apply(Op.Divide, sum(graph, items), items.length),
    length: (graph, items) => graph.constant(items.length),
    reverse: (_, items) => [...items].reverse(),
    cumsum: (graph, items) => {
      const sums: Node[] = [];
      for (const item of items) sums.push(graph.apply(Op.Add, sums.at(-1) ?? 0, item));
      return sums;
    },
  } satisfies Record<string, VectorFunction>),
);

/** With several arguments these compare them entry by entry. */
export const VARIADIC = new Map([
  ["min", binary(Op.Min)],
  ["max", binary(Op.Max)],
]);

/** The functions that remember earlier rows, with the arguments that each may have. They are in unroll/memory.ts. */
export const MEMORY_FUNCTIONS = new Map([
  ["lag", ["x, rows", "x, rows, before"]],
  ["running_sum", ["x", "x, rows"]],
  ["running_mean", ["x", "x, rows"]],
  ["convolve", ["x, weights"]],
]);

/** Readers of tilth-model versions 1 and 2 do not know these. */
export const NEWER_FUNCTIONS = ["noise", "erf", "erfc", "lgamma", "interp", ...MEMORY_FUNCTIONS.keys()];

/** Turns any number into 1 or 0. */
function truth(graph: Graph, x: Node): Node {
  const isComparison = x.op === Op.Less || x.op === Op.LessEqual || x.op === Op.Equal || x.op === Op.NotEqual;
  return isComparison ? x : graph.apply(Op.NotEqual, x, 0);
}

export const OPERATORS: Readonly<Record<string, Elementwise>> = {
  "+": binary(Op.Add),
  "-": binary(Op.Subtract),
  "*": binary(Op.Multiply),
  "/": binary(Op.Divide),
  "^": binary(Op.Power),
  "<": binary(Op.Less),
  "<=": binary(Op.LessEqual),
  ">": (graph, a, b) => graph.apply(Op.Less, b, a),
  ">=": (graph, a, b) => graph.apply(Op.LessEqual, b, a),
  "==": binary(Op.Equal),
  "!=": binary(Op.NotEqual),
  and: (graph, a, b) => graph.apply(Op.Select, a, truth(graph, b), 0),
  or: (graph, a, b) => graph.apply(Op.Select, a, 1, truth(graph, b)),
};

export const select: Elementwise = (graph, condition, ifTrue, ifFalse) =>
  graph.apply(Op.Select, condition, ifTrue, ifFalse);

/** Hints for the names that functions have in other languages. */
export const OTHER_SPELLINGS = new Map([
  ["ln", "Write log(x) for the natural logarithm."],
  ["ifelse", 'Write "if condition then a else b".'],
  ["where", 'Write "if condition then a else b".'],
  ["isnan", "Write missing(x)."],
  ["interpolate", "Write interp(x, knots, values)."],
  ["pmin", "Write min(a, b)."],
  ["pmax", "Write max(a, b)."],
]);
