// The commands that work on data alone: `aggregate`, `mask`, `altitude`, `space-for-time` and `folds`.

import { OPTIONS } from "../../../ts/options/table.js";
import { formatOf, isTableFormat } from "../../../ts/tasks/destinations.js";
import { foldTable } from "../../../ts/tasks/fold-table.js";
import { windowTable } from "../../../ts/tasks/tables.js";
import { aggregate, altitudeIndicators, type Dataset, mask, spaceForTime } from "../index.js";
import { defineCommand, optionsFor } from "./command.js";
import { FILE_FLAGS, FILES_ARGUMENT, type FileFlags, openForCondition, openWhole } from "./data.js";
import {
  checkStoreFlags,
  DATA_OUT,
  describeWritten,
  STORE_FLAGS,
  type StoreFlags,
  topDataset,
  writeData,
} from "./outputs.js";
import { FILE_OR_VARIABLE } from "./readers.js";

async function openDataset(paths: string[], flags: FileFlags & StoreFlags): Promise<Dataset> {
  checkStoreFlags(flags);
  return topDataset(await openWhole(paths, flags), paths[0]);
}

/** A moving window writes a store itself, block by block. A table is written from memory. */
async function writeWindows(flags: StoreFlags, compute: (path?: string) => Promise<Dataset>): Promise<void> {
  const { out = "" } = flags;
  if (isTableFormat(formatOf(out))) return writeData(windowTable(await compute()), flags);
  if (formatOf(out) === "geotiff") return writeData(await compute(), flags);
  return describeWritten(await compute(out), out, flags);
}

export const TOOLBOX_COMMANDS = [
  defineCommand({
    name: "aggregate",
    description: "take a statistic over periods, or over whole axes",
    argument: FILES_ARGUMENT,
    flags: { ...FILE_FLAGS, ...STORE_FLAGS, ...OPTIONS.aggregate },
    async action(flags, paths: string[]) {
      const result = await aggregate(await openDataset(paths, flags), optionsFor("aggregate", flags));
      // A cube is read while the result is written, and the reading shows its own progress.
      const quietly = { ...flags, onProgress: undefined };
      await writeData(result, quietly);
    },
  }),
  defineCommand({
    name: "mask",
    description: "make values missing, by value, place, quality or altitude",
    argument: FILES_ARGUMENT,
    flags: {
      ...FILE_FLAGS,
      ...STORE_FLAGS,
      ...OPTIONS.mask,
      space: { ...OPTIONS.mask.space, ...FILE_OR_VARIABLE },
      altitude: { ...OPTIONS.mask.altitude, ...FILE_OR_VARIABLE },
    },
    async action(flags, paths: string[]) {
      checkStoreFlags(flags);
      const [data, variables] = flags.where ? await openForCondition(paths, flags) : [await openDataset(paths, flags)];
      await writeData(await mask(data, optionsFor("mask", { ...flags, variables })), flags);
    },
  }),
  defineCommand({
    name: "altitude",
    description: "measure how uneven the ground around each pixel is",
    argument: FILES_ARGUMENT,
    flags: { ...FILE_FLAGS, ...DATA_OUT, ...OPTIONS.altitudeIndicators },
    async action(flags, paths: string[]) {
      const data = await openDataset(paths, flags);
      const options = optionsFor("altitudeIndicators", flags);
      await writeWindows(flags, (path) => altitudeIndicators(data, { ...options, path }));
    },
  }),
  defineCommand({
    name: "space-for-time",
    description: "estimate how a variable would change with the land cover",
    argument: FILES_ARGUMENT,
    flags: {
      fractions: {
        ...FILE_OR_VARIABLE,
        help: "The share of each class in each pixel.",
        placeholder: "file[:variable]",
        heading: "Data",
        isRequired: true,
      } as const,
      ...FILE_FLAGS,
      ...DATA_OUT,
      ...OPTIONS.spaceForTime,
    },
    async action(flags, paths: string[]) {
      const data = await openDataset(paths, flags);
      const options = optionsFor("spaceForTime", flags);
      await writeWindows(flags, (path) => spaceForTime(data, flags.fractions as Dataset, { ...options, path }));
    },
  }),
  defineCommand({
    name: "folds",
    description: "number the rows of a table by space-time folds",
    argument: FILES_ARGUMENT,
    flags: { ...FILE_FLAGS, ...STORE_FLAGS, ...OPTIONS.spaceTimeFolds },
    async action(flags, paths: string[]) {
      const numbered = await foldTable(await openDataset(paths, flags), optionsFor("spaceTimeFolds", flags));
      await writeData(numbered, flags, "the folds");
    },
  }),
];
