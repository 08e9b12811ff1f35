// The files by which a Zarr store is known to be written chunk by chunk.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { plural, TilthError } from "../../../ts/core/errors.js";

/** Says what the store is a result of. */
export const PLAN_FILE = ".tilth-grid.json";
/** Holds a record of each finished chunk, and files on their way. It goes when the store is complete. */
export const SCRATCH = ".tilth-unfinished";

export function isFinished(folder: string): boolean {
  return [".zgroup", "zarr.json"].some((name) => existsSync(join(folder, name)));
}

export function finishedChunks(folder: string): number[] {
  const names = existsSync(join(folder, SCRATCH)) ? readdirSync(join(folder, SCRATCH)) : [];
  return names.flatMap((name) => (/^\d+\.json$/.test(name) ? Number.parseInt(name, 10) : [])).sort((a, b) => a - b);
}

export function refuseUnfinished(folder: string): void {
  if (!existsSync(join(folder, PLAN_FILE)) || isFinished(folder)) return;
  const done = plural(finishedChunks(folder).length, "chunk");
  throw new TilthError(
    "file",
    `${folder} is unfinished, with ${done} written. Run the command that began it again, to complete it.`,
  );
}
