// The public functions that simulate. Their descriptions are in index.ts.

import { TilthError } from "../core/errors.js";
import { Scope } from "../core/memory.js";
import { Dataset } from "../data/dataset.js";
import { LAZY_SITES, type LazySites, wholeOf } from "../data/lazy-sites.js";
import { instantsOf, requireTimes } from "../data/period.js";
import type { Data } from "../data/table.js";
import { choosePeriod } from "../fitted/earlier-rows.js";
import type { Fitted } from "../fitted/fitted.js";
import { asRun, type PredictOptions, predictWith, type RunOptions, simulationOf } from "../fitted/simulate.js";
import { type ModelSource, sourceOf } from "../fitted/source.js";
import { type Model, parseModel } from "../language/model.js";
import { originalName } from "../language/names.js";
import { type Network, predictorsOf, suppliedBy } from "../network/spec.js";
import { checkOptions, refuseGiven } from "../options/check.js";
import type { Options } from "../options/table.js";
import { Workers } from "../runtime/workers.js";
import { type BatchResults, batchRunner, type LaneBatch, loadEngineMaker } from "../simulate/batch.js";
import { labelResults } from "../simulate/results.js";
import type { BatchWorkers } from "../simulate/shared-batches.js";
import type { Simulation } from "../simulate/simulation.js";
import { PartWarnings } from "./part-warnings.js";
import { shareTask } from "./shared-work.js";

async function setUpRun(model: Model | Fitted, data: Data, given: RunOptions): Promise<[Simulation, BatchWorkers?]> {
  const options = checkOptions("run", given);
  refuseGiven(options, ["perturb"], "needs `members`.");
  const source = sourceOf(model);
  const simulation = await simulationOf(source, data, options);
  const { bound, options: loaded } = simulation.plan;
  // Networks run before the equations do, so each thread would repeat what takes the longest.
  const isMostlyNetwork = bound.device !== undefined && !options.ensemble && source.model.states.length === 0;
  // A thread would see only this part of a table, and so might run the networks on another device.
  const needsWhole = bound.device !== undefined && wholeOf(bound.frame.data) !== undefined;
  const isOneLane = simulation.plan.ensemble.size * simulation.plan.ranges.length === 1;
  if (isMostlyNetwork || needsWhole || isOneLane || bound.onnx) return [simulation];
  return [simulation, new Workers(shareTask("run", source, data, loaded), options)];
}

/** The files that a run can go through a few sites at a time. An ensemble cannot, since it is ordered by member. */
export function sitesInTurn(data: Data, options?: RunOptions): LazySites | undefined {
  return options?.ensemble || options?.members ? undefined : LAZY_SITES.get(data as Dataset);
}

function reachesTime(data: Dataset, time?: string | number): boolean {
  if (time === undefined) return true;
  const times = requireTimes(data, "Choosing a period");
  const [first] = instantsOf(time, times);
  return times.values.some((each) => each >= first);
}

async function* runSites(model: Model | Fitted, sites: LazySites, given: RunOptions): AsyncGenerator<Dataset> {
  const options = checkOptions("run", given);
  const warnings = new PartWarnings(options.onWarning, sites.rows);
  const onWarning = (message: string): void => warnings.add(message);
  let done = 0;
  let isStartChecked = false;
  try {
    for await (const part of sites.parts()) {
      // One part is enough to show whether a cold start matters.
      const cold = options.cold || isStartChecked;
      if (reachesTime(part, options.reportFrom)) {
        yield await run(model, part, { ...options, cold, onWarning, onProgress: undefined });
        isStartChecked = true;
      }
      done += part.rows;
      options.onProgress?.({ done: done / sites.rows, total: 1 });
    }
    if (!isStartChecked) throw new TilthError("data", `There are no rows from ${options.reportFrom} on in the data.`);
  } finally {
    warnings.flush();
  }
}

