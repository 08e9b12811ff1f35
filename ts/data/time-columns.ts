// Finds a table's times: in one column, in a date and a clock column, or in columns of years, days and hours.

import { plural, quote, TilthError } from "../core/errors.js";
import type { Options } from "../options/table.js";
import { type Calendar, GREGORIAN } from "../time/calendars.js";
import {
  DAY,
  type DateOrder,
  HOUR,
  hasShortYear,
  looksLikeDate,
  parseStamp,
  parseTime,
  timeAt,
} from "../time/times.js";
import { isMissing, parseNumber } from "./cells.js";
import { isIdName, TIME_PARTS as PARTS, TIME_NAMES } from "./column-names.js";
import { type Cube, column } from "./cube.js";
import type { Dataset } from "./dataset.js";
import { parseTimes } from "./period.js";

const CLOCK = /^\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?$/i;
const MONTH_STAMP = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])$/;
/** YYYYMMDD, perhaps with HH or HHMM. The years are few, so that seconds since 1970 are not taken for it. */
const LIKELY_STAMP = /^(?:18[5-9]\d|19\d\d|20\d\d|2100)(?:\d\d){2,4}$/;
/** The hours ahead of UTC of the zones that the US Geological Survey names in its column tz_cd. */
const ZONES = new Map(
  Object.entries({
    UTC: 0,
    GMT: 0,
    AST: -4,
    ADT: -3,
    EST: -5,
    EDT: -4,
    CST: -6,
    CDT: -5,
    MST: -7,
    MDT: -6,
    PST: -8,
    PDT: -7,
    AKST: -9,
    AKDT: -8,
    HST: -10,
    HDT: -9,
  }),
);

/** Those of the names that the table has, as it spells them. */
function columnsAmong(data: Dataset, names: readonly string[]): string[] {
  return names.flatMap((name) => data.find(name) ?? []);
}

function holdsClocks({ kind, values }: Cube): boolean {
  return kind === "text" && CLOCK.test(String(values[0]));
}

/** Whether the numbers could be hours, or a logger's HHMM. */
function areTimesOfDay(numbers: Float64Array): boolean {
  if (numbers.some((number) => number < 0 || number > 2400)) return false;
  if (!numbers.some((number) => number > 24)) return true;
  return numbers.some((number) => number >= 100) && !numbers.some((number) => number % 100 >= 60 || number % 1 > 0);
}

/** Whether a column of numbers named time starts again each day, beside columns that give the day. */
function countsWithinDays(data: Dataset, name: string): boolean {
  const { kind, values } = data.get(name);
  const days = kind === "number" && numbersIn(data, PARTS.year) && numbersIn(data, [...PARTS.doy, ...PARTS.day]);
  if (!days) return false;
  const numbers = values as Float64Array;
  const restarts = (number: number, row: number): boolean =>
    number < numbers[row - 1] && days[row] === days[row - 1] + 1;
  return areTimesOfDay(numbers) && numbers.some(restarts);
}

/** Milliseconds into the day, from a column of clock times or of hours. */
function timesOfDay(data: Dataset): ((row: number) => number) | undefined {
  const clock = columnsAmong(data, ["time", ...PARTS.hour]).find((name) => holdsClocks(data.get(name)));
  if (clock !== undefined) {
    const cells = data.get(clock).values as string[];
    return (row) => {
      const time = isMissing(cells[row]) ? Number.NaN : parseTime(`1970-01-01 ${cells[row]}`);
      if (time !== undefined) return time;
      throw new TilthError(
        "data",
        `${data.locate(row)}: ${quote(cells[row])} in column ${quote(clock)} is not a time of day.`,
      );
    };
  }
  const [hours, minutes] = [[...PARTS.hour, "hhmm", "time"], PARTS.minute].map((names) => numbersIn(data, names));
  if (!hours || !areTimesOfDay(hours)) return undefined;
  if (hours.some((hour) => hour > 24))
    return (row) => Math.floor(hours[row] / 100) * HOUR + (hours[row] % 100) * 60_000;
  // Hours such as 0.1667 stand for whole minutes.
  return (row) => Math.round(hours[row] * 60 + (minutes?.[row] ?? 0)) * 60_000;
}

