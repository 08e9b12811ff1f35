// Reads any body of rows, line by line: the slow way, for those that scan.ts gives up on.
import { plural, TilthError } from "../../core/errors.js";
import { parseAsWritten } from "../../data/cells.js";
import { couldBeCode } from "../../data/ids.js";
import type { Dialect, ReadingOptions } from "./dialect.js";
import { endOfLines, isBlank, isWord, type Line, linesOf, startsWithHash } from "./lines.js";
import type { CsvColumn } from "./scan.js";

export interface Body {
  columns: CsvColumn[];
  /** The number of a row's line. */
  lineOf: (row: number) => number;
  comments: Line[];
  blankLines: number;
}

function fitsHeader({ cells }: Line, names: readonly string[]): boolean {
  return cells.length > names.findLastIndex(Boolean) && cells.findLastIndex(Boolean) < names.length;
}

/** Whether the cells after the first are those of a row. */
function goesOnLikeRow(line: Line, { names, shape }: Dialect): boolean {
  const values = shape.valueColumns.filter((column) => column > 0).map((column) => line.cells[column]);
  return fitsHeader(line, names) && (values.length === 0 || !values.every(isWord));
}

/** A line that starts with # is a row if it has a row's cells, the first of which is a label such as #1. */
function isComment(line: Line, dialect: Dialect): boolean {
  const [first, ...rest] = line.cells;
  if (!startsWithHash(first)) return false;
  const holdsValues = dialect.shape.valueColumns[0] === 0;
  const isProse = /\s/.test(first) && !rest.some(Boolean);
  const isQuoted = !startsWithHash(line.text);
  if (isQuoted) return !fitsHeader(line, dialect.names) || (isProse && dialect.measuredColumns[0] === 0);
  return holdsValues || isProse || /^#+(?:\s|$)/.test(first) || !goesOnLikeRow(line, dialect);
}

/** Says so where a comment could be a row, or a row could be a comment. */
function warnOfHashes(comments: Line[], rows: Line[], dialect: Dialect, { file, onWarning }: ReadingOptions): void {
  const where = (lines: Line[]): string =>
    `${plural(lines.length, "line")} of ${file} (first at line ${lines[0].line})`;
  const likeRows = comments.filter((line) => goesOnLikeRow(line, dialect) && /\d/.test(line.cells.slice(1).join()));
  if (likeRows.length > 0)
    onWarning?.(
      `Left out ${where(likeRows)} for the # at the start. To keep such a row, put its first cell in quotes.`,
    );
  const likeComments = rows.filter(({ text }) => /^\s*#\D/.test(text) && startsWithHash(text));
  if (likeComments.length > 0)
    onWarning?.(`Kept ${where(likeComments)} despite the # at the start. To make a comment, put a space after the #.`);
}

/** Without dates, nothing else would show that a step is missing. */
function warnOfEmptyRows(
  empty: number[],
  kept: number[],
  { shape }: Dialect,
  { file, onWarning }: ReadingOptions,
): void {
  const between = empty.filter((line) => line > kept[0] && line < kept[kept.length - 1]);
  if (between.length === 0 || shape.dateColumn !== undefined) return;
  const rows = `${plural(between.length, "row")} of empty cells in ${file} (first at line ${between[0]})`;
  onWarning?.(`Left out ${rows}. To keep such a row as a gap, write NA in one of its cells.`);
}

/** The columns in `textual` are given as text. Those that turn out to hold text or codes are added to them. */
export function readRows(text: string, dialect: Dialect, textual: Set<number>, options: ReadingOptions): Body {
  const { names, delimiter, decimalComma } = dialect;
  const columns = names.map((): (number | string)[] => []);
  const lines: number[] = [];
  const comments: Line[] = [];
  const hashed: Line[] = [];
  const emptyRows: number[] = [];
  let blankLines = 0;
  const refuse = ({ line }: Line, cause: string): never => {
    throw new TilthError("data", `${options.file}, line ${line}: ${cause}.`);
  };
  for (const line of linesOf(text.slice(0, endOfLines(text)), delimiter, dialect.body)) {
    const { cells } = line;
    if (isBlank(line)) {
      blankLines++;
      if (cells.length > 1) emptyRows.push(line.line);
      continue;
    }
    if (isComment(line, dialect)) {
      comments.push(line);
      continue;
    }
    if (line.hasOpenQuote) refuse(line, "a quoted value is not closed properly");
    if (!fitsHeader(line, names)) {
      const needed = plural(names.findLastIndex(Boolean) + 1, "column");
      const advice = lines.length > 0 ? "" : ". If the header is on another line, or absent, say so with `header`";
      refuse(line, `found ${plural(cells.length, "value")}, but the header names ${needed}${advice}`);
    }
    if (cells[0][0] === "#") hashed.push(line);
    lines.push(line.line);
    for (let index = 0; index < names.length; index++) {
      const cell = cells[index] ?? "";
      const value = textual.has(index) || couldBeCode(cell) ? undefined : parseAsWritten(cell, decimalComma);
      if (value === undefined) textual.add(index);
      columns[index].push(value ?? cell);
    }
  }
  if (lines.length === 0) throw new TilthError("data", `${options.file} has a header but no rows.`);
  if (columns.some((cells, index) => textual.has(index) && typeof cells[0] === "number"))
    return readRows(text, dialect, textual, options);
  warnOfHashes(comments, hashed, dialect, options);
  warnOfEmptyRows(emptyRows, lines, dialect, options);
  return {
    columns: columns.map((cells, index) =>
      textual.has(index) ? (cells as string[]) : Float64Array.from(cells as number[]),
    ),
    lineOf: (row) => lines[row],
    comments,
    blankLines,
  };
}
