// Tells whether the data of a streamed grid have changed, from the sizes, times and ETags of all their files.
import { boxCounts, product, unravel } from "../../data/layout.js";
import { isAddress } from "../../formats/address.js";
import { forEachAtOnce } from "../../formats/concurrent.js";
import { splitPaths } from "../../formats/groups.js";
import { filesAt } from "../../formats/local.js";
import type { Versioned } from "../../formats/remote.js";
import type { Store } from "../../formats/source.js";
import { parseMetadata } from "../../formats/zarr/json.js";
import { parseArrayMetadata } from "../../formats/zarr/metadata.js";
import { type FileSystem, isFolder } from "../../runtime/files.js";
import { shell } from "../file-shell.js";
import { locate, type OpenOptions, open } from "../open.js";
import { sha256 } from "../wire-text.js";
import type { GridWork } from "./fingerprint.js";

export interface DataVersion {
  digest: string;
  /** Why a change may not show in the digest, if that is so. */
  doubt?: string;
  /** Whether any of the data are on a server. */
  isRemote: boolean;
  /** When a file within a local store last changed, in milliseconds. */
  newest: number;
}

/** Each costs a request, in every shard. */
const MOST_REMOTE_CHUNKS = 20_000;
const REQUESTS_AT_ONCE = 16;

/** The options of `open` that may name further files. */
const FILE_OPTIONS = ["sites", "join"];

function sourcesOf(files: FileSystem, { data, reading }: GridWork): string[] {
  const named = Object.entries<unknown>(reading).flatMap(([name, value]) => (FILE_OPTIONS.includes(name) ? value : []));
  return [...data, ...named.flatMap((path) => (typeof path === "string" ? filesAt(files, path) : []))];
}

/** `around` holds the folders that lead here, since links may lead in a circle. */
async function stampFolder(files: FileSystem, folder: string, version: DataVersion, around: string[]): Promise<string> {
  const [identity] = files.identitiesOf(folder);
  if (around.includes(identity)) return "";
  const stamps: unknown[] = [];
  for (const name of files.list(folder)) {
    const path = files.join(folder, name);
    const found = files.lookUp(path);
    if (found?.kind === "folder") stamps.push(name, await stampFolder(files, path, version, [...around, identity]));
    if (found?.kind !== "file") continue;
    const changed = files.versionOf(path);
    stamps.push(name, found.size, changed);
    if (files.isDisk) version.newest = Math.max(version.newest, changed);
  }
  return sha256(JSON.stringify(stamps));
}

/** The keys of an array's metadata and chunks, or why they are not known. It may lie in a group above `path`. */
async function keysOfArray(store: Store, path: readonly string[], name: string): Promise<string[] | string> {
  const folder = [...path, name].join("/");
  for (const [version, file] of [
    [3, "zarr.json"],
    [2, ".zarray"],
  ] as const) {
    const bytes = await store.get(`${folder}/${file}`).catch(() => undefined);
    const metadata = bytes && parseArrayMetadata(version, parseMetadata(bytes, store.name), {}, store.name);
    if (typeof metadata !== "object") continue;
    const { shape, chunks, shard, keys } = metadata;
    const counts = boxCounts(shape, shard?.shape ?? chunks);
    if (product(counts) > MOST_REMOTE_CHUNKS) return `${store.name} has too many chunks to ask about each`;
    const chunkKeys = Array.from({ length: product(counts) }, (_, index) => {
      const position = unravel(index, counts);
      return (keys.name === "v2" ? position : ["c", ...position]).join(keys.separator) || "0";
    });
    return [file, ...(version === 2 ? [".zattrs"] : []), ...chunkKeys].map((key) => `${folder}/${key}`);
  }
  if (path.length > 0) return keysOfArray(store, path.slice(0, -1), name);
  return `the chunks of ${name} in ${store.name} cannot be listed`;
}

async function stampAddress(address: string, reading: OpenOptions, version: DataVersion): Promise<unknown> {
  const { s3, timeout, retries, signal, group, variables, assumeAbsent } = reading;
  const remote = { s3, timeout, retries, signal };
  const source = await locate(shell, address, remote).open();
  const keys = "get" in source ? [] : [""];
  if ("get" in source) {
    const { path } = splitPaths(group, variables);
    // All the arrays of the group count, since a derived column may use any of them.
    const data = await open(address, { ...remote, assumeAbsent, group: path.join("/") || undefined }).catch(() =>
      open(address, { ...remote, assumeAbsent, group, variables }),
    );
    for (const name of data.variables.keys()) {
      const found = await keysOfArray(source, path, name);
      if (typeof found === "string") version.doubt = found;
      else keys.push(...found);
    }
  }
  const stamps = new Map<string, string>();
  await forEachAtOnce(keys, REQUESTS_AT_ONCE, async (key) => {
    const { stamp, isSure } = await (source as typeof source & Versioned).versionOf(key);
    stamps.set(key, stamp);
    if (!isSure) version.doubt = `the server gives neither an ETag nor a time of change for ${source.name}`;
  });
  return keys.map((key) => [key, stamps.get(key)]);
}

export async function versionOfData(files: FileSystem, work: GridWork, signal?: AbortSignal): Promise<DataVersion> {
  const sources = sourcesOf(files, work);
  const version: DataVersion = { digest: "", isRemote: sources.some(isAddress), newest: 0 };
  const stamps: unknown[] = [];
  for (const path of sources) {
    if (isAddress(path)) stamps.push(await stampAddress(path, { ...work.reading, signal }, version));
    else if (isFolder(files, path)) stamps.push(await stampFolder(files, path, version, []));
    else stamps.push([files.lookUp(path)?.size, files.versionOf(path)]);
  }
  return { ...version, digest: await sha256(JSON.stringify(stamps)) };
}
