// Starts a stepper: binds a model to its data, or else to a made-up row for each site.
import { Axis } from "../../../assembly/abi.js";
import { isSet } from "../../bind/bind.js";
import { type BoundModel, withVaryingParameter } from "../../bind/bound-model.js";
import { listOf, TilthError } from "../../core/errors.js";
import { Scope } from "../../core/memory.js";
import { own } from "../../core/records.js";
import type { Dataset } from "../../data/dataset.js";
import { table } from "../../data/table.js";
import { bindModel, bindToFrame, loadFrame } from "../../fitted/bind.js";
import { traceDerivations } from "../../fitted/derived.js";
import type { Fitted } from "../../fitted/fitted.js";
import { type ModelSource, sourceOf } from "../../fitted/source.js";
import type { Model } from "../../language/model.js";
import { withAccelerator } from "../../network/device.js";
import { predictorsOf } from "../../network/spec.js";
import { checkOptions, refuseGiven } from "../../options/check.js";
import type { Options } from "../../options/table.js";
import { chooseOutputs } from "../../simulate/plan.js";
import { ModelStepper } from "./model-stepper.js";
import { steppableNetworks, withNetworkPlaces } from "./networks.js";

export type StepperOptions = Options<"initialize">;

/** No input can have these names. */
const SITE_COLUMN = "(site)";
const TIME_COLUMN = "(time)";

/** The inputs and predictors that have no constant value, each with a value that it could have. */
function placeholders({ model, networks = [], settings }: ModelSource, options: StepperOptions): [string, unknown][] {
  const predictors = networks.flatMap(predictorsOf).filter(({ source }) => source === "column");
  return [...model.inputs, ...predictors]
    .filter(({ name }) => !isSet(options, name) && own(settings?.inputs, name) === undefined)
    .map(({ name, classes }) => [name, classes?.[0] ?? 1]);
}

/** Binding needs a table. Of this one, only the names of the sites and the time are ever used. */
function madeUpRows(source: ModelSource, options: StepperOptions): Dataset {
  const { sites, start = 0 } = options;
  if (sites && (sites.length === 0 || new Set(sites).size < sites.length))
    throw new TilthError("option", "`sites` must name at least one site, and each only once.");
  const names = sites ?? [""];
  const cells = [...placeholders(source, options), [TIME_COLUMN, start]];
  const columns = Object.fromEntries(cells.map(([name, cell]) => [name, names.map(() => cell)]));
  return table({ ...columns, [SITE_COLUMN]: names }, { time: TIME_COLUMN, by: sites && SITE_COLUMN });
}

/** Without data there are no columns, so what a fit did to its columns cannot be repeated. */
function withoutColumns(source: ModelSource, options: StepperOptions): ModelSource {
  const { model, settings, posterior } = source;
  refuseGiven(options, ["map", "constant", "interpolate", "convertUnits", "spinup"], "needs `data`.");
  if (posterior?.approximation)
    throw new TilthError("option", `A stepper for the variational posterior of ${model.file} needs \`data\`.`);
  if (!settings) return source;
  if (settings.spinup && !options.restart)
    throw new TilthError("option", `${model.file} was fitted with a spin-up. Give it \`data\`, or a \`restart\`.`);
  const columns = placeholders(source, options).map(([name]) => own(settings.map, name) ?? name);
  const { steps } = traceDerivations(settings.derive ?? [], columns);
  const derived = listOf(steps.map((step) => step.join(" = ")));
  if (derived) options.onWarning?.(`The model was fitted with ${derived}. Give a stepper the derived values.`);
  return { ...source, settings: { ...settings, map: {}, derive: undefined, convertUnits: false, interpolate: false } };
}

async function spunStates(source: ModelSource, options: StepperOptions): Promise<ReadonlyMap<string, Float64Array>> {
  const { recordSpinup } = await import("../../simulate/spinup/records.js");
  const { bound } = await bindModel(source, options.data as Dataset, { ...options, onWarning: undefined });
  let last: ReadonlyMap<string, Float64Array> = new Map();
  await recordSpinup(bound, (states) => {
    last = states;
  });
  return last;
}

async function withCentres(bound: BoundModel, { posterior }: ModelSource): Promise<BoundModel> {
  if (!posterior?.sites.length) return bound;
  const { withSiteCentres } = await import("../../methods/sample/uses.js");
  return withAccelerator({}, (accelerator) => withSiteCentres(bound, posterior, accelerator));
}

/** Each site gets a value of its own, so that it can be set on its own. */
function withParametersBySite(given: BoundModel): BoundModel {
  let bound = given;
  for (const [name, value] of given.parameters) {
    if (given.substitutes.has(name)) continue;
    bound = withVaryingParameter(bound, name, new Float64Array(given.frame.sites.length).fill(value), Axis.Site);
  }
  return bound;
}

export async function initialize(model: Model | Fitted, given: StepperOptions = {}): Promise<ModelStepper> {
  const options = checkOptions("initialize", given);
  const hasData = options.data !== undefined;
  const fitted = sourceOf(model);
  const { settings } = fitted;
  if (hasData) refuseGiven(options, ["sites", "start"], "is read from the `data`, so give only one of the two.");
  else options.step ??= settings?.step ?? settings?.dataSteps?.[0] ?? 1;
  const source = hasData ? fitted : withoutColumns(fitted, options);
  const frame = await loadFrame(source, options.data ?? madeUpRows(source, options), options);
  const plain = bindToFrame(source, frame, options);
  const networks = steppableNetworks(plain.bound, plain.networks);
  const bound = await withCentres(withNetworkPlaces(plain.bound, networks, hasData), source);
  if (bound.lead > 0)
    bound.warnings.add(`The model was fitted with a lead of ${bound.lead}: its results are for that many rows later.`);
  const spins = bound.spinup.length > 0;
  const states = spins ? await spunStates(source, options) : new Map();
  const scope = new Scope();
  try {
    const stepped = withParametersBySite({ ...bound, spinup: [], stopsAtRows: spins });
    const outputs = chooseOutputs(bound, options);
    return new ModelStepper(scope, stepped, { options, outputs, networks, states });
  } catch (error) {
    scope.free();
    throw error;
  }
}
