// Five folds of the 41 towers of flux-daily-gpp. Close neighbours share a fold, and the plant types are spread evenly.
import { table } from "tilth";

export const FOLDS = [
  "CA-SF1 CA-SF2 DE-Tha IT-Lav CA-Cbo IT-Isp BE-Bra CH-Aws FI-Sod",
  "US-GBT US-GLE FI-Let CZ-BK1 DE-Hai US-WCr US-PFa IT-Noe IT-Ro2",
  "CA-Man CA-NS1 CA-NS2 CA-NS3 CA-NS4 CA-NS5 FR-Fon CH-Lae",
  "DE-Obe RU-Fyo CN-Qia US-UMB US-UMd JP-MBF FR-Pue",
  "DE-Lkb FI-Hyy US-Prr IT-PT1 US-Ha1 US-Syv CH-Fru ES-LM2",
].map((fold) => fold.split(" "));

/** Recipes are chosen by their scores in the first two folds, so only the towers of the others test them fairly. */
export const TEST_TOWERS = FOLDS.slice(2).flat();

/** Adds the columns that `describe` gives for each site. It gets the site's name, and a reader of its finite values. */
export function withSiteColumns(data, describe) {
  const columns = Object.fromEntries([...data.variables].map(([name, cube]) => [name, cube.toArray()]));
  const described = new Map();
  for (const site of new Set(columns.site)) {
    const valuesOf = (name) =>
      data.numbers(name).filter((value, row) => columns.site[row] === site && Number.isFinite(value));
    described.set(site, describe(site, valuesOf));
  }
  for (const name of Object.keys(described.get(columns.site[0])))
    columns[name] = columns.site.map((site) => described.get(site)[name]);
  return table(columns, { by: "site" });
}

export const withFolds = (data) =>
  withSiteColumns(data, (site) => ({ tower_fold: 1 + FOLDS.findIndex((fold) => fold.includes(site)) }));
