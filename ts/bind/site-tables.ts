// Tables with a row for each site: of parameters, or of states.
// A restart table has a column for each state, and one with the version of its layout.

import { listOf, quote, suggestion, TilthError } from "../core/errors.js";
import { labelsOf } from "../data/columns.js";
import type { Dataset } from "../data/dataset.js";
import { Frame } from "../data/frame.js";
import { SITE, siteFinder } from "../data/sites.js";
import { asDataset, type Data } from "../data/table.js";
import type { Model } from "../language/model.js";
import type { ModelOptions } from "../options/model.js";
import type { Warnings } from "../runtime/warnings.js";
import type { BoundModel } from "./bound-model.js";
import { checkBounds } from "./inputs.js";
import { spelledAsIn, withoutRemarks } from "./named-columns.js";

export const VERSION_COLUMN = "restart_version";
export const RESTART_VERSION = 1;
/** Version 2 adds a column that numbers a posterior's draws from 1. The run at its centre has the number 0. */
export const DRAWN_RESTART_VERSION = 2;
/** Version 3 adds the time of the last row and the solver's states, in columns whose names begin alike. */
export const TIMED_RESTART_VERSION = 3;
export const SAVED = "restart_";
export const SAVED_T = `${SAVED}t`;
/** Version 4 holds the members of an ensemble, and is read in methods/filter/. */
export const ENSEMBLE_RESTART_VERSION = 4;
export const POSTERIOR_DRAW = "posterior_draw";
export const RECORD = "record";

export function restartName(state: string): string {
  return `restart of ${state}`;
}

export function siteColumn(data: Dataset, frame: Frame, taken: readonly string[]): string | undefined {
  return (
    data.site ?? (taken.includes(SITE) ? undefined : data.find(SITE)) ?? (frame.data.site && data.find(frame.data.site))
  );
}

/** A table that names no site serves them all. */
export function rowsForSites(data: Dataset, key: string | undefined, frame: Frame, what: string): number[] {
  const labels = key ? labelsOf(data.get(key)) : [];
  const count = new Set(labels).size;
  const isCommon = count === 0 || (count === 1 && frame.data.site === undefined);
  const find = isCommon ? (): number => data.rows - 1 : siteFinder(labels);
  const lacking = frame.sites
    .filter(({ name }) => find(name) === undefined)
    .map(({ name }) => name || "the data's one site");
  if (lacking.length > 0) throw new TilthError("data", `${data.name} has no ${what} for ${listOf(lacking)}.`);
  return frame.sites.map(({ name }) => find(name) as number);
}

/**
 * The column of each parameter that has one. The table may hold anything else, such as an area A beside the parameter
 * a, so another case counts only if no name is spelled as in the model.
 */
function parameterColumns({ model, warnings }: BoundModel, data: Dataset): Map<string, string> {
  const names = model.parameters.map(({ name }) => name);
  const pairs = [...data.variables.keys()]
    .map((column): [string, string] => [spelledAsIn(names, data, column), column])
    .filter(([name]) => names.includes(name));
  const exact = pairs.filter(([name, column]) => name === column);
  if (exact.length === 0) return new Map(pairs);
  for (const [name, column] of pairs)
    if (name !== column) warnings.add(`Passed over ${column} in ${data.name}. To use it, spell it ${name}.`);
  return new Map(exact);
}

/** The columns of a table that are parameters, at each site. A missing value means the parameter's usual one. */
export function readSiteParameters(bound: BoundModel): Map<string, Float64Array> {
  const { model, frame, options, parameters } = bound;
  if (!options.siteParameters) return new Map();
  const given = asDataset(options.siteParameters);
  const columns = parameterColumns(bound, given);
  const chosen = model.parameters.filter(({ name }) => columns.has(name));
  if (chosen.length === 0) throw new TilthError("data", `${given.name} holds no parameter of ${model.file}.`);
  const { data } = new Frame(given, { names: chosen.map(({ name }) => columns.get(name) as string) });
  const rows = rowsForSites(data, siteColumn(data, frame, []), frame, "parameters");
  return new Map(
    chosen.map((parameter) => {
      const { name } = parameter;
      const values = data.numbers(columns.get(name) as string);
      if (Object.hasOwn(options.set ?? {}, name))
        throw new TilthError("option", `${name} is given both by \`set\` and in ${given.name}.`);
      const valueAt = (row: number): number =>
        Number.isNaN(values[row])
          ? (parameters.get(name) as number)
          : checkBounds(parameter, values[row], data.locate(row));
      return [name, Float64Array.from(rows, valueAt)];
    }),
  );
}

