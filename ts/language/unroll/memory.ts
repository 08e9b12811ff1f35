// Gives meaning to the functions that remember earlier rows. Each call gets hidden states, which are named after its
// text, as in `lag(rain)[2]`, so restarts, spin-ups and copies treat them like any others.
import { Op } from "../../../assembly/abi.js";
import { ancestors, type Node } from "../../compile/graph.js";
import type { State } from "../../compile/system.js";
import { quote } from "../../core/errors.js";
import type { Variable } from "../declarations.js";
import { MEMORY_FUNCTIONS } from "../functions.js";
import { vectorName } from "../names.js";
import type { CallExpression, Name } from "../syntax.js";
import type { Unrolling, Value } from "./context.js";
import { valueAtStart } from "./declare.js";
import { evaluate, evaluateInteger, evaluateItems } from "./expressions.js";
import { broadcast, checkLength, columnsOf, fill, itemsOf, mapEntries } from "./vectors.js";

const LONGEST_LABEL = 40;

export function remember(context: Unrolling, call: CallExpression): Value {
  const { callee, args } = call;
  const forms = MEMORY_FUNCTIONS.get(callee.text) as string[];
  if (!forms.some((form) => form.split(",").length === args.length)) {
    const usage = forms.map((form) => `${callee.text}(${form})`);
    context.fail(call, "shape", `write ${usage.join(" or ")}`);
  }
  if (callee.text === "lag") return lag(context, call);
  const values = evaluate(context, args[0]);
  const weights = args[1] && weightsOf(context, call);
  checkLength(context, itemsOf(values).length * (weights?.length ?? 1), call);
  const name = nameFor(context, call);
  const sums = mapEntries(name, values, (entry, x) =>
    weights ? convolve(context, call, entry, x, weights) : accumulate(context, call, entry, x),
  );
  if (callee.text !== "running_mean") return sums;
  const rows = accumulate(context, call, `${name}.rows`, context.graph.constant(1), weights?.length);
  return broadcast(context, call, (graph, sum) => graph.apply(Op.Divide, sum, rows), sums);
}

/** A running sum is a convolution with ones. */
function weightsOf(context: Unrolling, call: CallExpression): Node[] {
  if (call.callee.text !== "convolve") return Array(countRows(context, call, 1)).fill(context.graph.constant(1));
  const weights = evaluate(context, call.args[1]);
  if (!Array.isArray(weights) || weights.length === 0 || columnsOf(weights))
    context.fail(call.args[1], "shape", "the weights must be a vector");
  return weights;
}

function countRows(context: Unrolling, { args }: CallExpression, least: number): number {
  const rows = evaluateInteger(context, args[1], "the number of rows");
  if (rows < least) context.fail(args[1], "value", `the number of rows must be at least ${least}, not ${rows}`);
  return checkLength(context, rows, args[1]);
}

/** The names and numbers in a call's first argument. */
function wordsIn({ source }: Unrolling, { args }: CallExpression): string[] {
  return source.slice(args[0]).match(/[\p{L}\p{N}_.]+/gu) ?? [];
}

/** Calls with the same text are numbered. The name has no character that would split it in a file or a list. */
function nameFor(context: Unrolling, call: CallExpression): string {
  const { memoryNames } = context;
  const name = `${call.callee.text}(${wordsIn(context, call).join("_").slice(0, LONGEST_LABEL)})`;
  const count = (memoryNames.get(name) ?? 0) + 1;
  memoryNames.set(name, count);
  return count > 1 ? `${name}.${count}` : name;
}

/** The state keeps its start value until it is given a `next`. */
function addState(
  context: Unrolling,
  call: CallExpression,
  name: string,
  kind: Variable["memory"],
  start?: Node,
): State {
  const { graph } = context;
  const leaf = graph.carried(name);
  // What is summed since the start leaves a spin-up out.
  const state = { leaf, start: start ?? graph.constant(0), next: leaf, isSpun: kind === "window" };
  context.starts.set(leaf, state.start);
  context.memories.push({ state, call, variable: { name, memory: kind } });
  context.countWork(call, 1);
  return state;
}

/** The sum since the start, or that sum up to a limit, which makes it part of a window. */
function accumulate(context: Unrolling, call: CallExpression, name: string, x: Node, most?: number): Node {
  const state = addState(context, call, name, most ? "window" : "total");
  const sum = context.graph.apply(Op.Add, state.leaf, x);
  state.next = most ? context.graph.apply(Op.Min, sum, most) : sum;
  return state.next;
}

