// Evaluates expressions to nodes of the graph.
import { Axis, Op } from "../../../assembly/abi.js";
import { ancestors, type Graph, type Node } from "../../compile/graph.js";
import { closest, plural, quote, suggestion } from "../../core/errors.js";
import { type Elementwise, MEMORY_FUNCTIONS, NEWER_FUNCTIONS, OPERATORS, select } from "../functions.js";
import { DAY_OF_YEAR, STEP, TIME } from "../names.js";
import type { Span } from "../source.js";
import { valueAtStep } from "../step.js";
import type { Expression, ExpressionOf, Name } from "../syntax.js";
import { findFunction } from "./calls.js";
import type { Unrolling, Value } from "./context.js";
import { multiply, rowsOf } from "./matrices.js";
import { broadcast, checkLength, columnsOf, describeShape, itemsOf, shaped, toPlace } from "./vectors.js";

const TEXT_HINT = 'Text can only name a class, as in pft == "ENF".';

export function evaluate(context: Unrolling, expression: Expression): Value {
  const isLeaf = expression.kind === "number" || expression.kind === "name";
  const compute = (): Value => evaluateByKind(context, expression);
  const value = isLeaf ? compute() : context.nested(expression, compute);
  context.countWork(expression, Array.isArray(value) ? value.length + 1 : 1);
  if (isLeaf) return value;
  const { origins } = context.model;
  const origin = { span: expression, call: context.calls[0]?.span };
  for (const node of itemsOf(value)) if (node.args.length > 0 && !origins.has(node)) origins.set(node, origin);
  return value;
}

export function evaluateItems(context: Unrolling, expression: Expression): Node[] {
  return itemsOf(evaluate(context, expression));
}

/** Here and below, `what` is what a message calls the value. */
export function evaluateScalar(context: Unrolling, expression: Expression, what: string): Node {
  const items = evaluateItems(context, expression);
  if (items.length === 1) return items[0];
  const hint = "Pick one with [1], or use sum().";
  return context.fail(expression, "shape", `${what} must be one number, but this has ${items.length}`, hint);
}

export function evaluateInteger(context: Unrolling, expression: Expression, what: string): number {
  const value = requireKnown(context, evaluateScalar(context, expression, what), expression, what);
  if (Number.isSafeInteger(value)) return value;
  return context.fail(expression, "value", `${what} must be a whole number, not ${value}`);
}

export function requireConstant(context: Unrolling, node: Node, span: Span, what: string): number {
  const hint = "Use only numbers and const names here.";
  return node.value ?? context.fail(span, "value", `${what} must be known before the model runs`, hint);
}

/** As `requireConstant`, but the value may follow from `dt`. It is noted, since another step may change it. */
export function requireKnown(context: Unrolling, node: Node, span: Span, what: string): number {
  const isKnown = ({ name = STEP }: Node): boolean => name === STEP;
  const { step } = context;
  if (!step || node.value !== undefined || !ancestors([node]).every(isKnown))
    return requireConstant(context, node, span, what);
  const value = valueAtStep(node, step.length);
  step.assumed.set(node, value);
  return value;
}

