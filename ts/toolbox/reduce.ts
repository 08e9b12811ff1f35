// Reduces groups of a cube's cells to statistics. The cube is read once, in whole chunks if they fit in memory.

import { Running } from "../../assembly/abi.js";
import { TilthError } from "../core/errors.js";
import { kernels } from "../core/kernels.js";
import { clamp } from "../core/maths.js";
import { type Doubles, Scope, withAsyncScope } from "../core/memory.js";
import { copyCells } from "../data/copy-cells.js";
import type { Cube } from "../data/cube.js";
import {
  type AxisPart,
  allOffsets,
  blockShape,
  type Compact,
  gather,
  offsetsOf,
  type Picks,
  product,
  sequence,
  shapeOf,
  splitByPart,
  stridesOf,
  unravel,
} from "../data/layout.js";
import type { CellReader, Eventually } from "../data/named-array.js";
import { giveBack } from "../data/spares.js";
import { pacer } from "../runtime/pace.js";
import { inOrder } from "../runtime/workers.js";

const RUNNING = {
  mean: Running.Mean,
  sum: Running.Sum,
  var: Running.Variance,
  std: Running.Deviation,
  min: Running.Least,
  max: Running.Greatest,
};

export interface ReduceSettings {
  /** A running statistic, or the level of a quantile. */
  measure: keyof typeof RUNNING | number;
  skipMissing: boolean;
  /** The memory that may be used. */
  bytes: number;
  signal?: AbortSignal;
  /** Told how many more of the source's values have passed. */
  onRead?: (count: number) => void;
}

/** Rows go to the core in runs of this many values, which stay in the processor's cache. */
const RUN_CELLS = 32_768;
const PIECE_CELLS = 500_000;
/** A piece is held as stored and as numbers, and the one before it may not have been collected yet. */
const PIECE_BYTES_A_CELL = 24;
/** The disk reads the next pieces while one is unpacked and reduced. */
const MOST_PIECES_AHEAD = 4;

/** Takes in the rows of one group, and gives a result for each cell. */
class Accumulator {
  private readonly scope = new Scope();
  private readonly stride: number;
  private readonly state: Doubles;
  private filled = 0;

  constructor(
    private readonly how: ReduceSettings,
    private readonly rows: number,
    private readonly cells: number,
  ) {
    this.stride = cells + (cells % 2);
    this.state = this.scope.doubles(typeof how.measure === "number" ? rows * cells + 1 : 3 * this.stride);
  }

  /** Gives the result once the last row has come. It is valid until `free`. */
  add(values: Compact, run: Doubles): Doubles | undefined {
    const { how, rows, cells, stride, state, scope } = this;
    const { measure } = how;
    const least = how.skipMissing ? 1 : rows;
    if (typeof measure === "number") state.set(values, this.filled * cells);
    else this.accumulate(RUNNING[measure], values, run);
    this.filled += values.length / cells;
    if (this.filled < rows) return undefined;
    if (typeof measure !== "number") {
      kernels().finishRows(RUNNING[measure], state.address, stride, least);
      return state;
    }
    const result = scope.doubles(cells);
    kernels().quantilesOfRows(result.address, state.address, rows, cells, scope.doubles([measure]).address, 1, least);
    return result;
  }

  private accumulate(kind: Running, values: Compact, run: Doubles): void {
    const { cells, stride, state } = this;
    const isSum = kind === Running.Mean || kind === Running.Sum;
    // Sums widen float32 themselves, which is faster than a converting copy.
    const bytes = isSum && values instanceof Float32Array ? 4 : 8;
    const most = Math.floor(((8 / bytes) * (run.length - 1)) / cells) * cells;
    for (let first = 0; first < values.length; first += most) {
      const some = values.subarray(first, first + most);
      (bytes === 4 ? new Float32Array(run.view.buffer, run.address, some.length) : run.view).set(some);
      if (isSum) kernels().sumRows(state.address, stride, run.address, bytes, some.length / cells, cells);
      else kernels().accumulateRows(kind, state.address, stride, run.address, some.length / cells, cells);
    }
  }

  free(): void {
    this.scope.free();
  }
}

/** The rows to read, on each of the reduced axes, and the group that each belongs to. */
interface GroupedRows {
  picks: Int32Array[];
  /** The group of a position on the first reduced axis. */
  groupOf(position: number): number;
  /** The number of rows in each group. */
  sizes: number[];
}

/** The most numbers that the unfinished groups hold for one cell. */
function heldAtOnce({ picks, groupOf, sizes }: GroupedRows, { measure }: ReduceSettings): number {
  const weights = sizes.map((size) => (typeof measure === "number" ? size : 3));
  if (sizes.length === 1) return weights[0];
  const left = [...sizes];
  let held = 0;
  let most = 0;
  for (const position of picks[0]) {
    const group = groupOf(position);
    if (left[group] === sizes[group]) held += weights[group];
    most = Math.max(most, held);
    if (--left[group] === 0) held -= weights[group];
  }
  return most;
}

/** What is read at one time: a part of each axis. */
type Piece = AxisPart[];

/** Cuts the picks where the block's multiples fall, so that no chunk is read for two pieces. */
function* piecesOf(picks: Picks, block: readonly number[]): Generator<Piece> {
  const parts = picks.map((positions, axis) => splitByPart(positions, (at) => Math.floor(at / block[axis])));
  const counts = parts.map(({ length }) => length);
  for (let index = 0; index < product(counts); index++) yield unravel(index, counts).map((at, axis) => parts[axis][at]);
}

