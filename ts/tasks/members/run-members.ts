// Runs members that draw noise, and gives each one's results.
import { TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import { Scope, withAsyncScope } from "../../core/memory.js";
import { column } from "../../data/cube.js";
import type { Dataset } from "../../data/dataset.js";
import { sequence } from "../../data/layout.js";
import type { Data } from "../../data/table.js";
import type { RunOptions } from "../../fitted/simulate.js";
import type { ModelSource } from "../../fitted/source.js";
import { Members, type SiteMembers } from "../../methods/filter/members.js";
import type { MemberPlan } from "../../methods/filter/plan.js";
import { keepEnsemble, type SavedSites } from "../../methods/filter/resume.js";
import { ensembleTable, type KeptEnsemble } from "../../methods/filter/saved.js";
import { refuseGiven } from "../../options/check.js";
import { Faults } from "../../simulate/faults.js";
import { PeriodReducer } from "../../simulate/periods.js";
import { chooseOutputs } from "../../simulate/plan.js";
import { labelResults } from "../../simulate/results.js";
import { bindMembers, hasSpread, planFor, TO_ADD_SPREAD } from "./set-up.js";
import { forEachSite, type SiteHandler, siteHandler } from "./sites.js";

interface PlannedRun {
  plan: MemberPlan;
  kept?: KeptEnsemble;
  saved?: SavedSites;
}

interface SiteRun {
  /** For each output, [member][row], or one value for each member if it is reduced. */
  values: Float64Array[];
  failures: Float64Array[];
  members: SiteMembers;
}

const STEPS_AT_ONCE = 100_000;
const MOST_RESULT_BYTES = 2e9;

async function planRun(source: ModelSource, data: Data, options: RunOptions): Promise<PlannedRun> {
  refuseGiven(options, ["flagOutside"], "cannot go with `members`.");
  const members = await bindMembers(source, data, options);
  const planned = planFor(members, options, chooseOutputs(members.bound, options));
  const { cells, outputs } = planned.plan.simulation;
  if (8 * members.choices.members * cells * outputs.size > MOST_RESULT_BYTES)
    throw new TilthError(
      "limit",
      `The result would be larger than ${MOST_RESULT_BYTES / 1e9} GB. Use \`reduce\`, or fewer members or outputs.`,
    );
  return { ...planned, kept: members.kept };
}

function runSites(scope: Scope, { plan, saved }: PlannedRun): SiteHandler<SiteRun> {
  const { outputs, checks, options } = plan.simulation;
  let shared: Members | undefined;
  return siteHandler(async function* (site, finish, signal) {
    shared ??= new Members(scope, plan);
    const members = shared;
    const { start, length } = plan.bound.frame.sites[site];
    const arrays = [...outputs.keys()].map((name) => members.array(name));
    const rowsAtOnce = Math.ceil(STEPS_AT_ONCE / members.count);
    const brief = new Scope();
    try {
      const series = options.reduce ? [] : arrays.map(() => brief.doubles(members.count * length));
      const firstRows = brief.ints(sequence(members.count, 0, length));
      await members.start(site, saved?.[site], signal);
      for (let row = 0; row < length; row++) {
        members.step(start + row);
        for (const [at, target] of series.entries())
          kernels().put(target.at(row), arrays[at].address, firstRows.address, members.count);
        if ((row + 1) % rowsAtOnce === 0) yield { done: row + 1, total: length };
      }
      finish({
        values: options.reduce ? arrays.map((each) => members.copyOf(each)) : series.map((each) => each.copy()),
        failures: [...checks.keys()].map((name) => members.copyOf(members.array(name))),
        members: members.save(),
      });
    } finally {
      brief.free();
    }
  });
}

/** A thread's side of a run with members. */
export async function serveMembers(
  source: ModelSource,
  data: Data,
  options: RunOptions,
): Promise<SiteHandler<SiteRun>> {
  return runSites(new Scope(), await planRun(source, data, options));
}

/** From [site][member][row] to [member][site][row]. */
function joinSites(parts: readonly Float64Array[], members: number): Float64Array {
  if (parts.length === 1) return parts[0];
  const joined = new Float64Array(parts.reduce((total, { length }) => total + length, 0));
  let at = 0;
  for (let member = 0; member < members; member++) {
    for (const part of parts) {
      const rows = part.length / members;
      joined.set(part.subarray(member * rows, (member + 1) * rows), at);
      at += rows;
    }
  }
  return joined;
}

/** The results along the axis `member`, and a function that gives the restart table of the members after the last row. */
export async function runMembers(
  source: ModelSource,
  data: Data,
  options: RunOptions,
): Promise<{ results: Dataset; states(): Dataset }> {
  const planned = await planRun(source, data, options);
  const { plan, kept } = planned;
  const { members, bound } = plan;
  if (members > 1 && !hasSpread(plan, kept)) bound.warnings.add(`All the members are alike. ${TO_ADD_SPREAD}`);
  const sites = await withAsyncScope((scope) =>
    forEachSite(plan, ["runMembers", source, data, options], runSites(scope, planned)),
  );

  const labels = column(Float64Array.from(sequence(members, 1)));
  const simulation = { ...plan.simulation, ensemble: { size: members, labels, values: new Map() } };
  const { outputs, periods, gaps } = simulation;
  const faults = new Faults(simulation);
  const values = new Map<string, Float64Array>();
  for (const [at, name] of [...outputs.keys()].entries()) {
    const series = joinSites(
      sites.map((site) => site.values[at]),
      members,
    );
    faults.countNotFinite(name, series, 0);
    values.set(name, series);
    if (!periods) continue;
    const reducer = new PeriodReducer(bound, periods, gaps.get(name) ?? []);
    const sums = new Float64Array(members * periods.starts.length);
    reducer.add(sums, series);
    values.set(name, reducer.finish(sums));
  }
  await faults.reportNotFinite("Its noise or its parameters may have taken a member out of the equations' range.");
  return {
    results: labelResults(simulation, { first: 0, members, values }),
    states: () =>
      ensembleTable(
        keepEnsemble(
          plan,
          sites.map((site) => site.members),
          kept,
        ),
      ),
  };
}
