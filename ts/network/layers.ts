// The layers, as calls to the core's kernels. Activations are [unit][column], and columns are [step][sample].
import type { ActivationKernel } from "../../assembly/abi.js";
import { ABSENT, type Address, kernels } from "../core/kernels.js";
import type { Doubles, Floats, Ints, Scope } from "../core/memory.js";
import { streamOf, Use } from "../core/random.js";
import { createEngine } from "../engine/create.js";
import { type Engine, packSegments } from "../engine/engine.js";
import { type Activation, graphOf } from "./activations/activation.js";
import { activationOf, GATES, type LayerPlace, MOST_LAYERS, type TensorRole, tensorOf } from "./spec.js";

export interface NetworkBatch {
  samples: number;
  steps: number;
  /** samples * steps */
  columns: number;
  /** The data row of each column, or -1. */
  sources: Ints;
  /** Whether a recurrent layer goes on from the batch before. Step 0 then only holds its state. */
  goesOn: boolean;
  /** Present while training. `draw` differs from batch to batch and network to network. */
  training?: { seed: number; draw: number };
}

export interface Layer {
  /** Returns the block that holds its output. */
  forward(x: Floats, batch: NetworkBatch): Floats | Promise<Floats>;
  /** Adds to the weights' gradient and returns the derivative by its input. `dy` may be overwritten. */
  backward(dy: Floats, x: Floats, batch: NetworkBatch): Floats | Promise<Floats>;
}

export interface LayerContext {
  scope: Scope;
  /** One network's weights, as the kernels read them, and the float64 originals that training changes. */
  weights: { floats: Floats; trained?: { values: Doubles; gradient: Doubles } };
  /** The most columns in a batch. */
  capacity: number;
}

abstract class CoreLayer implements Layer {
  protected readonly y: Floats;
  protected readonly dx: Floats;
  protected readonly units: number;

  constructor(
    protected readonly context: LayerContext,
    protected readonly place: LayerPlace,
    protected readonly index: number,
    /** No weights come before it, so nothing needs the derivative by its input. */
    protected readonly isFirst: boolean,
  ) {
    this.units = place.units;
    this.y = this.rows(place.units);
    this.dx = this.rows(context.weights.trained ? place.inputs : 0);
  }

  protected rows(count: number): Floats {
    return this.context.scope.floats(count * this.context.capacity);
  }

  protected weight(role: TensorRole): Address {
    return this.context.weights.floats.at(tensorOf(this.place, role).offset);
  }

  protected slope(role: TensorRole): Address {
    return this.context.weights.trained?.gradient.at(tensorOf(this.place, role).offset) ?? ABSENT;
  }

  abstract forward(x: Floats, batch: NetworkBatch): Floats;
  abstract backward(dy: Floats, x: Floats, batch: NetworkBatch): Floats;
}

/** A layer that begins with W x + bias. */
abstract class AffineLayer extends CoreLayer {
  private readonly inputs = this.place.inputs;
  private readonly weights = this.weight("weight");
  private readonly bias = this.weight("bias");
  private readonly dWeights = this.slope("weight");
  private readonly dBias = this.slope("bias");

  protected affineForward(y: Floats, x: Floats, outputs: number, { columns }: NetworkBatch): void {
    kernels().denseForward(y.address, this.weights, this.bias, x.address, outputs, this.inputs, columns, columns);
  }

  protected affineBackward(dy: Floats, x: Floats, outputs: number, { columns }: NetworkBatch): Floats {
    const { dx, inputs } = this;
    kernels().denseGradient(this.dWeights, this.dBias, dy.address, x.address, outputs, inputs, columns, columns);
    if (this.isFirst) return dx;
    kernels().denseBackward(dx.address, this.weights, dy.address, outputs, inputs, columns, columns, false);
    return dx;
  }
}

class Dense extends AffineLayer {
  forward(x: Floats, batch: NetworkBatch): Floats {
    this.affineForward(this.y, x, this.units, batch);
    return this.y;
  }

  backward(dy: Floats, x: Floats, batch: NetworkBatch): Floats {
    return this.affineBackward(dy, x, this.units, batch);
  }
}

class KernelActivation extends CoreLayer {
  private readonly kernel = activationAt(this.place)?.kernel as ActivationKernel;

  forward(x: Floats, { columns }: NetworkBatch): Floats {
    kernels().activate(this.kernel, this.y.address, x.address, this.units * columns);
    return this.y;
  }

  backward(dy: Floats, x: Floats, { columns }: NetworkBatch): Floats {
    const { kernel, y, units } = this;
    kernels().activationBackward(kernel, dy.address, dy.address, y.address, x.address, units * columns);
    return dy;
  }
}

/** An activation without a kernel. The engine runs its formula, with each value as a member of an ensemble. */
class FormulaActivation extends CoreLayer {
  private readonly input = this.context.scope.doubles(this.y.length);
  private readonly output = this.context.scope.doubles(this.y.length);
  private readonly segments = packSegments(this.context.scope, [{ start: 0, length: 1, site: 0 }]).address;
  private readonly engines = { y: this.engineFor("y"), slope: this.engineFor("slope") };

