// One site's ensemble in the core's memory: a member is a lane, and each variable is an array over the members.
import { Segment } from "../../../assembly/abi.js";
import { loadedNames, type System } from "../../compile/system.js";
import { kernels } from "../../core/kernels.js";
import { type Doubles, type Ints, type Scope, withAsyncScope } from "../../core/memory.js";
import { createEngine } from "../../engine/create.js";
import type { Engine, Work } from "../../engine/engine.js";
import { boundName } from "../../language/names.js";
import { pacer, runPaced } from "../../runtime/pace.js";
import { capacityOf } from "../../simulate/lanes.js";
import { drawPerturbation, type Perturbation, seedOf } from "./noise.js";
import { isStore, type MemberPlan } from "./plan.js";
import { commonName, inputNoise, stateArray } from "./row-systems.js";

/** What a site's members need in order to go on. */
export interface SiteMembers {
  /** The rows that they have been through, which is also the place in their random streams. */
  steps: number;
  /** By the name of the state or parameter. */
  values: Record<string, Float64Array>;
}

export interface MemberVariable {
  values: Doubles;
  isStore: boolean;
  bounds?: [lower: Doubles, upper: Doubles];
}

/** The kernels work on whole vectors, so arrays end with zeros up to a multiple of this. */
const PADDING = 8;

export class Members {
  readonly count: number;
  /** The length of an array, with its padding. */
  readonly size: number;
  /** The states that go on to the next row, and the members' own parameters. */
  readonly variables = new Map<string, MemberVariable>();
  steps = 0;
  private readonly arrays = new Map<string, Doubles>();
  private readonly engines: { start: Engine; step: Engine; bounds: Engine };
  private readonly crossings?: { before: Engine; after: Engine };
  private readonly segment: Ints;
  private readonly work: Work;
  private readonly noise: Doubles;
  private readonly hasMovingBounds: boolean;
  private readonly notNegative: MemberVariable["bounds"];
  private site = 0;
  private seeds = new Map<string, number>();

  constructor(
    private readonly scope: Scope,
    readonly plan: MemberPlan,
  ) {
    const { bound, systems, members, own, bounds, crossings } = plan;
    const { model, frame } = bound;
    this.count = members;
    this.size = Math.ceil(members / PADDING) * PADDING;
    this.noise = this.blank();
    this.notNegative = [this.blank(), this.blank(Number.POSITIVE_INFINITY)];
    this.segment = scope.ints(Segment.Words);
    this.work = { segments: this.segment.address, segmentCount: 1, members, resultRows: 1 };
    for (const name of own.keys()) this.arrays.set(name, this.blank());
    for (const term of systems.common) this.arrays.set(commonName(term), scope.doubles(frame.sites.length));
    this.engines = {
      start: this.engineOf(systems.start),
      step: this.engineOf(systems.step),
      bounds: this.engineOf(bounds),
    };
    this.crossings = crossings && { before: this.engineOf(crossings.before), after: this.engineOf(crossings.after) };
    this.hasMovingBounds = [...loadedNames(bounds)].some((name) => own.has(name));

    for (const name of plan.carried) {
      const lower = this.arrays.get(boundName(name, "lower"));
      const upper = this.arrays.get(boundName(name, "upper"));
      const values = this.array(stateArray(name));
      this.variables.set(name, { values, isStore: isStore(model, name), bounds: lower && upper && [lower, upper] });
    }
    for (const { name, lower, upper } of model.parameters.filter((each) => own.has(each.name)))
      this.variables.set(name, {
        values: this.array(name),
        isStore: false,
        bounds: [this.blank(lower), this.blank(upper)],
      });
  }

  /** A new array with one value for all the members. */
  blank(value = 0): Doubles {
    const block = this.scope.doubles(this.size);
    block.view.fill(value, 0, this.count);
    return block;
  }

  /** A result of the last step, or anything else that the systems read or write. */
  array(name: string): Doubles {
    let block = this.arrays.get(name);
    if (block) return block;
    const { arrays, parameters } = this.plan.bound;
    const data = arrays.get(name);
    block = data ? this.scope.doubles(data) : this.blank(parameters.get(name));
    this.arrays.set(name, block);
    return block;
  }

  seedOf(place: string): number {
    const { seed, bound } = this.plan;
    if (!this.seeds.has(place)) this.seeds.set(place, seedOf(seed, bound.frame.sites[this.site].name, place));
    return this.seeds.get(place) as number;
  }

