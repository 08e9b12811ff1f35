// Masks. Each test gives a cube that is true where values are to go, and applies to every variable that has its axes.

import { listOf, quote, TilthError } from "../core/errors.js";
import { parseNumber } from "../data/cells.js";
import { conditionCube } from "../data/conditions.js";
import { type Comparison, type Cube, ROW, where } from "../data/cube.js";
import type { Dataset } from "../data/dataset.js";
import { roundAsStored } from "../data/named-array.js";
import { timeAxisOf } from "../data/period.js";
import { onGridOf } from "../data/rasters.js";
import { asDataset, type Data } from "../data/table.js";
import { checkOptions } from "../options/check.js";
import { withDefaults } from "../options/option.js";
import type { Options } from "../options/table.js";
import { LEVEL, MASK } from "../options/toolbox.js";
import { aggregate } from "./aggregate.js";
import { altitudeIndicators, INDICATORS } from "./altitude.js";

export type MaskOptions = Options<"mask">;

/** The options that test a result of `spaceForTime`, each with its variable. */
const QUALITY = [
  ["minR2", "rsquared_adjusted", "<"],
  ["minCooccurrence", "co_occurrence", "<"],
  ["minDelta", "delta", "<"],
  ["maxDelta", "delta", ">"],
] as const;

const COMPARISONS = "Compare with <, <=, ==, !=, >= or >.";

/** A name, a comparison and a number. The name is empty in a test of a quantile. */
function parseTest(text: string): [name: string, comparison: Comparison, value: number] | undefined {
  const [, name, comparison, rest] = /^([^<>=!]*)([<>]=?|[=!]=)(.+)$/.exec(text) ?? [];
  const value = rest && (rest.trim() === "-9999" ? -9999 : parseNumber(rest.trim()));
  return typeof value === "number" && !Number.isNaN(value) ? [name.trim(), comparison as Comparison, value] : undefined;
}

function parseQuantileTest(text: string): [name: string, comparison: Comparison, level: number] {
  const test = parseTest(text);
  if (test?.[0] === "") return test;
  throw new TilthError("option", `${quote(text)} is not a test such as "> 0.95". ${COMPARISONS}`);
}

/** In a plain comparison with a number, a variable's name needs no quotes, whatever characters it has. */
function testWhere(data: Dataset, text: string, { onWarning }: MaskOptions): Cube {
  const test = parseTest(text);
  if (test && test[0] !== "t" && data.find(test[0]) !== undefined) return compareVariable(data, ...test);
  if (/^[^<>=!]*=[^=]*$/.test(text))
    throw new TilthError("option", `${quote(text)} is not a test such as "QC > 1". ${COMPARISONS}`);
  return conditionCube(data, text, onWarning);
}

async function missingPixels(space: Data, { onWarning }: MaskOptions): Promise<Cube> {
  const data = asDataset(space);
  if (data.names.length !== 1)
    throw new TilthError("option", `The mask must be one variable, and ${data.name} has: ${listOf(data.names)}.`);
  const map = await data.get(data.names[0]).load();
  if (!data.numbers(data.names[0]).includes(Number.NaN))
    onWarning?.(`No value of the mask ${map.name} is missing, so it masks nothing.`);
  return where(map.compare("==", map), 0, 1);
}

async function unevenPixels(altitude: Data, options: MaskOptions): Promise<Cube> {
  const { altitudeLimits, memory, signal } = withDefaults(MASK, options);
  const given = asDataset(altitude);
  const data = given.sizes.has(INDICATORS.axis) ? given : await altitudeIndicators(given, { memory, signal });
  const indicators = data.get(data.names[0]);
  const tests = INDICATORS.names.map((name, at) =>
    indicators.select({ [INDICATORS.axis]: name }).compare(">=", altitudeLimits[at]),
  );
  return tests.reduce<Cube | number>((others, test) => where(test, 1, others), 0) as Cube;
}

/** For each value, the quantile of its series. In a table, a series is a site's rows. */
async function quantilesOf(data: Dataset, name: string, level: number, { memory, signal }: MaskOptions): Promise<Cube> {
  if (!LEVEL.accepts(level))
    throw new TilthError("option", `The level of a quantile must be from 0 to 1, not ${level}.`);
  const result = await aggregate(data.subset([name]), { period: "all", level, memory, signal });
  if (!data.isTable) return result.get(name);
  const sites = (table: Dataset): (string | number)[] =>
    table.site ? table.get(table.site).toArray() : Array(table.rows).fill("");
  const rowOf = new Map(sites(result).map((site, row) => [site, row]));
  return result.get(name).take(Int32Array.from(sites(data), (site) => rowOf.get(site) as number));
}

function compareVariable(data: Dataset, name: string, comparison: Comparison, value: number): Cube {
  const cube = data.get(name);
  if (cube.kind !== "number") throw new TilthError("option", `${quote(name)} and ${value} must both be numbers.`);
  return cube.compare(comparison, roundAsStored(value, cube));
}

export async function mask(source: Data, given: MaskOptions = {}): Promise<Dataset> {
  const options = checkOptions("mask", given);
  const whole = asDataset(source);
  const data = options.variables ? whole.subset(options.variables) : whole;
  if (options.altitudeLimits && !options.altitude) throw new TilthError("option", "`altitudeLimits` needs `altitude`.");
  const uneven = options.altitude && (await unevenPixels(onGridOf(asDataset(options.altitude), whole), options));
  const tests = [options.where ?? []].flat().map((text) => testWhere(whole, text, options));
  for (const [option, name, comparison] of QUALITY)
    if (options[option] !== undefined) tests.push(compareVariable(data, name, comparison, options[option]));
  if (options.space) tests.push(await missingPixels(onGridOf(asDataset(options.space), whole), options));
  if (uneven) tests.push(uneven);
  const quantiles = [options.quantile ?? []].flat().map(parseQuantileTest);
  if (tests.length + quantiles.length === 0)
    throw new TilthError("option", "Say what to mask: by value, quantile, space, quality or altitude.");

  const names = data.names.filter((name) => data.get(name).kind === "number" && ![data.time, data.site].includes(name));
  const fits = (test: Cube, cube: Cube): boolean => test.dims.every((dim) => cube.dims.includes(dim));
  const idle = tests.find((test) => !names.some((name) => fits(test, data.get(name))));
  const unfit = `No variable of ${data.name} has the axes of the mask`;
  if (idle) throw new TilthError("data", `${unfit} ${idle.name}: ${listOf(idle.dims)}.`);
  const time = data.isTable ? ROW : timeAxisOf(data);
  const timeless = `A quantile is taken over time, and ${data.name} has no time axis.`;
  if (quantiles.length > 0 && time === undefined) throw new TilthError("data", `${timeless} Name it with \`time\`.`);

  const variables = new Map<string, Cube>();
  for (const name of names) {
    const cube = data.get(name);
    const own = tests.filter((test) => fits(test, cube));
    for (const [, comparison, level] of cube.dims.includes(time as string) ? quantiles : [])
      own.push(cube.compare(comparison, await quantilesOf(data, name, level, options)));
    const masked = own.reduce((kept, test) => where(test, Number.NaN, kept).transpose(...cube.dims), cube);
    const canStoreMissing = cube.storage?.type.startsWith("float") || cube.storage?.fill !== undefined;
    variables.set(name, masked.relabelled({ storage: canStoreMissing ? cube.storage : undefined }));
  }
  if (uneven) variables.set("masked_pixels", uneven.relabelled({ storage: { type: "int8" } }, { dtype: "bool" }));
  const result = data.with(variables);
  return result.isTable ? result.load() : result;
}
