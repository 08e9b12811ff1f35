// Turns the options for a network into its layers, its scaling and its first weights.

import type { BoundModel } from "../../bind/bound-model.js";
import { listOf, TilthError } from "../../core/errors.js";
import { streamOf, Use, uniform } from "../../core/random.js";
import { originalName } from "../../language/names.js";
import { invertLink, linkFor } from "../../network/link.js";
import {
  GATES,
  isRecurrent,
  layOut,
  MOST_WEIGHTS,
  type NetworkSpec,
  type OwnNetwork,
  tensorOf,
} from "../../network/spec.js";
import { MOST_UNROLLED_WEIGHTS } from "../../network/unroll.js";
import { checkGroup, refuseGiven } from "../../options/check.js";
import { withDefaults } from "../../options/option.js";
import { NETWORK } from "../../options/training.js";
import { withRowPerSite } from "../../simulate/features.js";
import { featureOwners, resolvePredictors } from "../../simulate/predictors.js";
import { designLayers } from "./design-layers.js";
import { sortPredictors, type WantedNetwork, withDynamicHeads } from "./dynamic.js";
import type { TrainOptions } from "./options.js";

const UNBOUNDED = { lower: Number.NEGATIVE_INFINITY, upper: Number.POSITIVE_INFINITY };
/** The last layer starts small, so that a parameter starts near its default and the model in a sound state. */
const LAST_LAYER_GAIN = 0.25;
/** Components that started alike would get the same gradients, and stay alike. This is on the unbounded scale. */
const COMPONENTS_APART = 1;

/** The series come first. The attributes are read from a table with a row for each site. */
function withAttributesLast(
  bound: BoundModel,
  columns: readonly string[],
  categorical?: readonly string[],
): Pick<NetworkSpec, "predictors" | "attributes"> {
  const { series, attributes } = sortPredictors(bound, columns);
  const ofSites = resolvePredictors(withRowPerSite(bound, attributes, true) ?? bound, attributes, categorical);
  const predictors = [...resolvePredictors(bound, series, categorical), ...ofSites];
  return { predictors, ...(ofSites.length > 0 && { attributes: ofSites.length }) };
}

function designNetwork(bound: BoundModel, { learned, columns, options }: WantedNetwork): NetworkSpec {
  const outputs = learned.map(({ name, lower, upper }) => {
    if (lower === upper && !options.unbounded)
      throw new TilthError("option", `${name} cannot be learned: its bounds leave it only one value.`);
    const value = bound.parameters.get(name) as number;
    return { parameter: name, ...linkFor({ value, ...(options.unbounded ? UNBOUNDED : { lower, upper }) }) };
  });
  const layers = designLayers(options, columns.length, outputs.length);
  const bySite = isRecurrent(layers) ? undefined : withRowPerSite(bound, columns);
  const hasDynamic = Boolean(options.dynamic?.length);
  const carriesState = isRecurrent(layers) && (options.carryState ?? hasDynamic);
  const inputs =
    !bySite && (carriesState || hasDynamic)
      ? withAttributesLast(bound, columns, options.categorical)
      : { predictors: resolvePredictors(bySite ?? bound, columns, options.categorical) };
  const means = featureOwners(inputs.predictors).map(() => 0);
  const factors = means.map(() => 1);
  const window = isRecurrent(layers) && !carriesState ? withDefaults(NETWORK, options).window : 1;
  const { steepness } = options;
  const optional = { ...(carriesState && { carriesState: true }), ...(steepness && { steepness }) };
  return { ...inputs, means, factors, layers, outputs, window, inLoop: false, ...optional };
}

/** A spec for each entry of `learn`, not yet scaled. */
export function designNetworks(bound: BoundModel, options: TrainOptions): NetworkSpec[] {
  const requests = Object.entries(options.learn ?? {}).map(([names, given]) => {
    const { predictors, ...own } = "predictors" in given ? given : { predictors: given };
    if (!Array.isArray(predictors) || predictors.length === 0)
      throw new TilthError("option", `Give a list of predictors to learn ${names} from.`);
    checkGroup("A network", NETWORK, own);
    const merged = { ...options, ...own };
    if (merged.carryState ?? options.dynamic?.length)
      refuseGiven(own, ["window"], "of a single network does not go with a carried state. Give it for the training.");
    const learned = names.split(",").flatMap((name) => bound.model.parametersNamed(name.trim()));
    return { learned, columns: predictors, options: merged };
  });
  const heads = options.dynamic?.length ? withDynamicHeads(bound, requests, options.dynamic) : requests;
  const specs = heads.map((request) => designNetwork(bound, request));
  if (requests.some((each) => each.options.carryState) && !specs.some(({ carriesState }) => carriesState))
    throw new TilthError(
      "option",
      "`carryState` applies to recurrent networks. Add a layer such as lstm:32 to `hidden`.",
    );
  const named = specs.flatMap(({ predictors }) => predictors.map(({ name }) => name));
  const stray = options.categorical?.filter((name) => !named.includes(name)) ?? [];
  if (stray.length > 0) throw new TilthError("option", `Marked as categorical, but not a predictor: ${listOf(stray)}.`);
  const ofNetworks = Object.keys(NETWORK).filter((name) => name !== "window");
  if (specs.length === 0) refuseGiven(options, ofNetworks, "describes a new network, but nothing is named to learn.");
  return specs;
}

