import { ACTIVATIONS } from "../activations/index.js";
import {
  activationOf,
  isRecurrent,
  type LayerPlace,
  layOut,
  type OwnNetwork,
  suppliedBy,
  type TensorRole,
  tensorOf,
} from "../spec.js";
import { writeActivation } from "./activations.js";
import { OnnxWriter } from "./writer.js";

export const NORM_EPSILON = 1e-5;

function writeLayer(onnx: OnnxWriter, place: LayerPlace, weights: Float32Array, x: string, hasSteps: boolean): string {
  const { layer, units } = place;
  const tensor = (role: TensorRole, ...leading: number[]): string => {
    const { name, shape, offset, length } = tensorOf(place, role);
    return onnx.constant(weights.subarray(offset, offset + length), [...leading, ...shape], name);
  };
  switch (layer.kind) {
    case "dropout":
      return x;
    case "activation":
      return writeActivation(onnx, activationOf(layer), x);
    case "dense":
      if (!hasSteps) return onnx.node("Gemm", [x, tensor("weight"), tensor("bias")], { transB: 1 });
      return onnx.node("Add", [onnx.node("MatMul", [x, onnx.node("Transpose", [tensor("weight")])]), tensor("bias")]);
    case "norm": {
      const deviation = onnx.node("Sqrt", [onnx.node("Add", [tensor("variance"), onnx.constant([NORM_EPSILON])])]);
      const normal = onnx.node("Div", [onnx.node("Sub", [x, tensor("mean")]), deviation]);
      return layer.affine ? onnx.node("Add", [onnx.node("Mul", [normal, tensor("scale")]), tensor("shift")]) : normal;
    }
    default: {
      // ONNX has a second bias, for the recurrent product; ours is 0.
      const { length } = tensorOf(place, "bias");
      const biases = [tensor("bias", 1), onnx.constant(new Float32Array(length), [1, length])];
      const joined = onnx.node("Concat", biases, { axis: 1 });
      const attributes = { hidden_size: units, ...(layer.kind === "gru" ? { linear_before_reset: 1 } : {}) };
      const inputs = [x, tensor("weight", 1), tensor("recurrent", 1), joined];
      const states = onnx.node(layer.kind.toUpperCase(), inputs, attributes);
      return onnx.node("Squeeze", [states, onnx.integers(1)]);
    }
  }
}

/** The input is [rows, features], or [steps, rows, features] for a recurrent network; the output likewise. */
export function toOnnx(network: OwnNetwork): Uint8Array {
  const { spec, weights } = network;
  const onnx = new OnnxWriter();
  const hasSteps = isRecurrent(spec.layers);
  const leading = hasSteps ? ["steps", "rows"] : ["rows"];
  const input = onnx.input("predictors", [...leading, spec.means.length]);
  const scaled = onnx.node("Mul", [onnx.node("Sub", [input, onnx.constant(spec.means)]), onnx.constant(spec.factors)]);
  const z = layOut(spec).places.reduce((x, place) => writeLayer(onnx, place, weights, x, hasSteps), scaled);

  // Each kind of link is applied to every output, and scaled by 0 for those that have another.
  let parameters = onnx.constant(spec.outputs.map(({ offset }) => offset));
  for (const kind of new Set(spec.outputs.map(({ activation }) => activation))) {
    const scales = onnx.constant(spec.outputs.map(({ activation, scale }) => (activation === kind ? scale : 0)));
    const linked = onnx.node("Mul", [writeActivation(onnx, ACTIVATIONS[kind], z), scales]);
    parameters = onnx.node("Add", [linked, parameters]);
  }
  onnx.output("parameters", [...leading, spec.outputs.length], parameters);
  const features = spec.predictors.flatMap(({ name, classes }) => classes?.map((each) => `${name}=${each}`) ?? [name]);
  return onnx.finish({ predictors: JSON.stringify(features), parameters: JSON.stringify(suppliedBy(network)) });
}
