// What a command works on: data, and a model or an experiment.

import { TilthError } from "../../../ts/core/errors.js";
import { withoutUndefined } from "../../../ts/core/records.js";
import { usesEarlierRows } from "../../../ts/fitted/earlier-rows.js";
import { sourceOf } from "../../../ts/fitted/source.js";
import { vectorName } from "../../../ts/language/names.js";
import { refuseGiven } from "../../../ts/options/check.js";
import { HYBRID_MODEL, type HybridModelOptions } from "../../../ts/options/model.js";
import { type Given, group, pickGiven } from "../../../ts/options/option.js";
import { CONDITION } from "../../../ts/options/preparing.js";
import { OPTIONS } from "../../../ts/options/table.js";
import { SWITCH, TEXT } from "../../../ts/options/value-types.js";
import { emptyRows } from "../../../ts/tasks/empty-rows.js";
import { load } from "../../../ts/tasks/load.js";
import { type OpenOptions, open } from "../../../ts/tasks/open.js";
import { bucketSettings } from "../disk.js";
import { loadExtensions } from "../extensions.js";
import type { Dataset, Experiment, Fitted, Model } from "../index.js";
import { NETWORKS, SET, TEXTS, UNSIGNED, WITH_PLUS } from "./readers.js";
import { cancelOnInterrupt, warn } from "./terminal.js";

export const MODEL_HELP = "a .eq file, a fitted .tilth file, an experiment.json, or a built-in model (see tilth list)";
export const MODEL_ARGUMENT = ["<model>", MODEL_HELP] as const;

export const READING_FLAGS = group("Data", {
  ...OPTIONS.open,
  anonymous: { type: SWITCH, help: "Read from S3 without the keys in the environment." },
});

export const DATA_FLAGS = group("Data", {
  data: {
    type: TEXTS,
    help: "Tables, NetCDF files or Zarr stores, a folder of them, or - for standard input. Several are a site each.",
    flag: "-d, --data",
    placeholder: "files...",
  },
  ...READING_FLAGS,
});

export const EXTEND = {
  type: TEXTS,
  help: "A script that registers metrics or methods of your own.",
  placeholder: "module",
};

/** A command without observations takes the flag only to say why it does not apply. */
const IDLE_CONDITION = {
  ...CONDITION.where,
  heading: "Data",
  help: "Not for this command, which uses no observations.",
  open(): never {
    const advice = "Choose a period with `from` and `to`, or blank an input with `derive`.";
    throw new TilthError("option", `\`where\` leaves out observations, and this command uses none. ${advice}`);
  },
};

export const INPUT_FLAGS = group("Structure", {
  ...DATA_FLAGS,
  where: IDLE_CONDITION as typeof CONDITION.where,
  covariates: {
    type: TEXT,
    help: "Attributes of the sites, with KG and PFT as codes. Without --data, they are the data.",
    placeholder: "file",
    heading: "Data",
  },
  ...HYBRID_MODEL,
  networks: NETWORKS,
  set: SET,
  ...OPTIONS.load,
  ...OPTIONS.loadExperiment,
  extend: EXTEND,
});
export type InputFlags = Given<typeof INPUT_FLAGS>;

/** A task's flags beside those of its inputs, of which some have a reader that the table lacks. */
export function withInputFlags<Group>(flags: Group): Group & typeof INPUT_FLAGS {
  return { ...DATA_FLAGS, ...flags, ...INPUT_FLAGS, ...pickGiven(CONDITION, flags as object) } as Group &
    typeof INPUT_FLAGS;
}

export interface Inputs {
  model: Model | Fitted;
  data?: Dataset;
  /** These have been joined to the data. */
  covariates?: Dataset;
  /** The options that every task takes, from the flags and from the experiment. */
  options: HybridModelOptions;
  experiment?: Experiment;
}

export function readingOptions(flags: Given<typeof READING_FLAGS>): OpenOptions {
  const { region, endpoint } = bucketSettings();
  const s3 = flags.anonymous ? { region, endpoint } : undefined;
  return pickGiven(OPTIONS.open, { ...flags, s3, onWarning: warn });
}

export async function openData(flags: Given<typeof DATA_FLAGS>): Promise<Dataset | undefined> {
  if (flags.data) return open(flags.data, readingOptions(flags));
  refuseGiven(flags, Object.keys(READING_FLAGS), "needs `data`.");
  return undefined;
}

