// Runs a finished network on every row of the data.
import { Tile } from "../../assembly/abi.js";
import { plural, TilthError } from "../core/errors.js";
import { kernels } from "../core/kernels.js";
import { type Doubles, type Ints, type Scope, withAsyncScope } from "../core/memory.js";
import { pick, sequence } from "../data/layout.js";
import { findRun } from "../data/runs.js";
import { pacer } from "../runtime/pace.js";
import type { Accelerator, Tensor } from "./device.js";
import { copyAllFeatures, type Features } from "./features.js";
import { coreLayers } from "./layers.js";
import { PASSES, runInPieces } from "./pieces.js";
import { NetworkRunner, roundUpToTile } from "./runner.js";
import { type ImportedNetwork, isRecurrent, layOut, type Network, type OwnNetwork, suppliedBy } from "./spec.js";

/** An odd number of tiles, so that the rows of a layer do not all fall in the same sets of the cache. */
export const COLUMNS_AT_ONCE = 33 * Tile.Samples;
const ONNX_COLUMNS = 8192;
/** Multiplications from which ONNX Runtime's speed repays its start-up: see docs/benchmarks.md. */
const LARGE_WORK = 5e9;

/** The features have no gaps, so `earliest` is the start of each row's site. */
function recordsIn({ earliest }: Features): { start: number; length: number }[] {
  const starts = earliest.filter((first, row) => first === row);
  return Array.from(starts, (start, at) => ({ start, length: (starts[at + 1] ?? earliest.length) - start }));
}

/** The results are for all rows, or only for those that are `wanted` of a network that carries no state. */
export async function applyInCore(
  network: OwnNetwork,
  features: Features,
  signal?: AbortSignal,
  wanted?: Int32Array,
): Promise<Float64Array[]> {
  const { spec, weights } = network;
  const total = (wanted ?? features.earliest).length;
  const windows = Math.min(total, Math.max(Math.floor(COLUMNS_AT_ONCE / spec.window), 3 * Tile.Samples));
  const most = spec.carriesState ? PASSES.records * PASSES.steps : windows;
  const rows = wanted ? Array.from(wanted, (start) => ({ start, length: 1 })) : [{ start: 0, length: total }];
  const ranges = spec.carriesState ? recordsIn(features) : rows;
  const results = spec.outputs.map(() => new Float64Array(total));
  const pause = pacer(signal);
  return withAsyncScope(async (scope) => {
    const context = { scope, weights: { floats: scope.floats(weights) }, capacity: roundUpToTile(most) * spec.window };
    const layers = coreLayers(context, layOut(spec).places);
    const runner = new NetworkRunner(spec, layers, context, copyAllFeatures(scope, spec, features), most);
    await runInPieces(runner, ranges, results, pause);
    return results;
  });
}

function widthOf({ values, attributes }: Features): number {
  return values.length + (attributes?.values.length ?? 0);
}

/** Every feature in some rows, the attributes too. */
function featuresIn({ values, attributes }: Features, first: number, end: number): Float64Array[] {
  const series = values.map((feature) => feature.subarray(first, end));
  if (!attributes) return series;
  const sites = sequence(end - first, first).map((row) => findRun(attributes.siteStarts, row));
  return [...series, ...attributes.values.map((feature) => pick(feature, sites))];
}

/** Moves batches of `samples` rows between the data and a network's [step][sample][feature or output] tensors. */
class OnnxBatches {
  private readonly input: Doubles;
  private readonly output: Doubles;
  /** One feature or output of a batch, after room for the rows that its first window reaches back to. */
  private readonly series: Doubles;
  private readonly earliest: Ints;

  constructor(
    scope: Scope,
    private readonly features: Features,
    private readonly results: Float64Array[],
    private readonly samples: number,
    private readonly steps: number,
  ) {
    this.input = scope.doubles(steps * samples * widthOf(features));
    this.output = scope.doubles(steps * samples * results.length);
    this.series = scope.doubles(steps + samples);
    this.earliest = scope.ints(samples);
  }

