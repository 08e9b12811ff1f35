// Runs a simulation's batches in ONNX Runtime. Each lane is a site of the graph.
import { Axis, Op } from "../../assembly/abi.js";
import { ancestors, type Node } from "../compile/graph.js";
import { dependencies, rewrite, type System } from "../compile/system.js";
import type { RowRange } from "../engine/engine.js";
import { Accelerator, type Session, type Tensor } from "../network/device.js";
import { refuseSolver } from "../network/onnx/equations/refuse.js";
import { endName, startName, writeSystem } from "../network/onnx/equations/scan.js";
import type { BatchResults, LaneBatch } from "./batch.js";
import type { SimulationPlan } from "./plan.js";

/** This is 1 in a lane's own rows, and 0 in those that pad it to the length of the longest. */
const IS_RUNNING = "(is running)";
/** A call takes only so many steps that its series, and the operations that it starts, stay within these. */
const MOST_VALUES = 4e6;
const MOST_OPERATIONS = 100_000;

interface Lane extends RowRange {
  /** Among all members, and among those of the batch. */
  member: number;
  memberInBatch: number;
  /** Its place among the lanes of all batches. */
  index: number;
}

const inputName = ({ id }: Node): string => `input${id}`;

/** The states that the finals read stay as they are once their lane has ended. */
function withHeldStates(source: System): System {
  const system = rewrite(source);
  const { graph } = system;
  const read = new Set(ancestors(system.finals.values()));
  const isRunning = graph.load(IS_RUNNING, Axis.Row);
  for (const state of system.states)
    if (read.has(state.leaf)) state.next = graph.apply(Op.Select, isRunning, state.next, state.leaf);
  return system;
}

function lanesOf({ ranges }: SimulationPlan, { firstMember, members, from, to }: LaneBatch): Lane[] {
  return Array.from({ length: members * (to - from) }, (_, lane) => {
    const memberInBatch = Math.floor(lane / (to - from));
    const member = firstMember + memberInBatch;
    const range = from + (lane % (to - from));
    return { ...ranges[range], member, memberInBatch, index: member * ranges.length + range };
  });
}

class OnnxBatchRunner {
  private readonly system: System;
  private readonly loads: Node[];
  private readonly operations: number;
  private readonly Numbers: Float32ArrayConstructor | Float64ArrayConstructor;

  constructor(private readonly plan: SimulationPlan) {
    this.system = withHeldStates(plan.system);
    const nodes = dependencies(this.system);
    this.operations = nodes.length;
    this.loads = nodes.filter(({ op }) => op === Op.Load);
    if (!this.loads.some(({ varies }) => varies)) this.loads.push(this.system.graph.load(IS_RUNNING, Axis.Row));
    this.Numbers = plan.bound.precision === "float32" ? Float32Array : Float64Array;
  }

  /** No input is optional, since ONNX Runtime for Node passes over those. */
  graph(): Uint8Array {
    const { system, loads, plan } = this;
    const inputs = new Map(loads.map((load) => [load, { name: inputName(load) }]));
    const states = new Map(
      system.states.map((state, at) => [
        state,
        { start: { name: startName(String(at)) }, end: { name: endName(String(at)) } },
      ]),
    );
    const renamed = (results: Map<string, Node>): Map<string, Node> =>
      new Map([...results].map(([name, node]) => [`result:${name}`, node]));
    const named = { ...system, outputs: renamed(system.outputs), finals: renamed(system.finals) };
    return writeSystem({ system: named, precision: plan.bound.precision, inputs, states, requiresAll: true }).finish();
  }