/** Each piece's positions on the first axis, and its values. With the one in use, up to `ahead` are being read. */
async function* readAhead(
  source: Cube,
  pieces: Piece[],
  others: Piece,
  ahead: number,
): AsyncGenerator<[Int32Array, Compact]> {
  const read = (some: Piece): Eventually<Compact> =>
    source.readCompact([...some, ...others].map(({ positions }) => positions));
  for await (const [[{ positions }], values] of inOrder(pieces, ahead, read)) {
    yield [positions, values];
    giveBack(values);
  }
}

/** The shape of the pieces that are read at a time: `rowBlock` on the reduced axes, and `block` on the others. */
function planPieces(source: Cube, rows: GroupedRows, how: ReduceSettings): Record<"rowBlock" | "block", number[]> {
  const count = rows.picks.length;
  const held = heldAtOnce(rows, how);
  const need = `One quantile of ${source.name ?? "the cube"} takes ${Math.ceil(held / 125_000)} MB.`;
  if (8 * held > how.bytes) throw new TilthError("limit", `${need} Allow more memory.`);
  const pieceCells = Math.ceil(how.bytes / PIECE_BYTES_A_CELL);
  const chunks = source.chunks.map((length, axis) => (source.isLazy || axis < count ? length : source.shape[axis]));
  const rowChunk = chunks.slice(0, count);
  const cellChunk = chunks.slice(count);
  const cellsInPiece = Math.min(PIECE_CELLS, pieceCells) / product(rowChunk);
  const usual = Math.max(product(cellChunk), Math.min(cellsInPiece, RUN_CELLS));
  const cellsAtOnce = Math.max(1, Math.floor(Math.min(usual, pieceCells, how.bytes / 8 / held)));
  const block = blockShape(source.shape.slice(count), cellChunk, cellsAtOnce);
  const rowsAtOnce = Math.min(pieceCells / product(block), Math.max(product(rowChunk), PIECE_CELLS / product(block)));
  return { block, rowBlock: blockShape(source.shape.slice(0, count), rowChunk, Math.max(1, Math.floor(rowsAtOnce))) };
}

/** The reduced axes of `source` come first. The result is [group][kept axes]. */
async function reduce(source: Cube, rows: GroupedRows, kept: Picks, how: ReduceSettings): Promise<Float64Array> {
  const { block, rowBlock } = planPieces(source, rows, how);
  const shape = shapeOf(kept);
  const result = new Float64Array(rows.sizes.length * product(shape));
  const fitting = Math.floor(how.bytes / (PIECE_BYTES_A_CELL * product([...rowBlock, ...block])));
  const ahead = clamp(fitting + 1, 2, MOST_PIECES_AHEAD);
  const pause = pacer(how.signal);
  const open = new Map<number, Accumulator>();
  await withAsyncScope(async (scope) => {
    const run = scope.doubles(Math.max(RUN_CELLS, product(block)) + 1);
    for (const others of piecesOf(kept, block)) {
      const places = others.map(({ places }) => places);
      const cells = product(shapeOf(places));
      const to = offsetsOf(places, stridesOf(shape));
      for await (const [positions, values] of readAhead(source, [...piecesOf(rows.picks, rowBlock)], others, ahead)) {
        await pause();

        const width = values.length / positions.length;
        for (let start = 0, end = 0; start < positions.length; start = end) {
          const group = rows.groupOf(positions[start]);
          while (end < positions.length && rows.groupOf(positions[end]) === group) end++;
          const accumulator = open.get(group) ?? new Accumulator(how, rows.sizes[group], cells);
          open.set(group, accumulator);
          const statistics = accumulator.add(values.subarray(start * width, end * width), run);
          if (!statistics) continue;
          copyCells(result.subarray(group * product(shape)), to, statistics.view, allOffsets(shapeOf(places)));
          accumulator.free();
          open.delete(group);
        }
        how.onRead?.(values.length);
      }
    }
  }).finally(() => {
    for (const accumulator of open.values()) accumulator.free();
  });
  return result;
}

/** The cube's other axes, with `dims` gone. */
export function overAxes(cube: Cube, dims: readonly string[], how: ReduceSettings): CellReader {
  const source = cube.transpose(...dims);
  const shape = source.shape.slice(0, dims.length);
  const rows = { picks: shape.map((length) => sequence(length)), groupOf: () => 0, sizes: [product(shape)] };
  return { isLazy: true, chunks: source.chunks.slice(dims.length), read: (picks) => reduce(source, rows, picks, how) };
}

/** The groups along `dim`, and then the cube's other axes. Each group lists its positions. */
export function overGroups(cube: Cube, dim: string, groups: readonly number[][], how: ReduceSettings): CellReader {
  const source = cube.transpose(dim);
  const read = async ([chosen, ...kept]: Picks): Promise<Float64Array> => {
    const distinct = [...new Set(chosen)];
    const owners = new Map(distinct.flatMap((group, at) => groups[group].map((position) => [position, at])));
    const rows = {
      picks: [Int32Array.from(owners.keys()).sort()],
      groupOf: (position: number) => owners.get(position) as number,
      sizes: distinct.map((group) => groups[group].length),
    };
    const values = await reduce(source, rows, kept, how);
    if (distinct.length === chosen.length) return values;
    const cells = product(shapeOf(kept));
    return gather(values, [chosen.map((group) => distinct.indexOf(group) * cells), sequence(cells)]) as Float64Array;
  };
  // Groups seldom end where chunks do, so they are cheapest to read together, unless a chunk holds only a few rows.
  const together = Math.min(groups.length, source.chunks[0]);
  return { isLazy: true, chunks: [together, ...source.chunks.slice(1)], read };
}
