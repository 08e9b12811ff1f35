// Decoders for the codecs of Blosc. Each says whether its bytes were sound, and stays within its arrays if they are not.
import { Bytes } from "../memory";

const NEAR_DISTANCE = 8191;


@inline
function copyBytes(target: Bytes, to: i32, source: Bytes, from: i32, length: i32, room: i32): void {
  // A short run is copied as one vector where there is room for the excess, which later runs overwrite.
  if (length <= 16 && room >= 16) target.setVector(to, source.vector(from));
  else target.from(to).copy(source.from(from), length);
}

/** A match may overlap what it writes, and then repeats itself. */
@inline
function copyMatch(target: Bytes, to: i32, distance: i32, length: i32, room: i32): void {
  if (distance >= max(length, 16)) copyBytes(target, to, target, to - distance, length, room);
  else if (distance == 1) memory.fill(target.address(to), target[to - 1], length);
  else for (let at = to; at < to + length; at++) target[at] = target[at - distance];
}

/** A token holds the lengths of a run of literals and of the match after it; 15 means that more of a length follows. */
export function unpackLz4(target: Bytes, size: i32, bytes: Bytes, count: i32): bool {
  let from = 0;
  let to = 0;
  while (from < count) {
    const token = <i32>bytes[from++];
    let literals = token >> 4;
    for (let more = literals == 15; more && from < count && literals <= size; more = bytes[from++] == 255)
      literals += bytes[from];
    if (literals > min(count - from, size - to)) return false;
    copyBytes(target, to, bytes, from, literals, min(count - from, size - to));
    from += literals;
    to += literals;
    if (from == count) return to == size;

    if (from + 2 >= count) return false;
    const distance = <i32>load<u16>(bytes.address(from));
    from += 2;
    let length = (token & 15) + 4;
    for (let more = length == 19; more && from < count && length <= size; more = bytes[from++] == 255)
      length += bytes[from];
    if (distance == 0 || distance > to || length > size - to) return false;
    copyMatch(target, to, distance, length, size - to);
    to += length;
  }
  return false;
}

/** A control byte below 32 starts a run of literals; any other holds a match's length and its distance's top bits. */
export function unpackBloscLz(target: Bytes, size: i32, bytes: Bytes, count: i32): bool {
  let from = 1;
  let to = 0;
  for (let control = (<i32>bytes[0]) & 31; from < count; control = bytes[from++]) {
    if (control < 32) {
      const room = min(count - from, size - to);
      if (control >= room) return false;
      copyBytes(target, to, bytes, from, control + 1, room);
      from += control + 1;
      to += control + 1;
      continue;
    }
    let length = (control >> 5) + 2;
    for (let more = length == 9; more && from < count && length <= size; more = bytes[from++] == 255)
      length += bytes[from];
    let distance = ((control & 31) << 8) + <i32>bytes[from++];
    if (distance == NEAR_DISTANCE) {
      distance += ((<i32>bytes[from]) << 8) + <i32>bytes[from + 1];
      from += 2;
    }
    if (from > count || distance >= to || length > size - to) return false;
    copyMatch(target, to, distance + 1, length, size - to);
    to += length;
  }
  return to == size;
}

/** Sixteen elements of four bytes, from four planes that lie `count` apart. */
@inline
function interleave(target: Bytes, planes: Bytes, count: i32): void {
  const a = planes.vector(0);
  const b = planes.vector(count);
  const c = planes.vector(2 * count);
  const d = planes.vector(3 * count);
  const lowAb = i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  const lowCd = i8x16.shuffle(c, d, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  const highAb = i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  const highCd = i8x16.shuffle(c, d, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  target.setVector(0, i16x8.shuffle(lowAb, lowCd, 0, 8, 1, 9, 2, 10, 3, 11));
  target.setVector(16, i16x8.shuffle(lowAb, lowCd, 4, 12, 5, 13, 6, 14, 7, 15));
  target.setVector(32, i16x8.shuffle(highAb, highCd, 0, 8, 1, 9, 2, 10, 3, 11));
  target.setVector(48, i16x8.shuffle(highAb, highCd, 4, 12, 5, 13, 6, 14, 7, 15));
}

/** Shuffled bytes are all the elements' first bytes, then all their second ones, and so on. */
export function unshuffle(target: Bytes, bytes: Bytes, size: i32, width: i32): void {
  const count = size / width;
  let element = 0;
  if (width == 4)
    for (; element + 16 <= count; element += 16) interleave(target.from(4 * element), bytes.from(element), count);
  for (; element < count; element++) {
    for (let byte = 0; byte < width; byte++) target[element * width + byte] = bytes[byte * count + element];
  }
  target.from(count * width).copy(bytes.from(count * width), size - count * width);
}

/** The same with bits. Blosc leaves a block as it is unless its elements come in eights. */
export function unshuffleBits(target: Bytes, bytes: Bytes, size: i32, width: i32): void {
  const count = size / width;
  target.copy(bytes, size);
  if (count % 8 != 0) return;
  target.clear(count * width);
  for (let row = 0, from = 0; row < 8 * width; row++) {
    for (let first = 0; first < count; first += 8) {
      for (let bits = <i32>bytes[from++], to = first * width + (row >> 3); bits > 0; bits >>= 1, to += width)
        target[to] |= <u8>((bits & 1) << (row & 7));
    }
  }
}
