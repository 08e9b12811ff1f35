// `check`.

import { listOf, plural } from "../../../ts/core/errors.js";
import type { Given } from "../../../ts/options/option.js";
import { parameterTable } from "../../../ts/tasks/tables.js";
import { type Checked, check, plot, save } from "../index.js";
import { defineCommand } from "./command.js";
import { INPUT_FLAGS, MODEL_ARGUMENT, openInputs } from "./inputs.js";
import { fileFlag, RESULT_FLAGS, SAVE_PARAMETERS } from "./outputs.js";
import { printResultJson, printSections, tabulate } from "./terminal.js";
import { describeParameter, describeSharedPredictors, printable, rowOf, tabulateVariables } from "./variables.js";

const CHECK_FLAGS = {
  ...INPUT_FLAGS,
  saveParameters: SAVE_PARAMETERS,
  graph: fileFlag("Draw a structure's graph of processes in a .png or .svg.", "figure"),
  ...RESULT_FLAGS,
};

/** The graph of processes as text, with a line for each process and the arrows that lead to it. */
function drawProcesses(processes: Checked["processes"] = []): string {
  const rows = processes.map(({ name, approach = "", inputs, from, fromLater }) => {
    const sources = [...inputs, ...from, ...fromLater.map((each) => `(${each})`)];
    return [name, approach, sources.length > 0 ? `◀── ${sources.join(", ")}` : ""];
  });
  return tabulate(["process", "approach", "takes from inputs, earlier processes and (later ones)"], rows);
}

export async function describeModel(flags: Given<typeof CHECK_FLAGS>, path: string): Promise<void> {
  const { model, data, options } = await openInputs(path, flags);
  const checked = await check(model, data, options);
  if (flags.saveParameters) await save(parameterTable(model), flags.saveParameters, { overwrite: flags.overwrite });
  if (flags.graph) await save(await plot(model, { kinds: ["processes"] }), flags.graph, { overwrite: flags.overwrite });
  if (flags.json) return printResultJson(checked);
  const { description, inputs, parameters, states, outputs, instructions } = checked;
  const memories = new Set(
    states.filter(({ memory }) => memory).map(({ name }) => name.replace(/\[.*|\.rows(@.*)?$/, "")),
  );
  const rows = [
    ...inputs.map((input) => rowOf(input.perSite ? "site" : "input", input, input.classes && listOf(input.classes, 6))),
    ...parameters.map((parameter) => rowOf("param", parameter, describeParameter(parameter, checked.learned))),
    ...states.filter(({ memory }) => !memory).map((state) => rowOf("state", state)),
    ...[...memories].map((name) => rowOf("memory", { name })),
    ...outputs.map((output) => rowOf("output", output)),
  ];
  return printSections(
    printable(description),
    tabulateVariables(rows),
    ...describeSharedPredictors(checked.learned),
    drawProcesses(checked.processes),
    `${path} is a valid model${data ? " and runs on the data" : ""}: ${plural(instructions, "instruction")} a step.`,
  );
}

export const checkCommand = defineCommand({
  name: "check",
  description: "check a model and describe it; with --data, try a run",
  argument: MODEL_ARGUMENT,
  flags: CHECK_FLAGS,
  action: describeModel,
});
