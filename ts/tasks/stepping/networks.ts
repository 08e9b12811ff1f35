// Runs a fitted model's networks for one row at a time, with the kernels that a whole run uses.
import { Axis } from "../../../assembly/abi.js";
import { type BoundModel, withVaryingParameter } from "../../bind/bound-model.js";
import { systemBehind } from "../../bind/dynamics.js";
import { TilthError } from "../../core/errors.js";
import type { Scope } from "../../core/memory.js";
import { sequence } from "../../data/layout.js";
import { copyAllFeatures } from "../../network/features.js";
import { coreLayers } from "../../network/layers.js";
import { NetworkRunner, roundUpToTile } from "../../network/runner.js";
import { isRecurrent, layOut, type Network, type OwnNetwork, type Predictor, suppliedBy } from "../../network/spec.js";
import { predictorNode, withRowPerSite } from "../../simulate/features.js";
import { featureArray, withNetworkInLoop } from "../../simulate/supply-networks.js";
import type { RowInputs } from "./forcing.js";
import type { Lanes } from "./lanes.js";

function refuseNetwork(network: Network, kind: string): never {
  const name = `the network for ${suppliedBy(network).join(", ")}`;
  throw new TilthError("option", `A stepper cannot run ${name}, which ${kind}. Use predict.`);
}

function computedPredictors({ spec }: OwnNetwork): string[] {
  return spec.predictors.filter(({ source }) => source === "model").map(({ name }) => name);
}

/** The networks, if each can answer from one row alone. */
export function steppableNetworks(bound: BoundModel, networks: readonly Network[]): OwnNetwork[] {
  return networks.map((network) => {
    if ("onnx" in network) return refuseNetwork(network, "was imported from ONNX");
    if (isRecurrent(network.spec.layers)) refuseNetwork(network, "is recurrent");
    const nodes = computedPredictors(network).map((name) => predictorNode(bound.model, name));
    if (!network.spec.inLoop && systemBehind(bound, nodes).states.length > 0)
      refuseNetwork(network, "reads states from a run of their own");
    return network;
  });
}

/** As in a run, a network that reads only attributes of the sites gives parameters that do not vary between rows. */
function axisOf(bound: BoundModel, { spec }: OwnNetwork, hasData: boolean): Axis {
  const names = spec.predictors.map(({ name }) => name);
  const isAttribute = (name: string): boolean =>
    bound.constants.has(name) || bound.model.inputs.some((input) => input.name === name && input.perSite);
  return (hasData ? withRowPerSite(bound, names) : names.every(isAttribute)) ? Axis.Site : Axis.Row;
}

/** The model with places for its networks' answers, which `feedNetwork` fills. */
export function withNetworkPlaces(given: BoundModel, networks: readonly OwnNetwork[], hasData: boolean): BoundModel {
  let bound = given;
  for (const network of networks) {
    const { spec, weights } = network;
    if (spec.inLoop) {
      bound = withNetworkInLoop(bound, spec, (graph, place) => graph.constant(weights[place]));
      continue;
    }
    const axis = axisOf(given, network, hasData);
    const zeros = new Float64Array(axis === Axis.Site ? given.frame.sites.length : given.frame.rows);
    for (const name of suppliedBy(network)) bound = withVaryingParameter(bound, name, zeros, axis);
  }
  return bound;
}

type Reader = (site: number) => number;

function feedLoop(lanes: Lanes, forcings: RowInputs, network: OwnNetwork): () => void {
  const readers = network.spec.predictors.flatMap((predictor): (Reader | undefined)[] =>
    predictor.source === "column" ? forcings.featuresOf(predictor) : [undefined],
  );
  const names = readers.map((_, index) => featureArray(index, suppliedBy(network)));
  const values = new Float64Array(lanes.sites);
  return () => {
    for (const [index, read] of readers.entries()) {
      if (!read) continue;
      for (let site = 0; site < values.length; site++) values[site] = read(site);
      lanes.write(names[index], values);
    }
  };
}

/** Returns what must be done before each row, once the forcings have been read. */
export function feedNetwork(scope: Scope, lanes: Lanes, forcings: RowInputs, network: OwnNetwork): () => void {
  const { spec, weights } = network;
  if (spec.inLoop) return feedLoop(lanes, forcings, network);
  const { sites } = lanes;
  const computed = lanes.beforehand(computedPredictors(network));
  const readersOf = (predictor: Predictor): Reader[] => {
    const block = computed.results.get(predictor.name);
    return block ? [(site): number => block.view[site]] : forcings.featuresOf(predictor);
  };
  const readers = spec.predictors.flatMap(readersOf);
  const values = readers.map(() => new Float64Array(sites).fill(Number.NaN));
  const context = { scope, weights: { floats: scope.floats(weights) }, capacity: roundUpToTile(sites) };
  const features = copyAllFeatures(scope, spec, { values, earliest: new Int32Array(sites) });
  const runner = new NetworkRunner(spec, coreLayers(context, layOut(spec).places), context, features, sites);
  const rows = sequence(sites);
  const batch = { rows: scope.ints(rows), count: sites };
  let isStale = true;
  return () => {
    computed.run();
    for (const [index, read] of readers.entries()) {
      for (let site = 0; site < sites; site++) {
        const value = read(site);
        isStale ||= value !== values[index][site];
        values[index][site] = value;
      }
    }
    if (!isStale) return;
    for (const [index, feature] of values.entries()) runner.setFeature(index, rows, feature);
    // The core's layers answer at once, so there is nothing to wait for.
    void runner.forward(batch);
    for (const [index, { parameter }] of spec.outputs.entries()) lanes.write(parameter, runner.values[index].view);
    isStale = false;
  };
}
