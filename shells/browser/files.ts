// Data and models from addresses or from files that the user picked, and downloads.
import { TilthError } from "../../ts/core/errors.js";
import type { Dataset } from "../../ts/data/dataset.js";
import type { Tree } from "../../ts/data/tree.js";
import { Fitted } from "../../ts/fitted/fitted.js";
import { readModel } from "../../ts/fitted/read.js";
import { csvPieces } from "../../ts/formats/csv/write.js";
import type { TreeOptions } from "../../ts/formats/open.js";
import { refuseLarge } from "../../ts/formats/text.js";
import type { Model } from "../../ts/language/model.js";
import type { BuiltInFittedName, BuiltInModelName } from "../../ts/options/names.js";
import { Figure } from "../../ts/plot/figure.js";
import type { OpenOptions } from "../../ts/tasks/open.js";
import { blobAt, nameOf, type PageSource } from "./sources.js";

/**
 * Opens a table, a NetCDF file or a Zarr store. Several files are a site each, or the parts of one grid.
 * @example
 * ```js
 * const data = await open(document.querySelector("input[type=file]").files[0]);
 * ```
 */
export async function open(sources: PageSource | readonly PageSource[], options?: OpenOptions): Promise<Dataset> {
  const { PAGE } = await import("./page-shell.js");
  return (await import("../../ts/tasks/open.js")).openIn(PAGE, sources, options);
}

/**
 * Opens all the groups of a file or a store.
 * @example
 * ```js
 * const tree = await openTree("product.zarr");
 * ```
 */
export async function openTree(source: PageSource, options?: TreeOptions): Promise<Tree> {
  const { PAGE } = await import("./page-shell.js");
  return (await import("../../ts/tasks/open.js")).openTreeIn(PAGE, source, options);
}

/**
 * Reads a .eq file, a .tilth file, or a built-in model.
 * @example
 * ```js
 * const model = await load("respiration.eq");
 * ```
 */
export async function load(source: `${string}.eq` | BuiltInModelName): Promise<Model>;
export async function load(source: `${string}.tilth` | BuiltInFittedName): Promise<Fitted>;
export async function load(source: PageSource): Promise<Model | Fitted>;
export async function load(source: PageSource): Promise<Model | Fitted> {
  if (typeof source !== "string" || /[./:?]/.test(source)) return readFrom(source);
  return (await import("./built-in.js")).loadNamed(source, () => readFrom(source));
}

async function readFrom(source: PageSource): Promise<Model | Fitted> {
  const blob = await blobAt(source);
  refuseLarge(blob.size, nameOf(source));
  return readModel(new Uint8Array(await blob.arrayBuffer()), nameOf(source));
}

async function blobOf(what: Fitted | Dataset | Figure, name: string): Promise<Blob> {
  if (what instanceof Figure) return new Blob([String(what)], { type: "image/svg+xml" });
  if (what instanceof Fitted)
    return new Blob([(await what.toBytes()) as BlobPart], { type: "application/octet-stream" });
  if (/\.(parquet|arrows?|feather|tiff?)$/i.test(name))
    return (await import("./binary-blob.js")).binaryBlob(what, name);
  return new Blob([...csvPieces(await what.load())], { type: "text/csv" });
}

/**
 * Offers a fitted model as a .tilth file, a dataset as CSV, Parquet, Arrow or GeoTIFF, or a figure as SVG.
 * @example
 * ```js
 * await save(await run(model, data), "results.csv");
 * ```
 */
export async function save(what: Fitted | Dataset | Figure, name: string): Promise<void> {
  if (/\.(nc|zarr|png)$/i.test(name))
    throw new TilthError("option", `A page saves data as CSV and figures as SVG, so not as ${name}.`);
  const blob = await blobOf(what, name);
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  // Some browsers read the file only after the user has chosen where to put it.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
