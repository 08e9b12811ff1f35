// What a model is compared with: observations for some of its variables, each with a metric and a weight.

import { Moment, Statistic } from "../../assembly/abi.js";
import type { BoundModel } from "../bind/bound-model.js";
import { gapsBehind, rowsMissing, warnOfGaps } from "../bind/gaps.js";
import { inModelUnit } from "../bind/units.js";
import type { System } from "../compile/system.js";
import { listOf, plural, quote, TilthError } from "../core/errors.js";
import { withScope } from "../core/memory.js";
import { rowsWhere } from "../data/conditions.js";
import { countMissing, withGaps } from "../data/gaps.js";
import { instantsOf, requireTimes } from "../data/period.js";
import { checkGroup, checkValue, refuseGiven } from "../options/check.js";
import { TARGET, type TargetChoice, type TargetOptions } from "../options/costs.js";
import { pickGiven, withDefaults } from "../options/option.js";
import { CONDITION } from "../options/preparing.js";
import { namedTargets } from "../options/target-names.js";
import { whole } from "../options/value-types.js";
import { type Aggregation, aggregateSeries, findAggregator } from "./aggregate.js";
import { followsFromMoments } from "./metric-evaluator.js";
import type { KernelMetric } from "./metrics/metric.js";
import { findMetric, hasGradient, usesSigma } from "./metrics.js";
import { observationsIn, scoreSeries, sigmaOf } from "./score.js";
import { type Target, Term } from "./term.js";
import { parseTransform, settleTransform } from "./transform.js";

/** Whether a target is compared row by row, with all sites together. */
export function isPlain({ aggregation, isBySite }: Target): boolean {
  return !aggregation && !isBySite;
}

/** Whether the target's cost can be summed over pieces of its rows. */
export function isSummable(target: Target): boolean {
  return isPlain(target) && !target.sigma && !target.transform && followsFromMoments(target.metric);
}

function outputOf({ model }: BoundModel, name: string, given: TargetChoice): string {
  const wanted = given.output || name;
  const [output, ...others] = model.entries(wanted);
  if (others.length === 0) return output;
  throw new TilthError("option", `${wanted} is a vector. Name one entry as the target, such as ${output}.`);
}

export function targetOutputs(bound: BoundModel, { targets }: TargetOptions): string[] {
  if (Object.keys(targets ?? {}).length === 0 || Array.isArray(targets))
    throw new TilthError("option", 'Name at least one target, as in targets: { output: "COLUMN" }.');
  return [...new Set(Object.entries(namedTargets(targets)).map(([name, given]) => outputOf(bound, name, given)))];
}

export function warmupRows({ frame }: BoundModel, warmup: number | string = 0): Uint8Array {
  const rows = new Uint8Array(frame.rows);
  if (typeof warmup === "number") {
    checkValue("warmup", warmup, whole(0));
    for (const { start, length } of frame.sites) rows.fill(1, start, start + Math.min(length, warmup));
    return rows;
  }
  const times = requireTimes(frame.data, "A warm-up until a date");
  const [, last] = instantsOf(warmup, times);
  return rows.map((_, row) => (times.values[row] <= last ? 1 : 0));
}

/** Blanks the observations for which the task's `where` does not hold. They are then gaps like any other. */
function observationsWhere({ frame, options, warnings, lead }: BoundModel, obs: Float64Array): Float64Array {
  const { where } = pickGiven(CONDITION, options);
  if (where === undefined) return obs;
  const kept = rowsWhere(frame.data, where, "the observations in ", (message) => warnings.add(message));
  // The condition is about the row of the observation, and not the row that a forecast starts from.
  return frame.shifted(withGaps(frame.shifted(obs, lead), kept, 0), -lead);
}

/** Blanks the observations that cannot count: those that `where` leaves out, and those in rows that are not scored. */
export function usableObservations(
  bound: BoundModel,
  system: System,
  output: string,
  obs: Float64Array,
  warmup?: number | string,
): Float64Array {
  return inScoredRows(bound, system, output, observationsWhere(bound, obs), warmup);
}

/** Blanks the values in the warm-up, and those in rows that lack an input. */
function inScoredRows(
  bound: BoundModel,
  system: System,
  output: string,
  obs: Float64Array,
  warmup?: number | string,
): Float64Array {
  const node = system.outputs.get(output);
  const gaps = gapsBehind(bound, system, node ? [node] : []);
  warnOfGaps(bound, gaps, "those rows are left out");
  const complete = gaps.length > 0 ? withGaps(obs, rowsMissing(bound, gaps), 1) : obs;
  return withGaps(complete, warmupRows(bound, warmup), 1);
}

