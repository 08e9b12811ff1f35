// Labels a simulation's numbers: the data's rows in their order, or its axes, with its times and places.

import type { BoundModel } from "../bind/bound-model.js";
import { quote, TilthError } from "../core/errors.js";
import { Cube, ROW } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import type { Grid } from "../data/grid.js";
import { pick, product, sequence } from "../data/layout.js";
import { rowsInPeriod } from "../data/period.js";
import { readEnsemble } from "./ensemble.js";
import { PeriodAxes, type Periods, startsAlong } from "./periods.js";
import type { SimulationPlan } from "./plan.js";
import type { MemberResults } from "./simulation.js";

const MEMBER = "member";
const OUTSIDE = "outside";

function inDataOrder({ frame, lead }: BoundModel, values: Float64Array): Float64Array {
  const { positions, rows } = frame;
  if (!positions && lead === 0) return values;
  const ordered = new Float64Array(values.length);
  for (let start = 0; start < values.length; start += rows) {
    const member = frame.shifted(values.subarray(start, start + rows), lead);
    ordered.set(positions ? pick(member, positions) : member, start);
  }
  return ordered;
}

/** For one series per name, in the frame's order. */
export function labelSeries(bound: BoundModel, values: Map<string, Float64Array>): Dataset {
  return labelResults(
    { bound, ensemble: readEnsemble(bound), options: {}, cells: bound.frame.rows },
    { first: 0, members: 1, values },
  );
}

/** For a number or a text at each site. */
export function labelSites(
  bound: BoundModel,
  columns: readonly (readonly [string, Float64Array | string[]])[],
): Dataset {
  const cells = bound.frame.sites.length;
  // A column of text is laid out as the numbers of its sites, which are then looked up.
  const siteNumbers = Float64Array.from(sequence(cells));
  const values = new Map(columns.map(([name, column]) => [name, Array.isArray(column) ? siteNumbers : column]));
  const labelling: Labelling = { bound, ensemble: readEnsemble(bound), options: { reduce: "last" }, cells };
  const result = labelResults(labelling, { first: 0, members: 1, values });
  const texts = new Map<string, Cube>();
  for (const [name, column] of columns) {
    if (!Array.isArray(column)) continue;
    const { dims, shape } = result.get(name);
    const text = Array.from(result.numbers(name), (site) => column[site] ?? "");
    texts.set(name, new Cube("text", dims, shape, text));
  }
  return result.with([...texts]);
}

type Labelling = Pick<SimulationPlan, "bound" | "ensemble" | "options" | "periods" | "cells">;

/** The axes of one member's values, and what is copied from the data to lie beside them. */
interface ResultAxes {
  sizes: ReadonlyMap<string, number>;
  copied: [string, Cube][];
  time?: string;
  site?: string;
}

function periodTableAxes({ frame: { data } }: BoundModel, { starts, lastRows }: Periods): ResultAxes {
  const { site, time = "" } = data;
  const copied: ResultAxes["copied"] = site ? [[site, data.get(site).take(Int32Array.from(lastRows))]] : [];
  copied.push([time, startsAlong(ROW, starts, data.get(time))]);
  return { sizes: new Map([[ROW, starts.length]]), copied, time, site };
}

function tableAxes({ bound, ensemble, options, periods, cells }: Labelling): ResultAxes {
  if (periods) return periodTableAxes(bound, periods);
  const { original, data, sites } = bound.frame;
  const { site } = original;
  const time = options.reduce ? undefined : original.time;
  const starts = Int32Array.from(sites, ({ start }) => start);
  const copied = [site, time, ...(options.keep ?? [])]
    .filter((name) => name !== undefined)
    .map((name): [string, Cube] => [name, options.reduce ? data.get(name).take(starts) : original.get(name)]);
  return { sizes: new Map(!options.reduce || site || !ensemble.labels ? [[ROW, cells]] : []), copied, time, site };
}

