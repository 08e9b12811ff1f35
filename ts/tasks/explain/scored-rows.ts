// Chooses the rows on which importance is measured: those that the training did not see, if there are any.
import type { BoundModel } from "../../bind/bound-model.js";
import { plural } from "../../core/errors.js";
import { shuffle, Use } from "../../core/random.js";
import { own } from "../../core/records.js";
import type { Target } from "../../cost/term.js";
import type { Frame } from "../../data/frame.js";
import type { Site } from "../../data/sites.js";
import { hashObservations } from "../../fitted/fitted-to.js";
import type { ModelSource } from "../../fitted/source.js";
import { findTrainedRows } from "../../fitted/trained-rows.js";
import type { Importance } from "./explanation.js";

export interface ScoredRows {
  flags: Uint8Array;
  status: Importance["rows"];
  /** Ends a sentence that begins with their number. */
  remark: string;
}

const TO_DO = "so this shows what the network relies on, and not what helps it to predict";

function holdsRemembered({ report }: ModelSource, bound: BoundModel, targets: readonly Target[]): boolean {
  const missing = new Set(report?.fittedTo?.sample);
  const count = missing.size;
  const series = targets.map(({ obs }) => obs);
  hashObservations(bound, series, (hash) => missing.delete(hash));
  // Among many sites, a few observations are the same by chance.
  return count > 0 && missing.size <= count / 2;
}

function withoutRecord(source: ModelSource, bound: BoundModel, flags: Uint8Array, isSame: boolean): ScoredRows {
  const { report, posterior, networks = [] } = source;
  const scoredSites = Object.values(report?.siteScores ?? {});
  const isKnown = ({ name }: Site): boolean =>
    name !== "" && (Boolean(posterior?.sites.includes(name)) || scoredSites.some((scores) => own(scores, name)));
  const isVariational = networks.length === 0 && posterior?.approximation !== undefined;
  if (isSame || bound.frame.sites.some(isKnown))
    return { flags, status: "trained on", remark: `The model was fitted to some or all of them, ${TO_DO}.` };
  if (isVariational && !bound.frame.sites.some(({ name }) => name === ""))
    return { flags, status: "held out", remark: "The model was fitted at other sites." };
  return { flags, status: "unknown", remark: "The model does not record whether its network was trained on them." };
}

/** Attributes are meant for new sites, so with `prefersSites` only those count, if the data have any. */
export function chooseScoredRows(
  source: ModelSource,
  bound: BoundModel,
  targets: readonly Target[],
  prefersSites: boolean,
): ScoredRows {
  const { frame } = bound;
  const observed = new Uint8Array(frame.rows);
  for (const { obs } of targets)
    for (let row = 0; row < obs.length; row++) if (!Number.isNaN(obs[row])) observed[row] = 1;
  const isSame = holdsRemembered(source, bound, targets);
  const records = source.report?.fittedTo?.trainedOn;
  if (!records) return withoutRecord(source, bound, observed, isSame);
  const trained = findTrainedRows(bound, targets, records, isSame);
  const atNewSites = observed.slice();
  for (const { start, length } of trained.sites) atNewSites.fill(0, start, start + length);
  if (prefersSites && atNewSites.includes(1))
    return { flags: atNewSites, status: "held out", remark: "The network was trained at other sites." };
  const flags = observed.map((flag, row) => flag & (1 - trained.rows[row]));
  if (!flags.includes(1))
    return { flags: observed, status: "trained on", remark: `The network was trained on all of them, ${TO_DO}.` };
  const where = prefersSites ? ", but it was trained at the same sites" : "";
  return { flags, status: "held out", remark: `The network was not trained on them${where}.` };
}

/** The numbers of the sites that have flagged rows, or of a random few of them that have about `mostRows` in all. */
export function chooseSites(
  { sites }: Frame,
  flags: Uint8Array | undefined,
  mostRows: number,
  seed: number,
): { chosen: number[]; note?: string } {
  const isFlagged = ({ start, length }: Site): boolean => flags?.subarray(start, start + length).includes(1) ?? true;
  const all = [...sites.keys()].filter((site) => isFlagged(sites[site]));
  const chosen: number[] = [];
  let rows = 0;
  for (const site of shuffle(all, seed, Use.SampledRows)) {
    if (rows < mostRows) chosen.push(site);
    rows += sites[site].length;
  }
  chosen.sort((a, b) => a - b);
  if (chosen.length === all.length) return { chosen };
  const share = `${chosen.length} of ${plural(all.length, "site")}`;
  return {
    chosen,
    note: `To save time, the model was run at ${share}, chosen at random.`,
  };
}
