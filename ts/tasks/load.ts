// Models by path or by name.
import { TilthError } from "../core/errors.js";
import type { Dataset } from "../data/dataset.js";
import { asDataset, type Data } from "../data/table.js";
import { Fitted } from "../fitted/fitted.js";
import { readModel } from "../fitted/read.js";
import { FITTED_PARTS, withParts } from "../fitted/source.js";
import { readBytes } from "../formats/local.js";
import type { ModelFile } from "../language/compose.js";
import type { Model } from "../language/model.js";
import { checkOptions } from "../options/check.js";
import type { BuiltInFittedName, BuiltInModelName } from "../options/names.js";
import type { Options } from "../options/table.js";
import type { FileSystem } from "../runtime/files.js";
import { Approaches } from "./approaches.js";
import { formatOf, isTableFormat } from "./destinations.js";
import { loadBuiltIn, shell } from "./file-shell.js";
import { type OpenOptions, open } from "./open.js";
import { readBuiltIn, readEquations } from "./read-model.js";

export type LoadOptions = Options<"load">;

/** For what also works with the built-in models alone. */
export async function fileSystemOrEmpty(files = shell.disk): Promise<FileSystem> {
  return files ?? (await import("../runtime/memory-files.js")).memoryFiles();
}

export function isModelName(text: unknown): boolean {
  return typeof text === "string" && !/[./\\]/.test(text);
}

function refuse(file: string, reason: string): never {
  throw new TilthError("option", `${file} ${reason}`);
}

function useLines(use: readonly string[] = []): ModelFile | undefined {
  const lines = use.map((name) => `use ${/\.(eq|tilth)$/.test(name) ? `"${name}"` : name}\n`);
  return use.length > 0 ? { text: lines.join(""), file: "`use`" } : undefined;
}

/**
 * Reads a .eq file, a .tilth file, or a built-in model. The files that equations use are looked for beside them.
 *
 * @example
 * ```js
 * const model = await load("gr4j");
 * console.log(model.parameters.map(({ name }) => name));
 * ```
 */
export async function load(path: `${string}.eq` | BuiltInModelName, options?: LoadOptions): Promise<Model>;
export async function load(
  path: `${string}.tilth` | BuiltInFittedName,
  options?: Pick<LoadOptions, "files">,
): Promise<Fitted>;
export async function load(nameOrPath: string, options?: LoadOptions): Promise<Model | Fitted>;
export async function load(nameOrPath: string, given?: LoadOptions): Promise<Model | Fitted> {
  const { use, parameters, ...reading } = checkOptions("load", given);
  if (/\.json$/i.test(nameOrPath)) refuse(nameOrPath, "is not a model. Read an experiment with loadExperiment.");
  if (/\.(csv|tsv|gz|nc4?|zarr|xlsx)[\\/]*$/i.test(nameOrPath))
    refuse(nameOrPath, "is data, not a model. The model comes first, and the data after `data`.");
  const builtIn = await loadBuiltIn();
  const files = await fileSystemOrEmpty(reading.files);
  const isBuiltIn = isModelName(nameOrPath) && (files.lookUp(nameOrPath)?.kind ?? "folder") === "folder";
  const readWithParts = (text: string): Promise<Model> =>
    readEquations({ text, file: nameOrPath }, new Approaches(files, builtIn), useLines(use));
  const model = isBuiltIn
    ? await readBuiltIn(nameOrPath, builtIn, files, useLines(use))
    : await readModel(await readBytes(files, nameOrPath), nameOrPath, readWithParts);
  if (!use?.length && parameters === undefined) return model;
  if (model instanceof Fitted)
    refuse(
      isBuiltIn ? `${nameOrPath}.tilth` : nameOrPath,
      "is fitted, so its approaches and bounds cannot be changed. `set` changes a value.",
    );
  return parameters === undefined ? model : withTableFrom(model, parameters, reading);
}

/** A table of parameters, or the one at this path. */
export async function openParameterTable(given: string | Data, reading: OpenOptions): Promise<Dataset> {
  if (typeof given !== "string") return asDataset(given);
  // Parameters have nothing in common, so a bound such as -999 among small ones is no sign of a gap code.
  const missing = isTableFormat(formatOf(given)) ? [-9999] : undefined;
  return open(given, { ...reading, missing });
}

/** The model with the values and bounds of a table of parameters, or of the one at this path. */
export async function withTableFrom(model: Model, given: string | Data, reading: OpenOptions): Promise<Model> {
  const { withParameterTable } = await import("./experiment/parameter-table.js");
  const changed = withParameterTable(model, await openParameterTable(given, reading)).model;
  return withParts(changed, FITTED_PARTS.get(model));
}
