// Puts names in the place of the patterns in `learn`, so that all later steps, and checkpoints, see only names.
import { asDataset, type Data } from "../../data/table.js";
import type { ModelSource } from "../source.js";
import type { ColumnOptions } from "../wanted.js";
import { expandParameters, type ParameterOptions } from "./parameters.js";
import { expandPredictors } from "./predictors.js";

export async function withLearnExpanded<Given extends object>(
  source: ModelSource,
  data: Data,
  given: Given,
): Promise<Given> {
  const options = given as ColumnOptions & ParameterOptions;
  if (!options.learn) return given;
  const keys = expandParameters(source, Object.keys(options.learn), options);
  const learn = new Map<string, unknown>();
  for (const [at, network] of Object.values(options.learn).entries()) {
    const entries = "predictors" in network ? network.predictors : network;
    const isList = Array.isArray(entries) && entries.length > 0;
    const predictors = isList ? await expandPredictors(source.model, asDataset(data), entries, options) : entries;
    learn.set(keys[at], "predictors" in network ? { ...network, predictors } : predictors);
  }
  return { ...given, learn: Object.fromEntries(learn) };
}
