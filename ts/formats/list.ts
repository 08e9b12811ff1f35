// The one list of the formats that Tilth reads. Each reader is loaded when a file first needs it.
import { listOf, TilthError } from "../core/errors.js";
import type { Dataset } from "../data/dataset.js";
import { type ByteSource, bytesSource, type Store } from "./source.js";
import type { ReadOptions, StoredGroup } from "./stored.js";
import { decodeText, gunzipIfNeeded, isArrow, isHdf5, isNetcdf3, isParquet, refuseLarge, startsWith } from "./text.js";
import type { ParquetOptions } from "./typed/parquet-read.js";
import type { TypedOptions } from "./typed/table.js";

/** What a reader makes of a file: arrays in groups, a table as text or typed columns, JSON, a SAFE product or files. */
export type FileContent =
  | { group: StoredGroup }
  | { text: string; isSheet?: boolean }
  | { typed(options: TypedOptions & ParquetOptions): Promise<Dataset> }
  | { json: string }
  | { safe: Store }
  | { members: ByteSource[] };

export interface FormatOptions extends ReadOptions {
  sheet?: string;
  /** How this platform reads NetCDF-4, if it can. */
  netcdf4?(source: ByteSource, options: ReadOptions): Promise<StoredGroup>;
}

export interface FileFormat {
  name: string;
  /** How the names of such files end. */
  ending: RegExp;
  /**
   * Recognises the format by a file's first eight bytes, or by the names at the top of a zip file. A folder has
   * neither. A format without this is recognised by its ending.
   */
  matches?(clues: {
    name: string;
    head: Uint8Array;
    zipped: string[];
    isFolder: boolean;
    parts?: readonly string[];
  }): boolean;
  openFile?(file: ByteSource, options: FormatOptions): Promise<FileContent>;
  /** Opens a folder, or the inside of a zip file. */
  openStore?(store: Store, options: FormatOptions): Promise<FileContent>;
}

export const ZARR_FILES = ["zarr.json", ".zmetadata", ".zgroup", ".zarray"];
export const TABLE_ENDING = /\.(csv|tsv|txt)(\.gz)?$/i;
export const TYPED_ENDING = /\.(parquet|pq|arrows?|feather|ipc)$/i;
export const TIFF_ENDING = /\.tiff?$/i;
const NETCDF_ENDING = /\.nc4?$/i;
const SAFE_ENDING = /\.SEN3(\.zip)?\/?$/i;
/** Some archives leave .SEN3 out of a download's name. Other types of product are read as zipped NetCDF files. */
const SAFE_ZIP = /S3._(OL_1_E.R|OL_2_LFR|SL_1_RBT|SL_2_FRP|SL_2_LST)[^\\/]*$/;

function refuse({ name }: { name: string }, cause: string): never {
  throw new TilthError("file", `${name} ${cause}.`);
}

function readAll(file: ByteSource): Promise<Uint8Array> {
  refuseLarge(file.size, file.name);
  return file.read(0, file.size);
}

async function unpackText(bytes: Uint8Array, name: string): Promise<string> {
  return decodeText(await gunzipIfNeeded(bytes, name), name);
}

async function unzipAll(zip: Store, names: readonly string[]): Promise<FileContent> {
  const members: ByteSource[] = [];
  for (const name of names) members.push(bytesSource((await zip.get(name)) as Uint8Array, `${zip.name}/${name}`));
  return { members };
}

async function openZip(zip: Store): Promise<FileContent> {
  const names = ((await zip.list("")) ?? []).filter((name) => !name.startsWith("."));
  const tables = names.filter((name) => TABLE_ENDING.test(name));
  const netcdfs = names.filter((name) => NETCDF_ENDING.test(name));
  // Beside a CSV or NetCDF file, a .txt file is taken for its description.
  const csvs = tables.filter((name) => !/\.txt$/i.test(name));
  if (csvs.length === 0 && netcdfs.length > 0) return unzipAll(zip, netcdfs);
  const [table, ...others] = csvs.length > 0 ? csvs : tables;
  if (!table) refuse(zip, "is a zip file that holds neither a Zarr store, NetCDF files, an Excel workbook nor a table");
  if (others.length > 0) refuse(zip, `is a zip file that holds several tables: ${listOf(tables)}. Unpack it`);
  return { text: await unpackText((await zip.get(table)) as Uint8Array, zip.name) };
}