export function requireData(data?: Dataset): Dataset {
  if (data) return data;
  throw new TilthError("option", "Give the data with `data`.");
}

export function dataOrSteps({ model, data }: Inputs, { steps, set }: InputFlags & { steps?: number }): Dataset {
  if (data && steps !== undefined) throw new TilthError("option", "Give `data` or `steps`, not both.");
  return data ?? emptyRows(model, { steps, set });
}

/** Flags take the place of what an experiment's files say. */
async function openExperiment(
  path: string,
  flags: InputFlags,
  options: HybridModelOptions,
  isForward: boolean,
): Promise<Inputs> {
  if (flags.data || flags.use)
    throw new TilthError("option", "An experiment names its own data and approaches. Change them with `overrides`.");
  refuseGiven(flags, Object.keys(READING_FLAGS), "needs `data`.");
  const overrides = {
    ...flags.overrides,
    ...withoutUndefined({ "model_structure.parameter_table": flags.parameters }),
  };
  const { readExperiment } = await import("../../../ts/tasks/experiment/read.js");
  const experiment = await readExperiment(path, { overrides, onWarning: warn }, isForward);
  experiment.options = { ...experiment.options, ...options };
  experiment.costOptions &&= { ...experiment.costOptions, ...options };
  return { ...experiment, experiment };
}

async function openModel(source: string | Model, flags: InputFlags, isForward: boolean): Promise<Inputs> {
  const options = { ...pickGiven(HYBRID_MODEL, flags), onWarning: warn, signal: cancelOnInterrupt() };
  const constant = [...UNSIGNED, ...WITH_PLUS, ...(flags.constant ?? [])];
  if (constant.length > 0) options.constant = constant;
  if (typeof source !== "string") return { model: source, data: await openData(flags), options };
  if (/\.json$/i.test(source)) return openExperiment(source, flags, options, isForward);
  refuseGiven(flags, ["overrides"], `changes an experiment's settings, and ${source} is a model.`);
  const model = await load(source, { ...pickGiven(OPTIONS.load, flags), onWarning: warn });
  return { model, data: await openData(flags), options };
}

/** Only the command sees a plus sign, so it can warn whatever the data hold. */
function warnOfPlusSigns({ model }: Inputs, { set = {}, map = {}, constant }: InputFlags): void {
  const { parameters } = sourceOf(model).model;
  for (const name of WITH_PLUS.filter((each) => !constant?.includes(each))) {
    const column = map[name] ?? name;
    const isParameter = parameters.some((each) => vectorName(each.name) === vectorName(name));
    const advice = isParameter ? "" : ` To shift its column, use \`derive: "${column}=${column}+${set[name]}"\`.`;
    warn(`\`set\` makes ${name} the constant ${set[name]}, and adds nothing to it.${advice}`);
  }
}

/** `isForward` says that the command needs no observations, unless an experiment's flags ask for them. */
export async function openInputs(source: string | Model, flags: InputFlags, isForward = false): Promise<Inputs> {
  await loadExtensions(flags.extend);
  const inputs = await openModel(source, flags, isForward);
  warnOfPlusSigns(inputs, flags);
  return joinCovariates(inputs, flags);
}

/** Whether --from is left to the task, because the model is a fitted one that runs through the earlier rows. */
export async function readsEarlierRows(path: string, flags: InputFlags & { cold?: boolean }): Promise<boolean> {
  if (flags.from === undefined || !flags.data) return false;
  await loadExtensions(flags.extend);
  return (
    !/\.(json|eq)$/i.test(path) && usesEarlierRows(sourceOf(await load(path, pickGiven(OPTIONS.load, flags))), flags)
  );
}

export async function joinCovariates<Opened extends Pick<Inputs, "data">>(
  inputs: Opened,
  flags: InputFlags,
): Promise<Opened & Pick<Inputs, "covariates">> {
  if (flags.covariates === undefined) return inputs;
  const { covariates, withCovariates } = await import("../../../ts/toolbox/covariates.js");
  const table = await covariates(await open(flags.covariates, { onWarning: warn }));
  return { ...inputs, covariates: table, data: inputs.data ? withCovariates(inputs.data, table) : table };
}
