// Writes one time step of a network as matrix operations on tensors of the shape [window, unit, site].
// A recurrent network with windows runs them all side by side: place k along the first axis has seen k + 1 rows.
import { Graph } from "../../../compile/graph.js";
import { applyFormula } from "../../formula.js";
import {
  activationOf,
  GATES,
  hasWindows,
  type LayerPlace,
  layOut,
  type OwnNetwork,
  type TensorRole,
  tensorOf,
} from "../../spec.js";
import { NORM_EPSILON } from "../exchange.js";
import { NodeWriter, type SiteGraph } from "./nodes.js";

/** What a recurrent layer carries from row to row. */
export interface LayerState {
  name: string;
  /** Its lengths before the site's. */
  shape: [windows: number, units: number];
}

export function layerStates({ spec }: OwnNetwork): LayerState[] {
  const parts: Record<string, string[]> = { gru: ["hidden"], lstm: ["hidden", "cell"] };
  return layOut(spec).places.flatMap(({ layer, units }, index) =>
    (parts[layer.kind] ?? []).map(
      (part): LayerState => ({ name: `layer${index}.${part}`, shape: [spec.window, units] }),
    ),
  );
}

export class NetworkStep {
  /** The value of each of the `layerStates` after the step. */
  readonly after = new Map<string, string>();

  /** `before` gives their values before it. */
  constructor(
    private readonly graph: SiteGraph,
    private readonly network: OwnNetwork,
    private readonly before: (state: string) => string,
  ) {}

  /** Takes the scaled features, and gives the last layer's units. `isComplete` is 0 where a feature is missing. */
  write(features: readonly string[], isComplete: string): string[] {
    const { graph } = this;
    const { onnx } = graph;
    const { spec } = this.network;
    const leading = onnx.integers(0, 1);
    const rows = features.map((feature) => onnx.node("Unsqueeze", [graph.forEachSite(feature), leading]));
    let x = onnx.node("Concat", rows, { axis: 1 });
    for (const [index, place] of layOut(spec).places.entries()) x = this.writeLayer(place, `layer${index}`, x);
    // No window reaches back across a gap.
    for (const [name, state] of hasWindows(spec) ? this.after : [])
      this.after.set(name, this.compute("if isComplete then state else 0", { isComplete, state }));
    const longest = this.slice(x, 0, spec.window - 1, spec.window);
    return spec.outputs.map((_, unit) => onnx.node("Squeeze", [this.slice(longest, 1, unit, unit + 1), leading]));
  }

  private compute(formula: string, tensors: Record<string, string>): string {
    const graph = new Graph();
    const variables = Object.fromEntries(Object.keys(tensors).map((name) => [name, graph.carried(name)]));
    return new NodeWriter(this.graph, ({ name = "" }) => tensors[name]).write(applyFormula(graph, formula, variables));
  }

  private slice(tensor: string, axis: number, from: number, to: number): string {
    const { onnx } = this.graph;
    return onnx.node("Slice", [tensor, onnx.integers(from), onnx.integers(to), onnx.integers(axis)]);
  }

  /** A vector becomes a column, which serves all sites. */
  private tensor(place: LayerPlace, role: TensorRole): string {
    const { shape, offset, length } = tensorOf(place, role);
    return this.graph.onnx.constant(this.network.weights.subarray(offset, offset + length), [shape[0], shape[1] ?? 1]);
  }

  private affine(place: LayerPlace, x: string): string {
    const { onnx } = this.graph;
    return onnx.node("Add", [onnx.node("MatMul", [this.tensor(place, "weight"), x]), this.tensor(place, "bias")]);
  }

  private writeLayer(place: LayerPlace, name: string, x: string): string {
    const { layer } = place;
    if (layer.kind === "dropout") return x;
    if (layer.kind === "activation") return this.compute(activationOf(layer).formula, { x });
    if (layer.kind === "dense") return this.affine(place, x);
    if (layer.kind !== "norm") return this.writeRecurrent(place, layer.kind, name, x);
    const moments = { centre: this.tensor(place, "mean"), variance: this.tensor(place, "variance") };
    const z = this.compute(`(x - centre) / sqrt(variance + ${NORM_EPSILON})`, { x, ...moments });
    if (!layer.affine) return z;
    return this.compute("z * scale + shift", {
      z,
      scale: this.tensor(place, "scale"),
      shift: this.tensor(place, "shift"),
    });
  }

  /** Each window moves up by one place, and a new one starts from 0. */
  private earlier(state: string, units: number): string {
    const { onnx } = this.graph;
    const { spec } = this.network;
    if (spec.carriesState) return this.before(state);
    const zeros = this.graph.forEachSite(onnx.constant(new Float32Array(units), [1, units, 1]));
    if (spec.window === 1) return zeros;
    return onnx.node("Concat", [zeros, this.slice(this.before(state), 0, 0, spec.window - 1)], { axis: 0 });
  }

  /** The gates have the order and the formulas of the core's kernels. */
  private writeRecurrent(place: LayerPlace, kind: "gru" | "lstm", name: string, x: string): string {
    const { onnx } = this.graph;
    const { units } = place;
    const gatesOf = (all: string): string[] =>
      Array.from({ length: GATES[kind] }, (_, gate) => this.slice(all, 1, gate * units, (gate + 1) * units));
    const h = this.earlier(`${name}.hidden`, units);
    const fromInput = this.affine(place, x);
    const fromState = onnx.node("MatMul", [this.tensor(place, "recurrent"), h]);
    let hidden: string;
    if (kind === "gru") {
      const [wz, wr, wn] = gatesOf(fromInput);
      const [uz, ur, un] = gatesOf(fromState);
      const n = this.compute("tanh(wn + sigmoid(wr + ur) * un)", { wn, wr, ur, un });
      hidden = this.compute("n + sigmoid(wz + uz) * (h - n)", { n, wz, uz, h });
    } else {
      const [i, o, f, g] = gatesOf(onnx.node("Add", [fromInput, fromState]));
      const c = this.earlier(`${name}.cell`, units);
      const cell = this.compute("sigmoid(f) * c + sigmoid(i) * tanh(g)", { f, c, i, g });
      this.after.set(`${name}.cell`, cell);
      hidden = this.compute("sigmoid(o) * tanh(cell)", { o, cell });
    }
    this.after.set(`${name}.hidden`, hidden);
    return hidden;
  }
}
