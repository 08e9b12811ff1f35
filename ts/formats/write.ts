// Writes datasets and trees to any format, a block at a time.

import { listOf } from "../core/errors.js";
import { withPositions } from "../data/columns.js";
import { Cube } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import { blockShape, boxesOf, picksOf, product } from "../data/layout.js";
import { onCommonAxes, pivotSites } from "../data/reshape.js";
import { findAxis, requireAxis } from "../data/select.js";
import { asDataset } from "../data/table.js";
import { Tree } from "../data/tree.js";
import { checkGroup } from "../options/check.js";
import { type STORE_LAYOUT, WRITING } from "../options/files.js";
import { type Given, pickGiven, withDefaults } from "../options/option.js";
import { countBytes } from "../options/value-types.js";
import { pacer } from "../runtime/pace.js";
import { calendarIn } from "../time/calendars.js";
import { DAY, formatTimes } from "../time/times.js";
import { csvPieces } from "./csv/write.js";
import type { Sink } from "./stored.js";

export type WriteOptions = Given<typeof WRITING> & Pick<Given<typeof STORE_LAYOUT>, "chunks">;

export const CHUNK_CELLS = 500_000;
/** Chunks outside this range are not taken over from the source. */
const LEAST_CHUNK_CELLS = 10_000;
const MOST_CHUNK_CELLS = 20_000_000;

/** A block is held as numbers, and again as stored. */
export function cellsWithin(options: WriteOptions): number {
  return Math.ceil(countBytes(withDefaults(WRITING, options).memory) / 16);
}

/** They are written as precisely as `finest` needs, so that all the blocks of a column look alike. */
function datesAsText({ dims, shape, values, attrs }: Cube, finest = Number.NaN): Cube {
  const texts = formatTimes([...(values as Float64Array), finest], calendarIn(attrs));
  return new Cube("text", dims, shape, texts.slice(0, -1));
}

function chunksFor({ dims, shape, chunks, kind }: Cube, asked: WriteOptions["chunks"] = {}): number[] {
  const whole = shape.map((length) => Math.max(length, 1));
  const fixed = new Map(Object.entries(asked).map(([name, length]) => [findAxis(name, dims), length]));
  if (kind === "text") return whole;
  const cells = product(chunks);
  if (!dims.some((dim) => fixed.has(dim)) && cells >= LEAST_CHUNK_CELLS && cells <= MOST_CHUNK_CELLS)
    return [...chunks];
  const given = dims.map((dim, axis) => Math.min(fixed.get(dim) ?? 0, whole[axis]));
  const free = whole.map((length, axis) => (given[axis] ? 1 : length));
  const rest = blockShape(free, chunks, Math.ceil(CHUNK_CELLS / product(given.map((length) => length || 1))));
  return given.map((length, axis) => length || rest[axis]);
}

/** Whole chunks of the target and, if they fit, enough of them to cover a chunk of the source. */
function blockFor({ shape, chunks: source }: Cube, chunks: readonly number[], cells: number): number[] {
  const counts = shape.map((length, axis) => Math.ceil(length / chunks[axis]));
  const covering = source.map((length, axis) => Math.ceil(length / chunks[axis]));
  return blockShape(counts, covering, Math.max(1, Math.floor(cells / product(chunks)))).map(
    (count, axis) => count * chunks[axis],
  );
}

