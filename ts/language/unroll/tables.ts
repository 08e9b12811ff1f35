// Gives meaning to `interp`, which interpolates in a table.
import { Op } from "../../../assembly/abi.js";
import type { Graph, Node } from "../../compile/graph.js";
import { OPERATORS, select } from "../functions.js";
import type { CallExpression } from "../syntax.js";
import type { Unrolling, Value } from "./context.js";
import { broadcast, columnsOf, fill, itemsOf } from "./vectors.js";

/** Outside the knots the result is the first or the last value. A missing x meets no condition, and stays missing. */
function interpolate(graph: Graph, x: Node, knots: Node[], values: Node[]): Node {
  const apply = graph.apply.bind(graph);
  const rise = (items: Node[], at: number): Node => apply(Op.Subtract, items[at + 1], items[at]);
  let result = apply(Op.Select, apply(Op.Less, x, knots[0]), values[0], Number.NaN);
  for (const [at, knot] of knots.entries()) {
    let line = values[at];
    if (at + 1 < knots.length) {
      const slope = apply(Op.Divide, rise(values, at), rise(knots, at));
      line = apply(Op.Add, line, apply(Op.Multiply, slope, apply(Op.Subtract, x, knot)));
    }
    result = select(graph, apply(Op.LessEqual, knot, x), line, result);
  }
  return result;
}

/** Knots that depend on parameters or data are checked in the run. A search sees NaN where they do not rise. */
export function interp(context: Unrolling, call: CallExpression, [x, table, given]: Value[]): Value {
  const { graph, model, source } = context;
  const knots = itemsOf(table);
  if (knots.length < 2 || columnsOf(table))
    context.fail(call.args[1], "shape", "the knots must be a vector of 2 or more");
  const values = fill(context, itemsOf(given), knots.length, call.args[2]);
  const neighbours = knots.slice(1).map((knot, at) => [knots[at], knot]);
  const falls = neighbours.map(([left, right]) => graph.apply(Op.LessEqual, right, left));
  const message = "the knots of interp must rise";
  if (falls.some(({ value }) => value === 1)) context.fail(call.args[1], "value", message);
  const fails = context.conditions.reduce(
    (inner, holds) => OPERATORS.and(graph, holds, inner),
    graph.fold(Op.Max, falls),
  );
  if (fails.value !== 0) model.checks.push({ fails, message, place: source.place(call), isOptional: false });
  const rises = graph.fold(
    Op.Min,
    neighbours.map(([left, right]) => graph.apply(Op.Less, left, right)),
  );
  const ofOne = (_: Graph, at: Node): Node => {
    context.countWork(call, knots.length);
    return graph.apply(Op.Select, rises, interpolate(graph, at, knots, values), Number.NaN);
  };
  return broadcast(context, call, ofOne, x);
}
