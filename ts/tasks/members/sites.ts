// Takes an ensemble's sites one at a time, on this thread or on several.
import { dependencies } from "../../compile/system.js";
import type { Data } from "../../data/table.js";
import type { ModelSource } from "../../fitted/source.js";
import type { MemberPlan } from "../../methods/filter/plan.js";
import type { Progress, Watching } from "../../options/job.js";
import { finishJob } from "../../runtime/job.js";
import { splitAmongWorkers } from "../../runtime/pieces.js";
import type { RequestOptions } from "../../runtime/platform.js";
import { Faults } from "../../simulate/faults.js";
import { shareTask } from "../shared-work.js";

/** Yields its progress in rows, and gives its answer to `finish`. */
export type SiteWork<Answer> = (
  site: number,
  finish: (answer: Answer) => void,
  signal?: AbortSignal,
) => AsyncIterable<Progress>;
export type SiteHandler<Answer> = (site: number, request: RequestOptions) => Promise<Answer>;

const MILLISECONDS_AN_OPERATION = 5e-7;

export function siteHandler<Answer>(work: SiteWork<Answer>): SiteHandler<Answer> {
  return async (site, request) => {
    const answers: Answer[] = [];
    await finishJob({ steps: () => work(site, (answer) => answers.push(answer), request.signal) }, request as Watching);
    return answers[0];
  };
}

/** `task` names the work in works.ts, with what it is called with. The model's checks are reported as the answers come. */
export async function forEachSite<Answer extends { failures: Float64Array[] }>(
  plan: MemberPlan,
  task: [name: string, source: ModelSource, data: Data, options: Watching],
  here: SiteHandler<Answer>,
): Promise<Answer[]> {
  const [, , , options] = task;
  const { sites, rows } = plan.bound.frame;
  const rowsDone = sites.map(() => 0);
  let total = 0;
  const onProgress = (site: number, { done }: Progress): void => {
    total += done - rowsDone[site];
    rowsDone[site] = done;
    options.onProgress?.({ done: total / rows, total: 1 });
  };
  const milliseconds = MILLISECONDS_AN_OPERATION * dependencies(plan.systems.step).length * rows * plan.members;
  const work = { ...shareTask(...task), here, milliseconds, onProgress };
  const faults = new Faults({ ...plan.simulation, bound: plan.bound });
  const answers: Answer[] = [];
  options.signal?.throwIfAborted();
  for await (const [site, answer] of splitAmongWorkers([...sites.keys()], work, options)) {
    const batch = { firstMember: 0, members: plan.members, from: site, to: site + 1 };
    for (const [at, check] of [...plan.simulation.checks.keys()].entries())
      faults.reportCheck(check, answer.failures[at], batch);
    answers.push(answer);
    onProgress(site, { done: sites[site].length, total: sites[site].length });
  }
  if (answers.length < sites.length) throw options.signal?.reason;
  return answers;
}
