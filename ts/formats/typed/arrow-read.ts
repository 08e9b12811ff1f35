// Reads Arrow IPC: a stream, or a file, which is also called Feather.
import {
  type Column,
  CompressionType,
  type DataType,
  type Field,
  setCompressionCodec,
  Type,
  tableFromIPC,
} from "@uwdata/flechette";
import { damaged, viewOf } from "../pieces.js";
import type { ByteSource } from "../source.js";
import { refuseLarge } from "../text.js";
import {
  type DecodedCell,
  decoding,
  integerColumn,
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
import { unpackLz4Frame, unpackZstd } from "./unpack.js";

const MOST_BYTES = 2_000_000_000;
const VIEW_BYTES = 16;
const MAGIC = "ARROW1";
/** The entry for the body's length in the table of a message's header. */
const BODY_LENGTH_SLOT = 10;

/** The library takes the end of the bytes for the end of a stream, and so would not notice rows that were cut off. */
function requireWholeStream(bytes: Uint8Array): void {
  const view = viewOf(bytes);
  let at = 0;
  while (at + 8 <= bytes.length && view.getInt32(at, true) === -1) {
    const headerLength = view.getUint32(at + 4, true);
    at += 8;
    if (headerLength === 0 && at === bytes.length) return;
    if (headerLength === 0) throw new Error("something follows the end of its Arrow stream");
    if (at + headerLength > bytes.length) break;
    const header = at + view.getUint32(at, true);
    const slots = header - view.getInt32(header, true);
    const place = view.getUint16(slots, true) > BODY_LENGTH_SLOT ? view.getUint16(slots + BODY_LENGTH_SLOT, true) : 0;
    at += headerLength + (place === 0 ? 0 : Number(view.getBigUint64(header + place, true)));
  }
  throw new Error("its Arrow stream breaks off");
}

function requireWhole(bytes: Uint8Array): void {
  const isMagic = (part: Uint8Array): boolean => String.fromCharCode(...part) === MAGIC;
  if (!isMagic(bytes.subarray(0, MAGIC.length))) requireWholeStream(bytes);
  else if (!isMagic(bytes.subarray(-MAGIC.length))) throw new Error("it does not end as an Arrow file does");
}

/** The library keeps one set of decompressors, so they are set just before each table is decoded. */
function limitUnpacking(file: string, most: number): void {
  let unpacked = 0;
  for (const [type, unpack] of [
    [CompressionType.LZ4_FRAME, unpackLz4Frame],
    [CompressionType.ZSTD, unpackZstd],
  ] as const) {
    const decode = (bytes: Uint8Array, size = 0): Uint8Array => {
      unpacked += size;
      refuseUnpacked(file, unpacked, most);
      return unpack(bytes, size);
    };
    setCompressionCodec(type, { decode, encode: (bytes) => bytes });
  }
}

/** The cells of text may share their bytes, and so can be far longer together than the file. */
function textBytes({ data }: Column<DecodedCell>): number {
  let bytes = 0;
  for (const batch of data) {
    const { type, offsets, values, length } = batch;
    if ("dictionary" in batch) bytes += textBytes(batch.dictionary as Column<DecodedCell>);
    if (type.typeId === Type.Utf8View) {
      const views = viewOf(values as Uint8Array);
      for (let row = 0; row < length; row++)
        bytes += batch.nullCount > 0 && !batch.isValid(row) ? 0 : views.getUint32(VIEW_BYTES * row, true);
    } else if (type.typeId === Type.Utf8 || type.typeId === Type.LargeUtf8) {
      for (let row = 0; row < length; row++) bytes += Math.abs(Number(offsets[row + 1]) - Number(offsets[row]));
    }
  }
  return bytes;
}

/** The library makes up the values that a batch's buffers lack. */
function requireValues(column: Column<DecodedCell>, rows = column.length): void {
  if (column.length !== rows) throw new Error("its columns differ in length");
  for (const batch of column.data) {
    const { type, offsets, values, length } = batch;
    const room = offsets ? Math.max(offsets.length - 1, 0) : (values?.length ?? length);
    if (!(length >= 0 && length <= (type.typeId === Type.Bool ? 8 * room : room)))
      throw new Error("a column lacks some of its values");
    if ("dictionary" in batch) requireValues(batch.dictionary as Column<DecodedCell>);
  }
}

function plainType(type: DataType): DataType {
  if (type.typeId === Type.Dictionary) return type.dictionary;
  return type.typeId === Type.RunEndEncoded ? plainType(type.children[1].type) : type;
}

/** Undefined for a type that is neither a number, a time nor text. */
function columnOf({ name, type: stored }: Field, column: Column<DecodedCell>, rows: number): TypedColumn | undefined {
  const type = plainType(stored);
  const pieces = (): ArrayLike<DecodedCell>[] =>
    column.data.map((batch) => batch.slice(0, batch.length) as ArrayLike<DecodedCell>);
  const numbers = (convert?: (cell: never) => number): TypedColumn => ({
    name,
    kind: "number",
    read: () => numbersFrom(pieces(), rows, convert),
  });
  const texts = (convert?: (cell: never) => string): TypedColumn => ({
    name,
    kind: "text",
    read: () => textsFrom(pieces(), rows, convert),
  });
  switch (type.typeId) {
    case Type.Null:
    case Type.Bool:
      return numbers();
    case Type.Int:
      return type.bitWidth === 64 ? integerColumn(name, pieces(), rows) : numbers();
    case Type.Float:
      return { ...numbers(), isFloat32: type.precision === 1 };
    case Type.Decimal:
      if (type.scale === 0) return integerColumn(name, pieces(), rows);
      return numbers((digits: bigint) => Number(`${digits}e${-type.scale}`));
    case Type.Date:
      return { ...numbers(), kind: "time" };
    case Type.Timestamp:
      return { ...numbers((ticks) => toMilliseconds(ticks, 1000 ** type.unit)), kind: "time" };
    case Type.Duration:
      return { ...numbers((ticks) => Number(ticks) / 1000 ** type.unit), notes: new Map([["units", "s"]]) };
    case Type.Time:
      return texts((ticks) => toClock(ticks, 1000 ** type.unit));
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return texts();
    default:
      return undefined;
  }
}

export async function readArrow(source: ByteSource, limits: TypedLimits): Promise<TypedTable> {
  const file = source.name;
  refuseLarge(source.size, file, MOST_BYTES);
  const read = await source.read(0, source.size);
  // Arrays of 8-byte numbers are laid over the bytes.
  const bytes = read.byteOffset % 8 === 0 ? read : new Uint8Array(read);
  return decoding(file, () => {
    requireWhole(bytes);
    limitUnpacking(file, limits.mostBytes ?? MOST_BYTES);
    const table = tableFromIPC(bytes, { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true });
    const { fields, metadata, endianness } = table.schema;
    if (endianness) throw damaged(file, "its numbers are big-endian");
    const rows = table.numRows;
    refuseLargeTable(file, rows, fields.length, limits);
    for (const column of table.children) requireValues(column as Column<DecodedCell>, rows);
    if (limits.mostBytes)
      refuseUnpacked(
        file,
        table.children.reduce((sum, column) => sum + textBytes(column as Column<DecodedCell>), 0),
        limits.mostBytes,
      );
    const columns: TypedColumn[] = [];
    const nested: string[] = [];
    for (const [index, field] of fields.entries()) {
      const column = columnOf(field, table.getChildAt(index) as Column<DecodedCell>, rows);
      if (column) columns.push({ notes: field.metadata, ...column });
      else nested.push(field.name);
    }
    return { file, rows, columns, nested, pandas: metadata?.get("pandas") };
  });
}
