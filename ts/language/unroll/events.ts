// Gives meaning to `when`: a condition, and the values that states take at the moment when it becomes true.
import { Op } from "../../../assembly/abi.js";
import { ancestors, type Node } from "../../compile/graph.js";
import { smoothArguments } from "../../compile/partials.js";
import { nodesOfEvents, testedValues } from "../../compile/system.js";
import { quote } from "../../core/errors.js";
import { DAY_OF_YEAR, TIME } from "../names.js";
import type { StatementOf } from "../syntax.js";
import type { UnrolledModel } from "../unrolled.js";
import type { Unrolling } from "./context.js";
import { evaluateItems } from "./expressions.js";
import { refuseMemoryInRates } from "./memory.js";
import { itemsOf } from "./vectors.js";

/** How many statements so far have added something to the model besides values. */
export function countTerms({ model: { checks, terms }, events }: Unrolling): number {
  return checks.length + terms.likelihoods.length + terms.penalties.length + events.length;
}

/** `executeBody` runs the statement's block. */
export function addEvent(context: Unrolling, statement: StatementOf<"when">, executeBody: () => void): void {
  const { graph, globals } = context;
  const { keyword, condition } = statement;
  if (context.calls.length > 0) context.fail(keyword, "syntax", 'a function cannot hold a "when"');
  const tests = evaluateItems(context, condition);
  const loop = 'For an event in each entry, write "for i in 1:n { when x[i] > 1 { ... } }".';
  if (tests.length !== 1) context.fail(condition, "shape", `a condition must be one number, not ${tests.length}`, loop);

  const before = new Map(globals);
  const termsBefore = countTerms(context);
  context.countWork(condition, before.size >> 2);
  context.isInEvent = true;
  executeBody();
  context.isInEvent = false;
  if (countTerms(context) > termsBefore)
    context.fail(keyword, "syntax", "an event cannot hold a check, a likelihood, a penalty or another event");

  const changes = new Map<Node, Node>();
  for (const [name, { role, value }] of before) {
    const after = globals.get(name)?.value;
    if (after === value) continue;
    const hint = "It can set a state that the rest of the model reads.";
    if (role !== "state") context.fail(keyword, "name", `an event cannot change ${quote(name)}: it is no state`, hint);
    for (const [at, leaf] of itemsOf(value ?? []).entries()) {
      // Inside an `if`, the event has its effect only while that holds.
      const guard = (inner: Node, holds: Node): Node => graph.apply(Op.Select, holds, inner, leaf);
      changes.set(leaf, context.conditions.reduce(guard, itemsOf(after ?? [])[at]));
    }
  }
  context.restoreScope(before);
  context.model.hasNewerWords = true;
  context.events.push({ statement, condition: graph.apply(Op.NotEqual, tests[0], 0), changes });
}

/** `context` is the unrolling for the rates, in which the states are still their leaves. `to` has its rates already. */
export function copyEvents(context: Unrolling, to: UnrolledModel): void {
  const moving = new Set([TIME, DAY_OF_YEAR, ...to.states.flatMap(({ leaf, rate }) => (rate ? [leaf.name] : []))]);
  for (const [order, { statement, condition, changes }] of context.events.entries()) {
    const instead = 'To act at a row, use "if".';
    if (!context.hasRates) context.fail(statement.keyword, "syntax", '"when" needs a model with rates, d(x)', instead);
    const tested = ancestors(ancestors([condition], testedValues), smoothArguments);
    if (tested.some(({ name }) => name && moving.has(name))) {
      const reason = "what changes continuously is equal to a value only for an instant";
      context.fail(statement.condition, "value", reason, 'Compare with ">=" or "<=".');
    }
    to.origins.set(condition, { span: statement.condition });
    for (const state of to.states) {
      const value = changes.get(state.leaf) ?? state.leaf;
      if (value !== state.leaf) state.events = [...(state.events ?? []), { order, condition, value }];
    }
  }
  refuseMemoryInRates(context, to.states.flatMap(nodesOfEvents), "an event");
}
