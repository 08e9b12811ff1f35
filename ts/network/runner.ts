// Takes a network from the rows of a batch to parameter values, and their derivatives back to its weights.
import { type ActivationKernel, Tile } from "../../assembly/abi.js";
import { ABSENT, kernels } from "../core/kernels.js";
import type { Doubles, Floats, Ints } from "../core/memory.js";
import { ACTIVATIONS } from "./activations/index.js";
import type { CoreFeatures } from "./features.js";
import type { Layer, LayerContext, NetworkBatch } from "./layers.js";
import type { NetworkSpec } from "./spec.js";

/** The rows that a batch wants values for. With `segments`, each segment's rows share one window, or one pass. */
export interface BatchRows {
  rows: Ints;
  count: number;
  segments?: { block: Ints; count: number };
}

/** For a network that carries its state: a pass along each segment. `steps` must hold the longest. */
export interface BatchPasses {
  count: number;
  segments: { block: Ints; count: number };
  steps: number;
  /** Goes on from the last step of the passes before, which had as many segments and steps. That takes up one step. */
  goesOn: boolean;
}

/** How one of the last layer's units becomes a parameter. */
interface KernelLink {
  kernel: ActivationKernel;
  offset: number;
  scale: number;
}

export function roundUpToTile(samples: number): number {
  return Math.ceil(samples / Tile.Samples) * Tile.Samples;
}

export class NetworkRunner {
  /** For each output, its value at each of the batch's rows. */
  readonly values: Doubles[];
  /** The cost's derivatives by those, which `backward` reads and clears. */
  readonly slopes: Doubles[];
  private readonly picks: Ints;
  private readonly linked: Floats;
  private readonly dOutputs: Floats;
  /** The input of each layer, and then the last one's output. */
  private readonly activations: Floats[];
  private readonly batch: NetworkBatch;
  /** Copies of what each batch needs of the spec. Specs differ in shape, and each new shape makes V8 compile anew. */
  private readonly links: KernelLink[];
  private readonly featureCount: number;
  private readonly steepness?: number;
  readonly carriesState: boolean;
  private count = 0;

  constructor(
    private readonly spec: NetworkSpec,
    private readonly layers: readonly Layer[],
    { scope, capacity, weights }: LayerContext,
    private readonly features: CoreFeatures,
    readonly mostRows: number,
  ) {
    this.links = spec.outputs.map(({ activation, offset, scale }) => ({
      kernel: ACTIVATIONS[activation].kernel,
      offset,
      scale,
    }));
    this.featureCount = spec.means.length - (features.attributes?.count ?? 0);
    this.carriesState = spec.carriesState ?? false;
    this.steepness = spec.steepness;
    this.picks = scope.ints(mostRows);
    this.values = spec.outputs.map(() => scope.doubles(mostRows));
    this.slopes = spec.outputs.map(() => scope.doubles(weights.trained ? mostRows : 0));
    this.linked = scope.floats(spec.outputs.length * capacity);
    this.dOutputs = scope.floats(spec.outputs.length * capacity);
    this.activations = [scope.floats(spec.means.length * capacity)];
    this.batch = { samples: 0, steps: spec.window, columns: 0, sources: scope.ints(capacity), goesOn: false };
  }

  /** Changes a feature, counted from the end if negative, in some rows. */
  setFeature(feature: number, rows: Int32Array, values: Float64Array): void {
    const { means, factors } = this.spec;
    const { view } = this.features.scaled;
    const index = (feature + means.length) % means.length;
    for (let at = 0; at < rows.length; at++)
      view[rows[at] * means.length + index] = (values[at] - means[index]) * factors[index];
  }

  async forward(wanted: BatchRows | BatchPasses, training?: NetworkBatch["training"]): Promise<void> {
    const { batch, activations, layers } = this;
    batch.training = training;
    this.count = wanted.count;
    if ("steps" in wanted) this.layPasses(wanted);
    else this.layWindows(wanted);
    this.gatherInputs();
    for (let index = 0; index < layers.length; index++) {
      const output = layers[index].forward(activations[index], batch);
      // The core answers at once, and waiting a turn for it would cost as much as a small layer.
      activations[index + 1] = output instanceof Promise ? await output : output;
    }
    this.applyLinks(activations[layers.length]);
  }

  async backward(): Promise<void> {
    const { batch, activations, layers } = this;
    let dy = this.reverseLinks(activations[layers.length]);
    for (let index = layers.length - 1; index >= 0; index--) {
      const dx = layers[index].backward(dy, activations[index], batch);
      dy = dx instanceof Promise ? await dx : dx;
    }
  }

  private layWindows({ rows, count, segments }: BatchRows): void {
    const { batch, picks } = this;
    const shared = batch.steps > 1 ? segments : undefined;
    const windows = shared?.count ?? count;
    batch.samples = roundUpToTile(windows);
    batch.columns = batch.samples * batch.steps;
    const { steps, samples } = batch;
    const sources = batch.sources.address;
    const ranges = shared?.block.address ?? ABSENT;
    const { earliest } = this.features;
    const places = this.features.prepare(rows, count);
    kernels().layWindows(sources, picks.address, places.address, ranges, windows, earliest.address, steps, samples);
  }

  private layPasses({ segments: { block, count }, steps, goesOn }: BatchPasses): void {
    const { batch, picks } = this;
    batch.samples = roundUpToTile(count);
    batch.steps = steps;
    batch.columns = batch.samples * steps;
    batch.goesOn = goesOn;
    const firstStep = goesOn ? 1 : 0;
    kernels().layStretches(batch.sources.address, picks.address, block.address, count, firstStep, steps, batch.samples);
  }

  private gatherInputs(): void {
    const { sources, columns } = this.batch;
    const { scaled, attributes } = this.features;
    const [x] = this.activations;
    kernels().gatherFeatures(x.address, scaled.address, this.featureCount, sources.address, columns);
    if (!attributes) return;
    const { count, siteStarts } = attributes;
    const table = [attributes.scaled.address, count, siteStarts.address, siteStarts.length] as const;
    kernels().gatherAttributes(x.at(this.featureCount * columns), ...table, sources.address, columns);
  }

  private applyLinks(z: Floats): void {
    const { links, steepness } = this;
    const { columns } = this.batch;
    if (steepness) kernels().scaleFloats(z.address, steepness, links.length * columns);
    for (let index = 0; index < links.length; index++) {
      const { kernel, offset, scale } = links[index];
      const linked = this.linked.at(index * columns);
      kernels().activate(kernel, linked, z.at(index * columns), columns);
      kernels().pickOutputs(this.values[index].address, linked, this.picks.address, this.count, offset, scale);
    }
  }

  /** Returns the derivative by `z`. */
  private reverseLinks(z: Floats): Floats {
    const { links, count, steepness = 1 } = this;
    const { columns } = this.batch;
    for (let index = 0; index < links.length; index++) {
      const { kernel, scale } = links[index];
      const first = index * columns;
      const dz = this.dOutputs.at(first);
      kernels().spreadSlopes(dz, columns, this.slopes[index].address, this.picks.address, count, scale * steepness);
      kernels().activationBackward(kernel, dz, dz, this.linked.at(first), z.at(first), columns);
      this.slopes[index].view.fill(0, 0, count);
    }
    return this.dOutputs;
  }
}