/** A thread's side of a run. */
export async function serveRun(
  source: ModelSource,
  data: Data,
  options: RunOptions,
): Promise<(batches: LaneBatch[]) => BatchResults> {
  const { plan } = await simulationOf(source, data, options);
  const makeEngine = await loadEngineMaker(plan);
  let runBatch: ReturnType<typeof batchRunner> | undefined;
  return ([batch, largest]) => {
    runBatch ??= batchRunner(new Scope(), plan, largest, makeEngine);
    return runBatch(batch);
  };
}

export async function run(model: Model | Fitted, data: Data, options: RunOptions = {}): Promise<Dataset> {
  if (options?.members !== undefined) {
    const { runMembers } = await import("./members/index.js");
    return (await runMembers(sourceOf(model), data, checkOptions("run", options))).results;
  }
  const [simulation, workers] = await setUpRun(model, data, options);
  return labelResults(simulation.plan, await simulation.whole(workers));
}

export async function* runInParts(
  model: Model | Fitted,
  data: Data,
  options: RunOptions = {},
): AsyncGenerator<Dataset> {
  if (options?.members !== undefined) return yield await run(model, data, options);
  const sites = sitesInTurn(data, options);
  if (sites) return yield* runSites(model, sites, options);
  const [simulation, workers] = await setUpRun(model, data, options);
  for await (const part of simulation.parts(workers)) yield labelResults(simulation.plan, part);
}

export async function predict(fitted: Fitted, all: Data, given: PredictOptions = {}): Promise<Dataset> {
  const [data, options] = choosePeriod(sourceOf(fitted), all, checkOptions("predict", given));
  const plain = asRun(sourceOf(fitted), options);
  return plain ? run(fitted, data, plain) : predictWith(sourceOf(fitted), data, options);
}

function withOutputsRenamed(network: Network, rename: (parameter: string) => string): Network {
  if ("onnx" in network) return { ...network, parameters: network.parameters.map(rename) };
  const outputs = network.spec.outputs.map((link) => ({ ...link, parameter: rename(link.parameter) }));
  return { ...network, spec: { ...network.spec, outputs } };
}

export async function parameterMaps(
  fitted: Fitted,
  data: Data,
  given: Options<"parameterMaps"> = {},
): Promise<Dataset> {
  const options = checkOptions("parameterMaps", given);
  const { model, networks = [], settings } = sourceOf(fitted);
  const learned = networks.flatMap(suppliedBy);
  if (learned.length === 0) throw new TilthError("option", `${model.file} has no network.`);
  const computed = networks.flatMap(predictorsOf).find(({ source }) => source === "model");
  if (computed) throw new TilthError("option", `A network reads the model's own ${computed.name}, so it has no map.`);

  // The networks run in a model of nothing but their parameters, under plain names, since some are entries of vectors.
  const plainName = (name: string): string => `p${learned.indexOf(name)}`;
  const declarations = learned.map((name) => {
    const [{ value, lower, upper, unit = "" }] = model.parametersNamed(name);
    return `param ${plainName(name)} = ${value} in [${lower}, ${upper}] "${unit}"`.replaceAll("Infinity", "inf");
  });
  const originals = [...new Set(learned.map(originalName))].filter((name) => !learned.includes(name));
  const means = originals.map((name, at) => {
    const copies = learned.filter((each) => originalName(each) === name);
    return `mean${at} = mean([${copies.map(plainName)}]) "${model.variable(name).unit ?? ""}"`;
  });
  const names = new Map([
    ...originals.map((name, at) => [`mean${at}`, name] as const),
    ...learned.map((name) => [plainName(name), name] as const),
  ]);
  const source: ModelSource = {
    model: parseModel([...declarations, ...means, "output p0"].join("\n"), { file: model.file }),
    networks: networks.map((network) => withOutputsRenamed(network, plainName)),
    settings: settings && {
      map: settings.map,
      inputs: settings.inputs,
      derive: settings.derive,
      convertUnits: settings.convertUnits,
      units: { ...Object.fromEntries(model.inputs.map(({ name, unit = "" }) => [name, unit])), ...settings.units },
      precision: "float64",
      lead: 0,
    },
  };
  const result = await predictWith(source, data, { ...options, outputs: [...names.keys()] });
  return new Dataset(new Map([...result.variables].map(([name, cube]) => [names.get(name) ?? name, cube])), result);
}
