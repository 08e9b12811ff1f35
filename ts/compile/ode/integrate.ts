// Turns the rates of a system into phases that integrate from row to row. The solver is then ordinary arithmetic, so
// both kinds of derivative, lanes and checkpoints work on it as on any other.
import { Axis, Op } from "../../../assembly/abi.js";
import { TilthError } from "../../core/errors.js";
import { derivatives } from "../forward.js";
import { ancestors, type Node, substitute } from "../graph.js";
import { smoothArguments } from "../partials.js";
import { nodesOfEvents, rewrite, type State, type System } from "../system.js";
import { attemptStep, type SolverSettings, type SolverState, wantsStep } from "./control.js";
import { hasEvents, loadedEvents } from "./load-events.js";
import { type Equation, interpolate } from "./stepper.js";
import { type Crossing, findSwitches, jumpTerms } from "./switches.js";

export interface Integration extends Omit<SolverSettings, "end"> {
  /** The name of the array that holds each row's time. */
  clock: string;
  /** A number, or the name of an array that holds it for a start at each row. */
  startTime: number | string;
  /** What an input is between two rows: on the line between them, the earlier one's value, or what the calendar says. */
  between(input: string): "linear" | "constant" | "day of year";
  /** Makes the solver land on every row even if it could step over some and interpolate. */
  stopsAtRows: boolean;
  /** The modes of spin-up that take the place of a row's step. */
  rowModes?: readonly string[];
  /** Whether an output that is a state has its value after the events that the row sets off, as a restart needs. */
  reportsEndStates?: boolean;
  /** The distance from 1 to the next number. */
  epsilon?: number;
}

const MOST_OPERATIONS = 500_000;
/** The state that holds the time a lane's solver has reached. It is infinite once the solver has failed. */
export const SOLVER_TIME = solverName("time");

function solverName(state: string): string {
  return `solver ${state}`;
}

export function hasRates({ states }: System): boolean {
  return states.some(({ rate, events }) => rate || events);
}

