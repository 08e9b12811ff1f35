// `explain`.

import { listOf, percent } from "../../../ts/core/errors.js";
import { rememberedTargets } from "../../../ts/fitted/remembered-targets.js";
import { sourceOf } from "../../../ts/fitted/source.js";
import { refuseGiven } from "../../../ts/options/check.js";
import { EXPLANATION_TABLE } from "../../../ts/options/explaining.js";
import { OPTIONS } from "../../../ts/options/table.js";
import { type Explanation, explain, explanationTable, plot, save } from "../index.js";
import { defineCommand, optionsFor } from "./command.js";
import { withFlags } from "./flag-names.js";
import { openInputs, requireData } from "./inputs.js";
import { fileFlag, outFlag, RESULT_FLAGS } from "./outputs.js";
import { REPORT, writeReport } from "./report.js";
import { optionsWithTargets, PER_TARGET, withTargetFlags } from "./targets.js";
import { formatShort, note, printResultJson, printSections, tabulate, warn } from "./terminal.js";

const EXPLAIN_FLAGS = withTargetFlags({
  ...OPTIONS.explain,
  out: outFlag("Write a table as CSV.", "table"),
  table: EXPLANATION_TABLE,
  plot: fileFlag("Draw the importance, the responses and the sites' values in a .png or .svg.", "figure"),
  variables: { ...OPTIONS.plot.variables, help: "The parameters and predictors to draw.", heading: "Results" },
  coastlines: { ...OPTIONS.plot.coastlines, heading: "Results" },
  ...RESULT_FLAGS,
  report: REPORT,
});

const MOST_PREDICTORS = 10;

function importanceSection({ importance }: Explanation): string | undefined {
  if (!importance) return undefined;
  const { predictors, cost, description } = importance;
  const all = Object.entries(predictors);
  const rows = all
    .slice(0, MOST_PREDICTORS)
    .map(([name, { rise, sd, between }]) => [name, formatShort(rise, 3), formatShort(sd, 2), between]);
  const rest = all.slice(MOST_PREDICTORS).map(([name]) => name);
  return [
    tabulate(["predictor", "rise of the cost", "sd", "shuffled between"], rows),
    ...(rest.length > 0 ? [`Less important: ${listOf(rest, 20)}.`] : []),
    `\n${description} The cost there is ${formatShort(cost, 3)}.`,
  ].join("\n");
}

async function printExplanation(explanation: Explanation): Promise<void> {
  const { describeBounds, describeLeading, parametersInOrder } = await import("../../../ts/tasks/explain/digest.js");
  const { seeds, outputSpread, notes } = explanation;
  const rows = parametersInOrder(explanation).map(([name, each]) => [
    each.isUndetermined ? `${name} (not determined)` : name,
    ...[each.q05, each.median, each.q95].map((value) => formatShort(value, 3)),
    ...(seeds > 1 ? [formatShort(each.seedSd, 2)] : []),
    describeBounds(each),
    describeLeading(each),
  ]);
  const header = [
    "parameter",
    "5%",
    "median",
    "95%",
    ...(seeds > 1 ? ["seeds' sd"] : []),
    "at a bound",
    "responds most to",
  ];
  const spread = outputSpread ? [`The seeds' outputs differ by ${percent(outputSpread)} of their variation.`] : [];
  return printSections(
    tabulate(header, rows),
    importanceSection(explanation),
    [...notes.map(withFlags), ...spread].join("\n"),
  );
}

export const explainCommand = defineCommand({
  name: "explain",
  description: "show what a fitted model's networks have learned",
  argument: ["<model>", "a fitted .tilth file, or a built-in model that is fitted"],
  flags: EXPLAIN_FLAGS,
  async action(flags, path) {
    const { out, overwrite, variables, coastlines } = flags;
    if (!out) refuseGiven(flags, ["table"], "chooses what `out` writes, so it needs that.");
    if (!flags.plot) refuseGiven(flags, ["variables", "coastlines"], "needs `plot`.");
    const inputs = await openInputs(path, flags);
    const data = requireData(inputs.data);
    const namesTargets = ["targets", ...Object.keys(PER_TARGET)].some((name) => name in flags);
    const remembered = flags.targets ? undefined : rememberedTargets(sourceOf(inputs.model), {});
    const given = namesTargets ? optionsWithTargets("explain", flags, remembered, data) : optionsFor("explain", flags);
    const { where, combine } = remembered ?? {};
    const result = await explain(inputs.model, data, {
      ...(namesTargets && { where, combine }),
      ...inputs.options,
      ...given,
    });
    if (out) await save(await explanationTable(result, flags.table), out, { overwrite });
    if (flags.plot)
      await save(await plot(result, { variables, coastlines, onWarning: warn }), flags.plot, { overwrite });
    for (const file of [out, flags.plot]) if (file) note(`Wrote ${file}.`);
    await writeReport(result, inputs, flags);
    return flags.json ? printResultJson({ ...result, notes: result.notes.map(withFlags) }) : printExplanation(result);
  },
});
