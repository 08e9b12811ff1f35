// The parameters of each site in some data: a known site's own draws, or draws for a new one.
import { Axis } from "../../../assembly/abi.js";
import { isSet } from "../../bind/bind.js";
import { type BoundModel, withVaryingParameter } from "../../bind/bound-model.js";
import { listOf, plural, TilthError } from "../../core/errors.js";
import { DEFAULT_SEED, Draws, Use } from "../../core/random.js";
import { own } from "../../core/records.js";
import { pick, sequence } from "../../data/layout.js";
import { spreadName } from "../../language/model.js";
import { applyNetwork } from "../../network/apply.js";
import type { Accelerator } from "../../network/device.js";
import { evaluateFormula, repeatEach } from "./evaluate.js";
import { withEffect } from "./joint.js";
import { type Approximation, isRandom, noiseName, type Posterior } from "./posterior.js";
import { constrain } from "./transform.js";
import { deviate, logDeviation, scaledOutput } from "./variational/formulas.js";
import { featuresAt, siteFeatures } from "./variational/network.js";

interface SiteSampling {
  bound: BoundModel;
  posterior: Posterior;
  /** The draws to take. Without them there is one, at the centre. */
  picks?: Int32Array;
  /** A number for each draw and site. */
  noise(): Float64Array;
}

async function fromNetwork(
  { bound, posterior, picks, noise }: SiteSampling,
  approximation: Approximation,
  accelerator: Accelerator,
): Promise<[string, Float64Array][]> {
  const { network, learned, scaling, given, intercepts, slopes, scaledBy, factor, networkError } = approximation;
  const sites = bound.frame.sites.length;
  const noises = factor[0].map(() => noise());
  const errorNoises = networkError?.map(() => noise()) ?? [];
  if (picks && !networkError)
    bound.warnings.add("The intervals at new sites leave out the network's own error, which this fit did not measure.");
  const globals = given.map((name) =>
    repeatEach(picks ? pick(posterior.statistics[noiseName(name)], picks) : new Float64Array(1), sites),
  );
  const { length } = noises[0];
  const siteOfRow = sequence(length).map((row) => row % sites);
  const features = featuresAt(await siteFeatures(bound, network.spec), siteOfRow, globals);
  const outputs = await applyNetwork(network, features, accelerator, bound.options.signal);
  return learned.map((parameter, at) => [
    parameter.name,
    evaluateFormula(length, (m, array) => {
      const [intercept, slope, ...column] = [intercepts[at], slopes[at], ...factor[at]].map((x) => m.graph.constant(x));
      const mean = scaledOutput(m, scaling, parameter, array(outputs[at]));
      const atSite = scaledBy ? m.add(intercept, array(outputs[scaledBy[at]])) : intercept;
      const logSd = logDeviation(m, atSite, slope, m.sub(mean, parameter.centre));
      const error = m.dot(networkError?.[at].map((x) => m.graph.constant(x)) ?? [], errorNoises.map(array));
      return constrain(m, parameter, m.add(deviate(m, mean, logSd, column, noises.map(array)), error));
    }),
  ]);
}

function fromPopulation({ bound, posterior, picks, noise }: SiteSampling, name: string): Float64Array {
  const sites = bound.frame.sites.length;
  const atEachSite = (parameter: string, draw?: number): Float64Array => {
    const draws = isSet(bound.options, parameter) ? undefined : own(posterior.values, parameter);
    const value = draws && draw !== undefined ? draws[draw] : bound.parameters.get(parameter);
    return new Float64Array(sites).fill(value as number);
  };
  if (!picks) return atEachSite(name);
  // Each draw's values replace its noise, so that there is only one array of [draw][site].
  const values = noise();
  for (const [at, draw] of picks.entries()) {
    const ofDraw = values.subarray(at * sites, (at + 1) * sites);
    const [population, spread] = [name, spreadName(name)].map((parameter) => atEachSite(parameter, draw));
    ofDraw.set(
      evaluateFormula(sites, (m, array) =>
        withEffect(m, posterior.effects[name], array(population), array(spread), array(ofDraw)),
      ),
    );
  }
  return values;
}

/** [draw][site] for each parameter that differs between sites, unless the options give it. */
export async function siteDraws(
  bound: BoundModel,
  posterior: Posterior,
  accelerator: Accelerator,
  picks?: Int32Array,
): Promise<{ bySite: Map<string, Float64Array>; device?: string }> {
  const { frame, options } = bound;
  const names = Object.keys(posterior.effects).filter((name) => !isSet(options, name) && !bound.substitutes.has(name));
  const known = new Map(posterior.sites.map((name, at) => [name, at]));
  const unseen = frame.sites.flatMap(({ name }) => (known.has(name) ? [] : name || "unnamed"));
  const count = (picks?.length ?? 1) * frame.sites.length;
  const source = new Draws(options.seed ?? DEFAULT_SEED, Use.Effects, 1);
  const noise = (): Float64Array => (picks ? source.normal(count) : new Float64Array(count));
  const sampling = { bound, posterior, picks, noise };

  const individual = names.filter((name) => posterior.effects[name] === "indiv");
  if (unseen.length > 0 && individual.length > 0)
    throw new TilthError(
      "data",
      `${listOf(individual)} is known only at the sites of the fit, and ${frame.data.name} has ` +
        `${plural(unseen.length, "other")} (${listOf(unseen, 3)}). ` +
        "Name the sites with `by`, or give a value with `set`.",
    );
  const needsNetwork = unseen.length > 0 && names.some((name) => posterior.effects[name] === "learned");
  const predicted = new Map(
    needsNetwork && posterior.approximation ? await fromNetwork(sampling, posterior.approximation, accelerator) : [],
  );
  const bySite = new Map(
    names.map((name) => {
      const values = isRandom(posterior.effects[name])
        ? fromPopulation(sampling, name)
        : (predicted.get(name) ?? new Float64Array(count));
      for (const [site, { name: label }] of frame.sites.entries()) {
        const place = known.get(label);
        if (place === undefined) continue;
        values[site] = posterior.siteSummary[name][label].q50;
        for (const [at, draw] of picks?.entries() ?? [])
          values[at * frame.sites.length + site] = posterior.siteValues[name][draw * known.size + place];
      }
      return [name, values];
    }),
  );
  return { bySite, device: predicted.size > 0 ? (accelerator.provider ?? "core") : bound.device };
}

/** For a single run, each site gets the centre of its parameters. */
export async function withSiteCentres(
  given: BoundModel,
  posterior: Posterior,
  accelerator: Accelerator,
): Promise<BoundModel> {
  const { bySite, device } = await siteDraws(given, posterior, accelerator);
  let bound: BoundModel = { ...given, device };
  for (const [name, values] of bySite) bound = withVaryingParameter(bound, name, values, Axis.Site);
  return bound;
}