function gridAxes(grid: Grid, { options, periods, ensemble }: Labelling, { values }: MemberResults): ResultAxes {
  const axes = periods ? new PeriodAxes(grid, periods, options.reportFrom) : grid;
  const { sizes, coordinates } = axes.frameOfResult(options.reduce !== undefined);
  const clash = [...values.keys(), ...(ensemble.labels ? [MEMBER] : [])].find((name) => sizes.has(name));
  if (clash !== undefined)
    throw new TilthError("option", `The result needs the name ${quote(clash)}, which is an axis of the data.`);
  const kept = (options.keep ?? []).map((name): [string, Cube] => [name, grid.source.get(name)]);
  return { sizes, copied: [...coordinates, ...kept], time: grid.source.time, site: grid.table.site };
}

/** From [member][site][period] to the order of a grid's axes. */
function periodsOnGrid(grid: Grid, { starts }: Periods, values: Float64Array): Float64Array {
  const siteAt = grid.restore(Float64Array.from(grid.sites.keys()), true);
  const count = starts.length / grid.sites.length;
  const stride = product(grid.placeShape.slice([...grid.sizes.keys()].indexOf(grid.timeAxis as string)));
  const cells = count * siteAt.length;
  return new Float64Array((values.length / starts.length) * cells).map((_, at) => {
    const member = Math.floor(at / cells);
    const place = Math.floor((at % cells) / (count * stride)) * stride + (at % stride);
    const period = Math.floor(at / stride) % count;
    return values[member * starts.length + siteAt[place] * count + period] ?? Number.NaN;
  });
}

function inResultOrder({ bound, options, periods }: Labelling, series: Float64Array): Float64Array {
  const { grid } = bound.frame;
  if (periods) return grid ? periodsOnGrid(grid, periods, series) : series;
  const ordered = options.reduce ? series : inDataOrder(bound, series);
  return grid?.restore(ordered, options.reduce !== undefined) ?? ordered;
}

export function labelResults(labelling: Labelling, part: MemberResults): Dataset {
  const { bound, ensemble, periods, options } = labelling;
  const { first, members, values } = part;
  const { grid } = bound.frame;
  const { sizes, copied, time, site } = grid ? gridAxes(grid, labelling, part) : tableAxes(labelling);
  const variables = new Map<string, Cube>();
  if (ensemble.labels) variables.set(MEMBER, ensemble.labels.take(sequence(members, first), MEMBER));
  const axes = ensemble.labels ? new Map([[MEMBER, members], ...sizes]) : sizes;
  for (const [name, cube] of copied) {
    // A kept column often has the name of the output it is to be compared with.
    const label = values.has(name) ? `${name}_obs` : name;
    if (label !== name && values.has(label))
      throw new TilthError("option", `The result would have two columns named ${quote(label)}.`);
    variables.set(label, cube);
  }

  for (const [name, series] of values) {
    const cells = inResultOrder(labelling, series);
    const { unit } = bound.model.variable(name);
    const attrs = unit && periods?.how !== "count" ? { units: unit } : {};
    variables.set(name, new Cube("number", [...axes.keys()], [...axes.values()], cells, attrs));
  }
  if (bound.outside) {
    if (variables.has(OUTSIDE))
      throw new TilthError("option", `The result would have two columns named ${quote(OUTSIDE)}.`);
    const flags = inResultOrder(labelling, bound.outside);
    variables.set(OUTSIDE, new Cube("number", [...sizes.keys()], [...sizes.values()], flags));
  }
  const unlessOutput = (name?: string): string | undefined =>
    name !== undefined && values.has(name) ? undefined : name;
  const result = new Dataset(variables, {
    name: "the result",
    attrs: {
      ...(bound.device && { device: bound.device }),
      ...(bound.onnx && { engine: "onnx", device: bound.onnx.device }),
    },
    time: unlessOutput(time),
    site: unlessOutput(site),
    auxiliary: grid?.source.auxiliary.filter(unlessOutput),
  });
  if (options.reportFrom === undefined || options.reduce || periods) return result;
  const reported = rowsInPeriod(grid?.source ?? bound.frame.original, options.reportFrom);
  return result.choose(new Map([[grid?.timeAxis ?? ROW, reported]]));
}
