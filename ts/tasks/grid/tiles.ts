// A task on a grid, one tile of places at a time. A tile's places that have values are packed into batches of full lanes.

import { TilthError } from "../../core/errors.js";
import { DEFAULT_SEED } from "../../core/random.js";
import { mapValues } from "../../core/records.js";
import { NothingObserved } from "../../cost/targets.js";
import { labelsOf } from "../../data/columns.js";
import { copyCells } from "../../data/copy-cells.js";
import { Cube } from "../../data/cube.js";
import { Dataset } from "../../data/dataset.js";
import { Frame } from "../../data/frame.js";
import { GridAxes, NoPlaceLeft } from "../../data/grid-axes.js";
import {
  allOffsets,
  type Box,
  type Compact,
  missingValues,
  picksOf,
  product,
  sequence,
  stridesOf,
  unravel,
  type Writable,
} from "../../data/layout.js";
import type { Attributes } from "../../data/named-array.js";
import { selectPeriod } from "../../data/period.js";
import { SITE } from "../../data/sites.js";
import { borrowDoubles, giveBack } from "../../data/spares.js";
import { asDataset, type Data } from "../../data/table.js";
import type { Fitted } from "../../fitted/fitted.js";
import { type PredictOptions, takesDraws } from "../../fitted/simulate.js";
import { sourceOf } from "../../fitted/source.js";
import { wantedBy } from "../../fitted/wanted.js";
import type { Model } from "../../language/model.js";
import { readPeriodReduction } from "../../options/running.js";
import type { Options } from "../../options/table.js";
import { namedTargets } from "../../options/target-names.js";
import { PeriodAxes } from "../../simulate/periods.js";
import type { FitEachOptions } from "../fit-each.js";
import { TASKS } from "../index.js";

export type GridTask = NonNullable<Options<"streamGrid">["task"]>;
export type TaskOptions = Omit<PredictOptions & Partial<FitEachOptions>, "onProgress">;

/** A variable of the result. Its axes are those of the members, if any, and then the grid's. */
export interface ResultVariable {
  name: string;
  kind: "number" | "text";
  dims: string[];
  attrs: Attributes;
}

export interface Tile {
  /** How many of its places had values. */
  places: number;
  variables: (ResultVariable & { values: Writable })[];
  members?: (number | string)[];
  attrs: Attributes;
  warnings: string[];
}

const PLACE = "(place)";
const MEMBER = "member";

/** A variable's values in a tile, and where each place's and each step's are. */
interface TileValues {
  cube: Cube;
  values: Compact | readonly string[];
  places: Int32Array;
  steps: Int32Array;
}

/** For each place of a box, its offset in an array with these strides. */
function placeOffsets(count: readonly number[], strides: readonly number[]): Int32Array {
  return sequence(product(count)).map((place) =>
    unravel(place, count).reduce((sum, position, axis) => sum + position * strides[axis], 0),
  );
}

function hasValue({ values, places, steps }: TileValues, place: number): boolean {
  for (const step of steps) if (!Number.isNaN(values[places[place] + step])) return true;
  return false;
}

/** Cuts a table with a row for each site down to the sites of a batch. */
function siteRows(given: Data): (sites: readonly string[]) => Data {
  const whole = asDataset(given);
  const { data } = new Frame(whole, { names: whole.names });
  const key = data.site ?? data.find(SITE);
  // The states of a posterior have a row for each site and draw.
  const rowsOf = new Map<string, number[]>();
  for (const [row, label] of (key ? labelsOf(data.get(key)) : []).entries()) {
    if (!rowsOf.has(label)) rowsOf.set(label, []);
    rowsOf.get(label)?.push(row);
  }
  const table = whole.isTable
    ? data
    : new Dataset(new Map([...data.variables].filter(([name]) => name === key || whole.names.includes(name))), data);
  return (sites) => {
    const rows = Int32Array.from(sites.flatMap((site) => rowsOf.get(site) ?? -1));
    return rows.includes(-1) ? table : table.take(rows);
  };
}

