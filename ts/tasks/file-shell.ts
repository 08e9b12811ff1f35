// What a shell supplies for reading and writing files. Each part is absent where the platform lacks it.
import { TilthError } from "../core/errors.js";
import type { DataLocation } from "../formats/recognise.js";
import type { RemoteOptions } from "../formats/requests.js";
import type { Sink } from "../formats/stored.js";
import type { FileSystem } from "../runtime/files.js";
import type { BuiltInModels } from "./built-in.js";

export interface FileShell<Source = string> {
  /** Where paths are looked up if a call does not give the option `files`. */
  disk?: FileSystem;
  /** Finds whatever is no path in a file system. By default, that must be an address. */
  locate?(source: Source, options: RemoteOptions): DataLocation;
  /** What the path "-" stands for. Only the command has it. */
  standardInput?: DataLocation;
  readNetcdf4?: DataLocation["netcdf4"];
  /** `name` is what messages call the file. */
  createNetcdf4?(files: FileSystem, path: string, name: string): Promise<Sink>;
  /** The folder that the environment names for the data of experiments. */
  dataDepot?(): string | undefined;
  toPng?(svg: string): Promise<Uint8Array>;
  builtIn?(): Promise<BuiltInModels>;
}

export const shell: FileShell = {};

export function fileSystemOf({ files = shell.disk }: { files?: FileSystem }): FileSystem {
  if (files) return files;
  throw new TilthError("option", "There is no disk here. Give `files`, as from await memoryFiles(entries).");
}

export async function loadBuiltIn(): Promise<BuiltInModels> {
  if (shell.builtIn) return shell.builtIn();
  throw new TilthError("file", "This build of Tilth has no built-in models.");
}
