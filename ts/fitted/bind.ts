// Binds equations, or a fitted model with its parameters, networks and settings, to data and options.

import { bindEquations } from "../bind/bind.js";
import type { BoundModel } from "../bind/bound-model.js";
import { replacedColumns } from "../bind/replaced-columns.js";
import type { withSavedClock } from "../bind/saved-clock.js";
import { SAVED_T } from "../bind/site-tables.js";
import { prepareUnits } from "../bind/units.js";
import { loadEvents } from "../compile/ode/load-events.js";
import { TilthError } from "../core/errors.js";
import { Frame } from "../data/frame.js";
import { asDataset, type Data } from "../data/table.js";
import { loadWanted } from "../data/wanted.js";
import { loadGenerator } from "../engine/tiers.js";
import type { Model } from "../language/model.js";
import { withAccelerator } from "../network/device.js";
import { type ImportedNetwork, type Network, predictorsOf, suppliedBy } from "../network/spec.js";
import { checkGroup } from "../options/check.js";
import { type HybridModelOptions, type ModelOptions, ONNX_NETWORK, SOLVER } from "../options/model.js";
import { pickGiven } from "../options/option.js";
import { resolvePredictors } from "../simulate/predictors.js";
import { type ModelSource, networksOf, PART_MARK, sourceOf } from "./source.js";
import { type ColumnOptions, entryMap, rememberedMap, wantedBy, withRememberedColumns } from "./wanted.js";

type BindOptions = HybridModelOptions & ColumnOptions;

export interface BoundHybrid {
  bound: BoundModel;
  /** The fitted model's own networks, and then those that the options import. */
  networks: Network[];
}

let resumeClock: typeof withSavedClock | undefined;

/** A spin-up or a `startTime` says anew when the states hold. */
function resumesClock({ model }: ModelSource, { restart, spinup, startTime }: ModelOptions): boolean {
  if (!restart || spinup !== undefined || startTime !== undefined) return false;
  return asDataset(restart).variables.has(SAVED_T) && !model.values.has(SAVED_T);
}

/** Of lazy data, only what the model and the options name is read. */
export async function loadFrame(source: ModelSource, given: Data, options: BindOptions = {}): Promise<Frame> {
  if (options.engine === "onnx")
    throw new TilthError("option", "`engine` can be onnx only in run, without `members`, and in predict.");
  for (const table of [options.restart, options.siteParameters]) if (table) await asDataset(table).load();
  if (resumesClock(source, options)) resumeClock ??= (await import("../bind/saved-clock.js")).withSavedClock;
  const raw = asDataset(given);
  // Times and text have to be in memory before anything is derived from them.
  if (source.settings?.derive) await loadWanted(raw, wantedBy(source, raw, options));
  const data = withRememberedColumns(source, raw, options);
  const wanted = wantedBy(source, data, options);
  await loadWanted(data, wanted);
  await prepareUnits(data, options.convertUnits ?? source.settings?.convertUnits);
  await loadEvents(source.model.system([]));
  if (options.engine === "generated") await loadGenerator();
  return new Frame(data, wanted);
}

function importNetworks(bound: BoundModel, { networks = {} }: HybridModelOptions): ImportedNetwork[] {
  return Object.entries(networks).map(([names, network]) => {
    checkGroup("An ONNX network", ONNX_NETWORK, network);
    if (!(network.onnx instanceof Uint8Array) || !network.predictors?.length)
      throw new TilthError("option", `The network for ${names} needs the bytes of its ONNX file, and its predictors.`);
    const predictors = resolvePredictors(bound, network.predictors);
    const text = predictors.find(({ classes }) => classes);
    if (text)
      throw new TilthError("data", `${text.name} holds text, but an ONNX network from elsewhere takes only numbers.`);
    const parameters = names.split(",").flatMap((name) => bound.model.parametersNamed(name.trim()));
    return { onnx: network.onnx, predictors, parameters: parameters.map(({ name }) => name) };
  });
}

