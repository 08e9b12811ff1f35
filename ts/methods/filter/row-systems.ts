// Splits a simulation's system in two, so that its members can be stopped and changed after every row: one system gives
// the start values, and the other takes one step from arrays of states to the same arrays.
import { Axis, Op } from "../../../assembly/abi.js";
import type { Node } from "../../compile/graph.js";
import { dependencies, loadedNames, rewrite, type System } from "../../compile/system.js";
import type { Perturbation } from "./noise.js";

export interface RowSystems {
  /** The system for whole runs, with the members' own parameters. A spin-up runs this. */
  whole: System;
  /** Stores the states' start values, and the terms that no step changes. */
  start: System;
  step: System;
  /** The terms that are the same for all the members. They are stored by lane, and read by site under `commonName`. */
  common: string[];
}

export interface Differences {
  /** The arrays that each member has its own value of. */
  own: readonly string[];
  /** Those of them that change from row to row, and the draws of noise. */
  changing: readonly string[];
  inputs: readonly Perturbation[];
}

export const stateArray = (state: string): string => `state ${state}`;
export const inputNoise = (input: string): string => `noise of ${input}`;
export const commonName = (term: string): string => `common ${term}`;

export function withOwnArrays(source: System, own: readonly string[]): System {
  return rewrite(source, ({ op, name = "", varies }, graph) =>
    op === Op.Load && !varies && own.includes(name) ? graph.load(name, Axis.Lane) : undefined,
  );
}

export function withPerturbedInputs(source: System, inputs: readonly Perturbation[]): System {
  return rewrite(source, ({ op, name, axis = Axis.Row }, graph) => {
    const input = op === Op.Load && inputs.find((each) => each.name === name);
    if (!input) return undefined;
    const noise = graph.load(inputNoise(input.name), Axis.Lane);
    return graph.apply(input.isRelative ? Op.Multiply : Op.Add, graph.load(input.name, axis), noise);
  });
}

/** The nodes that are computed from one of these loads within a step. */
function reachedBy(nodes: readonly Node[], isSource: (load: Node) => boolean): Set<Node> {
  const reached = new Set<Node>();
  for (const node of nodes)
    if (node.op === Op.Load ? isSource(node) : node.args.some((arg) => reached.has(arg))) reached.add(node);
  return reached;
}

export function splitIntoRows(source: System, { own, changing, inputs }: Differences): RowSystems {
  const whole = withOwnArrays({ ...source, states: source.states.map((state) => ({ ...state, isKept: true })) }, own);
  const system = withPerturbedInputs(whole, inputs);
  const { graph, states } = system;
  const arrayOf = ({ name }: Node): string => stateArray(name as string);

  // An engine works out the terms that depend only on parameters once a sweep, which here would be once a row.
  const nodes = dependencies(system);
  const renewed = new Set([...changing, ...inputs.map(({ name }) => inputNoise(name))]);
  const unsteady = reachedBy(nodes, ({ name = "", varies }) => varies || renewed.has(name));
  const differing = reachedBy(nodes, ({ axis }) => axis === Axis.Lane);
  const steady = nodes.filter((node) => node.args.length > 0 && !node.varies && !unsteady.has(node));
  const termNames = new Map(steady.map((node) => [node, `term ${node.id}`]));
  const arrayOfTerm = (node: Node, name: string): string => (differing.has(node) ? name : commonName(name));

  const resumed: System = {
    ...system,
    states: states.map((state) => ({ ...state, start: graph.load(arrayOf(state.leaf), Axis.Lane) })),
    finals: new Map([...system.finals, ...states.map(({ leaf }) => [arrayOf(leaf), leaf] as const)]),
  };
  const step = rewrite(resumed, (node, into) => {
    const name = termNames.get(node);
    return name ? into.load(arrayOfTerm(node, name), differing.has(node) ? Axis.Lane : Axis.Site) : undefined;
  });
  const loaded = loadedNames(step);
  const terms = [...termNames].filter(([node, name]) => loaded.has(arrayOfTerm(node, name)));
  const stored = [
    ...states.map(({ leaf, start }) => [arrayOf(leaf), start] as const),
    ...terms.map(([node, name]) => [name, node] as const),
  ];
  return {
    whole,
    start: Object.freeze(rewrite({ graph, states: [], outputs: new Map(), finals: new Map(stored) })),
    step: Object.freeze(step),
    common: terms.filter(([node]) => !differing.has(node)).map(([, name]) => name),
  };
}
