// A dataset of any shape as blocks of rows with flat columns, which the writers of Parquet and Arrow take.
import { entryOf, labelsOf } from "../../data/columns.js";
import type { Cube } from "../../data/cube.js";
import { Dataset } from "../../data/dataset.js";
import { blockShape, boxesOf, picksOf, product, type ValueKind } from "../../data/layout.js";
import { pacer } from "../../runtime/pace.js";
import { calendarIn, GREGORIAN } from "../../time/calendars.js";
import { cellsWithin, inColumnOrder, type WriteOptions } from "../write.js";
import { NOTES } from "./table.js";

export interface FlatColumn {
  name: string;
  kind: ValueKind;
  notes: Map<string, string>;
  /** A missing value is null, and a time is in milliseconds since 1970. */
  cells: (number | string | null)[];
}

export type TableParts = AsyncIterable<Dataset> | Iterable<Dataset>;

const MOST_BLOCK_CELLS = 2_000_000;

function flatten(name: string, cube: Cube, sizes: ReadonlyMap<string, number>): FlatColumn {
  // A time stamp cannot hold 30 February.
  const isText = cube.kind === "time" && calendarIn(cube.attrs) !== GREGORIAN;
  const values = isText ? labelsOf(cube) : cube.values;
  const entry = entryOf(cube, sizes);
  const cells = Array.from({ length: product(sizes.values()) }, (_, cell) => {
    const value = values[entry(cell)];
    return value === "" || Number.isNaN(value) ? null : value;
  });
  const keys = cube.kind === "time" ? ["calendar"] : NOTES;
  const notes = keys.filter((key) => cube.attrs[key]).map((key): [string, string] => [key, String(cube.attrs[key])]);
  return { name, kind: isText ? "text" : cube.kind, notes: new Map(notes), cells };
}

/** The parts have the same variables. A part without rows gives one empty block, which has the columns. */
export async function* blocksOf(parts: TableParts, options: WriteOptions): AsyncGenerator<FlatColumn[]> {
  const pause = pacer(options.signal);
  for await (const part of parts) {
    const data = new Dataset(inColumnOrder(part, options), part);
    const dims = [...data.sizes.keys()];
    const shape = [...data.sizes.values()];
    const columnsOf = ({ variables, sizes }: Dataset): FlatColumn[] =>
      [...variables].map(([name, cube]) => flatten(name, cube, sizes));
    if (product(shape) === 0) yield columnsOf(await data.load());
    const rows = Math.ceil(Math.min(cellsWithin(options), MOST_BLOCK_CELLS) / data.variables.size);
    let done = 0;
    for (const box of boxesOf(
      shape,
      blockShape(
        shape,
        shape.map(() => 1),
        rows,
      ),
    )) {
      await pause();
      yield columnsOf(
        await data.choose(new Map(picksOf(box).map((positions, axis) => [dims[axis], positions]))).load(),
      );
      done += product(box.count);
      options.onProgress?.({ done, total: product(shape) });
    }
  }
}
