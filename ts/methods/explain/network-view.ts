// Any kind of network as a plain function from features to parameters, with the features that it meets in the data.
import type { BoundModel } from "../../bind/bound-model.js";
import { listOf, plural, TilthError } from "../../core/errors.js";
import { pick, sequence } from "../../data/layout.js";
import type { Site } from "../../data/sites.js";
import { originalName } from "../../language/names.js";
import { applyInCore, applyNetwork } from "../../network/apply.js";
import type { Accelerator } from "../../network/device.js";
import type { Features } from "../../network/features.js";
import { isRecurrent, type Network, type Predictor, predictorsOf, suppliedBy } from "../../network/spec.js";
import { type ReadFeatures, readFeatures, withRowPerSite } from "../../simulate/features.js";
import { featureOwners } from "../../simulate/predictors.js";
import { checkCarriedState, withNetworks } from "../../simulate/supply-networks.js";
import { evaluateFormula } from "../sample/evaluate.js";
import type { Approximation } from "../sample/posterior.js";
import { constrain } from "../sample/transform.js";
import { scaledOutput } from "../sample/variational/formulas.js";

export interface NetworkView {
  network: Network;
  predictors: Predictor[];
  /** Under the names of their copies. */
  parameters: string[];
  /** Whether it has a row for each site, since all its predictors are attributes. */
  isBySite: boolean;
  /** Where each site's rows lie among the features. */
  sites: readonly Site[];
  features: ReadFeatures & { isAttribute: boolean[] };
  /** The rows that it reads for one answer. */
  window: number;
  /** Each parameter's values in all rows or, of a network with a window, in those that are `wanted`. */
  apply(features: Features, wanted?: Int32Array): Promise<Float64Array[]>;
}

/** For its responses, a network that carries its state starts this many rows earlier. */
const CARRIED_ROWS = 365;

export function isInLoop(network: Network): boolean {
  return "spec" in network && network.spec.inLoop;
}

/** Where a predictor's features lie. It has none in a network that does not read it. */
export function featuresOf({ predictors }: NetworkView, name: string): number[] {
  return featureOwners(predictors).flatMap((owner, at) => (originalName(owner.name) === name ? [at] : []));
}

export function predictorNames(views: readonly NetworkView[]): string[] {
  return [...new Set(views.flatMap(({ predictors }) => predictors.map(({ name }) => originalName(name))))];
}

/** The rows of a site that have all the predictors. */
export function completeRows({ features }: NetworkView, { start, length }: Site): Int32Array {
  return sequence(length, start).filter((row) => features.earliest[row] <= row);
}

/** Undefined if the site has none. */
export function firstCompleteRow({ features }: NetworkView, { start, length }: Site): number | undefined {
  for (let row = start; row < start + length; row++) if (features.earliest[row] <= row) return row;
  return undefined;
}

function isSteady(values: Float64Array, { start, length }: Site): boolean {
  const own = values.subarray(start, start + length);
  const first = own.find(Number.isFinite);
  return own.every((value) => value === first || Number.isNaN(value));
}

/** Whether a predictor has one value at each of several sites. */
export function isAttribute(view: NetworkView, name: string): boolean {
  return featuresOf(view, name).every((at) => view.features.isAttribute[at]);
}

/** The numeric attributes that the networks read, with a value for each site. */
export function attributesOf(views: readonly NetworkView[]): Record<string, number[]> {
  const attributes = new Map<string, number[]>();
  for (const view of views) {
    for (const { name, classes, source } of view.predictors) {
      if (classes || source === "model" || attributes.has(name) || !isAttribute(view, name)) continue;
      const values = view.features.values[featuresOf(view, name)[0]];
      const valueAt = ({ start, length }: Site): number =>
        values.subarray(start, start + length).find(Number.isFinite) ?? Number.NaN;
      attributes.set(name, view.sites.map(valueAt));
    }
  }
  return Object.fromEntries(attributes);
}

/** The features that have been read, by their predictors and scaling. Seeds mostly share theirs. */
type KnownFeatures = Map<string, NetworkView["features"]>;

