// Loads the WebAssembly binary, called the core, and declares the kernels that it exports.
import { instantiateSync } from "@assemblyscript/loader";
import type { ActivationKernel, Descent, Op, Running, Statistic, Variate } from "../../assembly/abi.js";

/** A place in the core's memory. Only `Block` makes one, so other code cannot compute with it by mistake. */
export type Address = number & { readonly isAddress: true };

/** Stands for an array that is not given. */
export const ABSENT = 0 as Address;

type At = Address;
type DenseShape = [outputs: number, inputs: number, samples: number, stride: number];
type WalkerHalf = [count: number, size: number, seed: number, stream: number];
type WindowShape = [units: number, steps: number, samples: number];
type OnnxRows = [first: number, rows: number, samples: number, steps: number];
type RecurrentForward = (h: At, gates: At, kept: At, u: At, ...shape: [...WindowShape, goesOn: boolean]) => void;
type RecurrentBackward = (dGates: At, dU: At, dh: At, h: At, gates: At, kept: At, u: At, ...shape: WindowShape) => void;

/** The binary's exports; assembly/ documents each. */
export interface Kernels {
  memory: WebAssembly.Memory;
  allocate(bytes: number): At;
  allocateUncleared(bytes: number): At;
  release(address: At): void;
  scratchAddress(): At;

  evaluate(op: Op, a: number, b: number, c: number): number;
  evaluateEach(op: Op, a: At, b: At, c: At, length: number): void;
  /** Generated modules stand in this table, call `applyFunction`, and work in the spare registers. */
  table: WebAssembly.Table;
  applyFunction(op: Op, floatBytes: number, target: At, a: At, b: At, bytes: number): void;
  spareAddress(): At;
  sweepForward(job: At): boolean;
  sweepBackward(job: At): boolean;

  operateOnCells(op: Op, a: At, b: At, c: At, length: number): void;
  transposeTile(target: At, source: At, bytes: number, rows: number, columns: number): void;
  holdsFloat(values: At, length: number, mark: number): number;
  decodeCells(values: At, bytes: number, length: number, encoding: At, markCount: number): number;
  scanRows(
    values: At,
    spans: At,
    unread: At,
    text: At,
    rows: number,
    columns: number,
    delimiter: number,
    point: number,
  ): boolean;

  gatherMoments(moments: At, obs: At, sim: At, sigma: At, length: number): void;
  gatherSquares(moments: At, obs: At, sim: At, length: number): void;
  mergeMoments(total: At, more: At): void;
  rankPairs(ranks: At, values: At, partners: At, length: number): void;
  metricValue(moments: At, statistic: Statistic, transform: number): number;
  metricSlopes(slopes: At, moments: At, statistic: Statistic, transform: number): void;
  addMetricGradient(target: At, weight: number, slopes: At, moments: At, obs: At, sim: At, sigma: At, n: number): void;
  transformSeries(values: At, slopes: At, source: At, length: number, ...scale: [number, number, boolean]): void;
  addProducts(target: At, a: At, b: At, length: number): void;
  packResiduals(target: At, values: At, offsets: At, obs: At, sigma: At, length: number): number;

  dot(a: At, b: At, length: number): number;
  continueDot(sums: At, a: At, b: At, length: number): number;
  sum(a: At, length: number): number;
  addScaled(target: At, factor: number, source: At, length: number): void;
  take(target: At, source: At, indices: At, length: number): void;
  put(target: At, source: At, indices: At, length: number): void;
  addSparse(target: At, source: At, rows: At, columns: At, entries: At, count: number): void;
  collectRows(totals: At, places: At, rows: At, rowCount: number, stride: number, count: number): void;
  solveSquare(system: At, size: number, rightSides: number): void;
  triangulate(matrix: At, rows: number, columns: number, stride: number): void;

  trustRegionStep(step: At, linear: At, rows: number, size: number, scale: At, held: At, radius: number): number;
  predictedReduction(step: At, linear: At, rows: number, size: number): number;
  describeColumns(lengths: At, slopes: At, linear: At, rows: number, size: number): void;
  standardErrors(errors: At, linear: At, rows: number, size: number, noise: At, held: At): void;
  quasiNewtonTarget(point: At, x: At, g: At, lower: At, upper: At, s: At, y: At, pairs: number, size: number): void;

  descend(
    kind: Descent,
    values: At,
    gradient: At,
    first: At,
    second: At,
    decays: At,
    length: number,
    count: number,
    rate: number,
    decay: number,
    shrink: number,
    ...memory: [first: number, second: number, epsilon: number]
  ): void;
  penaliseWeights(gradient: At, values: At, decays: At, length: number, strength: number): number;

  denseForward(y: At, weights: At, bias: At, x: At, ...shape: DenseShape): void;
  denseBackward(dx: At, weights: At, dy: At, ...shapeAndAdd: [...DenseShape, add: boolean]): void;
  denseGradient(dWeights: At, dBias: At, dy: At, x: At, ...shape: DenseShape): void;
  activate(kind: ActivationKernel, y: At, x: At, length: number): void;
  activationBackward(kind: ActivationKernel, dx: At, dy: At, y: At, x: At, length: number): void;
  batchStatistics(statistics: At, running: At, x: At, rows: At, units: number, columns: number): void;
  normalise(y: At, x: At, statistics: At, affine: At, units: number, columns: number): void;
  normaliseBackward(
    dx: At,
    dAffine: At,
    dy: At,
    x: At,
    statistics: At,
    affine: At,
    rows: At,
    units: number,
    columns: number,
  ): void;
  fillDropoutMask(mask: At, length: number, rate: number, seed: number, stream: number): void;
  applyMask(y: At, x: At, mask: At, length: number): void;
  gruForward: RecurrentForward;
  gruBackward: RecurrentBackward;
  lstmForward: RecurrentForward;
  lstmBackward: RecurrentBackward;

