// Turns bytes into text: unpacks gzip, finds the encoding, and keeps to limits on size.
import { messageOf, TilthError } from "../core/errors.js";
import { joinBytes } from "./pieces.js";

/** A JavaScript string cannot be much longer. */
export const MOST_TEXT_BYTES = 500_000_000;

const PIECE_BYTES = 65_536;

export function startsWith(bytes: Uint8Array, ...signature: number[]): boolean {
  return signature.every((byte, index) => bytes[index] === byte);
}

export function isZip(bytes: Uint8Array): boolean {
  return startsWith(bytes, 0x50, 0x4b, 3, 4);
}

export function isNetcdf3(bytes: Uint8Array): boolean {
  return startsWith(bytes, 0x43, 0x44, 0x46) && bytes[3] <= 5;
}

export function isHdf5(bytes: Uint8Array): boolean {
  return startsWith(bytes, 0x89, 0x48, 0x44, 0x46);
}

export function isParquet(bytes: Uint8Array): boolean {
  return startsWith(bytes, 0x50, 0x41, 0x52, 0x31);
}

/** A file begins with ARROW1, and a stream with the marker of its first message. */
export function isArrow(bytes: Uint8Array): boolean {
  return startsWith(bytes, 0x41, 0x52, 0x52, 0x4f, 0x57, 0x31, 0) || startsWith(bytes, 255, 255, 255, 255);
}

export function refuseLarge(bytes: number, name: string, most = MOST_TEXT_BYTES): void {
  if (bytes > most) throw new TilthError("limit", `${name} is larger than the limit of ${most / 1e6} MB.`);
}

/** Joins a stream's pieces, or stops and returns undefined once they pass `most` bytes. */
export async function collect(
  stream: ReadableStream<Uint8Array>,
  most: number,
  onPiece?: () => void,
): Promise<Uint8Array | undefined> {
  const reader = stream.getReader();
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    size += piece.value.length;
    onPiece?.();
    if (size > most) return undefined;
    pieces.push(piece.value);
  }
  return joinBytes(pieces);
}

/** Small pieces go in, so that a runtime that inflates a whole piece at once cannot overshoot `most` by much. */
export function inflate(bytes: Uint8Array, format: CompressionFormat, most: number): Promise<Uint8Array | undefined> {
  let at = 0;
  const pieces = new ReadableStream({
    pull(controller): void {
      controller.enqueue(bytes.subarray(at, at + PIECE_BYTES));
      at += PIECE_BYTES;
      if (at >= bytes.length) controller.close();
    },
  });
  return collect(pieces.pipeThrough(new DecompressionStream(format)), most);
}

export async function gunzipIfNeeded(bytes: Uint8Array, name: string): Promise<Uint8Array> {
  if (!startsWith(bytes, 0x1f, 0x8b)) return bytes;
  const unpacked = await inflate(bytes, "gzip", MOST_TEXT_BYTES).catch(() => {
    throw new TilthError("file", `${name} is a damaged or incomplete gzip file.`);
  });
  refuseLarge(unpacked?.length ?? Number.POSITIVE_INFINITY, `${name}, unpacked,`);
  return unpacked as Uint8Array;
}

/** Without a byte order mark, UTF-16 shows in the zero bytes of the first two letters. */
function encodingOf(bytes: Uint8Array): string {
  if (startsWith(bytes, 0xff, 0xfe) || (bytes[1] === 0 && bytes[3] === 0)) return "utf-16le";
  return startsWith(bytes, 0xfe, 0xff) || (bytes[0] === 0 && bytes[2] === 0) ? "utf-16be" : "utf-8";
}

/** UTF-8 or UTF-16; anything else is read as Windows-1252, which leaves numbers and plain names as they are. */
export function decodeText(bytes: Uint8Array, name: string): string {
  refuseLarge(bytes.length, name);
  if (isZip(bytes)) throw new TilthError("file", `${name} is a zip or Excel file, not text.`);
  if (isHdf5(bytes) || isNetcdf3(bytes))
    throw new TilthError("file", `${name} is a NetCDF file, not text. If it is packed, unpack it.`);
  let text: string;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  if (text.includes("\0")) throw new TilthError("file", `${name} is not a text file.`);
  return text;
}

/** A mistake is given its line, where the platform's parser tells the position. */
export function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch (error) {
    const [cause, position] = messageOf(error).split(/ in JSON at position | at position /);
    const line =
      position === undefined ? "" : `, line ${text.slice(0, Number.parseInt(position, 10)).split("\n").length}`;
    throw new TilthError("file", `${name}${line}: this is not valid JSON (${cause.replace(/\s+/g, " ")}).`);
  }
}
