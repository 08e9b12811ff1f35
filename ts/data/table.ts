// Makes tables from plain columns, and applies the options that find their times and sites and choose a period.

import { quote, TilthError } from "../core/errors.js";
import { checkOptions, checkValue } from "../options/check.js";
import { oneOf } from "../options/choices.js";
import { PREPARING } from "../options/preparing.js";
import type { Options } from "../options/table.js";
import { CALENDARS, calendarIn } from "../time/calendars.js";
import { type Cell, dataset, valuesFrom } from "./build.js";
import { Cube, column } from "./cube.js";
import { Dataset } from "./dataset.js";
import { addDerived, type Derivations, parseDerivations, withoutDerivations } from "./derive.js";
import { joinByTime, suggestJoin } from "./join.js";
import { selectPeriod } from "./period.js";
import { columnsOfRows, type RowObjects, tablesIn } from "./rows.js";
import { joinSites, stackSites } from "./sites.js";
import { withTime } from "./time-columns.js";
import { Tree } from "./tree.js";

export type Columns = Readonly<Record<string, ArrayLike<Cell>>>;

/** Wherever data is wanted, a cube, plain columns or an array of rows will do. */
export type Data = Dataset | Cube | Columns | RowObjects;

export type TableOptions = Options<"table">;

function toCube(name: string, cells: Columns[string]): Cube {
  if (typeof cells !== "object" || typeof cells?.length !== "number")
    throw new TilthError("data", `Column ${quote(name)} must be an array.`);
  const [kind, values] = valuesFrom(cells);
  return column(values, {}, kind);
}

export function asDataset(data: Data): Dataset {
  if (data instanceof Tree)
    throw new TilthError("data", "Choose one of the tree's datasets, as in tree.get(path).data.");
  if (data instanceof Cube) return dataset({ [data.name ?? "layer"]: data });
  return data instanceof Dataset ? data : table(data);
}

/**
 * Makes a table from columns of numbers, text or dates, or from an array with an object for each row.
 * null, undefined and NaN are missing values.
 *
 * @example
 * ```js
 * const columns = { date: ["2020-12-31", "2021-01-01"], TA: [1.5, null] };
 * table(columns, { from: "2021" }).rows; // 1
 * ```
 */
export function table(columns: Columns | RowObjects, given: TableOptions = {}): Dataset {
  const options = checkOptions("table", given);
  return arrange([fromColumns(columns)], options);
}

/** A table in which no column is taken for times. */
export function fromColumns(given: Columns | RowObjects): Dataset {
  const columns = Array.isArray(given) ? columnsOfRows(given) : (given as Columns);
  if (typeof columns !== "object" || columns === null || columns instanceof Promise) {
    throw new TilthError(
      "data",
      "Data must be a dataset, as from `await open(file)`, an array of rows, or an object with an array for each column.",
    );
  }
  const variables = new Map(Object.entries(columns).map(([name, cells]) => [name, toCube(name, cells)]));
  const data = new Dataset(variables);
  for (const [name, { shape }] of variables) {
    if (shape[0] !== data.rows)
      throw new TilthError("data", `Column ${quote(name)} has ${shape[0]} values, but another has ${data.rows}.`);
  }
  return data;
}

/**
 * Computes columns from others, in order. A name that exists is replaced. A grid is not read until it is used.
 *
 * @example
 * ```js
 * const warmer = derive({ TA: [1, 5] }, { TA: "TA + 2", frost: "TA < 0" });
 * warmer.get("TA").toArray(); // [3, 7]
 * ```
 */
export function derive(data: Data, derivations: Derivations, given: Options<"derive"> = {}): Dataset {
  const { onWarning } = checkOptions("derive", given);
  checkValue("derive", derivations, PREPARING.derive.type);
  return addDerived(asDataset(data), parseDerivations(derivations), onWarning);
}

/**
 * Adds the columns of another table to the rows that have the same time and site. Other rows get gaps.
 *
 * @example
 * ```js
 * const forcing = { date: ["2020-06-01", "2020-06-02"], P: [0, 12] };
 * join(forcing, { date: ["2020-06-02"], Q: [3.5] }).get("Q").toArray(); // [NaN, 3.5]
 * ```
 */
export function join(data: Data, other: Data, given: Options<"join"> = {}): Dataset {
  const { onWarning } = checkOptions("join", given);
  return joinTo(asDataset(data), other, { onWarning });
}

/** Plain columns are read in the way that the data were. */
function joinTo(data: Dataset, other: Data, { dateOrder, onWarning }: TableOptions): Dataset {
  if (other instanceof Dataset || other instanceof Cube || other instanceof Tree || data.time === undefined)
    return joinByTime(data, asDataset(other), onWarning);
  const columns = fromColumns(other);
  const options = { time: columns.find(data.time), dateOrder, onWarning };
  return joinByTime(data, withTime(columns, options, calendarIn(data.get(data.time).attrs)), onWarning);
}

/** By now, any files to join have been read. */
type ArrangeOptions = Omit<TableOptions, "join"> & Pick<Options<"open">, "join">;

const TIMED = new WeakSet<Dataset>();

/** Finds a table's times ahead of `arrange`, so that one file's dates as text are freed before the next is read. */
export function withTimesFound(data: Dataset, options: Omit<TableOptions, "join">): Dataset {
  const timed = findTimes(data, options);
  TIMED.add(timed);
  return timed;
}

function findTimes(data: Dataset, options: Omit<TableOptions, "join">): Dataset {
  if (TIMED.has(data)) return data;
  const calendar = options.calendar && CALENDARS.get(oneOf("calendar", options.calendar, [...CALENDARS.keys()]));
  return withTime(withoutDerivations(data), options, calendar || undefined);
}

/** Joins tables, each a site with one of `names`, into one. */
export function arrange(
  tables: readonly Dataset[],
  { join: others = [], ...options }: ArrangeOptions,
  names: readonly string[] = [],
): Dataset {
  const { by, sites, from, to, onWarning } = options;
  const timed = tables.map((each) => findTimes(each, options));
  suggestJoin(timed, by, onWarning);
  let data = timed.length > 1 || (sites && !by && names.length > 0) ? stackSites(timed, names, by) : timed[0];
  if (by) {
    data.get(by);
    data = data.with([], { site: data.find(by) });
  }
  if (sites) data = joinSites(data, asDataset(sites), onWarning);
  for (const other of tablesIn<Data>(others as Data | readonly Data[])) data = joinTo(data, other, options);
  if (from !== undefined || to !== undefined) data = selectPeriod(data, from, to);
  // This comes last, so that t starts at the same row as it does in a model.
  return addDerived(data, parseDerivations(options.derive), onWarning);
}
