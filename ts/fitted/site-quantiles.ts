// How scores are spread over the sites. Pooled scores hide this, and take credit for the differences between sites.
import { quantile } from "../core/maths.js";
import { mapValues } from "../core/records.js";
import type { Scores } from "../cost/score.js";

/** By target, then by site. */
export type SiteScores = Record<string, Record<string, Scores>>;

/** Each score's quantiles over the sites at which it is defined. */
export interface SiteQuantiles {
  /** How many sites have anything to score. */
  sites: number;
  median: Scores;
  q10: Scores;
  q25: Scores;
  q75: Scores;
  q90: Scores;
}

function quantilesOf(bySite: Record<string, Scores>): SiteQuantiles {
  const scored = Object.values(bySite).filter(({ n }) => n > 0);
  const sorted = mapValues(scored[0] ?? {}, (_, name) =>
    Float64Array.from(scored, (scores) => scores[name])
      .filter((value) => Number.isFinite(value))
      .sort(),
  );
  const at = (level: number): Scores => mapValues(sorted, (values) => quantile(values, level));
  return { sites: scored.length, median: at(0.5), q10: at(0.1), q25: at(0.25), q75: at(0.75), q90: at(0.9) };
}

/** By target. */
export function quantilesOverSites(scores: SiteScores): Record<string, SiteQuantiles> {
  return mapValues(scores, quantilesOf);
}
