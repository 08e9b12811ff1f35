// Finds where the condition of an event can change within a step. A condition is made of comparisons, and each has a
// gap between its two sides. The solver ends a step just past every zero of a gap, so no window is too narrow for it.
import { Op } from "../../../assembly/abi.js";
import { derivatives } from "../forward.js";
import { ancestors, type Graph, type Node, substitute } from "../graph.js";
import { smoothArguments } from "../partials.js";
import type { Tolerances } from "./control.js";

/** The comparison `a op b`, at one point of a step. */
export interface Threshold {
  /** The comparison or `floor` that it belongs to. That keeps its first value through a step, so all gaps are smooth. */
  source: Node;
  op: Op;
  a: Node;
  b: Node;
  /** The derivative of the gap, b - a, along the solution. */
  slope: Node;
  /** How far the gap can be off through rounding alone. */
  rounding: Node;
  /** How far it can be off through the error that is allowed in the states. */
  allowed: Node;
}

export interface Motion {
  graph: Graph;
  time: Node;
  y: readonly Node[];
  rates: readonly Node[];
  tolerances: Tolerances;
  epsilon?: number;
}

/** Numbers that differ by less than this, relative to their size, may differ only by rounding. */
export function resolutionOf({ epsilon = Number.EPSILON }: Motion): number {
  return 4 * epsilon;
}

/** The same conditions with `min`, `max`, `abs` and `ceil` written as comparisons and `floor`. */
export function spellOutBends(graph: Graph, conditions: readonly Node[]): Node[] {
  const apply = graph.apply.bind(graph);
  const forms: Partial<Record<Node["op"], (a: Node, b: Node) => Node>> = {
    [Op.Min]: (a, b) => apply(Op.Select, apply(Op.Less, b, a), b, a),
    [Op.Max]: (a, b) => apply(Op.Select, apply(Op.Less, a, b), b, a),
    [Op.Abs]: (a) => apply(Op.Select, apply(Op.Less, a, 0), apply(Op.Negate, a), a),
    [Op.Ceil]: (a) => apply(Op.Negate, apply(Op.Floor, apply(Op.Negate, a))),
  };
  const copies = new Map<Node, Node>();
  const copyOf = (node: Node): Node => copies.get(node) ?? node;
  for (const node of ancestors(conditions)) {
    if (!node.varies || node.args.length === 0) continue;
    const args = node.args.map(copyOf);
    copies.set(node, forms[node.op]?.(args[0], args[1]) ?? apply(node.op as Op, ...args));
  }
  return conditions.map(copyOf);
}

/** Those whose gap changes within a step, as they are at its start. Inner ones come first. */
export function findThresholds(motion: Motion, conditions: readonly Node[]): Threshold[] {
  const { graph, time, y, rates, tolerances } = motion;
  const resolution = resolutionOf(motion);
  const apply = graph.apply.bind(graph);
  const size = (node: Node): Node => apply(Op.Abs, node);
  const allowedIn = (state: Node): Node =>
    apply(Op.Add, tolerances.absolute, apply(Op.Multiply, tolerances.relative, size(state)));
  const moving = new Set([time, ...y]);
  const found: Threshold[] = [];

  function add(source: Node, op: Op, a: Node, b: Node): void {
    const gap = apply(Op.Subtract, b, a);
    let slope = graph.constant(0);
    let magnitude = apply(Op.Add, size(a), size(b));
    let allowed = graph.constant(0);
    for (const leaf of ancestors([gap], smoothArguments).filter((node) => node === time || y.includes(node))) {
      const [partial] = derivatives(graph, [gap], leaf);
      slope = apply(Op.Add, slope, apply(Op.Chain, partial, rates[y.indexOf(leaf)] ?? 1));
      magnitude = apply(Op.Add, magnitude, size(apply(Op.Chain, partial, leaf)));
      if (leaf !== time) allowed = apply(Op.Add, allowed, apply(Op.Chain, size(partial), allowedIn(leaf)));
    }
    magnitude = apply(Op.Add, magnitude, size(apply(Op.Chain, slope, time)));
    found.push({ source, op, a, b, slope, rounding: apply(Op.Multiply, resolution, magnitude), allowed });
  }

  for (const node of ancestors(conditions)) {
    if (smoothArguments(node).some((arg) => moving.has(arg))) moving.add(node);
    if (!node.args.some((arg) => moving.has(arg))) continue;
    const [a, b] = node.args;
    if (node.op === Op.Less || node.op === Op.LessEqual) add(node, node.op, a, b);
    if (node.op !== Op.Floor) continue;
    add(node, Op.Less, a, node);
    add(node, Op.Less, a, apply(Op.Add, node, 1));
  }
  return found;
}

export interface Reading extends Pick<Threshold, "slope" | "rounding" | "allowed"> {
  gap: Node;
  holds: Node;
}

