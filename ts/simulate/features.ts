// Reads the values that a network takes, from the data and from the model.
import type { BoundModel } from "../bind/bound-model.js";
import { systemBehind } from "../bind/dynamics.js";
import { columnFor, readSeries, TO_CHANGE_A_COLUMN } from "../bind/inputs.js";
import { inModelUnit } from "../bind/units.js";
import type { Node } from "../compile/graph.js";
import { loadedNames } from "../compile/system.js";
import { listOf, percent, plural, quote, TilthError } from "../core/errors.js";
import { own } from "../core/records.js";
import { findInfinity } from "../data/gaps.js";
import { siteFinder } from "../data/sites.js";
import { entriesNamed, type Model } from "../language/model.js";
import type { Features } from "../network/features.js";
import type { Predictor } from "../network/spec.js";
import { featureOwners, labelsFor } from "./predictors.js";
import { Simulation } from "./simulation.js";

/** A state is taken at the start of the step, which is known before the network has to answer. */
export function predictorNode(model: Model, name: string): Node {
  const atStart = model.meanStates.get(name) ?? model.system([]).states.find(({ leaf }) => leaf.name === name)?.leaf;
  const node = atStart ?? model.values.get(name);
  if (node) return node;
  throw new TilthError("model", `A network reads ${quote(name)}, which ${model.file} does not define.`);
}

/** The inputs and parameters that the model computes these predictors from. */
export function behindPredictors(bound: BoundModel, predictors: readonly Predictor[]): Set<string> {
  const computed = predictors.filter(({ source }) => source === "model");
  const nodes = computed.map(({ name }) => predictorNode(bound.model, name));
  return loadedNames(systemBehind(bound, nodes));
}

/**
 * The model with a row for each site, if these predictors are attributes of the sites and the model has states.
 * A network of such runs once for each site, and its parameters stay out of the time loop.
 */
export function withRowPerSite(bound: BoundModel, names: readonly string[], isAlways = false): BoundModel | undefined {
  const { model, frame, options, constants } = bound;
  const entries = names.flatMap((name) =>
    model.inputsNamed(name).length > 0 ? model.inputsNamed(name).map((input) => input.name) : name,
  );
  const isComputed = (name: string): boolean =>
    model.inputsNamed(name).length === 0 &&
    own(options.map, name) === undefined &&
    entriesNamed(name, [...model.values.keys()]).length > 0;
  if ((model.states.length === 0 && !isAlways) || entries.some(isComputed)) return undefined;
  const sites = frame.perSite(
    entries.filter((name) => !constants.has(name)).map((name) => columnFor(bound, name, "predictor")),
  );
  // A gap is a whole site's, and its neighbours in the table say nothing of it.
  return sites && { ...bound, frame: sites, hasRowPerSite: true, options: { ...options, interpolate: false } };
}

/** A class that training never saw gets `usual`, the share that each class had there. */
function oneHot(bound: BoundModel, { name, classes = [] }: Predictor, usual: readonly number[]): Float64Array[] {
  const labels = labelsFor(bound, name);
  const features = classes.map(() => new Float64Array(labels.length));
  // A model that version 0.1 trained knows the class 01 as 1.
  const placeOf = siteFinder(classes);
  const unseen = new Set<string>();
  for (const [row, label] of labels.entries()) {
    const place = placeOf(label);
    if (place !== undefined) features[place][row] = 1;
    else for (const [index, feature] of features.entries()) feature[row] = usual[index] ?? 0;
    if (place === undefined) unseen.add(label || "(missing)");
  }
  if (unseen.size === 0 || usual.length === 0) return features;
  const count = labels.filter((label) => placeOf(label) === undefined).length;
  const extent = `${plural(count, bound.hasRowPerSite ? "site" : "row")} (${percent(count / labels.length)})`;
  bound.warnings.add(
    `${name} has classes that were not in the training rows (${listOf(unseen)}); they get the average class. ` +
      `That is so in ${extent}.`,
  );
  return features;
}

function columnValues(bound: BoundModel, name: string): Float64Array {
  const constant = bound.constants.get(name);
  if (typeof constant === "string")
    throw new TilthError("option", `${name} needs a number, not ${quote(constant)}. ${TO_CHANGE_A_COLUMN}`);
  const read = (column: string): Float64Array => inModelUnit(bound, name, column, readSeries(bound, column));
  const values =
    constant === undefined
      ? read(columnFor(bound, name, "predictor"))
      : new Float64Array(bound.frame.rows).fill(constant);
  const infinite = findInfinity(values);
  if (infinite >= 0)
    throw new TilthError("data", `${bound.frame.data.locate(infinite)}: the predictor ${name} is infinite.`);
  return values;
}

/** The features that come from the data; those of the model's variables are left undefined. */
export function columnFeatures(
  bound: BoundModel,
  predictors: readonly Predictor[],
  means: readonly number[],
): (Float64Array | undefined)[] {
  const features: (Float64Array | undefined)[] = [];
  for (const predictor of predictors) {
    if (predictor.classes) features.push(...oneHot(bound, predictor, means.slice(features.length)));
    else features.push(predictor.source === "column" ? columnValues(bound, predictor.name) : undefined);
  }
  return features;
}

export interface ReadFeatures extends Features {
  /** The predictors that have gaps. A row with a gap has `earliest` past itself. */
  withGaps: string[];
  /** The model, with any inputs that were read to compute the predictors. */
  bound: BoundModel;
}

/** Variables of the model come from a run with the parameters as they stand. */
export async function readFeatures(
  bound: BoundModel,
  predictors: readonly Predictor[],
  means: readonly number[] = [],
  hasWindows = true,
): Promise<ReadFeatures> {
  const { model, frame } = bound;
  const nodes = new Map(
    predictors.filter(({ source }) => source === "model").map(({ name }) => [name, predictorNode(model, name)]),
  );
  const simulation = nodes.size > 0 ? new Simulation(bound, { checks: "skip" }, nodes) : undefined;
  const simulated = await simulation?.whole();
  const owners = featureOwners(predictors);
  const finite = (values?: Float64Array): Float64Array =>
    (values as Float64Array).map((value) => (Number.isFinite(value) ? value : Number.NaN));
  const values = columnFeatures(bound, predictors, means).map(
    (feature, index) => feature ?? finite(simulated?.values.get(owners[index].name)),
  );

  const gappy = values.filter((feature) => feature.includes(Number.NaN));
  const earliest = new Int32Array(frame.rows);
  // Zeros serve if nothing limits a row, and an array that is never written takes no memory.
  for (const { start, length } of hasWindows || gappy.length > 0 ? frame.sites : []) {
    for (let row = start, from = start; row < start + length; row++) {
      if (gappy.length > 0 && gappy.some((feature) => Number.isNaN(feature[row]))) from = row + 1;
      earliest[row] = from;
    }
  }
  const withGaps = gappy.map((feature) => owners[values.indexOf(feature)].name);
  return { values, earliest, withGaps, bound: simulation?.plan.bound ?? bound };
}
