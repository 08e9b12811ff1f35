// The files and folders of a file system, as readers see them. A file is open only during a read, so none needs closing.
import { TilthError } from "../core/errors.js";
import { borrowBytes } from "../data/spares.js";
import { explainFailure, type FileSystem, holdsAny, isFolder } from "../runtime/files.js";
import { PLAN_FILE, refuseUnfinished } from "./grid-marks.js";
import { TABLE_ENDING, TIFF_ENDING, TYPED_ENDING, ZARR_FILES } from "./list.js";
import { placeOf, requireInside } from "./pieces.js";
import type { DataLocation } from "./recognise.js";
import { type ByteSource, requireRange, type Store } from "./source.js";
import { decodeText, MOST_TEXT_BYTES, parseJson, refuseLarge } from "./text.js";

const MOST_READ_BYTES = 2_000_000_000;
const PART_NAME = /^part[-._]\d/;
const CUBE_ENDING = /\.(nc4?|zarr|zarr\.zip)$/i;

export async function readBytes(files: FileSystem, path: string, most = MOST_TEXT_BYTES): Promise<Uint8Array> {
  try {
    refuseLarge((await files.stat(path)).size, path, most);
    return await files.read(path);
  } catch (error) {
    throw explainFailure(error, "read", path);
  }
}

export async function readJson(files: FileSystem, path: string): Promise<unknown> {
  return parseJson(decodeText(await readBytes(files, path), path), path);
}

/** Only plain files have one: opening a pipe would wait for ever. */
async function sizeOf(files: FileSystem, path: string, name: string): Promise<number> {
  const { kind, size } = await files.stat(path);
  if (kind === "file") return size;
  throw new TilthError("file", `Cannot read ${name}: it is ${kind === "folder" ? "a folder" : "not a plain file"}.`);
}

async function readPart(
  files: FileSystem,
  path: string,
  name: string,
  { offset, length }: { offset: number; length: number },
  allocate = (count: number): Uint8Array => new Uint8Array(count),
): Promise<Uint8Array> {
  refuseLarge(length, name, MOST_READ_BYTES);
  const bytes = allocate(length);
  if ((await files.readInto(path, offset, bytes)) === length) return bytes;
  throw new TilthError("file", `${name} changed while it was being read.`);
}

export async function fileSource(files: FileSystem, name: string): Promise<ByteSource> {
  const path = files.resolve(name);
  const refuse = (error: unknown): Promise<never> => Promise.reject(explainFailure(error, "read", name));
  const size = await sizeOf(files, path, name).catch(refuse);
  const version = files.versionOf(path);
  function readSync(offset: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    const isSame = files.lookUp(path)?.size === size && files.versionOf(path) === version;
    if (isSame && files.readIntoSync?.(path, offset, bytes) === length) return bytes;
    throw new TilthError("file", `${name} changed while it was being read.`);
  }
  return {
    name,
    size,
    readSync: files.readIntoSync && readSync,
    path: files.isDisk ? path : undefined,
    async read(offset, length): Promise<Uint8Array> {
      requireRange({ name, size }, offset, length);
      return readPart(files, path, name, { offset, length }).catch(refuse);
    },
  };
}

export function folderStore(files: FileSystem, folder: string): Store {
  const root = files.resolve(folder);
  async function unlessAbsent<Result>(
    key: string,
    read: (path: string, name: string) => Result | Promise<Result>,
  ): Promise<Result | undefined> {
    requireInside(key, folder);
    const name = files.join(folder, key);
    try {
      return await read(files.join(root, key), name);
    } catch (error) {
      const { code } = error as { code?: string };
      if (code !== "ENOENT" && code !== "ENOTDIR") throw explainFailure(error, "read", name);
    }
    // The chunks of a store that has been moved or unmounted are not absent ones.
    await files.stat(root).catch((error) => Promise.reject(explainFailure(error, "read", folder)));
    return undefined;
  }
  return {
    name: folder,
    get: (key, range) =>
      unlessAbsent(key, async (path, name) => {
        const size = await sizeOf(files, path, name);
        return readPart(files, path, name, placeOf(range ?? { offset: 0, length: size }, name, size), borrowBytes);
      }),
    async file(key): Promise<ByteSource | undefined> {
      const isInside = !key.split(/[\\/]/).includes("..");
      return isInside && holdsAny(files, folder, key) ? fileSource(files, files.join(folder, key)) : undefined;
    },
    list: async (key) => (await unlessAbsent(key, (path) => files.list(path))) ?? [],
  };
}

/** The files of a table that is partitioned into folders such as site=A, or into files such as part-0.parquet. */
function partsIn(files: FileSystem, folder: string, isInner = false): string[] {
  if (holdsAny(files, folder, ...ZARR_FILES)) return [];
  const names = files.list(folder).filter((name) => !/^[._]/.test(name) || name.includes("="));
  const keyed = names.filter((name) => name.includes("=") && isFolder(files, files.join(folder, name)));
  const tables = names.filter((name) => TYPED_ENDING.test(name) && !keyed.includes(name));
  const inOrder = (some: string[]): string[] =>
    some.length > 1 ? some.sort(new Intl.Collator("en", { numeric: true }).compare) : some;
  const inner = inOrder(keyed).flatMap((name) =>
    partsIn(files, files.join(folder, name), true).map((path) => `${name}/${path}`),
  );
  const areParts = isInner || inner.length > 0 || tables.every((name) => PART_NAME.test(name));
  return areParts ? [...inOrder(tables), ...inner] : [];
}

export function locationIn(files: FileSystem, path: string): DataLocation {
  return {
    name: path,
    async open(): ReturnType<DataLocation["open"]> {
      if (!isFolder(files, path)) return fileSource(files, path);
      refuseUnfinished(files, path);
      return { ...folderStore(files, path), parts: partsIn(files, path) };
    },
  };
}

/** A folder that is not itself a store stands for its tables, or else its NetCDF files and stores, or its workbooks. */
export function filesAt(files: FileSystem, path: string): string[] {
  if (!isFolder(files, path) || holdsAny(files, path, ...ZARR_FILES, PLAN_FILE) || /\.(zarr|SEN3)[\\/]*$/i.test(path))
    return [path];
  if (partsIn(files, path).length > 0) return [path];
  const names = files.list(path).filter((name) => !/^(\.|~\$)/.test(name));
  const found = [TABLE_ENDING, CUBE_ENDING, /\.xlsx$/i, TYPED_ENDING, TIFF_ENDING]
    .map((ending) => names.filter((name) => ending.test(name)))
    .find((some) => some.some((name) => !/^(readme|licen[cs]e)/i.test(name)));
  if (!found) throw new TilthError("file", `The folder ${path} holds no tables, NetCDF files or Zarr stores.`);
  return found.map((name) => files.join(path, name));
}
