// What a restart needs besides the states, if the model reads t or has differential equations.
import type { BoundModel } from "../bind/bound-model.js";
import { SAVED_DATE, savedName } from "../bind/saved-clock.js";
import { SAVED_T } from "../bind/site-tables.js";
import { bindSystem } from "../bind/system.js";
import { hasRates } from "../compile/ode/integrate.js";
import { loadedNames } from "../compile/system.js";
import { withAsyncScope } from "../core/memory.js";
import { timesOf } from "../data/period.js";
import { packSegments } from "../engine/engine.js";
import { TIME } from "../language/names.js";
import { pacer, runPaced } from "../runtime/pace.js";
import { engineFor } from "./engine-for.js";
import { splitIntoLanes, uploadArrays } from "./lanes.js";

/** The solver's states that follow from the last row's t, and those of its last step or event, which the next replaces. */
const NOT_CARRIED = /^solver (time|row|attempts|from|span|term .*|aim|depth .*)$/;

/** Its step size, its method and the last row's inputs. One that steps over rows is past the last, and starts anew. */
async function solverStates(given: BoundModel): Promise<[string, Float64Array][]> {
  const { model, frame, options } = given;
  const { bound, system } = bindSystem(given, model.system(model.states.map(({ name }) => name)).outputs);
  if (system.states.some(({ isAheadOfRows }) => isAheadOfRows)) return [];
  const finals = new Map(
    system.states
      .map(({ leaf }) => [leaf.name as string, leaf] as const)
      .filter(([name]) => name.startsWith("solver ") && !NOT_CARRIED.test(name)),
  );
  return withAsyncScope(async (scope) => {
    const lanes = frame.sites.length;
    const blocks = new Map([...finals.keys()].map((name) => [name, scope.doubles(lanes)]));
    const ending = { ...system, outputs: new Map(), finals };
    const engine = engineFor(scope, bound, ending, { lanes });
    engine.reads(uploadArrays(scope, bound, ending)).writes(blocks);
    const segments = packSegments(scope, splitIntoLanes(frame, true)).address;
    const work = { segments, segmentCount: lanes, members: 1, resultRows: frame.rows };
    await runPaced(engine.forwardInParts(work), pacer(options.signal));
    // JSON cannot carry an infinity, such as the time of an event that is not in sight.
    const finite = (value: number): number => (Number.isFinite(value) ? value : Number.NaN);
    return [...blocks].map(([name, block]) => [savedName(name), block.copy().map(finite)]);
  });
}

/** Columns with a value for each site. There are none if the states alone continue a run. */
export async function finalClock(bound: BoundModel): Promise<Map<string, Float64Array>> {
  const { model, frame, arrays } = bound;
  const isIntegrated = hasRates(model.system([]));
  if (!isIntegrated && !loadedNames(model.system([]), model.values.values()).has(TIME)) return new Map();
  const atEnds = (values: Float64Array): Float64Array =>
    Float64Array.from(frame.sites, ({ start, length }) => values[start + length - 1]);
  const columns = new Map([[SAVED_T, atEnds(arrays.get(TIME) ?? frame.elapsed())]]);
  const times = timesOf(frame.data);
  if (times?.areDates) columns.set(SAVED_DATE, atEnds(times.values));
  return isIntegrated ? new Map([...columns, ...(await solverStates(bound))]) : columns;
}
