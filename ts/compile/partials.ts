// The one table of derivatives, shared by forward and reverse mode.
import { Op } from "../../assembly/abi.js";
import type { Graph, Node } from "./graph.js";

/** Operations whose derivative is 0. */
const FLAT = new Set<Node["op"]>([Op.Copy, Op.Floor, Op.Ceil, Op.Less, Op.LessEqual, Op.Equal, Op.NotEqual]);

/** The arguments through which a derivative can pass. */
export function smoothArguments({ op, args }: Node): readonly Node[] {
  if (FLAT.has(op)) return [];
  return op === Op.Select ? args.slice(1) : args;
}

/** The derivative of `y` by its argument number `index`. */
export function partial(graph: Graph, y: Node, index: number): Node {
  const result = FLAT.has(y.op) ? 0 : rule(graph, y, index);
  return typeof result === "number" ? graph.constant(result) : result;
}

/** 2 / √π */
const ERF_SLOPE = 1.1283791670955126;
const DIGAMMA_SERIES = [1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760, 1 / 12];
const DIGAMMA_SHIFT = 10;

/**
 * The slope of lgamma, as arithmetic that can be differentiated again for a stiff solver. It takes the asymptotic series
 * further out, steps back with ψ(x + 1) = ψ(x) + 1 / x, and reflects a negative argument.
 */
function digamma(graph: Graph, given: Node): Node {
  const apply = graph.apply.bind(graph);
  const isNegative = apply(Op.Less, given, 0);
  const x = apply(Op.Select, isNegative, apply(Op.Subtract, 1, given), given);
  const z = apply(Op.Add, x, DIGAMMA_SHIFT);
  const inverseSquare = apply(Op.Divide, 1, apply(Op.Multiply, z, z));
  let sum = graph.constant(0);
  for (const factor of DIGAMMA_SERIES.toReversed()) sum = apply(Op.Multiply, inverseSquare, apply(Op.Add, factor, sum));
  sum = apply(Op.Add, sum, apply(Op.Divide, 0.5, z));
  for (let step = DIGAMMA_SHIFT - 1; step >= 0; step--)
    sum = apply(Op.Add, sum, apply(Op.Divide, 1, apply(Op.Add, x, step)));
  const reflection = apply(Op.Divide, Math.PI, apply(Op.Tan, apply(Op.Multiply, Math.PI, given)));
  return apply(Op.Subtract, apply(Op.Log, z), apply(Op.Add, sum, apply(Op.Select, isNegative, reflection, 0)));
}

function rule(graph: Graph, y: Node, index: number): Node | number {
  const [a, b] = y.args;
  const first = index === 0;
  const apply = graph.apply.bind(graph);
  const square = (x: Node): Node => apply(Op.Multiply, x, x);

  switch (y.op) {
    case Op.Negate:
      return -1;
    case Op.Add:
      return 1;
    case Op.Subtract:
      return first ? 1 : -1;
    case Op.Multiply:
    case Op.Chain:
      return first ? b : a;
    case Op.Divide:
      return first ? apply(Op.Divide, 1, b) : apply(Op.Negate, apply(Op.Divide, y, b));
    case Op.Power: {
      if (!first) return apply(Op.Chain, y, apply(Op.Log, a));
      // y / a spares a second pow, except at a = 0.
      const atZero = apply(Op.Power, 0, apply(Op.Subtract, b, 1));
      return apply(Op.Chain, b, apply(Op.Select, a, apply(Op.Divide, y, a), atZero));
    }
    // At a tie the first argument takes the whole derivative.
    case Op.Min:
      return first ? apply(Op.LessEqual, a, b) : apply(Op.Less, b, a);
    case Op.Max:
      return first ? apply(Op.LessEqual, b, a) : apply(Op.Less, a, b);
    case Op.Select:
      return first ? 0 : apply(index === 1 ? Op.NotEqual : Op.Equal, a, 0);
    case Op.Abs:
      return apply(Op.Subtract, apply(Op.Less, 0, a), apply(Op.Less, a, 0));
    case Op.Sqrt:
      return apply(Op.Divide, 0.5, y);
    case Op.Exp:
      return y;
    case Op.Expm1:
      return apply(Op.Add, y, 1);
    case Op.Log:
      return apply(Op.Divide, 1, a);
    case Op.Log1p:
      return apply(Op.Divide, 1, apply(Op.Add, a, 1));
    case Op.Log10:
      return apply(Op.Divide, Math.LOG10E, a);
    case Op.Log2:
      return apply(Op.Divide, Math.LOG2E, a);
    case Op.Tanh:
      return apply(Op.Subtract, 1, square(y));
    case Op.Sigmoid:
      return apply(Op.Multiply, y, apply(Op.Subtract, 1, y));
    case Op.Sin:
      return apply(Op.Cos, a);
    case Op.Cos:
      return apply(Op.Negate, apply(Op.Sin, a));
    case Op.Tan:
      return apply(Op.Add, 1, square(y));
    case Op.Asin:
    case Op.Acos:
      return apply(Op.Divide, y.op === Op.Asin ? 1 : -1, apply(Op.Sqrt, apply(Op.Subtract, 1, square(a))));
    case Op.Atan:
      return apply(Op.Divide, 1, apply(Op.Add, 1, square(a)));
    case Op.Atan2:
      return apply(Op.Divide, first ? b : apply(Op.Negate, a), apply(Op.Add, square(a), square(b)));
    case Op.Sinh:
      return apply(Op.Cosh, a);
    case Op.Cosh:
      return apply(Op.Sinh, a);
    case Op.Erf:
    case Op.Erfc:
      return apply(Op.Multiply, y.op === Op.Erf ? ERF_SLOPE : -ERF_SLOPE, apply(Op.Exp, apply(Op.Negate, square(a))));
    case Op.Lgamma:
      return digamma(graph, a);
    default:
      throw new Error(`Instruction ${y.op} has no derivative.`);
  }
}