function numbersIn(data: Dataset, names: readonly string[]): Float64Array | undefined {
  const [name] = columnsAmong(data, names);
  const values = name === undefined ? undefined : data.get(name).values;
  return values instanceof Float64Array ? values : undefined;
}

function partsOfDates(data: Dataset): (Float64Array | undefined)[] {
  // Either of these alone is more likely a measurement.
  const isShort = columnsAmong(data, ["mm", "dd"]).length === 2;
  const month = isShort ? [...PARTS.month, "mm"] : PARTS.month;
  const day = isShort ? [...PARTS.day, "dd"] : PARTS.day;
  return [PARTS.year, month, day, PARTS.doy].map((names) => numbersIn(data, names));
}

/** A day of the year may be the one after the last, but only as the midnight that ends a record of shorter steps. */
function refuseDaysPastYear(data: Dataset, times: Float64Array, calendar: Calendar): void {
  const [years, months, days, doys] = partsOfDates(data);
  const ofYear = months && days ? undefined : (doys ?? days);
  if (!years || !ofYear) return;
  const hasClock = times.some((time) => time % DAY);
  const row = times.findIndex((time, row) => {
    if (!(ofYear[row] > 360)) return false;
    const end = calendar.dayNumber(years[row] + 1, 1, 1) * DAY;
    return hasClock ? time > end : time >= end;
  });
  if (row >= 0) throw new TilthError("data", `${data.locate(row)}: ${years[row]} has no day ${ofYear[row]}.`);
}

function daysFromParts(data: Dataset, calendar: Calendar): Float64Array | undefined {
  const [years, months, days, doys] = partsOfDates(data);
  if (!years || !(years[0] >= 1000 && years[0] <= 9999) || !(months || doys || days)) return undefined;
  const ofYear = months && days ? undefined : (doys ?? days);
  return years.map((year, row) => {
    const day = ofYear?.[row] ?? (months as Float64Array)[row] + (days?.[row] ?? 1);
    if (Number.isNaN(year + day)) return Number.NaN;
    const inYear =
      day >= 1 && day < 368
        ? Math.round(((calendar.dayNumber(year, 1, 1) + day - 1) * DAY) / 60_000) * 60_000
        : undefined;
    const time = ofYear ? inYear : timeAt(calendar, year, (months as Float64Array)[row], days?.[row] ?? 1);
    if (time !== undefined && Number.isInteger(year) && year >= 1 && year <= 9999) return time;
    throw new TilthError(
      "data",
      `${data.locate(row)}: its year, month and day are not a date. Mend them, or name the time column with \`time\`.`,
    );
  });
}

function detectTime(data: Dataset): string | undefined {
  const isTimeOfDay = (name: string): boolean => holdsClocks(data.get(name)) || countsWithinDays(data, name);
  const named = columnsAmong(data, TIME_NAMES).find((name) => !isTimeOfDay(name));
  const holdsDates = (cube: Cube): boolean =>
    cube.kind === "time" || (cube.kind === "text" && !cube.isLazy && looksLikeDate(String(cube.values[0])));
  return data.time ?? named ?? [...data.variables].find(([, cube]) => holdsDates(cube))?.[0];
}

function isLikelyStamp(stamp: number): boolean {
  return LIKELY_STAMP.test(String(stamp)) && parseStamp(stamp) !== undefined;
}

/** The first column of numbers that are all dates. Unless its name says so too, it takes three different ones. */
function detectStamps(data: Dataset): string | undefined {
  if (!data.isTable) return undefined;
  return [...data.variables.keys()].find((name) => {
    const cube = data.get(name);
    if (cube.kind !== "number" || cube.isLazy || isIdName(name)) return false;
    const stamps = cube.values as Float64Array;
    if (!isLikelyStamp(stamps[0]) || !stamps.every((stamp) => Number.isNaN(stamp) || isLikelyStamp(stamp)))
      return false;
    return /dat[eu]|time|yyyy|day/i.test(name) || new Set(stamps).size > 2;
  });
}

