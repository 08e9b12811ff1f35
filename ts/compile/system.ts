// A system is what the engine can run: a step from states and arrays to new states and outputs.
// Every pass builds a new graph, so a parsed model never changes and gives the same program every time.
import { Op } from "../../assembly/abi.js";
import { ancestors, CARRIED, Graph, type Node } from "./graph.js";
import { smoothArguments } from "./partials.js";

/** What an event does to one state: it takes `value` when `condition` goes from 0 to 1. */
export interface EventEffect {
  /** The place of the event among those of its model. */
  order: number;
  condition: Node;
  value: Node;
}

/** The values that a node of a condition tests for being true or equal, if it is "and", "or", "not", "==" or "!=". */
export function testedValues({ op, args }: Node): readonly Node[] {
  const isEquality = (op === Op.Equal || op === Op.NotEqual) && args[0] !== args[1];
  return isEquality || op === Op.Select ? args : [];
}

export interface State {
  /** The value at the start of a step. */
  leaf: Node;
  start: Node;
  next: Node;
  /** Its derivative by time, if an ODE drives it. A solver turns that into phases. */
  rate?: Node;
  /** The solver takes these in as well. */
  events?: readonly EventEffect[];
  /** Its value after each other kind of step, by name: a phase, or a mode of spin-up. */
  others?: ReadonlyMap<string, Node>;
  /** Carried through a spin-up, as a model's own states are and a running sum is not. */
  isSpun?: boolean;
  /** Kept even if no result needs it. */
  isKept?: boolean;
  /** Read by a solver that steps over rows, so that it holds for a later time than the row's. */
  isAheadOfRows?: boolean;
}

export interface System {
  graph: Graph;
  states: State[];
  /** Stored at every step. */
  outputs: Map<string, Node>;
  /** Stored once for each lane, from its states after the last step. */
  finals: Map<string, Node>;
  /** Before each step, a phase is repeated for as long as its condition holds. It must leave other lanes as they are. */
  phases?: ReadonlyMap<string, Node>;
}

export function nodesOfEvents({ events = [] }: State): Node[] {
  return events.flatMap(({ condition, value }) => [condition, value]);
}

function sourcesOf(state: State): Node[] {
  const { start, next, rate, others } = state;
  return [start, next, ...(rate ? [rate] : []), ...nodesOfEvents(state), ...(others?.values() ?? [])];
}

/** The same state, with each of its nodes changed. */
export function mapState(state: State, change: (node: Node) => Node): State {
  const { leaf, start, next, rate, events, others } = state;
  return {
    ...state,
    leaf: change(leaf),
    start: change(start),
    next: change(next),
    rate: rate && change(rate),
    events: events?.map(({ order, condition, value }) => ({
      order,
      condition: change(condition),
      value: change(value),
    })),
    others: others && new Map([...others].map(([name, node]) => [name, change(node)])),
  };
}

function sourcesByLeaf({ states }: System): Map<Node, Node[]> {
  return new Map(states.map((state) => [state.leaf, sourcesOf(state)]));
}

/** Works something out only once for a frozen system, which is one that many calls share. */
export function onceIfFrozen<Result>(workOut: (system: System) => Result): (system: System) => Result {
  const known = new WeakMap<System, Result>();
  return (system) => {
    if (!Object.isFrozen(system)) return workOut(system);
    if (!known.has(system)) known.set(system, workOut(system));
    return known.get(system) as Result;
  };
}

const behindResults = onceIfFrozen((system) => dependencies(system, resultsOf(system)));
const loadedForResults = onceIfFrozen((system) => loadedNames(system, resultsOf(system)));

/** Everything that `roots`, or else the results, depend on: in this step, or through the states in an earlier one. */
export function dependencies(system: System, roots?: Iterable<Node>): Node[] {
  if (!roots) return behindResults(system).slice();
  const behindStates = sourcesByLeaf(system);
  return ancestors(roots, (node) => (node.op === CARRIED && behindStates.get(node)) || node.args);
}

