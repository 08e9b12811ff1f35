// Lists of names in which * stands for any letters, and ! or - before a name leaves it out.
import { quote, suggestion, TilthError } from "../../core/errors.js";

/** What the entries of a list can stand for. */
export interface NamePool {
  /** Completes the sentence "... matches no ...". */
  noun: string;
  /** Every name that there is. */
  known: readonly string[];
  /** Whether a text is a name as it stands, whatever signs are in it. */
  has(text: string): boolean;
  /** What an entry that is not an exclusion stands for. */
  expand(entry: string): readonly string[];
}

/** Whether a name fits a pattern. A vector's name also fits each of its entries. */
export function matches(pattern: string, name: string): boolean {
  const [first, ...parts] = pattern.split("*");
  const last = parts.pop();
  if (last === undefined) return name === pattern || name.startsWith(`${pattern}[`);
  let end = first.length;
  for (const part of parts) {
    const at = name.indexOf(part, end);
    if (at < 0) return false;
    end = at + part.length;
  }
  return name.startsWith(first) && name.endsWith(last) && end + last.length <= name.length;
}

/** As in the data, letter case is ignored if nothing fits otherwise. */
export function namesFitting(pattern: string, names: readonly string[]): string[] {
  const exact = names.filter((name) => matches(pattern, name));
  return exact.length > 0 ? exact : names.filter((name) => matches(pattern.toLowerCase(), name.toLowerCase()));
}

export function isExclusion(entry: string, pool: Pick<NamePool, "has">): boolean {
  return /^[!-]/.test(entry) && !pool.has(entry);
}

/** Exclusions apply wherever they stand, and a list of nothing else starts from "*". */
export function expandList(entries: readonly string[], pool: NamePool): string[] {
  const excluded = entries
    .filter((entry) => isExclusion(entry, pool))
    .flatMap((entry) => {
      const pattern = entry.slice(1).trim();
      const names = namesFitting(pattern, pool.known);
      if (names.length > 0) return names;
      throw new TilthError("option", `${quote(entry)} matches no ${pool.noun}. ${suggestion(pattern, pool.known)}`);
    });
  const included = entries.filter((entry) => !isExclusion(entry, pool));
  const names = (included.length > 0 ? included : ["*"]).flatMap((entry) => pool.expand(entry));
  const kept = [...new Set(names)].filter((name) => !excluded.includes(name));
  if (kept.length === 0) throw new TilthError("option", `${quote(entries.join())} leaves no ${pool.noun}.`);
  return kept;
}