function evaluateByKind(context: Unrolling, expression: Expression): Value {
  const { graph } = context;
  switch (expression.kind) {
    case "number":
      return graph.constant(expression.value);
    case "name":
      return lookUp(context, expression);
    case "text":
      return context.fail(expression, "value", "text is not a number", TEXT_HINT);
    case "prefix": {
      const value = evaluate(context, expression.value);
      if (expression.operator === "+") return value;
      if (expression.operator === "-") return broadcast(context, expression, OPERATORS["*"], value, graph.constant(-1));
      return broadcast(context, expression, OPERATORS["=="], value, graph.constant(0));
    }
    case "infix": {
      let result = evaluate(context, expression.first);
      for (const { operator, value } of expression.rest) {
        const right = evaluate(context, value);
        if (operator === "@") result = multiply(context, expression, result, right);
        else result = broadcast(context, expression, OPERATORS[operator], result, right);
      }
      return result;
    }
    case "comparison":
      return compare(context, expression);
    case "range": {
      const from = evaluateInteger(context, expression.from, "the start of a range");
      const to = evaluateInteger(context, expression.to, "the end of a range");
      const length = checkLength(context, to - from + 1, expression);
      return Array.from({ length }, (_, at) => graph.constant(from + at));
    }
    case "conditional": {
      const { ifTrue, ifFalse } = expression;
      const test = evaluate(context, expression.condition);
      if (!Array.isArray(test) && test.value !== undefined)
        return evaluate(context, test.value === 0 ? ifFalse : ifTrue);
      return broadcast(context, expression, select, test, evaluate(context, ifTrue), evaluate(context, ifFalse));
    }
    case "call": {
      const { callee, args } = expression;
      if (callee.text === "defined" && !context.functions.has("defined")) return isDefined(context, expression);
      const isBuiltIn = !context.functions.has(callee.text);
      if (isBuiltIn && NEWER_FUNCTIONS.includes(callee.text)) context.model.hasNewerWords = true;
      if (isBuiltIn && MEMORY_FUNCTIONS.has(callee.text))
        return (
          context.runners.remember?.(context, expression) ??
          context.fail(callee, "name", `${callee.text} works only in a model's equations`)
        );
      const { arity, apply } = findFunction(context, expression);
      if (args.length === arity) return apply(args.map((arg) => evaluate(context, arg)));
      return context.fail(expression, "shape", `${callee.text} takes ${plural(arity, "argument")}, not ${args.length}`);
    }
    case "index":
      return pickEntries(context, evaluate(context, expression.vector), expression.index);
    case "all":
    case "pair":
      return context.fail(expression, "shape", "expected one index or length here");
    case "vector": {
      const parts = expression.items.map((item) => evaluate(context, item));
      return concatenate(context, expression, parts);
    }
    case "comprehension": {
      const parts = repeat(context, expression.variable, expression.over, () => evaluate(context, expression.item));
      return concatenate(context, expression, parts);
    }
  }
}

function isDefined(context: Unrolling, call: ExpressionOf<"call">): Node {
  const [name, other] = call.args;
  if (name?.kind !== "name" || other) context.fail(call, "syntax", "defined takes one name");
  const isKnown = [context.scope, context.globals, context.aliases].some((names) => names.has(name.text));
  return context.graph.constant(Number(isKnown));
}

function concatenate(context: Unrolling, span: Span, parts: Value[]): Node[] {
  const items = parts.flat();
  checkLength(context, items.length, span);
  return items;
}

export function lookUp(context: Unrolling, name: Name): Value {
  const { text } = name;
  const binding = context.scope.get(text) ?? context.globals.get(text);
  if (binding) {
    const hint = 'Give it a value before the "if", or add an "else".';
    return binding.value ?? context.fail(name, "name", `${quote(text)} is set on only one side of an "if"`, hint);
  }
  const alias = context.aliases.get(text);
  if (alias) {
    const whole = itemsOf(lookUp(context, { ...name, text: alias.of }));
    return alias.places.map((place) => whole[place]);
  }
  const other = context.firstSet.has(text)
    ? context.runners.readAhead?.(context, name)
    : builtInValue(context.graph, text);
  return other ?? context.failUnknown(name, `unknown name ${quote(text)}`, hintForUnknown(context, name));
}

/** These names have a value unless the model sets them. */
function builtInValue(graph: Graph, name: string): Node | undefined {
  if (name === "pi" || name === "π") return graph.constant(Math.PI);
  if (name === "inf" || name === "Inf") return graph.constant(Number.POSITIVE_INFINITY);
  if (name === "nan") return graph.constant(Number.NaN);
  if (name === "t") return graph.load(TIME, Axis.Row);
  if (name === "doy") return graph.load(DAY_OF_YEAR, Axis.Row);
  return name === "dt" ? graph.load(STEP, Axis.Site) : undefined;
}

function hintForUnknown({ source, scope, globals, aliases, firstSet }: Unrolling, name: Name): string {
  const later = firstSet.get(name.text);
  const remedy = `Move that up or, for its value from the step before, declare "state ${name.text} = 0" first.`;
  if (later) return `It is only set on ${source.refer(later, name)}. ${remedy}`;
  const likely = closest(name.text, [...scope.keys(), ...globals.keys(), ...aliases.keys()]);
  if (likely) return `Did you mean ${quote(likely)}?`;
  return `Declare it: "input ${name.text}" for a column of the data, or "param ${name.text} = 1".`;
}

/** Runs `body` once for each entry of `over`, with `counter` standing for that entry. */
export function repeat<Result>(context: Unrolling, counter: Name, over: Expression, body: () => Result): Result[] {
  const { scope } = context;
  const hidden = scope.get(counter.text);
  const results = evaluateItems(context, over).map((value) => {
    scope.set(counter.text, { role: "counter", value, span: counter });
    return body();
  });
  if (hidden) scope.set(counter.text, hidden);
  else scope.delete(counter.text);
  return results;
}

