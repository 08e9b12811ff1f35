// A model in the core, with a lane for each site and room for one row, which is computed again and again.
import { Axis, Op } from "../../../assembly/abi.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { bindSystem } from "../../bind/system.js";
import type { Node } from "../../compile/graph.js";
import { SOLVER_TIME } from "../../compile/ode/integrate.js";
import { dependencies, type System } from "../../compile/system.js";
import { type Doubles, type Scope, withScope } from "../../core/memory.js";
import { Stepper } from "../../engine/stepper.js";
import { predictorNode } from "../../simulate/features.js";

export class Lanes {
  readonly sites: number;
  /** What the equations read, by name. */
  readonly arrays = new Map<string, Doubles>();
  readonly results: ReadonlyMap<string, Doubles>;
  /** The nodes of the equations and of the predictors that they compute. */
  readonly nodes: Node[] = [];
  private readonly system: System;
  /** Whether the solver steps over rows, as it does in a run, so that its states hold for a later time. */
  private isAhead: boolean;
  private stopping?: System;
  private stepper?: Stepper;
  /** States that have been set, and are not yet in the stepper. */
  private readonly changes = new Map<string, Float64Array>();
  /** The arrays that are the same in every row, and whether one of them has changed all the same. */
  private readonly steady = new Set<string>();
  private hasSteadyChanged = false;
  private lastT = 0;

  constructor(
    private readonly scope: Scope,
    private readonly bound: BoundModel,
    private readonly roots: Map<string, Node>,
  ) {
    this.sites = bound.frame.sites.length;
    this.system = this.load(roots);
    this.results = this.blocksFor(roots);
    this.isAhead = this.system.states.some(({ isAheadOfRows }) => isAheadOfRows);
  }

  write(name: string, values: Float64Array): void {
    const view = this.arrays.get(name)?.view;
    if (!view) return;
    if (this.isAhead && this.steady.has(name))
      this.hasSteadyChanged ||= view.some((value, site) => value !== values[site]);
    for (let site = 0; site < view.length; site++) view[site] = values[site];
  }

  /** Variables that depend on no state, and that a network must have before the row is computed. */
  beforehand(names: readonly string[]): { results: ReadonlyMap<string, Doubles>; run(): void } {
    const roots = new Map(names.map((name) => [name, predictorNode(this.bound.model, name)]));
    const results = this.blocksFor(roots);
    const stepper = roots.size > 0 ? this.start(this.scope, this.load(roots), results) : undefined;
    return { results, run: () => stepper?.repeatRow() };
  }

  getState(name: string): Float64Array {
    const changed = this.changes.get(name);
    if (changed) return changed.slice();
    // Start values may depend on what is yet to be set, so they are not kept.
    if (!this.stepper) return withScope((scope) => this.start(scope, this.stoppingSystem()).get(name));
    return this.isAhead ? (this.results.get(name) as Doubles).copy() : this.stepper.get(name);
  }

  setState(name: string, values: Float64Array): void {
    if (this.stepper && !this.isAhead) this.stepper.set(new Map([[name, values]]));
    else this.changes.set(name, values);
  }

  /** Computes the row whose values have been written, and whose time is `t`. */
  step(t: number): void {
    if (this.isAhead && (this.changes.size > 0 || (this.stepper && this.hasSteadyChanged))) this.stopAtRows();
    this.stepper ??= this.start(this.scope, this.isAhead ? this.system : this.stoppingSystem());
    if (this.changes.size > 0) this.stepper.set(this.changes);
    this.changes.clear();
    this.hasSteadyChanged = false;
    this.stepper.repeatRow();
    this.lastT = t;
  }

  /** What the solver has worked out beyond the last row no longer holds, so one that stops at each row takes over. */
  private stopAtRows(): void {
    if (this.stepper) {
      const states = this.bound.model.states.filter(({ name }) => this.results.has(name));
      for (const { name } of states) this.changes.set(name, this.getState(name));
      const ofSolver = this.stoppingSystem().states.map(({ leaf }) => leaf.name as string);
      for (const name of ofSolver) {
        if (!this.changes.has(name) && !name.startsWith("solver ")) this.changes.set(name, this.stepper.get(name));
      }
      this.changes.set(SOLVER_TIME, new Float64Array(this.sites).fill(this.lastT));
    }
    this.stepper = undefined;
    this.isAhead = false;
  }

  private stoppingSystem(): System {
    if (!this.system.states.some(({ isAheadOfRows }) => isAheadOfRows)) return this.system;
    this.stopping ??= bindSystem({ ...this.bound, stopsAtRows: true }, this.roots).system;
    return this.stopping;
  }

  private blocksFor(roots: ReadonlyMap<string, Node>): Map<string, Doubles> {
    return new Map([...roots.keys()].map((name) => [name, this.scope.doubles(this.sites)]));
  }

  /** Makes a system, and fills the arrays that it reads with the first row of each site. */
  private load(roots: Map<string, Node>): System {
    const { system, bound } = bindSystem(this.bound, roots);
    const nodes = dependencies(system);
    for (const node of nodes) {
      const { op, name, axis } = node;
      this.nodes.push(node);
      if (op !== Op.Load || !name || this.arrays.has(name)) continue;
      const values = bound.arrays.get(name) ?? [];
      const first = bound.frame.sites.map(({ start }, site) => values[axis === Axis.Row ? start : site]);
      this.arrays.set(name, this.scope.doubles(first));
      if (axis !== Axis.Row) this.steady.add(name);
    }
    return system;
  }

  private start(scope: Scope, system: System, results = this.results): Stepper {
    const { precision, options } = this.bound;
    const sites = Array.from({ length: this.sites }, (_, site) => ({ start: site, length: 1, site }));
    const setup = { precision, engine: options.engine, members: 1, sites, arrays: this.arrays, results };
    return new Stepper(scope, system, setup);
  }
}