/** Undefined if they are numbers, or in a form that cannot be read: a model that never asks for the time can still run. */
function readDates(data: Dataset, name: string, calendar: Calendar, order?: DateOrder): Float64Array | undefined {
  const { kind, values } = data.get(name);
  const first = String(values[0] ?? "0");
  // FLUXNET's monthly files.
  if (kind === "number" && /^timestamp$/i.test(name) && values.every((stamp) => MONTH_STAMP.test(String(stamp))))
    return (values as Float64Array).map((stamp) => calendar.dayNumber(Math.floor(stamp / 100), stamp % 100, 1) * DAY);
  const isDate = /^\d{10}$/.test(first)
    ? isLikelyStamp(Number(first))
    : parseTime(first, calendar, order) !== undefined;
  if (kind === "time" || (!isDate && parseNumber(first) !== undefined)) return undefined;
  try {
    return parseTimes(data, name, calendar, order);
  } catch (error) {
    // Among dates, anything else is a stray row, such as a total, that must not be taken for a measurement.
    if (!(error instanceof TilthError) || isDate) throw error;
    const cells = values as string[];
    const isAmongDates = kind === "text" && looksLikeDate(cells[cells.length >> 1]);
    const stray = isAmongDates ? cells.findIndex((cell) => !/\d/.test(cell) && !isMissing(cell)) : -1;
    if (stray < 0) return undefined;
    throw new TilthError(
      "data",
      `${data.locate(stray)}: ${quote(cells[stray])} in column ${quote(name)} is not a date.`,
    );
  }
}

/** Moves clock times to UTC by the column tz_cd, which then says UTC, so that a saved copy is not moved again. */
function convertZones(data: Dataset, time: string): Dataset {
  const name = data.find("tz_cd");
  if (name === undefined || data.get(name).kind !== "text") return data;
  const zones = data.get(name).values as string[];
  const { values, attrs } = data.get(time);
  const times = (values as Float64Array).map((local, row) => {
    const hours = ZONES.get(zones[row]);
    if (hours !== undefined || Number.isNaN(local)) return local - (hours ?? 0) * HOUR;
    throw new TilthError(
      "data",
      `${data.locate(row)}: ${quote(zones[row])} is not a known time zone. To keep the times as written, rename ${name}.`,
    );
  });
  return data.with([
    [time, column(times, attrs, "time")],
    [name, column(zones.map(() => "UTC"))],
  ]);
}

function warnOfDates(data: Dataset, times: Float64Array, first: string, onWarning: (message: string) => void): void {
  const undated = times.findIndex(Number.isNaN);
  const count = undated < 0 ? 0 : times.filter(Number.isNaN).length;
  if (count > 0) onWarning(`The date is missing in ${plural(count, "row")} (first at ${data.locate(undated)}).`);
  const late = hasShortYear(first) ? times.findIndex((time) => time >= Date.UTC(2040, 0)) : -1;
  if (late >= 0) onWarning(`${data.locate(late)}: a year of two digits is taken to lie between 1969 and 2068.`);
}

/** The table with its time column found and, if it holds dates, parsed. */
export function withTime(data: Dataset, options: Options<"table">, calendar = GREGORIAN): Dataset {
  const { time: asked, dateOrder, onWarning } = options;
  const named = asked === undefined ? detectTime(data) : (data.find(asked) ?? asked);
  const fromParts = named === undefined ? daysFromParts(data, calendar) : undefined;
  const found = fromParts ? undefined : (named ?? detectStamps(data));
  const days = found === undefined ? fromParts : readDates(data, found, calendar, dateOrder);
  if (!days) return found === undefined ? data : data.with([], { time: found });
  // Dates that repeat from row to row need the time of day, whereas a daily table's column "hour" is something else.
  const needsClock = days.every((time) => !(time % DAY)) && days.some((time, row) => time === days[row + 1]);
  const clock = needsClock ? timesOfDay(data) : undefined;
  const time = found ?? (data.find("time") === undefined ? "time" : "datetime");
  const attrs = {
    ...(found === undefined ? {} : data.get(found).attrs),
    ...(calendar === GREGORIAN ? {} : { calendar: calendar.name }),
  };
  const times = clock ? days.map((day, row) => day + clock(row)) : days;
  const first = found === undefined ? "" : String(data.get(found).values[0]);
  if (fromParts) refuseDaysPastYear(data, times, calendar);
  if (onWarning) warnOfDates(data, times, first, onWarning);
  const timed = data.with([[time, column(times, attrs, "time")]], { time });
  const isLocalClock = clock || /^[^:]+:[\d:.]+$/.test(first);
  return isLocalClock ? convertZones(timed, time) : timed;
}
