// Draws from the posterior of a model's parameters.

import { inModelUnit } from "../bind/units.js";
import type { Node } from "../compile/graph.js";
import { hasRates } from "../compile/ode/integrate.js";
import { TilthError } from "../core/errors.js";
import { withAsyncScope } from "../core/memory.js";
import { DEFAULT_SEED } from "../core/random.js";
import { mapValues, own } from "../core/records.js";
import { findMetric } from "../cost/metrics.js";
import type { Frame } from "../data/frame.js";
import type { Data } from "../data/table.js";
import { bindModel, bindToFrame, loadFrame } from "../fitted/bind.js";
import { withStartChecked } from "../fitted/check-start.js";
import { openCheckpoints } from "../fitted/checkpoints/index.js";
import { Fitted } from "../fitted/fitted.js";
import { recordLikelihoods } from "../fitted/fitted-to.js";
import { warnOfHeldNetworks } from "../fitted/held-networks.js";
import { withLearnExpanded } from "../fitted/learn/expand.js";
import { type Report, scoreTargets } from "../fitted/report.js";
import { globalValues, type ModelSource, settingsOf, sourceOf } from "../fitted/source.js";
import { learnedPredictors } from "../fitted/wanted.js";
import type { Model } from "../language/model.js";
import { observedName } from "../language/names.js";
import { warnOfSitesOutOfBounds } from "../methods/sample/collect.js";
import { densitySystem } from "../methods/sample/density.js";
import { extendModel, type UnitConverter } from "../methods/sample/extend.js";
import { checkResiduals } from "../methods/sample/independence.js";
import type { Inference } from "../methods/sample/job.js";
import { Joint } from "../methods/sample/joint.js";
import { chooseMethod, SAMPLING_METHODS } from "../methods/sample/methods.js";
import { NoStartError } from "../methods/sample/start.js";
import { type SamplerHandler, type SamplerWorkers, samplerHandler } from "../methods/sample/threads.js";
import { type Accelerator, withAccelerator } from "../network/device.js";
import type { Network } from "../network/spec.js";
import { checkOptions } from "../options/check.js";
import type { Options } from "../options/table.js";
import { Warnings } from "../runtime/warnings.js";
import { withWorkers } from "../runtime/workers.js";
import { Simulation } from "../simulate/simulation.js";
import { withNetworks } from "../simulate/supply-networks.js";
import { shareTask } from "./shared-work.js";

export type SampleOptions = Options<"sample">;

interface BoundJoint {
  joint: Joint;
  networks: Network[];
}

/** Looser than for a run: noisy observations cannot tell, and the solver takes a third of the steps. */
const TOLERANCES = { rtol: 1e-5, atol: 1e-7 };

const NO_DATA = { row: [0] };

export async function sample(model: Model | Fitted, data?: Data, given: SampleOptions = {}): Promise<Fitted> {
  const source = { ...sourceOf(model), posterior: undefined };
  const rows = data ?? NO_DATA;
  const options = await withLearnExpanded(source, rows, checkOptions("sample", given));
  const checkpoints = await openCheckpoints("sample", source, rows, { ...options, method: undefined } as SampleOptions);
  return withAccelerator(options, async (accelerator) => {
    const { joint, networks } = await bindJoint(source, rows, options, accelerator);
    const method = chooseMethod(joint, options);
    checkpoints.requireMethod?.(method);
    checkpoints.checkVersion1?.(joint.bound, (of) => of.ofSampling(joint.bound, method, options));
    const { signal, onProgress, seed = DEFAULT_SEED } = options;
    const context = { ...checkpoints, signal, onProgress, seed, accelerator };
    // Other threads cannot tell NO_DATA from data, so they are told that nothing is observed.
    const work = shareTask("sample", source, rows, data ? options : { ...options, priorOnly: true });
    const inference = await withWorkers(work, options, (workers) =>
      withAsyncScope((scope) =>
        SAMPLING_METHODS[method].infer(joint, options, { ...context, scope, workers: workers as SamplerWorkers }),
      ),
    ).catch(async (error) => {
      throw (error instanceof NoStartError && (await explainNoDensity(joint))) || error;
    });
    warnOfSitesOutOfBounds(joint, inference.posterior);
    const fitted = await describePosterior({ joint, networks }, method, inference, rows, options);
    return options.priorOnly ? fitted : withStartChecked(fitted, joint.bound);
  });
}

