// Datasets and trees from files of any format, whichever platform supplies their bytes.
import { TilthError } from "../core/errors.js";
import { Dataset } from "../data/dataset.js";
import { readAsTable } from "../data/grid.js";
import { arrange, type Data, withTimesFound } from "../data/table.js";
import { Tree } from "../data/tree.js";
import { checkOptions } from "../options/check.js";
import { DECODING, READING } from "../options/files.js";
import { TEXT_TABLE } from "../options/formats.js";
import { pickGiven } from "../options/option.js";
import type { Options } from "../options/table.js";
import { readTable } from "./csv/parse.js";
import type { FileContent } from "./list.js";
import { type DataLocation, recognise } from "./recognise.js";
import { areSites, mergeGrids } from "./several.js";
import { type ByteSource, bytesSource, type Store } from "./source.js";
import type { ReadOptions } from "./stored.js";

/** The options of `open`, once a table of sites that was given by its path has been read. */
export type FileOptions = Omit<Options<"open">, "sites"> & { sites?: Data };
export type TreeOptions = Options<"openTree">;

type TableContent = Extract<FileContent, { text: string } | { typed: unknown }>;

function holdsTable(content: FileContent): content is TableContent {
  return "text" in content || "typed" in content;
}

/** Without its folder and its ending. */
export function stemOf(name: string): string {
  return name
    .replace(/[\\/]+$/, "")
    .replace(/^.*[\\/]/, "")
    .replace(/(?<=.)\.\w+(\.gz|\.zip)?$/i, "");
}

function refuseIdle(name: string, what: string, options: object): void {
  const [idle] = Object.entries(options).find(([, value]) => value !== undefined) ?? [];
  if (idle) throw new TilthError("option", `${name} is not ${what}, so the option ${idle} does not apply.`);
}

function decodingOptions(options: ReadOptions): ReadOptions {
  return { ...pickGiven(DECODING, options), onWarning: options.onWarning };
}

async function readSafeProduct(store: Store, location: DataLocation, options: TreeOptions): Promise<Tree> {
  const openFile = async (file: string): Promise<Dataset | undefined> => {
    const name = `${store.name}/${file}`;
    const source = store.file
      ? await store.file(file)
      : await store.get(file).then((bytes) => bytes && bytesSource(bytes, name));
    const content = source && (await recognise({ ...location, name, open: async () => source }, options));
    if (!content) return undefined;
    if ("group" in content) return (await import("./cf-decode.js")).datasetOf(content.group, options);
    throw new TilthError("file", `${name} is not a NetCDF file.`);
  };
  const { group, mapping, onWarning } = options;
  return (await import("./safe.js")).safeTree(`${stemOf(store.name)}.SEN3`, openFile, { group, mapping, onWarning });
}

async function treeIn(
  content: Exclude<FileContent, TableContent | { members: unknown }>,
  location: DataLocation,
  options: TreeOptions,
): Promise<Tree> {
  if ("safe" in content) return readSafeProduct(content.safe, location, options);
  refuseIdle(location.name, "a SAFE product", { mapping: options.mapping });
  const { descend, splitPaths } = await import("./groups.js");
  const { path } = splitPaths(options.group);
  if ("group" in content)
    return (await import("./cf-decode.js")).treeOf(...(await descend(content.group, path, options)), options);
  const node = (await import("./json-tree.js")).jsonTree(content.json, location.name).get(path.join("/"));
  return (node as Tree).mapOverSubtrees(() => undefined);
}

async function datasetIn(
  content: Exclude<FileContent, { members: unknown }>,
  location: DataLocation,
  options: FileOptions,
): Promise<Dataset> {
  const { name } = location;
  const { group, variables, sheet, calendar, dateOrder } = options;
  if (!("text" in content && content.isSheet)) refuseIdle(name, "a workbook", { sheet });
  if (holdsTable(content)) {
    refuseIdle(name, "NetCDF or Zarr", pickGiven(DECODING, options));
    refuseIdle(name, "a file with groups", { group });
    if ("text" in content) return readTable(content.text, { ...options, file: name });
    refuseIdle(name, "a text table", { ...pickGiven(TEXT_TABLE, options), missing: undefined });
    return content.typed({ ...options, wanted: variables && [...variables, options.by ?? "", options.time ?? ""] });
  }
  refuseIdle(name, "a table", { ...pickGiven(TEXT_TABLE, options), calendar, dateOrder });
  const { datasetInGroups, datasetInTree, splitPaths } = await import("./groups.js");
  const { path, names } = splitPaths(group, variables);
  const within = "safe" in content && path.length > 0 ? path.join("/") : undefined;
  const whole =
    "group" in content
      ? await datasetInGroups(content.group, path, options)
      : datasetInTree(await treeIn(content, location, { ...decodingOptions(options), group: within }), path, name);
  const data = names ? whole.subset([...names, ...(options.time ? [options.time] : [])]) : whole;
  if (options.time !== undefined && data.find(options.time) !== undefined) await data.get(options.time).load();
  return data.isTable ? data.load() : data;
}

function contentOf(location: DataLocation, options: FileOptions): Promise<FileContent> {
  const { group = "", variables, sheet } = options;
  const paths = variables?.map((name) => `${group}/${name}`.replace(/^\/+|\/+$/g, "")).filter(Boolean);
  return recognise(location, { ...decodingOptions(options), variables: paths, sheet });
}

function memberOf(zip: DataLocation, member: ByteSource): DataLocation {
  return { ...zip, name: member.name, open: async () => member };
}

