// The MOPEX catchments and the plain HBV of the reference data, for the benchmarks of speed and of skill.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { open } from "tilth";
import { here } from "./measure.js";

export const MODEL = here("../../../shared/cases/hbv/hbv.eq");
export const MOPEX = here("../../../shared/data/mopex");
export const READING = { sites: join(MOPEX, "attributes.csv"), to: "1974-09-30" };
export const SCORING = { targets: { flow: "q" }, warmup: 366, threads: 1 };

/** The table of attributes, the names of those that predict, and the daily files in the table's order. */
export async function listCatchments() {
  const attributes = await open(READING.sites);
  const files = attributes.get("site").values.map((site) => join(MOPEX, "daily", `${site}.csv.gz`));
  const predictors = attributes.names.filter((name) => name !== "site" && name !== "fold");
  return { attributes, files, predictors };
}

/** Writes what hbv.py reads. */
export function writeForJax(folder, task, data, { attributes, predictors }) {
  const sites = attributes.rows;
  const bySite = Array.from({ length: sites }, (_, site) => predictors.map((name) => attributes.numbers(name)[site]));
  writeFileSync(join(folder, "task.json"), JSON.stringify({ ...SCORING, ...task, sites }));
  writeFileSync(join(folder, "attributes"), Float64Array.from(bySite.flat()));
  writeFileSync(join(folder, "fold"), attributes.numbers("fold"));
  for (const name of ["precip", "pet", "tmax", "tmin", "q"]) writeFileSync(join(folder, name), data.numbers(name));
}
