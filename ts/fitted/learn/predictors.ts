// Spells out patterns among the predictors of a network.
import { listOf, quote, TilthError } from "../../core/errors.js";
import { own } from "../../core/records.js";
import type { Dataset } from "../../data/dataset.js";
import { Frame } from "../../data/frame.js";
import { LAZY_SITES } from "../../data/lazy-sites.js";
import { timeAxisOf } from "../../data/period.js";
import { loadWanted } from "../../data/wanted.js";
import type { Model } from "../../language/model.js";
import { type ColumnOptions, namedColumns } from "../wanted.js";
import { expandList, isExclusion, type NamePool, namesFitting } from "./patterns.js";

/** The columns that a pattern may take: no observations of a target, and nothing that labels or divides the rows. */
function candidateColumns(model: Model, data: Dataset, options: ColumnOptions): string[] {
  const observed = [...model.densityTerms.expected.keys()].map((name) => own(options.map, name) ?? name);
  const named = namedColumns({ ...options, stratify: undefined });
  const reserved = [...observed, ...named].map((name) => data.find(name)).concat(data.site, data.time);
  return [...data.names, ...data.auxiliary].filter(
    (name) => !reserved.includes(name) && data.get(name).kind !== "time",
  );
}

/** Those of the columns that have one value at each of several sites, in a dataset with no more than those values. */
async function siteAttributes(data: Dataset, columns: string[]): Promise<Dataset | undefined> {
  const time = timeAxisOf(data);
  if (data.site === undefined || !(data.isTable || data.get(data.site).dims.join() === time)) {
    const names = columns.filter((name) => time !== undefined && !data.get(name).dims.includes(time));
    await loadWanted(data, { names });
    return names.length > 0 ? data.subset(names) : undefined;
  }
  const names = columns.filter((name) => LAZY_SITES.get(data)?.isSteady(name) ?? true);
  await loadWanted(data, { names });
  const table = LAZY_SITES.has(data) ? data : data.subset(names);
  const frame = new Frame(table, { names });
  return frame.sites.length > 1 ? frame.perSite(names.filter((name) => frame.perSite([name])))?.data : undefined;
}

/** A network learns nothing from a constant, or from text that differs everywhere, such as the sites' names. */
function isInformative(data: Dataset, name: string): boolean {
  const { kind, values } = data.get(name);
  const { size } = new Set([...values].filter((value) => value !== "" && !Number.isNaN(value)));
  return size > 1 && (kind !== "text" || size < values.length);
}

/** What a bare "*" stands for: the attributes of the sites or, if there are none, all the columns. */
async function defaultPredictors(data: Dataset, columns: string[]): Promise<string[]> {
  const sites = await siteAttributes(data, columns);
  const attributes = columns.filter((name) => sites?.variables.has(name) && isInformative(sites, name));
  if (attributes.length > 0) return attributes;
  await loadWanted(data, { names: columns });
  return columns.filter((name) => !sites?.variables.has(name) && isInformative(data, name));
}

export async function expandPredictors(
  model: Model,
  data: Dataset,
  entries: readonly string[],
  options: ColumnOptions,
): Promise<readonly string[]> {
  const has = (text: string): boolean => data.find(text) !== undefined;
  const isPattern = (entry: string): boolean => entry.includes("*") && !has(entry);
  const included = entries.filter((entry) => !isExclusion(entry, { has }));
  if (included.length === entries.length && !entries.some(isPattern)) return entries;

  const columns = candidateColumns(model, data, options);
  const needsAll = included.length === 0 || included.includes("*");
  const all = needsAll ? await defaultPredictors(data, columns) : [];
  const pool: NamePool = {
    noun: `column of ${data.name}`,
    known: [...data.variables.keys(), ...included.filter((entry) => !has(entry) && !isPattern(entry))],
    has,
    expand(entry) {
      if (!isPattern(entry)) return [model.values.has(entry) ? entry : (data.find(entry) ?? entry)];
      const names = entry === "*" ? all : namesFitting(entry, columns);
      if (names.length > 0) return names;
      const rule = "A pattern never takes observations of a target, or the columns of sites, times and folds.";
      throw new TilthError("option", `${quote(entry)} matches no predictor in ${data.name}. ${rule}`);
    },
  };
  const names = expandList(entries, pool);
  // As a predictor, such a name would stand for something other than the column that the pattern found.
  const isShadowed = (name: string): boolean => {
    const mapped = own(options.map, name);
    if (included.includes(name)) return false;
    return mapped === undefined ? model.values.has(name) && model.inputsNamed(name).length === 0 : mapped !== name;
  };
  const shadowed = names.filter(isShadowed);
  if (shadowed.length > 0)
    options.onWarning?.(
      `The predictors leave out ${listOf(shadowed)}: the model has another use for such a name. ` +
        "Copy the column to a new name with `derive`, or exclude it with ! before its name.",
    );
  return names.filter((name) => !shadowed.includes(name));
}
