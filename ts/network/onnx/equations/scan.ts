// The compiler's back end for ONNX: a system becomes one graph, with a Scan over time and all sites as one tensor.
import { CARRIED, type Node } from "../../../compile/graph.js";
import type { State, System } from "../../../compile/system.js";
import type { Precision } from "../../../options/model.js";
import type { OwnNetwork } from "../../spec.js";
import { OnnxWriter, type TensorShape } from "../writer.js";
import { layerStates, NetworkStep } from "./layers.js";
import { NodeWriter, SiteGraph } from "./nodes.js";

export interface TensorName {
  name: string;
  description?: string;
}

/** The input for a loaded node. It is [time, site] if the node varies, and else [site]. */
export interface GraphInput extends TensorName {
  /** With a default, the input is optional, and an axis of length 1 serves all times or sites. */
  default?: number;
}

export interface GraphState {
  start: TensorName;
  /** Whether the start must be given. An empty one stands for the model's own. */
  isRequired?: boolean;
  /** The output that has the state after the last step, if there is one. */
  end?: TensorName;
}

export interface GraphNetwork {
  name: string;
  network: OwnNetwork;
  /** They are scaled already. */
  features: readonly Node[];
  /** This is 0 where a feature is missing. */
  isComplete: Node;
  /** The loaded nodes that stand for the units of its last layer. */
  units: readonly Node[];
}

/** What the graph takes and gives. */
export interface GraphDesign {
  /** Its outputs are [time, site], and its finals [site]. They keep their names. */
  system: System;
  precision: Precision;
  /** At least one must vary and have no default, since it tells the numbers of times and sites. */
  inputs: ReadonlyMap<Node, GraphInput>;
  /** A state that is not listed always has the system's start. */
  states: ReadonlyMap<State, GraphState>;
  networks?: readonly GraphNetwork[];
  descriptions?: ReadonlyMap<string, string>;
  /** Makes no input optional, whatever the defaults. */
  requiresAll?: boolean;
  /** The outputs are moved this many rows later. */
  lead?: number;
}

/** Anything that the Scan carries. */
interface LoopVariable {
  start: string;
  shape: TensorShape;
  inStep: string;
  /** Writes its value after the step. */
  next(): string;
  end?: TensorName;
}

const SERIES = ["time", "site"];
const SITES = ["site"];

export const startName = (state: string): string => `start:${state}`;
export const endName = (state: string): string => `end:${state}`;

/** The names that are made up here start with a slash, which no name in a model does. */
class ScanWriter {
  private readonly onnx: OnnxWriter;
  private readonly outer: SiteGraph;
  private readonly body: SiteGraph;
  /** Before the loop. Here a series stands for its first row, which start values may read. */
  private readonly before: NodeWriter;
  private readonly step: NodeWriter;
  private readonly shape: string;
  private readonly series = new Map<Node, string>();
  private readonly starts = new Map<Node, string>();
  private readonly networkSteps = new Map<string, { units: string[]; after: ReadonlyMap<string, string> }>();

  constructor(private readonly design: GraphDesign) {
    const { precision, inputs } = design;
    const onnx = new OnnxWriter(precision, "/");
    const [{ name: anchor }] = [...inputs].flatMap(([node, input]) =>
      node.varies && input.default === undefined ? input : [],
    );
    const sites = onnx.node("Shape", [anchor], { start: 1 });
    this.onnx = onnx;
    this.shape = onnx.node("Shape", [anchor]);
    this.outer = new SiteGraph(onnx, sites);
    this.body = new SiteGraph(new OnnxWriter(precision, "/step/"), sites);
    this.before = new NodeWriter(this.outer, (node) => this.beforeLoop(node));
    this.step = this.writerOf(this.body, (node) => this.inLoop(node));
  }

  write(): OnnxWriter {
    const { onnx, body, design } = this;
    for (const [node, input] of design.inputs) this.declareInput(node, input);
    const variables = [...design.system.states.map((state) => this.stateVariable(state)), ...this.networkVariables()];
    for (const { inStep, shape } of variables) body.onnx.input(inStep, shape);
    for (const node of this.series.keys()) body.onnx.input(this.inLoop(node), SITES);
    this.writeStep(variables);

    const ends = variables.map((_, at) => `/end${at}`);
    const results = [...design.system.outputs.keys()].map((name) => (design.lead ? `/early/${name}` : name));
    const settings = { body: body.onnx.graph("step"), num_scan_inputs: this.series.size };
    const operands = [...variables.map(({ start }) => start), ...this.series.values()];
    onnx.node("Scan", operands, settings, [...ends, ...results]);

    for (const [at, name] of [...design.system.outputs.keys()].entries()) {
      if (design.lead) this.delay(results[at], design.lead, name);
      onnx.markOutput(name, SERIES, design.descriptions?.get(name));
    }
    const endOf = new Map(design.system.states.map(({ leaf }, at) => [leaf, ends[at]]));
    const after = this.writerOf(this.outer, (node) => endOf.get(node) as string);
    for (const [name, node] of design.system.finals)
      onnx.markOutput(this.outer.forEachSite(after.write(node), name), SITES, design.descriptions?.get(name));
    for (const [at, { end, shape }] of variables.entries())
      if (end) onnx.markOutput(this.outer.forEachSite(ends[at], end.name), shape, end.description);
    return onnx;
  }

