// The columns that an explanation reads besides those of a run.
import type { Dataset } from "../../data/dataset.js";
import { loadWanted } from "../../data/wanted.js";
import { rememberedTargets } from "../../fitted/remembered-targets.js";
import type { ModelSource } from "../../fitted/source.js";
import { type ColumnOptions, wantedBy } from "../../fitted/wanted.js";

/** The columns that may say where a site is. */
export const PLACE_COLUMNS = { lat: ["lat", "latitude"], lon: ["lon", "longitude", "long"] };

export async function loadExplained(source: ModelSource, data: Dataset, options: ColumnOptions): Promise<void> {
  const wanted = wantedBy(source, data, { ...rememberedTargets(source, {}), ...options });
  await loadWanted(data, { ...wanted, names: [...wanted.names, ...Object.values(PLACE_COLUMNS).flat()] });
}
