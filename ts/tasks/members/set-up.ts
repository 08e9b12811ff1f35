// What `assimilate` and a run with members share: they bind the model with its noise, and choose how the members differ.
import { isSet } from "../../bind/bind.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { POSTERIOR_DRAW } from "../../bind/site-tables.js";
import type { Node } from "../../compile/graph.js";
import { listOf, TilthError } from "../../core/errors.js";
import { DEFAULT_SEED } from "../../core/random.js";
import { asDataset, type Data } from "../../data/table.js";
import { bindModel } from "../../fitted/bind.js";
import { takesDraws } from "../../fitted/simulate.js";
import type { ModelSource } from "../../fitted/source.js";
import { namesIn, noisyModel, readPerturbations } from "../../methods/filter/noise.js";
import { drawnValues, sameValue, uncertainStarts, valuesOfSets } from "../../methods/filter/parameters.js";
import { type MemberChoices, type MemberPlan, planMembers } from "../../methods/filter/plan.js";
import {
  matchSites,
  refuseBreak,
  refuseOtherModel,
  refuseOtherSolver,
  type SavedSites,
  savedStep,
  withContinuedTime,
} from "../../methods/filter/resume.js";
import { type KeptEnsemble, readEnsembleRestart } from "../../methods/filter/saved.js";
import { withAccelerator } from "../../network/device.js";
import { isRecurrent } from "../../network/spec.js";
import { refuseGiven } from "../../options/check.js";
import type { ResultOptions } from "../../options/running.js";
import type { Options } from "../../options/table.js";
import { type Ensemble, loadEnsemble, readEnsemble } from "../../simulate/ensemble.js";
import { DAY } from "../../time/times.js";
import { type FilterSettings, mergeSettings, savedSettings, settingsText } from "./settings.js";

export type MemberOptions = Omit<Options<"assimilate">, "onProgress">;

export interface BoundMembers {
  bound: BoundModel;
  choices: MemberChoices;
  /** The ensemble that the members go on from. */
  kept?: KeptEnsemble;
  /** Those that were given, and those that the saved ensemble adds. */
  settings: FilterSettings;
}

export const USUAL_MEMBERS = 100;

/** One row a site does not show the length of a step, but the rows before it did. */
function stepOfEarlierRows(data: Data, kept: KeptEnsemble): number | undefined {
  const table = asDataset(data);
  const hasDates = table.variables.get(table.time ?? "")?.kind === "time";
  const step = savedStep(kept.sites[0] ?? {}) / DAY;
  return hasDates && table.rows <= kept.sites.length && step > 0 && Number.isFinite(step) ? step : undefined;
}

/** A recurrent network and a lead reach back to earlier rows, of which an ensemble holds nothing. */
function refuseLostMemory({ networks = [], settings }: ModelSource, { label }: KeptEnsemble): void {
  const refuse = (lost: string): never => {
    const remedy = "Run all the rows in one call, and choose those of the result with `reportFrom`.";
    throw new TilthError("option", `${label} lacks ${lost}, so the members cannot go on from it. ${remedy}`);
  };
  if (networks.some((network) => "spec" in network && isRecurrent(network.spec.layers)))
    refuse("the memory of the recurrent network");
  if (settings?.lead) refuse("the results that the model's `lead` puts in later rows");
}

async function bindNoisy(
  source: ModelSource,
  data: Data,
  options: MemberOptions,
  kept?: KeptEnsemble,
): Promise<BoundModel> {
  const noisy = { ...source, model: noisyModel(source.model) };
  if (kept) refuseGiven(options, ["spinup", "ensemble"], "cannot go with a saved ensemble, which has its own members.");
  if (kept) refuseLostMemory(source, kept);
  const step = options.step ?? source.settings?.step ?? (kept && stepOfEarlierRows(data, kept));
  const drawsAnew = !kept && takesDraws(source, { ensemble: options.ensemble });
  const ofBinding = kept ? { ...options, restart: undefined, spinup: [], step } : options;
  const { bound } = await bindModel(noisy, data, ofBinding, !drawsAnew);
  if (options.onWarning && source.settings) {
    const doubts = await import("../../fitted/doubts.js");
    doubts.warnOfOtherStep(source, bound);
    await doubts.findExtrapolation(source, bound);
  }
  return bound;
}

