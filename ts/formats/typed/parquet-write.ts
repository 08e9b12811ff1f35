// Writes Parquet with snappy, a row group at a time.
import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { encodeSchema } from "./arrow-write.js";
import type { FlatColumn } from "./blocks.js";

const TYPES = {
  number: { type: "DOUBLE" },
  text: { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } },
  time: { type: "INT64", logical_type: { type: "TIMESTAMP", isAdjustedToUTC: false, unit: "MILLIS" } },
} as const;

/** Parquet has no place for a column's units, so they go into the schema that Arrow's readers look for. */
function startFile(writer: ByteWriter, block: readonly FlatColumn[]): ParquetWriter {
  const columns = block.map(({ name, kind }) => ({ name, repetition_type: "OPTIONAL" as const, ...TYPES[kind] }));
  const value = btoa(Array.from(encodeSchema(block), (byte) => String.fromCharCode(byte)).join(""));
  const schema = [{ name: "schema", num_children: columns.length }, ...columns];
  return new ParquetWriter({ writer, schema, kvMetadata: [{ key: "ARROW:schema", value }] });
}

function takeBytes(writer: ByteWriter): Uint8Array {
  const bytes = new Uint8Array(writer.getBuffer());
  writer.index = 0;
  return bytes;
}

export async function* parquetFile(blocks: AsyncIterable<FlatColumn[]>): AsyncGenerator<Uint8Array> {
  const writer = new ByteWriter();
  let file: ParquetWriter | undefined;
  for await (const block of blocks) {
    file ??= startFile(writer, block);
    const columnData = block.map(({ name, kind, cells }) => ({
      name,
      data: kind === "time" ? cells.map((time) => (time === null ? null : BigInt(Math.round(time as number)))) : cells,
    }));
    await file.write({ columnData, rowGroupSize: Math.max(1, block[0].cells.length) });
    yield takeBytes(writer);
  }
  await (file ?? startFile(writer, [])).finish();
  yield takeBytes(writer);
}
