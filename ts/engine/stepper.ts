// Takes members × sites forward a few rows at a time, with their states open to reading and changing in between.
import { Axis } from "../../assembly/abi.js";
import type { Node } from "../compile/graph.js";
import { SOLVER_TIME } from "../compile/ode/integrate.js";
import { rewrite, type State, type System } from "../compile/system.js";
import { type Doubles, type Scope, withScope } from "../core/memory.js";
import type { EngineChoice, Precision } from "../options/model.js";
import { createEngine } from "./create.js";
import { type Arrays, type Engine, packSegments, type RowRange } from "./engine.js";

export interface StepperSetup {
  precision: Precision;
  engine?: EngineChoice;
  members: number;
  sites: readonly RowRange[];
  /** The inputs and parameters. */
  arrays: Arrays;
  /** Outputs are laid out [member][row], over all the rows of the data, and finals [member][site]. */
  results: Arrays;
}

function nameOf({ leaf }: State): string {
  return leaf.name as string;
}

function arrayName(state: string): string {
  return `stepped ${state}`;
}

/** Any sequence of advances gives the bits of one whole sweep. It starts from the start values, and runs no spin-up. */
export class Stepper {
  /** The model's states and the ODE solver's. Copying all of them from one lane to another copies a trajectory. */
  readonly names: readonly string[];
  private readonly system: System;
  private readonly blocks: Map<string, Doubles>;
  private readonly engine: Engine;
  private rowsDone = 0;

  constructor(
    scope: Scope,
    source: System,
    private readonly setup: StepperSetup,
  ) {
    const { precision, members, sites, arrays, results } = setup;
    const capacity = { precision, engine: setup.engine, lanes: members * sites.length };
    this.system = rewrite({ ...source, states: source.states.map((state) => ({ ...state, isKept: true })) });
    const { graph, states, finals } = this.system;
    this.names = states.map(nameOf);
    this.blocks = new Map(this.names.map((name) => [arrayName(name), scope.doubles(capacity.lanes)]));
    const toStore = (part: "start" | "leaf"): [string, Node][] =>
      states.map((state) => [arrayName(nameOf(state)), state[part]]);

    // Start values may depend on parameters and on the first row, so a sweep of that row works them out.
    const starts: System = { graph, states: [], outputs: new Map(), finals: new Map(toStore("start")) };
    withScope((brief) => this.sweep(createEngine(brief, starts, capacity).reads(arrays).writes(this.blocks), 1));

    // Every later sweep loads the states from the blocks, and stores them there when it ends.
    const resumed: System = {
      ...this.system,
      states: states.map((state) => ({ ...state, start: graph.load(arrayName(nameOf(state)), Axis.Lane) })),
      finals: new Map([...finals, ...toStore("leaf")]),
    };
    this.engine = createEngine(scope, resumed, capacity);
    this.engine.reads(arrays).reads(this.blocks).writes(results).writes(this.blocks);
  }

  /** A site that runs out of rows keeps the states of its last one. It is an error to go past the longest. */
  advance(rows: number): void {
    const left = this.setup.sites.reduce((most, { length }) => Math.max(most, length), 0) - this.rowsDone;
    if (!Number.isInteger(rows) || rows < 0 || rows > left)
      throw new Error(`Cannot advance by ${rows} rows, with ${left} left.`);
    this.sweep(this.engine, rows);
    this.rowsDone += rows;
  }

  /** Takes a step on the next row without passing it, for a caller that fills that row anew for every step. */
  repeatRow(): void {
    this.sweep(this.engine, 1);
  }

  /** A copy of a state's values, laid out [member][site]. */
  get(name: string): Float64Array {
    return this.blockOf(name).copy();
  }

  /** Replaces the values of some states, each laid out [member][site]. If any is refused, none changes. */
  set(changes: ReadonlyMap<string, Float64Array>): void {
    const solverTimes = changes.get(SOLVER_TIME) ?? this.blocks.get(arrayName(SOLVER_TIME))?.view;
    for (const [name, values] of changes) {
      const { length } = this.blockOf(name);
      if (values.length !== length) throw new Error(`${name} takes ${length} values, not ${values.length}.`);
      // A solver that has failed never steps again, so a number put in place of its NaN would stand still.
      const before = this.get(name);
      const revives = (value: number, lane: number): boolean =>
        solverTimes?.[lane] === Number.POSITIVE_INFINITY && Number.isNaN(before[lane]) && !Number.isNaN(value);
      if (values.some(revives))
        throw new Error(`The solver failed where ${name} is NaN. Replace all the states of those lanes together.`);
    }
    for (const [name, values] of changes) this.blockOf(name).set(values);
  }

  private blockOf(name: string): Doubles {
    const state = this.system.states[this.names.indexOf(name)];
    if (!state) throw new Error(`There is no state ${name}.`);
    if (state.isAheadOfRows)
      throw new Error(`The solver takes ${name} past the rows. Integrate the system with stopsAtRows.`);
    return this.blocks.get(arrayName(name)) as Doubles;
  }

  private sweep(engine: Engine, rows: number): void {
    const { members, sites } = this.setup;
    const resultRows = sites.reduce((most, { start, length }) => Math.max(most, start + length), 0);
    const pieces = sites.map(({ start, length, site }) => {
      const done = Math.min(this.rowsDone, length);
      return { start: start + done, length: Math.min(rows, length - done), site };
    });
    withScope((scope) => {
      const segments = packSegments(scope, pieces).address;
      engine.forward({ segments, segmentCount: sites.length, members, resultRows });
    });
  }
}
