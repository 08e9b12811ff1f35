// Divides the rows among the folds of a cross-validation.
import { quote, TilthError } from "../../core/errors.js";
import { DEFAULT_SEED, shuffle, streamOf, Use } from "../../core/random.js";
import type { Frame } from "../../data/frame.js";
import type { Options } from "../../options/table.js";
import { FOLDS } from "../../options/training.js";
import { areFoldNumbers, assignToFolds, columnLabels, type Fold, foldGroups, foldsOf } from "../../toolbox/folds.js";
import { assignBlocks } from "./blocks.js";
import { flaggedRows, rowsInTime } from "./split.js";

/** Each row's fold, from 1, when every list of rows is cut into `count` blocks of about equal length. */
function cutIntoBlocks(lists: readonly number[][], count: number, rows: number): Float64Array {
  const folds = new Float64Array(rows);
  for (const list of lists)
    for (const [at, row] of list.entries()) folds[row] = Math.ceil(((at + 1) * count) / list.length);
  return folds;
}

/** Each row's fold, from 1. */
function assignFolds(frame: Frame, asked: number | undefined, foldBy: string | undefined, seed: number): Float64Array {
  const { data, sites, rows } = frame;
  const count = asked ?? FOLDS.folds.default;
  const by = foldBy ?? (sites.length >= count ? "site" : "time");
  if (by === "block" && data.find(by) === undefined) return assignBlocks(frame, count);
  if (by === "rows" || by === "time") {
    const all = new Uint8Array(rows).fill(1);
    const lists = by === "rows" ? [shuffle(flaggedRows(all), seed, Use.Folds)] : rowsInTime(frame, all);
    const folds = cutIntoBlocks(lists, count, rows);
    if (new Set(folds).size === count) return folds;
  } else {
    const labels = columnLabels(data, by === "site" ? (data.site ?? by) : by);
    const { size } = new Set(labels);
    if (by !== "site" && size > 1 && areFoldNumbers(labels, asked ?? size)) return Float64Array.from(labels, Number);
    if (size >= count) return assignToFolds(labels, count, seed, streamOf(Use.Folds));
  }
  throw new TilthError("data", `There are too few distinct values of ${quote(by)} for ${count} folds.`);
}

/** The caller counts rows as they are in the table, and the frame has them sorted by site. */
function placeGivenFolds({ positions, rows, grid }: Frame, folds: readonly Fold[]): Fold[] {
  const areRows = (some?: ArrayLike<number>): boolean =>
    Array.from(some ?? [-1]).every((row) => Number.isInteger(row) && row >= 0 && row < rows);
  if (grid || folds.length === 0 || !folds.every((fold) => areRows(fold?.training) && areRows(fold.test)))
    throw new TilthError(
      "option",
      "Given folds are lists of training and test rows of a table. For other data, use `foldSpace` and `foldTime`.",
    );
  const place = (some: Int32Array): Int32Array => Int32Array.from(some, (row) => positions?.[row] ?? row);
  return folds.map(({ training, test }) => ({ training: place(training), test: place(test) }));
}

export function chooseFolds(frame: Frame, options: Options<"crossValidate">): Fold[] {
  const { folds, foldBy, foldSpace, foldTime, stratify, seed = DEFAULT_SEED, onWarning } = options;
  const isSpaceTime = (foldSpace ?? foldTime ?? stratify) !== undefined;
  if ([typeof folds === "object", foldBy !== undefined, isSpaceTime].filter(Boolean).length > 1)
    throw new TilthError(
      "option",
      "Give one of: the folds themselves; `foldBy`; or `foldSpace`, `foldTime` and `stratify`.",
    );
  if (typeof folds === "object") return placeGivenFolds(frame, folds);
  if (!isSpaceTime) return foldsOf([assignFolds(frame, folds, foldBy, seed)]);
  const space = foldSpace ?? (foldTime === undefined ? frame.data.site : undefined);
  const chosen = { foldSpace: space, foldTime, stratify, folds: folds ?? FOLDS.folds.default, seed, onWarning };
  return foldsOf([...foldGroups(frame.data, chosen).values()]);
}
