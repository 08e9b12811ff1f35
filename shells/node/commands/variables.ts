// The table of a model's or an approach's variables, as `check` and `list` print it.
import { own } from "../../../ts/core/records.js";
import { groupByPredictors } from "../../../ts/fitted/overview.js";
import { originalName, vectorName } from "../../../ts/language/names.js";
import type { Parameter, Variable } from "../index.js";
import { formatShort, tabulate } from "./terminal.js";

export function rowOf(kind: string, { name, unit = "", description = "" }: Variable, value = ""): string[] {
  return [kind, name, value, unit, description];
}

/** A vector or matrix with more entries than this takes one row. */
const MOST_ENTRIES = 16;

/** The copies of a variable in components and seeds take one row. */
function foldCopies(rows: string[][]): string[][] {
  const byOriginal = new Map<string, string[][]>();
  for (const row of rows) {
    const key = `${row[0]} ${originalName(row[1])}`;
    byOriginal.set(key, [...(byOriginal.get(key) ?? []), row]);
  }
  return [...byOriginal.values()].map((copies) => {
    const [kind, name, value, ...notes] = copies[0];
    if (copies.length === 1) return copies[0];
    const count = `${copies.length} copies`;
    const label = copies.every((copy) => copy[2] === value) ? count : `${count}, the first`;
    return [kind, originalName(name), value ? `${label}: ${value}` : count, ...notes];
  });
}

export function tabulateVariables(rows: string[][]): string {
  const byVariable = new Map<string, string[][]>();
  for (const row of foldCopies(rows)) {
    const key = `${row[0]} ${vectorName(row[1])}`;
    const entries = byVariable.get(key) ?? [];
    entries.push(row);
    byVariable.set(key, entries);
  }
  const folded = [...byVariable.values()].flatMap((entries) => {
    const [kind, name, , ...notes] = entries[0];
    return entries.length > MOST_ENTRIES ? [[kind, vectorName(name), `${entries.length} entries`, ...notes]] : entries;
  });
  return tabulate(["kind", "name", "value", "unit", "description"], folded);
}

/** `learned` has the predictors of each parameter that a network supplies. */
export function describeParameter(parameter: Parameter, learned: Record<string, string[]> = {}): string {
  const { name, value, lower, upper, timescale, fixed } = parameter;
  const predictors = own(learned, originalName(name))?.join(", ");
  const isShared = Object.values(learned).filter((others) => others.join(", ") === predictors).length > 1;
  const origin = isShared ? "learned" : `learned from ${predictors}`;
  const source = predictors === undefined ? formatShort(value) : origin;
  const bounds = `in [${formatShort(lower)}, ${formatShort(upper)}]`.replaceAll("Infinity", "inf");
  return [source, bounds, timescale && `per ${timescale}`, fixed && "fixed"].filter(Boolean).join(" ");
}

/** The predictors that several parameters share, which would be too long to repeat in each row of a table. */
export function describeSharedPredictors(learned: Record<string, string[]> = {}, leastShared = 2): string[] {
  return groupByPredictors(learned)
    .filter(({ parameters }) => parameters.length >= leastShared)
    .map(({ parameters, predictors }) => `Learned: ${parameters.join(", ")}\nFrom: ${predictors.join(", ")}`);
}

/** A comment may hold control characters, which a terminal would obey. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, " ");
}
