// Reads and writes Protocol Buffers by field number. The whole ONNX schema would add 19 kB to a page's download, and
// setting it up would take longer than the rest of a cold start.
import { BinaryReader, BinaryWriter, WireType } from "@bufbuild/protobuf/wire";

export type Field = readonly [number: number, value: number | string | Uint8Array];

/** Numbers are written as integers. A message within a message is given as its bytes. */
export function encodeMessage(...fields: Field[]): Uint8Array {
  return encodeFields(fields);
}

/** The same, for more fields than a call can have arguments. */
export function encodeFields(fields: readonly Field[]): Uint8Array {
  const writer = new BinaryWriter();
  for (const [number, value] of fields) {
    if (typeof value === "number") writer.tag(number, WireType.Varint).int64(value);
    else if (typeof value === "string") writer.tag(number, WireType.LengthDelimited).string(value);
    else writer.tag(number, WireType.LengthDelimited).bytes(value);
  }
  return writer.finish();
}

export function repeatField(number: number, values: readonly Field[1][]): Field[] {
  return values.map((value) => [number, value]);
}

function readField<Value>(
  message: Uint8Array,
  wanted: number,
  as: WireType,
  read: (at: BinaryReader) => Value,
): Value[] {
  const reader = new BinaryReader(message);
  const found: Value[] = [];
  while (reader.pos < reader.len) {
    const [number, type] = reader.tag();
    if (number === wanted && type === as) found.push(read(reader));
    else reader.skip(type, number);
  }
  return found;
}

/** The messages, or the bytes, that are reached through these fields, one within the other. */
export function messagesAt(message: Uint8Array, ...[field, ...rest]: number[]): Uint8Array[] {
  const found = readField(message, field, WireType.LengthDelimited, (reader) => reader.bytes());
  return rest.length === 0 ? found : found.flatMap((inner) => messagesAt(inner, ...rest));
}

export function textAt(message: Uint8Array, field: number): string {
  return new TextDecoder().decode(messagesAt(message, field)[0]);
}

export function integerAt(message: Uint8Array, field: number): number {
  return Number(readField(message, field, WireType.Varint, (reader) => reader.int64())[0] ?? 0);
}