/** The parameter sets of a table, or the draws of a posterior. */
async function parameterSets(
  source: ModelSource,
  bound: BoundModel,
  options: MemberOptions,
  members: number,
): Promise<Ensemble | undefined> {
  if (options.ensemble) return readEnsemble(bound, await loadEnsemble(source.model, options.ensemble));
  const { posterior } = source;
  if (!posterior || !takesDraws(source, {})) return undefined;
  const { pickDraws } = await import("../../methods/sample/uses.js");
  const wanted = options.restart && asDataset(options.restart).find(POSTERIOR_DRAW) ? undefined : members;
  const draws = await withAccelerator(options, (accelerator) => pickDraws(bound, posterior, accelerator, wanted));
  return { ...draws, bySite: new Map([...draws.bySite, ...(draws.starts ?? [])]) };
}

function countMembers(options: MemberOptions, kept?: KeptEnsemble): number | undefined {
  if (kept && (options.members ?? kept.members) !== kept.members)
    throw new TilthError(
      "option",
      `${kept.label} has ${kept.members} members, so \`members\` cannot be ${options.members}.`,
    );
  return kept?.members ?? options.members;
}

export async function bindMembers(source: ModelSource, data: Data, options: MemberOptions): Promise<BoundMembers> {
  const kept = await readEnsembleRestart(options.restart);
  const settings = mergeSettings(savedSettings(kept), options);
  const bound = await bindNoisy(source, data, options, kept);
  const { model } = bound;
  if (kept) refuseOtherModel(model, kept);
  const asked = countMembers(options, kept);
  const sets = kept ? undefined : await parameterSets(source, bound, options, asked ?? USUAL_MEMBERS);
  const members = asked ?? (options.ensemble && sets ? sets.size : USUAL_MEMBERS);
  if (options.ensemble && sets && sets.size > members)
    throw new TilthError(
      "option",
      `\`ensemble\` has ${sets.size} parameter sets, which is more than the ${members} members.`,
    );
  const seed = options.seed ?? kept?.seed ?? DEFAULT_SEED;
  const perturbations = readPerturbations(model, settings.perturb);
  const free = (settings.free ?? []).flatMap((name) => model.parametersNamed(name));
  const walking = perturbations.filter(({ role }) => role === "parameter").map(({ name }) => name);

  const own = sets ? valuesOfSets(sets, members) : new Map();
  const saved = model.parameters.map(({ name }) => name).filter((name) => kept?.names.includes(name));
  // A call that repeats the first one's options gives these their start values again.
  const repeated = [...(options.free ?? []), ...Object.keys(options.perturb ?? {})].flatMap((name) =>
    namesIn(model.parameters, name),
  );
  const overruled = saved.filter((name) => isSet(options, name) && !repeated.includes(name));
  if (overruled.length > 0)
    throw new TilthError("option", `The saved members have their own ${listOf(overruled)}, so \`set\` cannot give it.`);
  for (const name of [...saved, ...walking]) if (!own.has(name)) own.set(name, sameValue(bound, name, members));
  const unused = free.find(({ name }) => !own.has(name) && isSet(options, name));
  if (unused)
    throw new TilthError(
      "option",
      `The members draw ${unused.name}, so \`set\` gives it no value. To start them all there, \`perturb\` it.`,
    );
  const starts = source.parameters || options.restart ? [] : uncertainStarts(bound);
  for (const parameter of [...free, ...starts])
    if (!own.has(parameter.name)) own.set(parameter.name, drawnValues(bound, parameter, members, seed));
  const estimated = [...new Set([...free.map(({ name }) => name), ...walking])];
  const filtered = settings.method === "particle" ? [...own.keys()] : estimated;
  return { bound, kept, settings, choices: { members, seed, perturbations, own, filtered } };
}

export function planFor(
  { bound, choices, kept, settings }: BoundMembers,
  options: ResultOptions,
  results: ReadonlyMap<string, Node>,
): { plan: MemberPlan; saved?: SavedSites } {
  const plan = planMembers(bound, options, results, { ...choices, settings: settingsText(settings) });
  if (!kept) return { plan };
  const saved = matchSites(bound, kept);
  refuseOtherSolver(plan, kept);
  refuseBreak(plan, saved);
  return { plan: { ...plan, bound: withContinuedTime(plan.bound, saved) }, saved };
}

/** Whether anything at all makes one member differ from another. */
export function hasSpread({ draws, perturbations, own }: MemberPlan, kept?: KeptEnsemble): boolean {
  return kept !== undefined || draws.length + perturbations.length + own.size > 0;
}

export const TO_ADD_SPREAD =
  "Add noise(sd) to the equations, or give inputs, states or parameters noise with `perturb`.";
