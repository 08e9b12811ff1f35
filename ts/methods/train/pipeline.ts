// One pass of a batch: networks, then the engine; and, for training, the loss and the whole way back.

import { Segment } from "../../../assembly/abi.js";
import { plural, TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import type { Doubles, Floats, Ints, Scope } from "../../core/memory.js";
import { sequence } from "../../data/layout.js";
import { findRun } from "../../data/runs.js";
import type { Accelerator } from "../../network/device.js";
import { copyAllFeatures, copyFeaturesByBatch } from "../../network/features.js";
import { coreLayers, type Layer, type LayerContext, type NetworkBatch } from "../../network/layers.js";
import { applyLink } from "../../network/link.js";
import { type BatchPasses, type BatchRows, NetworkRunner, roundUpToTile } from "../../network/runner.js";
import { layOut, type NetworkSpec } from "../../network/spec.js";
import { refuseGiven } from "../../options/check.js";
import { withDefaults } from "../../options/option.js";
import { LOSS } from "../../options/training.js";
import { learnedBy, type PlacedNetwork } from "./networks.js";
import type { TrainOptions } from "./options.js";
import type { TrainingProblem } from "./problem.js";
import type { BatchCapacity, Samples } from "./samples.js";
import { BatchArrays, LocalSweeps, type Sweeps, type SweepsOn } from "./sweeps.js";

/** Multiplications per batch from which ONNX Runtime outruns the core: see docs/benchmarks.md. */
const LARGE_BATCH = 5e6;
const MOST_EXAMPLES = 5;

/** The layers that train a network: on ONNX Runtime if the accelerator takes them, and otherwise in the core. */
export async function layersOn(
  accelerator: Accelerator,
  spec: NetworkSpec,
  context: LayerContext,
  rows: number,
): Promise<Layer[]> {
  const { places, length } = layOut(spec);
  const first = places.findIndex(({ layer }) => layer.kind !== "norm");
  const stack = places.slice(first);
  const isPlain =
    !spec.inLoop &&
    stack.every(({ layer: { kind } }) => kind === "dense" || kind === "activation" || kind === "dropout");
  const name = `the network for ${learnedBy({ spec }).join(", ")}`;
  if (!isPlain && accelerator.isForced) {
    throw new TilthError(
      "device",
      `Only the device "core" can train ${name}: ` +
        "ONNX Runtime trains dense layers, outside the time loop, with batch norm on the inputs only.",
    );
  }
  if (spec.inLoop) return [];
  if (!isPlain || !(await accelerator.takes(length * rows >= LARGE_BATCH))) return coreLayers(context, places);
  const { backwardGraph, forwardGraph, OnnxStack } = await import("../../network/onnx/index.js");
  const sessions = {
    forward: await accelerator.open(forwardGraph(stack), name),
    backward: await accelerator.open(backwardGraph(stack), name),
  };
  return [...coreLayers(context, places.slice(0, first)), new OnnxStack(context, stack, first, sessions)];
}

export class Pipeline {
  /** Everything trainable, and the loss's derivative by it. */
  readonly values: Doubles;
  readonly gradient: Doubles;
  /** 1 for the entries of weight matrices. Biases, norms and global parameters are never pulled towards 0. */
  readonly decays: Doubles;
  /** The data row of each of the batch's results. */
  readonly rows: Ints;
  readonly results: Map<string, Doubles>;
  /** The loss's derivative by each result, to be filled before `backward`. */
  readonly seeds: Map<string, Doubles>;
  readonly batch: BatchArrays;
  private sweeps!: Sweeps;
  /** The values in float32, which is what the networks compute in. */
  private readonly floats: Floats;
  /** The numbers of the lanes, from 0. */
  private readonly lanes: Ints;
  private readonly siteStarts: Int32Array;
  readonly runners: { runner: NetworkRunner; network: PlacedNetwork }[] = [];
  /** The site of each of the batch's samples. */
  readonly sites: Ints;
  /** How many derivatives were not finite, and where the first few were. */
  private readonly replaced = { count: 0, examples: new Map<string, string>() };

  private constructor(
    scope: Scope,
    readonly problem: TrainingProblem,
    readonly capacity: BatchCapacity,
    private readonly replacement: number,
  ) {
    const batch = new BatchArrays(scope, problem, capacity);
    this.batch = batch;
    this.values = batch.values;
    this.rows = batch.rows;
    this.results = batch.results;
    this.seeds = batch.seeds;
    this.gradient = scope.doubles(batch.values.length);
    this.decays = scope.doubles(batch.values.length);
    this.floats = scope.floats(batch.values.length);
    this.sites = scope.ints(capacity.samples);
    this.lanes = scope.ints(sequence(capacity.samples));
    this.siteStarts = Int32Array.from(problem.bound.frame.sites, (site) => site.start);
  }

  /** With `sweepsOn`, the model runs on other threads. */
  static async create(
    scope: Scope,
    problem: TrainingProblem,
    capacity: BatchCapacity,
    options: TrainOptions,
    accelerator: Accelerator,
    sweepsOn?: SweepsOn,
  ): Promise<Pipeline> {
    if (!problem.takesSites)
      refuseGiven(options, ["replaceGradient"], "is for a training whose samples are whole sites.");
    const pipeline = new Pipeline(scope, problem, capacity, withDefaults(LOSS, options).replaceGradient);
    for (const network of problem.networks) await pipeline.connect(scope, network, accelerator);
    pipeline.sweeps = (await sweepsOn?.(pipeline.batch)) ?? new LocalSweeps(scope, problem, pipeline.batch);
    pipeline.refresh();
    return pipeline;
  }

  /** The most values that a network gives for a batch. Passes are padded, and take two steps to go on in pieces. */
  private roomFor({ spec, bySite }: PlacedNetwork): number {
    const { samples, rows, steps } = this.capacity;
    if (bySite) return samples;
    return spec.carriesState ? roundUpToTile(samples) * Math.max(steps, 2) : rows;
  }

  private async connect(scope: Scope, network: PlacedNetwork, accelerator: Accelerator): Promise<void> {
    const { spec, features, offset, length, bySite } = network;
    for (const tensor of layOut(spec).places.flatMap(({ tensors }) => tensors))
      if (tensor.role === "weight" || tensor.role === "recurrent")
        this.decays.part(offset + tensor.offset, tensor.length).view.fill(1);
    const rows = this.roomFor(network);
    const trained = { values: this.values.part(offset, length), gradient: this.gradient.part(offset, length) };
    const weights = { floats: this.floats.part(offset, length), trained };
    const context = { scope, weights, capacity: roundUpToTile(rows) * spec.window };
    const layers = await layersOn(accelerator, spec, context, Math.min(rows, this.capacity.trainedRows));
    if (spec.inLoop) return;
    const copy =
      this.problem.isLarge && spec.window === 1 && !spec.carriesState && !features.attributes
        ? copyFeaturesByBatch
        : copyAllFeatures;
    const runner = new NetworkRunner(spec, layers, context, copy(scope, spec, features, rows), rows);
    const isPerSample = bySite !== undefined;
    for (const [at, parameter] of learnedBy(network).entries())
      this.batch.learned.set(parameter, { values: runner.values[at], slopes: runner.slopes[at], isPerSample });
    this.runners.push({ runner, network });
  }

  /** Must follow every change to `values`. */
  refresh(): void {
    kernels().toFloats(this.floats.address, this.values.address, this.values.length);
  }

  /** Makes a segment of each sample that `order` picks, lists their rows, and returns how many those are. */
  private layOutBatch({ starts, lengths }: Samples, order: Int32Array): number {
    const { rows, lanes, siteStarts } = this;
    const { segments } = this.batch;
    const words = segments.view;
    const sites = this.sites.view;
    for (let lane = 0; lane < order.length; lane++) words[lane * Segment.Words + Segment.Row] = starts[order[lane]];
    // This loop is separate so that the processor can fetch the scattered starts side by side.
    for (let lane = 0; lane < order.length; lane++) {
      const at = lane * Segment.Words;
      sites[lane] = findRun(siteStarts, words[at + Segment.Row]);
      words[at + Segment.Site] = sites[lane];
      words[at + Segment.Length] = lengths ? lengths[order[lane]] : 1;
    }
    return kernels().selectSegments(segments.address, rows.address, segments.address, lanes.address, order.length);
  }

  private passesAlong({ lengths }: Samples, order: Int32Array, count: number): BatchPasses {
    const steps = order.reduce((most, sample) => Math.max(most, lengths?.[sample] ?? 1), 1);
    return { count, segments: { block: this.batch.segments, count: order.length }, steps, goesOn: false };
  }

  /** Runs the `samples` that `order` picks, and returns the number of rows in `results`. */
  async forward(samples: Samples, order: Int32Array, training?: NetworkBatch["training"]): Promise<number> {
    const { rows, runners } = this;
    const { segments } = this.batch;
    const { takesSites } = this.problem;
    const lanes = order.length;
    const count = this.layOutBatch(samples, order);
    // The rows of a sample share one window of a recurrent network, unless the sample is a whole site.
    const batch = { rows, count, segments: takesSites ? undefined : { block: segments, count: lanes } };
    for (const [index, { runner, network }] of runners.entries()) {
      let own: BatchRows | BatchPasses = network.bySite ? { rows: this.sites, count: lanes } : batch;
      if (runner.carriesState) own = this.passesAlong(samples, order, count);
      await runner.forward(own, training && { seed: training.seed, draw: training.draw * runners.length + index });
    }
    this.batch.sampleCount = lanes;
    this.batch.rowCount = count;
    const pending = this.sweeps.forward();
    if (pending) await pending;
    return count;
  }

  /** Sets `gradient` from the seeds, for the batch last run. */
  async backward(): Promise<void> {
    const { gradient, capacity } = this;
    const { places, laneSlopes, sampleCount } = this.batch;
    gradient.view.fill(0);
    const pending = this.sweeps.backward();
    if (pending) await pending;
    if (this.problem.takesSites) this.replaceFaultySlopes();
    const rows = places.length;
    const lanes = capacity.samples;
    kernels().collectRows(gradient.address, places.address, laneSlopes.address, rows, lanes, sampleCount);
    for (const { runner } of this.runners) await runner.backward();
  }

  /** Replaces a site's derivative that is not finite, so that the other sites of the batch still count. */
  private replaceFaultySlopes(): void {
    const { bound, globals } = this.problem;
    const { replaced, batch } = this;
    const replace = (slopes: Doubles, parameter: string, valueAt: (lane: number) => number): void => {
      for (let lane = 0; lane < batch.sampleCount; lane++) {
        if (Number.isFinite(slopes.view[lane])) continue;
        slopes.view[lane] = this.replacement;
        replaced.count++;
        const site = bound.frame.sites[this.sites.view[lane]].name || "the site";
        if (replaced.examples.size === MOST_EXAMPLES || replaced.examples.has(`${parameter} ${site}`)) continue;
        const [{ lower, upper }] = bound.model.parametersNamed(parameter);
        const value = Number(valueAt(lane).toPrecision(4));
        replaced.examples.set(`${parameter} ${site}`, `${parameter} = ${value} in [${lower}, ${upper}] at ${site}`);
      }
    };
    for (const [index, place] of batch.places.copy().entries()) {
      const link = globals[place];
      if (link) replace(batch.slopesOfPlace(index), link.name, () => applyLink(link, this.values.view[place]));
    }
    for (const { runner, network } of this.runners.filter((each) => each.network.bySite))
      for (const [at, parameter] of learnedBy(network).entries())
        replace(runner.slopes[at], parameter, (lane) => runner.values[at].view[lane]);
  }

  warnOfReplacements(): void {
    const { count, examples } = this.replaced;
    const took = `Took ${this.replacement} for ${plural(count, "derivative")} that were not finite`;
    if (count > 0) this.problem.bound.warnings.add(`${took}, first by ${[...examples.values()].join("; ")}.`);
  }
}
