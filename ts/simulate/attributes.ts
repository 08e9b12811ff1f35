// A network may read attributes of the sites beside series. The attributes are then held once a site, not once a row.
import type { BoundModel } from "../bind/bound-model.js";
import type { NetworkSpec } from "../network/spec.js";
import { isRecurrent } from "../network/spec.js";
import { columnFeatures, type ReadFeatures, readFeatures, withRowPerSite } from "./features.js";
import { featureOwners } from "./predictors.js";

type ReadingSpec = Pick<NetworkSpec, "predictors" | "attributes" | "means">;

/** The model with a row for each site, if the network has attributes and they are steady in these data too. */
export function attributeReader(bound: BoundModel, { predictors, attributes }: ReadingSpec): BoundModel | undefined {
  if (!attributes) return undefined;
  const names = predictors.slice(-attributes).map(({ name }) => name);
  return withRowPerSite(bound, names, true);
}

/** The predictors that are read for each row, and the features of the others. An attribute with a gap is read by row. */
export function splitOffAttributes(
  bound: BoundModel,
  spec: ReadingSpec,
): { series: NetworkSpec["predictors"]; attributes: Float64Array[] } {
  const { predictors, means } = spec;
  const reader = attributeReader(bound, spec);
  if (!reader) return { series: predictors, attributes: [] };
  const series = predictors.slice(0, predictors.length - (spec.attributes ?? 0));
  const ownMeans = means.slice(featureOwners(series).length);
  const attributes = columnFeatures(reader, predictors.slice(series.length), ownMeans) as Float64Array[];
  const hasGaps = attributes.some((values) => values.includes(Number.NaN));
  return hasGaps ? { series: predictors, attributes: [] } : { series, attributes };
}

/** The features of a network that gives a value for each row. */
export async function readRowFeatures(
  bound: BoundModel,
  spec: ReadingSpec & Pick<NetworkSpec, "layers">,
): Promise<ReadFeatures> {
  const { series, attributes } = splitOffAttributes(bound, spec);
  const features = await readFeatures(bound, series, spec.means, isRecurrent(spec.layers));
  if (attributes.length === 0) return features;
  const siteStarts = Int32Array.from(bound.frame.sites, ({ start }) => start);
  return { ...features, attributes: { values: attributes, siteStarts } };
}
