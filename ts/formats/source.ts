// Where bytes come from. Shells add the sources that only they have, such as files and folders on a disk.
import { TilthError } from "../core/errors.js";

/** One file. */
export interface ByteSource {
  /** What messages call it. It never holds a query string, which may be a secret. */
  name: string;
  size: number;
  /** Exactly `length` bytes, or a TilthError. */
  read(offset: number, length: number): Promise<Uint8Array>;
  /** The same without waiting, where the platform can do that. */
  readSync?(offset: number, length: number): Uint8Array;
  /** Its place on the disk, if it has one. */
  path?: string;
}

export type Range = { offset: number; length: number } | { suffixLength: number };

/** Files by key, such as "air/0.0": a folder, a zip, a web server or a bucket. */
export interface Store {
  name: string;
  /** Undefined only if the key is known to be absent. Any other failure is a TilthError. */
  get(key: string, range?: Range): Promise<Uint8Array | undefined>;
  /** A file that can be read in parts, where the store allows that. */
  file?(key: string): Promise<ByteSource | undefined>;
  /** The paths of its files, if it is a folder that holds one table in parts. */
  parts?: readonly string[];
  /** The names directly inside a folder ("" is the top), or undefined if the store cannot tell. */
  list(folder: string): Promise<string[] | undefined>;
}

/** A server's answer 403, which some servers also give for a file that is absent. */
export class Forbidden extends TilthError {}

/** A shell may put another function here, such as one that goes through a proxy. */
export const network = { fetch: (url: string, init: RequestInit): Promise<Response> => fetch(url, init) };

export function requireRange({ name, size }: Pick<ByteSource, "name" | "size">, offset: number, length: number): void {
  if (!(offset >= 0 && length >= 0 && offset + length <= size))
    throw new TilthError("file", `${name} is damaged or incomplete: it ends before its data does.`);
}

export function blobSource(blob: Blob, name: string): ByteSource {
  return {
    name,
    size: blob.size,
    async read(offset, length): Promise<Uint8Array> {
      requireRange({ name, size: blob.size }, offset, length);
      return new Uint8Array(await blob.slice(offset, offset + length).arrayBuffer());
    },
  };
}

export function bytesSource(bytes: Uint8Array, name: string): ByteSource {
  return {
    name,
    size: bytes.length,
    async read(offset, length): Promise<Uint8Array> {
      requireRange({ name, size: bytes.length }, offset, length);
      return bytes.subarray(offset, offset + length);
    },
  };
}
