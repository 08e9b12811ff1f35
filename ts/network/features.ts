// The scaled features that a network reads in the core.
import { kernels } from "../core/kernels.js";
import { type Floats, type Ints, type Scope, scratch } from "../core/memory.js";
import { pickInto, sequence } from "../data/layout.js";
import type { NetworkSpec } from "./spec.js";

/** A network's unscaled inputs for every row of the data. */
export interface Features {
  /** One array per feature. */
  values: Float64Array[];
  /** For each row, how far back its window may reach: to the start of its site or to a gap. */
  earliest: Int32Array;
  /** Further features, after those, with a value for each site. */
  attributes?: { values: Float64Array[]; siteStarts: Int32Array };
}

export interface CoreFeatures {
  /** Ordered by row, and then by feature. */
  readonly scaled: Floats;
  readonly earliest: Ints;
  /** The last `count` features, ordered by site and then by feature. */
  readonly attributes?: { scaled: Floats; count: number; siteStarts: Ints };
  /** Makes these rows of the data ready, and returns their rows in `scaled` and `earliest`. */
  prepare(rows: Ints, count: number): Ints;
}

/** `values` are the network's features from the number `from` on. */
function copyScaled(scope: Scope, { means, factors }: NetworkSpec, values: Float64Array[], from: number): Floats {
  const scaled = scope.floats((values[0]?.length ?? 0) * values.length);
  const unscaled = scratch().doubles;
  for (const [index, feature] of values.entries()) {
    for (let first = 0; first < feature.length; first += unscaled.length) {
      const piece = unscaled.set(feature.subarray(first, first + unscaled.length));
      const count = Math.min(unscaled.length, feature.length - first);
      const into = scaled.at(first * values.length + index);
      kernels().scaleFeature(into, values.length, piece.address, count, means[from + index], factors[from + index]);
    }
  }
  return scaled;
}

export function copyAllFeatures(scope: Scope, spec: NetworkSpec, features: Features): CoreFeatures {
  const { values, earliest, attributes: bySite } = features;
  const attributes = bySite && {
    scaled: copyScaled(scope, spec, bySite.values, values.length),
    count: bySite.values.length,
    siteStarts: scope.ints(bySite.siteStarts),
  };
  const scaled = copyScaled(scope, spec, values, 0);
  return { scaled, earliest: scope.ints(earliest), attributes, prepare: (rows) => rows };
}

/** Holds only the present batch, which is slower but saves a copy of the data. It is for dense layers without attributes. */
export function copyFeaturesByBatch(
  scope: Scope,
  spec: NetworkSpec,
  features: Features,
  mostRows: number,
): CoreFeatures {
  const { values } = features;
  const scaled = scope.floats(mostRows * values.length);
  const earliest = scope.ints(mostRows);
  const unscaled = scope.doubles(mostRows);
  const places = scope.ints(sequence(mostRows));
  function prepare(rows: Ints, count: number): Ints {
    const wanted = rows.view.subarray(0, count);
    for (const [index, feature] of values.entries()) {
      pickInto(unscaled.view, feature, wanted);
      const into = scaled.at(index);
      kernels().scaleFeature(into, values.length, unscaled.address, count, spec.means[index], spec.factors[index]);
    }
    const firsts = earliest.view;
    for (let at = 0; at < count; at++) firsts[at] = features.earliest[wanted[at]] > wanted[at] ? at + 1 : at;
    return places;
  }
  return { scaled, earliest, prepare };
}
