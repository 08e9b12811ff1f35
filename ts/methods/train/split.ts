// Divides the observed rows between training, validation and test.
import { listOf, quote, suggestion, TilthError } from "../../core/errors.js";
import { DEFAULT_SEED, permutation, shuffle, streamOf, Use } from "../../core/random.js";
import { labelsOf } from "../../data/columns.js";
import type { Frame } from "../../data/frame.js";
import { timesOf } from "../../data/period.js";
import type { Site } from "../../data/sites.js";
import { checkGroup, refuseGiven } from "../../options/check.js";
import { withDefaults } from "../../options/option.js";
import { SITE_SETS, SPLIT, type SplitOptions } from "../../options/training.js";
import { drawBlock } from "./blocks.js";

/** A set that has no rows is left out. */
export type BySet<Value> = { training: Value; validation?: Value; test?: Value };

/** A flag for each row of the frame. */
export type Split = BySet<Uint8Array>;

type SeededOptions = SplitOptions & { seed?: number };

const SITES_TO_SPLIT = 5;

export function flaggedRows(flags: Uint8Array, from = 0, to = flags.length): number[] {
  const rows: number[] = [];
  for (let row = from; row < to; row++) if (flags[row]) rows.push(row);
  return rows;
}

export function flagsOf(rows: Iterable<number>, length: number): Uint8Array {
  const flags = new Uint8Array(length);
  for (const row of rows) flags[row] = 1;
  return flags;
}

function withoutRows(flags: Uint8Array, rows: Uint8Array): Uint8Array {
  return flags.map((flag, row) => (rows[row] ? 0 : flag));
}

/** Some neighbouring rows. */
type Stretch = Pick<Site, "start" | "length">;

/** The flags within the stretches, and 0 elsewhere. */
function flagsWithin(flags: Uint8Array, stretches: readonly Stretch[]): Uint8Array {
  const within = new Uint8Array(flags.length);
  for (const { start, length } of stretches) within.set(flags.subarray(start, start + length), start);
  return within;
}

/** Where the flagged rows lie, by their value in a column. */
function groupRows({ data, sites, grid }: Frame, column: string, flags: Uint8Array): Map<string, Stretch[]> {
  if (column === data.site && !grid) {
    const flagged = sites.filter(({ start, length }) => flags.subarray(start, start + length).includes(1));
    return new Map(flagged.map((site) => [site.name, [site]]));
  }
  const groups = new Map<string, Stretch[]>();
  const labels = labelsOf(data.get(column));
  for (let start = flags.indexOf(1); start >= 0; ) {
    const label = labels[start];
    if (label === "")
      throw new TilthError("data", `${data.locate(start)}: column ${quote(column)} has no value to split by.`);
    let length = 1;
    while (labels[start + length] === label) length++;
    if (!groups.has(label)) groups.set(label, []);
    groups.get(label)?.push({ start, length });
    start = flags.indexOf(1, start + length);
  }
  return groups;
}

/** Each site's flagged rows, earliest first. */
export function rowsInTime(frame: Frame, flags: Uint8Array, sites: readonly Site[] = frame.sites): number[][] {
  const times = timesOf(frame.data)?.values;
  return sites.map(({ start, length }) =>
    flaggedRows(flags, start, start + length).sort((a, b) => (times ? times[a] - times[b] : 0)),
  );
}

/** Where the last share of some items starts. It takes at least one item and leaves at least one, or else takes none. */
function startOfShare(count: number, share: number): number {
  return Math.max(count - Math.max(Math.round(count * share), 1), 1);
}

function latestRows(frame: Frame, observed: Uint8Array, share: number): Uint8Array {
  const latest = new Uint8Array(observed.length);
  for (const site of frame.sites) {
    const [rows] = rowsInTime(frame, observed, [site]);
    for (const row of rows.slice(startOfShare(rows.length, share))) latest[row] = 1;
  }
  return latest;
}

function randomRows(observed: Uint8Array, share: number, seed: number): Uint8Array {
  const count = observed.reduce((sum, flag) => sum + flag, 0);
  const places = permutation(count, seed, streamOf(Use.Split)).subarray(startOfShare(count, share));
  const isDrawn = flagsOf(places, count);
  let place = 0;
  return observed.map((flag) => flag && isDrawn[place++]);
}

