// What the readers of Parquet and Arrow have in common: columns whose types the file states, decoded when first used.
import { messageOf, plural, TilthError } from "../../core/errors.js";
import type { ValueKind, Values } from "../../data/layout.js";
import { damaged } from "../pieces.js";

export interface TypedColumn {
  name: string;
  kind: ValueKind;
  /** The column's metadata, such as its units. */
  notes?: ReadonlyMap<string, string> | null;
  isFloat32?: boolean;
  /** If it has this, it must be awaited before `read` is called. */
  fetch?(): Promise<void>;
  read(): Values;
}

export interface TypedTable {
  file: string;
  rows: number;
  columns: TypedColumn[];
  /** The names of the columns that hold lists, records or bytes. */
  nested: string[];
  /** The JSON text in which pandas describes its index. */
  pandas?: string;
}

export interface TypedLimits {
  /** The most bytes that the table may unpack to. */
  mostBytes?: number;
  /** Is told the size of the table before any column is decoded, and may throw. */
  checkShape?(rows: number, columns: number): void;
}

/** A cell as a library decodes it. */
export type DecodedCell = number | bigint | boolean | string | null | undefined;

const MOST_ROWS = 250_000_000;

export function refuseLargeTable(file: string, rows: number, columns: number, { checkShape }: TypedLimits): void {
  if (!(Number.isInteger(rows) && rows >= 0)) throw damaged(file, "its number of rows makes no sense");
  if (rows > MOST_ROWS)
    throw new TilthError("limit", `${file} has ${plural(rows, "row")}, and the limit is ${plural(MOST_ROWS, "row")}.`);
  checkShape?.(rows, columns);
}

export function refuseUnpacked(file: string, bytes: number, most = Number.POSITIVE_INFINITY): void {
  if (bytes > most) throw new TilthError("limit", `${file}, unpacked, is larger than the limit of ${most / 1e6} MB.`);
}

/** Turns whatever a library throws at a damaged file into a message that names the file. */
export function decoding<Result>(name: string, decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    throw error instanceof TilthError ? error : damaged(name, messageOf(error).replace(/\.$/, ""));
  }
}

/** `pieces` are the column's batches or pages, which must have `rows` cells together. */
export function numbersFrom(
  pieces: readonly ArrayLike<DecodedCell>[],
  rows: number,
  convert: (cell: never) => number = Number,
): Float64Array {
  requireRows(pieces, rows);
  const numbers = new Float64Array(rows);
  let row = 0;
  for (const cells of pieces) {
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      if (cell === undefined) throw new Error("a column lacks some of its values");
      numbers[row++] = cell === null ? Number.NaN : convert(cell as never);
    }
  }
  return numbers;
}

export function textsFrom(
  pieces: readonly ArrayLike<DecodedCell>[],
  rows: number,
  convert: (cell: never) => string = String,
): string[] {
  requireRows(pieces, rows);
  const toText = (cell: DecodedCell): string => {
    if (cell === undefined) throw new Error("a column lacks some of its values");
    return cell === null ? "" : convert(cell as never);
  };
  return pieces.flatMap((cells) => Array.from(cells, toText));
}

function requireRows(pieces: readonly ArrayLike<DecodedCell>[], rows: number): void {
  const found = pieces.reduce((sum, { length }) => sum + length, 0);
  if (found !== rows) throw new Error(`a column has ${plural(found, "value")} for ${plural(rows, "row")}`);
}

export function isExact(integer: DecodedCell): boolean {
  return integer === null || Number.isSafeInteger(Number(integer));
}

/** 64-bit integers become text if a number cannot hold them all, as long ids do in a CSV file. */
export function integerColumn(name: string, pieces: readonly ArrayLike<DecodedCell>[], rows: number): TypedColumn {
  const numbers = numbersFrom(pieces, rows);
  if (!numbers.some((number) => Math.abs(number) > Number.MAX_SAFE_INTEGER))
    return { name, kind: "number", read: () => numbers };
  return { name, kind: "text", read: () => textsFrom(pieces, rows) };
}

/** The nearest millisecond, from a count of ticks of which a second has `perSecond`. */
export function toMilliseconds(ticks: number | bigint, perSecond: number): number {
  if (perSecond <= 1000) return Number(ticks) * (1000 / perSecond);
  const each = BigInt(perSecond / 1000);
  return Number(BigInt(ticks) / each) + Math.round(Number(BigInt(ticks) % each) / Number(each));
}

/** A time of day, as in 06:30:00. */
export function toClock(ticks: number | bigint, perSecond: number): string {
  return new Date(toMilliseconds(ticks, perSecond)).toISOString().slice(11, 23).replace(".000", "");
}