/** Sets up another thread's part in sampling. */
export async function serveSample(source: ModelSource, data: Data, options: SampleOptions): Promise<SamplerHandler> {
  const { joint } = await withAccelerator(options, (accelerator) => bindJoint(source, data, options, accelerator));
  return samplerHandler(joint);
}

/** Follows the first likelihood that is not finite at the starting values back to its cause. */
export async function explainNoDensity(joint: Joint): Promise<TilthError | undefined> {
  const { arrays } = densitySystem(joint).bound;
  const bound = { ...joint.bound, arrays, warnings: new Warnings() };
  const { traceUndefined } = await import("../simulate/trace.js");
  for (const { names, density, marginals, computed } of joint.likelihoods) {
    const nodes = new Map(Object.entries({ density, centre: marginals[0].centre }));
    const { values } = await new Simulation(bound, { checks: "skip" }, nodes).whole();
    const [densities, centres] = values.values();
    const row = densities.findIndex((term) => !Number.isFinite(term));
    if (row < 0) continue;
    const observed = names
      .filter((name) => !computed.includes(name))
      .map((name) => `, where ${own(bound.options.map, name) ?? name} is ${arrays.get(observedName(name))?.[row]}`);
    const question =
      "Can the distribution give this observation (a log-normal cannot give 0), and is its scale positive?";
    const advice = Number.isFinite(centres[row])
      ? `${question} If so, start from other values with \`set\`.`
      : "Start from other values with `set`, or guard the equation.";
    const what = `the log density is ${densities[row]} at the starting values${observed.join("")}`;
    const isOutOfRange = densities[row] === -Infinity && Number.isFinite(centres[row]) && computed.length === 0;
    const cause = isOutOfRange ? "" : ` ${traceUndefined(bound, density, row)}`;
    return new TilthError("numerical", `${bound.frame.data.locate(row)}: ${what}.${cause} ${advice}`);
  }
  return undefined;
}

function requireObservations({ densityTerms, file }: Model, hasData: boolean): void {
  if (densityTerms.likelihoods.length > 0 && !hasData)
    throw new TilthError("option", "Give the data with `data`, or ask for `priorOnly`.");
  const remedy = 'Add a line such as "y ~ normal(a * x, sigma)", or `targets: { OUTPUT: "COLUMN" }`.';
  if (densityTerms.likelihoods.length + densityTerms.penalties.length === 0 && hasData)
    throw new TilthError("option", `${file} does not say what is observed. ${remedy}`);
}

/** The priors and offsets that follow from the observations have to be in the model's units. */
function converterFor(source: ModelSource, frame: Frame, { convertUnits }: SampleOptions): UnitConverter | undefined {
  if (!(convertUnits ?? source.settings?.convertUnits)) return undefined;
  const { bound } = bindToFrame(source, frame, { convertUnits });
  return (name, column, values) => inModelUnit(bound, name, column, values);
}