  /** What does not change in time is computed once, before the loop. */
  private writerOf(graph: SiteGraph, varying: (node: Node) => string): NodeWriter {
    const given = (node: Node): string => (node.varies ? varying(node) : this.before.write(node));
    return new NodeWriter(graph, given, (node) => !node.varies || node.name !== undefined);
  }

  private declareInput(node: Node, { name, description, default: value }: GraphInput): void {
    const { onnx } = this;
    const shape = node.varies ? SERIES : SITES;
    const isOptional = value !== undefined && !this.design.requiresAll;
    onnx.input(name, isOptional ? shape.map(() => "") : shape, description);
    if (isOptional) onnx.constant([value], node.varies ? [1, 1] : [1], name);
    if (node.varies) this.series.set(node, isOptional ? onnx.node("Expand", [name, this.shape]) : name);
  }

  private firstRow(matrix: string): string {
    const { onnx } = this;
    const zero = onnx.integers(0);
    return onnx.node("Squeeze", [onnx.node("Slice", [matrix, zero, onnx.integers(1), zero]), zero]);
  }

  private beforeLoop(node: Node): string {
    const { inputs, system } = this.design;
    if (node.op === CARRIED) return this.startOf(system.states.find(({ leaf }) => leaf === node) as State);
    if (!inputs.has(node)) return this.networkUnit(node, this.before, startName);
    return node.varies ? this.firstRow(this.series.get(node) as string) : (inputs.get(node) as GraphInput).name;
  }

  private inLoop(node: Node): string {
    if (node.op === CARRIED || this.series.has(node)) return `/step/value${node.id}`;
    return this.networkUnit(node, this.step, (state) => `/step/${state}`);
  }

  private networkUnit(node: Node, writer: NodeWriter, stateTensor: (state: string) => string): string {
    const owner = this.design.networks?.find(({ units }) => units.includes(node)) as GraphNetwork;
    const key = `${owner.name} ${writer === this.step}`;
    if (!this.networkSteps.has(key)) {
      const before = (state: string): string => writer.graph.forEachSite(stateTensor(`${owner.name}.${state}`));
      const step = new NetworkStep(writer.graph, owner.network, before);
      const features = owner.features.map((feature) => writer.write(feature));
      this.networkSteps.set(key, { units: step.write(features, writer.write(owner.isComplete)), after: step.after });
    }
    return this.networkSteps.get(key)?.units[owner.units.indexOf(node)] as string;
  }

  /** The given values and the model's own are stacked, and the first row is taken. No value has to mean "not given". */
  private startOf(state: State): string {
    const { onnx, outer, starts } = this;
    if (starts.has(state.leaf)) return starts.get(state.leaf) as string;
    let start = outer.forEachSite(this.before.write(state.start));
    const given = this.design.states.get(state);
    if (given) {
      const { name, description } = given.start;
      onnx.input(name, [""], description);
      if (!given.isRequired && !this.design.requiresAll) onnx.constant([], [0], name);
      const shape = onnx.node("Concat", [onnx.integers(-1), outer.sites], { axis: 0 });
      start = this.firstRow(onnx.node("Reshape", [onnx.node("Concat", [name, start], { axis: 0 }), shape]));
    }
    starts.set(state.leaf, start);
    return start;
  }

  private stateVariable(state: State): LoopVariable {
    const next = (): string => this.step.write(state.next);
    const end = this.design.states.get(state)?.end;
    return { start: this.startOf(state), shape: SITES, inStep: this.inLoop(state.leaf), next, end };
  }

  private networkVariables(): LoopVariable[] {
    return (this.design.networks ?? []).flatMap(({ name: owner, network, units }) =>
      layerStates(network).map(({ name: part, shape }): LoopVariable => {
        const name = `${owner}.${part}`;
        this.onnx.input(startName(name), [...shape, ""]);
        if (!this.design.requiresAll)
          this.onnx.constant(new Float32Array(shape[0] * shape[1]), [...shape, 1], startName(name));
        const next = (): string => {
          this.step.write(units[0]);
          return this.networkSteps.get(`${owner} true`)?.after.get(part) as string;
        };
        const start = this.outer.forEachSite(startName(name));
        return { start, shape: [...shape, "site"], inStep: `/step/${name}`, next, end: { name: endName(name) } };
      }),
    );
  }

  /** Each result of the step must be a tensor of its own, with a value for each site. */
  private writeStep(variables: readonly LoopVariable[]): void {
    const { body, design } = this;
    for (const { next, shape } of variables) body.onnx.markOutput(body.forEachSite(next()), shape);
    for (const node of design.system.outputs.values())
      body.onnx.markOutput(body.forEachSite(this.step.write(node)), SITES);
  }

  private delay(series: string, rows: number, name: string): void {
    const { onnx, outer } = this;
    const gap = outer.forEachSite(onnx.constant(Array(rows).fill(Number.NaN), [rows, 1]));
    const longer = onnx.node("Concat", [gap, series], { axis: 0 });
    onnx.node("Slice", [longer, onnx.integers(0), onnx.integers(-rows), onnx.integers(0)], {}, [name]);
  }
}

export function writeSystem(design: GraphDesign): OnnxWriter {
  return new ScanWriter(design).write();
}
