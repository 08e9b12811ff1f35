// Data by path or address.

import { TilthError } from "../core/errors.js";
import { Dataset } from "../data/dataset.js";
import { readAsTable } from "../data/grid.js";
import { timeAxisOf } from "../data/period.js";
import { tablesIn } from "../data/rows.js";
import type { Data } from "../data/table.js";
import type { Tree } from "../data/tree.js";
import { isAddress, locationAt } from "../formats/address.js";
import { TIFF_ENDING, TYPED_ENDING } from "../formats/list.js";
import { filesAt, locationIn, readJson } from "../formats/local.js";
import { readFiles, readTree, type TreeOptions } from "../formats/open.js";
import type { DataLocation } from "../formats/recognise.js";
import { checkOptions } from "../options/check.js";
import type { Options } from "../options/table.js";
import { type FileShell, shell } from "./file-shell.js";

export type OpenOptions = Options<"open">;

function isPath(source: unknown): source is string {
  return typeof source === "string" && !isAddress(source);
}

export function locate<Source>(within: FileShell<Source>, source: Source, options: TreeOptions): DataLocation {
  const { files = within.disk } = options;
  if (source === "-" && within.standardInput) return { ...within.standardInput, netcdf4: within.readNetcdf4 };
  const location =
    files && isPath(source)
      ? locationIn(files, source)
      : (within.locate?.(source, options) ?? locationAt(String(source), options));
  return { ...location, netcdf4: within.readNetcdf4 };
}

type ChosenVariables = Pick<OpenOptions, "group" | "variables">;

/** Reads all the variables of the group that the chosen ones are in, and gives the names of those beside them. */
export async function readAllVariables(
  { group, variables }: ChosenVariables,
  read: (chosen: ChosenVariables) => Promise<Dataset>,
): Promise<[Dataset, (readonly string[])?]> {
  if (!variables) return [await read({})];
  const { path, names } = (await import("../formats/groups.js")).splitPaths(group, variables);
  try {
    return [await read({ group: path.join("/") || undefined, variables: undefined }), names];
  } catch (error) {
    if (!(error instanceof TilthError) || error.code === "model") throw error;
    // Some files can be read only in part, and a column's name may hold a slash.
    return [await read({}).catch(() => Promise.reject(error))];
  }
}

/** A table to join is read like the data, as far as the options can apply to it. One place's series become a table. */
async function openToJoin(within: FileShell<string>, source: string | Data, options: OpenOptions): Promise<Data> {
  if (typeof source !== "string") return source;
  const { files, s3, onWarning, signal, calendar, dateOrder, decimal, missing } = options;
  const ofTable = /\.(nc4?|zarr|tiff?)\b/i.test(source) ? {} : { calendar, dateOrder, decimal, missing };
  const ofText = TYPED_ENDING.test(source) ? { ...ofTable, decimal: undefined } : ofTable;
  const data = await openIn<string>(within, source, { files, s3, onWarning, signal, ...ofText });
  if (TIFF_ENDING.test(source)) return data;
  const isOnePlace = [...data.sizes].every(([dim, length]) => length === 1 || dim === timeAxisOf(data));
  if (data.isTable || !(isOnePlace || options.by)) return data;
  const table = await readAsTable(data);
  const kept = [...data.names, table.time, table.site];
  return new Dataset(new Map([...table.variables].filter(([name]) => kept.includes(name))), table);
}

/** `open`, for a shell that has its own kinds of source, or that must not see the disk. */
export async function openIn<Source>(
  within: FileShell<Source | string>,
  sources: Source | readonly Source[],
  given?: OpenOptions,
): Promise<Dataset> {
  const options = checkOptions("open", given);
  const { files = within.disk, sites } = options;
  const locations = ([sources].flat() as Source[])
    .flatMap<Source | string>((source) => (files && isPath(source) ? filesAt(files, source) : [source]))
    .map((source) => locate(within, source, options));
  const table =
    typeof sites === "string" ? await openIn<string>(within, sites, { files, onWarning: options.onWarning }) : sites;
  const join: Data[] = [];
  for (const source of tablesIn<string | Data>(options.join)) join.push(await openToJoin(within, source, options));
  const read = (chosen: ChosenVariables): Promise<Dataset> =>
    readFiles(locations, { ...options, ...chosen, sites: table, join });
  if (!options.derive && join.length === 0) return read({});
  const [data, names] = await readAllVariables(options, read);
  return names ? data.subset(names) : data;
}

export async function openTreeIn<Source>(
  within: FileShell<Source>,
  source: Source,
  given?: TreeOptions,
): Promise<Tree> {
  const options = checkOptions("openTree", given);
  const { files = within.disk } = options;
  // A mapping of null, as a JSON file may hold, is a mistake and not a wish for the built-in one.
  const mapping = given?.mapping;
  const content = files && typeof mapping === "string" ? await readJson(files, mapping) : mapping;
  return readTree(locate(within, source, options), { ...options, mapping: content });
}

/**
 * Opens a table, a NetCDF file or a Zarr store; the last two are read only as they are used. Several files, or a folder
 * of them, are a site each, named by the file without its ending, or else the periods and variables of one grid.
 *
 * @example
 * ```js
 * const data = await open("examples/tower.csv");
 * console.log(data.names);
 * ```
 */
export function open(paths: string | readonly string[], options?: OpenOptions): Promise<Dataset> {
  return openIn(shell, paths, options);
}

/**
 * Opens all the groups of a Zarr store, a NetCDF file, a JSON file or a SAFE product.
 *
 * @example
 * ```js
 * const tree = await openTree("examples/tower.csv");
 * console.log(String(tree));
 * ```
 */
export function openTree(path: string, options?: TreeOptions): Promise<Tree> {
  return openTreeIn(shell, path, options);
}
