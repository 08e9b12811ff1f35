// Follows a result that is not finite back through the equations, the steps and the spin-up to where it arose.

import { Axis, Op, Segment } from "../../assembly/abi.js";
import type { BoundModel } from "../bind/bound-model.js";
import { withModes } from "../bind/dynamics.js";
import type { Cycle } from "../bind/spinup-forcing.js";
import type { CheckedStep } from "../bind/spinup-steps.js";
import { bindSystem } from "../bind/system.js";
import { CARRIED, type Node, valuesOf } from "../compile/graph.js";
import { dependencies, type State, type System } from "../compile/system.js";
import { listOf, plural } from "../core/errors.js";
import { type Doubles, type Scope, withScope } from "../core/memory.js";
import { type Engine, packSegments, type RowRange, type Work } from "../engine/engine.js";
import { runBlocking } from "../runtime/pace.js";
import { engineFor } from "./engine-for.js";
import { uploadArrays } from "./lanes.js";
import { forcingOf, SpinupEngine } from "./spinup/engine.js";
import { StartedEngine, spunNames, withGivenStarts } from "./spinup/pass.js";

/** Some steps of one member at one site. */
interface Episode {
  /** What each state and array of the model was, at the start of each step. */
  series: ReadonlyMap<Node, Float64Array>;
  next(state: State): Node;
  place(step: number): string;
}

const SIGNS = new Map<Node["op"], string>([
  [Op.Add, "+"],
  [Op.Subtract, "-"],
  [Op.Multiply, "*"],
  [Op.Divide, "/"],
  [Op.Power, "^"],
]);
const NAMES = new Map<Node["op"], string>([
  [Op.Exp, "exp"],
  [Op.Log, "log"],
  [Op.Sqrt, "sqrt"],
]);

const isBad = (value: number | undefined): boolean => !Number.isFinite(value);
const shown = (value: number): string => String(Number(value.toPrecision(6)));

class CauseFinder {
  private readonly states: Map<Node, State>;
  private readonly sources: Node[];
  private readonly bound: BoundModel;
  private readonly system: System;
  private readonly arrays: Map<string, Doubles>;

  constructor(
    private readonly scope: Scope,
    given: BoundModel,
    private readonly root: Node,
    parameters: ReadonlyMap<string, number>,
  ) {
    const own = withModes(given, new Map([["result", root]]));
    this.states = new Map(own.states.map((state) => [state.leaf, state]));
    this.sources = dependencies(own).filter(({ name }) => name !== undefined);
    const { bound, system } = bindSystem(given, new Map(this.sources.map((node) => [String(node.id), node])));
    this.bound = bound;
    this.system = system;
    this.arrays = uploadArrays(scope, bound, this.system);
    for (const [name, value] of parameters) this.arrays.get(name)?.set([value]);
  }

  /** `row` is one at which the root is not finite, or after such a one. */
  explain(row: number): string | undefined {
    const { frame, spinup } = this.bound;
    const site = frame.sites.findLastIndex(({ start }) => start <= row);
    const { start } = frame.sites[site];
    const range = { start, length: row - start + 1, site };
    const series = this.record(engineFor(this.scope, this.bound, this.system, { lanes: 1 }).reads(this.arrays), range);
    const episode: Episode = { series, next: ({ next }) => next, place: (step) => frame.data.locate(start + step) };
    let step = row - start;
    while (step > 0 && !isBad(this.valuesAt(episode, this.root, step).get(this.root))) step--;
    const found = this.follow(episode, this.root, step);
    if (typeof found !== "object") return found;
    const inStart = this.follow({ ...episode, place: () => `the start of ${found.leaf.name}` }, found.start, 0);
    if (typeof inStart === "string") return inStart;
    return spinup.length > 0 ? this.inSpinup(found, range) : undefined;
  }

  private workOn(range: RowRange): Work {
    const segments = packSegments(this.scope, [range]);
    segments.set([0], Segment.Offset);
    return { segments: segments.address, segmentCount: 1, members: 1, resultRows: range.length };
  }

  private record(runner: Engine, range: RowRange): Episode["series"] {
    const results = this.sources.map((node): [Node, Doubles] => [node, this.scope.doubles(range.length)]);
    runner.writes(new Map(results.map(([node, block]) => [String(node.id), block]))).forward(this.workOn(range));
    return new Map(results.map(([node, block]) => [node, block.copy()]));
  }

  private valuesAt({ series }: Episode, root: Node, step: number): Map<Node, number> {
    return valuesOf(
      [root],
      (node) => series.get(node)?.[step],
      this.bound.precision === "float32" ? Math.fround : Number,
    );
  }

  /** Gives the cause or, if that lies before the episode, the state that brought it in. */
  private follow(episode: Episode, root: Node, step: number): string | State | undefined {
    for (;;) {
      const values = this.valuesAt(episode, root, step);
      if (!isBad(values.get(root))) return undefined;
      const path = [root];
      for (let node: Node | undefined = root; node; ) {
        const [condition, ...sides]: readonly Node[] = node.args;
        const causes: readonly Node[] =
          node.op === Op.Select ? [sides[Number(values.get(condition) === 0)]] : node.args;
        node = causes.find((arg) => isBad(values.get(arg)) && !(Math.abs(arg.value ?? 0) > 0));
        if (node) path.unshift(node);
      }
      if (path[0].op !== CARRIED) return `It arises at ${episode.place(step)}, ${this.describe(path, values)}.`;
      const state = this.states.get(path[0]) as State;
      const history = episode.series.get(path[0]) as Float64Array;
      while (step > 0 && isBad(history[step - 1])) step--;
      const before = step > 0 ? episode.next(state) : state.start;
      if ((state.rate || state.events) && !isBad(this.valuesAt(episode, before, Math.max(step - 1, 0)).get(before)))
        return this.inSolver(episode, step);
      if (step === 0) return state;
      root = before;
      step--;
    }
  }

