// Joins a model's networks to its equations for an export. Their layers are written later, as matrix operations.
import { Axis, Op } from "../../../assembly/abi.js";
import { classNumber } from "../../bind/inputs.js";
import type { Graph, Node } from "../../compile/graph.js";
import type { Replacer } from "../../compile/system.js";
import { listOf, TilthError } from "../../core/errors.js";
import { parseNumber } from "../../data/cells.js";
import type { Model } from "../../language/model.js";
import type { GraphNetwork } from "../../network/onnx/equations/scan.js";
import { isRecurrent, type Network, type OwnNetwork, type Predictor, suppliedBy } from "../../network/spec.js";
import { linkNode } from "../../network/unroll.js";
import { predictorNode } from "../../simulate/features.js";

type Copier = (node: Node) => Node;

/** The array of a predictor that is no input of the equations. */
export const predictorArray = (name: string): string => `predictor ${name}`;

function requireOwn(network: Network): OwnNetwork {
  if ("spec" in network) return network;
  const cause = `The network for ${listOf(network.parameters)} is an ONNX file from elsewhere, which cannot be exported.`;
  throw new TilthError("model", `${cause} Run it first, and give its results to the export of the plain equations.`);
}

export class ExportedNetworks {
  /** Those that the results need, once the substitutes have been applied. */
  readonly used = new Map<OwnNetwork, GraphNetwork>();
  readonly substitutes = new Map<string, Replacer>();
  /** The predictors that are read from the data, each with the classes of all networks. */
  readonly columns = new Map<string, string[] | undefined>();

  constructor(
    private readonly model: Model,
    networks: readonly Network[],
  ) {
    for (const [index, network] of networks.map(requireOwn).entries()) {
      for (const { name, source, classes } of network.spec.predictors) {
        const known = this.columns.get(name) ?? [];
        if (source === "column") this.columns.set(name, classes && [...new Set([...known, ...classes])].sort());
      }
      for (const [at, parameter] of suppliedBy(network).entries()) {
        this.substitutes.set(parameter, (_, graph, copy) => {
          const { units, isComplete } = this.join(network, `network${index + 1}`, graph, copy);
          return graph.apply(Op.Select, isComplete, linkNode(graph, network.spec.outputs[at], units[at]), Number.NaN);
        });
      }
    }
  }

  /** The number that stands for each class of an input or predictor. Codes stand for themselves. */
  classNumbers(name: string): Map<string, number> | undefined {
    const input = this.model.inputs.find((each) => each.name === name);
    const classes = input?.classes ?? this.columns.get(name);
    const areCodes = !input?.classes && classes?.every((label) => parseNumber(label) !== undefined);
    return classes && new Map(classes.map((label, at) => [label, areCodes ? Number(label) : at + 1]));
  }

  private join(network: OwnNetwork, name: string, graph: Graph, copy: Copier): GraphNetwork {
    const known = this.used.get(network);
    if (known) return known;
    const { predictors, means, factors, layers, outputs } = network.spec;
    const plain: Node[] = [];
    for (const predictor of predictors)
      plain.push(...this.featuresOf(predictor, means.slice(plain.length), graph, copy));
    const features = plain.map((feature, at) =>
      graph.apply(Op.Multiply, graph.apply(Op.Subtract, feature, means[at]), factors[at]),
    );
    const sum = graph.fold(Op.Add, plain);
    const isComplete = graph.apply(Op.Equal, graph.apply(Op.Subtract, sum, sum), 0);
    const axis = sum.varies || isRecurrent(layers) ? Axis.Row : Axis.Site;
    const units = outputs.map((_, at) => graph.load(`${name} unit ${at}`, axis));
    const joined = { name, network, features, isComplete, units };
    this.used.set(network, joined);
    return joined;
  }

  /** A class that training never saw gets `usual`, the share that each class had there. */
  private featuresOf({ name, source, classes }: Predictor, usual: number[], graph: Graph, copy: Copier): Node[] {
    if (source === "model") return [copy(predictorNode(this.model, name))];
    const input = this.model.inputs.find((each) => each.name === name);
    const value = graph.load(input ? name : predictorArray(name), input?.perSite ? Axis.Site : Axis.Row);
    if (!classes) return [value];
    const numberOf = (label: string): number =>
      input?.classes ? classNumber(input, label, () => "The network") : (this.classNumbers(name)?.get(label) as number);
    const numbers = classes.map(numberOf);
    if (new Set(numbers).size < numbers.length)
      throw new TilthError("model", `A network tells classes of ${name} apart that have one number in an export.`);
    const matches = numbers.map((number) => graph.apply(Op.Equal, value, number));
    const isKnown = graph.fold(Op.Add, matches);
    return matches.map((match, at) => graph.apply(Op.Select, isKnown, match, usual[at]));
  }
}
