// Data by path or address.

import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { TilthError } from "../../ts/core/errors.js";
import type { Dataset } from "../../ts/data/dataset.js";
import type { Data } from "../../ts/data/table.js";
import type { Tree } from "../../ts/data/tree.js";
import { isAddress, locationAt } from "../../ts/formats/address.js";
import { type FileOptions, readFiles, readTree, type TreeOptions } from "../../ts/formats/open.js";
import { type Location, TABLE_ENDING, ZARR_FILES } from "../../ts/formats/recognise.js";
import type { RemoteOptions } from "../../ts/formats/remote.js";
import type { Store } from "../../ts/formats/source.js";
import { readJson } from "./disk.js";
import { PLAN_FILE, refuseUnfinished } from "./grid/marks.js";
import { fileSource, folderStore } from "./stores.js";

export interface OpenOptions extends Omit<FileOptions, "sites"> {
  /** A table with a row per site, or its path. */
  sites?: string | Data;
}

const CUBE_ENDING = /\.(nc4?|zarr|zarr\.zip)$/i;

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function isZarr(path: string): boolean {
  return ZARR_FILES.some((name) => existsSync(join(path, name)));
}

/** Giving the option `s3` turns the environment's settings off, so `s3: {}` reads anonymously. */
export function bucketSettings(): NonNullable<RemoteOptions["s3"]> {
  const { env } = process;
  return {
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
    endpoint: env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined,
    accessKeyId: env.AWS_ACCESS_KEY_ID || undefined,
    secretAccessKey: env.AWS_SECRET_ACCESS_KEY || undefined,
    sessionToken: env.AWS_SESSION_TOKEN || undefined,
  };
}

function isInside(key: string): boolean {
  return !key.split(/[\\/]/).includes("..");
}

export function locate(path: string, options: RemoteOptions): Location {
  if (typeof path !== "string") throw new TilthError("option", "Expected a path or an address.");
  const netcdf4: Location["netcdf4"] = async (...given) => (await import("./hdf5.js")).openNetcdf4(...given);
  if (isAddress(path)) {
    const s3 = options.s3 ?? (/^s3:/i.test(path) ? bucketSettings() : undefined);
    return { ...locationAt(path, { ...options, s3 }), netcdf4 };
  }
  const file: Store["file"] = async (key) =>
    isInside(key) && existsSync(join(path, key)) ? fileSource(join(path, key)) : undefined;
  return {
    name: path,
    netcdf4,
    async open() {
      if (!isFolder(path)) return fileSource(path);
      refuseUnfinished(path);
      return { ...folderStore(path), file };
    },
  };
}

export function filesAt(path: string): string[] {
  if (!isFolder(path) || isZarr(path) || existsSync(join(path, PLAN_FILE)) || /\.(zarr|SEN3)[\\/]*$/i.test(path))
    return [path];
  const names = readdirSync(path).filter((name) => !/^(\.|~\$)/.test(name));
  const [found] = [TABLE_ENDING, CUBE_ENDING, /\.xlsx$/i]
    .map((ending) => names.filter((name) => ending.test(name)))
    .filter((some) => some.some((name) => !/^(readme|licen[cs]e)/i.test(name)));
  if (!found) throw new TilthError("file", `The folder ${path} holds no tables, NetCDF files or Zarr stores.`);
  return found.sort().map((name) => join(path, name));
}

/**
 * Opens a table, a NetCDF file or a Zarr store; the last two are read only as they are used. Several files, or a folder
 * of them, are a site each, named by the file without its ending, or else the periods and variables of one grid.
 */
export async function open(paths: string | readonly string[], options: OpenOptions = {}): Promise<Dataset> {
  const locations = [paths]
    .flat()
    .flatMap(filesAt)
    .map((path) => locate(path, options));
  const sites = typeof options.sites === "string" ? await open(options.sites) : options.sites;
  return readFiles(locations, { ...options, sites });
}

/** Opens all the groups of a Zarr store, a NetCDF file, a JSON file or a SAFE product. `mapping` may be a path. */
export async function openTree(path: string, options: TreeOptions = {}): Promise<Tree> {
  const mapping = typeof options.mapping === "string" ? await readJson(options.mapping) : options.mapping;
  return readTree(locate(path, options), { ...options, mapping });
}
