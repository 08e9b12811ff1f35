// The public stepper. Its methods have the names of the Basic Model Interface (Hutton, Piper and Tucker 2020).
import type { BoundModel } from "../../bind/bound-model.js";
import { checkBounds } from "../../bind/inputs.js";
import { plural, quote, suggestion, TilthError } from "../../core/errors.js";
import type { Doubles, Scope } from "../../core/memory.js";
import { own } from "../../core/records.js";
import { endToEnd } from "../../data/layout.js";
import { entriesNamed } from "../../language/model.js";
import { suppliedBy } from "../../network/spec.js";
import type { InputValue } from "./forcing.js";
import { RowRunner, type RowSetup } from "./rows.js";

/** One value for everything, or one for each site. A vector has those of its first entry first. */
export type StepperValues = InputValue | ArrayLike<InputValue>;

/** A model that is computed one row at a time. Make one with `initialize`. */
export class ModelStepper {
  #rows?: RowRunner;
  readonly #scope: Scope;
  readonly #bound: BoundModel;
  readonly #outputs: readonly string[];
  readonly #learned: readonly string[];
  readonly #parameters: readonly string[];
  readonly #hasData: boolean;
  /** What names have stood for, since every row looks the same ones up. */
  readonly #entries = new Map<string, string[]>();

