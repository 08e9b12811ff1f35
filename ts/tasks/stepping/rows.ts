// Computes a model's rows one at a time: reads the forcing, runs the networks and the equations, and reports faults.
import type { BoundModel } from "../../bind/bound-model.js";
import { guardedInputs } from "../../bind/gaps.js";
import type { Node } from "../../compile/graph.js";
import { hasRates } from "../../compile/ode/integrate.js";
import { dependencies } from "../../compile/system.js";
import { TilthError } from "../../core/errors.js";
import type { Scope } from "../../core/memory.js";
import { timesOf } from "../../data/period.js";
import { DAY_OF_YEAR, TIME, TIME_BEFORE } from "../../language/names.js";
import { type OwnNetwork, suppliedBy } from "../../network/spec.js";
import type { Options } from "../../options/table.js";
import { predictorNode } from "../../simulate/features.js";
import { Clock } from "./clock.js";
import { type RowInput, RowInputs } from "./forcing.js";
import { Lanes } from "./lanes.js";
import { feedNetwork } from "./networks.js";

export interface RowSetup {
  options: Options<"initialize">;
  outputs: ReadonlyMap<string, Node>;
  networks: readonly OwnNetwork[];
  /** What a spin-up has made of the states. */
  states: ReadonlyMap<string, Float64Array>;
}

/** A solver's steps depend on all its states, so it gets only those that a run would give it. */
function statesToKeep({ model }: BoundModel, roots: readonly Node[], networks: readonly OwnNetwork[]): string[] {
  const names = model.states.map(({ name }) => name);
  if (!hasRates(model.system([]))) return names;
  const computed = networks.flatMap(({ spec }) => spec.predictors).filter(({ source }) => source === "model");
  const behind = dependencies(model.system([]), [...roots, ...computed.map(({ name }) => predictorNode(model, name))]);
  const needed = new Set(behind.map(({ name }) => name));
  return names.filter((name) => needed.has(name));
}

function clockFor({ frame, options, arrays }: BoundModel): Clock {
  const times = timesOf(frame.data);
  const step = times ? (options.step ?? (frame.steps(times)[0] || 1)) : 1;
  return new Clock(frame, step, (arrays.get(TIME) ?? frame.elapsed())[0]);
}

export class RowRunner {
  readonly clock: Clock;
  readonly lanes: Lanes;
  readonly forcings: ReadonlyMap<string, RowInput>;
  readonly states: readonly string[];
  readonly isIntegrated: boolean;
  /** The t at which the states have their start values. */
  readonly startTime: number;
  private readonly checks = new Map<string, string>();
  private readonly networks: (() => void)[];
  private readonly times: Float64Array;
  private isFinite = true;

  constructor(
    scope: Scope,
    private readonly bound: BoundModel,
    private readonly setup: RowSetup,
  ) {
    const { model } = bound;
    const { options, outputs, networks } = setup;
    const roots = new Map(outputs);
    for (const { fails, isOptional, place, message } of model.checks) {
      if (options.checks === "skip" || (isOptional && !options.checks)) continue;
      roots.set(`check ${this.checks.size}`, fails);
      this.checks.set(`check ${this.checks.size}`, `${place}: check failed: ${message}`);
    }
    this.states = statesToKeep(bound, [...roots.values()], networks);
    this.clock = clockFor(bound);
    const lanes = new Lanes(scope, bound, new Map([...roots, ...model.system(this.states).outputs]));
    this.lanes = lanes;
    this.times = new Float64Array(lanes.sites);
    this.isIntegrated = hasRates(model.system([])) && lanes.nodes.some(({ name }) => name?.startsWith("solver "));
    const firstT = this.clock.tOf(this.clock.next);
    this.startTime = this.isIntegrated ? (bound.arrays.get(TIME_BEFORE)?.[0] ?? bound.options.startTime ?? 0) : firstT;
    for (const name of this.states)
      if (setup.states.has(name)) lanes.setState(name, setup.states.get(name) as Float64Array);

    const forcings = new RowInputs(bound, options.data !== undefined);
    this.networks = networks.map((network) => feedNetwork(scope, lanes, forcings, network));
    const predictors = new Set(forcings.byName.keys());
    const guarded = guardedInputs(lanes.nodes);
    for (const input of model.inputs.filter(({ name }) => lanes.arrays.has(name)))
      forcings.ofInput(input).mayBeMissing = guarded.has(input.name) && !predictors.has(input.name);
    this.forcings = forcings.byName;
    for (const name of networks.flatMap(suppliedBy)) lanes.write(name, this.times.fill(Number.NaN));
  }

  /** Writes what is known of the first row, on which start values may depend. */
  prepareStart(): void {
    let isComplete = true;
    for (const forcing of this.forcings.values()) {
      forcing.values.set(forcing.values.map((_, site) => forcing.usualAt(site, 0) ?? Number.NaN));
      isComplete &&= !forcing.values.includes(Number.NaN);
      this.lanes.write(forcing.name, forcing.values);
    }
    if (isComplete) for (const run of this.networks) run();
  }

  /** If an input is refused, nothing has changed. */
  compute(instant: number, given?: ReadonlyMap<string, Float64Array>): void {
    const { clock, lanes, times } = this;
    const place = (): string => clock.describe(instant);
    for (const forcing of this.forcings.values()) forcing.read(clock.rows, given?.get(forcing.name), place);
    for (const { name, values } of this.forcings.values()) lanes.write(name, values);
    lanes.write(TIME, times.fill(clock.tOf(instant)));
    if (lanes.arrays.has(DAY_OF_YEAR)) lanes.write(DAY_OF_YEAR, times.fill(clock.dayOfYear(instant)));
    for (const run of this.networks) run();
    lanes.step(clock.tOf(instant));
    clock.pass(instant);
    this.reportFaults(place);
  }

  private reportFaults(place: () => string): void {
    const { frame, warnings } = this.bound;
    for (const [name, { view }] of this.lanes.results) {
      const check = this.checks.get(name);
      if (!check && !this.isFinite) continue;
      let site = 0;
      while (site < view.length && (check ? !view[site] : Number.isFinite(view[site]))) site++;
      if (site === view.length) continue;
      const at = view.length > 1 ? `${place()} at ${frame.sites[site].name}` : place();
      if (!check) {
        this.isFinite = false;
        warnings.add(`${name} is not a finite number for ${at}.`);
      } else if (this.setup.options.checks !== "warn") throw new TilthError("check", `${check} (for ${at}).`);
      else if (!warnings.messages.some((message) => message.startsWith(check))) warnings.add(`${check} (for ${at}).`);
    }
  }
}