function rowsOfFold(
  frame: Frame,
  observed: Uint8Array,
  { splitBy, validation, validationFold }: SplitOptions,
): Uint8Array {
  if (splitBy === undefined || validation !== undefined)
    throw new TilthError("option", "`validationFold` needs `splitBy`, and takes the place of `validation`.");
  const groups = groupRows(frame, splitBy, observed);
  const rows = groups.get(String(validationFold));
  if (rows && groups.size > 1) return flagsWithin(observed, rows);
  const present = `Column ${quote(splitBy)} has: ${listOf(groups.keys())}.`;
  throw new TilthError("data", `Fold ${validationFold} must hold some of the observations, but not all. ${present}`);
}

function heldBackRows(frame: Frame, observed: Uint8Array, options: SeededOptions, hasMemory: boolean): Uint8Array {
  const { splitBy, validationFold, seed = DEFAULT_SEED } = options;
  const { validation: share, split } = withDefaults(SPLIT, options);
  if (splitBy !== undefined && split !== "auto") throw new TilthError("option", "Give `split` or `splitBy`, not both.");
  if (validationFold !== undefined) return rowsOfFold(frame, observed, options);
  if (share === 0 && splitBy === undefined && split === "auto") return new Uint8Array();
  if (share === 0) throw new TilthError("option", "With `validation: 0` there is nothing to split.");
  if (split === "block") return flagsWithin(observed, drawBlock(frame, observed, share, seed));

  const column = splitBy ?? frame.data.site;
  const groups = column === undefined ? new Map<string, Stretch[]>() : groupRows(frame, column, observed);
  if (splitBy !== undefined || split === "site" || (split === "auto" && groups.size >= SITES_TO_SPLIT)) {
    if (groups.size < 2)
      throw new TilthError("data", `A split by ${splitBy ?? "site"} needs two or more of them with observations.`);
    // The labels are sorted first, so that the order of the files does not change the draw.
    const labels = shuffle([...groups.keys()].sort(), seed, Use.Split);
    const stretches = labels.slice(startOfShare(labels.length, share)).flatMap((label) => groups.get(label) ?? []);
    return flagsWithin(observed, stretches);
  }
  if (split === "time" || (split === "auto" && hasMemory)) return latestRows(frame, observed, share);
  return randomRows(observed, share, seed);
}

function makeSplit(training: Uint8Array, validation: Uint8Array, test: Uint8Array): Split {
  const split: Split = { training };
  if (validation.includes(1)) split.validation = validation;
  if (test.includes(1)) split.test = test;
  return split;
}

function splitByName({ sites }: Frame, observed: Uint8Array, options: SplitOptions): Split {
  refuseGiven(options, ["validation", "test", "split", "splitBy"], "cannot be combined with `siteSets`.");
  const sets = checkGroup("`siteSets`", SITE_SETS, options.siteSets);
  const named = Object.values(sets).flat();
  const known = sites.map(({ name }) => name);
  for (const [at, name] of named.entries()) {
    if (!known.includes(name))
      throw new TilthError("option", `There is no site ${quote(name)}. ${suggestion(name, known)}`);
    if (named.indexOf(name) !== at) throw new TilthError("option", `The site ${quote(name)} is in two sets.`);
  }
  const rowsOf = (names: readonly string[] = []): Uint8Array =>
    flagsWithin(
      observed,
      sites.filter(({ name }) => names.includes(name)),
    );
  const training = sets.training ?? known.filter((name) => !named.includes(name));
  return makeSplit(rowsOf(training), rowsOf(sets.validation), rowsOf(sets.test));
}

/** `hasMemory` says that a result depends on earlier rows, so that rows drawn at random would not be a fair test. */
export function splitRows(frame: Frame, observed: Uint8Array, options: SeededOptions, hasMemory: boolean): Split {
  if (options.siteSets) return splitByName(frame, observed, options);
  const testing = { validation: options.test, split: "site", seed: (options.seed ?? DEFAULT_SEED) + 1 } as const;
  const test = options.test ? heldBackRows(frame, observed, testing, hasMemory) : new Uint8Array();
  const rest = withoutRows(observed, test);
  const validation = heldBackRows(frame, rest, options, hasMemory);
  return makeSplit(withoutRows(rest, validation), validation, test);
}
