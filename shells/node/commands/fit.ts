// `fit`.

import { plural, TilthError } from "../../../ts/core/errors.js";
import { refuseGiven } from "../../../ts/options/check.js";
import { findOption } from "../../../ts/options/choices.js";
import { STORE_LAYOUT } from "../../../ts/options/files.js";
import { PARTS } from "../../../ts/options/job.js";
import type { Given } from "../../../ts/options/option.js";
import { STRUCTURE_CHOICE } from "../../../ts/options/structures.js";
import { OPTIONS, type Options } from "../../../ts/options/table.js";
import { SWITCH } from "../../../ts/options/value-types.js";
import { requireSavable } from "../../../ts/tasks/destinations.js";
import { frontTable, parameterTable } from "../../../ts/tasks/tables.js";
import { disk } from "../file-system.js";
import { fit, fitEach, save, toColumns } from "../index.js";
import { defineCommand } from "./command.js";
import { canStream, GRID_FLAGS, refuseGridFlags, streamToStore } from "./grid.js";
import { type Inputs, MODEL_ARGUMENT, openInputs, requireData } from "./inputs.js";
import {
  CHECKPOINT,
  checkStoreFlags,
  FORMAT_FLAG,
  fileFlag,
  openCheckpoint,
  outFlag,
  RESULT_FLAGS,
  SAVE_PARAMETERS,
  writeData,
} from "./outputs.js";
import { REPORT, writeReport } from "./report.js";
import { frontSection, parameterSection, profileSection, scoreSection } from "./sections.js";
import { siteSetFlags } from "./site-sets.js";
import { costOptions, NOISE_FLAG, withTargetFlags } from "./targets.js";
import { formatShort, printJson, printResultJson, printSections } from "./terminal.js";

/** The flags that only a choice among structures takes. */
const TRY_FLAGS = {
  ...STRUCTURE_CHOICE,
  ...siteSetFlags(STRUCTURE_CHOICE.siteSets),
  ...PARTS,
};

const FIT_FLAGS = withTargetFlags({
  ...OPTIONS.fit,
  noise: NOISE_FLAG,
  ...TRY_FLAGS,
  each: { type: SWITCH, help: "Calibrate every site or pixel on its own.", heading: "Search" },
  out: outFlag("Save the fitted model as a .tilth file or, with --each, the parameters as .csv, .nc or .zarr."),
  ...FORMAT_FLAG,
  ...RESULT_FLAGS,
  saveParameters: SAVE_PARAMETERS,
  saveFront: fileFlag("With --method nsga2, write the Pareto front as a table, for --ensemble.", "table"),
  report: REPORT,
  checkpoint: CHECKPOINT,
  chunks: STORE_LAYOUT.chunks,
  ...GRID_FLAGS,
});
type FitFlags = Given<typeof FIT_FLAGS>;

async function searchOptions<Name extends "fit" | "fitEach">(
  task: Name,
  inputs: Inputs,
  flags: FitFlags,
): Promise<Options<Name>> {
  const settings = flags.method === undefined ? await inputs.experiment?.fitOptions() : undefined;
  return { ...costOptions(task, inputs, flags, settings), ...(await openCheckpoint(flags.checkpoint)) };
}

async function calibrateEach(flags: FitFlags, path: string): Promise<void> {
  const inputs = await openInputs(path, flags);
  const options = await searchOptions("fitEach", inputs, flags);
  if (await canStream(inputs, options, flags)) return streamToStore("fitEach", inputs, options, flags);
  refuseGridFlags(flags);
  checkStoreFlags(flags);
  const result = await fitEach(inputs.model, requireData(inputs.data), options);
  if (flags.json && !flags.out) return printJson(toColumns(await result.load()));
  return writeData(result, flags, "the parameters");
}

async function calibrate(flags: FitFlags, path: string): Promise<void> {
  const { out, overwrite, saveParameters } = flags;
  if (out !== undefined) requireSavable(disk, out, "fitted model", overwrite);
  refuseGiven(flags, [...Object.keys(GRID_FLAGS), "chunks"], "needs `each`.");
  const inputs = await openInputs(path, flags);
  const options = await searchOptions("fit", inputs, flags);
  const fitted = await fit(inputs.model, requireData(inputs.data), options);
  if (out) await save(fitted, out, { overwrite });
  if (saveParameters) await save(parameterTable(fitted), saveParameters, { overwrite });
  if (flags.saveFront) await save(frontTable(fitted), flags.saveFront, { overwrite });
  await writeReport(fitted, inputs, flags);
  if (flags.json) return printResultJson(fitted);
  const { iterations, evaluations = 0, method, stop, cost, scores } = fitted.report;
  const spent = `${plural(iterations, "iteration")} and ${plural(evaluations, "evaluation")}`;
  const { logLikelihood, observations = 0 } = fitted.report;
  const reached =
    logLikelihood === undefined
      ? `Cost ${formatShort(cost)}`
      : `Log-likelihood ${logLikelihood.toFixed(2)} of ${plural(observations, "observation")}`;
  const ending = `Stopped after ${spent} of ${method}: ${stop}. ${reached}.`;
  return printSections(
    frontSection(fitted),
    parameterSection(fitted),
    profileSection(fitted),
    scoreSection(scores),
    ending + (out ? ` Saved ${out}.` : ""),
  );
}

export const fitCommand = defineCommand({
  name: "fit",
  description: "calibrate parameters against observations",
  argument: MODEL_ARGUMENT,
  flags: FIT_FLAGS,
  async action(flags, path) {
    if (flags.candidates || !findOption(flags.method ?? "", ["nsga2"]))
      refuseGiven(flags, ["saveFront"], "is for one fit by the method nsga2.");
    if (flags.each && (flags.saveParameters ?? flags.report))
      throw new TilthError("option", "With `each`, `out` holds the parameters, and tilth plot draws them.");
    if (!flags.each || flags.candidates) refuseGiven(flags, ["format"], "is for the table that `each` prints.");
    if (flags.each || flags.candidates) refuseGiven(flags, ["profile", "interval"], "is for a single fit.");
    if (flags.candidates) return (await import("./structures.js")).chooseStructure(flags, path);
    refuseGiven(flags, Object.keys(TRY_FLAGS), "needs `candidates`.");
    return flags.each ? calibrateEach(flags, path) : calibrate(flags, path);
  },
});
