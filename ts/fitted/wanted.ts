// Which variables of a dataset a task reads, so that no other is loaded or lends its axes to the result.

import { isSet } from "../bind/bind.js";
import { guardedInputs } from "../bind/gaps.js";
import { dependencies, loadedNames } from "../compile/system.js";
import { own } from "../core/records.js";
import { parseConditions, wantedByAll } from "../data/conditions.js";
import { type Dataset, findName } from "../data/dataset.js";
import { type Derivation, derivationsOf } from "../data/derive.js";
import { timeAxisOf } from "../data/period.js";
import { LATITUDES, LONGITUDES } from "../data/sites.js";
import { profileEntries, type Wanted } from "../data/wanted.js";
import type { Model } from "../language/model.js";
import { DAY_OF_YEAR, STEP, TIME, vectorName } from "../language/names.js";
import { predictorsOf } from "../network/spec.js";
import type { ModelOptions } from "../options/model.js";
import type { Options } from "../options/table.js";
import type { FOLD_COLUMNS } from "../options/toolbox.js";
import { expressionOf, pendingDerivations, repeatDerivations, traceDerivations } from "./derived.js";
import { type ModelSource, networksOf } from "./source.js";

/** The options, of any task, that name columns. */
export interface ColumnOptions extends Partial<Pick<Options<"crossValidate">, ColumnOptionName>> {
  /** A run's columns to copy. A training's option of this name is a word. */
  keep?: readonly string[] | string;
}

type ColumnOptionName =
  | "map"
  | "set"
  | "networks"
  | "targets"
  | "learn"
  | "split"
  | "splitBy"
  | "foldBy"
  | "where"
  | "onWarning"
  | keyof typeof FOLD_COLUMNS;

const ENTRY = /^(.+)\[(\d+)]$/;

export function learnedPredictors({ learn }: ColumnOptions): string[] {
  return Object.values(learn ?? {}).flatMap((given) =>
    Array.isArray(given) ? given : ((given as { predictors?: string[] })?.predictors ?? []),
  );
}

/** A vector's name in `map` stands for each of its entries. */
export function entryMap({ model }: ModelSource, map: ModelOptions["map"] = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(map).flatMap(([name, column]) => {
      const entries = model.inputsNamed(name);
      return entries.length === 0
        ? [[name, column]]
        : entries.map((entry) => [entry.name, column + entry.name.slice(name.length)]);
    }),
  );
}

export function namedColumns({
  targets,
  keep,
  splitBy,
  foldBy,
  foldSpace,
  foldTime,
  stratify,
}: ColumnOptions): string[] {
  const observed = Object.entries(targets ?? {}).flatMap(([output, list]) =>
    [list]
      .flat()
      .flatMap((given) => (typeof given === "string" ? [given] : [given?.column ?? output, given?.sigma, given?.area])),
  );
  return [...observed, ...(Array.isArray(keep) ? keep : []), splitBy, foldBy, foldSpace, foldTime, stratify].filter(
    (name) => typeof name === "string",
  );
}

/** The columns that a fit mapped its inputs to. A column that is newly derived under an input's name comes first. */
export function rememberedMap({ settings }: ModelSource, data: Dataset): Record<string, string> {
  const isNew = (name: string): boolean =>
    derivationsOf(data, name).length > 0 && !settings?.derive?.some(([derived]) => findName(derived, [name]));
  return Object.fromEntries(Object.entries(settings?.map ?? {}).filter(([name]) => !isNew(name)));
}

/** The data, with those of a fitted model's derived columns that the task reads. */
export function withRememberedColumns(source: ModelSource, data: Dataset, options: ColumnOptions): Dataset {
  const remembered = source.settings?.derive;
  if (!remembered) return data;
  const steps = pendingDerivations(remembered, data, readDirectly(source, data, options).names, options.onWarning);
  return repeatDerivations(data, steps, options.onWarning);
}

/** The variables that the required ones are derived from, unless a derivation may fill their gaps. */
function requiredSources(data: Dataset, steps: readonly Derivation[], required: readonly string[] = []): string[] {
  const filling = steps.filter((step) => !expressionOf(step).keepsAllGaps);
  const { sources } = traceDerivations(steps, required, (step) => filling.includes(step));
  return sources.filter((name) => data.find(name) && !filling.some(([derived]) => findName(derived, [name])));
}

