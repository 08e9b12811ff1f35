// Adds the columns of another table to the rows that have the same time and site.
import { listOf, plural, quote, TilthError } from "../core/errors.js";
import { calendarIn } from "../time/calendars.js";
import { commonAxes, sameCalendar } from "./axes.js";
import { labelsOf } from "./columns.js";
import type { Cube } from "./cube.js";
import type { Dataset } from "./dataset.js";
import { Frame } from "./frame.js";
import { requireTimes, type Times } from "./period.js";
import { SITE, siteFinder } from "./sites.js";
import { withTime } from "./time-columns.js";

type Warn = (message: string) => void;

/** Columns that two tables may share without holding the same measurements. */
const KEY_COLUMN = /^(year|month|day|doy|hour|minute|site|date.*|time.*)$/i;

function refuse(message: string): never {
  throw new TilthError("data", message);
}

/** Warns of files that were taken for sites, but look like the forcing and the observations of one. */
export function suggestJoin([first, ...others]: readonly Dataset[], by?: string, onWarning?: Warn): void {
  const measured = ({ names, time }: Dataset): string[] =>
    names.filter((name) => name !== time && name !== by && !KEY_COLUMN.test(name));
  const timesIn = (data: Dataset): unknown[] => (data.time ? Array.from<unknown>(data.get(data.time).values) : []);
  const other = others.find((each) => !measured(each).some((name) => first.find(name)));
  const times = new Set(other && timesIn(first));
  if (!other || !timesIn(other).some((time) => times.has(time))) return;
  const problem = `${first.name} and ${other.name} have the same times but other columns, and are read one after the other.`;
  onWarning?.(`${problem} To put their columns side by side, give the second with \`join\`.`);
}

function joinGrids(data: Dataset, other: Dataset): Dataset {
  if (data.isTable) refuse(`${other.name} is a grid, and cannot be joined to a table.`);
  commonAxes([data, other]);
  // A raster's axes have the attribute crs.
  for (const [dim, { attrs }] of other.coords) {
    const own = data.coords.get(dim);
    if (attrs.crs && (!own || (own.attrs.crs ?? attrs.crs) !== attrs.crs))
      refuse(`${other.name} does not line up with ${data.name}.`);
  }
  const clashing = other.names.filter((name) => data.variables.has(name));
  if (clashing.length > 0) refuse(`${data.name} and ${other.name} both have ${listOf(clashing)}. Rename one of each.`);
  const added = [...other.variables].filter(([name]) => !data.variables.has(name));
  return data.with(added, { auxiliary: [...data.auxiliary, ...other.auxiliary] });
}

function requireSameClock(data: Dataset, other: Dataset): [Times, Times] {
  const ours = requireTimes(data, "A join");
  if (!other.time)
    refuse(`${other.name} has no times to join by. If it has a row for each site, give it with \`sites\`.`);
  const theirs = requireTimes(other, "A join");
  if (ours.areDates === theirs.areDates && sameCalendar(data.get(data.time as string), other.get(other.time)))
    return [ours, theirs];
  const describe = ({ areDates, calendar }: Times): string => (areDates ? `${calendar.name} dates` : "numbers");
  return refuse(`The times of ${data.name} are ${describe(ours)}, but those of ${other.name} are ${describe(theirs)}.`);
}

