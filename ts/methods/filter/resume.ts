// Fits a saved ensemble to new rows: it must be of the same model and sites, and the rows must follow on from it.
import type { BoundModel } from "../../bind/bound-model.js";
import { listOf, quote, TilthError } from "../../core/errors.js";
import { timesOf } from "../../data/period.js";
import { siteFinder } from "../../data/sites.js";
import type { Model } from "../../language/model.js";
import { INTERVAL, TIME } from "../../language/names.js";
import { DAY, formatTimes } from "../../time/times.js";
import type { SiteMembers } from "./members.js";
import type { MemberPlan } from "./plan.js";
import { clockOf, type KeptEnsemble } from "./saved.js";

export type SavedSites = KeptEnsemble["sites"];

/** The usual step of the rows that a site's members have been through. It is NaN before there are two. */
export function savedStep({ firstTime = 0, lastTime = Number.NaN, steps }: SavedSites[number]): number {
  return (lastTime - firstTime) / (steps - 1);
}

/** What was saved for each site of the frame. */
export function matchSites({ frame }: BoundModel, { sites, label }: KeptEnsemble): SavedSites {
  const isOnlySite =
    sites.length === 1 && frame.sites.length === 1 && [sites[0].site, frame.sites[0].name].includes("");
  const find = isOnlySite ? (): number => 0 : siteFinder(sites.map(({ site }) => site));
  const lacking = frame.sites
    .filter(({ name }) => find(name) === undefined)
    .map(({ name }) => name || "the data's one site");
  if (lacking.length > 0) throw new TilthError("data", `${label} has no members for ${listOf(lacking)}.`);
  return frame.sites.map(({ name }) => sites[find(name) as number]);
}

function refuseUnknown(name: string | undefined, model: Model, { label }: KeptEnsemble): void {
  if (name !== undefined)
    throw new TilthError("data", `${label} holds ${quote(name)}, which is no state or parameter of ${model.file}.`);
}

const isOfSolver = (name: string): boolean => name.startsWith("solver ");

export function refuseOtherModel(model: Model, kept: KeptEnsemble): void {
  const { names, label } = kept;
  const states = model.system([]).states.map(({ leaf }) => leaf.name as string);
  const known = [
    ...states,
    ...model.parameters.map(({ name }) => name),
    ...model.densityTerms.states.map(({ leaf }) => leaf.name),
  ];
  const unknown = names.find((name) => !known.includes(name) && !isOfSolver(name));
  refuseUnknown(unknown, model, kept);
  const lacking = states.filter((name) => !names.includes(name));
  if (lacking.length > 0)
    throw new TilthError("data", `${label} lacks ${listOf(lacking)}. Was it saved from another model?`);
}

/** What a solver carries is known only once the members have been planned. */
export function refuseOtherSolver({ bound, carried }: MemberPlan, kept: KeptEnsemble): void {
  const unknown = kept.names.find((name) => isOfSolver(name) && !carried.includes(name));
  refuseUnknown(unknown, bound.model, kept);
}

/** Rows that were used before would count twice, and a model without a solver cannot leap over rows. */
export function refuseBreak({ bound: { frame }, systems, states }: MemberPlan, saved: SavedSites): void {
  const times = timesOf(frame.data);
  if (!times) return;
  const needsEvenSteps = states.length > 0 && !systems.step.phases?.size;
  for (const [site, { start }] of frame.sites.entries()) {
    const { lastTime = Number.NaN } = saved[site];
    const gap = times.values[start] - lastTime;
    const skips = needsEvenSteps && gap >= 1.5 * savedStep(saved[site]);
    if (!skips && !(gap <= 0)) continue;
    const pair = [lastTime, times.values[start]];
    const [last, first] = times.areDates ? formatTimes(pair, times.calendar) : pair;
    const cause = `the saved ensemble ends at ${last}, so it cannot go on at ${first}`;
    throw new TilthError("data", `${frame.data.locate(start)}: ${cause}. Give the rows from the next step on.`);
  }
}

/** Makes `t` count on from the first row ever, as it would in one run. */
export function withContinuedTime(bound: BoundModel, saved: SavedSites): BoundModel {
  const { frame } = bound;
  const times = timesOf(frame.data);
  const elapsed = frame.elapsed().slice();
  const intervals = bound.arrays.get(INTERVAL)?.slice();
  for (const [site, { start, length }] of frame.sites.entries()) {
    const { t, lastTime } = saved[site];
    const origin = (lastTime as number) - Math.round(t * DAY);
    const since = (time: number): number => (times?.areDates ? (time - origin) / DAY : time);
    const hasClock = times !== undefined && lastTime !== undefined;
    for (let row = start; row < start + length; row++) {
      if (hasClock) elapsed[row] = since(times.values[row]);
      else if (!times) elapsed[row] += t + 1;
      const before = row > start ? elapsed[row - 1] : since(lastTime as number);
      if (intervals && hasClock) intervals[row] = elapsed[row] - before;
    }
  }
  const arrays = new Map(bound.arrays).set(TIME, elapsed);
  return { ...bound, arrays: intervals ? arrays.set(INTERVAL, intervals) : arrays };
}

/** The ensemble after the frame's last rows. Sites that were saved but had no new rows stay as they were. */
export function keepEnsemble(plan: MemberPlan, ends: readonly SiteMembers[], before?: KeptEnsemble): KeptEnsemble {
  const { bound, members, seed, settings } = plan;
  const times = timesOf(bound.frame.data)?.values;
  const elapsed = bound.arrays.get(TIME) ?? bound.frame.elapsed();
  const saved = before && matchSites(bound, before);
  const names = Object.keys(ends[0].values);
  const sites = bound.frame.sites.map(({ name, start, length }, site) => ({
    site: saved?.[site].site || name,
    steps: ends[site].steps,
    ...clockOf(
      elapsed[start + length - 1] || 0,
      saved ? saved[site].firstTime : times?.[start],
      times?.[start + length - 1],
    ),
    values: ends[site].values,
  }));
  const resumed = new Set(saved);
  const idle = before?.sites.filter((each) => !resumed.has(each)) ?? [];
  if (idle.length > 0 && names.some((name) => !before?.names.includes(name)))
    throw new TilthError(
      "option",
      `The members cannot gain parameters while ${listOf(idle.map(({ site }) => site))} has no rows.`,
    );
  return { label: "The ensemble", members, seed, settings, names, sites: [...sites, ...idle] };
}
