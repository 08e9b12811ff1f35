// `sample`.

import { plural, TilthError } from "../../../ts/core/errors.js";
import { refuseGiven } from "../../../ts/options/check.js";
import type { TargetOptions } from "../../../ts/options/costs.js";
import { type Given, pickGiven } from "../../../ts/options/option.js";
import { OPTIONS } from "../../../ts/options/table.js";
import { SWITCH } from "../../../ts/options/value-types.js";
import { formatOf, isStoreFormat, requireSavable } from "../../../ts/tasks/destinations.js";
import { disk } from "../file-system.js";
import { type Fitted, type Marginal, sample, save, synthesise } from "../index.js";
import { defineCommand, optionsFor, refuseAllBut } from "./command.js";
import { INPUT_FLAGS, MODEL_ARGUMENT, openInputs, requireData, withInputFlags } from "./inputs.js";
import { withLikelihoods } from "./likelihoods.js";
import {
  CHECKPOINT,
  checkStoreFlags,
  DATA_OUT,
  FORMAT_FLAG,
  fileFlag,
  openCheckpoint,
  outFlag,
  RESULT_FLAGS,
  writeData,
} from "./outputs.js";
import { expandSets } from "./readers.js";
import { REPORT, writeReport } from "./report.js";
import { checkSection, scoreSection } from "./sections.js";
import { NOISE_FLAG, PER_TARGET, targetsFrom } from "./targets.js";
import { formatShort, printResultJson, printSections, tabulate } from "./terminal.js";
import { describeSharedPredictors } from "./variables.js";

const heading = "What is sampled";

const SAMPLE_FLAGS = withInputFlags({
  ...OPTIONS.sample,
  sigma: { ...PER_TARGET.sigma, heading },
  noise: { ...NOISE_FLAG, heading },
  transform: { ...PER_TARGET.transform, heading },
  synthetic: { type: SWITCH, help: "Draw observations for the rows of the data, in place of a posterior.", heading },
  out: outFlag("Save the model with its posterior as a .tilth file or, with --synthetic, the data."),
  ...FORMAT_FLAG,
  ...RESULT_FLAGS,
  saveDraws: fileFlag("Write the draws for ArviZ, as .nc or .zarr.", "dataset"),
  report: REPORT,
  checkpoint: CHECKPOINT,
});
type SampleFlags = Omit<Given<typeof SAMPLE_FLAGS>, "synthetic">;

const MOST_SITE_ROWS = 60;
const MARGINAL_HEADER = ["mean", "sd", "5%", "50%", "95%"];

function marginalCells({ mean, sd, q05, q50, q95 }: Partial<Marginal>): string[] {
  return [formatShort(mean, 4), formatShort(sd, 3), ...[q05, q50, q95].map((each) => formatShort(each, 4))];
}

function printPosterior(fitted: Fitted, out?: string): Promise<void> {
  const summary = fitted.toJSON();
  const { sites = {}, chains = 1, draws = 1, loss } = summary;
  const hasChains = loss === undefined;
  const diagnostics = ({ ess, rhat }: Partial<Marginal>): string[] =>
    hasChains ? [formatShort(Math.round(ess ?? 0)), rhat?.toFixed(3) ?? ""] : [];
  const rows = Object.entries<Partial<Marginal>>({ ...summary.parameters, ...summary.derived })
    .filter(([, { mean }]) => mean !== undefined)
    .map(([name, each]) => [name, ...marginalCells(each), ...diagnostics(each)]);
  const siteRows = Object.entries(sites).flatMap(([name, all]) =>
    Object.entries(all).map(([site, each]) => [name, site, ...marginalCells(each)]),
  );
  const losses = Object.entries({ loss: fitted.cost, ...loss });
  const spent = hasChains
    ? `${plural(chains, "chain")} × ${plural(draws, "draw")}`
    : plural(summary.iterations, "epoch");
  return printSections(
    tabulate(["parameter", ...MARGINAL_HEADER, ...(hasChains ? ["ess", "rhat"] : [])], rows),
    siteRows.length <= MOST_SITE_ROWS
      ? tabulate(["parameter", "site", ...MARGINAL_HEADER], siteRows)
      : `--json and --save-draws give each site's ${Object.keys(sites).join(", ")}.`,
    loss &&
      tabulate(
        losses.map(([name]) => name),
        [losses.map(([, value]) => formatShort(value))],
      ),
    ...describeSharedPredictors(summary.learned, 1),
    checkSection(summary.check),
    scoreSection(summary.scores),
    `Stopped after ${spent} of ${summary.method}: ${summary.stop}.${out ? ` Saved ${out}.` : ""}`,
  );
}

async function writeSynthetic(flags: SampleFlags, path: string): Promise<void> {
  refuseAllBut(flags, { ...INPUT_FLAGS, ...OPTIONS.synthesise, ...DATA_OUT }, "does not apply to `synthetic`.");
  checkStoreFlags(flags);
  const inputs = await openInputs(path, flags);
  const options = { ...inputs.options, ...optionsFor("synthesise", flags) };
  const data = await synthesise(inputs.model, requireData(inputs.data), options);
  return writeData(data, flags, "the synthetic data");
}

async function samplePosterior(flags: SampleFlags, path: string): Promise<void> {
  const { out, overwrite, saveDraws, learn } = flags;
  refuseGiven(flags, ["format"], "needs `synthetic`.");
  if (out !== undefined) requireSavable(disk, out, "fitted model", overwrite);
  if (saveDraws && !isStoreFormat(formatOf(saveDraws)))
    throw new TilthError("option", `${saveDraws} must end in .nc or .zarr.`);
  const inputs = await withLikelihoods(await openInputs(path, flags), flags);
  const options = { ...inputs.options, ...optionsFor("sample", flags) };
  // The flags of the targets go into them, and are not the task's options of the same names.
  if (flags.targets ?? flags.sigma ?? options.targets)
    Object.assign(options, {
      targets: targetsFrom(flags, options as TargetOptions, inputs.data),
      noise: undefined,
      transform: undefined,
    });
  if (flags.prior) options.prior = { ...inputs.options.prior, ...flags.prior };
  if (learn) options.learn = await expandSets(learn, inputs.covariates);
  const fitted = await sample(inputs.model, inputs.data, { ...options, ...(await openCheckpoint(flags.checkpoint)) });
  if (out) await save(fitted, out, { overwrite });
  if (saveDraws)
    await save(
      await fitted.draws(inputs.data, pickGiven(OPTIONS.draws, { ...options, signal: undefined })),
      saveDraws,
      { overwrite },
    );
  await writeReport(fitted, inputs, flags);
  return flags.json ? printResultJson(fitted) : printPosterior(fitted, out);
}

export const sampleCommand = defineCommand({
  name: "sample",
  description: "draw from the posterior of the parameters",
  argument: MODEL_ARGUMENT,
  flags: SAMPLE_FLAGS,
  action: ({ synthetic, ...flags }, path) => (synthetic ? writeSynthetic(flags, path) : samplePosterior(flags, path)),
});