function aggregationOf(bound: BoundModel, choice: TargetChoice, excluded: () => Uint8Array): Aggregation | undefined {
  const { aggregate, aggregateWith, aggregateObs, matchGaps, area } = choice;
  if (aggregate === undefined && (aggregateWith ?? aggregateObs ?? matchGaps) !== undefined)
    throw new TilthError("option", "aggregateWith, aggregateObs and matchGaps need aggregate.");
  if (aggregateObs === false && matchGaps)
    throw new TilthError("option", "Aggregated observations have no gaps to match.");
  if (aggregate === undefined && area === undefined) return undefined;
  return {
    aggregator: aggregate === undefined ? undefined : findAggregator(aggregate),
    pooling: withDefaults(TARGET, choice).aggregateWith,
    isGiven: aggregateObs === false,
    matchesGaps: matchGaps !== false,
    area: area === undefined ? undefined : bound.frame.data.numbers(area),
    excluded: excluded(),
  };
}

/** The rule for zeros goes by the values that are compared, which are those of periods if there is an aggregation. */
function withTransform({ frame, warnings }: BoundModel, target: Target, text?: string): Target {
  const transform = parseTransform(text);
  if (!transform) return target;
  const { aggregation, column = target.name } = target;
  if (aggregation?.aggregator?.less)
    throw new TilthError("option", "Anomalies are negative as often as not, so they take no `transform`.");
  const observed = {
    values: aggregation ? aggregateSeries(frame, target, aggregation).obs : target.obs,
    name: `${aggregation ? "the aggregated " : ""}column ${quote(column)}`,
    locate: (row: number) => (aggregation ? frame.data.name : frame.data.locate(row, column)),
  };
  return { ...target, transform: settleTransform(transform, [observed], (message) => warnings.add(message)) };
}

function readTarget(
  bound: BoundModel,
  system: System,
  options: TargetOptions,
  [name, given]: [string, TargetChoice],
): Target | undefined {
  const { frame, lead } = bound;
  const { data } = frame;
  const choice = checkGroup("A target", TARGET, given);
  refuseGiven(choice, ["noise"], "is for sample, and for one fit of all the data. Choose a metric here.");
  const output = outputOf(bound, name, given);
  const { column = name, minPoints, weight, space } = withDefaults(TARGET, choice);
  const metric = findMetric(choice.metric ?? options.metric ?? (choice.sigma === undefined ? "mse" : "chi_square"));
  const remedy = "Choose chi_square, NSEsigma or an expression with sigma.";
  if (choice.sigma !== undefined && !usesSigma(metric))
    throw new TilthError("option", `${metric.name} makes no use of sigma. ${remedy}`);
  const all = frame.shifted(inModelUnit(bound, output, column, observationsIn(data, column)), -lead);
  let sigmas = sigmaOf(data, choice.sigma);
  // With a transform, sigma is on the transformed scale.
  const isTransformed = parseTransform(choice.transform ?? options.transform) !== undefined;
  if (sigmas && typeof choice.sigma === "string" && !isTransformed)
    sigmas = inModelUnit(bound, output, column, sigmas, choice.sigma);
  const sigma = sigmas && frame.shifted(sigmas, -lead);
  const usable = (values: Float64Array): Float64Array => inScoredRows(bound, system, output, values, options.warmup);
  const counted = usable(observationsWhere(bound, all));
  const obs = sigma ? counted.map((value, row) => (sigma[row] > 0 ? value : Number.NaN)) : counted;
  const unweighted = sigma ? countMissing(obs) - countMissing(counted) : 0;
  if (unweighted > 0)
    bound.warnings.add(`Left out ${plural(unweighted, "observation")} of ${column} without a positive sigma.`);
  if (minPoints === undefined && obs.every(Number.isNaN)) {
    const cause = all.every(Number.isNaN)
      ? "holds only missing values"
      : `has no value outside the warm-up in a row with all the inputs${options.where ? " that meets `where`" : ""}`;
    throw new TilthError("data", `Column ${quote(column)} of ${data.name} ${cause}.`);
  }
  const excluded = (): Uint8Array =>
    Uint8Array.from(usable(new Float64Array(frame.rows)), (value) => Number(value !== 0));
  const aggregation = aggregationOf(bound, choice, excluded);
  const isBySite = space === "each";
  // The fingerprints of version 1 checkpoints depend on the order of these keys.
  const plain = { name, output, column, metric, obs, sigma, weight, aggregation, isBySite, minPoints };
  const target = withTransform(bound, plain, choice.transform ?? options.transform);
  if (isPlainlyScorable(target)) return target;
  return withScope((scope) => isScorable(bound, new Term(scope, frame, target), column)) ? target : undefined;
}

