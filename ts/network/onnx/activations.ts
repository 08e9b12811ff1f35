// Writes an activation and its derivative as ONNX nodes, by translating the graph of its formula.
import { Op } from "../../../assembly/abi.js";
import type { Node } from "../../compile/graph.js";
import { type Activation, graphOf } from "../activations/activation.js";
import type { OnnxWriter } from "./writer.js";

const RENAMED = new Map<Node["op"], string>([
  [Op.Copy, "Identity"],
  [Op.Negate, "Neg"],
  [Op.Subtract, "Sub"],
  [Op.Multiply, "Mul"],
  [Op.Divide, "Div"],
  [Op.Power, "Pow"],
]);
/** The numbers of ONNX's element types. */
const FLOAT = 1;
const BOOL = 9;

/** Any instruction that is not named here has the same name in ONNX. No activation may use those that it lacks. */
function writeInstruction(onnx: OnnxWriter, op: Node["op"], args: string[]): string {
  const [a, b, c] = args;
  const asNumber = (truth: string): string => onnx.node("Cast", [truth], { to: FLOAT });
  const asTruth = (value: string): string => onnx.node("Cast", [value], { to: BOOL });
  switch (op) {
    case Op.Less:
    case Op.Equal:
      return asNumber(onnx.node(Op[op], args));
    case Op.LessEqual:
      return asNumber(onnx.node("LessOrEqual", args));
    case Op.NotEqual:
      return asNumber(onnx.node("Not", [onnx.node("Equal", args)]));
    case Op.Select:
      return onnx.node("Where", [asTruth(a), b, c]);
    case Op.Chain:
      return onnx.node("Where", [onnx.node("And", args.map(asTruth)), onnx.node("Mul", args), onnx.constant([0])]);
    case Op.Expm1:
      return onnx.node("Sub", [onnx.node("Exp", args), onnx.constant([1])]);
    case Op.Log1p:
      return onnx.node("Log", [onnx.node("Add", [a, onnx.constant([1])])]);
    case Op.Log2:
    case Op.Log10:
      return onnx.node("Mul", [onnx.node("Log", args), onnx.constant([op === Op.Log2 ? Math.LOG2E : Math.LOG10E])]);
    default:
      return onnx.node(RENAMED.get(op) ?? Op[op as Op], args);
  }
}

/** `written` has the ONNX name of each node that needs no writing. */
function writeNode(onnx: OnnxWriter, node: Node, written: Map<Node, string>): string {
  if (!written.has(node)) {
    const args = node.args.map((arg) => writeNode(onnx, arg, written));
    written.set(node, node.value === undefined ? writeInstruction(onnx, node.op, args) : onnx.constant([node.value]));
  }
  return written.get(node) as string;
}

export function writeActivation(onnx: OnnxWriter, activation: Activation, x: string): string {
  if (activation.onnx) return onnx.node(activation.onnx, [x]);
  const nodes = graphOf(activation);
  return writeNode(onnx, nodes.y, new Map([[nodes.x, x]]));
}

/** The derivative at `x`, where the activation gave `y`. */
export function writeSlope(onnx: OnnxWriter, activation: Activation, x: string, y: string): string {
  const nodes = graphOf(activation);
  return writeNode(onnx, nodes.slope, new Map([[nodes.x, x]]).set(nodes.y, y));
}
