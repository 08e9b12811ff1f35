// Reads Parquet. A column is decoded when it is first used and, in a large file on a disk, is only read then.
import { type Field, Type, tableFromIPC } from "@uwdata/flechette";
import { type ColumnMetaData, type FileMetaData, parquetMetadata, parquetSchema, type SchemaTree } from "hyparquet";
import { parquetHeader, readColumn } from "hyparquet/src/column.js";
import { DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { quote, TilthError } from "../../core/errors.js";
import { isTimeName } from "../../data/column-names.js";
import { DAY } from "../../time/times.js";
import { damaged, viewOf } from "../pieces.js";
import { type ByteSource, requireRange } from "../source.js";
import { isParquet, refuseLarge } from "../text.js";
import {
  type DecodedCell,
  decoding,
  integerColumn,
  isExact,
  numbersFrom,
  refuseLargeTable,
  refuseUnpacked,
  type TypedColumn,
  type TypedLimits,
  type TypedTable,
  textsFrom,
  toClock,
  toMilliseconds,
} from "./column.js";
import { unpackGzip, unpackLz4Block, unpackZstd } from "./unpack.js";

export interface ParquetOptions extends TypedLimits {
  /** If given, the other columns need not be fetched, unless they could hold the times. */
  wanted?: readonly string[];
  /** Whether the columns of a large file on a server may wait until they are loaded. */
  isLazy?: boolean;
}

/** A file up to this size is read whole, so that nothing depends on it afterwards. */
const SMALL_BYTES = 4_000_000;
const MOST_FETCHED_BYTES = 2_000_000_000;
/** The file ends with the length of its metadata, and PAR1. */
const TRAILER_BYTES = 8;
const COMPRESSORS = { ZSTD: unpackZstd, GZIP: unpackGzip, LZ4_RAW: unpackLz4Block };
const CODECS = ["UNCOMPRESSED", "SNAPPY", ...Object.keys(COMPRESSORS)];
const PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };
const TEXT_TYPES = ["UTF8", "STRING", "ENUM", "UUID"];

/** Times are wanted as numbers, not as dates. */
const PARSERS = {
  ...DEFAULT_PARSERS,
  timestampFromMilliseconds: Number,
  timestampFromMicroseconds: (ticks: bigint) => toMilliseconds(ticks, PER_SECOND.MICROS),
  timestampFromNanoseconds: (ticks: bigint) => toMilliseconds(ticks, PER_SECOND.NANOS),
  dateFromDays: (days: number) => days * DAY,
};

/** One column's part of a row group. */
interface Chunk {
  meta: ColumnMetaData;
  rows: number;
  offset: number;
  length: number;
  bytes?: Uint8Array;
}

async function readMetadata(source: ByteSource): Promise<FileMetaData> {
  const { name, size } = source;
  const trailer = size > TRAILER_BYTES ? await source.read(size - TRAILER_BYTES, TRAILER_BYTES) : new Uint8Array();
  if (!isParquet(trailer.subarray(4))) throw damaged(name, "it does not end as a Parquet file does");
  const length = viewOf(trailer).getUint32(0, true) + TRAILER_BYTES;
  const footer = await source.read(size - length, length);
  return decoding(name, () => parquetMetadata(new Uint8Array(footer).buffer, { geoparquet: false }));
}

function noteOf(metadata: FileMetaData, key: string): string | undefined {
  return metadata.key_value_metadata?.find((entry) => entry.key === key)?.value;
}

/** Arrow's writers keep their own schema in the file. It has the columns' metadata, and tells durations from integers. */
function arrowFields(metadata: FileMetaData): Map<string, Field> {
  const bytes = Uint8Array.from(atob(noteOf(metadata, "ARROW:schema") ?? ""), (letter) => letter.charCodeAt(0));
  const fields = bytes.length > 0 ? tableFromIPC(bytes).schema.fields : [];
  return new Map(fields.map((field) => [field.name, field]));
}

function chunksByColumn(source: ByteSource, metadata: FileMetaData): Map<string, Chunk[]> {
  const chunks = new Map<string, Chunk[]>();
  for (const { columns, num_rows } of metadata.row_groups.filter((group) => group.num_rows > 0)) {
    for (const { meta_data: meta, file_path } of columns) {
      if (!meta || file_path) throw new Error("it does not hold its columns itself");
      const offset = Number(meta.dictionary_page_offset || meta.data_page_offset);
      const length = Number(meta.total_compressed_size);
      requireRange(source, offset, length);
      const [name] = meta.path_in_schema;
      if (!chunks.has(name)) chunks.set(name, []);
      chunks.get(name)?.push({ meta, rows: Number(num_rows), offset, length });
    }
  }
  return chunks;
}

