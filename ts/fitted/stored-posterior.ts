// A posterior in a .tilth file: its description in the manifest, and all its draws in one entry.
import * as z from "zod/mini";
import { endToEnd } from "../data/layout.js";
import type { Model } from "../language/model.js";
import type { Approximation, Posterior } from "../methods/sample/posterior.js";
import { OUTPUT_SCALINGS } from "../options/sampling.js";
import { bytesOf } from "./archive.js";
import { anyNumber, byName } from "./report-schema.js";

export const DRAWS = "draws.f64";

const spread = z.object({ mean: anyNumber, sd: anyNumber, q05: anyNumber, q50: anyNumber, q95: anyNumber });
const names = z.array(z.string());
const numbers = z.array(z.number());
const count = z.int().check(z.gte(1));

export const posteriorSchema = z.object({
  chains: count,
  draws: count,
  isPrior: z.boolean(),
  sites: names,
  effects: byName(z.enum(["ranadd", "ranmul", "indiv", "learned"])),
  values: names,
  siteValues: names,
  statistics: names,
  summary: byName(z.extend(spread, { ess: anyNumber, essTail: anyNumber, rhat: anyNumber, mcse: anyNumber })),
  siteSummary: byName(byName(spread)),
  loss: z.optional(byName(anyNumber)),
  correlations: z.optional(byName(byName(anyNumber))),
  check: z.optional(
    z.object({
      converged: z.boolean(),
      unsettled: names,
      k: anyNumber,
      draws: count,
      sites: z.optional(z.object({ medianK: anyNumber, poor: z.int() })),
    }),
  ),
  approximation: z.optional(
    z.object({
      learned: z.array(
        z.object({ name: z.string(), lower: anyNumber, upper: anyNumber, centre: z.number(), scale: z.number() }),
      ),
      scaling: z.enum(OUTPUT_SCALINGS),
      given: names,
      intercepts: numbers,
      slopes: numbers,
      scaledBy: z.optional(z.array(count)),
      factor: z.array(numbers),
      networkError: z.optional(z.array(numbers)),
    }),
  ),
});

type StoredPosterior = z.infer<typeof posteriorSchema>;
const KINDS = ["values", "siteValues", "statistics"] as const;

export function packPosterior(posterior: Posterior): [StoredPosterior, Uint8Array] {
  const all = endToEnd(KINDS.flatMap((kind) => Object.values(posterior[kind])));
  const [values, siteValues, statistics] = KINDS.map((kind) => Object.keys(posterior[kind]));
  const approximation = posterior.approximation && { ...posterior.approximation, network: undefined };
  return [{ ...posterior, values, siteValues, statistics, approximation }, bytesOf(all)];
}

function isConsistent(
  { network, learned, given, intercepts, slopes, scaledBy, factor, networkError }: Approximation,
  { statistics }: Posterior,
): boolean {
  const { outputs } = network.spec;
  const lists = [
    scaledBy ?? outputs,
    intercepts,
    slopes,
    factor,
    ...(networkError ? [networkError, ...networkError] : []),
  ];
  const noises = network.spec.predictors.filter(({ source }) => source === "model");
  return (
    lists.every(({ length }) => length === learned.length) &&
    (scaledBy ?? []).every((output) => output >= learned.length && output < outputs.length) &&
    factor.every(({ length }) => length === factor[0].length && length > 0) &&
    noises.length === given.length &&
    noises.every(({ name }) => Object.hasOwn(statistics, name))
  );
}

/** Returns undefined if its parts do not agree. */
export function unpackPosterior(
  stored: StoredPosterior,
  bytes: Uint8Array,
  model: Model,
  network?: Approximation["network"],
): Posterior | undefined {
  const all = new Float64Array(Uint8Array.from(bytes).buffer, 0, bytes.length >> 3);
  let used = 0;
  const [values, siteValues, statistics] = KINDS.map((kind) => {
    const length = stored.chains * stored.draws * (kind === "siteValues" ? stored.sites.length : 1);
    const take = (): Float64Array => {
      used += length;
      return all.slice(used - length, used);
    };
    return Object.fromEntries(stored[kind].map((name) => [name, take()]));
  });
  const approximation = stored.approximation && network && { ...stored.approximation, network };
  const posterior = { ...stored, values, siteValues, statistics, approximation };
  const isWhole = Object.entries(stored.effects).every(
    ([name, effect]) =>
      model.parameters.some((parameter) => parameter.name === name) &&
      Object.hasOwn(siteValues, name) &&
      stored.sites.every((site) => stored.siteSummary[name]?.[site]) &&
      (effect !== "learned" || approximation?.learned.some((each) => each.name === name)),
  );
  return used === all.length && isWhole && (!approximation || isConsistent(approximation, posterior))
    ? posterior
    : undefined;
}