  selectSegments(batch: At, rows: At, segments: At, order: At, count: number): number;
  countConsecutive(rows: At, count: number): number;
  layWindows(
    sources: At,
    picks: At,
    rows: At,
    segments: At,
    windows: number,
    earliest: At,
    steps: number,
    samples: number,
  ): void;
  scaleFeature(features: At, featureCount: number, values: At, rows: number, mean: number, factor: number): void;
  layStretches(
    sources: At,
    picks: At,
    segments: At,
    count: number,
    first: number,
    steps: number,
    samples: number,
  ): void;
  gatherAttributes(x: At, attributes: At, count: number, starts: At, sites: number, sources: At, columns: number): void;
  gatherFeatures(x: At, features: At, featureCount: number, sources: At, columns: number): void;
  pickOutputs(values: At, y: At, picks: At, count: number, offset: number, scale: number): void;
  spreadSlopes(dy: At, columns: number, slopes: At, picks: At, count: number, scale: number): void;
  layOnnxFeature(input: At, width: number, values: At, earliest: At, ...rows: OnnxRows): void;
  pickOnnxOutput(values: At, width: number, output: At, earliest: At, ...rows: OnnxRows): void;
  scaleFloats(values: At, factor: number, length: number): void;
  toFloats(target: At, source: At, length: number): void;
  addFloats(target: At, source: At, length: number): void;

  fillUniform(target: At, length: number, seed: number, stream: number): void;
  fillNormal(target: At, length: number, seed: number, stream: number): void;
  fillSobol(target: At, first: number, count: number, size: number, seed: number): void;
  multiply(target: At, a: At, b: At, rows: number, inner: number, columns: number): void;
  transpose(target: At, a: At, rows: number, columns: number): void;
  cholesky(matrix: At, size: number): boolean;
  solveTriangle(r: At, size: number, x: At, columns: number, transposed: boolean): void;
  matern(target: At, a: At, rows: number, b: At, columns: number, size: number): void;
  maternSlopes(slopes: At, weights: At, points: At, count: number, size: number): void;
  drawCorrelated(
    z: At,
    phi: At,
    known: At,
    length: number,
    last: number,
    seed: number,
    stream: number,
    first: number,
  ): number;
  drawVariates(kind: Variate, a: At, b: At, c: At, length: number, seed: number, stream: number, first: number): void;
  chainRoom(size: number, mostDepth: number): number;
  advanceChains(
    settings: At,
    ...state: [rooms: At, tunings: At, factor: At, points: At, slopes: At, densities: At, draws: At, notes: At]
  ): number;
  proposeMoves(proposals: At, walkers: At, others: At, ...half: WalkerHalf): void;
  acceptMoves(walkers: At, densities: At, moves: At, proposals: At, proposed: At, ...half: WalkerHalf): void;
  centreChains(values: At, chains: number, length: number): number;
  diagnoseChains(result: At, values: At, chains: number, length: number): void;
  logSumExp(values: At, length: number): number;
  meanLog1p(values: At, length: number, factor: number): number;
  partitionAt(values: At, length: number, place: number): void;

  drawMembers(target: At, members: number, seed: number, stream: number, mean: number, sd: number): void;
  regressMembers(values: At, weights: At, increments: At, size: number, isStore: boolean): void;
  multiplyMembers(values: At, factors: At, size: number): void;
  clampMembers(values: At, lower: At, upper: At, size: number): void;
  chooseAncestors(ancestors: At, weights: At, members: number, offset: number): void;
  selectQuantiles(target: At, stride: number, values: At, members: number, levels: At, count: number, spare: At): void;

  packLz4(target: At, bytes: At, size: number): number;
  shuffle(target: At, bytes: At, size: number, width: number): void;
  unpackLz4(target: At, size: number, bytes: At, count: number): boolean;
  unpackBloscLz(target: At, size: number, bytes: At, count: number): boolean;
  unshuffle(target: At, bytes: At, size: number, width: number): void;
  unshuffleBits(target: At, bytes: At, size: number, width: number): void;

  sumRows(state: At, stride: number, values: At, bytes: number, rows: number, cells: number): void;
  accumulateRows(kind: Running, state: At, stride: number, values: At, rows: number, cells: number): void;
  finishRows(kind: Running, state: At, stride: number, least: number): void;
  crpsOfRows(target: At, values: At, rows: number, cells: number, observed: At): void;
  quantilesOfRows(target: At, values: At, rows: number, cells: number, levels: At, count: number, least: number): void;
  altitudeIndicators(result: At, means: At, deviations: At, cells: number): void;
  regressWindow(result: At, z: At, fractions: At, given: At): void;

  fillPermutation(target: At, length: number, seed: number, stream: number): void;
}

let loadBinary: (() => WebAssembly.Module) | undefined;
let loaded: Kernels | undefined;

/** A shell calls this once, with its platform's way to get tilth.wasm. It is not loaded until needed. */
export function provideBinary(load: () => WebAssembly.Module): void {
  loadBinary = load;
}

export function kernels(): Kernels {
  if (loaded) return loaded;
  if (!loadBinary) throw new Error("No shell has provided tilth.wasm.");
  // The loader's own `exports` wraps each function to count its arguments, which no kernel needs.
  loaded = instantiateSync(loadBinary()).instance.exports as unknown as Kernels;
  return loaded;
}
