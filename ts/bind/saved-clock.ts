// Goes on from the time at which a restart table was saved: t keeps counting, and a solver takes up where it was.
import { hasRates } from "../compile/ode/integrate.js";
import { TilthError } from "../core/errors.js";
import { Frame } from "../data/frame.js";
import { timesOf } from "../data/period.js";
import { asDataset, type Data } from "../data/table.js";
import { TIME, TIME_BEFORE } from "../language/names.js";
import { DAY, formatTimes } from "../time/times.js";
import type { BoundModel } from "./bound-model.js";
import { restartName, rowsForSites, SAVED, SAVED_T, siteColumn } from "./site-tables.js";

/** The last row's date, in milliseconds since 1970. */
export const SAVED_DATE = `${SAVED}date_ms`;
/** A solver crosses any interval, but one of this many usual steps is probably not meant. */
const LONG_GAP = 10;

/** The column for a state of the solver. */
export function savedName(state: string): string {
  return SAVED + state.replace(" ", "_");
}

/** The columns that are not the model's states, at each site. */
function savedAtSites({ model, frame, options }: BoundModel): Map<string, Float64Array> {
  const given = asDataset(options.restart as Data);
  const { data } = new Frame(given, { names: given.names });
  const states = model.states.map(({ name }) => name);
  const rows = rowsForSites(data, siteColumn(data, frame, states), frame, "states");
  const names = [...data.variables.keys()].filter((name) => name.startsWith(SAVED) && !states.includes(name));
  return new Map(
    names.map((name) => {
      const values = data.numbers(name);
      const bad = rows.find((row) => !Number.isFinite(values[row]));
      const isRequired = name === SAVED_T || name === SAVED_DATE;
      if (isRequired && bad !== undefined)
        throw new TilthError("data", `${data.locate(bad)}: ${name} is missing or infinite.`);
      return [name, Float64Array.from(rows, (row) => values[row])];
    }),
  );
}

/** Each row's t, as it would be in a run that had not been broken off. Undefined if the kinds of time differ. */
function continuedTimes(frame: Frame, lastT: Float64Array, lastDates?: Float64Array): Float64Array | undefined {
  const times = timesOf(frame.data);
  if (Boolean(times?.areDates) !== Boolean(lastDates)) return undefined;
  if (times && !lastDates) return times.values;
  const elapsed = new Float64Array(frame.rows);
  for (const [site, { start, length }] of frame.sites.entries()) {
    const origin = (lastDates?.[site] ?? 0) - Math.round(lastT[site] * DAY);
    for (let row = start; row < start + length; row++)
      elapsed[row] = times ? (times.values[row] - origin) / DAY : lastT[site] + 1 + row - start;
  }
  return elapsed;
}

export function withSavedClock(bound: BoundModel): BoundModel {
  const { model, frame, warnings } = bound;
  const saved = savedAtSites(bound);
  const lastT = saved.get(SAVED_T) as Float64Array;
  const lastDates = saved.get(SAVED_DATE);
  const elapsed = continuedTimes(frame, lastT, lastDates);
  const isIntegrated = hasRates(model.system([]));
  const times = timesOf(frame.data);
  const steps = times ? frame.steps(times) : lastT.map(() => 1);
  const gaps = frame.sites.map(({ start }, site) => (elapsed?.[start] ?? Number.NaN) - lastT[site]);
  const savedAt = (site: number): string =>
    `The restart was saved at ${lastDates ? formatTimes([lastDates[site]], times?.calendar)[0] : `t = ${lastT[site]}`}`;
  const follows = (gap: number, site: number): boolean =>
    isIntegrated ? gap >= 0 : gap > 0 && !(gap > 2.5 * steps[site]);
  const broken = gaps.findIndex((gap, site) => !follows(gap, site));
  if (!elapsed || broken >= 0) {
    warnings.add(`${savedAt(broken)}, and the rows do not go on from there. Its states are used, but t starts anew.`);
    return bound;
  }
  const far = gaps.findIndex((gap, site) => gap > LONG_GAP * steps[site]);
  if (far >= 0)
    warnings.add(
      `${savedAt(far)}, and the equations are solved from there to the first row. ` +
        `To start at that row, remove the column ${SAVED_T}.`,
    );
  const before = new Float64Array(frame.rows);
  for (const [site, { start, length }] of frame.sites.entries()) before.fill(lastT[site], start, start + length);
  const prefix = savedName("solver ");
  const ofSolver = [...saved]
    .filter(([name]) => name.startsWith(prefix))
    .map(([name, values]) => [`solver ${name.slice(prefix.length)}`, values] as const);
  const arrays = ofSolver.map(([state, values]) => [restartName(state), values] as const);
  return {
    ...bound,
    // Gaps among the solver's states are no fault, so the arrays are added without a note of them.
    arrays: new Map([...bound.arrays, [TIME, elapsed], [TIME_BEFORE, before], ...arrays]),
    solverRestarted: new Set(ofSolver.map(([state]) => state)),
  };
}