/**
 * State k holds what is due k rows later, as in a unit hydrograph. So nothing is copied, and nothing is subtracted from a
 * sum, which would let rounding errors and gaps outlast the window.
 */
function convolve(context: Unrolling, call: CallExpression, name: string, x: Node, weights: Node[]): Node {
  const { graph } = context;
  const due = weights.slice(1).map((_, at) => addState(context, call, `${name}[${at + 1}]`, "window"));
  const sums = weights.map((weight, at) =>
    graph.apply(Op.Add, due[at]?.leaf ?? 0, graph.apply(Op.Multiply, weight, x)),
  );
  for (const [at, state] of due.entries()) state.next = sums[at + 1];
  return sums[0];
}

/** A name that is set only further on, as in x = a * lag(x, 1) + u. */
function feedbackOf({ scope, globals, aliases, firstSet }: Unrolling, { args: [x] }: CallExpression): Name | undefined {
  if (x.kind !== "name" || !firstSet.has(x.text)) return undefined;
  return [scope, globals, aliases].some((names) => names.has(x.text)) ? undefined : x;
}

/** State k holds the value of k rows before. */
function lag(context: Unrolling, call: CallExpression): Value {
  const { args } = call;
  const feedback = feedbackOf(context, call);
  const rows = countRows(context, call, feedback ? 1 : 0);
  const before = args[2] ? evaluate(context, args[2]) : context.graph.constant(0);
  const values = feedback ? before : evaluate(context, args[0]);
  const { length } = itemsOf(values);
  checkLength(context, length * rows, call);
  const starts = fill(context, before, length, args[2], columnsOf(values));
  const newest: State[] = [];
  const lagged = mapEntries(nameFor(context, call), values, (entry, x, at) => {
    const start = valueAtStart(context, starts[at]);
    let later = x;
    for (let row = 1; row <= rows; row++) {
      const state = addState(context, call, `${entry}[${row}]`, "window", start);
      if (row === 1) newest.push(state);
      state.next = later;
      later = state.leaf;
    }
    return later;
  });
  if (feedback) context.feedbacks.push({ name: feedback, states: newest });
  return lagged;
}

/** Adds the hidden states to the model, once the step has given every name its last value. */
export function recordMemories(context: Unrolling): void {
  const { model, memories } = context;
  for (const { name, states } of context.feedbacks) {
    const items = evaluateItems(context, { ...name, kind: "name" });
    const hint = `Give its values before the first row, as in lag(${name.text}, 1, [0, 0]).`;
    if (items.length !== states.length)
      context.fail(name, "shape", `lag cannot know the length of ${quote(name.text)}`, hint);
    for (const [at, state] of states.entries()) state.next = items[at];
  }
  refuseDoubleLags(context);
  for (const { state, variable } of memories) {
    model.states.push(state);
    model.stateVariables.push(variable);
    model.values.set(variable.name, state.next);
  }
}

/** After `state x = 0`, the line x = a * lag(x, 1) + u would reach back two rows, which nobody means. */
function refuseDoubleLags(context: Unrolling): void {
  const { model, memories } = context;
  for (const call of new Set(context.hasRates ? [] : memories.map((each) => each.call))) {
    const words = wordsIn(context, call);
    if (call.callee.text !== "lag" || words.includes("previous")) continue;
    const hidden = memories.filter((each) => each.call === call).map(({ state }) => state);
    const remembered = new Set(ancestors(hidden.map(({ next }) => next)));
    for (const { leaf, next } of model.states) {
      const name = vectorName(leaf.name as string);
      if (!remembered.has(leaf) || !words.includes(name)) continue;
      const sources = new Set(ancestors([next]));
      if (sources.has(leaf) || !hidden.some((state) => sources.has(state.leaf))) continue;
      const hint = `Remove its declaration and write lag(${name}, n), or go back n + 1 rows with lag(previous(${name}), n).`;
      context.fail(call, "value", `${name} is a state, so here it has the value of the row before already`, hint);
    }
  }
}

/** A solver works between the rows, where earlier rows have no meaning. */
export function refuseMemoryInRates(context: Unrolling, rates: Iterable<Node>, user = "a rate"): void {
  const sources = new Set(ancestors(rates));
  const { call } = context.memories.find(({ state }) => sources.has(state.leaf)) ?? {};
  const hint = "Assign it to a state, which keeps its value between rows, and use that.";
  if (call) context.fail(call, "value", `${call.callee.text} counts rows, so ${user} cannot depend on it`, hint);
}
