// Writes the header and the directory of tags of a little-endian TIFF file.
import { viewOf } from "../pieces.js";

export const HEADER_BYTES = 8;
const ENTRY_BYTES = 12;

export const TAG = {
  width: 256,
  height: 257,
  bitsPerSample: 258,
  compression: 259,
  photometric: 262,
  stripOffsets: 273,
  samplesPerPixel: 277,
  rowsPerStrip: 278,
  stripByteCounts: 279,
  planarConfiguration: 284,
  extraSamples: 338,
  sampleFormat: 339,
  pixelScale: 33550,
  tiePoint: 33922,
  geoKeys: 34735,
  geoDoubles: 34736,
  geoText: 34737,
  gdalMetadata: 42112,
  gdalNoData: 42113,
};

export type TagValue = string | Uint16Array | Uint32Array | Float64Array;
export type Tags = Partial<Record<keyof typeof TAG, TagValue>>;

/** TIFF's numbers for text, short and long integers and doubles, by the bytes of one value. */
const TYPES: Record<number, number> = { 1: 2, 2: 3, 4: 4, 8: 12 };

/** The bytes with which a file starts: the header, the directory, and the values that are too long for an entry. */
export function encodeDirectory(tags: Tags): Uint8Array {
  const entries = Object.entries(tags)
    .filter(([, value]) => value.length > 0)
    .map(([name, value]) => ({
      tag: TAG[name as keyof Tags],
      values: typeof value === "string" ? new TextEncoder().encode(`${value}\0`) : value,
    }))
    .sort((a, b) => a.tag - b.tag);
  const roomFor = ({ byteLength }: ArrayBufferView): number => (byteLength > 4 ? byteLength + (byteLength % 2) : 0);
  let free = HEADER_BYTES + 2 + ENTRY_BYTES * entries.length + 4;
  const bytes = new Uint8Array(entries.reduce((sum, { values }) => sum + roomFor(values), free));
  const view = viewOf(bytes);
  bytes.set([0x49, 0x49, 42, 0, HEADER_BYTES]);
  view.setUint16(HEADER_BYTES, entries.length, true);
  for (const [index, { tag, values }] of entries.entries()) {
    const at = HEADER_BYTES + 2 + ENTRY_BYTES * index;
    view.setUint16(at, tag, true);
    view.setUint16(at + 2, TYPES[values.BYTES_PER_ELEMENT], true);
    view.setUint32(at + 4, values.length, true);
    if (roomFor(values) > 0) view.setUint32(at + 8, free, true);
    bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), roomFor(values) > 0 ? free : at + 8);
    free += roomFor(values);
  }
  return bytes;
}
