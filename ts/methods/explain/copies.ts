// Averages what was found for each copy of a parameter: first over its components, and then over its seeds.
import { plus, times } from "../../core/maths.js";
import { originalName } from "../../language/names.js";

/** Such as "@s2", or "" for a name that belongs to no seed. */
export function seedOf(copy: string): string {
  return /@s\d+/.exec(copy)?.[0] ?? "";
}

export function meanOf(series: readonly Float64Array[]): Float64Array {
  const total = series.reduce((sum, each) => plus(sum, 1, each));
  return times(1 / series.length, total);
}

/** The standard deviation between several series, at each place. */
export function deviationOf(series: readonly Float64Array[]): Float64Array {
  return meanOf(series).map((centre, at) =>
    Math.sqrt(series.reduce((sum, each) => sum + (each[at] - centre) ** 2, 0) / (series.length - 1)),
  );
}

/** A parameter's series in each seed, as the mean over that seed's components. */
export function bySeed(copies: ReadonlyMap<string, Float64Array>, parameter: string): Float64Array[] {
  const own = [...copies].filter(([name]) => originalName(name) === parameter);
  const seeds = [...new Set(own.map(([name]) => seedOf(name)))];
  return seeds.map((seed) => meanOf(own.filter(([name]) => seedOf(name) === seed).map(([, values]) => values)));
}
