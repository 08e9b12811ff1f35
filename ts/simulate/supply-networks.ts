// Puts networks in the place of the parameters they supply.

import { Axis } from "../../assembly/abi.js";
import type { BoundModel } from "../bind/bound-model.js";
import { withArrays, withSubstitutes, withVaryingParameter } from "../bind/bound-model.js";
import type { Graph, Node } from "../compile/graph.js";
import { loadedNames } from "../compile/system.js";
import { plural, TilthError } from "../core/errors.js";
import { wholeOf } from "../data/lazy-sites.js";
import type { Accelerator } from "../network/device.js";
import { isRecurrent, type Network, type NetworkSpec, predictorsOf, suppliedBy } from "../network/spec.js";
import { unroll } from "../network/unroll.js";
import { readRowFeatures, splitOffAttributes } from "./attributes.js";
import {
  behindPredictors,
  columnFeatures,
  predictorNode,
  type ReadFeatures,
  readFeatures,
  withRowPerSite,
} from "./features.js";
import { featureOwners } from "./predictors.js";

/** The parameter has a value for each row or site, which is missing wherever a predictor is. */
export function withLearnedSeries(
  bound: BoundModel,
  parameter: string,
  values: Float64Array,
  { withGaps, earliest }: ReadFeatures,
  axis: Axis,
): BoundModel {
  if (withGaps.length === 0) return withVaryingParameter(bound, parameter, values, axis);
  const blanked = values.map((value, row) => (earliest[row] > row ? Number.NaN : value));
  return withVaryingParameter(bound, parameter, blanked, axis, withGaps);
}

/** The array from which the network for these parameters reads a feature in the time loop. */
export function featureArray(index: number, parameters: readonly string[]): string {
  return `feature ${index} for ${parameters.join()}`;
}

/** Writes a network into the time loop as more equations. `weight` gives the node for each of its weights. */
export function withNetworkInLoop(
  bound: BoundModel,
  spec: NetworkSpec,
  weight: (graph: Graph, place: number) => Node,
): BoundModel {
  const parameters = spec.outputs.map(({ parameter }) => parameter);
  const owners = featureOwners(spec.predictors);
  const { series, attributes } = splitOffAttributes(bound, spec);
  const columns = [...columnFeatures(bound, series, spec.means), ...attributes];
  const axisOf = (index: number): Axis => (index < columns.length - attributes.length ? Axis.Row : Axis.Site);
  const arrayName = (index: number): string => featureArray(index, parameters);
  const outputsOf = (graph: Graph, copy: (node: Node) => Node): Node[] => {
    const features = owners.map(({ name }, index) =>
      columns[index] ? graph.load(arrayName(index), axisOf(index)) : copy(predictorNode(bound.model, name)),
    );
    return unroll(graph, spec, features, (place) => weight(graph, place));
  };
  const withFeatures = withArrays(
    bound,
    columns.flatMap((values, index) => (values ? [[arrayName(index), values, [owners[index].name]] as const] : [])),
  );
  return withSubstitutes(
    withFeatures,
    parameters.map((parameter, index) => [parameter, (_, graph, copy) => outputsOf(graph, copy)[index]]),
  );
}

/** A network in the loop must be able to answer before anything in the same step uses its answer. */
export function refuseCircles({ model }: BoundModel, specs: readonly NetworkSpec[]): void {
  const withinStep = { ...model.system([]), states: [] };
  const needs = new Map<string, string[]>();
  for (const { predictors, outputs } of specs) {
    const nodes = predictors.filter(({ source }) => source === "model").map(({ name }) => predictorNode(model, name));
    for (const { parameter } of outputs) needs.set(parameter, [...loadedNames(withinStep, nodes)]);
  }
  const atStart = loadedNames(
    withinStep,
    model.system([]).states.map(({ start }) => start),
  );
  for (const [parameter, direct] of needs) {
    const reached = new Set(direct);
    for (const name of reached) for (const next of needs.get(name) ?? []) reached.add(next);
    if (reached.has(parameter)) {
      throw new TilthError(
        "option",
        `A predictor of ${parameter} is computed from ${parameter} in the same step. ` +
          `Use a state, or a variable that comes before it.`,
      );
    }
    if (atStart.has(parameter))
      throw new TilthError(
        "option",
        `${parameter} sets a state's start value, so it cannot be learned from the model's own variables.`,
      );
  }
}

