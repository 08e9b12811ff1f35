// Which rows a model was trained on, kept so that they can be found again in other files, orders and periods.
import crc32 from "crc-32";
import type { BoundModel } from "../bind/bound-model.js";
import { timesOf } from "../data/period.js";
import type { Site } from "../data/sites.js";
import { inputColumns, type TrainedSite } from "./fitted-to.js";

type Observed = readonly { obs: Float64Array }[];

const HASHED_ROWS = 8;
/** Beyond this many, held-out stretches are left out of the record, and so count as trained on. */
const MOST_GAPS = 2000;

/** Single precision lets a copy in another file format pass for the same data. */
function rowHasher(bound: BoundModel): (value: number, row: number) => number {
  const inputs = inputColumns(bound);
  const cells = new Float32Array(1 + inputs.length);
  const bytes = new Uint8Array(cells.buffer);
  return (value, row) => {
    cells[0] = value;
    for (let at = 0; at < inputs.length; at++) cells[1 + at] = inputs[at][row] || 0;
    return crc32.buf(bytes) >>> 0;
  };
}

function keyReader({ frame }: BoundModel): [keyOf: (site: Site, row: number) => number, hasTimes: boolean] {
  const times = timesOf(frame.data)?.values;
  if (times?.every(Number.isFinite)) return [(_, row) => times[row], true];
  return [({ start }, row) => row - start, false];
}

function observedRows(targets: Observed, { start, length }: Site): Int32Array {
  const rows = new Int32Array(length);
  let count = 0;
  for (let row = start; row < start + length; row++)
    if (targets.some(({ obs }) => !Number.isNaN(obs[row]))) rows[count++] = row;
  return rows.subarray(0, count);
}

/** `targets` hold the held-out observations too. */
export function recordTrainedRows(bound: BoundModel, targets: Observed, training: Uint8Array): TrainedSite[] {
  const [keyOf, hasTimes] = keyReader(bound);
  const hash = rowHasher(bound);
  // Other rivers are dry on the same days, so a 0 tells nothing.
  const valueAt = (row: number): number | undefined => targets.find(({ obs }) => obs[row])?.obs[row];
  const records = bound.frame.sites.flatMap((site): TrainedSite[] => {
    const rows = observedRows(targets, site);
    const byKey = (a: number, b: number): number => keyOf(site, a) - keyOf(site, b);
    if (rows.some((row, at) => at > 0 && byKey(rows[at - 1], row) > 0)) rows.sort(byKey);
    const spans: number[] = [];
    const hashed: number[] = [];
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      if (!training[row]) continue;
      if (at >= (hashed.length * rows.length) / HASHED_ROWS && valueAt(row)) hashed.push(row);
      if (!training[rows[at - 1]]) spans.push(keyOf(site, row));
      if (!training[rows[at + 1]]) spans.push(keyOf(site, row));
    }
    const keys = hashed.map((row) => keyOf(site, row));
    const hashes = hashed.map((row) => hash(valueAt(row) as number, row));
    return spans.length > 0 ? [{ site: site.name, hasTimes, spans, keys, hashes }] : [];
  });
  const gaps = records.reduce((count, { spans }) => count + spans.length / 2 - 1, 0);
  const every = Math.ceil(gaps / MOST_GAPS) || 1;
  const isKept = (_: number, at: number, spans: number[]): boolean =>
    at === spans.length - 1 || Math.ceil(at / 2) % every === 0;
  return records.map((record) => ({ ...record, spans: record.spans.filter(isKept) }));
}

function isWithin(spans: readonly number[], key: number): boolean {
  let low = 0;
  let high = spans.length / 2 - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[2 * middle + 1] < key) low = middle + 1;
    else high = middle;
  }
  return spans[2 * low] <= key && key <= spans[2 * low + 1];
}

/**
 * Flags the rows that were trained on, and tells which sites were. In doubt, a row counts as trained on.
 * `trustsNames` says that the data are known to hold some of the training's observations.
 */
export function findTrainedRows(
  bound: BoundModel,
  targets: Observed,
  records: readonly TrainedSite[],
  trustsNames: boolean,
): { rows: Uint8Array; sites: Set<Site> } {
  const [keyOf, hasTimes] = keyReader(bound);
  const hash = rowHasher(bound);
  const wanted = new Set(records.flatMap(({ hashes }) => hashes));
  const trained = { rows: new Uint8Array(bound.frame.rows), sites: new Set<Site>() };
  for (const site of bound.frame.sites) {
    const rows = observedRows(targets, site);
    const keys = new Set(Array.from(rows, (row) => keyOf(site, row)));
    const found = new Set<string | number>();
    for (const row of rows) {
      for (const { obs } of targets) {
        const each = hash(obs[row], row);
        if (wanted.has(each)) found.add(each).add(`${each} at ${keyOf(site, row)}`);
      }
    }
    for (const record of records) {
      const isNamesake = record.site === site.name;
      if (!isNamesake && found.size === 0) continue;
      const inPlace = record.hashes.filter((each, at) => found.has(`${each} at ${record.keys[at]}`)).length;
      const haveTimes = hasTimes && record.hasTimes;
      const matches = haveTimes ? inPlace : record.hashes.filter((each) => found.has(each)).length;
      // Another site of the same name shows itself by other values in the rows that were hashed.
      const isOther = !trustsNames && record.keys.some((key) => keys.has(key));
      const isSame = matches >= (isNamesake || site.name === "" ? 1 : 2) || (isNamesake && !isOther);
      if (!isSame) continue;
      trained.sites.add(site);
      const isAligned = haveTimes || (hasTimes === record.hasTimes && inPlace === record.hashes.length);
      for (const row of rows) if (!isAligned || isWithin(record.spans, keyOf(site, row))) trained.rows[row] = 1;
    }
  }
  return trained;
}
