// `assimilate`.

import { cellCount, toColumns } from "../../../ts/data/columns.js";
import { targetsOfFit } from "../../../ts/fitted/remembered-targets.js";
import { sourceOf } from "../../../ts/fitted/source.js";
import { OPTIONS } from "../../../ts/options/table.js";
import { type Assimilation, assimilate, save } from "../index.js";
import { defineCommand, optionsFor } from "./command.js";
import { MODEL_ARGUMENT, openInputs, requireData, withInputFlags } from "./inputs.js";
import { checkStoreFlags, fileFlag, STORE_FLAGS, writeData } from "./outputs.js";
import { PER_TARGET, targetsFrom } from "./targets.js";
import { formatShort, note, printResultJson, tabulate } from "./terminal.js";

const ASSIMILATE_FLAGS = withInputFlags({
  ...OPTIONS.assimilate,
  sigma: PER_TARGET.sigma,
  transform: PER_TARGET.transform,
  ...STORE_FLAGS,
  saveStates: fileFlag("Also write the members after the last row, for --restart.", "dataset"),
});

function describeScores({ scores, logLikelihood }: Assimilation): string {
  const rows = Object.entries(scores).map(([name, { n, rmse, bias, nse, coverage }]) => [
    name,
    String(n),
    ...[rmse, bias, nse, coverage].map((value) => formatShort(value, 3)),
  ]);
  const table = tabulate(["one step ahead", "n", "rmse", "bias", "nse", "coverage"], rows);
  return `${table}\nThe log-likelihood is ${formatShort(logLikelihood, 6)}.`;
}

export const assimilateCommand = defineCommand({
  name: "assimilate",
  description: "keep a model's states close to the observations, and forecast from them",
  argument: MODEL_ARGUMENT,
  flags: ASSIMILATE_FLAGS,
  async action(flags, path) {
    const out = checkStoreFlags(flags);
    const inputs = await openInputs(path, flags);
    const data = requireData(inputs.data);
    // --sigma and --transform go into the targets, which a fitted model can name itself.
    const fitted = targetsOfFit(sourceOf(inputs.model));
    const hasTargets = flags.targets ?? flags.sigma ?? flags.transform;
    const targets = hasTargets && targetsFrom(flags, fitted && { targets: fitted }, data);
    const given = optionsFor("assimilate", { ...flags, targets, sigma: undefined, transform: undefined });
    const options = { ...inputs.options, ...given, ...(!out && { onProgress: undefined }) };
    const assimilation = await assimilate(inputs.model, data, options);
    const { results, ensemble, ...summary } = assimilation;
    if (out || !flags.json) await writeData(results, { ...flags, json: undefined });
    if (flags.saveStates) {
      const { ensembleTable, unpackEnsemble } = await import("../../../ts/methods/filter/saved.js");
      await save(ensembleTable(unpackEnsemble(ensemble)), flags.saveStates, { overwrite: flags.overwrite });
    }
    if (!flags.json) return note(describeScores(assimilation));
    return printResultJson({
      ...summary,
      ...(out ? { out, rows: cellCount(results) } : { results: toColumns(results) }),
    });
  },
});
