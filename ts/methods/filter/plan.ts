// Works out what an ensemble with noise runs: what differs between its members, what they carry, and within what bounds.
import { Op } from "../../../assembly/abi.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { bindSystem, sharedSystem } from "../../bind/system.js";
import type { Node } from "../../compile/graph.js";
import { dependencies, loadedNames, type System } from "../../compile/system.js";
import { TilthError } from "../../core/errors.js";
import type { Model } from "../../language/model.js";
import { boundName, originalName, vectorName } from "../../language/names.js";
import type { ResultOptions } from "../../options/running.js";
import { planSimulation, type SimulationPlan } from "../../simulate/plan.js";
import { type CrossingSystems, crossingSystems } from "./crossings.js";
import type { Perturbation } from "./noise.js";
import type { OwnValues } from "./parameters.js";
import { type RowSystems, splitIntoRows, withOwnArrays } from "./row-systems.js";

export interface MemberChoices {
  members: number;
  seed: number;
  perturbations: readonly Perturbation[];
  own: ReadonlyMap<string, OwnValues>;
  /** The parameters that a filter changes. */
  filtered: readonly string[];
  /** What is saved with the members, for the next call. */
  settings?: string;
}

export interface MemberPlan extends MemberChoices {
  simulation: SimulationPlan;
  bound: BoundModel;
  systems: RowSystems;
  /** The arrays that hold the draws of noise(sd), each with its place in the equations. */
  draws: [array: string, place: number][];
  /** The states of the equations, without those of a solver, of correlated noise or of summaries. */
  states: string[];
  /** All the states that a member needs in order to go on. */
  carried: string[];
  /** Stores the states' declared bounds, which may follow from parameters. */
  bounds: System;
  crossings?: CrossingSystems;
}

/** An amount of water or matter, as in mm, m3, g m-2, kgC m-2 or mol. */
const AMOUNT = /^(mm|m\^?3|[mkM]?g|mol|t)( ?[A-Z]\w*)?(?:[ /.]+(?:m|ha|km)\^?-?[23]?|[ /]+ha-1)?$/;
const WATER_FLOW = /^(mm|m\^?3)[ /.]/;

export function boundOf(model: Model, state: string, side: "lower" | "upper"): Node | undefined {
  const original = originalName(state);
  const name = boundName(original, side);
  return model.values.get(name + state.slice(original.length)) ?? model.values.get(name);
}

/** Whether a variable without declared bounds is taken to be one that cannot be negative. */
export function isStore(model: Model, name: string): boolean {
  if (boundOf(model, name, "lower")) return false;
  const { unit = "" } = model.variable(name);
  return AMOUNT.test(unit) || WATER_FLOW.test(unit) || vectorName(name).startsWith("pools.");
}

/** The states' bounds, under the names of their arrays. */
function boundNodes(model: Model): Map<string, Node> {
  const pairs = model.states.flatMap(({ name }) =>
    (["lower", "upper"] as const).map((side) => [boundName(name, side), boundOf(model, name, side)] as const),
  );
  return new Map(pairs.filter((pair): pair is [string, Node] => pair[1] !== undefined));
}

function refuseIdleChoices({ bound, system }: SimulationPlan, { perturbations, filtered }: MemberChoices): void {
  const loads = dependencies(system).filter(({ op }) => op === Op.Load);
  const moved = [...filtered, ...perturbations.flatMap(({ name, role }) => (role === "parameter" ? [name] : []))];
  for (const name of moved) {
    const isPlain = !bound.substitutes.has(name) || loads.some((load) => load.name === name && !load.varies);
    if (!isPlain || bound.behindNetworks.has(name))
      throw new TilthError("option", `A network supplies or reads ${name}, so the members cannot change it.`);
  }
  const idle = perturbations.find(({ name, role }) => role !== "state" && !loads.some((load) => load.name === name));
  if (idle)
    throw new TilthError(
      "option",
      `No state or result is computed from ${idle.name}, so \`perturb\` has no effect on it.`,
    );
}

const SPLIT = new WeakMap<System, RowSystems>();

/** `results` are nodes of the model. The simulation's outputs are these alone. */
export function planMembers(
  given: BoundModel,
  options: ResultOptions,
  results: ReadonlyMap<string, Node>,
  choices: MemberChoices,
): MemberPlan {
  const { model, frame } = given;
  const { members, perturbations, own, filtered } = choices;
  // Every state is asked for, so that the members carry the same ones whichever results are wanted.
  const leaves = new Map(model.system([]).states.map(({ leaf }) => [`before ${leaf.name}`, leaf]));
  const roots = new Map([...results, ...leaves]);
  const limits = bindSystem(given, boundNodes(model));
  const planned = planSimulation({ ...limits.bound, stopsAtRows: true }, options, roots, {
    size: members,
    values: new Map(),
  });
  refuseIdleChoices(planned, choices);
  const { bound, system } = planned;

  const loaded = loadedNames(system);
  const places = [...(model.step.draws ?? [])].map((array, place): [string, number] => [array, place]);
  const draws = places.filter(([array]) => loaded.has(array));
  const differences = {
    own: [...own.keys()],
    changing: [...draws.map(([array]) => array), ...filtered, ...perturbations.map(({ name }) => name)],
    inputs: perturbations.filter(({ role }) => role === "input"),
  };
  const withoutLeaves = (nodes: Map<string, Node>): Map<string, Node> =>
    new Map([...nodes].filter(([name]) => !leaves.has(name)));
  const key = [
    differences,
    [...planned.gaps],
    [...planned.checks.keys()],
    options.reduce,
    options.reportFrom !== undefined,
  ];
  const shared = sharedSystem(bound, roots, key, () => ({ ...system }));
  const systems =
    SPLIT.get(shared) ??
    splitIntoRows(
      { ...system, outputs: withoutLeaves(system.outputs), finals: withoutLeaves(system.finals) },
      differences,
    );
  SPLIT.set(shared, systems);

  const states = [...leaves.values()].map(({ name }) => name as string);
  const ofNoise = model.densityTerms.states.map(({ leaf }) => leaf.name);
  const isCarried = (name: string): boolean =>
    states.includes(name) || ofNoise.includes(name) || name.startsWith("solver ");
  const all = systems.step.states.map(({ leaf }) => leaf.name as string);
  const ranges = frame.sites.map(({ start, length }, site) => ({ start, length, site }));
  return {
    ...choices,
    simulation: { ...planned, outputs: results, ranges },
    bound,
    systems,
    draws,
    states,
    carried: [...states, ...all.filter((name) => !states.includes(name) && isCarried(name)).sort()],
    bounds: withOwnArrays({ ...limits.system, outputs: new Map(), finals: limits.system.outputs }, differences.own),
    crossings: crossingSystems(bound, differences),
  };
}
