// Derived columns that hold a statistic of each site's rows, such as site_mean(TA).
import { listOf, TilthError } from "../core/errors.js";
import { mean, variance } from "../core/maths.js";
import { labelsOf } from "./columns.js";
import { Cube, ROW } from "./cube.js";
import type { Dataset } from "./dataset.js";
import { DataExpression } from "./expressions.js";

const STATISTICS: Record<string, (values: Float64Array) => number> = {
  site_mean: mean,
  site_std: (values) => (values.length > 1 ? Math.sqrt(variance(values)) : Number.NaN),
};

/** In days. It lets a year of monthly values pass, whose first and last dates are 11 months apart. */
const SHORTEST_SPAN = 330;

export function usesSiteStatistic(expression: string): boolean {
  return /\bsite_(mean|std)\s*\(/.test(expression);
}

function splitCall(expression: string): { statistic: string; inner: string } {
  const [, statistic, inner] = /^\s*(site_mean|site_std)\s*\((.*)\)\s*$/s.exec(expression) ?? [];
  if (inner && !usesSiteStatistic(inner) && !/^[^(]*\)/.test(inner)) return { statistic, inner };
  throw new TilthError("option", `In "${expression}", the statistic must stand alone. Derive it first, by a name.`);
}

function rowsBySite(data: Dataset): Map<string, number[]> {
  const labels = data.site === undefined ? [] : labelsOf(data.get(data.site));
  const sites = new Map<string, number[]>();
  for (let row = 0; row < data.rows; row++) {
    const site = labels[row] ?? data.name;
    if (!sites.has(site)) sites.set(site, []);
    sites.get(site)?.push(row);
  }
  return sites;
}

/** Every row gets the statistic of its site. Gaps are passed over. */
export function siteStatistic(
  data: Dataset,
  expression: string,
  option: string,
  onWarning?: (message: string) => void,
): { cubes: Cube[]; operations: number } {
  const { statistic, inner } = splitCall(expression);
  if (!data.isTable) throw new TilthError("option", `${statistic} needs a table. For a grid, use aggregate.`);
  const { cubes, operations } = new DataExpression(inner, option).valuesIn(data, onWarning);
  if (cubes.length > 1 || cubes[0].dims.length === 0)
    throw new TilthError("option", `${statistic} takes one column, and "${inner}" is not one.`);
  const values = cubes[0].values as Float64Array;
  const hasDates = data.time !== undefined && data.get(data.time).kind === "time";
  const times = hasDates ? data.numbers(data.time as string) : undefined;
  const result = new Float64Array(data.rows);
  const short: string[] = [];
  for (const [site, rows] of rowsBySite(data)) {
    const known = rows.filter((row) => !Number.isNaN(values[row]));
    const value = STATISTICS[statistic](Float64Array.from(known, (row) => values[row]));
    for (const row of rows) result[row] = value;
    const dates = Float64Array.from(times ? known : [], (row) => (times as Float64Array)[row]).sort();
    if (dates[dates.length - 1] - dates[0] < SHORTEST_SPAN * 864e5) short.push(site);
  }
  if (short.length > 0)
    onWarning?.(
      `${expression} covers less than a year at ${listOf(short)}, so it may differ from that of a long record.`,
    );
  return { cubes: [new Cube("number", [ROW], [data.rows], result)], operations };
}
