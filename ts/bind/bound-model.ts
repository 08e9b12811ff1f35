// A model bound to its data and options. It never changes: whatever adds to it returns a copy.
import type { Axis } from "../../assembly/abi.js";
import type { Replacer } from "../compile/system.js";
import type { Frame } from "../data/frame.js";
import { isAllFinite } from "../data/gaps.js";
import type { Model } from "../language/model.js";
import type { DeviceOptions, ModelOptions, Precision } from "../options/model.js";
import type { Warnings } from "../runtime/warnings.js";
import type { Cycle, Forcing } from "./spinup-forcing.js";
import type { CheckedStep } from "./spinup-steps.js";

export interface BoundModel {
  /** It may have been unrolled again for the step of the data, so nodes must come from here. */
  readonly model: Model;
  readonly frame: Frame;
  /** Whether the frame has been cut down to one row for each site. */
  readonly hasRowPerSite?: boolean;
  readonly options: Readonly<ModelOptions>;
  /** The task's warnings, which all copies share. */
  readonly warnings: Warnings;
  readonly precision: Precision;
  /**
   * The units of inputs, predictors and observations, where they are not the declared ones: those that an earlier fit
   * saw, and those that this task has read so far. All copies share them.
   */
  readonly units: { fitted?: Readonly<Record<string, string>>; used: Map<string, string> };

  readonly parameters: ReadonlyMap<string, number>;
  /** Inputs and predictors that have one value for all rows. Only a predictor keeps a class as text. */
  readonly constants: ReadonlyMap<string, number | string>;
  /** The arrays that have been read so far: a value for each row, or for each site. */
  readonly arrays: ReadonlyMap<string, Float64Array>;
  /** The arrays that this task has found to hold only finite numbers. All copies share the set. */
  readonly finiteArrays: WeakSet<Float64Array>;
  /** For each array that has gaps, the columns that messages blame for them. */
  readonly gapSources: ReadonlyMap<string, readonly string[]>;
  /** The parameters that are not plain numbers, because a network or a table supplies them. */
  readonly substitutes: ReadonlyMap<string, Replacer>;

  readonly spinup: readonly CheckedStep[];
  /** The rows that each forcing of the spin-up runs through. */
  readonly cycles: ReadonlyMap<Forcing, Cycle>;
  /** The states that start from a restart table. */
  readonly restarted: ReadonlySet<string>;
  /** Whether each member has start values of its own, as the draws of a posterior may. */
  readonly restartsEachLane?: boolean;
  /** Present if t goes on from a restart table: those of the solver's own states that start from it. */
  readonly solverRestarted?: ReadonlySet<string>;
  /** Makes the solver land on every row, so that the states can be changed there. */
  readonly stopsAtRows?: boolean;
  /** Whether a state, as an output, has its value after the events that the row sets off, as a restart needs. */
  readonly reportsEndStates?: boolean;

  /** A forecast's reach: the result computed from one row belongs this many rows later. */
  readonly lead: number;
  /** 1 for each row in which a network extrapolates, if the result is to show that. */
  readonly outside?: Float64Array;
  /** What ran the networks, if there are any. */
  readonly device?: string;
  /** Present if ONNX Runtime is to run the equations. */
  readonly onnx?: DeviceOptions;
  /** The inputs and parameters that a network's predictors were computed from, so that they can no longer vary. */
  readonly behindNetworks: ReadonlySet<string>;
}

export function withParameters(bound: BoundModel, values: Iterable<readonly [string, number]>): BoundModel {
  return { ...bound, parameters: new Map([...bound.parameters, ...values]) };
}

export function withSubstitutes(bound: BoundModel, substitutes: Iterable<readonly [string, Replacer]>): BoundModel {
  return { ...bound, substitutes: new Map([...bound.substitutes, ...substitutes]) };
}

export function holdsOnlyFinite({ finiteArrays }: BoundModel, values: Float64Array): boolean {
  if (!finiteArrays.has(values) && isAllFinite(values)) finiteArrays.add(values);
  return finiteArrays.has(values);
}

/** Adds arrays that the equations can read by name. `sources` replaces their names in messages about gaps. */
export function withArrays(
  bound: BoundModel,
  added: readonly (readonly [name: string, values: Float64Array, sources?: readonly string[]])[],
): BoundModel {
  const arrays = new Map(bound.arrays);
  const gapSources = new Map(bound.gapSources);
  for (const [name, values, sources = [name]] of added) {
    arrays.set(name, values);
    if (!holdsOnlyFinite(bound, values) && values.includes(Number.NaN)) gapSources.set(name, sources);
  }
  return { ...bound, arrays, gapSources };
}

/** The parameter takes its values from an array along this axis. */
export function withVaryingParameter(
  bound: BoundModel,
  name: string,
  values: Float64Array,
  axis: Axis,
  sources?: readonly string[],
): BoundModel {
  return withSubstitutes(withArrays(bound, [[name, values, sources]]), [[name, (_, graph) => graph.load(name, axis)]]);
}
