// Gives a column that was read its final form: text or numbers, with gaps in place of their codes.
import { listOf, plural, quote } from "../../core/errors.js";
import { MISSING_NUMBER, parseAsWritten } from "../../data/cells.js";
import { isIdName, isTimeName } from "../../data/column-names.js";
import { holdsIds } from "../../data/ids.js";
import type { GapCode } from "../../data/reading.js";
import type { ReadingOptions } from "./dialect.js";
import { replaceCode, suspectCodes } from "./gap-codes.js";
import type { CsvColumn } from "./scan.js";

/** What is known of a column before its cells are looked at. */
export interface ColumnRules {
  name: string;
  decimalComma: boolean;
  /** The codes that the file declares. */
  declared: readonly number[];
  /** Whether the file declares that it holds numbers, so that any word marks a gap. */
  isNumeric: boolean;
  /** Whether its first rows hold numbers. */
  hasNumbers: boolean;
}

/** Undoes what `toCsv` does to keep a spreadsheet from running text as a formula. */
export function withoutApostrophe(cell: string): string {
  return cell[0] === "'" && /^'+[-=+@\t\n]/.test(cell) ? cell.slice(1) : cell;
}

export function finishColumn(
  cells: CsvColumn,
  { name, decimalComma, declared, isNumeric, hasNumbers }: ColumnRules,
  { file, missing, onWarning }: ReadingOptions,
): { values: CsvColumn; gaps: GapCode[] } {
  const given = [missing ?? []].flat().map((code) => (Number.isNaN(Number(code)) || code === "" ? code : Number(code)));
  const counts = new Map<number | string, number>();
  const texts = Array.isArray(cells) ? cells : undefined;

  let hasWords = false;
  const readCell = (cell: string, row: number): number => {
    const value = parseAsWritten(cell, decimalComma);
    if (value !== undefined) return value;
    if (texts && (isNumeric || given.includes(cell))) {
      counts.set(cell, (counts.get(cell) ?? 0) + 1);
      texts[row] = "";
    } else hasWords = true;
    return Number.NaN;
  };
  const isText = texts && !hasNumbers && !isNumeric && !missing && parseAsWritten(texts[0], decimalComma) === undefined;
  if (isText) return { values: texts, gaps: [] };
  const numbers = texts
    ? new Float64Array(texts.length).map((_, row) => readCell(texts[row], row))
    : (cells as Float64Array);

  const known = missing === undefined ? declared : given.filter((code) => typeof code === "number");
  const mayGuess = missing === undefined && !isIdName(name) && !isTimeName(name);
  const takeForGap = (code: number): void => {
    // The text may yet be kept, and must not keep the code.
    if (texts) for (const [row, value] of numbers.entries()) if (value === code) texts[row] = "";
    const count = replaceCode(numbers, code);
    if (count > 0) counts.set(code, count);
  };
  if (!given.includes("none")) takeForGap(MISSING_NUMBER);
  known.forEach(takeForGap);
  const guessed = mayGuess ? suspectCodes(numbers) : [];
  guessed.forEach(takeForGap);

  const doubtful = [...counts.keys()].filter(
    (code) => guessed.includes(code as number) || (typeof code === "string" && !given.includes(code)),
  );
  if (doubtful.length > 0) {
    const count = doubtful.reduce((sum: number, code) => sum + (counts.get(code) as number), 0);
    const advice = guessed.length > 0 ? ' Name the gap codes with `missing`, or pass `missing: "none"`.' : "";
    onWarning?.(
      `Took ${listOf(doubtful.map(String))} for a gap in ${plural(count, "row")} of column ${quote(name)} of ${file}.${advice}`,
    );
  }
  const gaps = [...counts].map(([code, count]) => ({ column: name, code, count }));
  return { values: texts && (hasWords || (!isNumeric && holdsIds(name, texts))) ? texts : numbers, gaps };
}
