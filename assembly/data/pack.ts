// The encoders behind the chunks that Tilth writes. unpack.ts describes their formats.
import { Bytes, Numbers } from "../memory";

export function shuffle(target: Bytes, bytes: Bytes, size: i32, width: i32): void {
  const count = size / width;
  for (let byte = 0; byte < width; byte++) {
    const plane = target.from(byte * count);
    for (let element = 0; element < count; element++) plane[element] = bytes[element * width + byte];
  }
  target.from(count * width).copy(bytes.from(count * width), size - count * width);
}

const HASH_BITS = 12;
const LEAST_MATCH = 4;
/** The format wants no match to start or end this near the end. */
const LAST_START = 12;
const LAST_END = 5;

/** Writes what a token's four bits cannot hold of a length, and returns where it ends. */
function putLength(target: Bytes, to: i32, length: i32): i32 {
  if (length < 15) return to;
  for (length -= 15; length >= 255; length -= 255) target[to++] = 255;
  target[to] = <u8>length;
  return to + 1;
}

/** Greedy LZ4, which strides faster the longer it finds nothing. Returns the packed size, or 0 if nothing is gained. */
export function packLz4(target: Bytes, bytes: Bytes, size: i32): i32 {
  const seen = Numbers.create<i32>(1 << HASH_BITS);
  let to = 0;
  let start = 0;
  for (let at = 1, misses = 0; ;) {
    const isLast = at >= size - LAST_START;
    let length = LEAST_MATCH;
    let distance = 0;
    if (!isLast) {
      const word = load<u32>(bytes.address(at));
      const hash = <i32>((word * 2654435761) >> (32 - HASH_BITS));
      distance = at - seen[hash];
      seen[hash] = at;
      if (distance > 65535 || load<u32>(bytes.address(at - distance)) != word) {
        at += 1 + (misses++ >> 5);
        continue;
      }
      while (at + length < size - LAST_END && bytes[at + length] == bytes[at + length - distance]) length++;
    }
    const literals = (isLast ? size : at) - start;
    if (to + literals + (literals + length) / 255 + 6 >= size) {
      to = 0;
      break;
    }
    target[to] = <u8>((min(literals, 15) << 4) | min(length - LEAST_MATCH, 15));
    to = putLength(target, to + 1, literals);
    target.from(to).copy(bytes.from(start), literals);
    to += literals;
    if (isLast) break;
    store<u16>(target.address(to), distance);
    to = putLength(target, to + 2, length - LEAST_MATCH);
    at += length;
    start = at;
    misses = 0;
  }
  seen.free();
  return to;
}
