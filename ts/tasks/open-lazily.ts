// Opens many large tables without holding them in memory.
import type { Dataset } from "../data/dataset.js";
import { parseDerivations } from "../data/derive.js";
import { isAddress } from "../formats/address.js";
import { filesAt } from "../formats/local.js";
import { readColumnsLazily } from "../formats/open.js";
import { checkOptions } from "../options/check.js";
import { REMOTE, TEXT_TABLE } from "../options/formats.js";
import { shell } from "./file-shell.js";
import { locate, type OpenOptions, open } from "./open.js";

/** Smaller files take little memory, and reading them twice would only cost time. */
const LEAST_BYTES = 16e6;

/** The options that can be applied to each file alone. */
const FOR_EACH_FILE = new Set([
  ...Object.keys(TEXT_TABLE),
  ...[
    "time",
    "calendar",
    "dateOrder",
    "sites",
    "derive",
    "from",
    "to",
    "sheet",
    "variables",
    "files",
    "onWarning",
    "signal",
  ],
]);

/** The options that need no columns but those of times and sites. */
const FOR_LAZY_COLUMNS = new Set([...Object.keys(REMOTE), "by", "from", "to", "missing", "onWarning", "signal"]);

function needsAllFiles(options: OpenOptions): boolean {
  const { derive, variables } = options;
  // Only all the rows can show that a class in quotes never occurs.
  const namesClasses = parseDerivations(derive).some(([, expression]) => expression.includes('"'));
  return namesClasses || Boolean(derive && variables) || Object.keys(options).some((name) => !FOR_EACH_FILE.has(name));
}

/**
 * Like `open`, but large tables that are a site each stay in their files until they are used. `runInParts` then reads
 * a few sites at a time, and other tasks read only the columns that they need, as all do from a Parquet file on
 * a server. Any other data are opened as by `open`.
 *
 * @example
 * ```js
 * const model = parseModel("input TA\noutput kelvin = TA + 273.15");
 * const data = await openLazily(["examples/tower.csv"]);
 * for await (const part of runInParts(model, data)) console.log(part.rows);
 * ```
 */
export async function openLazily(paths: string | readonly string[], given?: OpenOptions): Promise<Dataset> {
  const options = checkOptions("open", given);
  const { files = shell.disk, sites, onWarning } = options;
  const sources = [paths].flat();
  const isLocal = sources.every((source) => typeof source === "string" && !isAddress(source));
  const isOneParquet = !isLocal && sources.length === 1 && /\.parquet([?#]|$)/i.test(String(sources[0]));
  if (isOneParquet && Object.keys(options).every((name) => FOR_LAZY_COLUMNS.has(name))) {
    const data = await readColumnsLazily(locate(shell, sources[0], options), { ...options, sites: undefined });
    if (data) return data;
  }
  if (!files || !isLocal || needsAllFiles(options)) return open(paths, options);
  const found = sources.flatMap((source) => filesAt(files, source));
  const bytes = found.reduce((sum, path) => sum + (files.lookUp(path)?.size ?? 0), 0);
  if (found.length < 2 || bytes < LEAST_BYTES) return open(paths, options);

  const { readLazily } = await import("../formats/site-files.js");
  const locations = found.map((path) => locate(shell, path, options));
  const read = { ...options, sites: typeof sites === "string" ? await open(sites, { files, onWarning }) : sites };
  return (await readLazily(locations, read)) ?? open(paths, read);
}