/** An index that is known only at run time is compared with every place, and gives NaN if it matches none. */
function pickEntry(context: Unrolling, items: Node[], at: Node, span: Span): Node {
  const { graph } = context;
  if (at.value !== undefined) return items[toPlace(context, at.value, items.length, span)];
  context.countWork(span, items.length);
  let picked = graph.constant(Number.NaN);
  for (const [i, item] of items.entries()) picked = select(graph, graph.apply(Op.Equal, at, i + 1), item, picked);
  return picked;
}

/** A single index of a matrix picks rows. With `isTarget`, the indices must be known before the model runs. */
export function pickEntries(context: Unrolling, from: Value, index: Expression, isTarget = false): Value {
  const { graph } = context;
  const indices = (of: Expression, length: number): Value => {
    if (of.kind === "all") return Array.from({ length }, (_, at) => graph.constant(at + 1));
    const value = evaluate(context, of);
    const known: Elementwise = (_, at) => graph.constant(requireKnown(context, at, of, "the entry to assign"));
    return isTarget ? broadcast(context, of, known, value) : value;
  };
  const width = columnsOf(from);
  if (!width) {
    if (index.kind === "pair") context.fail(index, "shape", `${describeShape(from)} takes only one index`);
    const items = itemsOf(from);
    return broadcast(context, index, (_, at) => pickEntry(context, items, at, index), indices(index, items.length));
  }
  if (index.kind === "pair" && index.isChained)
    return pickEntries(context, pickEntries(context, from, index.row, isTarget), index.column, isTarget);
  const all: Expression = { kind: "all", start: index.start, end: index.end };
  const { row, column } = index.kind === "pair" ? index : { row: index, column: all };
  const table = rowsOf(from);
  const rows = indices(row, table.length);
  const columns = indices(column, width);
  checkLength(context, itemsOf(rows).length * itemsOf(columns).length, index);
  const chosen = itemsOf(columns).map((at) => table.map((items) => pickEntry(context, items, at, column)));
  const items = itemsOf(rows).flatMap((at) => chosen.map((each) => pickEntry(context, each, at, row)));
  if (!Array.isArray(rows)) return Array.isArray(columns) ? items : items[0];
  return shaped(items, Array.isArray(columns) ? columns.length : undefined);
}

/** The places, from 0, of the entries that an index names, and the columns that they make up if they are a matrix. */
export function pickPlaces(context: Unrolling, from: Value, index: Expression): { places: number[]; columns?: number } {
  // These stand-ins are no part of the graph, which would otherwise gain a constant for every place.
  const numbered = itemsOf(from).map((_, value) => ({ value }) as Node);
  const picked = pickEntries(context, shaped(numbered, columnsOf(from)), index, true);
  return { places: itemsOf(picked).map(({ value }) => value as number), columns: columnsOf(picked) };
}

/** `a < b < c` means `a < b and b < c`. */
function compare(context: Unrolling, expression: ExpressionOf<"comparison">): Value {
  let right = evaluate(context, expression.first);
  const tests = expression.rest.map(({ operator, value }) => {
    const left = right;
    right = evaluateWithClasses(context, value, context.classes.get(itemsOf(left)[0]));
    if (operator !== "in") return broadcast(context, expression, OPERATORS[operator], left, right);
    const choices = itemsOf(right);
    const isAmong: Elementwise = (graph, x) => {
      context.countWork(value, choices.length);
      return graph.fold(Op.Max, [graph.constant(0), ...choices.map((choice) => graph.apply(Op.Equal, x, choice))]);
    };
    return broadcast(context, expression, isAmong, left);
  });
  return tests.reduce((all, test) => broadcast(context, expression, OPERATORS.and, all, test));
}

/** In a comparison with an input that has classes, text stands for the number of that class. */
function evaluateWithClasses(context: Unrolling, expression: Expression, classes?: string[]): Value {
  if (classes && expression.kind === "vector") {
    const parts = expression.items.map((item) => evaluateWithClasses(context, item, classes));
    return concatenate(context, expression, parts);
  }
  if (!classes || expression.kind !== "text") return evaluate(context, expression);
  const text = expression.value;
  if (classes.includes(text)) return context.graph.constant(classes.indexOf(text) + 1);
  return context.fail(expression, "name", `there is no class ${quote(text)}`, suggestion(text, classes));
}
