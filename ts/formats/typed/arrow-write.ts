// Writes Arrow IPC, without compression: a stream a block at a time, or a file.
import {
  Column,
  columnFromArray,
  field,
  float64,
  Table,
  TimeUnit,
  tableToIPC,
  timestamp,
  utf8,
  Version,
} from "@uwdata/flechette";
import { viewOf } from "../pieces.js";
import type { FlatColumn } from "./blocks.js";

const TYPES = { number: float64(), text: utf8(), time: timestamp(TimeUnit.MILLISECOND) };
const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);

function encodeColumns(block: readonly FlatColumn[]): Column<unknown>[] {
  return block.map(({ kind, cells }) => columnFromArray(cells, TYPES[kind]));
}

function encode(block: readonly FlatColumn[], columns: Column<unknown>[], format: "stream" | "file"): Uint8Array {
  const fields = block.map(({ name, kind, notes }) => field(name, TYPES[kind], true, notes));
  return tableToIPC(new Table({ version: Version.V5, endianness: 0, fields }, columns), { format }) as Uint8Array;
}

/** A stream begins with its schema: a marker, a length, and that many bytes. */
function schemaLength(stream: Uint8Array): number {
  return 8 + viewOf(stream).getUint32(4, true);
}

export function encodeSchema(block: readonly FlatColumn[]): Uint8Array {
  const stream = encode(block, encodeColumns(block.map((column) => ({ ...column, cells: [] }))), "stream");
  return stream.subarray(0, schemaLength(stream));
}

export async function* arrowStream(blocks: AsyncIterable<FlatColumn[]>): AsyncGenerator<Uint8Array> {
  let isFirst = true;
  for await (const block of blocks) {
    const stream = encode(block, encodeColumns(block), "stream");
    yield stream.subarray(isFirst ? 0 : schemaLength(stream), -END_OF_STREAM.length);
    isFirst = false;
  }
  yield END_OF_STREAM;
}

export async function* arrowFile(blocks: AsyncIterable<FlatColumn[]>): AsyncGenerator<Uint8Array> {
  let last: FlatColumn[] = [];
  const batches: Column<unknown>[][] = [];
  for await (last of blocks) batches.push(encodeColumns(last));
  const columns = last.map(
    ({ kind }, at) =>
      new Column(
        batches.flatMap((batch) => batch[at].data),
        TYPES[kind],
      ),
  );
  yield encode(last, columns, "file");
}
