// The layers of a new network, from the options or from a registered kind of network.
import { quote, TilthError } from "../../core/errors.js";
import { type ActivationName, GATES, type LayerSpec, MOST_LAYERS } from "../../network/spec.js";
import { checkValue, refuseGiven } from "../../options/check.js";
import { withDefaults } from "../../options/option.js";
import { NETWORK, type NetworkOptions } from "../../options/training.js";
import { FRACTION, whole } from "../../options/value-types.js";
import { type ChosenPart, choosePart } from "./choose.js";
import type { OwnLayer } from "./own.js";

const LAYER_SIZE = { ...whole(1, 10_000), wanted: "made of layers with 1 to 10000 units" };

/** A registered activation's expression goes into the layer, so that the network needs no registry from then on. */
function activationLayer(given: string): LayerSpec {
  const { name, own } = choosePart("activation", given);
  if (own) return { kind: "activation", activation: name, expression: own.expression };
  return { kind: "activation", activation: name as ActivationName };
}

function plainLayers(options: NetworkOptions): LayerSpec[] {
  const { hidden, batchNorm, dropout, inputDropout, activation } = withDefaults(NETWORK, options);
  const layers: LayerSpec[] = batchNorm ? [{ kind: "norm", affine: false }] : [];
  if (inputDropout > 0) layers.push({ kind: "dropout", rate: inputDropout });
  for (const layer of hidden.map(String)) {
    const [, kind = "dense", units] = /^(?:(gru|lstm):)?(\d+)$/.exec(layer.toLowerCase()) ?? [];
    if (!units)
      throw new TilthError("option", `${quote(layer)} is not a layer. Write a size such as 16, or gru:16 or lstm:16.`);
    layers.push({ kind: kind as keyof typeof GATES, size: checkValue("hidden", Number(units), LAYER_SIZE) });
    if (kind === "dense" && batchNorm === "all") layers.push({ kind: "norm", affine: true });
    if (kind === "dense") layers.push(activationLayer(activation));
    if (dropout > 0) layers.push({ kind: "dropout", rate: dropout });
  }
  return layers;
}

function checkLayers(given: OwnLayer[], { refuse }: ChosenPart<"network">): LayerSpec[] {
  if (!Array.isArray(given) || given.length >= MOST_LAYERS)
    refuse(`must return a list of under ${MOST_LAYERS} layers.`);
  let followsWeights = false;
  return Array.from(given, (layer, at): LayerSpec => {
    const { kind, size, rate, activation, ...others } = { ...layer } as object as Record<string, never>;
    const settings = [size, rate, activation, ...Object.values(others)].filter((each) => each !== undefined).length;
    // No derivative reaches the layers before the first weights, so a norm there learns no scale or shift.
    if (kind === "norm" && settings === 0) return { kind, affine: followsWeights };
    followsWeights ||= Object.hasOwn(GATES, kind);
    if (settings === 1 && Object.hasOwn(GATES, kind) && LAYER_SIZE.accepts(size)) return { kind, size };
    if (settings === 1 && kind === "dropout" && FRACTION.accepts(rate)) return { kind, rate };
    if (settings === 1 && kind === "activation" && activation) return activationLayer(activation);
    const forms =
      "dense, gru or lstm with a size of 1 to 10000, activation with an activation, dropout with a rate below 1";
    return refuse(`gave ${JSON.stringify(layer)} as layer ${at + 1}. A layer's kind is ${forms}, or norm.`);
  });
}

export function designLayers(options: NetworkOptions, predictors: number, outputs: number): LayerSpec[] {
  const { networkKind, hidden, activation: given } = withDefaults(NETWORK, options);
  const activation = choosePart("activation", given).name;
  const network = choosePart("network", networkKind);
  const { own, name } = network;
  const last = { kind: "dense", size: outputs } as const;
  if (!own) return [...plainLayers(options), last];
  refuseGiven(
    options,
    ["batchNorm", "dropout", "inputDropout"],
    `does not apply to the network ${name}, which lists its own layers.`,
  );
  const layers = network.call(() => own.layers({ predictors, outputs, hidden: [...hidden], activation }));
  return [...checkLayers(layers, network), last];
}