/** Of the flagged rows that have a value, by Welford's (1962) method. */
export function meanAndDeviation(values: Float64Array, flags: Uint8Array): [mean: number, deviation: number] {
  let count = 0;
  let mean = 0;
  let squares = 0;
  for (let row = 0; row < values.length; row++) {
    if (!flags[row] || Number.isNaN(values[row])) continue;
    const before = values[row] - mean;
    mean += before / ++count;
    squares += before * (values[row] - mean);
  }
  return [mean, Math.sqrt(squares / count) || 0];
}

/** Flags the rows that count, for all the features or for each. */
type FeatureFlags = Uint8Array | readonly Uint8Array[];

function flagsFor(flags: FeatureFlags, feature: number): Uint8Array {
  return flags instanceof Uint8Array ? flags : flags[feature];
}

/** The least and greatest value of each feature in the flagged rows, and in the `earlier` ranges. */
export function rangesOf(
  features: readonly Float64Array[],
  counted: FeatureFlags,
  earlier?: NetworkSpec["ranges"],
): NetworkSpec["ranges"] {
  return features.map((values, feature) => {
    const flags = flagsFor(counted, feature);
    let [least, most] = earlier?.[feature] ?? [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    for (let row = 0; row < values.length; row++) {
      if (flags[row] && values[row] < least) least = values[row];
      if (flags[row] && values[row] > most) most = values[row];
    }
    return least <= most ? [least, most] : [0, 0];
  });
}

/** Sets the spec's `ranges`, `means` and `factors` from the training rows. The last two are float32, as in ONNX. */
export function scaleFeatures(
  bound: BoundModel,
  spec: NetworkSpec,
  features: readonly Float64Array[],
  training: FeatureFlags,
): void {
  const owners = featureOwners(spec.predictors);
  const statistics = features.map((values, feature) => meanAndDeviation(values, flagsFor(training, feature)));
  spec.ranges = rangesOf(features, training);
  spec.means = statistics.map(([mean]) => Math.fround(mean));
  spec.factors = statistics.map(([mean, deviation], index) => {
    const { name, classes, source } = owners[index];
    if (classes) return 1;
    if (deviation > 1e-12 * Math.abs(mean)) return Math.fround(1 / deviation);
    if (spec.inLoop && source === "model") return Math.fround(1 / (Math.abs(mean) || 1));
    bound.warnings.add(`The predictor ${name} is constant in the training rows, so the network cannot use it.`);
    return 0;
  });
}

export function checkSize(spec: NetworkSpec): void {
  const name = `The network for ${spec.outputs.map(({ parameter }) => parameter).join(", ")}`;
  const most = spec.inLoop ? MOST_UNROLLED_WEIGHTS : MOST_WEIGHTS;
  const { length } = layOut(spec);
  if (length > most)
    throw new TilthError(
      "limit",
      `${name} has ${length} weights; the limit is ${most}${spec.inLoop ? " inside the time loop" : ""}.`,
    );
  if (spec.inLoop && (spec.steepness || spec.layers.some(({ kind }) => kind !== "dense" && kind !== "activation"))) {
    throw new TilthError(
      "option",
      `${name} runs inside the time loop, where it can have no batch norm, dropout, steepness or recurrent layer.`,
    );
  }
}

/** Glorot and Bengio's (2010) uniform weights. The last biases start each output at `starts`. */
export function firstWeights(
  spec: NetworkSpec,
  starts: readonly number[],
  seed: number,
  network: number,
): Float32Array {
  const { places, length } = layOut(spec);
  const random = uniform(length, seed, streamOf(Use.Weights, network));
  const weights = new Float32Array(length);
  const last = places[places.length - 1];
  for (const place of places) {
    for (const { role, shape, offset, length } of place.tensors) {
      if (role === "variance" || role === "scale") weights.fill(1, offset, offset + length);
      if (role !== "weight" && role !== "recurrent") continue;
      const limit = Math.sqrt(6 / (place.units + shape[1])) * (place === last ? LAST_LAYER_GAIN : 1);
      for (let index = offset; index < offset + length; index++) weights[index] = (2 * random[index] - 1) * limit;
    }
    // An LSTM that starts by remembering learns long dependencies sooner (Gers et al. 2000).
    const forgetGate = place.layer.kind === "lstm" && tensorOf(place, "bias").offset + (GATES.lstm - 2) * place.units;
    if (forgetGate) weights.fill(1, forgetGate, forgetGate + place.units);
  }
  const biases = tensorOf(last, "bias").offset;
  for (const [index, link] of spec.outputs.entries()) {
    const isComponent = link.parameter !== originalName(link.parameter);
    const apart = isComponent ? COMPONENTS_APART * (2 * random[biases + index] - 1) : 0;
    weights[biases + index] = (invertLink(link, starts[index]) + apart) / (spec.steepness ?? 1);
  }
  return weights;
}

/** A trained network, with its steepness taken into its last layer. */
export function finishNetwork({ steepness = 1, ...spec }: NetworkSpec, values: Float64Array): OwnNetwork {
  const last = tensorOf(layOut(spec).places[spec.layers.length - 1], "weight").offset;
  return { spec, weights: Float32Array.from(values, (value, at) => (at < last ? value : steepness * value)) };
}