/** The limits are checked against the file's metadata, but the library allocates what each page asks for. */
function requireHonestPages(bytes: Uint8Array, { meta, rows }: Chunk): void {
  const reader = { view: viewOf(bytes), offset: 0 };
  let unpacked = 0;
  let cells = 0;
  while (cells < rows) {
    const page = parquetHeader(reader);
    const size = page.uncompressed_page_size;
    const count = (page.data_page_header ?? page.data_page_header_v2)?.num_values ?? 0;
    const entries = page.dictionary_page_header?.num_values ?? 0;
    unpacked += size;
    cells += count;
    const isUndeclared =
      (page.data_page_header ?? page.data_page_header_v2)?.encoding === "DELTA_BYTE_ARRAY" &&
      !meta.encodings?.includes("DELTA_BYTE_ARRAY");
    const isSound = !isUndeclared && size >= 0 && count >= 0 && page.compressed_page_size >= 0 && entries <= 8 * size;
    if (!isSound || unpacked > meta.total_uncompressed_size || cells > rows)
      throw new Error("a page does not agree with the file's metadata");
    reader.offset += page.compressed_page_size;
  }
}

function decodeChunk(source: ByteSource, chunk: Chunk, schemaPath: SchemaTree[]): ArrayLike<DecodedCell>[] {
  const { meta, rows, offset, length } = chunk;
  if (!CODECS.includes(meta.codec))
    throw new TilthError(
      "file",
      `${source.name} is compressed with ${meta.codec}. Write it with snappy, zstd or gzip.`,
    );
  const bytes = chunk.bytes ?? (source.readSync?.(offset, length) as Uint8Array);
  requireHonestPages(bytes, chunk);
  const { element } = schemaPath[1];
  const decoder = {
    pathInSchema: meta.path_in_schema,
    type: meta.type,
    element,
    schemaPath,
    codec: meta.codec,
    parsers: PARSERS,
    compressors: COMPRESSORS,
  };
  const selection = { groupStart: 0, groupRows: rows, selectStart: 0, selectEnd: rows };
  return readColumn({ view: viewOf(bytes), offset: 0 }, selection, decoder).data as ArrayLike<DecodedCell>[];
}

/** A decimal's digits, which are a big-endian integer if they are bytes. */
function digitsOf(cell: DecodedCell | Uint8Array): DecodedCell {
  if (!(cell instanceof Uint8Array)) return cell;
  return BigInt.asIntN(
    8 * cell.length,
    cell.reduce((sum, byte) => 256n * sum + BigInt(byte), 0n),
  );
}

function isPlain({ element, children }: SchemaTree): boolean {
  if (children.length > 0 || element.repetition_type === "REPEATED") return false;
  const meaning = element.logical_type?.type ?? element.converted_type ?? "";
  // Old writers do not mark their text as such.
  if (element.type === "BYTE_ARRAY" && meaning === "") return true;
  return !element.type?.endsWith("BYTE_ARRAY") || [...TEXT_TYPES, "DECIMAL", "FLOAT16", "NULL"].includes(meaning);
}

function columnOf(
  source: ByteSource,
  [root, node]: SchemaTree[],
  chunks: Chunk[],
  rows: number,
  field?: Field,
): TypedColumn {
  const { name, type, logical_type: logical, converted_type: converted = "", scale = 0 } = node.element;
  const meaning = logical?.type ?? converted;
  const pieces = (leaf = node): ArrayLike<DecodedCell>[] =>
    chunks.flatMap((chunk) => decodeChunk(source, chunk, [root, leaf]));
  const numbers = (convert?: (cell: never) => number): TypedColumn => ({
    name,
    kind: "number",
    read: () => numbersFrom(pieces(), rows, convert),
  });
  if (meaning === "DECIMAL") {
    // The library would round the digits before it scales them.
    const bare = {
      ...node,
      element: {
        name,
        type: type?.replace(/^BYTE/, "FIXED_LEN_BYTE"),
        type_length: node.element.type_length,
        repetition_type: node.element.repetition_type,
      },
    } as SchemaTree;
    const digits = (): DecodedCell[][] => pieces(bare).map((cells) => Array.from(cells, digitsOf));
    if (scale === 0) return integerColumn(name, digits(), rows);
    return { name, kind: "number", read: () => numbersFrom(digits(), rows, (each) => Number(`${each}e${-scale}`)) };
  }
  if (meaning === "DATE" || meaning.startsWith("TIMESTAMP") || type === "INT96") return { ...numbers(), kind: "time" };
  if (meaning.startsWith("TIME")) {
    const unit = logical?.type === "TIME" ? logical.unit : (converted.slice("TIME_".length) as "MILLIS");
    return { name, kind: "text", read: () => textsFrom(pieces(), rows, (ticks) => toClock(ticks, PER_SECOND[unit])) };
  }
  if (TEXT_TYPES.includes(meaning) || (type === "BYTE_ARRAY" && meaning === ""))
    return { name, kind: "text", read: () => textsFrom(pieces(), rows) };
  if (field?.type.typeId === Type.Duration) {
    const perSecond = 1000 ** field.type.unit;
    return { ...numbers((ticks) => Number(ticks) / perSecond), notes: new Map([["units", "s"]]) };
  }
  const isSmall = ({ meta: { statistics } }: Chunk): boolean =>
    isExact(statistics?.min_value as DecodedCell) &&
    isExact(statistics?.max_value as DecodedCell) &&
    meaning !== "UINT_64" &&
    (logical?.type !== "INTEGER" || logical.isSigned);
  if (type === "INT64" && !chunks.every(isSmall)) return integerColumn(name, pieces(), rows);
  return { ...numbers(), isFloat32: type === "FLOAT" };
}

