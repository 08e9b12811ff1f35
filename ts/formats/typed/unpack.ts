// The decompressors of Parquet and Arrow. Each is told the unpacked size, and fails if the bytes give any other.
import { Gunzip } from "fflate";
import { Decompress } from "fzstd";
import { viewOf } from "../pieces.js";
import { checkZstdHeader } from "../zarr/unpackers.js";

const PIECE_BYTES = 16_384;
const LZ4_FRAME = 0x184d2204;
const LZ4_FLAG = { dictionary: 1, size: 8, blockChecksums: 16 };
const LZ4_STORED = 2 ** 31;
const LZ4_LEAST_MATCH = 4;

function refuseDamaged(): never {
  throw new Error("a compressed block does not unpack to its stated size");
}

/** `unpack` hands over its result in pieces. */
function collectExactly(size: number, unpack: (add: (piece: Uint8Array) => void) => void): Uint8Array {
  const whole = new Uint8Array(size);
  let filled = 0;
  unpack((piece) => {
    if (filled + piece.length > size) refuseDamaged();
    whole.set(piece, filled);
    filled += piece.length;
  });
  return filled === size ? whole : refuseDamaged();
}

export function unpackZstd(bytes: Uint8Array, size: number): Uint8Array {
  checkZstdHeader(bytes, size);
  return collectExactly(size, (add) => new Decompress(add).push(bytes, true));
}

export function unpackGzip(bytes: Uint8Array, size: number): Uint8Array {
  return collectExactly(size, (add) => {
    const stream = new Gunzip(add);
    for (let at = 0; at < bytes.length; at += PIECE_BYTES)
      stream.push(bytes.subarray(at, at + PIECE_BYTES), at + PIECE_BYTES >= bytes.length);
  });
}

/** Returns where the block ends in `target`. Unlike in Blosc, a match may reach back into the blocks before it. */
function appendLz4Block(block: Uint8Array, target: Uint8Array, start: number): number {
  let from = 0;
  let to = start;
  function readLength(first: number): number {
    let length = first;
    for (let goesOn = first === 15; goesOn; goesOn = block[from++] === 255) length += block[from];
    return length;
  }
  while (from < block.length) {
    const token = block[from++];
    const literals = readLength(token >> 4);
    if (!(from + literals <= block.length && to + literals <= target.length)) refuseDamaged();
    for (const end = to + literals; to < end; to++) target[to] = block[from++];
    if (from === block.length) break;
    const distance = block[from] + 256 * block[from + 1];
    from += 2;
    const end = to + readLength(token & 15) + LZ4_LEAST_MATCH;
    if (!(distance > 0 && distance <= to && end <= target.length)) refuseDamaged();
    for (; to < end; to++) target[to] = target[to - distance];
  }
  return to;
}

export function unpackLz4Block(bytes: Uint8Array, size: number): Uint8Array {
  const whole = new Uint8Array(size);
  return appendLz4Block(bytes, whole, 0) === size ? whole : refuseDamaged();
}

/** A frame is a header, and then blocks that each begin with their length. A length of 0 ends it. */
export function unpackLz4Frame(bytes: Uint8Array, size: number): Uint8Array {
  const view = viewOf(bytes);
  const flags = bytes[4];
  if (view.getUint32(0, true) !== LZ4_FRAME || flags & LZ4_FLAG.dictionary) refuseDamaged();
  const whole = new Uint8Array(size);
  let filled = 0;
  let at = flags & LZ4_FLAG.size ? 15 : 7;
  for (let mark = view.getUint32(at, true); mark !== 0; mark = view.getUint32(at, true)) {
    const block = bytes.subarray(at + 4, at + 4 + (mark % LZ4_STORED));
    if (mark >= LZ4_STORED) whole.set(block, filled);
    filled = mark >= LZ4_STORED ? filled + block.length : appendLz4Block(block, whole, filled);
    at += block.length + (flags & LZ4_FLAG.blockChecksums ? 8 : 4);
  }
  return filled === size ? whole : refuseDamaged();
}
