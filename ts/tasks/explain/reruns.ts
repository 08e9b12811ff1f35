// The parts of an explanation that run the model again: permutation importance, and the agreement of the seeds.
import type { BoundModel } from "../../bind/bound-model.js";
import { bindSystem } from "../../bind/system.js";
import { listOf, percent, plural, TilthError } from "../../core/errors.js";
import { mean, sum, variance } from "../../core/maths.js";
import { withScope } from "../../core/memory.js";
import { combinerFor } from "../../cost/combine.js";
import { onlyIn, readTargets, targetOutputs } from "../../cost/targets.js";
import { type Target, Term } from "../../cost/term.js";
import { pick } from "../../data/layout.js";
import { bindToFrame } from "../../fitted/bind.js";
import type { ModelSource } from "../../fitted/source.js";
import { SeedAgreement } from "../../methods/explain/agreement.js";
import { featuresOf, type NetworkView, predictorNames } from "../../methods/explain/network-view.js";
import { frameOfSites, rowsOf, ScoredSites, shuffledBetween } from "../../methods/explain/scored-sites.js";
import { withSiteCentres } from "../../methods/sample/sites.js";
import type { Accelerator } from "../../network/device.js";
import type { TargetOptions } from "../../options/costs.js";
import { EXPLAINING } from "../../options/explaining.js";
import type { Progress } from "../../options/job.js";
import { SEED } from "../../options/model.js";
import { withDefaults } from "../../options/option.js";
import type { Options } from "../../options/table.js";
import { Simulation } from "../../simulate/simulation.js";
import type { Explanation, PredictorImportance } from "./explanation.js";
import { chooseScoredRows, chooseSites, type ScoredRows } from "./scored-rows.js";

export interface Explaining {
  source: ModelSource;
  /** Bound to all the data. Its networks have not run. */
  plain: BoundModel;
  views: readonly NetworkView[];
  options: Options<"explain">;
  accelerator: Accelerator;
  /** Whether the caller named the targets, so that it is an error if they cannot be read. */
  namesTargets: boolean;
}

export type ExplainProgress = Progress & { stage: string };
type Steps = AsyncGenerator<ExplainProgress>;

/** The model at some sites, with its networks run. */
interface Rerun {
  sites: ScoredSites;
  supplied: BoundModel;
  /** Their rows in the whole data. */
  rows: Int32Array;
}

/** Data may lack what only a part of the explanation needs. That part is then left out, with a note that says why. */
async function unlessLacking<Result>(
  { notes }: Explanation,
  part: string,
  work: () => Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof TilthError) || !["data", "option"].includes(error.code)) throw error;
    // The cause is the first sentence. The advice after it is for a task that cannot go on.
    notes.push(`${part} ${error.message.replace(/\.\s.*/s, ".")}`);
    return undefined;
  }
}

async function rerunAt(
  task: Explaining,
  chosen: readonly number[],
  onWarning?: (text: string) => void,
): Promise<Rerun> {
  const { source, plain, views, options, accelerator } = task;
  const { bound } = bindToFrame(source, frameOfSites(plain.frame, chosen), { ...options, onWarning });
  const sites = new ScoredSites(views, chosen, accelerator);
  const learned = await sites.supply(bound);
  const { posterior } = source;
  const supplied = posterior?.sites.length ? await withSiteCentres(learned, posterior, accelerator) : learned;
  return { sites, supplied, rows: rowsOf(chosen.map((site) => plain.frame.sites[site])) };
}

async function readAllTargets(task: Explaining): Promise<Target[]> {
  const { plain, options } = task;
  if (!options.targets)
    throw new TilthError("option", "The model does not say what it was compared with: give `targets`.");
  const { supplied } = await rerunAt(task, [...plain.frame.sites.keys()], (text) => plain.warnings.add(text));
  const outputs = supplied.model.system(targetOutputs(supplied, options as TargetOptions)).outputs;
  const { bound, system } = bindSystem(supplied, outputs);
  return readTargets(bound, system, options as TargetOptions);
}

function targetInRows({ obs, sigma, aggregation, ...rest }: Target, rows: Int32Array): Target {
  const area = aggregation?.area && pick(aggregation.area, rows);
  const cut = aggregation && {
    ...aggregation,
    area,
    excluded: Uint8Array.from(rows, (row) => aggregation.excluded[row]),
  };
  return { ...rest, obs: pick(obs, rows), sigma: sigma && pick(sigma, rows), aggregation: cut };
}

async function costOf(bound: BoundModel, targets: readonly Target[], options: Explaining["options"]): Promise<number> {
  const outputs = [...new Set(targets.map(({ output }) => output))];
  const { values } = await new Simulation(bound, { outputs, checks: "skip", signal: options.signal }).whole();
  const costs = targets.flatMap((target): [string, number][] => {
    const sim = values.get(target.output) as Float64Array;
    const cost = withScope((scope) => new Term(scope, bound.frame, target).measure(scope.doubles(sim)));
    return cost === undefined ? [] : [[target.name, target.weight * cost]];
  });
  return costs.length > 0 ? combinerFor(options.combine)(new Map(costs), () => bound.parameters).cost : Number.NaN;
}

