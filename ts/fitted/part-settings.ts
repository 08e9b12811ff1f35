// Joins what fitted models remember of their fits, when they become parts of one model.
import { TilthError } from "../core/errors.js";
import { own } from "../core/records.js";
import { predictorsOf } from "../network/spec.js";
import { traceDerivations } from "./derived.js";
import type { Fitted } from "./fitted.js";
import type { FitSettings } from "./source.js";

export interface FittedPart {
  /** What messages call it. */
  file: string;
  fitted: Fitted;
}

/** Its inputs, and the columns that its networks read. */
function namesRead({ model, networks }: Fitted): string[] {
  const columns = networks.flatMap(predictorsOf).filter(({ source }) => source === "column");
  return [...model.inputs, ...columns].map(({ name }) => name);
}

/** All that decides the values of an input, by the option that sets it. */
function readingOf({ map, inputs, units, derive = [] }: FitSettings, name: string): Record<string, unknown> {
  const column = own(map, name) ?? name;
  const { steps } = traceDerivations(derive, [column]);
  return { map: column, set: own(inputs, name), derive: steps, units: own(units, name) };
}

/** The settings that apply to a whole model. Those that only say how a fit was scored are left behind. */
function runningOf(settings: FitSettings): Partial<FitSettings> {
  const { map, inputs, units, derive, precision, lead, seed, where, warmup, scoring, dataSteps, ...running } = settings;
  return Object.fromEntries(Object.entries(running).filter(([, value]) => value !== undefined));
}

function requireAgreement(first: FittedPart, second: FittedPart): void {
  const one = first.fitted.settings;
  const other = second.fitted.settings;
  const compare = (these: object, those: Record<string, unknown>, place = ""): void => {
    for (const [option, value] of Object.entries(these)) {
      if (JSON.stringify(value) === JSON.stringify(those[option])) continue;
      const cause = `they were fitted with different ${option === "units" ? option : `\`${option}\``}${place}`;
      throw new TilthError("model", `${first.file} and ${second.file} cannot be parts of one model: ${cause}.`);
    }
  };
  const running = runningOf(one);
  const otherRunning = runningOf(other);
  compare(Object.fromEntries(Object.entries(running).filter(([option]) => option in otherRunning)), otherRunning);
  const read = namesRead(second.fitted);
  for (const name of namesRead(first.fitted).filter((each) => read.includes(each)))
    compare(readingOf(one, name), readingOf(other, name), ` for ${name}`);
  // One part must not change a column that the other reads as it stands, or derives in another way.
  const derived = (one.derive ?? []).map(([name]) => name);
  const columns = read.map((name) => own(other.map, name) ?? name);
  const { steps, sources } = traceDerivations(other.derive ?? [], columns);
  const derivationOf = ({ derive = [] }: FitSettings, column: string): Record<string, unknown> => ({
    derive: traceDerivations(derive, [column]).steps,
  });
  for (const column of [...sources, ...steps.map(([name]) => name)].filter((each) => derived.includes(each)))
    compare(derivationOf(one, column), derivationOf(other, column), ` for ${column}`);
}

export function settingsOfParts(parts: readonly FittedPart[]): FitSettings {
  for (const first of parts) for (const second of parts) if (first !== second) requireAgreement(first, second);
  const all = parts.map(({ fitted }) => fitted.settings);
  const joined = <Value>(pick: (settings: FitSettings) => Record<string, Value> | undefined): Record<string, Value> =>
    Object.fromEntries(all.flatMap((settings) => Object.entries(pick(settings) ?? {})));
  // A column that an earlier part derives is not derived again.
  const derive = all.flatMap((settings, at) => {
    const earlier = all.slice(0, at).flatMap((each) => each.derive?.map(([name]) => name) ?? []);
    return settings.derive?.filter(([name]) => !earlier.includes(name)) ?? [];
  });
  const units = joined((settings) => settings.units);
  const dataSteps = [...new Set(all.flatMap((settings) => settings.dataSteps ?? []))];
  const seed = all.find((settings) => settings.seed !== undefined)?.seed;
  return {
    ...Object.assign({}, ...all.map(runningOf)),
    map: joined((settings) => settings.map),
    inputs: joined((settings) => settings.inputs),
    precision: all.every(({ precision }) => precision === "float32") ? "float32" : "float64",
    lead: 0,
    ...(seed !== undefined && { seed }),
    ...(derive.length > 0 && { derive }),
    ...(Object.keys(units).length > 0 && { units }),
    ...(dataSteps.length > 0 && { dataSteps }),
  };
}
