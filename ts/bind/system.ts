// Makes the system of equations for some results of a bound model, and reads the inputs that it needs.
import { Op } from "../../assembly/abi.js";
import { CARRIED, type Node } from "../compile/graph.js";
import { dependencies, loadedNames, onceIfFrozen, rewrite, type System } from "../compile/system.js";
import { DAY_OF_YEAR, INTERVAL, STEP, TIME } from "../language/names.js";
import { SOLVER } from "../options/model.js";
import { pickGiven } from "../options/option.js";
import { type BoundModel, withArrays } from "./bound-model.js";
import { intervalsOf, requireRisingTimes, withModes, withRestart, withSolver, withSolverRestart } from "./dynamics.js";
import { refuseGapsInStates } from "./gaps.js";
import { readInput, stepLengths } from "./inputs.js";
import { keptSystem } from "./kept-systems.js";

export interface BoundSystem {
  system: System;
  /** It holds every array of the data that the system reads. */
  bound: BoundModel;
}

function withInputs(bound: BoundModel, system: System): BoundModel {
  const { model, frame, arrays, spinup } = bound;
  const needed = loadedNames(system);
  const added = model.inputs
    .filter(({ name }) => needed.has(name) && !arrays.has(name))
    .map((input): [string, Float64Array, string[]?] => [input.name, readInput(bound, input)]);
  if (needed.has(TIME) && !bound.solverRestarted) added.push([TIME, frame.elapsed(), ["the time"]]);
  if (needed.has(INTERVAL)) added.push([INTERVAL, intervalsOf(frame, frame.elapsed())]);
  if (needed.has(DAY_OF_YEAR)) added.push([DAY_OF_YEAR, frame.daysOfYear(), ["the date"]]);
  const spinsAnOde = Boolean(system.phases?.size) && spinup.length > 0;
  if (needed.has(STEP) || spinsAnOde) added.push([STEP, stepLengths(bound, needed)]);
  return withArrays(bound, added);
}

const statesInUse = onceIfFrozen((system) => dependencies(system).filter(({ op }) => op === CARRIED));

function requireSoundStates(bound: BoundModel, system: System): void {
  // Correlated noise takes gaps and uneven steps as they come.
  const ofNoise = bound.model.densityTerms.states.map(({ leaf }) => leaf.name);
  const states = statesInUse(system).filter(({ name }) => !ofNoise.includes(name));
  if (states.length === 0) return;
  const isIntegrated = Boolean(system.phases?.size);
  if (isIntegrated) requireRisingTimes(bound);
  if (!isIntegrated || bound.spinup.length > 0) bound.frame.requireEvenSteps();
  refuseGapsInStates(bound, system, states);
}

function buildSystem(given: BoundModel, outputs: Map<string, Node>): System {
  const substituted = rewrite(withModes(given, outputs), (node, graph, copy) =>
    node.op === Op.Load ? given.substitutes.get(node.name ?? "")?.(node, graph, copy) : undefined,
  );
  return withSolverRestart(given, withSolver(given, withRestart(given, substituted)));
}

function withData(given: BoundModel, system: System): BoundSystem {
  const bound = withInputs(given, system);
  requireSoundStates(bound, system);
  return { system, bound };
}

/** `outputs` are nodes of the model's own graph. The system has a new one. */
export function bindSystem(given: BoundModel, outputs: Map<string, Node>): BoundSystem {
  return withData(given, buildSystem(given, outputs));
}

/**
 * A system that depends on the model, on how its states start and move, on the outputs, and on nothing else but `more`.
 * It may be that of an earlier call, unless there are substitutes, which cannot be compared.
 */
export function sharedSystem(
  bound: BoundModel,
  outputs: Map<string, Node>,
  more: unknown,
  build: () => System,
): System {
  const { model, substitutes, spinup, restarted, restartsEachLane, reportsEndStates, precision, options } = bound;
  if (substitutes.size > 0) return build();
  const roots = [...outputs].map(([name, { id }]) => [name, id]);
  const modes = spinup.map(({ transition, turns }) => [transition, turns]);
  const solver = [pickGiven(SOLVER, options), bound.stopsAtRows, bound.solverRestarted && [...bound.solverRestarted]];
  const key = [roots, modes, [...restarted], restartsEachLane, reportsEndStates, precision, solver, more];
  return keptSystem(model, JSON.stringify(key), build);
}

/** Like `bindSystem`, for those that do not change the system. */
export function bindSharedSystem(given: BoundModel, outputs: Map<string, Node>): BoundSystem {
  return withData(
    given,
    sharedSystem(given, outputs, "plain", () => buildSystem(given, outputs)),
  );
}
