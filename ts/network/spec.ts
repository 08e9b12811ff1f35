// A network as plain data: what it reads, its layers, and how its outputs become parameters.
import type { Activation } from "./activations/activation.js";
import { ACTIVATIONS } from "./activations/index.js";

export type ActivationName = keyof typeof ACTIVATIONS;
export const ACTIVATION_NAMES = Object.keys(ACTIVATIONS) as ActivationName[];

/** A registered activation is carried whole, as its expression. */
export type ActivationSpec = { activation: ActivationName } | { activation: string; expression: string };

export function activationOf(spec: ActivationSpec): Activation {
  return "expression" in spec
    ? { description: spec.activation, formula: spec.expression }
    : ACTIVATIONS[spec.activation];
}

export type LayerSpec =
  | { kind: "dense" | "gru" | "lstm"; size: number }
  | ({ kind: "activation" } & ActivationSpec)
  /** `affine` adds a learned scale and shift. */
  | { kind: "norm"; affine: boolean }
  | { kind: "dropout"; rate: number };

/** Maps any number z into a parameter's bounds: offset + scale * activation(z). */
export interface Link {
  activation: "identity" | "sigmoid" | "softplus";
  offset: number;
  scale: number;
}

export interface Predictor {
  name: string;
  /** A column of the data, or a variable of the model. */
  source: "column" | "model";
  /** A class predictor becomes one feature per class. */
  classes?: string[];
}

export interface NetworkSpec {
  predictors: Predictor[];
  /** How many of the last predictors were attributes of the sites, which need not be read for each row. */
  attributes?: number;
  /** A feature enters as (value - mean) * factor. */
  means: number[];
  factors: number[];
  /** The least and greatest value of each feature in the training rows. Older files lack them. */
  ranges?: [least: number, most: number][];
  /** Ends with the dense layer that has a unit per output. */
  layers: LayerSpec[];
  outputs: (Link & { parameter: string })[];
  /** The rows that a recurrent network sees, ending with the current one; 1 for the others. */
  window: number;
  /** A recurrent network sees all the earlier rows of its site, in one pass. Its `window` is then 1. */
  carriesState?: boolean;
  /** Whether it is fed by values that depend on what is trained, and so runs inside the model's time loop. */
  inLoop: boolean;
  /** While it is trained: what the last layer's output is multiplied by. */
  steepness?: number;
}

export interface OwnNetwork {
  spec: NetworkSpec;
  /** The tensors, one after another. */
  weights: Float32Array;
}

/** An ONNX file from elsewhere. It is run as it is, and never trained. */
export interface ImportedNetwork {
  onnx: Uint8Array;
  predictors: Predictor[];
  parameters: string[];
}

export type Network = OwnNetwork | ImportedNetwork;

export function suppliedBy(network: Network): string[] {
  return "onnx" in network ? network.parameters : network.spec.outputs.map(({ parameter }) => parameter);
}

export function predictorsOf(network: Network): Predictor[] {
  return "onnx" in network ? network.predictors : network.spec.predictors;
}

export type TensorRole = "weight" | "recurrent" | "bias" | "scale" | "shift" | "mean" | "variance";

export interface TensorPlace {
  name: string;
  role: TensorRole;
  shape: number[];
  offset: number;
  length: number;
}

export interface LayerPlace {
  layer: LayerSpec;
  inputs: number;
  units: number;
  tensors: TensorPlace[];
}

export const GATES = { dense: 1, gru: 3, lstm: 4 };
export const MOST_LAYERS = 256;
export const MOST_WEIGHTS = 20_000_000;

function shapesOf(layer: LayerSpec, inputs: number): Partial<Record<TensorRole, number[]>> {
  if (layer.kind === "norm")
    return { mean: [inputs], variance: [inputs], ...(layer.affine ? { scale: [inputs], shift: [inputs] } : {}) };
  if (!("size" in layer)) return {};
  const rows = GATES[layer.kind] * layer.size;
  return { weight: [rows, inputs], bias: [rows], ...(layer.kind === "dense" ? {} : { recurrent: [rows, layer.size] }) };
}

/** Where each layer's tensors lie among the weights. */
export function layOut(spec: Pick<NetworkSpec, "means" | "layers">): { places: LayerPlace[]; length: number } {
  let units = spec.means.length;
  let offset = 0;
  const places = spec.layers.map((layer, index) => {
    const inputs = units;
    units = "size" in layer ? layer.size : inputs;
    const tensors = Object.entries(shapesOf(layer, inputs)).map(([role, shape]) => {
      const length = shape.reduce((a, b) => a * b);
      offset += length;
      return { name: `layer${index}.${role}`, role: role as TensorRole, shape, offset: offset - length, length };
    });
    return { layer, inputs, units, tensors };
  });
  return { places, length: offset };
}

export function tensorOf({ tensors }: LayerPlace, role: TensorRole): TensorPlace {
  return tensors.find((tensor) => tensor.role === role) as TensorPlace;
}

export function isRecurrent(layers: readonly LayerSpec[]): boolean {
  return layers.some(({ kind }) => kind === "gru" || kind === "lstm");
}

/** Whether it is recurrent, and starts anew for each row. */
export function hasWindows({ layers, carriesState }: NetworkSpec): boolean {
  return isRecurrent(layers) && !carriesState;
}