function resultsOf(system: System): Node[] {
  const kept = system.states.filter(({ isKept }) => isKept).map(({ leaf }) => leaf);
  return [...system.outputs.values(), ...system.finals.values(), ...kept];
}

/** The names of the arrays that `roots` depend on. */
export function loadedNames(system: System, roots?: Iterable<Node>): Set<string> {
  if (!roots) return new Set(loadedForResults(system));
  const loads = dependencies(system, roots).filter(({ op, name }) => op === Op.Load && name);
  return new Set(loads.map(({ name }) => name as string));
}

/** The names of the arrays and states that the outputs have a derivative by. */
export function smoothlyLoaded(system: System): Set<string | undefined> {
  const behindStates = sourcesByLeaf(system);
  // The time of an event has a derivative, although its condition has none.
  for (const { leaf, events = [] } of system.states)
    behindStates.get(leaf)?.push(...ancestors(events.map(({ condition }) => condition)));
  const nodes = ancestors(system.outputs.values(), (node) => behindStates.get(node) ?? smoothArguments(node));
  return new Set(nodes.map(({ name }) => name));
}

/**
 * Everything that has a derivative by the named arrays, in this step or a later one. `roots` and `through` can name other
 * results than the system's, and other arguments than those that pass a derivative.
 */
export function dependents(
  system: System,
  names: ReadonlySet<string>,
  roots?: Iterable<Node>,
  through = smoothArguments,
): Set<Node> {
  const nodes = dependencies(system, roots);
  const users = new Map<Node, Node[]>(nodes.map((node) => [node, []]));
  for (const node of nodes) for (const arg of through(node)) users.get(arg)?.push(node);
  for (const state of system.states) for (const source of sourcesOf(state)) users.get(source)?.push(state.leaf);
  const reached = new Set(nodes.filter(({ op, name = "" }) => op === Op.Load && names.has(name)));
  for (const node of reached) for (const user of users.get(node) ?? []) reached.add(user);
  return reached;
}

/** Gives what stands for `node` in the new graph, or nothing to copy it. */
export type Replacer = (node: Node, graph: Graph, copy: (node: Node) => Node) => Node | undefined;

/** Copies what the results need into a new graph, dropping dead code and unused states. */
export function rewrite(source: System, replace: Replacer = () => undefined): System {
  const graph = new Graph();
  const copies = new Map<Node, Node>();

  const copyPlain = (node: Node): Node => {
    const { op, name = "", axis, value } = node;
    if (value !== undefined) return graph.constant(value);
    if (op === CARRIED) return graph.carried(name);
    if (axis !== undefined) return graph.load(name, axis);
    return graph.apply(op, ...node.args.map(copy));
  };
  const copyInOrder = (nodes: Node[]): void => {
    for (const node of nodes) if (!copies.has(node)) copies.set(node, replace(node, graph, copy) ?? copyPlain(node));
  };
  const copy = (node: Node): Node => {
    if (!copies.has(node)) copyInOrder(ancestors([node], (each) => (copies.has(each) ? [] : each.args)));
    return copies.get(node) as Node;
  };
  const copyAll = (nodes: Map<string, Node>): Map<string, Node> =>
    new Map([...nodes].map(([name, node]) => [name, copy(node)]));

  // The order of the equations keeps few values alive at once.
  copyInOrder(dependencies(source));
  const states: State[] = [];
  // A replacement can bring in states that the results did not need before.
  let waiting = source.states;
  while (waiting.some(({ leaf }) => copies.has(leaf))) {
    const reached = waiting.filter(({ leaf }) => copies.get(leaf)?.op === CARRIED);
    waiting = waiting.filter(({ leaf }) => !copies.has(leaf));
    for (const state of reached) states.push(mapState(state, copy));
  }

  const system = { graph, states, outputs: copyAll(source.outputs), finals: copyAll(source.finals) };
  const needed = new Set(dependencies(system));
  const kept = states.filter(({ leaf }) => needed.has(leaf));
  const phases = [...(source.phases ?? [])].filter(([name]) => kept.some(({ others }) => others?.has(name)));
  return { ...system, states: kept, phases: copyAll(new Map(phases)) };
}
