// A dataset of any shape as flat columns, with a row for each cell.
import { formatNumber } from "./cells.js";
import { type Cube, cubeOn, ROW } from "./cube.js";
import { Dataset } from "./dataset.js";
import { product, sequence } from "./layout.js";

/** A cube's values as text. */
export function labelsOf(cube: Cube): readonly string[] {
  const { kind, values } = cube;
  if (!(values instanceof Float64Array)) return values;
  return kind === "time" ? (cube.toArray() as string[]) : Array.from(values, formatNumber);
}

/** With a column of positions for each axis that nothing else tells apart. */
export function withPositions(data: Dataset): Dataset {
  const isLabelled = (dim: string): boolean =>
    dim === ROW ||
    data.variables.has(dim) ||
    [data.time, data.site].some((name) => name && data.get(name).dims.join() === dim);
  const positions = [...data.sizes]
    .filter(([dim]) => !isLabelled(dim))
    .map(([dim, length]): [string, Cube] => [
      dim,
      cubeOn(new Map([[dim, length]]), Float64Array.from(sequence(length))),
    ]);
  return positions.length === 0 ? data : new Dataset(new Map([...positions, ...data.variables]), data);
}

/** Maps a cell of the whole dataset, counted in row-major order, to the entry of a cube that may lack some axes. */
export function entryOf(cube: Cube, sizes: ReadonlyMap<string, number>): (cell: number) => number {
  const dims = [...sizes.keys()];
  const lengths = [...sizes.values()];
  const axes = cube.dims.map((dim, index) => ({
    length: cube.shape[index],
    outer: product(lengths.slice(dims.indexOf(dim) + 1)),
    inner: product(cube.shape.slice(index + 1)),
  }));
  return (cell) =>
    axes.reduce((entry, { length, outer, inner }) => entry + (Math.floor(cell / outer) % length) * inner, 0);
}

export function cellCount({ sizes }: Dataset): number {
  return product(sizes.values());
}

/**
 * Returns the columns that `toCsv` would write, as plain arrays, with dates as ISO text.
 *
 * @example
 * ```js
 * toColumns(table({ date: ["2020-01-01"], TA: [3.5] })); // { date: ["2020-01-01"], TA: [3.5] }
 * ```
 */
export function toColumns(given: Dataset): Record<string, (number | string)[]> {
  const data = withPositions(given);
  const length = cellCount(data);
  return Object.fromEntries(
    [...data.variables].map(([name, cube]) => {
      const values = cube.kind === "time" ? labelsOf(cube) : cube.values;
      const entry = entryOf(cube, data.sizes);
      return [name, Array.from({ length }, (_, cell) => values[entry(cell)])];
    }),
  );
}

/**
 * Returns an object for each row that `toCsv` would write, with dates as ISO text and NaN for a missing number.
 *
 * @example
 * ```js
 * toRows(table({ date: ["2020-01-01"], TA: [3.5] })); // [{ date: "2020-01-01", TA: 3.5 }]
 * ```
 */
export function toRows(data: Dataset): Record<string, number | string>[] {
  const columns = Object.entries(toColumns(data));
  return (columns[0]?.[1] ?? []).map((_, row) =>
    Object.fromEntries(columns.map(([name, cells]) => [name, cells[row]])),
  );
}