type States = Map<string, Float64Array>;

/** Returns a reader of each state's value at each site, in one draw. It gives undefined for a draw that is not there. */
export function restartOfDraws({
  model,
  frame,
  options,
  warnings,
}: Pick<BoundModel, "model" | "frame" | "options" | "warnings">): (draw: number) => States | undefined {
  const given = asDataset(options.restart as Data);
  const { data } = new Frame(given, { names: given.names });
  const version = data.find(VERSION_COLUMN) && data.numbers(VERSION_COLUMN)[0];
  if (version === ENSEMBLE_RESTART_VERSION)
    throw new TilthError(
      "option",
      `${data.name} holds an ensemble. Go on with assimilate, or run it with \`members\`.`,
    );
  if (version && ![RESTART_VERSION, DRAWN_RESTART_VERSION, TIMED_RESTART_VERSION].includes(version))
    throw new TilthError(
      "file",
      `${data.name} has format version ${version}, and this Tilth reads up to ${ENSEMBLE_RESTART_VERSION}. Update Tilth.`,
    );
  if (version === DRAWN_RESTART_VERSION && !data.find(POSTERIOR_DRAW))
    throw new TilthError("file", `${data.name} has format version ${version}, but no column ${POSTERIOR_DRAW}.`);
  const states = model.states.map(({ name }) => name);
  const key = siteColumn(data, frame, states);
  const labels = [key, VERSION_COLUMN, RECORD, POSTERIOR_DRAW];
  const isOfClock = (name: string): boolean =>
    version === TIMED_RESTART_VERSION && name.startsWith(SAVED) && !states.includes(name);
  const columns = [...data.variables.keys()].filter((name) => !labels.includes(name) && !isOfClock(name));
  const names = withoutRemarks(columns, states, data, warnings).map((column) => spelledAsIn(states, data, column));
  const unknown = names.find((name) => !states.includes(name));
  if (unknown !== undefined)
    throw new TilthError(
      "data",
      `${data.name} holds ${quote(unknown)}, which is not a state of ${model.file}. ${suggestion(unknown, states)}`,
    );
  const draws = data.find(POSTERIOR_DRAW) ? data.numbers(POSTERIOR_DRAW) : undefined;
  return (draw) => {
    if (draws && !draws.includes(draw)) return undefined;
    return statesAtSites(draws ? data.filter((row) => draws[row] === draw) : data, key, frame, names);
  };
}

/** Of a site's several rows, as in a stored spin-up, the last counts. */
function statesAtSites(data: Dataset, key: string | undefined, frame: Frame, names: readonly string[]): States {
  const rows = rowsForSites(data, key, frame, "states");
  return new Map(
    names.map((name) => {
      const values = data.numbers(name);
      const bad = rows.find((row) => !Number.isFinite(values[row]));
      if (bad !== undefined)
        throw new TilthError("data", `${data.locate(bad)}: the state ${name} is missing or infinite.`);
      return [name, Float64Array.from(rows, (row) => values[row])];
    }),
  );
}

/** Each state's value at each site, for a single run. */
export function readRestart(model: Model, frame: Frame, options: ModelOptions, warnings: Warnings): States {
  if (!options.restart) return new Map();
  const states = restartOfDraws({ model, frame, options, warnings })(0);
  if (states) return states;
  throw new TilthError("data", `${asDataset(options.restart).name} has no row in which ${POSTERIOR_DRAW} is 0.`);
}