  /** Starts a site, from its start values and spin-up or from where its members were left. */
  async start(site: number, saved?: SiteMembers, signal?: AbortSignal): Promise<void> {
    const { bound, own, systems } = this.plan;
    this.site = site;
    this.seeds = new Map();
    this.steps = saved?.steps ?? 0;
    this.moveTo(bound.frame.sites[site].start);
    for (const [name, valuesAt] of own) this.array(name).set(saved?.values[name] ?? valuesAt(site));
    // Members that go on still hold the draws of their last row, which the condition of an event may read.
    this.drawNoise(Math.max(this.steps - 1, 0));
    this.engines.start.forward(this.work);
    this.engines.bounds.forward(this.work);
    for (const term of systems.common) this.array(commonName(term)).view[site] = this.array(term).view[0];
    if (bound.spinup.length > 0) await this.spinUp(signal);
    for (const [name, values] of Object.entries(saved?.values ?? {})) this.variables.get(name)?.values.set(values);
  }

  /** Takes every member through one row of the frame. */
  step(row: number): void {
    this.moveTo(row);
    this.withEvents(() => {
      this.drawNoise(this.steps);
      const perturbed = this.plan.perturbations.filter(({ role }) => role !== "input");
      if (perturbed.length > 0) this.keepWithinBounds(perturbed.map((each) => this.perturb(each)));
    });
    this.engines.step.forward(this.work);
    this.steps++;
  }

  /** Makes a change to the members, and then fires the events whose conditions it has made true. */
  withEvents<Result>(change: () => Result): Result {
    this.crossings?.before.forward(this.work);
    const result = change();
    this.crossings?.after.forward(this.work);
    return result;
  }

  keepWithinBounds(variables: readonly MemberVariable[]): void {
    // A state's bounds may follow from parameters, which have to be within their own first.
    if (this.hasMovingBounds) {
      this.clamp([...this.plan.own.keys()].flatMap((name) => this.variables.get(name) ?? []));
      this.engines.bounds.forward(this.work);
    }
    this.clamp(variables);
  }

  copyOf({ view }: Doubles): Float64Array {
    return view.slice(0, this.count);
  }

  save(): SiteMembers {
    const entries = [...this.variables].map(([name, { values }]) => [name, this.copyOf(values)]);
    return { steps: this.steps, values: Object.fromEntries(entries) };
  }

  private clamp(variables: readonly MemberVariable[]): void {
    for (const { values, bounds } of variables)
      if (bounds) kernels().clampMembers(values.address, bounds[0].address, bounds[1].address, this.size);
  }

  private engineOf(system: System): Engine {
    for (const name of [...loadedNames(system), ...system.outputs.keys(), ...system.finals.keys()]) this.array(name);
    const capacity = capacityOf(this.plan.bound, { lanes: this.count });
    return createEngine(this.scope, system, capacity).reads(this.arrays).writes(this.arrays);
  }

  private moveTo(row: number): void {
    const words = this.segment.view;
    words[Segment.Row] = row;
    words[Segment.Length] = 1;
    words[Segment.Site] = this.site;
  }

  private drawNoise(steps: number): void {
    const { count, plan } = this;
    for (const [name, place] of plan.draws)
      kernels().drawMembers(this.array(name).address, count, this.seedOf(`noise ${place}`), steps, 0, 1);
    for (const each of plan.perturbations)
      if (each.role === "input")
        drawPerturbation(this.array(inputNoise(each.name)), count, each, this.seedOf(each.name), steps);
  }

  private perturb(perturbation: Perturbation): MemberVariable {
    const { noise, count, size } = this;
    const variable = this.variables.get(perturbation.name) as MemberVariable;
    const { values } = variable;
    drawPerturbation(noise, count, perturbation, this.seedOf(perturbation.name), this.steps);
    if (perturbation.isRelative) {
      kernels().multiplyMembers(values.address, noise.address, size);
      return variable;
    }
    const staysPositive = variable.isStore && !values.view.some((value) => value < 0);
    kernels().addScaled(values.address, 1, noise.address, count);
    if (staysPositive) this.clamp([{ ...variable, bounds: this.notNegative }]);
    return variable;
  }

  /** Each member spins up with its own parameters, and without noise. */
  private async spinUp(signal?: AbortSignal): Promise<void> {
    const { bound, systems, draws } = this.plan;
    const { SpinupEngine } = await import("../../simulate/spinup/engine.js");
    for (const name of loadedNames(systems.whole)) this.array(name);
    for (const [name] of draws) this.array(name).view.fill(0);
    let last: ReadonlyMap<string, Float64Array> = new Map();
    await withAsyncScope(async (scope) => {
      const engine = new SpinupEngine(scope, bound, systems.whole, capacityOf(bound, { lanes: this.count }));
      engine.onRecord = (states) => {
        last = states;
      };
      await runPaced(engine.reads(this.arrays).spin(this.work), pacer(signal));
    });
    for (const [name, values] of last) this.array(stateArray(name)).set(values.subarray(0, this.count));
  }
}
