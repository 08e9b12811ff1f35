// The networks of a training: which there are, where they run, how they start, and how they supply their parameters.
import { Axis } from "../../../assembly/abi.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { listOf, TilthError } from "../../core/errors.js";
import { movableParameters } from "../../cost/free.js";
import type { Target } from "../../cost/term.js";
import { originalName } from "../../language/names.js";
import { hasWindows, isRecurrent, layOut, type NetworkSpec, type OwnNetwork } from "../../network/spec.js";
import { refuseGiven } from "../../options/check.js";
import { attributeReader, readRowFeatures } from "../../simulate/attributes.js";
import { behindPredictors, type ReadFeatures, readFeatures, withRowPerSite } from "../../simulate/features.js";
import { classesIn } from "../../simulate/predictors.js";
import {
  checkCarriedState,
  refuseCircles,
  withLearnedSeries,
  withNetworkInLoop,
} from "../../simulate/supply-networks.js";
import { checkSize, designNetworks, firstWeights, meanAndDeviation, rangesOf, scaleFeatures } from "./design.js";
import type { TrainOptions } from "./options.js";

export interface TrainableNetwork {
  spec: NetworkSpec;
  /** Those that it starts from. A new network has none until it is initialised. */
  weights?: Float32Array;
  features: ReadFeatures;
  /** The model with a row for each site, if the network runs once for each site. */
  bySite?: BoundModel;
}

/** A network with the place of its weights in the trainable vector. */
export type PlacedNetwork = TrainableNetwork & { offset: number; length: number };

type ChosenNetwork = Pick<TrainableNetwork, "spec" | "weights">;

/** The name by which the engine reads an entry of the trainable vector. */
export function trainedName(place: number): string {
  return `trained ${place}`;
}

export function learnedBy({ spec }: ChosenNetwork): string[] {
  return spec.outputs.map(({ parameter }) => parameter);
}

/** New networks, after those of an earlier training that they do not replace. */
function chooseNetworks(bound: BoundModel, options: TrainOptions, earlier: readonly OwnNetwork[]): ChosenNetwork[] {
  const designed = designNetworks(bound, options).map((spec) => ({ spec }));
  const names = designed.flatMap(learnedBy);
  const twice = names.find((name, index) => names.indexOf(name) !== index || bound.substitutes.has(name));
  if (twice) throw new TilthError("option", `Two networks cannot both supply ${twice}.`);
  const kept = earlier.filter((network) => !learnedBy(network).every((name) => names.includes(name)));
  const shared = kept.map(learnedBy).find((learned) => learned.some((name) => names.includes(name)));
  if (shared) throw new TilthError("option", `${listOf(shared)} share a network, so learn all of them anew or none.`);
  if (kept.some(({ spec }) => hasWindows(spec)) && !designed.some(({ spec }) => hasWindows(spec)))
    refuseGiven(options, ["window"], "cannot be changed for a recurrent network that has been trained.");
  return [...kept, ...designed];
}

/** A network belongs in the time loop if its predictors change as training goes on. */
function markThoseInLoop(bound: BoundModel, chosen: ChosenNetwork[], options: TrainOptions): ChosenNetwork[] {
  const movable = movableParameters(bound, options).map(({ name }) => name);
  const changing = [...movable, ...chosen.flatMap(learnedBy), ...bound.substitutes.keys()];
  return chosen.map(({ spec, weights }) => {
    const behind = behindPredictors(bound, spec.predictors);
    return { spec: { ...spec, inLoop: changing.some((name) => behind.has(name)) }, weights };
  });
}

/** Chooses the networks and reads their features. The model that it returns holds the inputs that were read for that. */
export async function planNetworks(
  given: BoundModel,
  options: TrainOptions,
  earlier: readonly OwnNetwork[],
): Promise<{ bound: BoundModel; networks: TrainableNetwork[] }> {
  const chosen = markThoseInLoop(given, chooseNetworks(given, options, earlier), options);
  for (const { spec } of chosen) {
    if (isRecurrent(spec.layers)) given.frame.requireEvenSteps();
    checkSize(spec);
  }
  const inLoop = chosen.flatMap(({ spec }) => (spec.inLoop ? spec : []));
  refuseCircles(given, inLoop);
  const networks: TrainableNetwork[] = [];
  let bound = given;
  for (const { spec, weights } of chosen) {
    const names = spec.predictors.map(({ name }) => name);
    const bySite = spec.inLoop || isRecurrent(spec.layers) ? undefined : withRowPerSite(given, names);
    const features = await (bySite
      ? readFeatures(bySite, spec.predictors, spec.means, false)
      : readRowFeatures(bound, spec));
    if (spec.carriesState) checkCarriedState(given, features);
    if (!bySite) bound = features.bound;
    networks.push({ spec, weights, features, bySite });
  }
  return { bound, networks };
}

