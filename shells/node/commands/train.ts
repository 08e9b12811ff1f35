// `train`.

import { existsSync } from "node:fs";
import { plural } from "../../../ts/core/errors.js";
import { formatNumber } from "../../../ts/data/cells.js";
import { describeSeeds, groupByPredictors, parametersOverSeeds } from "../../../ts/fitted/overview.js";
import { refuseGiven } from "../../../ts/options/check.js";
import { type Given, pickGiven } from "../../../ts/options/option.js";
import { OPTIONS, type Options } from "../../../ts/options/table.js";
import { FOLDS, SPLIT } from "../../../ts/options/training.js";
import { trainAndValidate } from "../../../ts/tasks/index.js";
import { historyTable } from "../../../ts/tasks/tables.js";
import type { ValidatedTraining } from "../../../ts/tasks/train-and-validate.js";
import { baseline, type Dataset, type Fitted, save } from "../index.js";
import { defineCommand } from "./command.js";
import { withFlags } from "./flag-names.js";
import { type Inputs, MODEL_HELP, openInputs, requireData } from "./inputs.js";
import { openInputsLazily } from "./lazy-inputs.js";
import { CHECKPOINT, fileFlag, openCheckpoint, outFlag, RESULT_FLAGS } from "./outputs.js";
import { expandSets, parseCandidates } from "./readers.js";
import { REPORT, writeReport } from "./report.js";
import { parameterSection, trainingScoreSections } from "./sections.js";
import { checkSiteSetFlags, readSiteSets, siteSetFlags } from "./site-sets.js";
import { optionsWithTargets, targetedOutputs, withTargetFlags } from "./targets.js";
import { formatShort, printResultJson, printSections, tabulate } from "./terminal.js";

const TRAIN_FLAGS = withTargetFlags({
  ...OPTIONS.trainAndValidate,
  candidates: { ...OPTIONS.trainAndValidate.candidates, parse: parseCandidates },
  folds: { ...FOLDS.folds, default: undefined, help: "Also cross-validate, with this many folds." },
  ...siteSetFlags(SPLIT.siteSets),
  out: outFlag("Save the fitted model as a .tilth file.", "fitted model"),
  ...RESULT_FLAGS,
  history: fileFlag("Write every epoch's losses and scores as CSV.", "table"),
  predictions: fileFlag("Write the cross-validation's held-out predictions as CSV.", "table"),
  report: REPORT,
  checkpoint: CHECKPOINT,
});
type TrainFlags = Given<typeof TRAIN_FLAGS>;

async function trainingOptions(inputs: Inputs, data: Dataset, flags: TrainFlags): Promise<Options<"trainAndValidate">> {
  const { experiment, covariates } = inputs;
  const { learn } = flags;
  const settings = learn ? undefined : await experiment?.trainOptions();
  const given = optionsWithTargets("trainAndValidate", flags, settings ?? experiment?.costOptions, data);
  if (learn) given.learn = await expandSets(learn, covariates);
  if (flags.siteSets !== undefined) given.siteSets = await readSiteSets(flags, data);
  return { ...settings, ...inputs.options, ...given, ...(await openCheckpoint(flags.checkpoint)) };
}

function trainingJson({ fitted, tuning, crossValidation }: ValidatedTraining): object {
  const folds = crossValidation?.folds.map((fold) => ({ scores: fold.scores, parameters: fold.fitted.parameters }));
  const trials = tuning?.trials.map((trial) => ({ ...trial, error: trial.error && withFlags(trial.error) }));
  return {
    ...fitted.toJSON(),
    networks: groupByPredictors(fitted.learned),
    parametersOverSeeds: fitted.report.seeds && parametersOverSeeds(fitted),
    crossValidation: crossValidation && { ...crossValidation, folds, predictions: undefined },
    search: tuning && { best: tuning.best, trials },
  };
}

function printTraining({ fitted, tuning, crossValidation }: ValidatedTraining, out?: string): Promise<void> {
  const { iterations, stop, bestEpoch, device, seeds } = fitted.report;
  const spent = `${plural(iterations, "epoch")} on the device ${device}`;
  const ending = `Stopped after ${spent}: ${stop}. The best was epoch ${bestEpoch}.`;
  const trialRows = tuning?.trials.map(({ choices, cost, error = "" }) => [
    ...Object.values(choices).map(String),
    error ? formatNumber(cost) : formatShort(cost),
    withFlags(error),
  ]);
  return printSections(
    tuning && tabulate([...Object.keys(tuning.best), "validation cost", ""], trialRows ?? []),
    parameterSection(fitted),
    ...trainingScoreSections(fitted, crossValidation),
    `${seeds ? describeSeeds(seeds, device) : ending}${out ? ` Saved ${out}.` : ""}`,
  );
}

export const trainCommand = defineCommand({
  name: "train",
  description: "learn parameters with a network, and fit the others with it",
  argument: ["<model>", `${MODEL_HELP}; or "baseline" for a network alone`],
  flags: TRAIN_FLAGS,
  async action(flags, path) {
    const { out, history, predictions, overwrite } = flags;
    const isBaseline = path === "baseline" && !existsSync(path);
    if (isBaseline) refuseGiven(flags, ["use", "parameters", "overrides"], "does not apply to a network alone.");
    checkSiteSetFlags(flags);
    if (Object.keys(pickGiven(FOLDS, flags)).length === 0)
      refuseGiven(flags, ["predictions"], 'needs `folds`. For the fitted model\'s own, use "tilth predict".');
    // A report describes all of the data.
    const openAll = flags.report ? openInputs : openInputsLazily;
    const inputs = await openAll(isBaseline ? baseline(targetedOutputs(flags)) : path, flags);
    const data = requireData(inputs.data);
    async function onTrained(fitted: Fitted): Promise<void> {
      if (out) await save(fitted, out, { overwrite });
      if (history) await save(historyTable(fitted), history, { overwrite });
    }
    const options = await trainingOptions(inputs, data, flags);
    const result = await trainAndValidate(inputs.model, data, { ...options, onTrained });
    const { fitted, crossValidation } = result;
    // The file that this run saved before the folds now gets the intervals that they calibrated.
    if (out && crossValidation) await save(fitted, out, { overwrite: true });
    if (predictions && crossValidation) await save(crossValidation.predictions, predictions, { overwrite });
    await writeReport(fitted, inputs, flags, crossValidation);
    return flags.json ? printResultJson(trainingJson(result)) : printTraining(result, out);
  },
});
