// Spells out patterns among the parameters that are to be learned.
import { isSet } from "../../bind/bind.js";
import { loadedNames } from "../../compile/system.js";
import { quote, TilthError } from "../../core/errors.js";
import { asDataset } from "../../data/table.js";
import type { Model } from "../../language/model.js";
import { originalName } from "../../language/names.js";
import type { Options } from "../../options/table.js";
import { namedTargets } from "../../options/target-names.js";
import { splitAtCommas } from "../../options/value-types.js";
import type { ModelSource } from "../source.js";
import { expandList, isExclusion, matches, type NamePool } from "./patterns.js";

export type ParameterOptions = Partial<
  Pick<Options<"train">, "targets" | "fix" | "free" | "set" | "networks" | "siteParameters"> &
    Pick<Options<"sample">, "effects">
>;

function namesIn(model: Model, entries: readonly string[]): string[] {
  return entries.flatMap((entry) => model.parametersNamed(entry)).map(({ name }) => originalName(name));
}

/** A parameter that only scales the noise of a likelihood is not among them. */
function behindTargets(model: Model, { targets }: ParameterOptions): Set<string> {
  const outputs = Object.entries(namedTargets(targets)).flatMap(([name, { output }]) => model.entries(output || name));
  const system = model.system(outputs);
  const roots = [...system.outputs.values(), ...model.densityTerms.expected.values()];
  return new Set([...loadedNames(system, roots)].map(originalName));
}

/** The parameters that would be fitted, and that nothing else gives a value to. */
function learnableParameters({ model, networks = [] }: ModelSource, options: ParameterOptions): string[] {
  const { fix = [], free, effects = {}, siteParameters } = options;
  const imported = Object.keys(options.networks ?? {}).flatMap(splitAtCommas);
  const held = [
    ...namesIn(model, [...fix, ...imported, ...Object.keys(effects)]),
    ...networks.flatMap((network) => ("onnx" in network ? network.parameters : [])),
  ];
  const freed = free && namesIn(model, free);
  const bySite = siteParameters && asDataset(siteParameters);
  const used = behindTargets(model, options);
  const names = model.parameters
    .filter(({ name, fixed, lower, upper }) => lower < upper && (freed?.includes(originalName(name)) ?? !fixed))
    .map(({ name }) => originalName(name));
  return [...new Set(names)].filter(
    (name) => used.has(name) && !held.includes(name) && !isSet(options, name) && !bySite?.find(name),
  );
}

/**
 * The keys of `learn`, in their order, with names in place of patterns. A parameter goes to the key that names it, or
 * else to the first whose pattern fits it; a bare "*" takes what is left.
 */
export function expandParameters(source: ModelSource, keys: readonly string[], options: ParameterOptions): string[] {
  const { model } = source;
  const known = [...new Set(model.parameters.map(({ name }) => originalName(name)))];
  const has = (text: string): boolean => known.includes(text);
  // "process.*" is a name of the language for all the parameters of a process.
  const isPattern = (entry: string): boolean => entry.includes("*") && !/^[^*]+\.\*$/.test(entry);
  const isPlain = (entry: string): boolean => !isPattern(entry) && !isExclusion(entry, { has });
  const lists = keys.map(splitAtCommas);
  if (lists.flat().every(isPlain)) return [...keys];

  const learnable = learnableParameters(source, options);
  const taken = new Set(namesIn(model, lists.flat().filter(isPlain)));
  const pool: NamePool = {
    noun: `parameter of ${model.file}`,
    known,
    has,
    expand(entry) {
      if (!isPattern(entry)) return namesIn(model, [entry]);
      const names = learnable.filter((name) => matches(entry, name) && !taken.has(name));
      if (names.length > 0) return names;
      const rule = "that is free, affects the targets, and is not learned by another network";
      throw new TilthError("option", `${quote(entry)} matches no parameter of ${model.file} ${rule}.`);
    },
  };
  const takesRest = (list: string[]): boolean => list.includes("*") || list.every((entry) => isExclusion(entry, pool));
  const expanded = [...keys];
  for (const list of lists.toSorted((a, b) => Number(takesRest(a)) - Number(takesRest(b)))) {
    if (list.every(isPlain)) continue;
    const names = expandList(list, pool);
    for (const name of names) taken.add(name);
    expanded[lists.indexOf(list)] = names.join();
  }
  return expanded;
}
