// Turns the options of `assimilate` into the plan of a filter.
import { Op } from "../../../assembly/abi.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { rowsMissing } from "../../bind/gaps.js";
import type { Node } from "../../compile/graph.js";
import { listOf, quote, suggestion, TilthError } from "../../core/errors.js";
import { rowsWhere } from "../../data/conditions.js";
import type { Data } from "../../data/table.js";
import type { ModelSource } from "../../fitted/source.js";
import { originalName, vectorName } from "../../language/names.js";
import { type FilterPlan, LOG_DENSITY, termName } from "../../methods/filter/filter.js";
import { namesIn } from "../../methods/filter/noise.js";
import { type ObservedTerms, observationsOfModel, observationsOfTargets } from "../../methods/filter/observations.js";
import type { MemberPlan } from "../../methods/filter/plan.js";
import type { SavedSites } from "../../methods/filter/resume.js";
import type { KeptEnsemble } from "../../methods/filter/saved.js";
import { refuseGiven } from "../../options/check.js";
import { FILTER } from "../../options/filtering.js";
import { withDefaults } from "../../options/option.js";
import { bindMembers, hasSpread, type MemberOptions, planFor, TO_ADD_SPREAD } from "./set-up.js";
import { type FilterSettings, withTransforms } from "./settings.js";
import { chooseTargets } from "./targets.js";

export interface PlannedFilter {
  plan: FilterPlan;
  kept?: KeptEnsemble;
  saved?: SavedSites;
}

/** A longer vector of states, such as a unit hydrograph's, is given only if it is asked for. */
const LONGEST_REPORTED = 8;
const MOST_SMOOTHED_BYTES = 1e9;

function chooseReported({ model }: BoundModel, { outputs }: MemberOptions, estimated: readonly string[]): string[] {
  if (outputs) return [...new Set(outputs.flatMap((name) => model.entries(name)))];
  const states = [...new Set(model.states.filter(({ memory }) => !memory).map(({ name }) => originalName(name)))];
  const isShort = (name: string): boolean =>
    states.filter((each) => vectorName(each) === vectorName(name)).length <= LONGEST_REPORTED;
  const all = [...model.outputs.map(({ name }) => name), ...states.filter(isShort), ...estimated];
  return [...new Set(all)].filter((name) => model.values.has(name));
}

/** What each step has to store for the filter. */
function resultsOfStep(
  { model }: BoundModel,
  { each, logDensity }: ObservedTerms,
  reported: readonly string[],
  isParticle: boolean,
): Map<string, Node> {
  const { graph } = model.system([]);
  const results = new Map(reported.map((name) => [`result ${name}`, model.values.get(name) as Node]));
  for (const [at, { expected, computed, applies, normal }] of each.entries()) {
    const terms = { expected, computed, applies: applies.value === undefined ? applies : undefined, ...normal };
    for (const [term, node] of Object.entries(terms)) if (node) results.set(termName(at, term), node);
  }
  // A member whose equations have failed has no weight.
  if (isParticle)
    results.set(LOG_DENSITY, graph.apply(Op.Select, graph.isMissing(logDensity), Number.NEGATIVE_INFINITY, logDensity));
  return results;
}

/** Blanks the observations that `where` leaves out, and those in rows that lack an input which they are compared with. */
function blankUnusable(
  { bound, simulation }: MemberPlan,
  { each }: ObservedTerms,
  { where = [] }: MemberOptions,
): void {
  const kept = rowsWhere(bound.frame.data, where, "the observations in ", (message) => bound.warnings.add(message));
  for (const [at, { values }] of each.entries()) {
    const terms = ["expected", "computed", "applies", "residual", "variance"];
    const lacksInput = rowsMissing(
      bound,
      terms.flatMap((term) => simulation.gaps.get(termName(at, term)) ?? []),
    );
    for (let row = 0; row < values.length; row++) if (lacksInput[row] || kept?.[row] === 0) values[row] = Number.NaN;
  }
}

function chooseChanged({ bound: { model }, states, filtered }: MemberPlan, { update }: FilterSettings): string[] {
  const named = update?.flatMap((given) => {
    const found = namesIn(model.states, given);
    if (found.length > 0) return found;
    throw new TilthError(
      "option",
      `${model.file} has no state ${quote(given)} to update. ${suggestion(given, states)}`,
    );
  });
  return [...new Set([...(named ?? states), ...filtered])];
}

function refuseForKalman({ model }: BoundModel, { each }: ObservedTerms): void {
  const others = each.filter(({ normal }) => !normal).map(({ name }) => name);
  if (others.length > 0)
    throw new TilthError(
      "option",
      `The ensemble Kalman filter needs independent normal errors on some scale, and ${model.file} gives ${listOf(others)} ` +
        "others. Set `method` to particle, or give `targets` with a `sigma`.",
    );
}

export async function planFilter(source: ModelSource, data: Data, options: MemberOptions): Promise<PlannedFilter> {
  const targets = chooseTargets(source, options);
  const members = await bindMembers(source, data, { ...options, targets });
  const { bound: plain, choices, kept } = members;
  const settings = withTransforms(members.settings, targets, (message) => plain.warnings.add(message));
  const { method } = withDefaults(FILTER, { method: settings.method });
  const isParticle = method === "particle";
  if (isParticle) refuseGiven(options, ["inflation", "update"], "is for the method enkf.");
  if (choices.members < 2) throw new TilthError("option", "A filter needs at least 2 `members`.");
  if (plain.lead !== 0) throw new TilthError("option", "A model that was trained with `lead` cannot be filtered.");

  const mayLack = options.restart !== undefined;
  const observations = targets ? observationsOfTargets(plain, targets, mayLack) : observationsOfModel(plain, mayLack);
  if (!isParticle) refuseForKalman(plain, observations);
  const free = [...(settings.free ?? []), ...Object.keys(settings.perturb ?? {})].flatMap((name) =>
    namesIn(plain.model.parameters, name),
  );
  const reported = chooseReported(plain, options, free);
  // Gaps in the observations are no fault, so the arrays are added without a note of them.
  const bound = { ...plain, arrays: new Map([...plain.arrays, ...observations.arrays]) };
  const { plan, saved } = planFor(
    { ...members, bound, settings },
    options,
    resultsOfStep(bound, observations, reported, isParticle),
  );
  if (!hasSpread(plan, kept))
    throw new TilthError(
      "option",
      `All the members would be alike, so the observations could change nothing. ${TO_ADD_SPREAD}`,
    );
  blankUnusable(plan, observations, options);

  const longest = bound.frame.sites.reduce((most, { length }) => Math.max(most, length), 0);
  const smooth = Math.min(options.smooth ?? 0, longest - 1);
  if (8 * plan.members * reported.length * smooth > MOST_SMOOTHED_BYTES)
    throw new TilthError(
      "limit",
      "The smoother would need more than 1 GB. Lower `smooth` or `members`, or name fewer `outputs`.",
    );
  const changed = chooseChanged(plan, settings);
  const inflation = settings.inflation ?? 1;
  return {
    plan: { ...plan, method, observations: observations.each, reported, changed, inflation, smooth },
    kept,
    saved,
  };
}