/** A zip file of one NetCDF file stands for that file. */
async function soleContentOf(location: DataLocation, options: FileOptions): Promise<FileContent> {
  const content = await contentOf(location, options);
  const isSole = "members" in content && content.members.length === 1;
  return isSole ? contentOf(memberOf(location, content.members[0]), options) : content;
}

/** The datasets in the members of a zip file. Each member need hold only some of the variables that are asked for. */
async function datasetsInZip(members: DataLocation[], { variables, ...options }: FileOptions): Promise<Dataset[]> {
  const parts: Dataset[] = [];
  for (const member of members) {
    const content = await contentOf(member, options);
    if (!("group" in content)) throw new TilthError("file", `${member.name} is not a NetCDF file.`);
    parts.push(await datasetIn(content, member, options));
  }
  if (!variables) return parts;
  for (const name of variables) (parts.find((part) => part.find(name)) ?? parts[0]).get(name);
  return parts.flatMap((part) => {
    const own = variables.filter((name) => part.find(name));
    return own.length > 0 ? part.subset(own) : [];
  });
}

/** Puts any rasters among some datasets on the grid of the data, whose first part that is no raster decides. */
async function withRastersAligned(some: Dataset[], data: readonly Dataset[]): Promise<Dataset[]> {
  const isGrid = (each: Data): boolean => each instanceof Dataset && !each.isTable;
  if (new Set([...some, ...data]).size < 2 || !some.some(isGrid)) return some;
  const { isRaster, onGridOf } = await import("../data/rasters.js");
  const reference = data.find((part) => !isRaster(part)) ?? data[0];
  return some.map((each) => (isGrid(each) ? onGridOf(each, reference) : each));
}

async function readTogether(
  locations: readonly DataLocation[],
  contents: (location: DataLocation) => Promise<FileContent>,
  options: FileOptions,
): Promise<Dataset> {
  if (locations.length === 0) throw new TilthError("option", "Name at least one file to open.");
  let parts: Dataset[] = [];
  let names: string[] = [];
  let areTables = true;
  for (const location of locations) {
    options.signal?.throwIfAborted();
    const content = await contents(location);
    areTables &&= holdsTable(content);
    const isZip = "members" in content;
    const found = isZip
      ? await datasetsInZip(
          content.members.map((member) => memberOf(location, member)),
          options,
        )
      : [await datasetIn(content, location, options)];
    const isOneOfTables = areTables && locations.length > 1 && found[0].isTable;
    parts.push(...(isOneOfTables ? [withTimesFound(found[0], options)] : found));
    names.push(...found.map(({ name }) => stemOf(isZip ? name : location.name)));
  }
  parts = await withRastersAligned(parts, parts);
  if (parts.length > 1 && !areSites(parts)) {
    parts = [mergeGrids(parts)];
    names = [];
  } else if (parts.length > 1 && !areTables && !options.sites && !options.by) {
    const series = await (await import("./one-place.js")).joinPeriods(parts, options.onWarning);
    parts = series.map(([, part]) => part);
    names = series.map(([first]) => names[first]);
  }
  if (parts.length > 1 || options.by !== undefined || options.sites !== undefined)
    parts = await Promise.all(parts.map(readAsTable));
  const isNamed = parts.length > 1 || parts[0].site === undefined;
  const join = await withRastersAligned([options.join ?? []].flat() as Dataset[], parts);
  const data = arrange(parts, { ...options, join }, isNamed ? names : []);
  return areTables && options.variables ? data.subset(options.variables) : data;
}

export function readFiles(locations: readonly DataLocation[], options: FileOptions): Promise<Dataset> {
  return readTogether(locations, (location) => soleContentOf(location, options), options);
}

/** One table with its times not yet found, or undefined if the file is no text table or workbook. */
export async function readTextTable(location: DataLocation, options: FileOptions): Promise<Dataset | undefined> {
  const content = await soleContentOf(location, options);
  return "text" in content ? datasetIn(content, location, options) : undefined;
}

/** One Parquet file whose columns are fetched when they are loaded, or undefined if it is in another format. */
export async function readColumnsLazily(location: DataLocation, options: FileOptions): Promise<Dataset | undefined> {
  const content = await contentOf(location, options);
  if (!("typed" in content)) return undefined;
  const typed: typeof content.typed = (given) => content.typed({ ...given, isLazy: true });
  return arrange([await datasetIn({ typed }, location, options)], options);
}

export async function readTree(location: DataLocation, options: TreeOptions): Promise<Tree> {
  const content = await soleContentOf(location, decodingOptions(options));
  if (!(holdsTable(content) || "members" in content)) return treeIn(content, location, options);
  refuseIdle(location.name, "a SAFE product", { mapping: options.mapping });
  return new Tree("root", { data: await readTogether([location], async () => content, options) });
}

/** A tree if the file has groups and no option asks for one dataset, and otherwise a dataset. */
export async function readWhole(
  location: DataLocation,
  { mapping, ...given }: FileOptions & TreeOptions,
): Promise<Tree | Dataset> {
  const options = checkOptions("open", given) as FileOptions;
  const content = await soleContentOf(location, options);
  if (
    holdsTable(content) ||
    "members" in content ||
    Object.keys(options).some((name) => !Object.hasOwn(READING, name))
  ) {
    refuseIdle(location.name, "read as a whole SAFE product", { mapping });
    return readTogether([location], async () => content, options);
  }
  const tree = await treeIn(content, location, { ...options, mapping });
  if (tree.children.size > 0 || !(tree.data instanceof Dataset)) return tree;
  return tree.data.isTable ? arrange([await tree.data.load()], {}) : tree.data;
}