async function readViewed(
  bound: BoundModel,
  predictors: Predictor[],
  sites: readonly Site[],
  means?: number[],
): Promise<NetworkView["features"]> {
  const features = await readFeatures(bound, predictors, means);
  const lacking = features.earliest.reduce((count, from, row) => count + Number(from > row), 0);
  const gaps = `${plural(lacking, bound.hasRowPerSite ? "site" : "row")} without ${listOf(new Set(features.withGaps))}`;
  if (lacking === features.earliest.length) throw new TilthError("data", `${bound.frame.data.name} has only ${gaps}.`);
  if (lacking > 0) bound.warnings.add(`The explanation leaves out ${gaps}.`);
  const isAttribute = features.values.map(
    (values) => sites.length > 1 && sites.every((site) => isSteady(values, site)),
  );
  return { ...features, isAttribute };
}

async function viewOf(
  bound: BoundModel,
  network: Network,
  accelerator: Accelerator,
  known: KnownFeatures,
  predictors = predictorsOf(network),
): Promise<NetworkView> {
  const names = predictors.map(({ name }) => name);
  const spec = "spec" in network ? network.spec : undefined;
  const hasMemory = spec !== undefined && isRecurrent(spec.layers);
  if (hasMemory) bound.frame.requireEvenSteps();
  const bySite = hasMemory || spec?.inLoop ? undefined : withRowPerSite(bound, names, true);
  const sites = bySite ? bound.frame.sites.map(({ name }, start) => ({ name, start, length: 1 })) : bound.frame.sites;
  const key = JSON.stringify([predictors, spec?.means, spec?.inLoop, hasMemory]);
  const features = known.get(key) ?? (await readViewed(bySite ?? bound, predictors, sites, spec?.means));
  known.set(key, features);
  if (spec?.carriesState) checkCarriedState(bound, features, accelerator);
  const { signal } = bound.options;
  async function apply(given: Features, wanted?: Int32Array): Promise<Float64Array[]> {
    if (wanted && "spec" in network && !spec?.carriesState) return applyInCore(network, given, signal, wanted);
    const series = await applyNetwork(network, given, accelerator, signal);
    return wanted ? series.map((values) => pick(values, wanted)) : series;
  }
  const window = spec?.carriesState ? CARRIED_ROWS : (spec?.window ?? 1);
  return {
    network,
    predictors,
    parameters: suppliedBy(network),
    isBySite: bySite !== undefined,
    sites,
    features,
    window,
    apply,
  };
}

/** It gives the median of each parameter at a new site, with the global parameters at their centre. */
async function variationalView(
  bound: BoundModel,
  { network, learned, scaling, given }: Approximation,
  accelerator: Accelerator,
): Promise<NetworkView> {
  const columns = network.spec.predictors.filter(({ source }) => source === "column");
  const view = await viewOf(bound, network, accelerator, new Map(), columns);
  async function apply({ values, earliest }: Features): Promise<Float64Array[]> {
    const noise = given.map(() => new Float64Array(earliest.length));
    const outputs = await view.apply({ values: [...values, ...noise], earliest });
    return learned.map((parameter, at) =>
      evaluateFormula(earliest.length, (m, array) =>
        constrain(m, parameter, scaledOutput(m, scaling, parameter, array(outputs[at]))),
      ),
    );
  }
  return { ...view, parameters: learned.map(({ name }) => name), apply };
}

/** `plain` is the model before its networks have run. One in the time loop meets the states of a run with them all. */
export async function viewNetworks(
  plain: BoundModel,
  networks: readonly Network[],
  approximation: Approximation | undefined,
  accelerator: Accelerator,
): Promise<NetworkView[]> {
  const supplied = networks.some(isInLoop) ? await withNetworks(plain, networks, accelerator) : plain;
  const views: NetworkView[] = [];
  const known: KnownFeatures = new Map();
  for (const network of networks)
    views.push(await viewOf(isInLoop(network) ? supplied : plain, network, accelerator, known));
  if (approximation) views.push(await variationalView(plain, approximation, accelerator));
  return views;
}
