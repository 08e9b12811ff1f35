// An ODE method is a function that writes one attempted step into a graph. The vector arithmetic for that is here too.
import { Op } from "../../../assembly/abi.js";
import type { Graph, Node } from "../graph.js";

export interface Equation {
  graph: Graph;
  rates(y: readonly Node[], t: Node): Node[];
  /** At the start of the step: the rates' derivatives by each state, as columns, and by time. */
  linearised(): { columns: Node[][]; byTime: Node[] };
}

export interface Step {
  y: readonly Node[];
  t: Node;
  h: Node;
  /** The rates at y and t. */
  slope: readonly Node[];
}

export interface Attempt {
  y: Node[];
  error: Node[];
  /** a, b and c of y(s) = y₀ + s (y₁ - y₀ + (1 - s) (a + s (b + (1 - s) c))), for s from 0 to 1. */
  dense: Node[][];
  /** About h times the size of the Jacobian's largest eigenvalue. */
  stiffness: Node;
}

export interface OdeStepper {
  /** The error estimate falls with this power of h. */
  order: number;
  attempt(equation: Equation, step: Step): Attempt;
}

/** Σ weight × vector, entry by entry. */
export function combination(graph: Graph, weights: readonly number[], vectors: readonly (readonly Node[])[]): Node[] {
  return vectors[0].map((_, entry) =>
    weights.reduce(
      (sum: Node, weight, index) =>
        weight === 0 ? sum : graph.apply(Op.Add, sum, graph.apply(Op.Multiply, weight, vectors[index][entry])),
      graph.constant(0),
    ),
  );
}

/** a + factor × b */
export function addScaled(graph: Graph, a: readonly Node[], factor: Node | number, b: readonly Node[]): Node[] {
  return a.map((entry, index) =>
    graph.apply(Op.Add, entry, b[index].value === 0 ? 0 : graph.apply(Op.Multiply, factor, b[index])),
  );
}

/** The polynomial of `Attempt.dense` at the share `s` of a step, from its innermost bracket outwards. */
export function interpolate(
  graph: Graph,
  from: readonly Node[],
  to: readonly Node[],
  [a, b, c]: readonly Node[][],
  s: Node,
): Node[] {
  const apply = graph.apply.bind(graph);
  const rest = apply(Op.Subtract, 1, s);
  return from.map((start, at) => {
    const change = apply(Op.Subtract, to[at], start);
    let value = apply(Op.Add, b[at], apply(Op.Multiply, rest, c[at]));
    value = apply(Op.Add, a[at], apply(Op.Multiply, s, value));
    value = apply(Op.Add, change, apply(Op.Multiply, rest, value));
    return apply(Op.Add, start, apply(Op.Multiply, s, value));
  });
}

export function sumOfSquares(graph: Graph, entries: readonly Node[]): Node {
  return graph.fold(
    Op.Add,
    entries.map((entry) => graph.apply(Op.Multiply, entry, entry)),
  );
}

/**
 * Factors shift × I - J and returns its solver. Entries known to be 0 cost nothing. There is no pivoting, which lanes
 * could not share: a poor pivot gives a step that is rejected, and a shorter one has a stronger diagonal.
 */
export function shiftedSolver(
  graph: Graph,
  columns: readonly Node[][],
  shift: Node,
): (side: readonly Node[]) => Node[] {
  const lessProduct = (a: Node, b: Node, c: Node): Node =>
    b.value === 0 || c.value === 0 ? a : graph.apply(Op.Subtract, a, graph.apply(Op.Multiply, b, c));
  const rows = columns.map((_, row) =>
    columns.map((column, at) => graph.apply(Op.Subtract, at === row ? shift : 0, column[row])),
  );
  const inverses: Node[] = [];
  for (const [pivot, above] of rows.entries()) {
    inverses.push(graph.apply(Op.Divide, 1, above[pivot]));
    for (const row of rows.slice(pivot + 1).filter((each) => each[pivot].value !== 0)) {
      row[pivot] = graph.apply(Op.Multiply, row[pivot], inverses[pivot]);
      for (let at = pivot + 1; at < row.length; at++) row[at] = lessProduct(row[at], row[pivot], above[at]);
    }
  }
  return (side) => {
    const x = [...side];
    for (const [index, row] of rows.entries())
      for (let at = 0; at < index; at++) x[index] = lessProduct(x[index], row[at], x[at]);
    for (let index = x.length - 1; index >= 0; index--) {
      for (let at = index + 1; at < x.length; at++) x[index] = lessProduct(x[index], rows[index][at], x[at]);
      x[index] = graph.apply(Op.Multiply, x[index], inverses[index]);
    }
    return x;
  };
}
