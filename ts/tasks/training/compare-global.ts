// Decides, site by site, whether a network did better than one global set of parameters.
import { quantile } from "../../core/maths.js";
import { mapValues } from "../../core/records.js";
import { asCost } from "../../cost/metrics.js";
import type { Target } from "../../cost/term.js";
import { scoreName } from "../../cost/transform.js";
import { describeGlobalSet } from "../../fitted/overview.js";
import type { GlobalSet } from "../../fitted/report.js";
import { quantilesOverSites, type SiteScores } from "../../fitted/site-quantiles.js";

/** By how much the network's weighted costs are lower at a site. Undefined if no target can be scored there. */
function gainAt(site: string, targets: readonly Target[], network: SiteScores, global: SiteScores): number | undefined {
  const gains = targets.flatMap(({ name, metric, transform, weight }) => {
    const costOf = (scores: SiteScores): number =>
      asCost(metric, scores[name][site]?.[scoreName(metric.name, transform)] ?? Number.NaN).cost;
    const own = costOf(network);
    const other = costOf(global);
    if (Number.isFinite(own) && Number.isFinite(other)) return weight * (other - own);
    // A model that cannot be scored where the other can has lost there.
    if (Number.isFinite(own)) return Number.MAX_SAFE_INTEGER;
    return Number.isFinite(other) ? -Number.MAX_SAFE_INTEGER : [];
  });
  return gains.length > 0 ? gains.reduce((sum, gain) => sum + gain) : undefined;
}

/** The network has won if its cost is lower at the median site. `warn` is told if it has not. */
export function compareWithGlobalSet(
  rows: string,
  targets: readonly Target[],
  { network, global }: Record<"network" | "global", SiteScores>,
  warn?: (message: string) => void,
): GlobalSet | undefined {
  const sites = new Set(Object.values(network).flatMap(Object.keys));
  const gains = Float64Array.from([...sites].flatMap((site) => gainAt(site, targets, network, global) ?? [])).sort();
  if (gains.length === 0) return undefined;
  const globalSet = {
    rows,
    isBeaten: quantile(gains, 0.5) > 0,
    sites: gains.length,
    sitesWon: gains.filter((gain) => gain > 0).length,
    medianScores: mapValues(quantilesOverSites(global), ({ median }) => median),
  };
  if (!globalSet.isBeaten)
    warn?.(
      `${describeGlobalSet(globalSet, quantilesOverSites(network))} ` +
        "Try more sites or other predictors, or leave out `learn`.",
    );
  return globalSet;
}