/** The options, with what the model remembers of its fit wherever they are silent. */
function withRemembered(source: ModelSource, frame: Frame, options: ModelOptions, predictors: string[]): ModelOptions {
  const { model, settings } = source;
  const known = new Set([...predictors, ...model.inputs.map(({ name }) => name)]);
  const hasColumn = (name: string): boolean => frame.data.find(name) !== undefined;
  const givenMap = entryMap(source, options.map);
  // Remembered columns and constants give way to data that has the input under its own name.
  const map = Object.entries(rememberedMap(source, frame.data)).filter(
    ([name, column]) => known.has(name) && (hasColumn(column) || !hasColumn(name)),
  );
  const constants = Object.entries(settings?.inputs ?? {}).filter(
    ([name]) => known.has(name) && !hasColumn(name) && !Object.hasOwn(givenMap, name),
  );
  return {
    ...options,
    map: { ...Object.fromEntries(map), ...givenMap },
    set: { ...Object.fromEntries(constants), ...options.set },
    interpolate: options.interpolate ?? settings?.interpolate,
    convertUnits: options.convertUnits ?? settings?.convertUnits,
    step: options.step ?? settings?.step,
    precision: options.precision ?? settings?.precision,
    // Given states take the place of a remembered spin-up.
    spinup: options.spinup ?? (options.restart ? undefined : settings?.spinup),
    seed: options.seed ?? settings?.seed,
    ...pickGiven(SOLVER, settings ?? {}),
    ...pickGiven(SOLVER, options),
  };
}

/** The networks are listed but not yet run. `learned` are predictors that a training will add. */
export function bindToFrame(
  source: ModelSource,
  frame: Frame,
  options: HybridModelOptions,
  learned: readonly string[] = [],
): BoundHybrid {
  const { model, parameters, networks: stored = [], settings } = source;
  if (!settings && model.source.includes(`\n${PART_MARK}`))
    throw new TilthError("model", `${model.file} uses a fitted model, which its text alone lacks. Read it with load.`);
  const predictors = [
    ...networksOf(source).flatMap((network) => predictorsOf(network).map(({ name }) => name)),
    ...model.densityTerms.expected.keys(),
    ...Object.values(options.networks ?? {}).flatMap((network) => network.predictors),
    ...learned,
  ];
  const merged = withRemembered(source, frame, options, predictors);
  const plain = {
    ...bindEquations(model, frame, merged, { predictors, parameters, units: settings && { ...settings.units } }),
    lead: settings?.lead ?? 0,
  };
  const bound = resumesClock(source, options) ? (resumeClock as typeof withSavedClock)(plain) : plain;
  for (const warning of replacedColumns(model, frame.grid?.source ?? frame.original, { ...merged, set: options.set }))
    bound.warnings.add(warning);
  if (frame.grid?.warning) bound.warnings.add(frame.grid.warning);

  const networks = [...stored, ...importNetworks(bound, options)];
  const supplied = networks.flatMap(suppliedBy);
  const clash = supplied.find((name, at) => supplied.indexOf(name) !== at || Object.hasOwn(options.set ?? {}, name));
  if (clash) throw new TilthError("option", `A network already supplies ${clash}.`);
  return { bound, networks };
}

/**
 * A model bound to its data, with its networks run. Parameters that a posterior lets differ between sites get their
 * centre, unless the caller draws or fits them itself.
 */
export async function bindModel(
  model: Model | ModelSource,
  data: Data,
  options: BindOptions,
  centresSites = true,
): Promise<BoundHybrid> {
  const source = sourceOf(model);
  const { posterior } = source;
  const { bound: plain, networks } = bindToFrame(source, await loadFrame(source, data, options), options);
  return withAccelerator(options, async (accelerator) => {
    if (networks.length === 0 && !posterior?.approximation && accelerator.isForced)
      throw new TilthError(
        "option",
        `The device ${accelerator.asked} runs networks, and ${plain.model.file} has none.`,
      );
    const supply = networks.length > 0 && (await import("../simulate/supply-networks.js"));
    const bound = supply ? await supply.withNetworks(plain, networks, accelerator) : plain;
    if (!centresSites || !posterior?.sites.length) return { bound, networks };
    const { withSiteCentres } = await import("../methods/sample/uses.js");
    return { bound: await withSiteCentres(bound, posterior, accelerator), networks };
  });
}