/** The axes of the result, which lacks the rows before `reportFrom`. */
export function gridAxes(model: Model | Fitted, all: Dataset, options: TaskOptions): GridAxes {
  const data = options.reportFrom === undefined ? all : selectPeriod(all, options.reportFrom);
  const axes = new GridAxes(data, wantedBy(sourceOf(model), data, { ...options, keep: undefined }));
  const byPeriod = readPeriodReduction(options.reduce);
  return byPeriod && isGrid(axes) ? new PeriodAxes(axes, byPeriod) : axes;
}

/** Whether the inputs lie on several places, and are not records that each name their site. */
export function isGrid({ source, used, placeShape }: GridAxes): boolean {
  return !source.isTable && used.length > 0 && product(placeShape) > 1;
}

/** That a batch has nothing to work on may show only once its columns are derived, or its observations chosen. */
function passOverEmpty(error: unknown): undefined {
  if (error instanceof NothingObserved || error instanceof NoPlaceLeft) return undefined;
  throw error;
}

export class Tiles {
  readonly axes: GridAxes;
  /** With the rows that are run but not reported. */
  private readonly inputAxes: GridAxes;
  private readonly bySite: Record<string, ReturnType<typeof siteRows>> = {};

  constructor(
    private readonly task: GridTask,
    private readonly model: Model | Fitted,
    data: Dataset,
    private readonly options: TaskOptions,
  ) {
    this.axes = gridAxes(model, data, options);
    this.inputAxes = gridAxes(model, data, { ...options, reportFrom: undefined });
    for (const key of ["siteParameters", "restart"] as const)
      if (options[key]) this.bySite[key] = siteRows(options[key]);
  }

  private async read(name: string, box: Box): Promise<TileValues> {
    const { source, placeAxes, timeAxis = "" } = this.inputAxes;
    const cube = source.get(name);
    const within = picksOf(box);
    const picks = cube.dims.map((dim, axis) => within[placeAxes.indexOf(dim)] ?? sequence(cube.shape[axis]));
    const strideOf = (dim: string): number => stridesOf(picks.map(({ length }) => length))[cube.dims.indexOf(dim)] ?? 0;
    return {
      cube,
      values: await (cube.kind === "text" ? cube.read(picks) : cube.readCompact(picks)),
      places: placeOffsets(box.count, placeAxes.map(strideOf)),
      steps: sequence(cube.sizes.get(timeAxis) ?? 1, 0, strideOf(timeAxis)),
    };
  }

  /** The places of a batch as a dataset of their own, under the names that they have in the whole grid. */
  private batchOf(held: readonly TileValues[], places: Int32Array, names: string[]): Dataset {
    const { source, placeAxes, timeAxis = "" } = this.inputAxes;
    const cubes = held.map(({ cube, values, places: offsets, steps }): [string, Cube] => {
      const isPlaced = cube.dims.some((dim) => placeAxes.includes(dim));
      const from = [isPlaced ? places.map((place) => offsets[place]) : sequence(1), steps];
      const cells: Writable = cube.kind === "text" ? [] : borrowDoubles(from[0].length * steps.length);
      copyCells<number | string>(cells, allOffsets([from[0].length, steps.length]), values, from);
      const sizes = new Map([...cube.sizes].filter(([dim]) => dim === timeAxis));
      const dims = isPlaced ? [PLACE, ...sizes.keys()] : [...sizes.keys()];
      const shape = dims.map((dim) => sizes.get(dim) ?? places.length);
      return [cube.name as string, new Cube(cube.kind, dims, shape, cells, cube.attrs)];
    });
    const times = [...source.variables].filter(
      ([name, { dims }]) => dims.join() === timeAxis && (name === timeAxis || name === source.time),
    );
    const labels = new Cube("text", [PLACE], [names.length], names);
    return new Dataset(new Map([[PLACE, labels], ...cubes, ...times]), { name: source.name, time: source.time });
  }

