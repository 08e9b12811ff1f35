// An explanation as tables, to be saved.
import { TilthError } from "../../core/errors.js";
import type { Dataset } from "../../data/dataset.js";
import { checkValue } from "../../options/check.js";
import { EXPLANATION_TABLE, type ExplanationTable } from "../../options/explaining.js";
import { tableOfRows } from "../tables.js";
import type { Explanation } from "./explanation.js";

type TableRow = Record<string, number | string>;

function responseRows({ parameters }: Explanation): TableRow[] {
  return Object.entries(parameters).flatMap(([parameter, { mean, responses }]) =>
    Object.entries(responses).flatMap(([predictor, { at, effect, sd, share }]) =>
      at.map((level, row) => ({
        parameter,
        predictor,
        at: typeof level === "number" ? level : Number.NaN,
        class: typeof level === "string" ? level : "",
        effect: effect[row],
        value: mean + effect[row],
        ...(sd && { sd: sd[row] }),
        share: share[row],
      })),
    ),
  );
}

function importanceRows({ importance, notes }: Explanation): TableRow[] {
  if (!importance) throw new TilthError("data", notes.find((note) => note.startsWith("Importance is missing")) ?? "");
  const { predictors, cost, rows } = importance;
  return Object.entries(predictors).map(([predictor, each]) => ({ predictor, ...each, cost, rows }));
}

function parameterRows({ parameters }: Explanation): TableRow[] {
  return Object.entries(parameters).map(([parameter, each]) => {
    const { per, mean, sd, q05, median, q95, atLower, atUpper, seedSd, isUndetermined } = each;
    const ofSeeds = seedSd !== undefined && { seedSd, undetermined: Number(isUndetermined) };
    return { parameter, per, mean, sd, q05, median, q95, atLower, atUpper, ...ofSeeds };
  });
}

function siteRows({ parameters, sites: { names, lat, lon } }: Explanation): TableRow[] {
  return names.map((site, at) => {
    const values = Object.entries(parameters).flatMap(([name, { bySite, seedSdBySite }]) => [
      [name, bySite[at]],
      ...(seedSdBySite ? [[`${name}_sd`, seedSdBySite[at]]] : []),
    ]);
    return { site, ...(lat && lon && { lat: lat[at], lon: lon[at] }), ...Object.fromEntries(values) };
  });
}

const ROWS = { responses: responseRows, importance: importanceRows, parameters: parameterRows, sites: siteRows };

export async function explanationTable(
  explanation: Explanation,
  table: ExplanationTable = "responses",
): Promise<Dataset> {
  checkValue("table", table, EXPLANATION_TABLE.type);
  return tableOfRows(ROWS[table](explanation));
}
