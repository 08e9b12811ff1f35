// Sites in a table: stacks the tables of several sites, and adds the attributes of each site to its rows.
import { listOf, quote, TilthError } from "../core/errors.js";
import { sameCalendar } from "./axes.js";
import { labelsOf } from "./columns.js";
import { Cube, column, ROW } from "./cube.js";
import { Dataset, findName } from "./dataset.js";
import type { Values } from "./layout.js";
import { runStarts } from "./runs.js";

export const SITE = "site";

type Locator = Dataset["locate"];

/** The rows of one site, in a table that is sorted by site. */
export interface Site {
  name: string;
  start: number;
  length: number;
}

/** The stretches of rows that have one label. A site may have several. */
function stretchesOf(data: Dataset, by: string): Site[] {
  const starts = runStarts(data.get(by));
  return labelsOf(data.get(by).take(starts)).map((name, at) => {
    const start = starts[at];
    return { name, start, length: (starts[at + 1] ?? data.rows) - start };
  });
}

/** A number for each row, which `numberOf` gives for its site. The sites must cover all the rows in order. */
export function numberRows(sites: readonly Site[], numberOf = (_: Site, at: number): number => at): Int32Array {
  const numbers = new Int32Array(sites.reduce((rows, { length }) => rows + length, 0));
  for (const [at, site] of sites.entries()) numbers.fill(numberOf(site, at), site.start, site.start + site.length);
  return numbers;
}

/** The sites in the order of their first rows and, unless each one's rows are together, the order that makes them so. */
export function sortBySite(data: Dataset, by: string): { sites: Site[]; order?: Int32Array } {
  const stretches = stretchesOf(data, by);
  const byName = new Map<string, Site>();
  for (const { name, start, length } of stretches) {
    if (name === "") throw new TilthError("data", `${data.locate(start)}: column ${quote(by)} names no site.`);
    const site = byName.get(name);
    if (site) site.length += length;
    else byName.set(name, { name, start, length });
  }
  const sites = [...byName.values()];
  if (sites.length === stretches.length) return { sites };
  // Each site is given its room, and then grows again as its rows are placed.
  let end = 0;
  for (const site of sites) {
    site.start = end;
    end += site.length;
    site.length = 0;
  }
  const order = new Int32Array(data.rows);
  for (const { name, start, length } of stretches) {
    const site = byName.get(name) as Site;
    for (let row = start; row < start + length; row++) order[site.start + site.length++] = row;
  }
  return { sites, order };
}

/** A table that lacks the column gets missing values. */
function stackColumn(parts: readonly (Cube | undefined)[], starts: readonly number[]): Cube {
  const rows = starts[parts.length];
  const present = parts.filter((part) => part !== undefined);
  const kind = present.every((part) => part.kind === present[0].kind) ? present[0].kind : "text";
  if (kind === "time" && !present.every((part) => sameCalendar(part, present[0])))
    throw new TilthError("data", `The files give ${present[0].name} in different calendars.`);
  const values = (): Values => {
    if (kind === "text")
      return parts.flatMap((part, at) => (part ? labelsOf(part) : Array(starts[at + 1] - starts[at]).fill("")));
    const numbers = new Float64Array(rows).fill(Number.NaN);
    for (const [index, part] of parts.entries()) if (part) numbers.set(part.values as Float64Array, starts[index]);
    return numbers;
  };
  return new Cube(kind, [ROW], [rows], values, present[0].attrs);
}

// These two are bound to their first arguments, since a closure would keep the columns of every file in memory.

function locateInStack(locators: readonly Locator[], starts: readonly number[], row: number): string {
  const index = locators.findLastIndex((_, at) => starts[at] <= row);
  return locators[index](row - starts[index]);
}

function locateInJoin(
  inData: Locator,
  attributes: Dataset,
  rows: Int32Array,
  added: readonly string[],
  row: number,
  column = "",
): string {
  return added.includes(column) ? attributes.locate(rows[row]) : inData(row, column);
}

