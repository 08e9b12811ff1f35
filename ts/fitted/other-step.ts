// Says when a fitted model is applied to rows of another length than it was fitted on, and cannot adapt to that.
import type { BoundModel } from "../bind/bound-model.js";
import { hasRates } from "../compile/ode/integrate.js";
import { loadedNames } from "../compile/system.js";
import { listOf, plural } from "../core/errors.js";
import { STEP } from "../language/names.js";
import { type ModelSource, stepsInDays } from "./source.js";

/** Months differ in length by about a tenth. */
const SAME_STEP = 1.15;
const DAYS_IN = { h: 1 / 24, hr: 1 / 24, hour: 1 / 24, d: 1, day: 1, month: 30.4, yr: 365.25, year: 365.25 };
const RATE = new RegExp(`/\\s*(${Object.keys(DAYS_IN).join("|")})\\b|\\b(${Object.keys(DAYS_IN).join("|")})\\^?-1`);

function describeStep(days: number): string {
  const short = (value: number): number => Number(value.toPrecision(3));
  if (days >= 1) return plural(short(days), "day");
  return days * 24 >= 1 ? plural(short(days * 24), "hour") : plural(short(days * 1440), "minute");
}

/** The first input or output that is an amount in some time, with that time in days. */
function findRate({ model }: BoundModel): { name: string; unit: string; days: number } | undefined {
  for (const { name, unit = "" } of [...model.inputs, ...model.outputs]) {
    const [, divided, raised] = RATE.exec(unit) ?? [];
    const days = DAYS_IN[(divided ?? raised) as keyof typeof DAYS_IN];
    if (days) return { name, unit, days };
  }
  return undefined;
}

function adaptsToStep({ model }: BoundModel): boolean {
  const system = model.system([]);
  const readsStep = model.step.assumed.size > 0 || loadedNames(system, [...model.values.values()]).has(STEP);
  return hasRates(system) || readsStep;
}

function stepsByRows(bound: BoundModel): boolean {
  return bound.model.states.length > 0 && !adaptsToStep(bound);
}

/** Why the step matters to this model, if it does. */
function findReason({ networks = [], settings }: ModelSource, bound: BoundModel): string | undefined {
  if (settings?.step !== undefined && bound.options.step === settings.step) return "It keeps the fit's `step` as dt";
  if (stepsByRows(bound)) return "Its states move once a row, whatever the row's length";
  if (settings?.lead) return "Its lead is counted in rows";
  if (networks.some((each) => "spec" in each && each.spec.window > 1)) return "Its network's window is counted in rows";
  if (networks.some((each) => "spec" in each && each.spec.carriesState)) return "Its network steps once a row";
  if (networks.some((each) => "spec" in each)) return "Its network has learned from values over that time";
  const rate = bound.model.states.length === 0 && findRate(bound);
  return rate ? `It has ${rate.name} in "${rate.unit}", and nothing is converted` : undefined;
}

export function warnOfOtherStep(source: ModelSource, bound: BoundModel): void {
  const { settings } = source;
  const reason = settings && findReason(source, bound);
  if (!reason) return;
  const isTiedToUnits = stepsByRows(bound) || (Boolean(source.networks?.length) && !adaptsToStep(bound));
  const implied = settings.step ?? (isTiedToUnits ? findRate(bound)?.days : undefined);
  const fitted = settings.dataSteps ?? (implied === undefined ? [] : [implied]);
  const isKnown = (step: number): boolean => fitted.some((each) => Math.max(each / step, step / each) < SAME_STEP);
  const other = stepsInDays(bound.frame).find((step) => !isKnown(step));
  if (fitted.length === 0 || other === undefined) return;
  const steps = listOf(fitted.map(describeStep));
  const was = settings.dataSteps
    ? `was fitted on steps of ${steps}`
    : `stores no step, but its settings or units imply ${steps}`;
  bound.warnings.add(
    `The data have steps of ${describeStep(other)}, and the model ${was}. ${reason}, so the results may be far off. ` +
      "Bring the data to that step, or fit again at theirs.",
  );
}
