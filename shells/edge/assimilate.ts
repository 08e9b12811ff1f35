// Filters the rows of a request, within the limits. The ensemble comes with the request and leaves with the answer.
import { plural } from "../../ts/core/errors.js";
import { toColumns } from "../../ts/data/columns.js";
import type { Dataset } from "../../ts/data/dataset.js";
import { type Columns, table } from "../../ts/data/table.js";
import { sourceOf } from "../../ts/fitted/source.js";
import { readEnsembleRestart, type SavedEnsemble } from "../../ts/methods/filter/saved.js";
import { SOLVER } from "../../ts/options/model.js";
import { type AssimilateOptions, assimilate } from "../../ts/tasks/members/assimilate.js";
import { USUAL_MEMBERS } from "../../ts/tasks/members/set-up.js";
import type { ServedModel } from "./catalogue.js";
import { verifyChecksums, withChecksums } from "./checksums.js";
import { COLUMNS } from "./fields.js";
import { enforce, enforceTable, type Limits } from "./limits.js";
import { HttpProblem } from "./problems.js";
import type { RouteCall } from "./requests.js";
import { refuseUnsolved, SOLVER_WORK, sitesIn } from "./simulate.js";

interface FilterRequest {
  data: Dataset;
  options: Omit<AssimilateOptions, "restart"> & { restart?: object };
  warnings: string[];
}

/** In instructions for each member and row: the quantiles of one variable, and its update by one observation. */
const WORK_OF_QUANTILES = 30;
const WORK_OF_UPDATE = 4;
/** A row of fewer members takes about as long as one of this many. Starting a site takes as long as some rows. */
const LEAST_MEMBERS = 32;
const ROWS_FOR_A_START = 10;

function readRestart(limits: Limits, restart?: object): SavedEnsemble | Dataset | undefined {
  if (!restart) return undefined;
  if ("format" in restart && restart.format === "tilth-ensemble") return restart as SavedEnsemble;
  if (Object.keys(restart).length > 0 && COLUMNS.safeParse(restart).success)
    return enforceTable(limits, table(restart as Columns), "The restart has");
  const detail = 'The field "restart" is neither an ensemble nor saved states. Send the "ensemble" of the last answer.';
  throw new HttpProblem(422, "request", detail);
}

/** Zero for an ensemble that does not say, which the library refuses as damaged before it computes anything. */
async function countMembers(options: FilterRequest["options"], restart?: SavedEnsemble | Dataset): Promise<number> {
  const saved = restart && "format" in restart ? restart : await readEnsembleRestart(restart);
  const members = saved ? saved.members : (options.members ?? USUAL_MEMBERS);
  return Number.isSafeInteger(members) ? members : 0;
}

/** Returns the work. Every count is an upper bound, since the filter has yet to be planned. */
function enforceLimits(limits: Limits, entry: ServedModel, { data, options }: FilterRequest, members: number): number {
  const { needs } = entry;
  const { model, report } = sourceOf(entry.model);
  const carried = model.states.length + model.parameters.length;
  const reported = options.outputs?.flatMap((name) => model.entries(name)).length ?? model.outputs.length + carried;
  const lines = model.densityTerms.likelihoods.flatMap(({ names }) => names).length;
  const observed = Math.max(lines, Object.keys(options.targets ?? report?.observed ?? {}).length);
  const held = carried + reported * (1 + Math.min(options.smooth ?? 0, data.rows));
  const sites = sitesIn(data);
  enforce(limits, "rows", members, "The ensemble has a row for each member, and so");
  enforce(limits, "values", members * Math.max(carried * sites, held), `${plural(members, "member")} would hold`);
  enforce(limits, "values", needs.arrays * data.rows, "The model's inputs would hold");
  const columns = 3 * (reported + observed) + 2 + (options.keep?.length ?? 0);
  enforce(limits, "values", columns * data.rows, "The result would hold");

  const passes = 1 + (options.restart ? 0 : needs.passes);
  const ofModel = needs.instructions * passes * (needs.isIntegrated ? SOLVER_WORK : 1);
  const step = ofModel + WORK_OF_QUANTILES * (reported + observed) + WORK_OF_UPDATE * held * observed;
  const rows = data.rows + ROWS_FOR_A_START * (sites - 1);
  const counted = Math.max(members, LEAST_MEMBERS);
  const work = step * rows * counted;
  enforce(limits, "work", work, `${step} instructions × ${rows} steps × ${counted} members make`);
  return work;
}

export async function assimilateServed(
  { limits, name, respell }: RouteCall,
  entry: ServedModel,
  received: FilterRequest,
): Promise<object> {
  const { data, options } = received;
  const restart = readRestart(limits, options.restart);
  const work = enforceLimits(limits, entry, received, await countMembers(options, restart));
  const { model } = sourceOf(entry.model);
  if (restart && "format" in restart) await verifyChecksums(restart, model, name);
  const solverSteps = Math.min(Math.floor(limits.work / work), SOLVER.maxSteps.default);
  const warnings: string[] = [];
  const { results, ensemble, ...summary } = await assimilate(entry.model, data, {
    ...options,
    restart,
    threads: 1,
    maxSteps: entry.needs.isIntegrated ? solverSteps : undefined,
    onWarning: (message) => warnings.push(message),
  });
  if (entry.needs.isIntegrated) refuseUnsolved(warnings, solverSteps);
  // An ensemble that no request can bring back would end the series of forecasts.
  const bytes = ensemble.sites.reduce((sum, { values }) => sum + values.length, 0);
  enforce(limits, "bodyBytes", bytes, "The next request could not bring this ensemble back. Use fewer members. It has");
  const all = [...received.warnings, ...warnings].map(respell);
  return { ...summary, columns: toColumns(results), ensemble: await withChecksums(ensemble, model), warnings: all };
}
