// How a model's states start and move, beyond its own equations: restarts, spin-up and the ODE solver.

import { Axis, Op } from "../../assembly/abi.js";
import type { Node } from "../compile/graph.js";
import { SOLVERS } from "../compile/ode/control.js";
import { hasRates, integrate } from "../compile/ode/integrate.js";
import { rewrite, type State, type System } from "../compile/system.js";
import { TilthError } from "../core/errors.js";
import type { Frame } from "../data/frame.js";
import type { Model } from "../language/model.js";
import { DAY_OF_YEAR, TIME, TIME_BEFORE } from "../language/names.js";
import { refuseGiven } from "../options/check.js";
import { oneOf } from "../options/choices.js";
import { SOLVER, SOLVER_NAMES, type SolverOptions } from "../options/model.js";
import { pickGiven, withDefaults } from "../options/option.js";
import type { BoundModel } from "./bound-model.js";
import { restartName } from "./site-tables.js";
import { FORWARD } from "./spinup-steps.js";

/** The model's system for these nodes, with the other steps that its spin-up takes. */
export function withModes({ model, spinup }: BoundModel, outputs: Map<string, Node>): System {
  const system = { ...model.system([]), outputs };
  const ofNoise = model.densityTerms.states;
  if (spinup.length === 0) return { ...system, states: [...system.states, ...ofNoise] };
  const modes = [...new Set(spinup.map(({ transition }) => transition))].map(
    (name) => [name, model.modes.get(name)?.next()] as const,
  );
  const solved = new Set(spinup.flatMap(({ turns }) => turns.flat()));
  const states = system.states.map((state): State => {
    const others = modes.map(([name, next]): [string, Node] => [
      name,
      name === FORWARD && !next ? state.next : (next?.get(state.leaf) ?? state.leaf),
    ]);
    return { ...state, others: new Map(others), isKept: solved.has(state.leaf.name as string) };
  });
  return { ...system, states: [...states, ...ofNoise] };
}

/** `system` must have a graph of its own. */
export function withRestart({ restarted, restartsEachLane }: BoundModel, system: System): System {
  if (restarted.size === 0) return system;
  const startOf = ({ leaf: { name = "" }, start }: State): Node =>
    restarted.has(name) ? system.graph.load(restartName(name), restartsEachLane ? Axis.Lane : Axis.Site) : start;
  return rewrite({ ...system, states: system.states.map((state) => ({ ...state, start: startOf(state) })) });
}

/** A state of the solver that was saved as a gap gets its usual start value. */
export function withSolverRestart({ solverRestarted }: BoundModel, system: System): System {
  if (!solverRestarted?.size) return system;
  const { graph } = system;
  const startOf = ({ leaf: { name = "" }, start }: State): Node => {
    if (!solverRestarted.has(name)) return start;
    const saved = graph.load(restartName(name), Axis.Site);
    return graph.apply(Op.Select, graph.isMissing(saved), start, saved);
  };
  return rewrite({ ...system, states: system.states.map((state) => ({ ...state, start: startOf(state) })) });
}

/**
 * The system that tells what these nodes of the model depend on. A parameter may reach them only through a mode of the
 * spin-up, or not at all if it sets a start value that a restart replaces.
 */
export function systemBehind(bound: BoundModel, nodes: Iterable<Node>): System {
  const system = withModes(bound, new Map(Array.from(nodes, (node, at) => [String(at), node])));
  const states = system.states.map((state) => ({ ...state, isKept: false }));
  return withRestart(bound, rewrite({ ...system, states }));
}

export function refuseIdleSolver(model: Model, options: SolverOptions): void {
  if (Object.keys(pickGiven(SOLVER, options)).length > 0 && !hasRates(model.system([])))
    refuseGiven(options, Object.keys(SOLVER), `applies to differential equations, and ${model.file} has none.`);
}

const TOLERANCES = { float64: { relative: 1e-7, absolute: 1e-10 }, float32: { relative: 1e-4, absolute: 1e-6 } };

export function withSolver(bound: BoundModel, system: System): System {
  const { model, options, precision, spinup, arrays, reportsEndStates } = bound;
  if (!hasRates(system)) return system;
  const { solver, rtol, atol, maxSteps, longestStep, startTime, betweenRows } = withDefaults(SOLVER, options);
  const betweenRowsOf = (name: string): "day of year" | "constant" | "linear" => {
    if (name === DAY_OF_YEAR) return "day of year";
    return model.inputs.some((input) => input.name === name && input.classes) ? "constant" : betweenRows;
  };
  return integrate(system, {
    clock: TIME,
    startTime: arrays.has(TIME_BEFORE) ? TIME_BEFORE : startTime,
    steppers: SOLVERS[oneOf("solver", solver.toLowerCase(), SOLVER_NAMES)],
    tolerances: { relative: rtol ?? TOLERANCES[precision].relative, absolute: atol ?? TOLERANCES[precision].absolute },
    mostAttempts: maxSteps,
    longestStep,
    between: betweenRowsOf,
    rowModes: spinup.flatMap(({ forcing, transition }) => (forcing === undefined ? [] : [transition])),
    reportsEndStates,
    epsilon: precision === "float32" ? 2 ** -23 : Number.EPSILON,
    stopsAtRows: bound.stopsAtRows || spinup.length > 0,
  });
}

/** Each row's time since the row before. A site's first row takes the time to its second. */
export function intervalsOf({ data, sites, rows }: Frame, times: Float64Array): Float64Array {
  const intervals = new Float64Array(rows);
  for (const { start, length } of sites) {
    for (let row = start + 1; row < start + length; row++) {
      intervals[row] = times[row] - times[row - 1];
      if (intervals[row] >= 0) continue;
      const need = "Correlated noise needs each site's rows in the order of their times.";
      const hint = data.site ? "" : " If the table holds several sites, name their column with `by`.";
      throw new TilthError("data", `${data.locate(row)}: the time is missing or goes back. ${need}${hint}`);
    }
    intervals[start] = (length > 1 && intervals[start + 1]) || 1;
  }
  return intervals;
}

/** An ODE takes rows at any intervals, but only forwards. */
export function requireRisingTimes({ frame, arrays, options }: BoundModel): void {
  const { startTime } = withDefaults(SOLVER, options);
  const times = arrays.get(TIME) as Float64Array;
  const refuse = (row: number, cause: string): never => {
    throw new TilthError("data", `${frame.data.locate(row)}: ${cause}`);
  };
  const orSplit = frame.data.site ? "" : " or, if they hold several sites, name their column with `by`";
  for (const { start, length } of frame.sites) {
    for (let row = start; row < start + length; row++) {
      if (!Number.isFinite(times[row])) refuse(row, "the time is missing.");
      if (row === start && times[row] < startTime && !arrays.has(TIME_BEFORE))
        refuse(row, `the time ${times[row]} is before the states start, at ${startTime}. Set that with \`startTime\`.`);
      if (row > start && times[row] < times[row - 1]) refuse(row, `the time goes back. Sort the rows${orSplit}.`);
    }
  }
}