  private async runBatch(
    data: Dataset,
    names: string[],
    firstPlace: number,
    asked: TaskOptions,
  ): Promise<Dataset | undefined> {
    const { task, model } = this;
    const ofSites = mapValues(this.bySite, (rows) => rows(names));
    const options = { ...this.options, ...ofSites, ...asked, keep: undefined, threads: 1 };
    // Each batch would otherwise draw the same noise.
    if (task === "predict" && takesDraws(sourceOf(model), options))
      options.seed = (options.seed ?? DEFAULT_SEED) + firstPlace;
    if (task !== "fitEach")
      return (TASKS[task] as typeof TASKS.predict)(model as Fitted, data, options).catch(passOverEmpty);
    const targets = mapValues(namedTargets(options.targets), (target) => ({ minPoints: 1, ...target }));
    const result = await TASKS.fitEach(model, data, { ...options, targets }).catch(passOverEmpty);
    // A cancelled calibration gives its best so far, which must not pass for the result.
    asked.signal?.throwIfAborted();
    return result;
  }

  /** Copies a batch's results to their places in the tile. */
  private collect(tile: Tile, result: Dataset, places: Int32Array, { count }: Box): void {
    const { sizes, placeAxes } = this.axes;
    tile.members = result.coords.get(MEMBER)?.toArray();
    tile.attrs = result.attrs;
    for (const name of result.names.filter((each) => result.get(each).dims.includes(PLACE))) {
      const cube = result.get(name);
      if (sizes.has(name))
        throw new TilthError("option", `The result needs the name ${name}, which is an axis of the data.`);
      const dims = [MEMBER, ...sizes.keys()].filter((dim) => placeAxes.includes(dim) || cube.dims.includes(dim));
      const shape = dims.map((dim) => count[placeAxes.indexOf(dim)] ?? cube.sizes.get(dim));
      const kind = cube.kind as ResultVariable["kind"];
      let variable = tile.variables.find((each) => each.name === name);
      if (!variable) {
        const cells = product(shape);
        const values = kind === "text" ? missingValues(kind, cells) : borrowDoubles(cells).fill(Number.NaN);
        variable = { name, kind, dims, attrs: cube.attrs, values };
        tile.variables.push(variable);
      }
      const strideOf = (dim: string): number => stridesOf(shape)[dims.indexOf(dim)];
      const offsets = placeOffsets(count, placeAxes.map(strideOf));
      const to = cube.dims.map((dim, axis) =>
        dim === PLACE ? places.map((place) => offsets[place]) : sequence(cube.shape[axis], 0, strideOf(dim)),
      );
      copyCells<number | string>(variable.values, to, cube.values, allOffsets(cube.shape));
    }
  }

  /** The box is on the axes of the places, and `batch` is the most to run at once. */
  async compute(box: Box, batch: number, signal?: AbortSignal): Promise<Tile> {
    const { used, needed, placeShape } = this.axes;
    const held: TileValues[] = [];
    let places = sequence(product(box.count));
    // The sea shows in the first variable, and then no other is read.
    for (const name of new Set([...needed, ...used])) {
      if (places.length === 0) break;
      const own = await this.read(name, box);
      held.push(own);
      if (needed.includes(name)) places = places.filter((place) => hasValue(own, place));
    }
    const tile: Tile = { places: places.length, variables: [], attrs: {}, warnings: [] };
    const strides = stridesOf(placeShape);
    const inGrid = (place: number): number =>
      unravel(place, box.count).reduce((sum, position, axis) => sum + (box.start[axis] + position) * strides[axis], 0);
    for (let first = 0; first < places.length; first += batch) {
      signal?.throwIfAborted();
      // A lone place is run twice, since data with only one have no name for it.
      const rest = places.subarray(first, first + batch);
      const some = first === places.length - 1 ? Int32Array.of(rest[0], rest[0]) : rest;
      const names = this.axes.placeNames(Array.from(some, inGrid));
      const onWarning = (message: string): unknown => tile.warnings.push(message);
      const data = this.batchOf(held, some, names);
      // One batch is enough to show whether a cold start matters.
      const cold = this.options.cold || first > 0;
      const result = await this.runBatch(data, names, inGrid(some[0]), { signal, onWarning, cold });
      if (result) this.collect(tile, result, some, box);
      else if (this.task !== "fitEach") tile.places -= rest.length;
      for (const cube of data.variables.values()) if (cube.dims.includes(PLACE)) giveBack(cube.values);
    }
    for (const { cube, values } of held) if (cube.isLazy) giveBack(values);
    return tile;
  }
}
