// Writes the nodes of the compiler's graph as ONNX nodes with the same meaning, NaN included.
import { Op } from "../../../../assembly/abi.js";
import { ancestors, Graph, type Node } from "../../../compile/graph.js";
import { TilthError } from "../../../core/errors.js";
import { applyFormula } from "../../formula.js";
import { DATA_TYPES } from "../fields.js";
import type { OnnxWriter } from "../writer.js";
import { formulaFor, WITH_DOMAIN } from "./functions.js";

/** ONNX Runtime has these in float64, and on CUDA and WebGPU. */
const OPERATORS = new Map<Node["op"], string>([
  [Op.Negate, "Neg"],
  [Op.Abs, "Abs"],
  [Op.Sqrt, "Sqrt"],
  [Op.Floor, "Floor"],
  [Op.Ceil, "Ceil"],
  [Op.Exp, "Exp"],
  [Op.Log, "Log"],
  [Op.Tanh, "Tanh"],
  [Op.Sin, "Sin"],
  [Op.Add, "Add"],
  [Op.Subtract, "Sub"],
  [Op.Multiply, "Mul"],
  [Op.Divide, "Div"],
  [Op.Power, "Pow"],
]);
/** These give booleans. ONNX has no NotEqual, so its users turn the result of Equal round. */
const COMPARISONS = new Map<Node["op"], string>([
  [Op.Less, "Less"],
  [Op.LessEqual, "LessOrEqual"],
  [Op.Equal, "Equal"],
  [Op.NotEqual, "Equal"],
]);

/** One ONNX graph, in whose tensors the last axis is the site's. */
export class SiteGraph {
  private readonly constants = new Map<number | string, string>();

  /** `sites` names a tensor that holds the number of sites. */
  constructor(
    readonly onnx: OnnxWriter,
    readonly sites: string,
  ) {}

  constant(value: number): string {
    const key = Object.is(value, -0) ? "-0" : value;
    if (!this.constants.has(key)) {
      const name = this.onnx.constant([value]);
      // ONNX Runtime drops x + c and x * c if c is 0 or 1 in float32, unless it cannot tell that c is a constant.
      const rounded = Math.fround(value);
      const isAtRisk = this.onnx.precision === "float64" && rounded !== value && (rounded === 0 || rounded === 1);
      this.constants.set(key, isAtRisk ? this.forEachSite(name) : name);
    }
    return this.constants.get(key) as string;
  }

  forEachSite(tensor: string, name?: string): string {
    return this.onnx.node("Expand", [tensor, this.sites], {}, name === undefined ? undefined : [name]);
  }
}

export class NodeWriter {
  private readonly numbers = new Map<Node, string>();
  private readonly truths = new Map<Node, string>();
  /** Whether the nodes test the domains of their functions themselves. */
  private testsDomains = false;

  /** `given` has the tensor of each loaded or carried node. It also stands in for any other that `isGiven`. */
  constructor(
    readonly graph: SiteGraph,
    private readonly given: (node: Node) => string,
    private readonly isGiven = (node: Node): boolean => node.name !== undefined,
  ) {}

  /** The name of the tensor that holds the node's value. */
  write(root: Node): string {
    const isDone = (node: Node): boolean => this.numbers.has(node) || this.truths.has(node);
    for (const node of ancestors([root], (each) => (isDone(each) || this.isGiven(each) ? [] : each.args))) {
      if (isDone(node) || node.value !== undefined) continue;
      const comparison = COMPARISONS.get(node.op);
      if (this.isGiven(node)) this.numbers.set(node, this.given(node));
      else if (comparison) this.truths.set(node, this.apply(comparison, node.args));
      else this.numbers.set(node, this.writeInstruction(node));
    }
    return this.numberOf(root);
  }

  private apply(operator: string, args: readonly Node[]): string {
    const tensors = args.map((arg) => this.numberOf(arg));
    return this.graph.onnx.node(operator, tensors);
  }

  /** A comparison is cast to a number only if something computes with it. */
  private numberOf(node: Node): string {
    const { onnx } = this.graph;
    if (node.value !== undefined) return this.graph.constant(node.value);
    if (!this.numbers.has(node)) {
      const compared = this.truths.get(node) as string;
      const truth = node.op === Op.NotEqual ? onnx.node("Not", [compared]) : compared;
      this.numbers.set(node, onnx.node("Cast", [truth], { to: DATA_TYPES[onnx.precision] }));
    }
    return this.numbers.get(node) as string;
  }

  private writeInstruction({ op, args }: Node): string {
    const withDomain = this.graph.onnx.precision === "float32" && !this.testsDomains && WITH_DOMAIN.get(op);
    if (withDomain) return this.writeWithDomain(withDomain, args);
    const operator = OPERATORS.get(op);
    if (operator) return this.apply(operator, args);
    if (op === Op.Copy) return this.numberOf(args[0]);
    if (op === Op.Select) return this.select(args);
    if (op === Op.Min || op === Op.Max) return this.extreme(op, args);
    const formula = formulaFor(op as Op);
    if (!formula) throw new TilthError("model", `The operation ${Op[op as Op]} has no form in ONNX.`);
    return this.formulaWriter(args).write(formula);
  }

  /** For a formula in which `a` and `b` stand for these arguments. */
  private formulaWriter([a, b]: readonly Node[]): NodeWriter {
    return new NodeWriter(this.graph, ({ name }) => this.numberOf(name === "a" ? a : b));
  }

  private writeWithDomain(formula: string, args: readonly Node[]): string {
    const graph = new Graph();
    const standIn = (name: string, { value }: Node): Node =>
      value === undefined ? graph.carried(name) : graph.constant(value);
    const variables = {
      a: standIn("a", args[0]),
      b: standIn("b", args.at(-1) as Node),
      invalid: graph.constant(Number.NaN),
    };
    const writer = this.formulaWriter(args);
    writer.testsDomains = true;
    return writer.write(applyFormula(graph, formula, variables));
  }

  /** Any condition but 0 is true, NaN too. */
  private select([condition, ...sides]: readonly Node[]): string {
    const { onnx } = this.graph;
    const [ifTrue, ifFalse] = sides.map((side) => this.numberOf(side));
    const compared = this.truths.get(condition);
    if (compared && condition.op !== Op.NotEqual) return onnx.node("Where", [compared, ifTrue, ifFalse]);
    const isFalse = compared ?? onnx.node("Equal", [this.numberOf(condition), this.graph.constant(0)]);
    return onnx.node("Where", [isFalse, ifFalse, ifTrue]);
  }

  /** The result is NaN if either argument is. ONNX's Min and Max do not promise that, and WebGPU lacks them. */
  private extreme(op: Op, args: readonly Node[]): string {
    const { onnx } = this.graph;
    const [a, b] = Number.isFinite(args[0].value) ? args.toReversed() : args;
    const takesB = this.apply("Less", op === Op.Min ? [b, a] : [a, b]);
    const [x, y] = [a, b].map((arg) => this.numberOf(arg));
    const otherwise = Number.isFinite(b.value) ? x : onnx.node("Where", [this.apply("Equal", [b, b]), x, y]);
    return onnx.node("Where", [takesB, y, otherwise]);
  }
}
