// Attributes of sites in SINDBAD's layout: climate and plant type as codes, and normalised features.
import { listOf, quote, suggestion, TilthError } from "../core/errors.js";
import { unstack } from "../data/build.js";
import { labelsOf } from "../data/columns.js";
import { Cube, ROW } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import { timeAxisOf } from "../data/period.js";
import { isRaster, withRaster } from "../data/rasters.js";
import { joinSites, SITE } from "../data/sites.js";
import { asDataset, type Data } from "../data/table.js";
import { findOption } from "../options/choices.js";

const PFT = "ENF EBF DNF DBF MF CSH OSH WSA SAV GRA WET CRO UBL MOS SNO BAR WAT/UNC".split(" ");
const KG = `Af Am As Aw BSh BSk BWh BWk Cfa Cfb Cfc Csa Csb Csc Cwa Cwb Cwc
  Dfa Dfb Dfc Dfd Dsa Dsb Dsc Dsd Dwa Dwb Dwc Dwd EF ET Ocean/UNC`.split(/\s+/);
/** The kind of vegetation that each plant type is. */
const VEGETATION =
  "Tree Tree Tree Tree Tree Shrub Shrub Savanna Savanna Herb Herb Herb Non-Veg Herb Non-Veg Non-Veg Non-Veg".split(" ");

export const BLOCKS = {
  KG: "The Köppen-Geiger class",
  PFT: "The plant functional type",
  veg: "Tree, shrub, savanna, herb or none",
  ABCNOPSWB: 'The features with "nor" in their name',
};
type CovariateBlock = keyof typeof BLOCKS;

export const COVARIATE_SETS = new Map<string, CovariateBlock[]>([
  ["all", ["KG", "PFT", "ABCNOPSWB"]],
  ["veg_all", ["KG", "veg", "ABCNOPSWB"]],
  ...["PFT", "KG", "veg", "ABCNOPSWB", "KG_PFT", "KG_veg", "PFT_ABCNOPSWB", "KG_ABCNOPSWB", "veg_ABCNOPSWB"].map(
    (name): [string, CovariateBlock[]] => [name, name.split("_") as CovariateBlock[]],
  ),
]);

/** Codes count from 1. Any other value, a missing one too, is the last class. */
function nameClasses(cube: Cube, known: readonly string[], names = known): Cube {
  const place = (cell: number | string): number =>
    known.includes(String(cell)) ? known.indexOf(String(cell)) : Number(cell) - 1;
  const cells = [...cube.values].map((cell) => names[place(cell)] ?? names[names.length - 1]);
  return new Cube("text", cube.dims, cube.shape, cells, {}, { coords: cube.coords });
}

/**
 * Reads the attributes of sites, from a cube of features by place or from a variable for each feature.
 * The codes in KG and PFT become the names of their classes, and `veg` is added.
 *
 * @example
 * ```js
 * const sites = await covariates({ site: ["meadow", "forest"], PFT: [10, 1] });
 * sites.get("veg").toArray(); // ["Herb", "Tree"]
 * ```
 */
export async function covariates(given: Data): Promise<Dataset> {
  let data = await asDataset(given).load();
  const stacked = data.names.length === 1 ? data.get(data.names[0]) : undefined;
  const isFeature = (label: string | number): boolean => /^(KG|PFT)$|nor/.test(String(label));
  const axis = stacked?.dims.find((dim) => stacked.labels(dim).some(isFeature) && dim !== SITE);
  if (stacked && axis) data = new Dataset(unstack(stacked, axis).variables, { name: data.name });
  const [climate, plants] = ["KG", "PFT"].map((name) => data.variables.get(name));
  const classes = new Map<string, Cube>();
  if (climate) classes.set("KG", nameClasses(climate, KG));
  if (plants) {
    classes.set("PFT", nameClasses(plants, PFT));
    classes.set("veg", nameClasses(plants, PFT, VEGETATION));
  }
  return data.with(classes, { site: data.site ?? (data.isTable ? data.find(SITE) : undefined) });
}

/**
 * Lists the predictors in a named set, given the result of `covariates`.
 *
 * @example
 * ```js
 * const sites = await covariates({ site: ["meadow", "forest"], PFT: [10, 1], KG: [10, 19] });
 * covariateSet(sites, "KG_PFT"); // ["KG", "PFT"]
 * ```
 */
export function covariateSet(data: Dataset, name: string): string[] {
  const sets = [...COVARIATE_SETS.keys()];
  const blocks = COVARIATE_SETS.get(findOption(name, sets) ?? "");
  if (!blocks)
    throw new TilthError("option", `There is no set of covariates ${quote(name)}. ${suggestion(name, sets)}`);
  return blocks.flatMap((block) => {
    const names = data.names.filter((each) => (block === "ABCNOPSWB" ? each.includes("nor") : each === block)).sort();
    if (names.length > 0) return names;
    const advice = `${BLOCKS[block]} should be among: ${listOf(data.names)}.`;
    throw new TilthError("data", `The set ${name} needs what ${data.name} lacks. ${advice}`);
  });
}

/** The axis along which a dataset's sites lie, or the column that names them. */
function siteKey(data: Dataset): string {
  const [axis, ...others] = [...data.coords].filter(
    ([dim, { kind }]) => dim !== timeAxisOf(data) && (kind === "text" || dim === SITE),
  );
  const key = data.site ?? (others.length === 0 ? axis?.[0] : data.find(SITE));
  if (key !== undefined) return key;
  throw new TilthError("data", `The sites of ${data.name} have no names.`);
}

export function siteNames(data: Dataset): string[] {
  return [...new Set(labelsOf(data.get(siteKey(data))))];
}

/**
 * The data with the attributes of its sites, which are matched by name, or with the bands of a raster.
 * @example
 * ```js
 * const data = table({ site: ["a", "a", "b"], rain: [1, 0, 2] }, { by: "site" });
 * const soils = table({ site: ["a", "b"], clay: [0.2, 0.4] }, { by: "site" });
 * console.log(toCsv(withCovariates(data, soils)));
 * ```
 */
export function withCovariates(data: Dataset, attributes: Dataset): Dataset {
  if (isRaster(attributes)) return withRaster(data, attributes);
  const key = siteKey(data);
  const own = siteKey(attributes);
  const [axis] = attributes.get(own).dims;
  const along = [...attributes.variables].filter(([, { dims }]) => dims.join() === axis);
  const flat = (cube: Cube): Cube => cube.relabelled({ coords: new Map() }, cube.attrs, [ROW]);
  const columns = new Map(along.map(([name, cube]) => [name === own ? key : name, flat(cube)]));
  const rows = new Dataset(columns, { name: attributes.name });
  if (data.isTable) return joinSites(data, rows);
  const joined = joinSites(new Dataset(new Map([[key, flat(data.get(key))]]), { site: key }), rows);
  const added = [...joined.variables].filter(([name]) => !data.variables.has(name));
  return data.with(added.map(([name, cube]) => [name, cube.relabelled({}, cube.attrs, data.get(key).dims)]));
}
