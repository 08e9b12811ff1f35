// Makes a dataset of typed columns, such that it gives the results that the same table gives as CSV.
import { listOf, quote, TilthError } from "../../core/errors.js";
import { TIME_NAMES, TIME_PARTS } from "../../data/column-names.js";
import { labelsOf } from "../../data/columns.js";
import { Cube, column, ROW } from "../../data/cube.js";
import { Dataset, findName } from "../../data/dataset.js";
import { pick, type Values } from "../../data/layout.js";
import type { CellReader } from "../../data/named-array.js";
import type { Options } from "../../options/table.js";
import { finishColumn } from "../csv/finish.js";
import { decoding, type TypedColumn, type TypedTable } from "./column.js";

export type TypedOptions = Pick<Options<"open">, "by" | "time" | "calendar" | "missing" | "variables" | "onWarning">;

/** The entries of a column's metadata that are kept, and written. */
export const NOTES = ["units", "long_name", "standard_name", "description"];

/** In milliseconds from 1970, which is as far as JavaScript's dates reach. */
const LATEST_TIME = 8.64e15;
const UNNAMED_INDEX = /^__index_level_\d+__$/;
/** Beside one of these, a column of dates may be only a part of the time. */
const CLOCK_NAMES = [...TIME_PARTS.hour, "time", "hhmm", "tz_cd"];
/** The usual gap codes that a float32 cannot hold exactly. */
const INEXACT_CODES = [-99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99];

/** What pandas notes of a level of its index: the name of a column, or a range that is not stored. */
type IndexLevel = string | { name: string | null; start: number; stop: number; step: number };

function indexLevels({ pandas = "{}" }: TypedTable): IndexLevel[] {
  return JSON.parse(pandas).index_columns ?? [];
}

/** The index comes first, as in pandas' CSV. One without a name is dropped if it only numbers the rows. */
function withIndexFirst(table: TypedTable): TypedColumn[] {
  const levels = indexLevels(table);
  const names = table.columns.map(({ name }) => name);
  const index = levels.flatMap((level): TypedColumn[] => {
    if (typeof level === "string") return table.columns.filter(({ name }) => name === level);
    const { name, start, stop, step } = level;
    if (!name || names.includes(name) || Math.ceil((stop - start) / step) !== table.rows) return [];
    return [{ name, kind: "number", read: () => new Float64Array(table.rows).map((_, row) => start + row * step) }];
  });
  return [...index, ...table.columns.filter((each) => !index.includes(each))].flatMap((each) => {
    if (!UNNAMED_INDEX.test(each.name)) return each;
    if (each.kind === "number") return [];
    const name = each.kind === "time" ? "time" : "index";
    if (findName(name, names) !== undefined) return each;
    names.push(name);
    return { ...each, name };
  });
}

export function withGaps(values: Values, name: string, file: string, { missing, onWarning }: TypedOptions): Values {
  const rules = { name, decimalComma: false, declared: [], isNumeric: false, hasNumbers: true };
  return finishColumn(values as Float64Array | string[], rules, { file, missing, onWarning }).values;
}

function readValues({ name, kind, isFloat32, read }: TypedColumn, file: string, options: TypedOptions): Values {
  const values = decoding(`Column ${quote(name)} of ${file}`, read);
  const given = [options.missing ?? []].flat();
  if (kind === "time" && (values as Float64Array).some((time) => Math.abs(time) > LATEST_TIME))
    throw new TilthError(
      "data",
      `Column ${quote(name)} of ${file} holds a time that is too far from today to be a date.`,
    );
  if (kind === "time") return values;
  if (!(values instanceof Float64Array))
    return given.length === 0 ? values : values.map((text) => (given.includes(text) ? "" : text));
  for (const code of isFloat32 ? [...(given.length > 0 ? given.map(Number) : INEXACT_CODES)] : []) {
    const rounded = Math.fround(code);
    for (let row = values.indexOf(rounded); row >= 0; row = values.indexOf(rounded, row + 1)) values[row] = code;
  }
  return withGaps(values, name, file, options);
}

function readerOf(fetch: () => Promise<void>, read: () => Values, rows: number): CellReader {
  let values: Promise<Values> | undefined;
  const readAll = (): Promise<Values> => (values ??= fetch().then(read));
  return { isLazy: true, chunks: [rows], readAll, read: async ([positions]) => pick(await readAll(), positions) };
}

function cubeOf(typed: TypedColumn, { file, rows }: TypedTable, options: TypedOptions): Cube {
  const attrs = Object.fromEntries([...(typed.notes ?? [])].filter(([key]) => NOTES.includes(key)));
  const storage = typed.isFloat32 ? ({ type: "float32" } as const) : undefined;
  const read = (): Values => readValues(typed, file, options);
  return new Cube(typed.kind, [ROW], [rows], typed.fetch ? readerOf(typed.fetch, read, rows) : read, attrs, {
    storage,
  });
}

/** The name of the time column, if its dates must be read as text is: in a calendar, with a clock, or with gaps. */
function datesToParse(variables: ReadonlyMap<string, Cube>, { time, calendar }: TypedOptions): string | undefined {
  const names = [...variables.keys()];
  const candidates = time === undefined ? [...TIME_NAMES, ...names] : [time];
  const name = candidates
    .map((each) => findName(each, names) ?? "")
    .find((each) => variables.get(each)?.kind === "time");
  if (name === undefined) return undefined;
  const hasClock = names.some((each) => each !== name && CLOCK_NAMES.includes(each.toLowerCase()));
  const times = variables.get(name)?.values as Float64Array;
  return calendar || hasClock || times.includes(Number.NaN) ? name : undefined;
}

function passOverNested({ file, nested }: TypedTable, { by, time, variables = [], onWarning }: TypedOptions): void {
  const needed = [by, time, ...variables].find((name) => name && findName(name, nested));
  const cause = "lists, records or bytes, and Tilth reads only numbers, times and text";
  if (needed) throw new TilthError("data", `Column ${quote(needed)} of ${file} holds ${cause}.`);
  if (nested.length > 0 && variables.length === 0)
    onWarning?.(`Passed over ${listOf(nested)} in ${file}. Such columns hold ${cause}.`);
}

/** Its times are not yet found. The column `by` becomes text. */
export function datasetOfTyped(table: TypedTable, options: TypedOptions): Dataset {
  const { file } = table;
  passOverNested(table, options);
  const columns = decoding(file, () => withIndexFirst(table));
  if (columns.length === 0) throw new TilthError("data", `${file} has no columns that Tilth can read.`);
  const site =
    options.by &&
    findName(
      options.by,
      columns.map(({ name }) => name),
    );
  const variables = new Map<string, Cube>();
  for (const typed of columns) {
    if (variables.has(typed.name))
      throw new TilthError("data", `${file} has two columns named ${quote(typed.name)}. Rename one.`);
    const isSite = typed.name === site;
    const cube = cubeOf(typed, table, isSite ? { missing: "none" } : options);
    variables.set(typed.name, isSite ? column([...labelsOf(cube)], cube.attrs) : cube);
  }
  const dates = datesToParse(variables, options);
  if (dates) variables.set(dates, column([...labelsOf(variables.get(dates) as Cube)]));
  return new Dataset(variables, { name: file });
}