/** One table after another. Unless `by` names a column that tells sites apart, each table is a site. */
export function stackSites(tables: readonly Dataset[], names: readonly string[], by?: string): Dataset {
  // The first row of each table, and then the number of all rows.
  const starts = [0];
  for (const [index, { rows }] of tables.entries()) starts.push(starts[index] + rows);
  const time = tables.find((each) => each.time)?.time;
  const sources = new Map<string, (Cube | undefined)[]>();
  for (const [index, each] of tables.entries()) {
    const earlier = [...sources.keys()].filter((name) => !each.variables.has(name));
    for (const [own, cube] of each.variables) {
      const matched = sources.has(own) ? own : (findName(own, earlier) ?? own);
      const name = own === each.time && time ? time : matched;
      const parts = sources.get(name) ?? tables.map(() => undefined);
      parts[index] = cube;
      sources.set(name, parts);
    }
  }
  const variables = new Map([...sources].map(([name, parts]) => [name, stackColumn(parts, starts)]));

  if (!by) {
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated) throw new TilthError("data", `Two files would both be the site ${quote(repeated)}. Rename one.`);
    const sites = tables.map(({ rows }, at) => ({ name: names[at], start: starts[at], length: rows }));
    variables.set(SITE, column(names).take(numberRows(sites)));
  }
  const locate = locateInStack.bind(
    undefined,
    tables.map((each) => each.locate),
    starts,
  );
  const name = tables.length > 1 ? `${tables[0].name} and the other files` : tables[0].name;
  const readings = tables.flatMap((each) => each.readings);
  return new Dataset(variables, { name, time, site: by ? undefined : SITE, locate, readings });
}

/** Looks up a site's row by its name or else, since 007 may have been saved as 7, by the one label of the same number. */
export function siteFinder(labels: readonly string[]): (site: string) => number | undefined {
  const byName = new Map(labels.map((label, row) => [label, row]));
  const byNumber = new Map<number, number | undefined>();
  for (const [label, row] of byName) {
    const number = Number(label || Number.NaN);
    if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) byNumber.set(number, byNumber.has(number) ? undefined : row);
  }
  return (site) => byName.get(site) ?? byNumber.get(Number(site || Number.NaN));
}

/** Adds the columns of `attributes`, a table with a row per site. A column that the data have already is left alone. */
export function joinSites(data: Dataset, attributes: Dataset, onWarning?: (message: string) => void): Dataset {
  if (!data.site)
    throw new TilthError(
      "option",
      `${attributes.name} describes sites, but the data has none. Name its site column with \`by\`.`,
    );
  const key = attributes.find(data.site) ?? attributes.find(SITE) ?? [...attributes.variables.keys()][0];
  const listed = labelsOf(attributes.get(key));
  const rowOf = siteFinder(listed);
  const repeated = listed.find((label, row) => rowOf(label) !== row);
  if (repeated !== undefined)
    throw new TilthError(
      "data",
      `${attributes.locate(rowOf(repeated) as number)}: the site ${quote(repeated)} is listed twice.`,
    );
  const stretches = stretchesOf(data, data.site);
  const find = (label: string): number => rowOf(label) ?? -1;
  const unknown = [...new Set(stretches.map(({ name }) => name))].filter((label) => find(label) < 0);
  if (unknown.length > 0)
    throw new TilthError("data", `Column ${quote(key)} of ${attributes.name} lacks these sites: ${listOf(unknown)}.`);
  const rows = numberRows(stretches, ({ name }) => find(name));
  const added = new Map<string, Cube>();
  for (const [name, cube] of attributes.variables) {
    if (name === key) continue;
    const own = data.variables.get(name)?.values;
    if (!own) added.set(name, cube.take(rows));
    else if (rows.some((source, row) => !Object.is(own[row], cube.values[source])))
      onWarning?.(`Column ${quote(name)} of ${attributes.name} is not used: ${data.name} has one too.`);
  }
  const locate = locateInJoin.bind(undefined, data.locate, attributes, rows, [...added.keys()]);
  return data.with(added, { locate, readings: [...data.readings, ...attributes.readings] });
}

/** The names of the columns that say where a site is, in any letter case. */
export const LATITUDES = ["lat", "latitude"];
export const LONGITUDES = ["lon", "longitude", "long"];