function warnOfStrayValues({ model, warnings }: BoundModel, parameter: string, values: Float64Array): void {
  const [{ lower, upper }] = model.parametersNamed(parameter);
  const outside = values.filter((value) => value < lower || value > upper).length;
  if (outside > 0)
    warnings.add(`The network puts ${parameter} outside its bounds [${lower}, ${upper}] in ${plural(outside, "row")}.`);
}

/** What a network that carries its state cannot do. */
export function checkCarriedState(
  { frame, options, warnings }: BoundModel,
  { withGaps, earliest }: ReadFeatures,
  accelerator?: Accelerator,
): void {
  if (accelerator?.isForced) throw new TilthError("device", 'Only the device "core" can carry a network\'s state.');
  if (options.restart) warnings.add("A `restart` does not hold the network's state, which starts at 0.");
  if (withGaps.length === 0) return;
  const place = frame.data.locate(earliest.findIndex((first, row) => first > row));
  const cause = `${withGaps.join(" or ")} is missing, and the network's state cannot be carried across a gap`;
  throw new TilthError("data", `${place}: ${cause}. Fill the gaps, or pass \`interpolate\`.`);
}

/** Runs a network on all the data, before the equations run. */
async function withNetworkOutputs(given: BoundModel, network: Network, accelerator: Accelerator): Promise<BoundModel> {
  const predictors = predictorsOf(network);
  const names = predictors.map(({ name }) => name);
  const hasMemory = "spec" in network && isRecurrent(network.spec.layers);
  if (hasMemory) given.frame.requireEvenSteps();
  const bySite = hasMemory ? undefined : withRowPerSite(given, names);
  const spec = "spec" in network ? network.spec : undefined;
  const features = await (spec?.attributes && !bySite
    ? readRowFeatures(given, spec)
    : readFeatures(bySite ?? given, predictors, spec?.means));
  if (spec?.carriesState) checkCarriedState(given, features, accelerator);
  const whole = wholeOf(given.frame.data);
  const allRows = bySite ? whole?.sites.length : whole?.rows;
  const { applyNetwork } = await import("../network/apply.js");
  const series = await applyNetwork(network, features, accelerator, given.options.signal, allRows);
  let bound = bySite ? given : features.bound;
  for (const [index, name] of suppliedBy(network).entries()) {
    bound = withLearnedSeries(bound, name, series[index], features, bySite ? Axis.Site : Axis.Row);
    if ("onnx" in network) warnOfStrayValues(bound, name, bound.arrays.get(name) as Float64Array);
  }
  return bound;
}

/** Finished networks supply their parameters. The model can then be run or fitted like any other. */
export async function withNetworks(
  given: BoundModel,
  networks: readonly Network[],
  accelerator: Accelerator,
): Promise<BoundModel> {
  if (networks.length === 0) return given;
  const supplied = networks.flatMap(suppliedBy);
  const inLoop = networks.flatMap((network) => ("spec" in network && network.spec.inLoop ? network.spec : []));
  refuseCircles(given, inLoop);
  const behindNetworks = new Set(given.behindNetworks);
  let bound = given;
  for (const network of networks) {
    const owner = suppliedBy(network).join(", ");
    if ("spec" in network && network.spec.inLoop) {
      const cause = `The network for ${owner} runs inside the time loop, which only the device "core" can do.`;
      if (accelerator.isForced) throw new TilthError("device", cause);
      bound = withNetworkInLoop(bound, network.spec, (graph, place) => graph.constant(network.weights[place]));
      continue;
    }
    for (const name of behindPredictors(bound, predictorsOf(network))) {
      if (supplied.includes(name))
        throw new TilthError("option", `The predictors of ${owner} depend on ${name}, which a network supplies.`);
      behindNetworks.add(name);
    }
    bound = await withNetworkOutputs(bound, network, accelerator);
  }
  return { ...bound, behindNetworks, device: accelerator.provider ?? "core" };
}
