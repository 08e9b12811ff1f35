// Models by path or by name.
import { quote, suggestion, TilthError } from "../core/errors.js";
import type { Dataset } from "../data/dataset.js";
import { asDataset, type Data } from "../data/table.js";
import { Fitted } from "../fitted/fitted.js";
import { readModel } from "../fitted/read.js";
import { readBytes } from "../formats/local.js";
import { composeModel, type ModelFile } from "../language/compose.js";
import type { Model } from "../language/model.js";
import { checkOptions } from "../options/check.js";
import { findOption } from "../options/choices.js";
import type { Options } from "../options/table.js";
import type { FileSystem } from "../runtime/files.js";
import { Approaches } from "./approaches.js";
import type { BuiltInModels } from "./built-in.js";
import { formatOf, isTableFormat } from "./destinations.js";
import { loadBuiltIn, shell } from "./file-shell.js";
import { type OpenOptions, open } from "./open.js";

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

function findBuiltIn(name: string, builtIn: BuiltInModels): string {
  const paths = builtIn.paths();
  // EasyHybrid has two names for these equations.
  const found = findOption(findOption(name, ["linearhm"]) ? "linearhybridmodel" : name, [...paths.keys()]);
  if (found) return paths.get(found) as string;
  throw new TilthError("file", `There is no file or built-in model ${quote(name)}. ${suggestion(name, paths.keys())}`);
}

function useLines(use: readonly string[] = []): ModelFile | undefined {
  const lines = use.map((name) => `use ${name.endsWith(".eq") ? `"${name}"` : name}\n`);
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
export async function load(path: `${string}.eq`, options?: LoadOptions): Promise<Model>;
export async function load(path: `${string}.tilth`, options?: Pick<LoadOptions, "files">): Promise<Fitted>;
export async function load(nameOrPath: string, options?: LoadOptions): Promise<Model | Fitted>;
export async function load(nameOrPath: string, given?: LoadOptions): Promise<Model | Fitted> {
  const { use, parameters, ...reading } = checkOptions("load", given);
  if (/\.json$/i.test(nameOrPath)) refuse(nameOrPath, "is not a model. Read an experiment with loadExperiment.");
  if (/\.(csv|tsv|gz|nc4?|zarr|xlsx)[\\/]*$/i.test(nameOrPath))
    refuse(nameOrPath, "is data, not a model. The model comes first, and the data after `data`.");
  const builtIn = await loadBuiltIn();
  const files = await fileSystemOrEmpty(reading.files);
  const isBuiltIn = isModelName(nameOrPath) && (files.lookUp(nameOrPath)?.kind ?? "folder") === "folder";
  const path = isBuiltIn ? findBuiltIn(nameOrPath, builtIn) : nameOrPath;
  const file = isBuiltIn ? builtIn.files.basename(path) : path;
  const model = await readModel(await readBytes(isBuiltIn ? builtIn.files : files, path), file, (text) => {
    const library = new Approaches(files, builtIn);
    const main = { text, file };
    return composeModel(isBuiltIn ? library.markBuiltIn(main) : main, library, useLines(use));
  });
  if (!use?.length && parameters === undefined) return model;
  if (model instanceof Fitted)
    refuse(file, "is fitted, so its approaches and bounds cannot be changed. `set` changes a value.");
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
  return withParameterTable(model, await openParameterTable(given, reading)).model;
}
