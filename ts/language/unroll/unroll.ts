// Unrolls a whole model into a graph of scalars: its step, and the other kinds of step that rates and spin-ups need.
// The order in which nodes are made decides the order of arithmetic, and so the last bits of results.
import { Op } from "../../../assembly/abi.js";
import { ancestors, type Graph, type Node } from "../../compile/graph.js";
import { quote, TilthError } from "../../core/errors.js";
import { makeVariable } from "../declarations.js";
import { rateName, vectorName } from "../names.js";
import type { Source } from "../source.js";
import type { AssumedStep } from "../step.js";
import type { FunctionDefinition, Statement, StatementOf } from "../syntax.js";
import type { UnrolledModel } from "../unrolled.js";
import { type NameBinding, Unrolling, type Value } from "./context.js";
import { makeCopies } from "./copies.js";
import { copyEvents, countTerms } from "./events.js";
import { evaluate, lookUp } from "./expressions.js";
import { recordMemories, refuseMemoryInRates, remember } from "./memory.js";
import { confirmEarlyReads, readAhead } from "./read-ahead.js";
import { execute } from "./statements.js";
import { entryNames, itemsOf, mapEntries } from "./vectors.js";

const SELECTED_PROCESSES = "sel_spinup_models";

export function unroll(
  source: Source,
  graph: Graph,
  statements: readonly Statement[],
  assumed: AssumedStep,
): UnrolledModel {
  const unrollFor = (purpose: Unrolling["purpose"]): Unrolling => {
    const context = new Unrolling(source, graph, purpose, { runFunction, readAhead, remember });
    context.step = assumed;
    collectDefinitions(context, statements);
    execute(context, statements);
    confirmEarlyReads(context);
    recordResults(context);
    recordMemories(context);
    return context;
  };
  const step = unrollFor("step");
  addExpectedValues(step);
  // Rates are unrolled with the states held still. Otherwise a dose would be added in every stage of the solver.
  if (step.hasRates || step.events.length > 0) {
    const betweenRows = unrollFor("rates");
    copyRates(betweenRows, step.model);
    copyEvents(betweenRows, step.model);
  }
  for (const spinup of step.spinups) addSpinupMode(step, spinup);
  if (step.model.processes.length > 0)
    step.model.modes.set(SELECTED_PROCESSES, {
      description: 'Runs the model without the processes marked "except spinup"',
      usesForcing: true,
      next: () => nextStatesInSpinup(unrollFor("spinup")),
    });
  return withCopies(source, graph, step.model, statements);
}

function withCopies(
  source: Source,
  graph: Graph,
  model: UnrolledModel,
  statements: readonly Statement[],
): UnrolledModel {
  const copies = statements.filter((each) => each.kind === "copies");
  const misplaced = copies.find(
    ({ keyword }, at) => at > 0 && `${copies[at - 1].keyword.text} ${keyword.text}` !== "components seeds",
  );
  if (misplaced)
    source.fail(misplaced.keyword, "syntax", 'a model can have one line of "components", and then one of "seeds"');
  return copies.reduce((before, each) => makeCopies(source, graph, before, each), model);
}

export function runFunction(context: Unrolling, { body, result }: FunctionDefinition): Value {
  execute(context, body);
  return evaluate(context, result);
}

/** Finds the functions, which can be called before they are defined, and the place where each name is first set. */
function collectDefinitions(context: Unrolling, statements: readonly Statement[]): void {
  const { functions, firstSet } = context;
  for (const each of statements) {
    if (each.kind === "process") {
      context.processes.push(each);
      collectDefinitions(context, each.body);
    }
    const sets = each.kind === "assignment" || (each.kind === "declaration" && (each.role !== "output" || each.value));
    if (sets && !firstSet.has(each.name.text)) firstSet.set(each.name.text, each.name);
    if (each.kind !== "function") continue;
    if (functions.has(each.name.text)) context.fail(each.name, "name", `${quote(each.name.text)} is defined twice`);
    functions.set(each.name.text, each);
  }
}

