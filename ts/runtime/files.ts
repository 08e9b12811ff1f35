// What the library needs of a file system, and atomic writes on top of it: a write completes, or leaves what was there.
import { messageOf, TilthError } from "../core/errors.js";

export type Pieces = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

export interface FileInfo {
  kind: "file" | "folder" | "other";
  size: number;
}

/** Node supplies the disk, and memory-files.ts a stand-in. Failures have a POSIX `code` and a `syscall`, as in Node. */
export interface FileSystem {
  /** Whether other threads and processes, and the HDF5 library, see the same files at the same paths. */
  readonly isDisk: boolean;

  join(...parts: string[]): string;
  dirname(path: string): string;
  basename(path: string): string;
  isAbsolute(path: string): boolean;
  /** The absolute form of a path. */
  resolve(path: string): string;
  /** The same, with symbolic links followed as far as they lead. */
  realPath(path: string): Promise<string>;

  /** Undefined if nothing can be seen there, for whatever reason. */
  lookUp(path: string): FileInfo | undefined;
  /** Fails with the reason instead. */
  stat(path: string): Promise<FileInfo>;
  /** A number that changes when a file does, or when an entry of a folder is added or replaced. */
  versionOf(path: string): number;
  /**
   * Names that are the same for a file or folder by whichever path or link it is reached: its own, and then those of
   * the folders around it. There are none if nothing is there.
   */
  identitiesOf(path: string): string[];
  /** The names in a folder, sorted. */
  list(folder: string): string[];

  /** Each is told the path before a file is measured with `stat` or read, and may throw to prevent that. */
  readonly readWatchers: Set<(path: string) => void>;
  read(path: string): Promise<Uint8Array>;
  /** For equations only. A model is composed in one go, and cannot wait for the files that it uses. */
  readSync(path: string): Uint8Array;
  /** Fills `bytes` from this offset on, and returns how many of them the file had. */
  readInto(path: string, offset: number, bytes: Uint8Array): Promise<number>;
  /** The same without waiting, for the columns of a table that are read when they are first used. */
  readIntoSync?(path: string, offset: number, bytes: Uint8Array): number;

  /** With `isDurable`, the file survives a loss of power once this has returned. */
  write(path: string, pieces: Pieces, isDurable?: boolean): Promise<void>;
  /** Makes the folders above it too. */
  makeFolder(path: string): Promise<void>;
  /** Replaces a file that has the new name. */
  rename(from: string, to: string): Promise<void>;
  /** Gives a file or a folder a further or a new name, and returns false if that name is taken. */
  claim(from: string, to: string): Promise<boolean>;
  /** Removes a file, or a folder with all that it holds, if there is one. */
  remove(path: string): Promise<void>;
}

const CAUSES = new Map([
  ["ENOENT", "there is no such file or folder"],
  ["ENOTDIR", "there is no such folder"],
  ["EISDIR", "it is a folder"],
  ["EEXIST", "a file has that name"],
  ["EACCES", "permission is denied"],
  ["EROFS", "the disk is read-only"],
  ["ENOSPC", "the disk is full"],
  ["EDQUOT", "the disk quota is used up"],
]);

/** Turns a failure of the file system into a message for the user. Any other error is returned as it is. */
export function explainFailure(error: unknown, verb: string, path: string): unknown {
  const { code = "", syscall } = error as { code?: string; syscall?: string };
  return syscall ? new TilthError("file", `Cannot ${verb} ${path}: ${CAUSES.get(code) ?? messageOf(error)}.`) : error;
}

export function announceRead(files: FileSystem, path: string): void {
  for (const watcher of files.readWatchers) watcher(path);
}

export function isFolder(files: FileSystem, path: string): boolean {
  return files.lookUp(path)?.kind === "folder";
}

export function holdsAny(files: FileSystem, folder: string, ...names: string[]): boolean {
  return names.some((name) => files.lookUp(files.join(folder, name)));
}

function existsError(path: string): TilthError {
  const advice = "Choose another name, or allow it to be replaced with `overwrite`.";
  return new TilthError("file", `${path} already exists. ${advice}`);
}

/** Called before long work too, so that its result cannot be lost to a wrong path. */
export function requireWritable(files: FileSystem, path: string, overwrite = false, mayBeFolder = false): void {
  const folder = files.dirname(path);
  if (!isFolder(files, folder)) throw new TilthError("file", `Cannot write ${path}: there is no folder ${folder}.`);
  const found = files.lookUp(path);
  if (!found) return;
  if (!mayBeFolder && found.kind !== "file")
    throw new TilthError("file", `Cannot write ${path}: it is not a plain file.`);
  if (!overwrite) throw existsError(path);
}

export async function makeFolder(files: FileSystem, folder: string): Promise<void> {
  await files.makeFolder(folder).catch((error) => Promise.reject(explainFailure(error, "make the folder", folder)));
}

/** The old folder is moved aside first, and removed only once the new one has its name. */
export async function replaceFolder(files: FileSystem, replacement: string, path: string): Promise<void> {
  const old = `${replacement}.old`;
  await files.rename(path, old);
  await files.rename(replacement, path).catch(async (error) => {
    await files.rename(old, path);
    throw error;
  });
  await files.remove(old);
}

/**
 * `make` creates a file or a folder under a temporary name, beside `path` or in the folder `scratch`. It gets its real
 * name if that succeeds.
 */
export async function createAtomically<Result>(
  files: FileSystem,
  path: string,
  overwrite: boolean | undefined,
  make: (temporary: string) => Promise<Result>,
  scratch?: string,
): Promise<Result> {
  const target = await files.realPath(path);
  const unique = crypto.getRandomValues(new Uint32Array(1))[0].toString(16);
  const name = `.${files.basename(target).slice(0, 100)}.${unique}.part`;
  const temporary = files.join(scratch ?? files.dirname(target), name);
  try {
    const result = await make(temporary);
    if (overwrite && files.lookUp(target) && isFolder(files, temporary)) await replaceFolder(files, temporary, target);
    else if (overwrite) await files.rename(temporary, target);
    else if (!(await files.claim(temporary, target))) throw existsError(target);
    return result;
  } catch (error) {
    throw explainFailure(error, "write", path);
  } finally {
    await files.remove(temporary);
  }
}

export async function writeAtomically(
  files: FileSystem,
  path: string,
  pieces: Pieces,
  overwrite = false,
  scratch?: string,
): Promise<void> {
  requireWritable(files, path, overwrite);
  await createAtomically(files, path, overwrite, (temporary) => files.write(temporary, pieces, true), scratch);
}
