// Finds the function that a call names. One that needs more than its arguments, as `previous` does, is added here.
import { Axis, Op } from "../../../assembly/abi.js";
import { closest, quote } from "../../core/errors.js";
import { ELEMENTWISE, NEWER_FUNCTIONS, OTHER_SPELLINGS, VARIADIC, WHOLE } from "../functions.js";
import type { Span } from "../source.js";
import type { CallExpression, Expression, FunctionDefinition, Name } from "../syntax.js";
import type { Unrolling, Value } from "./context.js";
import { diagonal, matrix, transpose } from "./matrices.js";
import { interp } from "./tables.js";
import { broadcast, columnsOf, itemsOf, mapEntries } from "./vectors.js";

const OF_MATRICES = new Map(Object.entries({ matrix, transpose, diag: diagonal }));

interface Callable {
  /** How many arguments it takes. */
  arity: number;
  apply(args: Value[]): Value;
}

/** The model's own functions come first, so a new built-in one breaks no model. */
export function findFunction(context: Unrolling, call: CallExpression): Callable {
  const name = call.callee.text;
  const own = context.functions.get(name);
  if (own) return { arity: own.parameters.length, apply: (args) => expandFunction(context, own, args, call) };
  const each = ELEMENTWISE.get(name);
  if (each) return { arity: each.length - 1, apply: (args) => broadcast(context, call, each, ...args) };
  const arity = call.args.length;
  const pair = arity > 1 && VARIADIC.get(name);
  if (pair) return { arity, apply: (args) => args.reduce((a, b) => broadcast(context, call, pair, a, b)) };
  const whole = WHOLE.get(name);
  const applyWhole = (vector: Value, result: Value): Value =>
    columnsOf(vector) && Array.isArray(result)
      ? context.fail(call, "shape", `${name} takes a vector, not a matrix`)
      : result;
  if (whole) return { arity: 1, apply: ([vector]) => applyWhole(vector, whole(context.graph, itemsOf(vector))) };
  const ofMatrix = OF_MATRICES.get(name);
  if (ofMatrix) return { arity: name === "matrix" ? arity || 1 : 1, apply: (args) => ofMatrix(context, call, args) };
  if (name === "interp") return { arity: 3, apply: (args) => interp(context, call, args) };
  if (name === "previous") return { arity: 1, apply: ([now]) => previous(context, now, call.args[0]) };
  if (name === "supplied") return { arity: 1, apply: ([value]) => supplied(context, value, call.args[0]) };
  if (name === "noise") return { arity: 1, apply: ([sd]) => noise(context, sd, call) };
  return failUnknownFunction(context, call.callee);
}

function failUnknownFunction(context: Unrolling, callee: Name): never {
  const { globals, functions } = context;
  const { text } = callee;
  const likely = closest(text, [
    ...functions.keys(),
    ...ELEMENTWISE.keys(),
    ...WHOLE.keys(),
    ...OF_MATRICES.keys(),
    ...NEWER_FUNCTIONS,
  ]);
  const guess = likely ? `Did you mean ${quote(likely)}?` : `Define it: fn ${text}(x) = ...`;
  const asVariable = `${quote(text)} is a variable: write ${text} * (...) or ${text}[...].`;
  const hint = globals.has(text) ? asVariable : (OTHER_SPELLINGS.get(text) ?? guess);
  return context.failUnknown(callee, `unknown function ${quote(text)}`, hint);
}

/** A draw is known by the place of its call, so that the step and the rates, which are unrolled apart, agree on it. */
function noise(context: Unrolling, sd: Value, call: Span): Value {
  const { graph, step, noiseCalls } = context;
  const place = [...context.calls.map(({ span }) => span.start), call.start].join();
  return mapEntries("", sd, (_, size) => {
    if ((size.value ?? 0) < 0) context.fail(call, "value", "a standard deviation cannot be negative");
    context.model.ofEnsembles.push(size);
    if (!step?.draws) return graph.constant(0);
    noiseCalls.set(place, (noiseCalls.get(place) ?? 0) + 1);
    const array = `(noise ${place} ${noiseCalls.get(place)})`;
    step.draws.add(array);
    return graph.apply(Op.Multiply, size, graph.load(array, Axis.Lane));
  });
}

/** The value that a state had when the step began. */
function previous(context: Unrolling, now: Value, state: Expression): Value {
  const name = state.kind === "name" ? state.text : "";
  const { of = name, places } = context.aliases.get(name) ?? {};
  if (context.globals.get(of)?.role !== "state") context.fail(state, "name", "previous takes the name of a state");
  return mapEntries(of, now, (entry, _, at) => context.graph.carried(places ? `${of}[${places[at] + 1}]` : entry));
}

/** The value of a shared state that another process must write, before this one or after it. */
function supplied(context: Unrolling, value: Value, variable: Expression): Value {
  if (variable.kind !== "name") context.fail(variable, "syntax", "supplied takes the name of a shared variable");
  const asker = context.model.processes.at(-1);
  const others = context.processes.filter((process) => process !== asker);
  const isSetAbove = context.globals.get(variable.text)?.role !== "state";
  if (isSetAbove || others.some(({ writes }) => writes.has(variable.text))) return value;
  return context.failUnknown(variable, `no other process writes ${quote(variable.text)}`, "Add one that does.");
}

/** Runs a function of the model in place. It reads variables as they are at the call, and its assignments are local. */
export function expandFunction(context: Unrolling, definition: FunctionDefinition, args: Value[], call: Span): Value {
  const { name, parameters } = definition;
  if (context.calls.some((outer) => outer.definition === definition))
    context.fail(call, "name", `${quote(name.text)} calls itself`, "Functions cannot be recursive: use a for loop.");
  const outerScope = context.scope;
  context.scope = new Map(parameters.map((span, at) => [span.text, { role: "variable", value: args[at], span }]));
  context.calls.push({ definition, span: call });
  const result = context.runners.runFunction(context, definition);
  context.calls.pop();
  context.scope = outerScope;
  return result;
}
