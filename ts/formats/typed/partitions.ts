// Reads a folder such as site=A/year=2020/part-0.parquet as one table, with a column for each key in the paths.
import { TilthError } from "../../core/errors.js";
import { Cube, ROW } from "../../data/cube.js";
import { type Dataset, findName } from "../../data/dataset.js";
import { stackSites } from "../../data/sites.js";
import { Warnings } from "../../runtime/warnings.js";
import type { Store } from "../source.js";
import { readTyped } from "./read.js";
import { type TypedOptions, withGaps } from "./table.js";

const NULL_KEY = "__HIVE_DEFAULT_PARTITION__";

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function keysIn(path: string): Map<string, string> {
  const pairs = path
    .split("/")
    .slice(0, -1)
    .map((folder) => folder.split(/=(.*)/s));
  return new Map(pairs.map(([key, value]) => [unescaped(key), value === NULL_KEY ? "" : unescaped(value)]));
}

export async function readPartitions(folder: Store, options: TypedOptions): Promise<Dataset> {
  const paths = folder.parts ?? [];
  const warnings = new Warnings(options.onWarning);
  const tables: Dataset[] = [];
  for (const path of paths) {
    const source = await folder.file?.(path);
    if (!source) throw new TilthError("file", `${folder.name} changed while it was being read.`);
    // What holds for every part is said once, of the folder.
    const onWarning = (message: string): void =>
      warnings.add(message.startsWith("Passed over") ? message.replace(source.name, folder.name) : message);
    tables.push(await readTyped(source, { ...options, onWarning }));
  }
  const keys = paths.map(keysIn);
  const names = [...new Set(keys.flatMap((each) => [...each.keys()]))];
  const site = options.by && findName(options.by, names);
  for (const name of names) {
    const texts = keys.map((each) => each.get(name) ?? "");
    // Whether they are numbers is decided for all the parts together, as for a column of a CSV file.
    const values = name === site ? texts : withGaps(texts, name, folder.name, options);
    const labels = new Cube(Array.isArray(values) ? "text" : "number", [ROW], [values.length], values);
    for (const [part, table] of tables.entries())
      if (!table.variables.has(name))
        tables[part] = table.with([[name, labels.take(new Int32Array(table.rows).fill(part))]]);
  }
  // With any name for `by`, the parts are not taken for sites.
  return stackSites(tables, [], "(none)").with([], { name: folder.name });
}
