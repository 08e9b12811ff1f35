// `run` and `predict`.

import { plural, TilthError } from "../../../ts/core/errors.js";
import { cellCount, toColumns } from "../../../ts/data/columns.js";
import type { Dataset } from "../../../ts/data/dataset.js";
import { sequence } from "../../../ts/data/layout.js";
import type { LazySites } from "../../../ts/data/lazy-sites.js";
import { Fitted } from "../../../ts/fitted/fitted.js";
import { asRun, type PlainRunOptions } from "../../../ts/fitted/simulate.js";
import { sourceOf } from "../../../ts/fitted/source.js";
import type { TypedFormat } from "../../../ts/formats/typed/write.js";
import { csvOf } from "../../../ts/formats/write.js";
import { checkOptions, refuseGiven } from "../../../ts/options/check.js";
import { MEMBERS } from "../../../ts/options/filtering.js";
import type { Given } from "../../../ts/options/option.js";
import { EMPTY_ROWS, type IntervalOptions } from "../../../ts/options/running.js";
import { STRUCTURE_CHOICE } from "../../../ts/options/structures.js";
import { OPTIONS } from "../../../ts/options/table.js";
import { SWITCH } from "../../../ts/options/value-types.js";
import { save } from "../../../ts/output/save.js";
import { Warnings } from "../../../ts/runtime/warnings.js";
import { formatOf, isTableFormat, type SavedFormat } from "../../../ts/tasks/destinations.js";
import { parameterMaps, predict, run, runInParts, sitesInTurn } from "../../../ts/tasks/run.js";
import { writeAtomically } from "../disk.js";
import { defineCommand, optionsFor, refuseAllBut } from "./command.js";
import { canStream, GRID_FLAGS, refuseGridFlags, streamToStore } from "./grid.js";
import {
  DATA_FLAGS,
  dataOrSteps,
  INPUT_FLAGS,
  type Inputs,
  MODEL_ARGUMENT,
  readsEarlierRows,
  requireData,
  withInputFlags,
} from "./inputs.js";
import { openInputsLazily } from "./lazy-inputs.js";
import { CHECKPOINT, checkStoreFlags, fileFlag, STORE_FLAGS, type StoreFlags, writeData } from "./outputs.js";
import { cancelOnInterrupt, note, print, printJson } from "./terminal.js";

const { members: _members, perturb: _perturb, ...PLAIN_RUN } = OPTIONS.run;

const SIMULATION_FLAGS = withInputFlags({
  ...STORE_FLAGS,
  ...PLAIN_RUN,
  ...EMPTY_ROWS,
  ...GRID_FLAGS,
  saveStates: fileFlag("Also write the states after the last row, for --restart.", "dataset"),
  saveSpinup: fileFlag("Also write the states after each repetition of the spin-up.", "dataset"),
});
type SimulationFlags = Given<typeof SIMULATION_FLAGS>;

const ROWS_AT_ONCE = 8192;

async function writeStates(
  { model, options }: Inputs,
  data: Dataset,
  flags: SimulationFlags & IntervalOptions,
): Promise<void> {
  const { interval, draws, reportFrom } = flags;
  const { saveStates, saveSpinup, overwrite } = flags;
  if (flags.ensemble) throw new TilthError("option", "States can be saved from one run, not from an ensemble.");
  const { finalStates, spinUp } = await import("../../../ts/tasks/states.js");
  if (saveSpinup) await save(await spinUp(model, data, { ...options, store: true }), saveSpinup, { overwrite });
  if (saveStates)
    await save(await finalStates(model, data, { ...options, interval, draws, reportFrom }), saveStates, { overwrite });
}

function formatFor({ format }: StoreFlags, out = ""): SavedFormat {
  return format === "arrow" ? "arrow stream" : formatOf(out);
}

function printsJson({ json, format }: StoreFlags, out?: string): boolean {
  return !out && (json || format === "json");
}

/** Writes or prints each part as it comes, since the whole of an ensemble may not fit in memory. */
async function writeTable(parts: AsyncIterable<Dataset> | Dataset[], flags: StoreFlags, out?: string): Promise<void> {
  let rows = 0;
  let columns: string[] = [];
  let attrs: Dataset["attrs"] = {};
  async function* counted(): AsyncGenerator<Dataset> {
    for await (const part of parts) {
      yield part;
      rows += cellCount(part);
      columns = [...part.variables.keys()];
      attrs = part.attrs;
    }
  }
  async function* pieces(): AsyncGenerator<string | Uint8Array> {
    const options = { signal: cancelOnInterrupt() };
    const format = formatFor(flags, out) as TypedFormat | "csv";
    if (format === "csv") for await (const part of counted()) yield* csvOf(part, options, rows === 0);
    else yield* (await import("../../../ts/formats/typed/write.js")).typedBytes(counted(), format, options);
  }
  if (!out) return print(pieces());
  await writeAtomically(out, pieces(), flags.overwrite);
  const { engine, device } = attrs;
  if (flags.json) return printJson({ out, rows, columns, engine, device });
  const what = engine ? "equations" : "networks";
  note(`Wrote ${plural(rows, "row")} to ${out}${device ? ` (${what} ran on: ${device})` : ""}.`);
}

/** Text takes far more memory than numbers, so only a few rows have their dates written out at a time. */
async function* withDatesAsText(parts: AsyncIterable<Dataset>, sites: LazySites): AsyncGenerator<Dataset> {
  for await (const part of parts) {
    for (let first = 0; first < part.rows; first += ROWS_AT_ONCE)
      yield sites.formatDates(part.take(sequence(Math.min(ROWS_AT_ONCE, part.rows - first), first)));
  }
}

