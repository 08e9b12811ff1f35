// States cannot be carried across a gap. One in the rows before those that are reported only shortens the run-up.

import { hasRates } from "../compile/ode/integrate.js";
import { loadedNames } from "../compile/system.js";
import { plural } from "../core/errors.js";
import { type Frame, isOneStep } from "../data/frame.js";
import { sequence } from "../data/layout.js";
import { rowsInPeriod, type Times, timesOf } from "../data/period.js";
import { asDataset, type Data } from "../data/table.js";
import { suppliedBy } from "../network/spec.js";
import type { Options } from "../options/table.js";
import { loadFrame } from "./bind.js";
import type { ModelSource } from "./source.js";
import { wantedBy } from "./wanted.js";

type RunUpOptions = Omit<Options<"run">, "onProgress" | "members">;

/** The columns in which a gap would spoil the states. */
function columnsBehindStates(source: ModelSource, { data }: Frame, options: RunUpOptions): Float64Array[] {
  if (options.interpolate ?? source.settings?.interpolate) return [];
  const system = source.model.system([]);
  const leaves = system.states.map(({ leaf }) => leaf);
  const behind = loadedNames(system, leaves);
  const networks = source.networks?.filter((network) => suppliedBy(network).some((name) => behind.has(name)));
  const harmless = source.model.inputs.filter(({ name, perSite }) => perSite || !behind.has(name));
  const set = { ...source.settings?.inputs, ...Object.fromEntries(harmless.map(({ name }) => [name, 0])) };
  const { required = [] } = wantedBy({ ...source, networks }, data, {
    map: options.map,
    set: { ...set, ...options.set },
  });
  return required
    .flatMap((name) => [...data.variables].filter(([column]) => column === name || column.startsWith(`${name}[`)))
    .flatMap(([, { values }]) => (values instanceof Float64Array ? [values] : []));
}

/** For each site, the row to start at: the one after the last gap before `from`. A site that ends earlier has none. */
function findStarts(source: ModelSource, frame: Frame, options: RunUpOptions, from: string | number): number[] {
  const isReported = new Uint8Array(frame.rows);
  for (const row of rowsInPeriod(frame.data, from)) isReported[row] = 1;
  const times = timesOf(frame.data) as Times;
  const steps = frame.steps(times);
  const columns = columnsBehindStates(source, frame, options);
  const needsEvenSteps = !hasRates(source.model.system([])) || Boolean(options.spinup ?? source.settings?.spinup);
  return frame.sites.map(({ start, length }, site) => {
    const reported = isReported.subarray(start, start + length).indexOf(1);
    if (reported < 0) return start + length;
    const follows = (row: number): boolean =>
      (!needsEvenSteps || isOneStep(times, row, steps[site])) &&
      columns.every((values) => !Number.isNaN(values[row - 1]));
    let first = start + reported;
    while (first > start && follows(first)) first--;
    return first;
  });
}

/** The data without the rows up to the last gap before `reportFrom`. */
export async function unbrokenRows(source: ModelSource, given: Data, options: RunUpOptions): Promise<Data> {
  const { reportFrom, onWarning } = options;
  if (reportFrom === undefined || source.model.states.length === 0) return given;
  const frame = await loadFrame(source, given, { ...options, onWarning: undefined });
  const { sites, grid, positions } = frame;
  const starts = findStarts(source, frame, options, reportFrom);
  const skipped = sites.map(({ start }, site) => starts[site] - start);
  if (skipped.every((count) => count === 0)) return given;
  const broken = sites.findIndex(({ length }, site) => skipped[site] > 0 && skipped[site] < length);
  if (broken >= 0)
    onWarning?.(
      `The run starts after a gap in the earlier rows, without the data in ${plural(skipped[broken], "row")} ` +
        `(first at ${frame.data.locate(sites[broken].start)}). Fill the gaps to use them.`,
    );
  const data = asDataset(given);
  if (grid) {
    // The places of a grid all have the same times.
    const first = skipped.reduce((most, count) => Math.max(most, count));
    return data.choose(new Map([[grid.timeAxis as string, sequence(grid.steps - first, first)]]));
  }
  const isKept = new Uint8Array(frame.rows);
  for (const [site, { start, length }] of sites.entries()) isKept.fill(1, starts[site], start + length);
  const kept = sequence(frame.rows).filter((row) => isKept[positions?.[row] ?? row]);
  return data.choose(new Map([[data.get(data.time as string).dims[0], kept]]));
}