  /** The input for the rows from `first` to `end`, as a view of the core's memory. Windows end in zeros if short. */
  gather(first: number, end: number): Float64Array {
    const { input, series, earliest, samples, steps } = this;
    const before = Math.min(first, steps);
    const values = featuresIn(this.features, first - before, end);
    earliest.set(this.features.earliest.subarray(first, end));
    input.view.fill(0);
    const rows = [first, end - first, samples, steps] as const;
    for (const [index, feature] of values.entries()) {
      series.set(feature);
      kernels().layOnnxFeature(input.at(index), values.length, series.at(before), earliest.address, ...rows);
    }
    return input.view;
  }

  /** Stores the output for the rows that were gathered last. */
  store(first: number, end: number, data: Tensor["data"]): void {
    const { output, series, earliest, results } = this;
    // A network from elsewhere may give integers, of which the widest are BigInts.
    output.set(typeof data[0] === "number" ? data : Float64Array.from(data, Number));
    const rows = [first, end - first, this.samples, this.steps] as const;
    for (const [index, values] of results.entries()) {
      kernels().pickOnnxOutput(series.address, results.length, output.at(index), earliest.address, ...rows);
      values.set(series.view.subarray(0, end - first), first);
    }
  }
}

/**
 * One array per parameter. Rows that lack a predictor get meaningless values, which the caller blanks. If the rows are
 * a part of a table, `allRows` counts those of the whole, so that every part runs on the same device.
 */
export async function applyNetwork(
  network: Network,
  features: Features,
  accelerator: Accelerator,
  signal?: AbortSignal,
  allRows = features.earliest.length,
): Promise<Float64Array[]> {
  const total = features.earliest.length;
  if (!("onnx" in network)) {
    const work = network.weights.length * network.spec.window * allRows;
    if (network.spec.carriesState || !(await accelerator.takes(work >= LARGE_WORK)))
      return applyInCore(network, features, signal);
  }
  const { signatureOf, toOnnx } = await import("./onnx/index.js");
  const parameters = suppliedBy(network);
  const name = `the network for ${parameters.join(", ")}`;
  const onnx = "onnx" in network ? network.onnx : toOnnx(network);
  const { input, output, doubles, shape } = signatureOf(onnx, `The ONNX file of ${name}`);
  const width = widthOf(features);
  const hasSteps = "spec" in network && isRecurrent(network.spec.layers);
  const steps = "spec" in network ? network.spec.window : 1;
  if ("onnx" in network) checkShape(network, shape, width);

  const session = await accelerator.open(onnx, name);
  // A network exported without a free batch axis takes only that many rows at a time.
  const count = (shape.length === 1 ? 1 : shape.at(-2)) ?? Math.min(allRows, Math.ceil(ONNX_COLUMNS / steps));
  const rowShape = shape.length === 1 ? [width] : [count, width];
  const inputShape = hasSteps ? [steps, count, width] : rowShape;
  const results = parameters.map(() => new Float64Array(total));
  const pause = pacer(signal);
  return withAsyncScope(async (scope) => {
    const batches = new OnnxBatches(scope, features, results, count, steps);
    for (let first = 0; first < total; first += count) {
      const end = Math.min(first + count, total);
      const numbers = new (doubles ? Float64Array : Float32Array)(batches.gather(first, end));
      const { data } = (await session.run({ [input]: { data: numbers, shape: inputShape } }))[output];
      if (data.length !== steps * count * parameters.length) {
        const found = `${data.length / count} values for a row, not ${parameters.length}`;
        throw new TilthError("option", `The ONNX file of ${name} gives ${found}.`);
      }
      batches.store(first, end, data);
      await pause();
    }
    return results;
  });
}

function checkShape({ parameters }: ImportedNetwork, shape: (number | undefined)[], width: number): void {
  if (shape.length >= 1 && shape.length <= 2 && (shape.at(-1) ?? width) === width) return;
  const found = `takes [${shape.map((length) => length ?? "any").join(", ")}]`;
  const needed = `with ${plural(width, "predictor")} it must take [rows, ${width}]`;
  throw new TilthError("option", `The network for ${parameters.join(", ")} ${found}, but ${needed}.`);
}