/** The error for data in which every target was left out. A grid passes over such a tile. */
export class NothingObserved extends TilthError {}

/** `system` must be bound to the data. */
export function readTargets(bound: BoundModel, system: System, options: TargetOptions): Target[] {
  const named = Object.entries(namedTargets(options.targets));
  const targets = named.flatMap((entry) => readTarget(bound, system, options, entry) ?? []);
  if (targets.length === 0)
    throw new NothingObserved("data", `No target has observations enough in ${bound.frame.data.name}.`);
  return targets;
}

/** Warns of the sites that have observations and yet cannot be scored alone, and returns their numbers. */
export function findUndefinedSites(bound: BoundModel, term: Term): number[] {
  const { name, metric, column = name } = term.target;
  const found = [...term.sites.keys()].filter((site) => term.examine(site) === "undefined");
  if (found.length === 0) return found;
  const names = found.map((site) => term.sites[site].name);
  const where = `${plural(found.length, "site")} (${listOf(names, 5) || bound.frame.data.name})`;
  const causes = "Constant values do that to some metrics, and so does a 0 under a logarithm.";
  bound.warnings.add(`Left out column ${quote(column)} at ${where}, for which ${metric.name} is undefined. ${causes}`);
  return found;
}

function dividesByMean({ statistic }: KernelMetric): boolean {
  return statistic === Statistic.MeanErrorOverMean || statistic === Statistic.MaeOverMean;
}

/** Settles the usual case without a copy of the observations in the core, whose memory never shrinks. */
function isPlainlyScorable(target: Target): boolean {
  const { obs, metric, minPoints } = target;
  if (target.transform) return false;
  if (!isPlain(target) || minPoints !== undefined || !("statistic" in metric) || dividesByMean(metric)) return false;
  return !Number.isNaN(scoreSeries({ obs, sim: obs }, [metric])[metric.name]);
}

function isScorable(bound: BoundModel, term: Term, column: string): boolean {
  const { target, gauge, obs, count, scored } = term;
  const { name, metric, minPoints, isBySite } = target;
  if (minPoints !== undefined && (count < Math.max(minPoints, 1) || (isBySite && scored.length === 0))) {
    bound.warnings.add(`Left out the target ${name}, which has ${plural(count, "value")} to compare.`);
    return false;
  }
  const refuse = (message: string): never => {
    throw new TilthError("data", message);
  };
  const quoted = quote(column);
  if (count === 0) refuse(`No period has all its values in column ${quoted}. Aggregate with nanmean.`);
  if (isBySite) findUndefinedSites(bound, term);
  if (!("statistic" in metric)) return true;
  if (Number.isNaN(gauge.measure({ obs, sim: obs })) || (isBySite && scored.length === 0))
    refuse(`${metric.name} is undefined for column ${quoted}, whose values are constant or average 0. Use mse.`);
  const flaw = `divides by 1 + the mean of ${quoted}, which is negative, so it would reward a bad fit`;
  if (dividesByMean(metric) && gauge.moment(Moment.MeanObserved) < -1) refuse(`${metric.name} ${flaw}. Use mae.`);
  return true;
}

export function requireGradients(targets: readonly Target[]): void {
  const { metric } = targets.find((target) => !hasGradient(target.metric)) ?? {};
  if (metric) throw new TilthError("option", `${metric.name} has no gradient. Choose another, such as mse or pearson.`);
}

/** The targets with their observations blanked outside the flagged rows. */
export function onlyIn(targets: readonly Target[], rows?: Uint8Array): Target[] {
  return targets.map((target) => {
    const { obs, aggregation } = target;
    if (!rows) return target;
    const blanked = { ...target, obs: withGaps(obs, rows, 0) };
    if (!aggregation) return blanked;
    const excluded = aggregation.excluded.map((flag, row) => flag || Number(!rows[row] && !Number.isNaN(obs[row])));
    return { ...blanked, aggregation: { ...aggregation, excluded } };
  });
}

/** Whether training can divide its errors by the spread of each site's observations. */
export function canBeScaled({ metric, sigma, aggregation }: Target): boolean {
  return metric.name.toLowerCase() === "mse" && !sigma && !aggregation;
}