/** With what the conditions read, and what a fitted model's columns have yet to be derived from. */
export function wantedBy(source: ModelSource, data: Dataset, options: ColumnOptions = {}): Wanted {
  const { names, required, vectors = [] } = readDirectly(source, data, options);
  const steps = pendingDerivations(source.settings?.derive ?? [], data, names);
  const behind = wantedByAll(data, [...steps.map(expressionOf), ...parseConditions(options.where)]);
  return {
    names: [...names, ...behind.names],
    required: steps.length > 0 ? requiredSources(data, steps, required) : required,
    vectors: new Map([...vectors, ...behind.vectors]),
  };
}

interface ModelNeeds {
  guarded: ReadonlySet<string | undefined>;
  hasTime: boolean;
}

const NEEDS = new WeakMap<Model, ModelNeeds>();

function needsOf(model: Model): ModelNeeds {
  const known = NEEDS.get(model);
  if (known) return known;
  const system = model.system([]);
  const roots = [...model.values.values()];
  const loaded = loadedNames(system, roots);
  const hasMemory = system.states.length + model.densityTerms.states.length > 0;
  const hasTime = hasMemory || [TIME, DAY_OF_YEAR, STEP].some((name) => loaded.has(name));
  const needs = { guarded: guardedInputs(dependencies(system, roots)), hasTime };
  NEEDS.set(model, needs);
  return needs;
}

function readDirectly(source: ModelSource, data: Dataset, options: ColumnOptions): Wanted {
  const { model, settings } = source;
  const networks = networksOf(source);
  const map = entryMap(source, options.map);
  const earlierMap = rememberedMap(source, data);
  const derived = [...new Set(settings?.derive?.map(([name]) => name))];
  const find = (name: string): string | undefined => data.find(name) ?? findName(name, derived);
  const variableOf = (column: string): string | undefined => find(column) ?? find(ENTRY.exec(column)?.[1] ?? column);
  const columnOf = (name: string): string => {
    const remembered = own(earlierMap, name);
    return own(map, name) ?? (remembered !== undefined && variableOf(remembered) ? remembered : name);
  };
  const predictors = [
    ...networks.flatMap(predictorsOf).flatMap(({ name, source }) => (source === "column" ? [name] : [])),
    ...[
      ...Object.values(options.networks ?? {}).flatMap((each) => each?.predictors ?? []),
      ...learnedPredictors(options),
    ].filter((name) => Object.hasOwn(map, name) || !model.values.has(name)),
  ];
  const read = [...model.inputs.map(({ name }) => name), ...predictors].filter((name) => !isSet(options, name));

  // The data decide how many entries a profile has.
  const profiles = new Set(
    model.inputs
      .filter(({ name, isProfile }) => isProfile && read.includes(name))
      .map(({ name }) => vectorName(columnOf(name))),
  );
  const depths = [...profiles].flatMap((name) => profileEntries(data, name));
  const vectors = new Map<string, number>();
  for (const column of [
    ...read.map(columnOf).filter((each) => !depths.includes(`${vectorName(each)}[1]`)),
    ...depths,
  ]) {
    const [, name, position] = (data.find(column) === undefined && ENTRY.exec(column)) || [];
    if (name) vectors.set(name, Math.max(vectors.get(name) ?? 0, Number(position)));
  }
  const { guarded, hasTime } = needsOf(model);
  const variables = (names: string[]): string[] => names.flatMap((name) => variableOf(columnOf(name)) ?? []);
  const time = hasTime ? (data.time ?? timeAxisOf(data)) : undefined;
  return {
    names: [
      ...variables([...read, ...depths, ...model.densityTerms.expected.keys()]),
      ...namedColumns(options),
      ...([options.split, options.foldBy].includes("block") ? [...LATITUDES, ...LONGITUDES] : []),
      ...parseConditions(options.where).flatMap(({ names }) => names),
      ...(time === undefined ? [] : [time]),
    ],
    required: variables(read.filter((name) => !guarded.has(name))),
    vectors,
  };
}