/**
 * Gives a new network its classes, its scaling and its first weights, all from the training rows alone. One that has
 * been trained before only widens its ranges.
 */
export async function initialiseNetwork(
  network: TrainableNetwork,
  index: number,
  { bound, targets, training, seed }: { bound: BoundModel; targets: Target[]; training: Uint8Array; seed: number },
): Promise<TrainableNetwork> {
  const { bySite } = network;
  const reader = bySite ?? bound;
  const siteFlags = Uint8Array.from(
    bound.frame.sites,
    ({ start, length }) => +training.subarray(start, start + length).includes(1),
  );
  const flagsOf = (length: number): Uint8Array => (length === training.length ? training : siteFlags);
  const withFlags = ({ values, attributes }: ReadFeatures): [Float64Array[], Uint8Array[]] => {
    const all = [...values, ...(attributes?.values ?? [])];
    return [all, all.map(({ length }) => flagsOf(length))];
  };
  if (network.weights) {
    const { spec, features } = network;
    return {
      ...network,
      spec: { ...spec, ...(spec.ranges && { ranges: rangesOf(...withFlags(features), spec.ranges) }) },
    };
  }
  const firstAttribute = network.spec.predictors.length - (network.spec.attributes ?? 0);
  const predictors = network.spec.predictors.map((each, at) => {
    if (!each.classes) return each;
    const source = (at >= firstAttribute && attributeReader(bound, network.spec)) || reader;
    const flags = flagsOf(source.frame.rows);
    return { ...each, classes: classesIn(source, each.name, (row) => flags[row] === 1) };
  });
  const starts = network.spec.outputs.map((link) => {
    const direct =
      link.activation === "identity" && targets.find(({ output }) => output === originalName(link.parameter));
    if (!direct) return { link, value: bound.parameters.get(link.parameter) as number };
    // A parameter that is itself a target has no meaningful default, so the observations set its scale.
    const [mean, deviation] = meanAndDeviation(direct.obs, training);
    return { link: { ...link, offset: mean, scale: deviation || 1 }, value: mean };
  });
  const spec = { ...network.spec, predictors, outputs: starts.map(({ link }) => link) };
  const hasClasses = predictors.some(({ classes }) => classes);
  const read = (means: number[]): Promise<ReadFeatures> =>
    spec.attributes ? readRowFeatures(reader, { ...spec, means }) : readFeatures(reader, predictors, means);
  scaleFeatures(bound, spec, ...withFlags(hasClasses ? await read([]) : network.features));
  // A class that the training rows lack gets the mean of the others, which is only known now.
  const features = hasClasses ? await read(spec.means) : network.features;
  const values = starts.map(({ value }) => value);
  return { spec, weights: firstWeights(spec, values, seed, index), features, bySite };
}

/** Lays the networks' weights end to end in the trainable vector, from the place `first`. */
export function placeNetworks(networks: readonly TrainableNetwork[], first: number): PlacedNetwork[] {
  let end = first;
  return networks.map((network) => {
    const { length } = layOut(network.spec);
    end += length;
    return { ...network, offset: end - length, length };
  });
}

export function withTrainableNetwork(bound: BoundModel, network: PlacedNetwork): BoundModel {
  const { spec, features, bySite, offset } = network;
  if (spec.inLoop)
    return withNetworkInLoop(bound, spec, (graph, place) => graph.load(trainedName(offset + place), Axis.Member));
  // The series only marks the rows that lack a predictor. Each batch computes its own values.
  const blank = new Float64Array(features.earliest.length);
  const axis = bySite ? Axis.Lane : Axis.Result;
  return learnedBy(network).reduce((before, name) => withLearnedSeries(before, name, blank, features, axis), bound);
}
