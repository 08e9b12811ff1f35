// Binds equations to data: finds the value of each parameter, and how the states start.
import { Axis } from "../../assembly/abi.js";
import { plural, quote, suggestion, TilthError } from "../core/errors.js";
import { mean } from "../core/maths.js";
import { own } from "../core/records.js";
import type { Frame } from "../data/frame.js";
import type { Model } from "../language/model.js";
import { vectorName } from "../language/names.js";
import { MODEL, type ModelOptions, type SetValue } from "../options/model.js";
import { withDefaults } from "../options/option.js";
import { Warnings } from "../runtime/warnings.js";
import { type BoundModel, withArrays, withVaryingParameter } from "./bound-model.js";
import { refuseIdleSolver } from "./dynamics.js";
import { checkBounds, classNumber, TO_CHANGE_A_COLUMN } from "./inputs.js";
import { readRestart, readSiteParameters, restartName } from "./site-tables.js";
import { Cycle } from "./spinup-forcing.js";
import { checkSpinup } from "./spinup-steps.js";
import { modelForStep, refusePartialVectors } from "./step.js";

/** What a fitted model brings along besides its equations. */
interface Extras {
  /** The names, besides the model's inputs, that `map` and `set` may refer to. */
  predictors?: readonly string[];
  /** Values in place of the parameters' defaults. */
  parameters?: Readonly<Record<string, number>>;
  /** The units that it was fitted in. */
  units?: Readonly<Record<string, string>>;
}

export interface ChosenValues {
  parameters: Map<string, number>;
  constants: Map<string, number | string>;
}

/** Whether the options give a value to an entry, or to its whole vector. */
export function isSet({ set }: Pick<ModelOptions, "set">, entry: string): boolean {
  return [entry, entry.replace(/\[\d+]$/, ""), vectorName(entry)].some((name) => own(set, name) !== undefined);
}

function setValue(model: Model, { parameters, constants }: ChosenValues, name: string, given: SetValue): void {
  const inputs = model.inputsNamed(name);
  const entries = inputs.length > 0 ? inputs : model.parametersNamed(name);
  let values = typeof given === "object" ? given : entries.map(() => given);
  const isProfile = inputs[0]?.isProfile && inputs[0].name !== name;
  if (isProfile && values.length !== entries.length && values.length > 0 && values.every(Number.isFinite))
    values = entries.map(() => mean(given as number[]));
  if (values.length !== entries.length)
    throw new TilthError("option", `${name} takes ${plural(entries.length, "value")}, not ${values.length}.`);
  for (const [index, entry] of entries.entries()) {
    const isParameter = "lower" in entry;
    const value = !isParameter && entry.classes ? classNumber(entry, values[index], () => "`set`") : values[index];
    const advice = isParameter ? "" : ` ${TO_CHANGE_A_COLUMN}`;
    if (typeof value !== "number")
      throw new TilthError("option", `${name} needs a number, not ${quote(value)}.${advice}`);
    if (isParameter) parameters.set(entry.name, checkBounds(entry, value));
    else constants.set(entry.name, value);
  }
}

export function chooseValues(
  model: Model,
  { set = {} }: ModelOptions,
  { predictors = [], parameters }: Extras,
): ChosenValues {
  const values: ChosenValues = {
    parameters: new Map(model.parameters.map(({ name, value }) => [name, own(parameters, name) ?? value])),
    constants: new Map(),
  };
  for (const [name, value] of Object.entries(set)) {
    const isOnlyPredictor = predictors.includes(name) && !model.values.has(name);
    if (isOnlyPredictor && typeof value !== "object") values.constants.set(name, value);
    else setValue(model, values, name, value);
  }
  return values;
}

function refuseStrayMap(model: Model, { map = {} }: ModelOptions, { predictors = [] }: Extras): void {
  const known = [...model.inputs.map(({ name }) => name), ...predictors];
  const stray = Object.keys(map).find((name) => !known.includes(name));
  if (stray !== undefined)
    throw new TilthError("option", `${model.file} has no input ${quote(stray)} to map. ${suggestion(stray, known)}`);
}

/** Inputs are read later, once it is known which of them the results need. */
export function bindEquations(given: Model, frame: Frame, options: ModelOptions, extras: Extras = {}): BoundModel {
  const model = modelForStep(given, frame, options);
  const { precision, seed } = withDefaults(MODEL, options);
  refuseIdleSolver(model, options);
  const spinup = checkSpinup(model, options.spinup);
  const warnings = new Warnings(options.onWarning);
  const restart = readRestart(model, frame, options, warnings);
  refusePartialVectors(model, restart);
  const forcings = new Set(spinup.flatMap(({ forcing }) => forcing ?? []));
  let bound: BoundModel = {
    model,
    frame,
    options,
    warnings,
    precision,
    units: { fitted: extras.units, used: new Map() },
    ...chooseValues(model, options, extras),
    arrays: new Map(),
    finiteArrays: new WeakSet(),
    gapSources: new Map(),
    substitutes: new Map(),
    spinup,
    cycles: new Map([...forcings].map((forcing) => [forcing, new Cycle(frame, forcing, seed)])),
    restarted: new Set(restart.keys()),
    lead: 0,
    behindNetworks: new Set(),
  };
  bound = withArrays(
    bound,
    [...restart].map(([state, values]) => [restartName(state), values]),
  );
  for (const [name, values] of readSiteParameters(bound)) bound = withVaryingParameter(bound, name, values, Axis.Site);
  refuseStrayMap(model, options, extras);
  return bound;
}