/** A threshold at the point that `replacements` describe. */
export function read(graph: Graph, threshold: Threshold, replacements: ReadonlyMap<Node, Node>): Reading {
  const parts = [threshold.a, threshold.b, threshold.slope, threshold.rounding, threshold.allowed];
  const [a, b, slope, rounding, allowed] = substitute(graph, parts, replacements);
  return { gap: graph.apply(Op.Subtract, b, a), holds: graph.apply(threshold.op, a, b), slope, rounding, allowed };
}

/** The share of a step at which a gap is compared with its cubic. It is irrational, so no period divides it. */
export const PROBE = (3 - Math.sqrt(5)) / 2;
/** The cubic must be this close, relative to the gap. */
const CUBIC_TOLERANCE = 1e-3;

export interface Verdict {
  /** Whether the step ends on the other side. */
  crosses: Node;
  /** The share of the step to try in its place, or infinity if it may stand. */
  share: Node;
  /** Above 1, the step is too long to follow the gap. */
  error: Node;
  /** Whether the gap is widening at the end, on the side that it started on. */
  widens: Node;
}

/** Judges a step of length `h` by the cubic through the gap's values and slopes at both ends. */
export function judgeStep(graph: Graph, [start, probe, end]: readonly Reading[], h: Node): Verdict {
  const apply = graph.apply.bind(graph);
  const add = (...terms: Node[]): Node => graph.fold(Op.Add, terms);
  const times = (a: Node | number, b: Node): Node => apply(Op.Multiply, a, b);
  const minus = (a: Node | number, b: Node): Node => apply(Op.Subtract, a, b);
  const isInside = (s: Node): Node => apply(Op.Select, apply(Op.Less, 0, s), apply(Op.Less, s, 1), 0);
  /** Where c + b s + a s² falls through 0, in the form that does not cancel. */
  const fallingRoot = (c: Node, b: Node, a: Node): Node => {
    const root = apply(Op.Sqrt, minus(times(b, b), times(4, times(a, c))));
    const early = apply(Op.Divide, times(2, c), minus(root, b));
    return apply(Op.Select, apply(Op.Less, b, 0), early, apply(Op.Divide, add(b, root), times(-2, a)));
  };

  // The distance from the threshold, positive on the side of the start, is p0 + d0 s + c2 s² + c3 s³.
  const side = apply(Op.Select, start.holds, 1, -1);
  const [p0, atProbe, p1] = [start, probe, end].map(({ gap }) => times(side, gap));
  const [d0, d1] = [start, end].map(({ slope }) => times(times(side, h), slope));
  const bend = minus(minus(p1, p0), d0);
  const c3 = minus(minus(d1, d0), times(2, bend));
  const c2 = minus(bend, c3);
  const cubic = (s: Node): Node => add(p0, times(s, add(d0, times(s, add(c2, times(s, c3))))));

  const rounding = apply(Op.Max, start.rounding, end.rounding);
  const misfit = apply(Op.Abs, minus(cubic(graph.constant(PROBE)), atProbe));
  const scale = apply(Op.Max, apply(Op.Max, p0, apply(Op.Abs, atProbe)), apply(Op.Abs, p1));
  const error = apply(Op.Divide, misfit, add(times(CUBIC_TOLERANCE, scale), times(10, add(rounding, end.allowed))));

  // The gap may close and open again within the step. The cubic's own error goes as s² (1 - s)², and is doubled here.
  const lowest = fallingRoot(times(-1, d0), times(-2, c2), times(-3, c3));
  const inwards = times(lowest, minus(1, lowest));
  const doubt = times(misfit, times(40, times(inwards, inwards)));
  const dips = apply(Op.Select, isInside(lowest), apply(Op.Less, add(cubic(lowest), start.rounding), doubt), 0);

  // Newton's method, from the root of a parabola, aims past the threshold by half of what counts as being on it.
  const beyond = times(0.5, rounding);
  let root = fallingRoot(add(p0, beyond), d0, bend);
  for (let pass = 0; pass < 2; pass++) {
    const slope = add(d0, times(root, add(times(2, c2), times(root, times(3, c3)))));
    root = minus(root, apply(Op.Divide, add(cubic(root), beyond), slope));
  }
  // A gap that stops being a number, as a root does below 0, may have closed before that.
  const isLost = apply(Op.Less, graph.isMissing(p0), graph.isMissing(p1));
  const crosses = apply(Op.NotEqual, start.holds, end.holds);
  const isOnIt = apply(Op.LessEqual, apply(Op.Abs, p1), rounding);
  const overshoots = apply(Op.Max, isLost, apply(Op.Less, isOnIt, crosses));
  const shorter = apply(Op.Select, overshoots, apply(Op.Select, isInside(root), root, 0.5), Number.POSITIVE_INFINITY);
  return {
    crosses,
    share: apply(Op.Select, dips, lowest, shorter),
    error: apply(Op.Select, graph.isMissing(error), 0, error),
    widens: apply(Op.Less, 0, d1),
  };
}
