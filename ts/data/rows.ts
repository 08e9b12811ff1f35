// Turns an array of row objects into columns. Text in a cell means what it would in a CSV file.
import { quote, TilthError } from "../core/errors.js";
import type { Cell } from "./build.js";
import { isMissing, MISSING_NUMBER, parseNumber } from "./cells.js";
import { holdsIds } from "./ids.js";

/** An object for each row, whose values are numbers, text, dates, booleans or missing. */
export type RowObjects = readonly object[];

function isNested(cell: unknown): boolean {
  return Object(cell) === cell && !(cell instanceof Date);
}

/** An option's one table or several, as a list. An array of rows is one table. */
export function tablesIn<Table>(given: Table | readonly Table[] = []): Table[] {
  const list = [given].flat();
  const [first] = list;
  const isRows = Array.isArray(given) && first?.constructor === Object && !Object.values(first).some(isNested);
  return (isRows ? [given] : list) as Table[];
}

function textOf(cell: Cell): string {
  if (cell instanceof Date) return cell.toJSON() ?? "";
  return String(typeof cell === "boolean" ? Number(cell) : (cell ?? "")).trim();
}

/** Dates if it holds only those, numbers if every cell can be one, and otherwise text. */
function readColumn(name: string, cells: Cell[]): Cell[] {
  if (cells.every((cell) => typeof (cell ?? 0) === "number"))
    return cells.map((cell) => (cell === MISSING_NUMBER ? null : cell));
  if (cells.every((cell) => cell instanceof Date || isMissing(textOf(cell))))
    return cells.map((cell) => (cell instanceof Date ? cell : null));
  const texts = cells.map(textOf);
  const numbers = texts.map((text) => parseNumber(text));
  const isText = numbers.includes(undefined) || holdsIds(name, texts);
  return isText ? texts.map((text, row) => (typeof cells[row] !== "string" && isMissing(text) ? "" : text)) : numbers;
}

/** The columns are in the order in which they first appear. A row that lacks one has a gap there. */
export function columnsOfRows(rows: RowObjects): Record<string, Cell[]> {
  const columns = new Map<string, Cell[]>();
  for (const [at, row] of rows.entries()) {
    if (typeof row !== "object" || !row || Symbol.iterator in row)
      throw new TilthError("data", `Row ${at + 1} must be an object, such as { TA: 3.5 }.`);
    for (const [name, cell] of Object.entries(row)) {
      if (isNested(cell))
        throw new TilthError("data", `Row ${at + 1}: ${quote(name)} must be a number, text or a Date.`);
      if (!columns.has(name)) columns.set(name, Array(rows.length).fill(null));
      (columns.get(name) as Cell[])[at] = cell;
    }
  }
  return Object.fromEntries([...columns].map(([name, cells]) => [name, readColumn(name, cells)]));
}