async function simulate(task: "run" | "predict", inputs: Inputs, flags: SimulationFlags): Promise<void> {
  const { model } = inputs;
  const data = dataOrSteps(inputs, flags);
  // The period was chosen as the data were read.
  const options = {
    ...inputs.options,
    ...(optionsFor(task, { ...flags, from: undefined, to: undefined }) as PlainRunOptions),
  };
  const savesStates = flags.saveStates ?? flags.saveSpinup;
  if (!savesStates && (await canStream(inputs, options, flags))) return streamToStore(task, inputs, options, flags);
  refuseGridFlags(flags);
  const out = checkStoreFlags(flags);
  // Saving the states takes a run of its own, which has the same doubts.
  const warnings = new Warnings(options.onWarning);
  options.onWarning = (message) => warnings.add(message);
  const saving = { ...inputs, options: { ...inputs.options, onWarning: options.onWarning } };
  if (savesStates) await writeStates(saving, data, task === "run" ? { ...flags, interval: 0 } : flags);
  if (!out) options.onProgress = undefined;

  const plainRun = task === "run" ? options : asRun(sourceOf(model), options);
  const whole = (): Promise<Dataset> =>
    plainRun ? run(model, data, plainRun) : predict(model as Fitted, data, options);
  if (printsJson(flags, out)) return printJson(toColumns(await (await whole()).load()));
  const format = formatFor(flags, out);
  if (!isTableFormat(format)) return writeData(await whole(), flags);
  if (!plainRun) return writeTable([await whole()], flags, out);
  const parts = runInParts(model, data, plainRun);
  // The periods of a reduction start at midnight, whatever the times of the data.
  const sites = plainRun.reduce || format !== "csv" ? undefined : sitesInTurn(data, plainRun);
  return writeTable(sites ? withDatesAsText(parts, sites) : parts, flags, out);
}

async function simulateMembers(inputs: Inputs, flags: SimulationFlags & Given<typeof MEMBERS>): Promise<void> {
  refuseGiven(flags, ["saveSpinup", "beside", "checkpoint", ...Object.keys(GRID_FLAGS)], "cannot go with `members`.");
  const out = checkStoreFlags(flags);
  const options = { ...inputs.options, ...optionsFor("run", flags), ...(!out && { onProgress: undefined }) };
  const { runMembers } = await import("../../../ts/tasks/members/index.js");
  const { results, states } = await runMembers(
    sourceOf(inputs.model),
    dataOrSteps(inputs, flags),
    checkOptions("run", options),
  );
  if (printsJson(flags, out)) await printJson(toColumns(results));
  else if (isTableFormat(formatFor(flags, out))) await writeTable([results], flags, out);
  else await writeData(results, flags);
  if (flags.saveStates) await save(states(), flags.saveStates, { overwrite: flags.overwrite });
}

/** With an experiment, `run` also ranks structures. Only `fit` reads a file of sites. */
const { siteSets: _ofFit, ...TRY_FLAGS } = STRUCTURE_CHOICE;

export const runCommand = defineCommand({
  name: "run",
  description: "simulate a model, or do what an experiment asks",
  argument: MODEL_ARGUMENT,
  flags: {
    ...SIMULATION_FLAGS,
    ...MEMBERS,
    beside: OPTIONS.runExperiment.beside,
    checkpoint: CHECKPOINT,
    ...TRY_FLAGS,
  },
  async action(flags, path) {
    if (flags.candidates) return (await import("./structures.js")).chooseForExperiment(flags, path);
    refuseGiven(flags, Object.keys(TRY_FLAGS), "needs `candidates`.");
    const inputs = await openInputsLazily(path, flags, flags.beside === undefined);
    if (flags.members !== undefined) return simulateMembers(inputs, flags);
    refuseGiven(flags, ["perturb"], "needs `members`.");
    if (inputs.experiment && flags.out === undefined)
      return (await import("./experiment.js")).runWholeExperiment(inputs.experiment, flags);
    refuseGiven(flags, ["beside", "checkpoint"], "is for an experiment that writes its own folder of results.");
    return simulate("run", inputs, flags);
  },
});

export const predictCommand = defineCommand({
  name: "predict",
  description: "apply a fitted model",
  argument: ["<model>", "a .tilth file, or a built-in fitted model"],
  flags: withInputFlags({
    ...SIMULATION_FLAGS,
    ...OPTIONS.predict,
    maps: { type: SWITCH, help: "Give only the learned parameters, which needs no forcing.", heading: "Results" },
  }),
  async action({ maps, ...given }, path) {
    const runsUp = !maps && given.reportFrom === undefined && (await readsEarlierRows(path, given));
    const { from, ...others } = given;
    const flags = runsUp ? { ...others, reportFrom: from } : given;
    const inputs = await openInputsLazily(path, flags);
    const { model, data } = inputs;
    if (!(model instanceof Fitted))
      throw new TilthError(
        "option",
        `${path} is not a fitted model. Use "tilth run" for equations, or fit or train them first.`,
      );
    if (!maps) return simulate("predict", inputs, flags);
    const { covariates, extend } = INPUT_FLAGS;
    const used = { ...OPTIONS.parameterMaps, ...DATA_FLAGS, ...STORE_FLAGS, covariates, extend };
    refuseAllBut(flags, used, "does not apply to `maps`.");
    checkStoreFlags(flags);
    const learned = await parameterMaps(model, requireData(data), optionsFor("parameterMaps", flags));
    await writeData(learned, flags, "the maps");
  },
});