  /** @internal */
  constructor(scope: Scope, bound: BoundModel, setup: RowSetup) {
    const rows = new RowRunner(scope, bound, setup);
    this.#rows = rows;
    this.#scope = scope;
    this.#bound = bound;
    this.#outputs = [...setup.outputs.keys()];
    this.#learned = setup.networks.flatMap(suppliedBy);
    this.#parameters = [...bound.parameters.keys()].filter(
      (name) => rows.lanes.arrays.has(name) && !this.#learned.includes(name),
    );
    this.#hasData = setup.options.data !== undefined;
  }

  /**
   * Computes the next row. `inputs` hold for this row alone. `time` is its t or its date: differential equations are
   * solved up to it, and other models check that it is the next.
   */
  update(inputs?: Readonly<Record<string, StepperValues>>, time?: number | string): void {
    const rows = this.#live();
    const given = new Map<string, Float64Array>();
    for (const name in inputs) {
      if (inputs[name] === undefined) continue;
      for (const [entry, values] of this.#split(name, inputs[name])) {
        if (!rows.forcings.has(entry)) throw new TilthError("option", `${name} is not an input. Use setValue.`);
        given.set(entry, values);
      }
    }
    rows.compute(time === undefined ? rows.clock.next : this.#nextInstant(time), given);
  }

  /** Computes rows until `getCurrentTime` is `time`, which is a value of t or a date. */
  updateUntil(time: number | string): void {
    const rows = this.#live();
    const { clock, isIntegrated } = rows;
    const end = clock.instantOf(time);
    const isReached = (): boolean =>
      isIntegrated ? clock.last !== undefined && clock.isSame(clock.last, end) : clock.isSame(clock.next, end);
    if (!isReached() && clock.tOf(end) < this.getCurrentTime())
      throw new TilthError("option", `The stepper cannot go back to ${clock.describe(end)}.`);
    const { values } = clock.times;
    const steps = (clock.tOf(end) - clock.tOf(Math.max(clock.next, values[values.length - 1]))) / clock.step;
    const isRow =
      steps < 0 ? values.some((each) => clock.isSame(each, end)) : Math.abs(steps - Math.round(steps)) < 1e-6;
    if (!isRow && !isReached() && !this.#takesAnyTime())
      throw new TilthError("option", `${clock.describe(end)} lies between two rows, where the stepper cannot stop.`);
    while (!isReached()) rows.compute(clock.next > end && !clock.isSame(clock.next, end) ? end : clock.next);
  }

  /** Frees the stepper's memory. */
  finalize(): void {
    this.#rows = undefined;
    this.#scope.free();
  }

  /** A copy of a variable's value at each site. An output or an input has that of the last row. */
  getValue(name: string): Float64Array {
    const entries = this.#entriesOf(name);
    return entries.length === 1 ? this.#get(entries[0]) : endToEnd(entries.map((entry) => this.#get(entry)));
  }

  /** Changes a state, a parameter or an input. An input keeps the value until it is set again. */
  setValue(name: string, values: StepperValues): void {
    const { lanes, forcings, states } = this.#live();
    const changes = this.#split(name, values);
    for (const [entry, numbers] of changes) this.#requireSettable(entry, numbers);
    for (const [entry, numbers] of changes) {
      const forcing = forcings.get(entry);
      if (forcing) forcing.held = numbers;
      else if (states.includes(entry)) lanes.setState(entry, numbers);
      else lanes.write(entry, numbers);
    }
  }

  /** The t that the states hold for: that of the last row for differential equations, and otherwise that of the next. */
  getCurrentTime(): number {
    const { clock, isIntegrated, startTime } = this.#live();
    if (!isIntegrated) return clock.tOf(clock.next);
    return clock.last === undefined ? startTime : clock.tOf(clock.last);
  }

  getStartTime(): number {
    return this.#live().startTime;
  }

  /** What `getCurrentTime` is once the data have been used up. Without data it is infinite. */
  getEndTime(): number {
    const { clock, isIntegrated } = this.#live();
    if (!this.#hasData) return Number.POSITIVE_INFINITY;
    return clock.tOf(clock.times.values.at(-1) as number) + (isIntegrated ? 0 : clock.step);
  }

  getTimeStep(): number {
    return this.#live().clock.step;
  }

  /** "d" if the rows have dates. Otherwise t is in a unit that only the model's author knows, and this is "1". */
  getTimeUnits(): string {
    return this.#live().clock.times.areDates ? "d" : "1";
  }

  getComponentName(): string {
    return this.#bound.model.file;
  }

  /** The inputs and predictors that each row needs. */
  getInputVarNames(): string[] {
    return [...this.#live().forcings.keys()];
  }

  getOutputVarNames(): string[] {
    return [...this.#outputs];
  }

  getStateVarNames(): string[] {
    return [...this.#live().states];
  }

  /** The parameters that can be set. */
  getParameterNames(): string[] {
    return [...this.#parameters];
  }

  /** The sites, in the order of their values. */
  getSiteNames(): string[] {
    return this.#bound.frame.sites.map(({ name }) => name);
  }

  /** Empty if the model states no unit. An input has the unit that it was fitted in. */
  getVarUnits(name: string): string {
    const { model, units } = this.#bound;
    const [entry] = this.#entriesOf(name);
    const fitted = this.#live().forcings.has(entry) ? (units.used.get(entry) ?? own(units.fitted, entry)) : undefined;
    return fitted ?? (model.inputs.find((input) => input.name === entry) ?? model.variable(entry)).unit ?? "";
  }

  #live(): RowRunner {
    if (this.#rows) return this.#rows;
    throw new TilthError("option", "The stepper has been finalized. Make another with initialize.");
  }

  #takesAnyTime(): boolean {
    const { clock, isIntegrated } = this.#live();
    return isIntegrated && (!this.#hasData || clock.rows >= clock.times.values.length);
  }

  #nextInstant(time: number | string): number {
    const { clock } = this.#live();
    const instant = clock.instantOf(time);
    if (!this.#takesAnyTime()) {
      if (clock.isSame(instant, clock.next)) return instant;
      throw new TilthError(
        "data",
        `The next row is for ${clock.describe(clock.next)}, not ${clock.describe(instant)}.`,
      );
    }
    if (clock.tOf(instant) >= this.getCurrentTime()) return instant;
    throw new TilthError("data", `The stepper cannot go back to ${clock.describe(instant)}.`);
  }

  #entriesOf(name: string): string[] {
    const known = this.#entries.get(name);
    if (known) return known;
    const { forcings, states } = this.#live();
    const names = [...new Set([...forcings.keys(), ...states, ...this.#parameters, ...this.#outputs])];
    const entries = entriesNamed(name, names);
    if (entries.length > 0) {
      this.#entries.set(name, entries);
      return entries;
    }
    const { model } = this.#bound;
    const isUnused = entriesNamed(name, [...model.values.keys()]).length > 0;
    const hint = isUnused ? "No output depends on it, or it is not among the `outputs`." : suggestion(name, names);
    throw new TilthError("option", `The stepper of ${model.file} has no variable ${quote(name)}. ${hint}`);
  }

  #get(entry: string): Float64Array {
    const rows = this.#live();
    const { lanes, forcings, clock } = rows;
    if (clock.rows === 0) rows.prepareStart();
    if (rows.states.includes(entry)) return lanes.getState(entry);
    const forcing = forcings.get(entry);
    if (forcing) return (forcing.held ?? forcing.values).slice();
    if (this.#parameters.includes(entry)) return (lanes.arrays.get(entry) as Doubles).copy();
    if (clock.rows > 0) return (lanes.results.get(entry) as Doubles).copy();
    throw new TilthError("option", `${entry} has no value before the first update.`);
  }

  /** Each entry's number at each site. */
  #split(name: string, given: StepperValues): [entry: string, values: Float64Array][] {
    const { lanes, forcings } = this.#live();
    const { sites } = lanes;
    const entries = this.#entriesOf(name);
    const list = typeof given === "object" && given !== null ? given : undefined;
    if (list && list.length !== entries.length * sites) {
      const wanted = plural(entries.length * sites, "value");
      throw new TilthError("option", `${name} takes one value for all, or a list of ${wanted}.`);
    }
    return entries.map((entry, at) => {
      const forcing = forcings.get(entry);
      const values = new Float64Array(sites);
      for (let site = 0; site < sites; site++) {
        const value = list ? list[at * sites + site] : (given as InputValue);
        if (!forcing && !Number.isFinite(value)) throw new TilthError("option", `${entry} needs a finite number.`);
        values[site] = forcing ? forcing.numberOf(value) : (value as number);
      }
      return [entry, values];
    });
  }

  #requireSettable(entry: string, values: Float64Array): void {
    const { forcings, states } = this.#live();
    if (forcings.has(entry) || states.includes(entry)) return;
    if (!this.#parameters.includes(entry)) {
      const isLearned = this.#learned.some((name) => name === entry || name.startsWith(`${entry}@`));
      throw new TilthError(
        "option",
        `${isLearned ? "A network supplies" : "The model computes"} ${entry}, so it cannot be set.`,
      );
    }
    const [parameter] = this.#bound.model.parametersNamed(entry);
    for (const value of values) checkBounds(parameter, value);
  }
}