/** For fit, the density is the likelihood of the targets alone. */
export async function bindJoint(
  source: ModelSource,
  data: Data,
  given: SampleOptions,
  accelerator: Accelerator,
  task: "sample" | "fit" = "sample",
): Promise<BoundJoint> {
  const frame = await loadFrame(source, data, given);
  const { model, effects, map, added, warnings } = extendModel(
    source.model,
    frame,
    given,
    converterFor(source, frame, given),
  );
  if (!given.priorOnly) requireObservations(model, data !== NO_DATA);
  if (Object.keys(effects).length > 0 && frame.sites.length < 2)
    throw new TilthError(
      "option",
      "Parameters can differ only between several sites. Name the sites' column with `by`.",
    );

  const options = {
    ...(hasRates(model.system([])) && given.precision !== "float32" && !source.settings?.rtol && TOLERANCES),
    ...given,
    map: { ...given.map, ...map },
    // The noise is in the equations now. What remains of a target is what a later cost can repeat.
    targets:
      given.targets &&
      mapValues(given.targets, (each) => (typeof each === "string" ? each : { ...each, noise: undefined })),
    free: given.free && [...given.free, ...added.filter((name) => !given.fix?.includes(name))],
    ...(task === "fit" && { likelihoodOf: Object.keys(given.targets ?? {}) }),
    // Cancelled work still has to summarise its draws.
    signal: undefined,
  };
  const { bound, networks } = bindToFrame({ ...source, model }, frame, options, learnedPredictors(options));
  for (const warning of warnings) bound.warnings.add(warning);
  if (accelerator.isForced && networks.length === 0 && !options.learn)
    throw new TilthError("option", `The device ${accelerator.asked} runs networks, and there is none.`);
  const joint = new Joint(await withNetworks(bound, networks, accelerator), effects, options);
  const frozen = joint.globals.find(({ name }) => joint.bound.behindNetworks.has(name));
  if (frozen)
    throw new TilthError("option", `A network's predictors depend on ${frozen.name}, so hold it with \`fix\`.`);
  warnOfHeldNetworks(bound, networks, task);
  return { joint, networks };
}

async function describePosterior(
  { joint, networks }: BoundJoint,
  method: string,
  { posterior, ...outcome }: Inference,
  data: Data,
  options: SampleOptions,
): Promise<Fitted> {
  const { bound } = joint;
  const { model } = bound;
  const fitted = model.parameters.map(({ name }) => name).filter((name) => Object.hasOwn(posterior.summary, name));
  const statistic = (key: "mean" | "sd"): Record<string, number> =>
    Object.fromEntries(fitted.map((name) => [name, posterior.summary[name][key]]));
  const parameters = { ...globalValues(bound, networks), ...statistic("mean") };
  const settings = settingsOf(bound);
  const scores = await scoreCentre(joint, { model, parameters, networks, settings, posterior }, data, options);
  const { messages: warnings } = bound.warnings;
  const report = { method, ...outcome, fitted, standardErrors: statistic("sd"), scores: {}, warnings, ...scores };
  const fittedTo = recordLikelihoods(bound, densitySystem(joint).bound.arrays);
  return new Fitted(model, parameters, networks, settings, { ...report, fittedTo }, posterior);
}

/** The scores of the run at the posterior's centre, if anything in the data was observed. */
export async function scoreCentre(
  joint: Joint,
  source: ModelSource,
  data: Data,
  { restart, siteParameters, device }: SampleOptions,
): Promise<Pick<Report, "scores"> | undefined> {
  const counted = joint.likelihoods.flatMap(({ names, computed }) => names.filter((name) => !computed.includes(name)));
  const observedIn = ({ densityTerms }: Model): [string, Node][] =>
    [...densityTerms.expected].filter(([name]) => counted.includes(name));
  if (joint.likelihoods.length === 0 || observedIn(source.model).length === 0) return undefined;
  const { bound } = await bindModel(source, data, { restart, siteParameters, device });
  const outputs = new Map(observedIn(bound.model));
  const { values } = await new Simulation(bound, { checks: "skip" }, outputs).whole();
  const { arrays } = densitySystem(joint).bound;
  const targets = [...outputs.keys()].map((name) => {
    const obs = arrays.get(observedName(name)) as Float64Array;
    return { name, output: name, metric: findMetric("mse"), weight: 1, obs };
  });
  for (const { name, obs } of targets) checkResiduals(joint, name, obs, values.get(name) as Float64Array);
  return scoreTargets(bound, targets, values, { calibration: undefined });
}
