// Runs a served model on the data of a request, within the limits.
import { plural } from "../../ts/core/errors.js";
import { labelsOf, toColumns } from "../../ts/data/columns.js";
import type { Dataset } from "../../ts/data/dataset.js";
import { Fitted } from "../../ts/fitted/fitted.js";
import { predictWith, takesDraws } from "../../ts/fitted/simulate.js";
import { sourceOf } from "../../ts/fitted/source.js";
import { toCsv } from "../../ts/formats/csv/write.js";
import { usedDraws } from "../../ts/methods/sample/posterior.js";
import { SOLVER } from "../../ts/options/model.js";
import { readPeriodReduction } from "../../ts/options/running.js";
import type { Options } from "../../ts/options/table.js";
import type { ServedModel } from "./catalogue.js";
import { enforce } from "./limits.js";
import { HttpProblem } from "./problems.js";
import type { RouteCall } from "./requests.js";
import { BINARY_TYPES, loadBinaryTables, tableTypeIn } from "./table-types.js";

const MOST_HEADER_CHARACTERS = 1000;
/** What one step of an ODE solver costs, in evaluations of the equations. */
export const SOLVER_WORK = 20;

export function sitesIn(data: Dataset): number {
  return data.site === undefined ? 1 : new Set(labelsOf(data.get(data.site))).size;
}

/** To be reduced by period, the whole series are computed first. */
function reducesSites({ reduce }: Options<"predict">): boolean {
  return reduce !== undefined && !readPeriodReduction(reduce);
}

/** The columns of one member's result: its series, and its labels or, with a posterior's draws, its noise. */
function columnsOfResult({ model }: ServedModel, data: Dataset, options: Options<"predict">, isDrawn: boolean): number {
  const { model: equations, posterior, report } = sourceOf(model);
  const learned = model instanceof Fitted ? Object.keys({ ...model.learned, ...posterior?.effects }).length : 0;
  const series =
    options.outputs?.flatMap((name) => equations.entries(name)).length ?? equations.outputs.length + learned;
  // The noise of an observation takes up to three more series, or one for each entry of its vector.
  if (isDrawn)
    return equations.densityTerms.likelihoods.reduce(
      (sum, { names }) => sum + names.length * (names.length + 2),
      series,
    );
  const labels = [options.ensemble, data.site, reducesSites(options) ? undefined : data.time, ...(options.keep ?? [])];
  const ends = options.interval ? 2 * Object.keys(report?.intervals ?? {}).length : 0;
  return series + ends + Number(options.flagOutside ?? 0) + labels.filter((label) => label !== undefined).length;
}

/** Answers in the body's format, unless the request accepts another. */
async function formatResult(request: Request, result: Dataset, warnings: string[]): Promise<Response | object> {
  const accepted = request.headers.get("accept") ?? "";
  const type = tableTypeIn(request, "accept") ?? tableTypeIn(request, "content-type");
  if (accepted.includes("application/json") || !type) return { columns: toColumns(result), warnings };
  const format = BINARY_TYPES[type];
  const headers = new Headers({ "content-type": format ? type : "text/csv; charset=utf-8" });
  // Going through bytes mends a character that the cut has split.
  const text = new TextDecoder().decode(new TextEncoder().encode(warnings.join("\n").slice(0, MOST_HEADER_CHARACTERS)));
  if (text) headers.set("tilth-warnings", encodeURIComponent(text));
  return new Response(format ? await (await loadBinaryTables()).toBinaryBody(result, format) : toCsv(result), {
    headers,
  });
}

/** The library leaves gaps and advises options that a request lacks, so a caller is told what it can change. */
export function refuseUnsolved(warnings: readonly string[], steps: number): void {
  const failure = /The solver could not reach .*?(?=\. [A-Z]|\.?$)/.exec(warnings.join(" "))?.[0];
  if (!failure) return;
  const isCutShort = steps < SOLVER.maxSteps.default;
  const allowance = isCutShort ? "the limit (work) leaves this request" : "a server allows";
  const remedy = isCutShort ? "Send fewer rows or members at a time" : "Send rows that are closer in time";
  const detail = [
    `${failure} in the ${plural(steps, "step")} between two rows that ${allowance}.`,
    `${remedy}, or other values if these make a state grow without bound.`,
    "Stiff equations need another solver, which Tilth's library and command offer.",
  ];
  throw new HttpProblem(422, "solver", detail.join(" "));
}

/** Runs a model, once the work and the result are known to be within the limits. */
export async function simulate(
  call: RouteCall,
  entry: ServedModel,
  data: Dataset,
  { saveStates, ...options }: Options<"predict"> & { saveStates?: boolean },
  ofReading: string[],
): Promise<object> {
  const { limits } = call;
  const { needs } = entry;
  const source = sourceOf(entry.model);
  if ((saveStates || options.restart) && source.model.states.length === 0)
    throw new HttpProblem(422, "option", "The model has no states to save or to restart from.");
  const isDrawn = takesDraws(source, options);
  const members = isDrawn ? usedDraws(source.posterior, options.draws) : ((options.ensemble as Dataset)?.rows ?? 1);
  const columns = columnsOfResult(entry, data, options, isDrawn);
  const passes = 1 + (options.restart ? 0 : needs.passes);
  // The model's states take another run, and a solver's a third.
  const runs = saveStates ? 2 + Number(needs.isIntegrated) : 1;
  const steps = runs * data.rows * passes * (needs.isIntegrated ? SOLVER_WORK : 1);
  const work = needs.instructions * steps * members;
  enforce(limits, "work", work, `${needs.instructions} instructions × ${steps} steps × ${members} members make`);
  enforce(limits, "values", needs.arrays * data.rows, "The model's inputs would hold");
  enforce(
    limits,
    "values",
    columns * members * (reducesSites(options) ? sitesIn(data) : data.rows),
    "The result would hold",
  );
  const statesAtSite = (members + Number(isDrawn)) * source.model.states.length;
  if (saveStates) enforce(limits, "values", statesAtSite * sitesIn(data), "The states would hold");
  // How many steps a solver needs cannot be known beforehand, so it gets as many as the limit leaves.
  const solverSteps = Math.min(Math.floor(limits.work / work), options.maxSteps ?? SOLVER.maxSteps.default);

  const warnings = [...ofReading];
  const maxSteps = needs.isIntegrated ? solverSteps : options.maxSteps;
  const result = await predictWith(source, data, {
    // Finding whether a cold start matters takes up to two more runs.
    ...(options.from === undefined && 3 * work > limits.work * members && { cold: true }),
    ...options,
    maxSteps,
    onWarning: (message) => warnings.push(message),
  });
  if (needs.isIntegrated) refuseUnsolved(warnings.slice(ofReading.length), solverSteps);
  if (!saveStates) return formatResult(call.request, result, warnings.map(call.respell));
  const { statesAfter } = await import("./states.js");
  const states = await statesAfter(entry, data, { ...options, maxSteps });
  return { columns: toColumns(result), states, warnings: warnings.map(call.respell) };
}