/** `written` gives the chunks of the variables whose values are in the store already. */
export async function writeGroups(
  what: Dataset | Tree,
  sink: Sink,
  options: WriteOptions,
  written: ReadonlyMap<string, readonly number[]> = new Map(),
): Promise<void> {
  const nodes = what instanceof Tree ? [...what] : [new Tree("root", { data: what })];
  const groups = nodes.map(({ path, data, attrs }) => {
    const dataset = data ? pivotSites(asDataset(data)) : new Dataset(new Map());
    return {
      path: path.slice(nodes[0].path.length).replace(/^\//, ""),
      data: dataset.with([], { attrs: { ...dataset.attrs, ...attrs } }),
    };
  });
  const dims = [...new Set(groups.flatMap(({ data }) => [...data.sizes.keys()]))];
  for (const name of Object.keys(options.chunks ?? {})) requireAxis(name, dims);

  const cells = cellsWithin(options);
  const pause = pacer(options.signal);
  const total = groups
    .flatMap(({ data }) => [...data.variables.values()])
    .reduce((sum, { shape }) => sum + product(shape), 0);
  let done = 0;
  for (const { path, data } of groups) {
    const { encodingsOf } = await import("./cf-encode.js");
    const [attrs, encodings] = await encodingsOf(data);
    const layouts = new Map(
      [...encodings].map(([name, encoding]) => [
        name,
        {
          ...encoding,
          chunks: written.get(name) ?? chunksFor(data.get(name), data.coords.has(name) ? {} : options.chunks),
        },
      ]),
    );
    await sink.addGroup(path, attrs, layouts);
    for (const [name, { chunks, encode }] of layouts) {
      if (written.has(name)) continue;
      const cube = data.get(name);
      for (const box of boxesOf(cube.shape, blockFor(cube, chunks, cells))) {
        await pause();
        await sink.write(path, name, box, encode(await cube.read(picksOf(box))));
        done += product(box.count);
        options.onProgress?.({ done, total });
      }
    }
  }
  await sink.finish();
}

/** The variables on the axes of the largest, with their coordinates first. */
export function inColumnOrder(given: Dataset, options: WriteOptions): Map<string, Cube> {
  const [common, others] = onCommonAxes(given);
  if (others.length > 0)
    options.onWarning?.(`Left out ${listOf(others)}, on other axes. Choose what to write with \`variables\`.`);
  const labelled = withPositions(common);
  const first = [...labelled.sizes.keys(), ...labelled.auxiliary].filter((name) => labelled.variables.has(name));
  return new Map([...first, ...labelled.variables.keys()].map((name) => [name, labelled.get(name)]));
}

/** A row for each cell of the largest variable. */
export async function* csvOf(given: Dataset, options: WriteOptions, header = true): AsyncGenerator<string> {
  checkGroup("csvOf", WRITING, pickGiven(WRITING, options));
  const labelled = new Dataset(inColumnOrder(given, options), given);
  const names = [...labelled.variables.keys()];
  const variables = new Map<string, Cube>();
  const finest = new Map<string, number | undefined>();
  for (const name of names) {
    const cube = labelled.get(name);
    if (cube.kind !== "time") {
      variables.set(name, cube);
      continue;
    }
    const times = await cube.load();
    const values = times.values as Float64Array;
    // Dates that many rows share are formatted once. A table's own would fill the memory, so they wait for their block.
    if (labelled.sizes.size === 1)
      finest.set(
        name,
        values.find((time) => Math.abs(time % 1000) > 0) ?? values.find((time) => Math.abs(time % DAY) > 0),
      );
    variables.set(name, finest.has(name) ? times : datesAsText(times));
  }
  const data = new Dataset(variables, labelled);
  // Large blocks spare reading chunks twice. What is in memory already would only be copied.
  const mostCells = [...variables.values()].some(({ isLazy }) => isLazy) ? Number.POSITIVE_INFINITY : 20_000;
  const dims = [...data.sizes.keys()];
  const shape = [...data.sizes.values()];
  const block = blockShape(
    shape,
    shape.map(() => 1),
    Math.ceil(Math.min(cellsWithin(options), mostCells) / names.length),
  );
  let done = 0;
  if (product(shape) === 0) yield* csvPieces(await data.load(), header);
  for (const box of boxesOf(shape, block)) {
    const part = await data.choose(new Map(picksOf(box).map((positions, axis) => [dims[axis], positions]))).load();
    const dates = [...finest].map(([name, time]) => [name, datesAsText(part.get(name), time)] as const);
    for (const piece of csvPieces(part.with(dates), header && done === 0)) {
      options.signal?.throwIfAborted();
      yield piece;
    }
    done += product(box.count);
    options.onProgress?.({ done, total: product(shape) });
  }
}
