// Writes results in the format that the ending of their path names.
import { TilthError } from "../core/errors.js";
import { Cube } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import { asDataset } from "../data/table.js";
import { Tree } from "../data/tree.js";
import { Fitted } from "../fitted/fitted.js";
import { csvOf, writeGroups } from "../formats/write.js";
import { checkGroup } from "../options/check.js";
import { FILES, OVERWRITE, STORE_LAYOUT, WRITING } from "../options/files.js";
import type { Options } from "../options/table.js";
import { Figure } from "../plot/figure.js";
import { writeAtomically } from "../runtime/files.js";
import {
  createStore,
  formatOf,
  isTableFormat,
  refuseFormat,
  requireSavable,
  type Saved,
} from "../tasks/destinations.js";
import { fileSystemOf, shell } from "../tasks/file-shell.js";

export type Savable = Fitted | Dataset | Cube | Tree | Figure;
const SAVABLE = "a fitted model, a dataset, a cube, a tree or a figure";

/** The options that each format of data takes, besides those that apply to any file. */
const FORMAT_OPTIONS = {
  csv: WRITING,
  geotiff: WRITING,
  parquet: WRITING,
  arrow: WRITING,
  "arrow stream": WRITING,
  netcdf: { ...WRITING, chunks: STORE_LAYOUT.chunks },
  zarr: { ...WRITING, ...STORE_LAYOUT },
};

function kindOf(what: unknown): Saved | undefined {
  if (what instanceof Fitted) return "fitted model";
  if (what instanceof Figure) return "figure";
  return [Dataset, Cube, Tree].some((kind) => what instanceof kind) ? "dataset" : undefined;
}

async function drawFigure(figure: Figure, path: string): Promise<string | Uint8Array> {
  if (!/\.png$/i.test(path)) return String(figure);
  return shell.toPng?.(String(figure)) ?? refuseFormat(path, ".svg");
}

/**
 * Writes a fitted model as .tilth, a figure as SVG or PNG, or data as CSV, Parquet, Arrow, GeoTIFF, NetCDF-4
 * (.nc) or Zarr (.zarr), a block at a time.
 *
 * @example
 * ```js
 * await save(table({ rain: [4, 0, 8] }), "rain.csv", { overwrite: true });
 * ```
 */
export async function save(what: Savable, path: string, given?: Options<"save">): Promise<void> {
  const kind = kindOf(what);
  if (!kind || typeof path !== "string") throw new TilthError("option", `save takes ${SAVABLE}, and then the path.`);
  const format = formatOf(path);
  const taken = { ...(kind === "dataset" && FORMAT_OPTIONS[format]), ...OVERWRITE, ...FILES };
  const options = checkGroup(`Saving as ${path}`, taken, given) as Options<"save">;
  const files = fileSystemOf(options);
  const { overwrite } = options;
  requireSavable(files, path, kind, overwrite);
  if (what instanceof Figure) return writeAtomically(files, path, [await drawFigure(what, path)], overwrite);
  if (what instanceof Fitted) return writeAtomically(files, path, [await what.toBytes()], overwrite);
  if (format === "csv") return writeAtomically(files, path, csvOf(asDataset(what as Dataset), options), overwrite);
  if (isTableFormat(format)) {
    const { typedBytes } = await import("../formats/typed/write.js");
    return writeAtomically(files, path, typedBytes([asDataset(what as Dataset)], format, options), overwrite);
  }
  if (format === "geotiff") {
    const { geoTiffBytes } = await import("../formats/geotiff/write.js");
    return writeAtomically(files, path, geoTiffBytes(asDataset(what as Dataset), options), overwrite);
  }
  return createStore(path, options, (sink) =>
    writeGroups(what instanceof Tree ? what : asDataset(what), sink, options),
  );
}