function isWanted({ element: { name, type } }: SchemaTree, wanted?: readonly string[]): boolean {
  if (!wanted || isTimeName(name) || (type !== "DOUBLE" && type !== "FLOAT")) return true;
  return wanted.some((each) => each.toLowerCase() === name.toLowerCase());
}

/** Chunks that follow each other in the file are fetched together. */
async function fetchChunks(source: ByteSource, chunks: Chunk[]): Promise<void> {
  refuseLarge(
    chunks.reduce((sum, { length }) => sum + length, 0),
    source.name,
    MOST_FETCHED_BYTES,
  );
  const runs: { start: number; end: number; members: Chunk[] }[] = [];
  for (const chunk of chunks.toSorted((a, b) => a.offset - b.offset)) {
    const last = runs.at(-1);
    const end = chunk.offset + chunk.length;
    if (last && chunk.offset <= last.end + 1000) {
      last.end = Math.max(last.end, end);
      last.members.push(chunk);
    } else runs.push({ start: chunk.offset, end, members: [chunk] });
  }
  for (const { start, end, members } of runs) {
    const bytes = await source.read(start, end - start);
    for (const chunk of members)
      chunk.bytes = bytes.subarray(chunk.offset - start, chunk.offset - start + chunk.length);
  }
}

export async function readParquet(source: ByteSource, options: ParquetOptions): Promise<TypedTable> {
  const file = source.name;
  const metadata = await readMetadata(source);
  const rows = Number(metadata.num_rows);
  const root = decoding(file, () => parquetSchema(metadata));
  if (root.children.some(({ element }) => element.name === undefined)) throw damaged(file, "a column has no name");
  const fields = decoding(file, () => arrowFields(metadata));
  const chunks = decoding(file, () => chunksByColumn(source, metadata));
  const chunksOf = ({ element }: SchemaTree): Chunk[] => chunks.get(element.name) ?? [];
  const isBytes = ({ element }: SchemaTree): boolean =>
    [Type.Binary, Type.LargeBinary, Type.BinaryView].some((id) => id === fields.get(element.name)?.type.typeId);
  const plain = root.children.filter((node) => isPlain(node) && !isBytes(node));
  const nested = root.children.filter((node) => !plain.includes(node)).map(({ element }) => element.name);
  refuseLargeTable(file, rows, plain.length, options);
  const unpacked = plain
    .flatMap(chunksOf)
    .reduce((sum, { meta }) => sum + Math.abs(Number(meta.total_uncompressed_size)), 0);
  refuseUnpacked(file, unpacked, options.mostBytes);

  // In this encoding each text may repeat all of the one before, so the metadata do not bound its size.
  const isUnbounded = ({ meta }: Chunk): boolean => meta.encodings?.includes("DELTA_BYTE_ARRAY");
  if (options.mostBytes && plain.flatMap(chunksOf).some(isUnbounded))
    throw new TilthError(
      "limit",
      `The size of the text in ${file} cannot be checked. Write it without DELTA_BYTE_ARRAY.`,
    );

  const isFetched = !source.readSync || source.size <= SMALL_BYTES;
  const kept = plain.filter((node) => source.readSync || isWanted(node, options.wanted));
  const waits = (node: SchemaTree): boolean =>
    Boolean(options.isLazy) && source.size > SMALL_BYTES && !isWanted(node, []);
  if (isFetched) await fetchChunks(source, kept.filter((node) => !waits(node)).flatMap(chunksOf));
  const columns = kept.map((node) => {
    const field = fields.get(node.element.name);
    const place = `Column ${quote(node.element.name)} of ${file}`;
    return {
      notes: field?.metadata,
      fetch: isFetched && waits(node) ? () => fetchChunks(source, chunksOf(node)) : undefined,
      ...decoding(place, () => columnOf(source, [root, node], chunksOf(node), rows, field)),
    };
  });
  return { file, rows, columns, nested, pandas: noteOf(metadata, "pandas") };
}