  private engineFor(result: "y" | "slope"): Engine {
    const nodes = graphOf(activationAt(this.place) as Activation);
    const system = { graph: nodes.graph, states: [], outputs: new Map([[result, nodes[result]]]), finals: new Map() };
    const engine = createEngine(this.context.scope, system, { precision: "float32", lanes: this.y.length });
    return engine.reads(new Map([["x", this.input]])).writes(new Map([[result, this.output]]));
  }

  private evaluate(engine: Engine, x: Floats, target: Floats, members: number): Floats {
    this.input.set(x.view.subarray(0, members));
    engine.forward({ segments: this.segments, segmentCount: 1, members, resultRows: 1 });
    return target.set(this.output.view.subarray(0, members));
  }

  forward(x: Floats, { columns }: NetworkBatch): Floats {
    return this.evaluate(this.engines.y, x, this.y, this.place.units * columns);
  }

  backward(dy: Floats, x: Floats, { columns }: NetworkBatch): Floats {
    const length = this.place.units * columns;
    const slopes = this.evaluate(this.engines.slope, x, this.dx, length);
    kernels().applyMask(dy.address, dy.address, slopes.address, length);
    return dy;
  }
}

class Norm extends CoreLayer {
  private readonly statistics = this.context.scope.floats(2 * this.place.units);
  private readonly affine = tensorOf(this.place, "scale") ? this.weight("scale") : ABSENT;

  forward(x: Floats, { columns, sources, training }: NetworkBatch): Floats {
    const { units } = this.place;
    const running = training && this.context.weights.trained?.values.at(tensorOf(this.place, "mean").offset);
    if (running)
      kernels().batchStatistics(this.statistics.address, running, x.address, sources.address, units, columns);
    const statistics = running ? this.statistics.address : this.weight("mean");
    kernels().normalise(this.y.address, x.address, statistics, this.affine, units, columns);
    return this.y;
  }

  /** Only the norm of the inputs lacks a scale and shift, and nothing before it needs a derivative. */
  backward(dy: Floats, x: Floats, { columns, sources }: NetworkBatch): Floats {
    if (this.affine === ABSENT) return dy;
    const { dx, affine, statistics, place } = this;
    const fromForward = [x.address, statistics.address, affine, sources.address] as const;
    kernels().normaliseBackward(dx.address, this.slope("scale"), dy.address, ...fromForward, place.units, columns);
    return dx;
  }
}

/** Fills `mask` for one dropout layer and batch. */
export function drawMask(mask: Floats, place: LayerPlace, index: number, { columns, training }: NetworkBatch): void {
  const rate = training && "rate" in place.layer ? place.layer.rate : 0;
  const stream = streamOf(Use.Dropout, (training?.draw ?? 0) * MOST_LAYERS + index);
  kernels().fillDropoutMask(mask.address, place.units * columns, rate, training?.seed ?? 0, stream);
}

class Dropout extends CoreLayer {
  private readonly mask = this.dx;

  forward(x: Floats, batch: NetworkBatch): Floats {
    if (!batch.training) return x;
    drawMask(this.mask, this.place, this.index, batch);
    kernels().applyMask(this.y.address, x.address, this.mask.address, this.place.units * batch.columns);
    return this.y;
  }

  backward(dy: Floats, _: Floats, { columns }: NetworkBatch): Floats {
    kernels().applyMask(dy.address, dy.address, this.mask.address, this.place.units * columns);
    return dy;
  }
}

class Recurrent extends AffineLayer {
  private readonly cell = this.place.layer.kind === "gru" ? "gru" : "lstm";
  private readonly gateRows = GATES[this.cell] * this.place.units;
  private readonly gates = this.rows(this.gateRows);
  private readonly kept = this.rows(this.gateRows + (this.cell === "lstm" ? 2 * this.place.units : 0));
  private readonly dGates = this.rows(this.context.weights.trained ? this.gateRows : 0);

  forward(x: Floats, batch: NetworkBatch): Floats {
    const { y, gates, kept, place } = this;
    const { steps, samples, goesOn } = batch;
    this.affineForward(gates, x, this.gateRows, batch);
    const kernel = kernels()[`${this.cell}Forward`];
    kernel(y.address, gates.address, kept.address, this.weight("recurrent"), place.units, steps, samples, goesOn);
    return y;
  }

  backward(dy: Floats, x: Floats, batch: NetworkBatch): Floats {
    const { y, gates, kept, dGates, place } = this;
    const u = this.weight("recurrent");
    const dU = this.slope("recurrent");
    const { steps, samples } = batch;
    const kernel = kernels()[`${this.cell}Backward`];
    kernel(dGates.address, dU, dy.address, y.address, gates.address, kept.address, u, place.units, steps, samples);
    return this.affineBackward(dGates, x, this.gateRows, batch);
  }
}

const LAYERS = { dense: Dense, norm: Norm, dropout: Dropout, gru: Recurrent, lstm: Recurrent };

function activationAt({ layer }: LayerPlace): Activation | undefined {
  return layer.kind === "activation" ? activationOf(layer) : undefined;
}

export function coreLayers(context: LayerContext, places: readonly LayerPlace[]): Layer[] {
  const first = places.findIndex(({ layer }) => "size" in layer);
  return places.map((place, index) => {
    const { kind } = place.layer;
    const activationLayer = activationAt(place)?.kernel === undefined ? FormulaActivation : KernelActivation;
    return new (kind === "activation" ? activationLayer : LAYERS[kind])(context, place, index, index <= first);
  });
}
