// What `from` and `to` mean to a fitted model: one that remembers runs through the earlier rows, and reports from `from`.
import { loadedNames } from "../compile/system.js";
import { TilthError } from "../core/errors.js";
import { selectPeriod } from "../data/period.js";
import { asDataset, type Data } from "../data/table.js";
import { TIME } from "../language/names.js";
import type { Options } from "../options/table.js";
import type { ModelSource } from "./source.js";

type PeriodOptions = Pick<Options<"predict">, "from" | "to" | "reportFrom" | "cold" | "restart">;

/** Whether a row's result depends on the rows before it, and the options do not say to start without them. */
export function usesEarlierRows(
  { model, networks = [], settings }: ModelSource,
  { cold, restart }: { cold?: boolean; restart?: unknown },
): boolean {
  if (!settings || cold || restart) return false;
  // t counts the days from the first row.
  const readsTime =
    loadedNames(model.system([]), [...model.values.values()]).has(TIME) ||
    settings.derive?.some(([, expression]) => /\bt\b/.test(expression));
  const hasWindow = networks.some(
    (network) => "spec" in network && (network.spec.window > 1 || network.spec.carriesState),
  );
  // Correlated noise goes on from the earlier observations.
  const hasStates = model.states.length + model.densityTerms.states.length > 0;
  return hasStates || settings.lead > 0 || hasWindow || Boolean(readsTime);
}

/** The rows to run, and options that have `reportFrom` or nothing in place of `from` and `to`. */
export function choosePeriod<Given extends PeriodOptions>(
  source: ModelSource,
  data: Data,
  { from, to, ...options }: Given,
): [Data, Omit<Given, "from" | "to">] {
  if (from === undefined && to === undefined) return [data, options];
  if (from !== undefined && options.reportFrom !== undefined)
    throw new TilthError("option", "Give `from` or `reportFrom`, not both.");
  if (from === undefined || !usesEarlierRows(source, options))
    return [selectPeriod(asDataset(data), from, to), options];
  return [to === undefined ? data : selectPeriod(asDataset(data), undefined, to), { ...options, reportFrom: from }];
}
