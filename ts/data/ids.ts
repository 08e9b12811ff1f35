// Tells ids that look like numbers, such as 007 and 1.10, from numbers.
import { isMissing } from "./cells.js";
import { isIdName, isTimeName } from "./column-names.js";

/** Digits with a leading zero, or more of them than a number is sure to keep. The scanning kernel has the same test. */
export function couldBeCode(cell: string): boolean {
  return (cell[0] === "0" || cell.length > 15) && /^\d\d+$/.test(cell);
}

/** Whether two cells would become one number, as plots 1.1 and 1.10 would. */
export function hasTwins(cells: readonly string[]): boolean {
  if (!cells.every((cell) => /^\d+\.\d+$/.test(cell))) return false;
  const distinct = new Set(cells);
  return cells.some((cell) => /[1-9]0+$/.test(cell.split(".")[1]) && distinct.has(cell.replace(/0+$/, "")));
}

/** Whether a column in which every cell could be a number would lose something as numbers. */
export function holdsIds(name: string, cells: readonly string[]): boolean {
  if (isTimeName(name)) return false;
  const present = [...new Set(cells)].filter((cell) => !isMissing(cell));
  // A data frame with gaps writes the whole number 7 as 7.0.
  const changed = present.filter((cell) => String(Number(cell)) !== cell.replace(/\.0$/, ""));
  if (changed.length === 0) return false;
  return isIdName(name) || present.every((cell) => /^\d+$/.test(cell)) || hasTwins(present);
}
