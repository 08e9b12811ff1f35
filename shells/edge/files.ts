// Data by address and built-in models by name, for a Worker's own code. No route of the app calls these.
import { TilthError } from "../../ts/core/errors.js";
import type { Dataset } from "../../ts/data/dataset.js";
import type { Tree } from "../../ts/data/tree.js";
import type { Fitted } from "../../ts/fitted/fitted.js";
import type { TreeOptions } from "../../ts/formats/open.js";
import type { Model } from "../../ts/language/model.js";
import type { BuiltInFittedName, BuiltInModelName, OwnName } from "../../ts/options/names.js";
import { loadBuiltIn } from "../../ts/tasks/file-shell.js";
import { type OpenOptions, openIn, openTreeIn } from "../../ts/tasks/open.js";

/** The edge has no disk, no HDF5 and no keys in its environment, and under Node it behaves the same. */
const EDGE = {};

/**
 * Opens a table, a NetCDF-3 file or a Zarr store.
 * @example
 * ```js
 * const data = await open("https://example.org/tower.csv");
 * ```
 */
export function open(urls: string | readonly string[], options?: OpenOptions): Promise<Dataset> {
  return openIn(EDGE, urls, options);
}

/**
 * Opens all the groups of a file or a store.
 * @example
 * ```js
 * const tree = await openTree("https://example.org/product.zarr");
 * ```
 */
export function openTree(url: string, options?: TreeOptions): Promise<Tree> {
  return openTreeIn(EDGE, url, options);
}

/**
 * Reads a built-in model.
 * @example
 * ```js
 * const model = await load("gr4j");
 * ```
 */
export async function load(name: BuiltInModelName): Promise<Model>;
export async function load(name: BuiltInFittedName): Promise<Fitted>;
export async function load(name: BuiltInModelName | BuiltInFittedName | OwnName): Promise<Model | Fitted>;
export async function load(name: string, options?: unknown): Promise<Model | Fitted> {
  if (typeof name !== "string" || /[./\\]/.test(name) || options !== undefined) {
    const advice = 'For files and options, import from "tilth/edge/files", or use parseModel or Fitted.fromBytes.';
    throw new TilthError("option", `In "tilth/edge", load takes only the name of a built-in model. ${advice}`);
  }
  return (await import("../../ts/tasks/read-model.js")).readBuiltIn(name, await loadBuiltIn());
}
