// The values that networks give a parameter: their range, how many lie at a bound, and their mean at each site.
import type { BoundModel } from "../../bind/bound-model.js";
import { mean, quantile, variance } from "../../core/maths.js";
import { endToEnd } from "../../data/layout.js";
import type { Parameter } from "../../language/declarations.js";
import { originalName } from "../../language/names.js";
import { bySeed, deviationOf, meanOf } from "./copies.js";
import type { NetworkView } from "./network-view.js";

export interface LearnedValues {
  unit?: string;
  /** The bounds, where they are finite. */
  lower?: number;
  upper?: number;
  /** Whether it has a value for each site or for each row. The statistics are over those. */
  per: "site" | "row";
  mean: number;
  sd: number;
  q05: number;
  median: number;
  q95: number;
  /** The shares of the values at each bound. Every component and seed counts on its own. */
  atLower: number;
  atUpper: number;
  /** With seeds: the standard deviation between them, as a root mean square. */
  seedSd?: number;
  /** Its mean at each site, and with seeds the standard deviation between their means. */
  bySite: number[];
  seedSdBySite?: number[];
}

/** A sigmoid never reaches its bound, so a value counts as there within this share of the range. */
const NEAR_BOUND = 0.01;

export function finite(values: Float64Array): Float64Array {
  return values.filter(Number.isFinite);
}

export function rootMeanSquare(values: Float64Array): number {
  return Math.sqrt(mean(finite(values).map((value) => value * value)));
}

/** With one bound, the range is the distance from there to the parameter's default. */
function sharesAtBounds({ value, lower, upper }: Parameter, values: Float64Array): [number, number] {
  const ends = [lower, upper].map((bound) => (Number.isFinite(bound) ? bound : value));
  const margin = NEAR_BOUND * (ends[1] - ends[0]);
  const shareOf = (test: (each: number) => boolean): number => values.filter(test).length / values.length;
  return [shareOf((each) => each <= lower + margin), shareOf((each) => each >= upper - margin)];
}

/** Describes each parameter that the networks supply. They are the seeds of one design. */
export async function describeValues(
  { model }: BoundModel,
  views: readonly NetworkView[],
): Promise<Map<string, LearnedValues>> {
  const copies = new Map<string, Float64Array>();
  for (const { parameters, features, apply } of views) {
    const blank = (value: number, row: number): number => (features.earliest[row] > row ? Number.NaN : value);
    for (const [at, values] of (await apply(features)).entries()) copies.set(parameters[at], values.map(blank));
  }
  const [{ sites, isBySite }] = views;
  const siteMeans = (values: Float64Array): Float64Array =>
    Float64Array.from(sites, ({ start, length }) => mean(finite(values.subarray(start, start + length))));
  function describe(name: string): LearnedValues {
    const own = [...copies].filter(([copy]) => originalName(copy) === name);
    const [declared] = model.parametersNamed(own[0][0]);
    const [atLower, atUpper] = sharesAtBounds(declared, finite(endToEnd(own.map(([, values]) => values))));
    const seeds = bySeed(copies, name);
    const values = meanOf(seeds);
    const sorted = finite(values).sort();
    const [q05, median, q95] = [0.05, 0.5, 0.95].map((level) => quantile(sorted, level));
    const { unit, lower, upper } = declared;
    return {
      ...(unit && { unit }),
      ...(Number.isFinite(lower) && { lower }),
      ...(Number.isFinite(upper) && { upper }),
      per: isBySite ? "site" : "row",
      mean: mean(sorted),
      sd: Math.sqrt(variance(sorted)) || 0,
      q05,
      median,
      q95,
      atLower,
      atUpper,
      bySite: [...siteMeans(values)],
      ...(seeds.length > 1 && {
        seedSd: rootMeanSquare(deviationOf(seeds)),
        seedSdBySite: [...deviationOf(seeds.map(siteMeans))],
      }),
    };
  }
  return new Map([...new Set([...copies.keys()].map(originalName))].map((name) => [name, describe(name)]));
}