  async run(session: Session, batch: LaneBatch, pause: () => Promise<void>): Promise<BatchResults> {
    const { plan, system, loads } = this;
    const lanes = lanesOf(plan, batch);
    const series = loads.filter(({ varies }) => varies);
    const feeds: Record<string, Tensor> = {};
    for (const load of loads) if (!load.varies) feeds[inputName(load)] = this.valueOfEachLane(load, lanes);
    for (const at of system.states.keys()) feeds[startName(String(at))] = { data: new this.Numbers(0), shape: [0] };

    const firstRow = lanes[0].start;
    const rows = (plan.ranges[batch.to]?.start ?? plan.bound.frame.rows) - firstRow;
    const results = new Map([...system.outputs.keys()].map((name) => [name, new Float64Array(batch.members * rows)]));
    const places = Int32Array.from(lanes, ({ memberInBatch, start }) => memberInBatch * rows + start - firstRow);
    const lengths = Int32Array.from(lanes, ({ length }) => length);
    const longest = lengths.reduce((most, length) => Math.max(most, length));
    const valuesAStep = lanes.length * (series.length + results.size);
    const stepsAtOnce = Math.ceil(Math.min(MOST_VALUES / valuesAStep, MOST_OPERATIONS / this.operations));
    for (let first = 0; first < longest; first += stepsAtOnce) {
      const steps = Math.min(stepsAtOnce, longest - first);
      for (const load of series) feeds[inputName(load)] = this.rowsOfEachLane(load, lanes, first, steps);
      const answer = await session.run(feeds);
      for (const at of system.states.keys()) feeds[startName(String(at))] = answer[endName(String(at))];
      for (const name of system.finals.keys()) results.set(name, Float64Array.from(answer[`result:${name}`].data));
      for (const name of system.outputs.keys())
        storeRows(results.get(name) as Float64Array, answer[`result:${name}`].data, places, lengths, first);
      await pause();
    }
    const resultOf = (name: string): Float64Array => results.get(name) as Float64Array;
    return {
      values: [...plan.outputs.keys()].map(resultOf),
      failures: [...plan.checks.keys()].map((name) => [name, resultOf(name)]),
      warnings: [],
    };
  }

  private valueOfEachLane({ name = "", axis }: Node, lanes: readonly Lane[]): Tensor {
    const { bound, ensemble } = this.plan;
    const valueIn = ({ member, site, index }: Lane): number | undefined => {
      if (axis === Axis.Member) return ensemble.values.get(name)?.[member] ?? bound.parameters.get(name);
      return axis === Axis.Lane ? ensemble.bySite?.get(name)?.[index] : bound.arrays.get(name)?.[site];
    };
    return { data: new this.Numbers(lanes.map(valueIn) as number[]), shape: [lanes.length] };
  }

  /** A lane that has ended repeats its last row. */
  private rowsOfEachLane({ name = "" }: Node, lanes: readonly Lane[], first: number, steps: number): Tensor {
    const values = this.plan.bound.arrays.get(name) as Float64Array;
    const width = lanes.length;
    const data = new this.Numbers(steps * width);
    const isFlag = name === IS_RUNNING;
    for (const [lane, { start, length }] of lanes.entries()) {
      for (let step = 0; step < steps; step++) {
        const row = first + step;
        data[step * width + lane] = isFlag ? Number(row < length) : values[start + Math.min(row, length - 1)];
      }
    }
    return { data, shape: [steps, width] };
  }
}

/** Copies [step][lane], which starts at the step `first`, to each lane's place among the results. */
function storeRows(
  results: Float64Array,
  data: Tensor["data"],
  places: Int32Array,
  lengths: Int32Array,
  first: number,
): void {
  const width = places.length;
  for (let lane = 0; lane < width; lane++) {
    const steps = Math.min(data.length / width, lengths[lane] - first);
    for (let step = 0; step < steps; step++) results[places[lane] + first + step] = data[step * width + lane];
  }
}

/** The results of the batches, in their order. */
export async function* runOnOnnx(
  plan: SimulationPlan,
  batches: readonly LaneBatch[],
  pause: () => Promise<void>,
): AsyncGenerator<[LaneBatch, BatchResults]> {
  const { model, onnx = {}, gapSources, warnings } = plan.bound;
  refuseSolver(model, plan.system);
  if (onnx.device === "webgpu" && gapSources.size > 0)
    warnings.add("The data have gaps, and WebGPU does not promise to keep NaN. Check those rows on another device.");
  const runner = new OnnxBatchRunner(plan);
  const accelerator = new Accelerator(onnx);
  try {
    const session = await accelerator.open(runner.graph(), model.file);
    for (const batch of batches) yield [batch, await runner.run(session, batch, pause)];
  } finally {
    await accelerator.close();
  }
}
