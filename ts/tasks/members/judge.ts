// Scores a filter's forecasts, and says what makes its results doubtful.
import { percent, plural, TilthError } from "../../core/errors.js";
import { mean, sum } from "../../core/maths.js";
import { endToEnd } from "../../data/layout.js";
import { type FilteredSite, type FilterPlan, type Forecasts, LEVELS } from "../../methods/filter/filter.js";
import { TO_ADD_SPREAD } from "./set-up.js";

/** How the medians of the forecasts one step ahead compare with the observations. A score that is undefined is NaN. */
export interface ForecastScores {
  n: number;
  rmse: number;
  mae: number;
  bias: number;
  nse: number;
  /** The share of the observations within the forecast's 90% interval, their own noise included. Only for normal errors. */
  coverage: number;
}

/** 90% of a normal distribution lie within this many standard deviations. */
const CENTRAL_90 = 1.6448536269514722;
/** With fewer observations than this, a low coverage may be chance. */
const LEAST_TO_JUDGE = 30;

export function atLevel(quantiles: Float64Array, level: number): Float64Array {
  const rows = quantiles.length / LEVELS.length;
  const at = LEVELS.indexOf(level);
  return quantiles.subarray(at * rows, (at + 1) * rows);
}

/** `counts` is 1 for each row of the forecasts, end to end, that is scored. */
export function scoreForecasts(parts: readonly Forecasts[], counts: Uint8Array): ForecastScores {
  const observed = endToEnd(parts.map((each) => each.observed));
  const counted = (values: Float64Array): Float64Array =>
    values.filter((_, row) => counts[row] && !Number.isNaN(observed[row]));
  const values = counted(observed);
  const errors = counted(endToEnd(parts.map(({ quantiles }) => atLevel(quantiles, 0.5)))).map(
    (median, at) => median - values[at],
  );
  const innovations = counted(endToEnd(parts.map(({ innovation }) => innovation)));
  const squares = sum(errors.map((error) => error * error));
  const centre = mean(values);
  const spread = sum(values.map((value) => (value - centre) * (value - centre)));
  return {
    n: values.length,
    rmse: Math.sqrt(squares / values.length),
    mae: mean(errors.map(Math.abs)),
    bias: mean(errors),
    nse: spread > 0 ? 1 - squares / spread : Number.NaN,
    coverage: mean(innovations.map((z) => (Number.isNaN(z) ? z : Number(Math.abs(z) <= CENTRAL_90)))),
  };
}

function describeRows({ bound }: FilterPlan, isMeant: ArrayLike<number>): string | undefined {
  const count = sum(isMeant);
  const first = Array.prototype.indexOf.call(isMeant, 1);
  return count > 0 ? `${plural(count, "row")} (first at ${bound.frame.data.locate(first)})` : undefined;
}

/** One member that is not a number would spoil the Kalman filter's update of all the others. */
export function refuseFailures(plan: FilterPlan, sites: readonly FilteredSite[]): void {
  for (const [at, { name }] of plan.observations.entries()) {
    const observed = endToEnd(sites.map(({ forecasts }) => forecasts[at].observed));
    const densities = endToEnd(sites.map(({ logLikelihoods }) => logLikelihoods));
    const isBroken = (density: number): boolean =>
      plan.method === "enkf" ? !Number.isFinite(density) : !(density < Number.POSITIVE_INFINITY);
    const row = observed.findIndex((value, each) => !Number.isNaN(value) && isBroken(densities[each]));
    if (row < 0) continue;
    throw new TilthError(
      "data",
      `${plan.bound.frame.data.locate(row)}: the members cannot be compared with the observation of ${name}, since a ` +
        "forecast or its error is not a finite number. Use less noise, declare the states' bounds, as in " +
        '"state x = 1 in [0, inf]", or give a logarithm an offset.',
    );
  }
}

function warnOfCollapse(plan: FilterPlan, sites: readonly FilteredSite[]): void {
  const { members, bound } = plan;
  const effective = endToEnd(sites.map(({ effectiveMembers }) => effectiveMembers));
  const least = Math.min(10, Math.max(1.5, members / 20));
  const impossible = describeRows(
    plan,
    effective.map((count) => Number(count === 0)),
  );
  if (impossible)
    bound.warnings.add(
      `No member could have given the observations in ${impossible}. ` +
        "They were passed over, and the log-likelihood is minus infinity.",
    );
  const collapsed = describeRows(
    plan,
    effective.map((count) => Number(count > 0 && count < least)),
  );
  if (collapsed)
    bound.warnings.add(
      `The particles' weights collapsed in ${collapsed}: fewer than ${Math.ceil(least)} of the ${members} ` +
        "members counted, so the intervals there are too narrow. " +
        "Use more `members`, more noise or a larger `sigma`, or the method enkf.",
    );
}

export function warnOfDoubts(
  plan: FilterPlan,
  sites: readonly FilteredSite[],
  scores: Record<string, ForecastScores>,
  goesOn: boolean,
): void {
  const { warnings, frame } = plan.bound;
  warnOfCollapse(plan, sites);
  for (const [at, { name }] of plan.observations.entries()) {
    const isAlike = ({ forecasts }: FilteredSite): boolean => {
      const variances = forecasts[at].variance.filter((variance) => !Number.isNaN(variance));
      return 2 * variances.filter((variance) => variance === 0).length > variances.length;
    };
    const alike = sites.findIndex(isAlike);
    const where = frame.sites[alike]?.name ? ` at ${frame.sites[alike].name}` : "";
    if (alike >= 0)
      warnings.add(
        `The members have no spread in ${name} in most rows${where}, so the observations change nothing there. ${TO_ADD_SPREAD}`,
      );
    const { n, coverage } = scores[name];
    if (n === 0 && !goesOn)
      warnings.add(
        `${frame.data.name} has no observation of ${name} in the rows of the result, so it is only forecast.`,
      );
    if (alike < 0 && n >= LEAST_TO_JUDGE && coverage < 0.5)
      warnings.add(
        `Only ${percent(coverage)} of the observations of ${name} lie in their forecasts' 90% intervals, so the members ` +
          "are too sure of themselves. Use more noise, a larger `sigma`, or `inflation`.",
      );
  }
  for (const [at, name] of plan.reported.entries()) {
    if (plan.simulation.gaps.get(`result ${name}`)?.length) continue;
    const medians = endToEnd(sites.map(({ quantiles }) => atLevel(quantiles[at], 0.5)));
    const rows = describeRows(
      plan,
      medians.map((median) => Number(Number.isNaN(median))),
    );
    if (rows) warnings.add(`${name} is missing in ${rows}, where it is not a finite number in some member.`);
  }
}