/** The first that matches is taken, so those that match nearly anything come last. */
export const FORMATS: readonly FileFormat[] = [
  {
    name: "Excel",
    ending: /\.xlsx$/i,
    matches: ({ zipped }) => zipped.includes("[Content_Types].xml") && zipped.includes("xl"),
    async openFile(file, { sheet }): Promise<FileContent> {
      const { sheetAsCsv } = await import("./xlsx.js");
      return { text: await sheetAsCsv(await readAll(file), file.name, sheet), isSheet: true };
    },
  },
  {
    name: "SAFE",
    ending: SAFE_ENDING,
    matches: ({ name, zipped }) =>
      SAFE_ENDING.test(name) || (SAFE_ZIP.test(name) && zipped.includes("xfdumanifest.xml")),
    openStore: async (store) => ({ safe: store }),
  },
  {
    name: "partitioned table",
    ending: TYPED_ENDING,
    matches: ({ parts = [] }) => parts.length > 0,
    openStore: async (folder) => ({
      typed: async (options) => (await import("./typed/partitions.js")).readPartitions(folder, options),
    }),
  },
  {
    name: "Zarr",
    ending: /\.zarr[\\/]*$/i,
    matches: ({ zipped, isFolder }) => isFolder || ZARR_FILES.some((name) => zipped.includes(name)),
    openStore: async (store, options) => ({ group: await (await import("./zarr/read.js")).openZarr(store, options) }),
  },
  { name: "zipped CSV or NetCDF", ending: /\.zip$/i, matches: () => true, openStore: openZip },
  {
    name: "NetCDF-3",
    ending: NETCDF_ENDING,
    matches: ({ head }) => isNetcdf3(head),
    openFile: async (file) => ({ group: await (await import("./netcdf/classic.js")).openClassic(file) }),
  },
  {
    name: "NetCDF-4",
    ending: NETCDF_ENDING,
    matches: ({ head }) => isHdf5(head),
    async openFile(file, { netcdf4, ...options }): Promise<FileContent> {
      if (!netcdf4) refuse(file, "is NetCDF-4, which only Node and browsers read. Convert it to Zarr");
      return { group: await netcdf4(file, options) };
    },
  },
  {
    name: "Parquet or Arrow",
    ending: TYPED_ENDING,
    // A header of text may begin with PAR1 too. In Parquet, a page or the metadata follows, with a control character.
    matches: ({ head }) => (isParquet(head) && !(head[4] >= 32 || [9, 10, 13].includes(head[4]))) || isArrow(head),
    openFile: async (file) => ({
      typed: async (options) => (await import("./typed/read.js")).readTyped(file, options),
    }),
  },
  {
    name: "GeoTIFF",
    ending: TIFF_ENDING,
    matches: ({ head }) =>
      [42, 43].some((version) => startsWith(head, 73, 73, version, 0) || startsWith(head, 77, 77, 0, version)),
    openFile: async (file, options) => ({
      group: await (await import("./geotiff/read.js")).openGeoTiff(file, options),
    }),
  },
  {
    name: "old Feather",
    ending: /\.feather$/i,
    matches: ({ head }) => startsWith(head, 0x46, 0x45, 0x41, 0x31, 0),
    openFile: (file) => refuse(file, "is a Feather file of version 1. Write it as version 2, or as Parquet"),
  },
  {
    name: "old Excel",
    ending: /\.xls$/i,
    matches: ({ head }) => startsWith(head, 0xd0, 0xcf, 0x11, 0xe0),
    openFile: (file) => refuse(file, "is an old or encrypted Excel file. Save it as .xlsx or CSV"),
  },
  {
    name: "damaged NetCDF",
    ending: NETCDF_ENDING,
    openFile: (file) => refuse(file, "is not a NetCDF file, or its start is damaged"),
  },
  {
    name: "damaged Parquet or Arrow",
    ending: TYPED_ENDING,
    openFile: (file) => refuse(file, "is neither a Parquet nor an Arrow file, or its start is damaged"),
  },
  {
    name: "damaged GeoTIFF",
    ending: TIFF_ENDING,
    openFile: (file) => refuse(file, "is not a TIFF file, or its start is damaged"),
  },
  {
    name: "JSON",
    ending: /\.json(\.gz)?$/i,
    openFile: async (file) => ({ json: await unpackText(await readAll(file), file.name) }),
  },
  {
    name: "CSV",
    ending: TABLE_ENDING,
    matches: () => true,
    openFile: async (file) => ({ text: await unpackText(await readAll(file), file.name) }),
  },
];