/** For each time of the data, the row of `other` that belongs there, or -1. `key` is its column of sites. */
function matchRows(data: Dataset, other: Dataset, key: string | undefined, onWarning?: Warn): Int32Array {
  const [ours, theirs] = requireSameClock(data, other);
  const theirSites = key === undefined ? undefined : labelsOf(other.get(key));
  const rowsBySite = new Map<string, Map<number, number>>();
  for (const [row, time] of theirs.values.entries()) {
    const site = theirSites?.[row] ?? "";
    const rows = rowsBySite.get(site) ?? new Map<number, number>();
    if (rows.has(time)) {
      const hint = key ? "" : ` If it holds several sites, both tables need the column that \`by\` names.`;
      refuse(
        `${other.locate(row)} has the same time${key ? " and site" : ""} as ${other.locate(rows.get(time) as number)}.${hint}`,
      );
    }
    if (!Number.isNaN(time)) rowsBySite.set(site, rows.set(time, row));
  }
  const findSite = siteFinder([...rowsBySite.keys()]);
  const lookups = [...rowsBySite.values()];
  const ourSites = key === undefined ? undefined : labelsOf(data.get(data.site as string));
  const matches = Int32Array.from(
    ours.values,
    (time, row) => lookups[findSite(ourSites?.[row] ?? "") ?? -1]?.get(time) ?? -1,
  );

  const placed = new Uint8Array(other.rows);
  let isRepeated = false;
  for (const row of matches.filter((match) => match >= 0)) {
    isRepeated ||= placed[row] === 1;
    placed[row] = 1;
  }
  const keys = key ? "time and site" : "time";
  if (!placed.includes(1)) refuse(`No row of ${other.name} has the ${keys} of a row in ${data.name}.`);
  const lost = placed.filter((flag) => !flag).length;
  if (lost > 0)
    onWarning?.(
      `Left out ${plural(lost, "row")} whose ${keys} is not in ${data.name} (first at ${other.locate(placed.indexOf(0))}).`,
    );
  if (isRepeated && data.site && !key)
    onWarning?.(`${other.name} has no column ${quote(data.site)}, so every site gets the same values from it.`);
  else if (isRepeated)
    onWarning?.(`Rows of ${data.name} that repeat a ${keys} all get the same values from ${other.name}.`);
  return matches;
}

/** The usual step of the first site that has one, in days if the times are dates. */
function stepOf(data: Dataset): number | undefined {
  const frame = new Frame(data.subset([data.time as string]));
  return frame.steps(requireTimes(frame.data, "A join")).find((step) => step > 0);
}

function warnOfSteps(data: Dataset, other: Dataset, onWarning?: Warn): void {
  const [ours = 0, theirs = 0] = [data, other].map(stepOf);
  // Months and years differ a little in length.
  if (ours * theirs === 0 || Math.abs(ours - theirs) < 0.15 * ours) return;
  const unit = requireTimes(data, "A join").areDates ? " days" : "";
  const short = (step: number): number => Number(step.toPrecision(3));
  const steps = `The step is ${short(ours)}${unit} in ${data.name}, but ${short(theirs)} in ${other.name}.`;
  onWarning?.(`${steps} Only equal times are matched: no value is averaged or spread over a period.`);
}

/** A grid takes the series of a table at every place, or the variables of a grid that has the same axes. */
export function joinByTime(data: Dataset, given: Dataset, onWarning?: Warn): Dataset {
  if (!given.isTable) return joinGrids(data, given);
  const time = data.time && given.find(data.time);
  const calendar = data.time === undefined ? undefined : calendarIn(data.get(data.time).attrs);
  const other = time && time !== given.time ? withTime(given, { time, onWarning }, calendar) : given;
  const key = data.site && data.isTable ? (other.site ?? other.find(data.site) ?? other.find(SITE)) : undefined;
  const rows = matchRows(data, other, key, onWarning);
  const [axis, ...more] = data.get(data.time as string).dims;
  if (axis === undefined || more.length > 0) refuse(`The times of ${data.name} do not lie along one axis.`);
  warnOfSteps(data, other.with([], { site: key }), onWarning);

  const added = new Map<string, Cube>();
  for (const [name, cube] of other.variables) {
    if (name === other.time || name === key) continue;
    const own = data.variables.get(name);
    if (!own) added.set(name, cube.take(rows, axis));
    else if (
      !data.isTable ||
      rows.some((source, row) => source >= 0 && !Object.is(own.values[row], cube.values[source]))
    )
      refuse(`${data.name} and ${other.name} both have ${quote(name)}, with different values. Rename one of them.`);
  }
  const locate = (row: number, column = ""): string =>
    added.has(column) && rows[row] >= 0 ? other.locate(rows[row], column) : data.locate(row, column);
  return data.with(added, { ...(data.isTable && { locate }), readings: [...data.readings, ...other.readings] });
}
