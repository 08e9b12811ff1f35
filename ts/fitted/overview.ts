// What the terminal and the HTML report both say of a training.
import { plural } from "../core/errors.js";
import { mean, variance } from "../core/maths.js";
import type { Scores } from "../cost/score.js";
import type { Fitted } from "./fitted.js";
import type { GlobalSet, Report } from "./report.js";
import type { SiteQuantiles } from "./site-quantiles.js";

/** By set of rows, then by target. */
type QuantilesBySet = Record<string, Record<string, SiteQuantiles>>;

/** The learned parameters, with those together that have the same predictors. */
export function groupByPredictors(learned: Fitted["learned"]): { parameters: string[]; predictors: string[] }[] {
  const groups = new Map<string, { parameters: string[]; predictors: string[] }>();
  for (const [name, predictors] of Object.entries(learned)) {
    const key = JSON.stringify(predictors);
    groups.set(key, { parameters: [...(groups.get(key)?.parameters ?? []), name], predictors });
  }
  return [...groups.values()];
}

export function withoutSeed(name: string): string {
  return name.replace(/@s\d+/, "");
}

/** The mean and the standard deviation of each global parameter that has a value in each seed. */
export function parametersOverSeeds({ parameters }: Fitted): Record<string, { mean: number; sd: number }> {
  const copies = new Map<string, number[]>();
  for (const [name, value] of Object.entries(parameters)) {
    const plain = withoutSeed(name);
    if (plain !== name) copies.set(plain, [...(copies.get(plain) ?? []), value]);
  }
  const summarise = (values: Float64Array): { mean: number; sd: number } => ({
    mean: mean(values),
    sd: Math.sqrt(variance(values)),
  });
  return Object.fromEntries([...copies].map(([name, values]) => [name, summarise(Float64Array.from(values))]));
}

function spanOf(counts: readonly number[]): string {
  const least = Math.min(...counts);
  const most = Math.max(...counts);
  return least === most ? String(least) : `${least} to ${most}`;
}

/** How the seeds of a training ended, in words that are true of them all. */
export function describeSeeds(seeds: NonNullable<Report["seeds"]>, device?: string): string {
  const stops = [...new Set(seeds.map(({ stop }) => stop))];
  const counted = stops.map((stop) => `${stop} (${plural(seeds.filter((each) => each.stop === stop).length, "seed")})`);
  const epochs = spanOf(seeds.map(({ iterations }) => iterations));
  const spent = `${epochs} ${epochs === "1" ? "epoch" : "epochs"}${device ? ` on the device ${device}` : ""}`;
  const reasons = (stops.length > 1 ? counted : stops).join(", ");
  const best = seeds.map(({ bestEpoch }) => bestEpoch).join(", ");
  return `The ${seeds.length} seeds stopped after ${spent}: ${reasons}. Their best epochs were ${best}.`;
}

const QUANTILE_NAMES = { q10: "10%", q25: "25%", q75: "75%", q90: "90%" } as const;

/** A row for each set and target, with the median of every score, and the other quantiles of the NSE. */
export function quantileTable(sets: QuantilesBySet): { header: string[]; rows: (string | number)[][] } {
  const entries = Object.entries(sets).flatMap(([set, targets]) =>
    Object.entries(targets).map(([target, quantiles]) => ({ set, target, ...quantiles })),
  );
  const names = new Set(entries.flatMap(({ median }) => Object.keys(median)));
  const others = [...names].filter((name) => !["n", "n_with_sigma", "mse", "nse"].includes(name));
  const levels = Object.keys(QUANTILE_NAMES) as (keyof typeof QUANTILE_NAMES)[];
  const rows = entries.map((entry) => [
    entry.set,
    entry.target,
    String(entry.sites),
    entry.median.nse,
    ...levels.map((level) => entry[level].nse),
    ...others.map((name) => entry.median[name]),
  ]);
  return { header: ["rows", "target", "sites", "nse", ...Object.values(QUANTILE_NAMES), ...others], rows };
}

export const QUANTILES_TITLE = "Medians over the sites, with quantiles of the NSE";
export const POOLED_TITLE = "Pooled over the sites";

/** `quantiles` are the network's own, on the same rows. */
export function describeGlobalSet(globalSet: GlobalSet, quantiles: Record<string, SiteQuantiles>): string {
  const { rows, sites, sitesWon, isBeaten, medianScores } = globalSet;
  const nseOf = ({ nse }: Scores): string => (Number.isFinite(nse) ? nse.toFixed(3) : "undefined");
  const medians = Object.entries(medianScores).map(
    ([target, scores]) => `${nseOf(quantiles[target].median)} against ${nseOf(scores)} for ${target}`,
  );
  const where = rows === "cross-validation" ? "In the cross-validation" : `On the ${rows} rows`;
  const verdict = `the network ${isBeaten ? "beat" : "did not beat"} one global set of parameters`;
  const count = `Its cost is lower at ${sitesWon} of ${plural(sites, "site")}`;
  return `${where}, ${verdict}. ${count}, and the median NSE is ${medians.join(", ")}.`;
}

/** The scores over sites of a cross-validation. */
interface Validated {
  siteQuantiles?: Record<string, SiteQuantiles>;
  globalSet?: GlobalSet;
}

export function quantilesBySet({ siteQuantiles }: Report, validated?: Validated): QuantilesBySet {
  return { ...siteQuantiles, ...(validated?.siteQuantiles && { "cross-validation": validated.siteQuantiles }) };
}

/** A sentence for each comparison with one global set. */
export function describeGlobalSets(report: Report, validated?: Validated): string[] {
  const sets = quantilesBySet(report, validated);
  const compared = [report.globalSet, validated?.globalSet].filter((each) => each !== undefined);
  const sentences = compared.map((each) => describeGlobalSet(each, sets[each.rows]));
  if (compared.length > 0 && compared.every(({ rows }) => rows === "training"))
    sentences.push("Nothing was held out, so this says nothing about other sites.");
  return sentences;
}
