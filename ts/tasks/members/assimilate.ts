// Keeps an ensemble of a model's states close to the observations, row by row.
import { quote, TilthError } from "../../core/errors.js";
import { sum } from "../../core/maths.js";
import { Scope, withAsyncScope } from "../../core/memory.js";
import type { Dataset } from "../../data/dataset.js";
import { endToEnd } from "../../data/layout.js";
import { rowsInPeriod } from "../../data/period.js";
import type { Data } from "../../data/table.js";
import type { Fitted } from "../../fitted/fitted.js";
import { type ModelSource, sourceOf } from "../../fitted/source.js";
import type { Model } from "../../language/model.js";
import { Filter, type FilteredSite, type FilterPlan, type Forecasts } from "../../methods/filter/filter.js";
import { keepEnsemble } from "../../methods/filter/resume.js";
import { packEnsemble, type SavedEnsemble } from "../../methods/filter/saved.js";
import { checkOptions } from "../../options/check.js";
import type { Options } from "../../options/table.js";
import { labelResults } from "../../simulate/results.js";
import { atLevel, type ForecastScores, refuseFailures, scoreForecasts, warnOfDoubts } from "./judge.js";
import { type PlannedFilter, planFilter } from "./plan-filter.js";
import { forEachSite, type SiteHandler, siteHandler } from "./sites.js";

export type AssimilateOptions = Omit<Options<"assimilate">, "restart"> & {
  /** The `ensemble` of an earlier result, or saved states. */
  restart?: Data | SavedEnsemble;
};

export interface ForecastSummary {
  /** The log density of the observations, each given those before it. */
  logLikelihood: number;
  /** By the observed name. */
  scores: Record<string, ForecastScores>;
}

export interface Assimilation extends ForecastSummary {
  method: "enkf" | "particle";
  members: number;
  /** NAME, NAME_q05 and NAME_q95 after each row's observations, and NAME_forecast with its quantiles before them. */
  results: Dataset;
  /** The same summary for each site, if the data have sites. */
  sites?: Record<string, ForecastSummary>;
  /** The members after the last row. Give it as `restart` to go on. */
  ensemble: SavedEnsemble;
}

const SUFFIXES = [
  [0.5, ""],
  [0.05, "_q05"],
  [0.95, "_q95"],
] as const;

function filterSites(scope: Scope, { plan, saved }: PlannedFilter): SiteHandler<FilteredSite> {
  let filter: Filter | undefined;
  return siteHandler((site, finish, signal) => {
    filter ??= new Filter(scope, plan);
    return filter.run(site, saved?.[site], finish, signal);
  });
}

/** A thread's side of an assimilation. */
export async function serveAssimilate(
  source: ModelSource,
  data: Data,
  options: Options<"assimilate">,
): Promise<SiteHandler<FilteredSite>> {
  return filterSites(new Scope(), await planFilter(source, data, options));
}

/** A name that has a line in each branch of an `if` takes each row from the line that was reached. */
function forecastsOf({ observations }: FilterPlan, { forecasts }: FilteredSite, name: string): Forecasts {
  const [first, ...others] = forecasts.filter((_, at) => observations[at].name === name);
  return others.reduce((joined, other) => {
    const merge = (part: keyof Forecasts): Float64Array =>
      joined[part].map((value, at) =>
        Number.isNaN(other.observed[at % other.observed.length]) ? value : other[part][at],
      );
    return {
      quantiles: merge("quantiles"),
      observed: merge("observed"),
      variance: merge("variance"),
      innovation: merge("innovation"),
    };
  }, first);
}

const observedNames = ({ observations }: FilterPlan): string[] => [...new Set(observations.map(({ name }) => name))];

function labelQuantiles(plan: FilterPlan, sites: readonly FilteredSite[], options: Options<"assimilate">): Dataset {
  const { bound, reported } = plan;
  const series = [
    ...reported.map((name, at) => ({ name, of: name, parts: sites.map(({ quantiles }) => quantiles[at]) })),
    ...observedNames(plan).map((of) => ({
      name: `${of}_forecast`,
      of,
      parts: sites.map((site) => forecastsOf(plan, site, of).quantiles),
    })),
  ];
  const columns = series.flatMap(({ name, of, parts }) =>
    SUFFIXES.map(([level, suffix]) => ({
      name: name + suffix,
      of,
      values: endToEnd(parts.map((part) => atLevel(part, level))),
    })),
  );
  const twice = columns.find(({ name }, at) => columns.findIndex((other) => other.name === name) !== at);
  if (twice)
    throw new TilthError(
      "option",
      `The result would have two columns named ${quote(twice.name)}. Choose the \`outputs\`.`,
    );
  const values = new Map(columns.map(({ name, values }) => [name, values]));
  const labelling = { bound, options, ensemble: { size: 1, values: new Map() }, cells: bound.frame.rows };
  const result = labelResults(labelling, { first: 0, members: 1, values });
  return result.with(
    columns.flatMap(({ name, of }) => {
      const { unit } = bound.model.variable(of);
      return unit ? [[name, result.get(name).with({ attrs: { units: unit } })] as const] : [];
    }),
  );
}

function summarise(plan: FilterPlan, sites: readonly FilteredSite[], counts: Uint8Array): ForecastSummary {
  const densities = endToEnd(sites.map(({ logLikelihoods }) => logLikelihoods));
  const scoresOf = (name: string): ForecastScores =>
    scoreForecasts(
      sites.map((site) => forecastsOf(plan, site, name)),
      counts,
    );
  return {
    logLikelihood: sum(densities.filter((density, row) => counts[row] && !Number.isNaN(density))),
    scores: Object.fromEntries(observedNames(plan).map((name) => [name, scoresOf(name)])),
  };
}

export async function assimilate(
  model: Model | Fitted,
  data: Data,
  given: AssimilateOptions = {},
): Promise<Assimilation> {
  const options = checkOptions("assimilate", given);
  const source = sourceOf(model);
  const planned = await planFilter(source, data, options);
  const { plan, kept } = planned;
  const { frame } = plan.bound;
  const sites = await withAsyncScope((scope) =>
    forEachSite(plan, ["assimilate", source, data, options], filterSites(scope, planned)),
  );
  refuseFailures(plan, sites);

  const counts = new Uint8Array(frame.rows).fill(options.reportFrom === undefined ? 1 : 0);
  if (options.reportFrom !== undefined) for (const row of rowsInPeriod(frame.data, options.reportFrom)) counts[row] = 1;
  const summary = summarise(plan, sites, counts);
  warnOfDoubts(plan, sites, summary.scores, options.restart !== undefined);
  const ofSites = (): [string, ForecastSummary][] =>
    frame.sites.map(({ name, start, length }, site) => [
      name,
      summarise(plan, [sites[site]], counts.subarray(start, start + length)),
    ]);
  return {
    method: plan.method,
    members: plan.members,
    ...summary,
    ...(frame.data.site !== undefined && { sites: Object.fromEntries(ofSites()) }),
    results: labelQuantiles(plan, sites, options),
    ensemble: packEnsemble(
      keepEnsemble(
        plan,
        sites.map(({ members }) => members),
        kept,
      ),
    ),
  };
}
