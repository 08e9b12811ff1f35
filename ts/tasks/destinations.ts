// Where results go: the format that the ending of a path names, whether it may be written, and new stores.
import { TilthError } from "../core/errors.js";
import { giveBack } from "../data/spares.js";
import { ZARR_FILES } from "../formats/list.js";
import type { Sink } from "../formats/stored.js";
import type { TypedFormat } from "../formats/typed/write.js";
import { STORE_LAYOUT } from "../options/files.js";
import { withDefaults } from "../options/option.js";
import type { Options } from "../options/table.js";
import { createAtomically, type FileSystem, holdsAny, isFolder, requireWritable } from "../runtime/files.js";
import { fileSystemOf, shell } from "./file-shell.js";

export type SaveOptions = Options<"save">;
export type Saved = "fitted model" | "table" | "dataset" | "figure" | "report";

const ENDINGS = {
  "fitted model": ".tilth",
  table: ".csv, .parquet or .arrow",
  dataset: ".csv, .parquet, .arrow, .tif, .nc or .zarr",
  figure: ".svg or .png",
  report: ".html",
};

const FORMAT_ENDINGS = [
  ["zarr", /\.zarr[\\/]*$/i],
  ["netcdf", /\.nc4?$/i],
  ["geotiff", /\.tiff?$/i],
  ["parquet", /\.(parquet|pq)$/i],
  ["arrow", /\.(arrow|feather|ipc)$/i],
  ["arrow stream", /\.arrows$/i],
] as const;

export type SavedFormat = (typeof FORMAT_ENDINGS)[number][0] | "csv";

export function formatOf(path: string): SavedFormat {
  return FORMAT_ENDINGS.find(([, ending]) => ending.test(path))?.[0] ?? "csv";
}

/** Whether the format holds arrays in groups. */
export function isStoreFormat(format: SavedFormat): format is "zarr" | "netcdf" {
  return format === "zarr" || format === "netcdf";
}

/** Whether it holds rows and columns. */
export function isTableFormat(format: SavedFormat): format is TypedFormat | "csv" {
  return !isStoreFormat(format) && format !== "geotiff";
}

function suits(path: string, kind: Saved): boolean {
  if (/\.(svg|png)$/i.test(path)) return kind === "figure";
  if (/\.html?$/i.test(path)) return kind === "report";
  if (kind === "fitted model") return formatOf(path) === "csv" && !/\.(csv|tsv|eq|json|onnx)$/i.test(path);
  if (/\.(tilth|eq|xlsx?|json|gz|zip|onnx)$/i.test(path)) return false;
  return kind === "dataset" || (kind === "table" && isTableFormat(formatOf(path)));
}

/** Called before long work too, so that its result cannot be lost to a wrong path. */
export function requireSavable(files: FileSystem, path: string, kind: Saved, overwrite?: boolean): void {
  if (!suits(path, kind))
    throw new TilthError("option", `A ${kind} cannot be saved as ${path}. Use the ending ${ENDINGS[kind]}.`);
  const isStore = formatOf(path) === "zarr" && isFolder(files, path);
  if (isStore && overwrite && !holdsAny(files, path, ...ZARR_FILES, ".zattrs"))
    throw new TilthError("file", `Cannot write ${path}: it is a folder, but not a Zarr store, so it is not replaced.`);
  requireWritable(files, path, overwrite, isStore);
}

/** What writing to a path changes: the outermost Zarr store around it, or else the path itself. */
function extentOf(files: FileSystem, path: string, realPath: string): string {
  let extent = path;
  for (let inner = realPath; files.dirname(inner) !== inner && files.basename(inner); inner = files.dirname(inner))
    if (holdsAny(files, files.dirname(inner), ...ZARR_FILES)) extent = files.dirname(inner);
  return extent;
}

/**
 * A check that refuses any file which writing to `path` would change, by whichever name or link it is reached.
 * `writer` begins its message.
 */
export async function inputGuard(files: FileSystem, path: string, writer: string): Promise<(input: string) => void> {
  const realPath = files.join(await files.realPath(files.dirname(path)), files.basename(path));
  const extent = extentOf(files, path, files.lookUp(path) ? await files.realPath(path) : realPath);
  const [changed] = files.identitiesOf(extent);
  return (input) => {
    const depth = changed === undefined ? -1 : files.identitiesOf(input).indexOf(changed);
    // Once the old file has been replaced, a new one may get its inode.
    if (depth < 0 || files.identitiesOf(extent)[0] !== changed) return;
    let harm = `replace ${path}, which is an input`;
    if (extent !== path) harm = `write ${path} into the store ${extent}, which is an input`;
    else if (depth > 0) harm = `replace ${path}, from which ${input} is read`;
    else if (files.resolve(input) !== files.resolve(path)) harm = `replace ${path}, which is the input ${input}`;
    throw new TilthError("file", `${writer} would ${harm}. Inputs are never overwritten, so choose another name.`);
  };
}

/** Does the work, but fails as soon as it reads a file that writing to `path` would change. */
export async function protectInputs<Result>(
  files: FileSystem,
  path: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const guard = await inputGuard(files, path, "The result");
  files.readWatchers.add(guard);
  try {
    return await work();
  } finally {
    files.readWatchers.delete(guard);
  }
}

export function refuseFormat(path: string, instead: string): never {
  throw new TilthError("option", `${path} cannot be written on this platform. Use the ending ${instead}.`);
}

async function sinkAt(files: FileSystem, temporary: string, path: string, options: SaveOptions): Promise<Sink> {
  if (formatOf(path) === "netcdf") return shell.createNetcdf4?.(files, temporary, path) ?? refuseFormat(path, ".zarr");
  const put = async (key: string, bytes: Uint8Array): Promise<void> => {
    const file = files.join(temporary, key);
    await files.makeFolder(files.dirname(file));
    await files.write(file, [bytes]);
    giveBack(bytes);
  };
  return (await import("../formats/zarr/write.js")).zarrSink(put, withDefaults(STORE_LAYOUT, options).zarrFormat);
}

/** Has `write` fill a NetCDF file or a Zarr store, which appears at its path only if that succeeds. */
export function createStore(path: string, options: SaveOptions, write: (sink: Sink) => Promise<void>): Promise<void> {
  if (!isStoreFormat(formatOf(path))) throw new TilthError("option", `${path} must end in .zarr or .nc.`);
  const files = fileSystemOf(options);
  requireSavable(files, path, "dataset", options.overwrite);
  return createAtomically(files, path, options.overwrite, async (temporary) => {
    const sink = await sinkAt(files, temporary, path, options);
    await write(sink).catch((error) => {
      sink.abandon();
      throw error;
    });
  });
}
