import type { Command } from "commander";
import { listOf } from "../../../ts/core/errors.js";
import { score, scoreBySite, scoreWanted } from "../../../ts/cost/score.js";
import { loadWanted } from "../../../ts/data/grid.js";
import { addDataFlags, type DataFlags, openData } from "./shared.js";
import { requireData } from "./subject.js";
import { printJson, printSections, rounded, tabulate, warn } from "./terminal.js";
import { numberOrText, repeated } from "./values.js";

interface ScoreFlags extends DataFlags {
  obs: string;
  sim: string;
  sigma?: string | number;
  metric?: string[];
  json?: boolean;
}

const PER_SITE = ["n", "rmse", "mae", "bias", "nse", "kge", "pearson"];

async function compare(flags: ScoreFlags): Promise<void> {
  const { obs, sim, sigma } = flags;
  // An expression may hold commas of its own.
  const metrics = flags.metric?.flatMap((text) => (text.includes("(") ? [text] : text.split(",")));
  const data = requireData({ data: await openData(flags) });
  await loadWanted(data, scoreWanted({ obs, sim, sigma }));
  const pooled = score(data, { obs, sim, sigma, metrics });
  const bySite = data.site === undefined ? undefined : scoreBySite(data, { obs, sim, sigma, metrics });
  const lacking = Object.keys(pooled).filter((name) => !Number.isFinite(pooled[name]));
  if (lacking.length > 0)
    warn(`Not defined for these values: ${listOf(lacking, 5)}. Is a column constant, infinite, or 0 on average?`);
  if (flags.json) return printJson({ ...pooled, ...bySite });
  const shown = metrics ? Object.keys(pooled) : PER_SITE;
  const sites = bySite ? [...Object.entries(bySite.sites), ["median", bySite.median] as const] : [];
  return printSections(
    tabulate(
      ["metric", "value"],
      Object.entries(pooled).map(([name, value]) => [name, rounded(value)]),
    ),
    tabulate(
      ["site", ...shown],
      sites.map(([site, scores]) => [site, ...shown.map((name) => rounded(scores[name], 4))]),
    ),
  );
}

export function addScore(program: Command): void {
  addDataFlags(program.command("score").description("compare two columns by every metric"))
    .optionsGroup("Comparison:")
    .requiredOption("--obs <column>", "the observations")
    .requiredOption("--sim <column>", "the simulated values")
    .option("--sigma <column>", "the observations' standard deviation: a column or a number", numberOrText)
    .option("--metric <names>", "only these, or an expression of obs, sim and sigma", repeated)
    .option("--json", "print the result as JSON")
    .action(compare);
}
