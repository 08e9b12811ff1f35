// The entry "tilth/browser/files": all of "tilth/browser", and what needs a file system.

import type { Fitted } from "../../ts/fitted/fitted.js";
import { refuseLarge } from "../../ts/formats/text.js";
import type { Model } from "../../ts/language/model.js";
import { checkGroup, refuseGiven } from "../../ts/options/check.js";
import type { BuiltInFittedName, BuiltInModelName } from "../../ts/options/names.js";
import { type Savable, save as saveToFiles } from "../../ts/output/save.js";
import { memoryFiles } from "../../ts/runtime/memory-files.js";
import type { SaveOptions } from "../../ts/tasks/destinations.js";
import { type FileShell, shell } from "../../ts/tasks/file-shell.js";
import { isModelName, type LoadOptions, load as loadFromFiles } from "../../ts/tasks/load.js";
import { carriedModels } from "../carried-models.js";
import { save as download } from "./files.js";
import { PAGE } from "./page-shell.js";
import { blobAt, nameOf, type PageSource } from "./sources.js";

export * from "../../ts/file-tasks.js";
export { open, openTree } from "./files.js";
export * from "./index.js";

Object.assign(shell, PAGE, {
  builtIn: carriedModels,
  createNetcdf4: async (...given) =>
    (await import("../../ts/formats/netcdf-copy.js")).copiedNetcdfSink(await import("h5wasm"), ...given),
} satisfies FileShell);

/** Reads a built-in model, a path in `files`, an address or a picked file. The last two can use only what is built in. */
export async function load(source: `${string}.eq` | BuiltInModelName, options?: LoadOptions): Promise<Model>;
export async function load(source: `${string}.tilth` | BuiltInFittedName, options?: LoadOptions): Promise<Fitted>;
export async function load(source: PageSource, options?: LoadOptions): Promise<Model | Fitted>;
export async function load(source: PageSource, options?: LoadOptions): Promise<Model | Fitted> {
  if (typeof source === "string" && (options?.files || isModelName(source))) return loadFromFiles(source, options);
  refuseGiven(options ?? {}, ["files"], "applies to a path, and not to a URL or a File.");
  const name = nameOf(source);
  const blob = await blobAt(source);
  refuseLarge(blob.size, name);
  return loadFromFiles(name, { ...options, files: await memoryFiles([[name, blob]]) });
}

/** Writes into `files`, in any format but PNG. Without that option it offers a download, as "tilth/browser" does. */
export async function save(what: Savable, path: string, options?: SaveOptions): Promise<void> {
  if (options?.files) return saveToFiles(what, path, options);
  checkGroup("A download", {}, options);
  return download(what as Fitted, path);
}
