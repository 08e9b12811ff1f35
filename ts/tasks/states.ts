// A model's states as a restart table: after a spin-up, or at the end of a run.

import type { BoundModel } from "../bind/bound-model.js";
import {
  DRAWN_RESTART_VERSION,
  POSTERIOR_DRAW,
  RECORD,
  RESTART_VERSION,
  TIMED_RESTART_VERSION,
  VERSION_COLUMN,
} from "../bind/site-tables.js";
import { TilthError } from "../core/errors.js";
import { type Cube, column } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import { SITE } from "../data/sites.js";
import type { Data } from "../data/table.js";
import { bindModel } from "../fitted/bind.js";
import type { Fitted } from "../fitted/fitted.js";
import { takesDraws } from "../fitted/simulate.js";
import { sourceOf } from "../fitted/source.js";
import type { Model } from "../language/model.js";
import { withAccelerator } from "../network/device.js";
import { checkOptions, refuseGiven } from "../options/check.js";
import type { Options } from "../options/table.js";
import { finalClock } from "../simulate/final-clock.js";
import { Simulation } from "../simulate/simulation.js";
import { recordSpinup } from "../simulate/spinup/records.js";

export type StateOptions = Options<"finalStates">;

async function bindWithStates(model: Model | Fitted, data: Data, options: StateOptions): Promise<BoundModel> {
  const source = sourceOf(model);
  if (source.model.states.length === 0) throw new TilthError("option", `${source.model.file} has no states.`);
  return (await bindModel(source, data, options)).bound;
}

/** Each record holds a value of every state for every site. `draws` number the records, if they are a posterior's. */
function restartTable(
  { frame, model }: BoundModel,
  records: readonly ReadonlyMap<string, Float64Array>[],
  clock: ReadonlyMap<string, Float64Array> = new Map(),
  draws?: number[],
): Dataset {
  const rows = frame.sites.flatMap(({ name }, site) => records.map((_, record) => ({ name, site, record })));
  const columns = new Map<string, Cube>();
  if (frame.data.site !== undefined) columns.set(SITE, column(rows.map(({ name }) => name)));
  if (draws) columns.set(POSTERIOR_DRAW, column(Float64Array.from(rows, ({ record }) => draws[record])));
  else if (records.length > 1) columns.set(RECORD, column(Float64Array.from(rows, ({ record }) => record)));
  // A spin-up leaves out the totals since the first row.
  for (const { name, unit } of model.states.filter((state) => records[0].has(state.name))) {
    const values = Float64Array.from(rows, ({ site, record }) => records[record].get(name)?.[site] as number);
    columns.set(name, column(values, unit ? { units: unit } : {}));
  }
  for (const [name, values] of clock) columns.set(name, column(Float64Array.from(rows, ({ site }) => values[site])));
  const untimed = draws ? DRAWN_RESTART_VERSION : RESTART_VERSION;
  const version = clock.size > 0 ? TIMED_RESTART_VERSION : untimed;
  columns.set(VERSION_COLUMN, column(new Float64Array(rows.length).fill(version)));
  return new Dataset(columns, { name: "the states", site: SITE });
}

export async function spinUp(model: Model | Fitted, data: Data, given: Options<"spinUp">): Promise<Dataset> {
  const options = checkOptions("spinUp", given);
  const bound = await bindWithStates(model, data, options);
  if (bound.spinup.length === 0)
    throw new TilthError("option", 'Say what the spin-up is, as in `spinup: "first_year:200"`.');
  const records: ReadonlyMap<string, Float64Array>[] = [];
  await recordSpinup(bound, (states) => {
    records[options.store ? records.length : 0] = states;
  });
  return restartTable(bound, records);
}

/** Binds for a run that ONNX Runtime may do. */
async function bindForRun(model: Model | Fitted, data: Data, options: StateOptions): Promise<BoundModel> {
  if (options.engine !== "onnx") return bindWithStates(model, data, options);
  const { bindForOnnx } = await import("../fitted/onnx-engine.js");
  return bindForOnnx(sourceOf(model), options, (plain) => bindWithStates(model, data, plain));
}

export async function finalStates(model: Model | Fitted, all: Data, given: StateOptions = {}): Promise<Dataset> {
  const { reportFrom, members, ...options } = checkOptions("finalStates", given);
  if (members !== undefined) {
    refuseGiven(options, ["interval", "draws"], "cannot go with `members`.");
    const { runMembers } = await import("./members/index.js");
    return (await runMembers(sourceOf(model), all, { ...options, members, reduce: "last", checks: "skip" })).states();
  }
  refuseGiven(options, ["perturb"], "needs `members`.");
  const { unbrokenRows } = await import("../fitted/doubts.js");
  const data = await unbrokenRows(sourceOf(model), all, { ...options, reportFrom });
  const bound = await bindForRun(model, data, options);
  const outputs = bound.model.states.map(({ name }) => name);
  const atEnd = { ...bound, reportsEndStates: true };
  const { values } = await new Simulation(atEnd, { ...options, outputs, reduce: "last", checks: "skip" }).whole();
  const clock = await finalClock(bound);
  const source = sourceOf(model);
  const { posterior } = source;
  if (!posterior || !takesDraws(source, options)) {
    refuseGiven(options, ["draws"], "needs the posterior of a model from sample.");
    return restartTable(bound, [values], clock);
  }
  const drawing = await bindModel(source, data, { ...options, onWarning: undefined }, false);
  const { drawnFinalStates } = await import("../methods/sample/uses.js");
  const { picks, states } = await withAccelerator(options, (accelerator) =>
    drawnFinalStates(drawing.bound, posterior, options, accelerator),
  );
  const sites = bound.frame.sites.length;
  const ofDraws = Array.from(
    picks,
    (_, at) => new Map([...states].map(([name, all]) => [name, all.subarray(at * sites)])),
  );
  return restartTable(bound, [values, ...ofDraws], clock, [0, ...picks.map((pick) => pick + 1)]);
}