  private describe(path: readonly Node[], values: ReadonlyMap<Node, number>): string {
    const [{ op, args, name, axis }] = path;
    const result = values.get(path[0]);
    const origin = path.map((node) => this.bound.model.origin(node)).find(Boolean);
    const where = `in ${origin ?? "the model"}`;
    if (axis !== undefined) return `where ${name} is ${result}${axis === Axis.Site ? " for the site" : ""}`;
    const operands = args.map((arg) => shown(values.get(arg) as number));
    const operation = SIGNS.has(op)
      ? operands.join(` ${SIGNS.get(op)} `)
      : `${NAMES.get(op) ?? "a function of "}(${operands.join(", ")})`;
    return args.length > 0 ? `${where}: ${operation} is ${result}` : where;
  }

  private inSolver(episode: Episode, step: number): string {
    const from = Math.max(step - 1, 0);
    // The solver sets out from the states as the row before left them.
    const series = new Map(episode.series);
    for (const state of this.states.values()) {
      const next = episode.next(state);
      const left =
        series.has(state.leaf) &&
        series.get(state.leaf)?.with(from, this.valuesAt(episode, next, from).get(next) as number);
      if (left) series.set(state.leaf, left);
    }
    const rates = [...this.states.values()].flatMap(({ rate }) =>
      rate && step > 0 ? [this.follow({ ...episode, series }, rate, from)] : [],
    );
    const causes =
      "rate is not finite there, a state grows without bound, or it needs more `maxSteps` or a stiff `solver`.";
    const ofEvents = this.blameEvents();
    const advice = ofEvents ? `${ofEvents} Otherwise, a ${causes}` : `A ${causes}`;
    const failure = `The solver could not reach ${episode.place(step)}. ${advice}`;
    return rates.find((cause) => typeof cause === "string") ?? failure;
  }

  private blameEvents(): string {
    const effects = [...this.states.values()].flatMap(({ leaf, events = [] }) =>
      this.sources.includes(leaf) ? events : [],
    );
    const places = new Set(effects.map(({ condition }) => `when ${this.bound.model.origin(condition)}`));
    if (places.size === 0) return "";
    const remedy = "Let the model come to rest, or have the event move the states clear of its threshold.";
    const cause = "Events probably pile up there, firing ever faster or setting each other off";
    return `${cause}: ${listOf([...places])}. ${remedy}`;
  }

  private inSpinup({ leaf }: State, range: RowRange): string | undefined {
    const { scope, bound, system } = this;
    const capacity = { precision: bound.precision, lanes: 1 };
    const runner = new SpinupEngine(scope, bound, system, capacity).reads(this.arrays);
    const records: { states: ReadonlyMap<string, Float64Array>; step?: CheckedStep }[] = [];
    runner.onRecord = (states, step) => records.push({ states, step });
    runBlocking(runner.spin(this.workOn(range)));
    const at = records.findIndex(({ states }) => [...states.values()].some(([value]) => isBad(value)));
    const { step, states: after } = records[at] ?? {};
    if (!step) return undefined;
    const count = at - records.findIndex((record) => record.step === step) + 1;
    const name = bound.frame.sites[range.site].name;
    const onForcing = step.forcing ? ` on ${step.forcing}` : "";
    const during = `repetition ${count} of the spin-up's ${step.mode}${onForcing}${name && ` at ${name}`}`;
    const vague = `It arises in ${during}.`;
    if (step.turns.length > 0) return vague;

    const names = spunNames(system);
    const own = withGivenStarts(system, { transition: step.transition, takesTime: step.forcing !== undefined });
    const pass = new StartedEngine(scope, own, names, capacity);
    pass.start(names.map((each) => records[at - 1].states.get(each) as Float64Array));
    pass.engine.reads(this.arrays).reads(forcingOf(scope, bound, own, step));
    const rows = {
      ...range,
      ...(step.forcing ? (bound.cycles.get(step.forcing) as Cycle).sites[range.site] : { length: 1 }),
    };
    const episode: Episode = {
      series: this.record(pass.engine, rows),
      next: (state) => state.others?.get(step.transition) ?? state.leaf,
      place: (index) => (rows.length > 1 ? `step ${index + 1} of ${plural(rows.length, "step")} in ${during}` : during),
    };
    const spoilt = [leaf, ...this.states.keys()].find((each) =>
      isBad(after?.get(each.name as string)?.[0] ?? 0),
    ) as Node;
    const found = this.follow(episode, episode.next(this.states.get(spoilt) as State), rows.length - 1);
    return typeof found === "string" ? found : vague;
  }
}

/** A sentence on why `root`, a node of the model, is not finite at `row`. `parameters` are those of one member. */
export function traceUndefined(
  bound: BoundModel,
  root: Node,
  row: number,
  parameters: ReadonlyMap<string, number> = new Map(),
): string {
  const cause = withScope((scope) => new CauseFinder(scope, bound, root, parameters).explain(row));
  return cause ?? "Look for a division by 0, an overflow, or the log or root of a negative number.";
}