/** The same system, with the solver's phases and states in place of its rates. */
export function integrate(source: System, integration: Integration): System {
  const system = rewrite(source);
  const { graph } = system;
  const apply = graph.apply.bind(graph);
  const modelStates = [...system.states];
  // The results may need only states that events set. The solver still has to find the times.
  const withRates = modelStates.filter(({ rate }) => rate);
  const integrated = withRates.length > 0 ? withRates : modelStates.filter((state) => state.events);
  const y = integrated.map(({ leaf }) => leaf);
  const given = integrated.map(({ rate }) => rate ?? graph.constant(0));
  const now = graph.load(integration.clock, Axis.Row);
  const { startTime: when } = integration;
  const startTime = typeof when === "string" ? graph.load(when, Axis.Row) : when;
  const carry = (name: string, start: Node | number, next?: Node): Node => {
    const leaf = graph.carried(solverName(name));
    system.states.push({ leaf, start: typeof start === "number" ? graph.constant(start) : start, next: next ?? leaf });
    return leaf;
  };
  const control: SolverState = {
    time: carry("time", startTime),
    size: carry("size", 0),
    attempts: carry("attempts", 0, graph.constant(0)),
    isStiff: carry("stiff", 0),
    evidence: carry("evidence", 0),
  };

  const used = ancestors([...given, ...modelStates.flatMap(nodesOfEvents)]);
  const inputs = used.filter((node) => node.op === Op.Load && node.varies && node !== now);
  const jumps = system.states.some(({ leaf, next, rate }) => leaf !== next && (rate || used.includes(leaf)));
  const then = carry("row", startTime, now);
  const atSolverTime = new Map([[now, control.time]]);
  const onLines: Node[] = [];
  const earlier = new Map<Node, Node>();
  for (const input of inputs) {
    const how = integration.between(input.name as string);
    if (how === "day of year") {
      atSolverTime.set(input, dayOfYear(input));
      continue;
    }
    const before = carry(`last ${input.name}`, input, input);
    const share = apply(Op.Divide, apply(Op.Subtract, control.time, then), apply(Op.Subtract, now, then));
    const linear = apply(Op.Add, before, apply(Op.Multiply, share, apply(Op.Subtract, input, before)));
    atSolverTime.set(input, how === "linear" ? linear : before);
    onLines.push(linear);
    earlier.set(input, before);
  }

  /** It is the time plus an offset, which changes at New Year. Rounding must not move it, or a stop could come twice. */
  function dayOfYear(atRow: Node): Node {
    const offset = graph.carried(solverName("year"));
    const latest = apply(Op.Subtract, atRow, now);
    const isSame = apply(Op.Less, apply(Op.Abs, apply(Op.Subtract, latest, offset)), 1e-3);
    const next = apply(Op.Select, isSame, offset, latest);
    carry("year", latest, next);
    const newYear = apply(Op.Subtract, 1, next);
    const hasTurned = apply(Op.Select, apply(Op.Less, then, newYear), apply(Op.LessEqual, newYear, control.time), 0);
    return apply(Op.Add, control.time, apply(Op.Select, hasTurned, next, offset));
  }

  const start = apply(Op.Copy, control.time);
  const parts = { time: control.time, start, states: y, inputs: onLines };
  const { rates, stops, crossings, dependOnTime } = findSwitches(graph, substitute(graph, given, atSolverTime), parts);
  // A state with a constant rate, such as an age, is the time under another name.
  const readsAge = y.some((leaf, at) => !given[at].varies && given[at].value !== 0 && used.includes(leaf));
  // If neither the rows nor the time change the rates, the solver steps over rows, and their results are interpolated.
  const stopsAtRows = integration.stopsAtRows || hasEvents(system);
  const isDense = inputs.length === 0 && !jumps && !dependOnTime && !readsAge && !stopsAtRows;
  const canMove = ({ time }: Crossing): boolean =>
    ancestors([time], smoothArguments).some(({ name }) => name && name !== solverName("year"));
  const shifts = jumpTerms(graph, rates, crossings.filter(canMove), start);
  const shifted = y.map((leaf, at) => apply(Op.Add, leaf, shifts[at]));

  const atPoint = (nodes: readonly Node[], point: readonly Node[], t: Node): Node[] =>
    substitute(
      graph,
      nodes,
      new Map([[control.time, t], [start, start], ...y.map((leaf, at): [Node, Node] => [leaf, point[at]])]),
    );
  const slopesBy = (leaf: Node): Node[] => atPoint(derivatives(graph, rates, leaf), shifted, control.time);
  const equation: Equation = {
    graph,
    rates(point, t): Node[] {
      if (graph.size > MOST_OPERATIONS)
        throw new TilthError(
          "limit",
          "These equations are too large for the solver. An explicit one, such as tsit5, takes more.",
        );
      return atPoint(rates, point, t);
    },
    linearised: () => ({ columns: y.map(slopesBy), byTime: slopesBy(control.time) }),
  };

  const rows = { now, then, atSolverTime, earlier, onLines };
  const setting = { ...integration, graph, time: control.time, start, y, rates, carry, rows };
  const eventSolver = hasEvents(system) ? new (loadedEvents().EventSolver)(setting, modelStates) : undefined;
  if (eventSolver) stops.push(eventSolver.aim);

  // The last accepted step: its start, length and first values, and the three further terms of its interpolant.
  const from = carry("from", startTime);
  const span = carry("span", 1);
  const terms = [0, 1, 2, 3].map((term) =>
    integrated.map(({ start }, at) => carry(`term ${term} ${at}`, term === 0 ? start : 0)),
  );
  const end = stops.length > 0 ? apply(Op.Copy, graph.fold(Op.Min, [now, ...stops])) : now;
  const settings = { ...integration, end: isDense ? undefined : end };
  const phases = new Map<string, Node>();
  const others = new Map<Node, Map<string, Node>>(system.states.map(({ leaf, others }) => [leaf, new Map(others)]));
  for (const index of integration.steppers.keys()) {
    const name = `solver phase ${index}`;
    const wanted = wantsStep(graph, control, now, settings, index);
    const outcome = attemptStep(equation, shifted, control, settings, index, eventSolver);
    // After a rejected step the states are shifted again, so this shift is taken back.
    const reached = outcome.y.map((entry, at) =>
      apply(Op.Select, outcome.accepted, entry, apply(Op.Subtract, entry, shifts[at])),
    );
    const advances = apply(Op.Select, wanted, outcome.accepted, 0);
    const update = (leaves: readonly Node[], values: readonly Node[], when: Node): void => {
      for (const [at, leaf] of leaves.entries()) others.get(leaf)?.set(name, apply(Op.Select, when, values[at], leaf));
    };
    const results = [...reached, ...Object.values(outcome.control)];
    let after: ReadonlyMap<Node, Node> = new Map(
      [...y, ...Object.values(control)].map((leaf, at) => [leaf, results[at]]),
    );
    if (eventSolver && outcome.review) after = eventSolver.conclude(outcome.review, outcome, after);
    update([...after.keys()], [...after.values()], wanted);
    update([from, span, ...terms.flat()], [control.time, outcome.h, ...y, ...outcome.dense.flat()], advances);
    phases.set(name, wanted);
  }

  const s = apply(Op.Divide, apply(Op.Subtract, now, from), span);
  const interpolated = interpolate(graph, terms[0], y, terms.slice(1), s);
  const seenByRow = isDense ? new Map(y.map((leaf, at) => [leaf, interpolated[at]])) : eventSolver?.beforeRow();
  const atRow = (nodes: Node[]): Node[] => (seenByRow ? substitute(graph, nodes, seenByRow) : nodes);
  const nexts = atRow(system.states.map(({ next }) => next));
  const outputs = atRow([...system.outputs.values()]);
  if (eventSolver) {
    for (const [at, next] of eventSolver.afterRow().entries()) {
      nexts[at] = next;
      const output = [...system.outputs.keys()].indexOf(modelStates[at].leaf.name as string);
      if (integration.reportsEndStates && output >= 0) outputs[output] = next;
    }
    for (const mode of integration.rowModes ?? [])
      for (const [at, next] of eventSolver.afterRow(mode).entries()) others.get(modelStates[at].leaf)?.set(mode, next);
  }
  const states = system.states.map(
    (state, at): State => ({
      ...state,
      next: state.rate && isDense ? state.leaf : nexts[at],
      rate: undefined,
      events: undefined,
      isAheadOfRows: isDense && (state.rate !== undefined || used.includes(state.leaf)),
      others: others.get(state.leaf),
    }),
  );
  return rewrite({
    ...system,
    states,
    phases,
    outputs: new Map([...system.outputs.keys()].map((name, at) => [name, outputs[at]])),
  });
}
