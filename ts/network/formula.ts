// Reads an expression of the model language as a function that adds its nodes to any graph.
import { Op } from "../../assembly/abi.js";
import { ancestors, type Graph, type Node } from "../compile/graph.js";
import { messageOf } from "../core/errors.js";
import { parseModel } from "../language/model.js";

const MOST_NODES = 500;
const NOT_IN_ONNX = new Map<Node["op"], string>([
  [Op.Atan2, "atan2"],
  [Op.Erfc, "erfc"],
  [Op.Lgamma, "lgamma"],
]);

/** Each formula's nodes, arguments first and the result last. */
const parsed = new Map<string, Node[]>();

function nodesOf(formula: string, names: readonly string[]): Node[] {
  const source = `input ${names.join(", ")}\noutput result = ${formula}`;
  const nodes = parsed.get(source) ?? ancestors(parseModel(source).system(["result"]).outputs.values());
  parsed.set(source, nodes);
  return nodes;
}

/** Why a user's formula cannot be an activation, if it cannot. */
export function findFormulaFault(formula: string): string | undefined {
  if (typeof formula !== "string" || /[\n\r;]/.test(formula)) return "It must be one line of text.";
  try {
    const result = parseModel(`input x\noutput result = ${formula}`, { file: "expression" }).values.get("result");
    const nodes = ancestors(result ? [result] : []);
    const names = nodes.flatMap(({ name }) => name ?? []);
    if (names.join() !== "x") return "It must give one number, from x and nothing else.";
    if (nodes.length > MOST_NODES) return `It has over ${MOST_NODES} operations.`;
    // A network is saved as ONNX.
    const lacking = nodes.find(({ op }) => NOT_IN_ONNX.has(op));
    return lacking && `ONNX has no ${NOT_IN_ONNX.get(lacking.op)}.`;
  } catch (error) {
    return messageOf(error);
  }
}

/** The value of `formula` in `graph`, where each of its names stands for one of `variables`. */
export function applyFormula(graph: Graph, formula: string, variables: Readonly<Record<string, Node>>): Node {
  const nodes = nodesOf(formula, Object.keys(variables));
  const copies = new Map<Node, Node>();
  const copyOf = (node: Node): Node => copies.get(node) as Node;
  for (const node of nodes) {
    if (node.name !== undefined) copies.set(node, variables[node.name]);
    else if (node.value !== undefined) copies.set(node, graph.constant(node.value));
    else copies.set(node, graph.apply(node.op as Op, ...node.args.map(copyOf)));
  }
  return copyOf(nodes[nodes.length - 1]);
}
