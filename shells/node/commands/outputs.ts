// The flags that say where results go, and the writing or printing of data.
import { existsSync } from "node:fs";
import { listOf, plural, quote, TilthError } from "../../../ts/core/errors.js";
import { toColumns } from "../../../ts/data/columns.js";
import { Dataset } from "../../../ts/data/dataset.js";
import { asDataset } from "../../../ts/data/table.js";
import { Tree } from "../../../ts/data/tree.js";
import { csvOf, inColumnOrder, type WriteOptions } from "../../../ts/formats/write.js";
import { refuseGiven } from "../../../ts/options/check.js";
import { OVERWRITE, STORE_LAYOUT } from "../../../ts/options/files.js";
import { CHECKPOINTS, type CheckpointOptions } from "../../../ts/options/job.js";
import { type Given, group, type Option } from "../../../ts/options/option.js";
import { choice, SWITCH, TEXT } from "../../../ts/options/value-types.js";
import { save } from "../../../ts/output/save.js";
import { formatOf, isStoreFormat, requireSavable, type Saved } from "../../../ts/tasks/destinations.js";
import { summarise } from "../../../ts/tasks/summarise.js";
import { readBytes, requireWritable, writeAtomically } from "../disk.js";
import { disk } from "../file-system.js";
import { optionsFor } from "./command.js";
import type { Flag } from "./flag-names.js";
import { readingOutput } from "./paths.js";
import { note, print, printJson, warn } from "./terminal.js";

/** A flag that names a file to write. Without `saves`, the command checks the path itself. */
export function fileFlag(help: string, saves?: Saved): Flag & Option<string> {
  return { type: TEXT, help, placeholder: "file", heading: "Results", isWritten: true, saves };
}

export function outFlag(help: string, saves?: Saved): Flag & Option<string> {
  return { ...fileFlag(help, saves), flag: "-o, --out", standsFor: ["path"] };
}

export const JSON_FLAG = group("Results", { json: { type: SWITCH, help: "Print the result as JSON." } });
export const RESULT_FLAGS = { ...OVERWRITE, ...JSON_FLAG };

export const FORMAT_FLAG = group("Results", {
  format: {
    type: choice("format", ["csv", "arrow", "json"]),
    help: "How to print the table: csv, arrow or json.",
    placeholder: "name",
  },
});

export const DATA_OUT = {
  out: outFlag("A .csv, .parquet, .arrow, .tif, .nc or .zarr to write. By default CSV is printed."),
  ...FORMAT_FLAG,
  ...RESULT_FLAGS,
};
export const STORE_FLAGS = { ...DATA_OUT, ...STORE_LAYOUT };
export type StoreFlags = Given<typeof STORE_FLAGS>;

export const SAVE_PARAMETERS = fileFlag("Write the parameters as a table, for --parameters.", "table");

export const CHECKPOINT = {
  ...fileFlag("Keep the state of the work here, and resume from it if it exists."),
  standsFor: Object.keys(CHECKPOINTS),
};

export async function openCheckpoint(path?: string): Promise<CheckpointOptions> {
  if (path === undefined) return {};
  requireWritable(path, true);
  const resume = existsSync(path) ? await readingOutput("checkpoint", () => readBytes(path)) : undefined;
  if (resume) note(`Resuming from ${path}.`);
  return { resume, onCheckpoint: (bytes) => writeAtomically(path, [bytes], true) };
}

/** The path to write data to, or undefined if they are to be printed. */
function pathOf({ out }: StoreFlags): string | undefined {
  return out === "-" ? undefined : out;
}

/** Checks that path before any work is done, and returns it. */
export function checkStoreFlags(flags: StoreFlags): string | undefined {
  const path = pathOf(flags);
  const format = formatOf(path ?? "");
  if (path !== undefined)
    refuseGiven(flags, ["format"], "is for what is printed. The ending of `out` gives a file's format.");
  if (flags.json && flags.format && flags.format !== "json") refuseGiven(flags, ["format"], "cannot go with `json`.");
  if (flags.format === "arrow" && process.stdout.isTTY)
    throw new TilthError("option", "Arrow is binary, and is not printed to a terminal. Pipe it on, or give `out`.");
  if (!isStoreFormat(format)) refuseGiven(flags, ["chunks"], "needs an `out` that ends in .zarr or .nc.");
  if (format !== "zarr") refuseGiven(flags, ["zarrFormat"], "needs an `out` that ends in .zarr.");
  if (path !== undefined) requireSavable(disk, path, "dataset", flags.overwrite);
  return path;
}

/** The variables at the top of a tree. */
export function topDataset(whole: Dataset | Tree, name: string): Dataset {
  if (!(whole instanceof Tree)) return whole;
  if (whole.data) return asDataset(whole.data);
  const groups = [...whole].filter(({ data }) => data).map(({ path }) => path.slice(1));
  const advice = ` at this level. Choose a group with --group, or a variable with --var GROUP/NAME: ${listOf(groups)}`;
  throw new TilthError("data", `${name} holds no variables${groups.length > 0 ? advice : ""}.`);
}

export async function describeWritten(
  written: Dataset | Tree,
  out: string,
  { json }: StoreFlags,
  name = out,
): Promise<void> {
  if (written instanceof Tree) {
    const groups = [...written].map(({ path }) => path);
    return json ? printJson({ out, groups }) : note(`Wrote ${plural(groups.length, "group")} to ${out}.`);
  }
  return json
    ? printJson({ out, ...summarise(written) })
    : note(`Wrote ${listOf(written.names) || quote(name)} to ${out}.`);
}

async function printTable(data: Dataset, { format = "csv" }: StoreFlags, options: WriteOptions): Promise<void> {
  if (format === "csv") return print(csvOf(data, options));
  if (format === "json") return printJson(toColumns(await new Dataset(inColumnOrder(data, options), data).load()));
  return print((await import("../../../ts/formats/typed/write.js")).typedBytes([data], "arrow stream", options));
}

/** Saves data where the flags say, or prints them. */
export async function writeData(whole: Dataset | Tree, flags: StoreFlags, name = "the result"): Promise<void> {
  const path = pathOf(flags);
  const options = optionsFor("save", flags);
  const isTable = !isStoreFormat(formatOf(path ?? ""));
  const data = isTable ? topDataset(whole, name) : whole;
  if (isTable && whole instanceof Tree && whole.children.size > 0)
    warn(`Left out the groups ${listOf(whole.children.keys())}.`);
  if (path === undefined) {
    if (flags.format !== "json") refuseGiven(flags, ["json"], "describes what was written, so it needs `out`.");
    return printTable(data as Dataset, flags, { ...options, onProgress: undefined });
  }
  await save(data, path, options);
  return describeWritten(data, path, flags, name);
}
