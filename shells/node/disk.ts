// Gives the portable library the disk and what else Node has for files, and the command its way to the disk.
import { TilthError } from "../../ts/core/errors.js";
import { locationAt } from "../../ts/formats/address.js";
import * as local from "../../ts/formats/local.js";
import { mapShell } from "../../ts/formats/map-shell.js";
import type { RemoteOptions } from "../../ts/formats/requests.js";
import * as atomic from "../../ts/runtime/files.js";
import { type FileShell, shell } from "../../ts/tasks/file-shell.js";
import { disk } from "./file-system.js";
import "./platform.js";
import "./built-in.js";
import "./proxies.js";
import "./stores.js";

export { builtIn } from "./built-in.js";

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

Object.assign(shell, {
  disk,
  locate(address, options) {
    if (typeof address !== "string") throw new TilthError("option", "Expected a path or an address.");
    return locationAt(address, {
      ...options,
      s3: options.s3 ?? (/^s3:/i.test(address) ? bucketSettings() : undefined),
    });
  },
  readNetcdf4: async (...given) => (await import("./hdf5.js")).openNetcdf4(...given),
  async createNetcdf4(files, path, name) {
    if (files.isDisk) return (await import("./hdf5.js")).netcdfFile(path, name);
    return (await import("../../ts/formats/netcdf-copy.js")).copiedNetcdfSink(
      await import("h5wasm"),
      files,
      path,
      name,
    );
  },
  dataDepot: () => process.env.SINDBAD_DATA_DEPOT,
  toPng: async (svg) => (await import("./png.js")).toPng(svg),
} satisfies FileShell);
mapShell.toFiles = async (...given) => (await import("../../ts/tasks/map-to-files.js")).mapToFiles(...given);

export const readBytes = local.readBytes.bind(null, disk);
export const readJson = local.readJson.bind(null, disk);
export const requireWritable = atomic.requireWritable.bind(null, disk);
export const writeAtomically = atomic.writeAtomically.bind(null, disk);

/** Writes the files into a folder, and leaves its other files alone. Nothing is written if one may not be. */
export async function writeFolder(
  folder: string,
  contents: ReadonlyMap<string, string | Uint8Array>,
  overwrite = false,
): Promise<void> {
  await atomic.makeFolder(disk, folder);
  for (const name of contents.keys()) requireWritable(disk.join(folder, name), overwrite);
  for (const [name, content] of contents) await writeAtomically(disk.join(folder, name), [content], overwrite);
}