function readersOf(views: readonly NetworkView[], name: string): NetworkView[] {
  return views.filter((view) => featuresOf(view, name).length > 0);
}

async function* addImportance(
  { plain, views, options }: Explaining,
  { sites, supplied, rows }: Rerun,
  everyTarget: readonly Target[],
  { flags, status, remark }: ScoredRows,
  explanation: Explanation,
): Steps {
  const { repeats, seed } = withDefaults({ ...EXPLAINING, ...SEED }, options);
  const targets = onlyIn(everyTarget, flags).map((target) => targetInRows(target, rows));
  const cost = await costOf(supplied, targets, options);
  if (!Number.isFinite(cost)) {
    explanation.notes.push("Importance is missing, since the model's cost in the rows to score is not a number.");
    return;
  }
  const names = predictorNames(views);
  const found: [string, PredictorImportance][] = [];
  for (const [at, name] of names.entries()) {
    const between = shuffledBetween(readersOf(views, name), name);
    const rises = new Float64Array(repeats);
    for (let repeat = 0; repeat < repeats; repeat++) {
      yield { stage: "importance", done: at * repeats + repeat, total: names.length * repeats };
      rises[repeat] =
        (await costOf(await sites.shuffle(supplied, name, between, { seed, repeat }), targets, options)) - cost;
    }
    found.push([name, { rise: mean(rises), sd: Math.sqrt(variance(rises)), between }]);
  }
  const failed = found.filter(([, { rise }]) => Number.isNaN(rise)).map(([name]) => name);
  if (failed.length > 0)
    plain.warnings.add(`The model fails when ${listOf(failed)} is shuffled, so that has no importance to show.`);
  const order = ({ rise }: PredictorImportance): number => (Number.isNaN(rise) ? Number.MAX_VALUE : rise);
  found.sort(([, a], [, b]) => order(b) - order(a));
  const observations = sum(targets.map(({ obs }) => obs.filter(Number.isFinite).length));
  const count = supplied.frame.sites.length;
  const where = plain.frame.sites.length > 1 ? ` at ${plural(count, "site")}` : "";
  const description = `Importance is measured on ${plural(observations, "observation")}${where}. ${remark}`;
  if (status === "trained on") plain.warnings.add(description);
  const predictors = Object.fromEntries(found);
  explanation.importance = { rows: status, description, observations, sites: count, cost, repeats, predictors };
}

async function* addAgreement({ source, plain }: Explaining, { supplied }: Rerun, explanation: Explanation): Steps {
  const observed = Object.values(source.report?.observed ?? {}).map(({ output }) => output);
  const outputs = observed.length > 0 ? [...new Set(observed)] : supplied.model.outputs.map(({ name }) => name);
  const agreement = await unlessLacking(
    explanation,
    "The seeds' outputs are not compared, since the model cannot run.",
    () => SeedAgreement.measure(supplied, outputs, explanation.seeds),
  );
  if (!agreement) return;
  explanation.outputSpread = agreement.outputSpread;
  const parameters = Object.entries(explanation.parameters).filter(([, { seedSd }]) => seedSd !== undefined);
  for (const [done, [name, parameter]] of parameters.entries()) {
    yield { stage: "seeds", done, total: parameters.length };
    parameter.isUndetermined = await agreement.isUndetermined(name, parameter);
  }
  const names = parameters.filter(([, { isUndetermined }]) => isUndetermined).map(([name]) => name);
  if (names.length === 0) return;
  plain.warnings.add(
    `The seeds agree on ${listOf(agreement.outputs)} (within ${percent(agreement.outputSpread)} of its variation) ` +
      `but not on ${listOf(names)}. The data do not determine ${names.length > 1 ? "these" : "it"}, so the values and ` +
      "responses mean nothing on their own. Hold a parameter fixed, or add observations that tell them apart.",
  );
}

export async function* addReruns(task: Explaining, explanation: Explanation): Steps {
  const { source, plain, views, options } = task;
  const { mostRows, seed } = withDefaults({ ...EXPLAINING, ...SEED }, options);
  const lacking = "Importance is missing, since it needs the model's inputs and observations.";
  const read = (): Promise<Target[]> => readAllTargets(task);
  const targets = await (task.namesTargets ? read() : unlessLacking(explanation, lacking, read));
  if (!targets && explanation.seeds === 1) return;
  const hasAttributes = predictorNames(views).some((name) => shuffledBetween(readersOf(views, name), name) === "sites");
  const scored = targets && chooseScoredRows(source, plain, targets, hasAttributes);
  const { chosen, note } = chooseSites(plain.frame, scored?.flags, mostRows, seed);
  const rerun = await rerunAt(task, chosen);
  if (targets && scored) yield* addImportance(task, rerun, targets, scored, explanation);
  if (explanation.seeds > 1) yield* addAgreement(task, rerun, explanation);
  if (note && (targets || explanation.outputSpread !== undefined)) explanation.notes.push(note);
}
