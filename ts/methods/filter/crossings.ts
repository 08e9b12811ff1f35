// A solver fires an event when its condition becomes true along the way. Noise and observations move the members between
// two steps, where no solver watches, so the conditions are read before such a move and tested again after it.
import { Axis, Op } from "../../../assembly/abi.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { bindSystem } from "../../bind/system.js";
import { type Graph, type Node, substitute } from "../../compile/graph.js";
import { eventsOf, fire } from "../../compile/ode/firing.js";
import { SOLVER_TIME } from "../../compile/ode/integrate.js";
import { rewrite, type System } from "../../compile/system.js";
import { DAY_OF_YEAR, TIME } from "../../language/names.js";
import { type Differences, stateArray, withOwnArrays, withPerturbedInputs } from "./row-systems.js";

export interface CrossingSystems {
  /** Stores whether each condition holds. */
  before: System;
  /** Fires the events whose conditions have become true since, and stores the states that they set. */
  after: System;
}

const loadState = (graph: Graph, name: string): Node => graph.load(stateArray(name), Axis.Lane);

/** The states hold for the last row that was stepped, whose time and inputs the solver remembers. */
function atLastRow(system: System): System {
  return rewrite(system, ({ op, name, axis }, graph) => {
    if (op !== Op.Load || axis !== Axis.Row) return undefined;
    const time = loadState(graph, SOLVER_TIME);
    if (name === TIME) return time;
    if (name === DAY_OF_YEAR) return graph.apply(Op.Add, time, loadState(graph, "solver year"));
    return loadState(graph, `solver last ${name}`);
  });
}

/** Undefined for a model without events. */
export function crossingSystems(bound: BoundModel, { own, inputs }: Differences): CrossingSystems | undefined {
  const { graph, states } = bound.model.system([]);
  const events = eventsOf(states);
  if (events.length === 0) return undefined;
  const stored = new Map(states.map(({ leaf }) => [leaf, loadState(graph, leaf.name as string)]));
  const storing = (results: [array: string, value: Node][]): System => {
    const roots = results.map(([array, value]): [string, Node] => [array, substitute(graph, [value], stored)[0]]);
    const { system } = bindSystem(bound, new Map(roots));
    const plain = atLastRow({ graph: system.graph, states: [], outputs: new Map(), finals: system.outputs });
    return withPerturbedInputs(withOwnArrays(plain, own), inputs);
  };

  const conditions = events.map(({ condition }, at): [string, Node] => [`condition ${at}`, condition]);
  const held = conditions.map(([array]) => graph.load(array, Axis.Lane));
  const { point, isEndless } = fire(graph, events, held, new Map());
  const changes = [...point].map(([leaf, value]): [string, Node] => [
    stateArray(leaf.name as string),
    graph.apply(Op.Select, isEndless, Number.NaN, value),
  ]);
  return { before: storing(conditions), after: storing(changes) };
}