/** Copies the values, states and outputs at the end of the step from the scope to the model. */
function recordResults(context: Unrolling): void {
  const { values, states, outputs, notes } = context.model;
  const record = (name: string, value: Value): string[] => {
    const entries = entryNames(name, value);
    for (const [at, entry] of entries.entries()) values.set(entry, itemsOf(value)[at]);
    return entries;
  };
  for (const [name, { role, value }] of context.globals) {
    if (!value || (role === "rate" && !context.hasRates)) continue;
    for (const entry of record(name, value)) {
      if (role !== "state") continue;
      const leaf = context.graph.carried(entry);
      states.push({ leaf, start: context.starts.get(leaf) as Node, next: values.get(entry) as Node, isSpun: true });
    }
  }
  for (const text of context.aliases.keys())
    if (!text.startsWith("d(")) record(text, lookUp(context, { text, start: 0, end: 0 }));
  for (const [name, declaration] of context.outputDeclarations) {
    const given = declaration.unit === undefined ? (notes.get(name) ?? {}) : declaration;
    // An output is recorded again because `t` can be one without being a variable.
    for (const entry of record(name, lookUp(context, declaration.name))) outputs.push(makeVariable(entry, given));
  }
}

function declaredNames({ stateVariables }: UnrolledModel): string[] {
  return stateVariables.filter(({ memory }) => !memory).map(({ name }) => name);
}

/** An observed name stands for the centre of its distribution. Those and the states are the outputs, if there are none. */
function addExpectedValues({ graph, model }: Unrolling): void {
  const { values, inputs, outputs } = model;
  const { priors, likelihoods, expected } = model.terms;
  for (const { names, marginals, applies } of likelihoods)
    for (const [at, name] of names.entries())
      expected.set(name, graph.apply(Op.Select, applies, marginals[at].centre, expected.get(name) ?? Number.NaN));
  for (const [name, centre] of expected)
    if (!values.has(name) || inputs.some((input) => input.name === name)) values.set(name, centre);
  if (outputs.length > 0) return;
  const names = expected.size > 0 ? [...expected.keys(), ...declaredNames(model)] : priors.keys();
  for (const name of new Set(names)) outputs.push({ name });
}

function copyRates(context: Unrolling, to: UnrolledModel): void {
  const from = context.model;
  for (const [node, origin] of from.origins) if (!to.origins.has(node)) to.origins.set(node, origin);
  for (const state of to.states) {
    const rate = from.values.get((state.leaf.name as string).replace(/^[^[]*/, rateName));
    if (rate?.value !== 0) state.rate = rate;
  }
  refuseMemoryInRates(
    context,
    to.states.flatMap(({ rate }) => rate ?? []),
  );
}

/** The block sees the states as they stand, and other variables as the first row's step would leave them. */
function addSpinupMode(context: Unrolling, { name, description = "", body }: StatementOf<"spinup">): void {
  const { graph, globals, model } = context;
  if (model.modes.has(name.text)) context.fail(name, "name", `${quote(name.text)} is defined twice`);
  const termsBefore = countTerms(context);
  const remembered = context.memories.length;
  const before = new Map(globals);
  const states = new Set(declaredNames(model).map(vectorName));
  for (const state of states) {
    const binding = before.get(state) as NameBinding;
    globals.set(state, { ...binding, value: mapEntries(state, binding.value ?? [], (entry) => graph.carried(entry)) });
  }
  execute(context, body);
  const { call } = context.memories[remembered] ?? {};
  if (call) context.fail(call, "syntax", "a mode of spin-up has no earlier rows");
  if (countTerms(context) > termsBefore)
    context.fail(name, "syntax", "a mode of spin-up cannot hold a check, a likelihood, a penalty or an event");
  const next = new Map<Node, Node>();
  for (const state of states) {
    const value = globals.get(state)?.value ?? [];
    for (const [at, entry] of entryNames(state, value).entries()) next.set(graph.carried(entry), itemsOf(value)[at]);
  }
  context.restoreScope(before);
  model.modes.set(name.text, { description, usesForcing: false, next: () => next });
}

function nextStatesInSpinup({ model, leftOut }: Unrolling): Map<Node, Node> {
  const needed = ancestors(model.states.map(({ next }) => next)).find((node) => leftOut.has(node));
  if (!needed) return new Map(model.states.map(({ leaf, next }) => [leaf, next]));
  const reason = `the states depend on ${leftOut.get(needed)}`;
  throw new TilthError("model", `${SELECTED_PROCESSES} cannot leave that process out: ${reason}.`);
}
