// The disk, through node:fs.
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  realpathSync,
  type Stats,
  statSync,
} from "node:fs";
import { link, mkdir, open, readFile, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { announceRead, type FileInfo, type FileSystem } from "../../ts/runtime/files.js";

function infoOf(status: Stats): FileInfo {
  if (status.isFile()) return { kind: "file", size: status.size };
  return { kind: status.isDirectory() ? "folder" : "other", size: 0 };
}

function identitiesOf(path: string): string[] {
  if (!existsSync(path)) return [];
  const paths = [realpathSync(path)];
  while (dirname(paths[0]) !== paths[0]) paths.unshift(dirname(paths[0]));
  return paths.reverse().map((real) => {
    // Hard links share an inode. Some network drives number none, and a pipe's real path leads nowhere.
    const status = statSync(real, { bigint: true, throwIfNoEntry: false });
    return status?.ino ? `${status.dev}:${status.ino}` : real;
  });
}

export const disk: FileSystem = {
  isDisk: true,
  join,
  dirname,
  basename,
  isAbsolute,
  resolve,
  realPath: (path) => realpath(path).catch(() => resolve(path)),

  lookUp: (path) => {
    const status = existsSync(path) ? statSync(path, { throwIfNoEntry: false }) : undefined;
    return status && infoOf(status);
  },
  async stat(path) {
    announceRead(disk, path);
    return infoOf(await stat(path));
  },
  versionOf: (path) => Math.floor(statSync(path).mtimeMs),
  identitiesOf,
  list: (folder) => readdirSync(folder).sort(),

  readWatchers: new Set(),
  async read(path) {
    announceRead(disk, path);
    return readFile(path);
  },
  readSync(path) {
    announceRead(disk, path);
    return readFileSync(path);
  },
  async readInto(path, offset, bytes) {
    announceRead(disk, path);
    const file = await open(path);
    try {
      let filled = 0;
      while (filled < bytes.length) {
        const { bytesRead } = await file.read(bytes, filled, bytes.length - filled, offset + filled);
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
      return filled;
    } finally {
      await file.close();
    }
  },
  readIntoSync(path, offset, bytes) {
    const file = openSync(path, "r");
    try {
      return readSync(file, bytes, 0, bytes.length, offset);
    } finally {
      closeSync(file);
    }
  },

  async write(path, pieces, isDurable) {
    const file = await open(path, isDurable ? "wx" : "w");
    try {
      for await (const piece of pieces) await file.writeFile(piece);
      if (isDurable) await file.sync();
    } finally {
      await file.close();
    }
  },
  async makeFolder(path) {
    await mkdir(path, { recursive: true });
  },
  rename,
  async claim(from, to) {
    // A hard link fails if the name has been taken meanwhile, where a rename would replace it.
    try {
      await link(from, to);
    } catch {
      if (existsSync(to)) return false;
      await rename(from, to);
    }
    return true;
  },
  remove: (path) => rm(path, { recursive: true, force: true, maxRetries: 3 }),
};
