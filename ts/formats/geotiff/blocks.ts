// Decodes the tiles or strips of one image in a TIFF file (TIFF 6.0, and Adobe's technical note 3).
import type { GeoTIFFImage } from "geotiff";
import { TilthError } from "../../core/errors.js";
import type { ByteSource } from "../source.js";
import { ARRAYS, type FixedValues, type NumberType } from "../stored.js";
import { refuseLarge } from "../text.js";
import { PORTABLE, type Unpack } from "../zarr/unpackers.js";

const MOST_BLOCK_BYTES = 1_000_000_000;
const LZW = { clear: 256, end: 257, firstFree: 258, codes: 4096 };
const PREDICTOR = { none: 1, integer: 2, float: 3 };
const SAMPLE_FORMATS = [undefined, "uint", "int", "float"];
const OTHER_COMPRESSIONS: Record<number, string> = { 7: "JPEG", 34887: "LERC", 34925: "LZMA", 50001: "WebP" };

/** Each code stands for bytes that have been written already, so the table holds only their places. */
async function unpackLzw(bytes: Uint8Array, size: number): Promise<Uint8Array> {
  const target = new Uint8Array(size);
  const starts = new Int32Array(LZW.codes + 1);
  let free = LZW.firstFree;
  let filled = 0;
  for (let bit = 0; filled < size; ) {
    const width = Math.min(12, 32 - Math.clz32(free));
    const at = Math.floor(bit / 8);
    const code =
      (((bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2]) >> (24 - width - (bit % 8))) & ((1 << width) - 1);
    bit += width;
    if (code === LZW.end || bit > 8 * bytes.length) break;
    if (code === LZW.clear) {
      free = LZW.firstFree;
      continue;
    }
    if (code >= free) throw new Error("its LZW codes make no sense");
    starts[free] = filled;
    if (code < LZW.clear) target[filled++] = code;
    else
      for (let from = starts[code]; from <= starts[code + 1] && filled < size; from++) target[filled++] = target[from];
    if (free < LZW.codes) free++;
  }
  return target.subarray(0, filled);
}

async function unpackBits(bytes: Uint8Array, size: number): Promise<Uint8Array> {
  const target = new Uint8Array(size);
  let filled = 0;
  for (let at = 0; at < bytes.length && filled < size; ) {
    const mark = bytes[at++];
    if (mark < 128) {
      target.set(bytes.subarray(at, at + mark + 1), filled);
      at += mark + 1;
      filled += mark + 1;
    } else if (mark > 128) {
      target.fill(bytes[at++], filled, filled + 257 - mark);
      filled += 257 - mark;
    }
  }
  return target.subarray(0, filled);
}

/** By the value of the tag Compression. */
const UNPACKERS: Record<number, Unpack> = {
  1: async (bytes) => bytes,
  5: unpackLzw,
  8: PORTABLE.zlib,
  32773: unpackBits,
  32946: PORTABLE.zlib,
  50000: PORTABLE.zstd,
};

/** Each value is stored as its difference from the one `stride` before it in its row. */
function addUpRows(values: FixedValues, rowLength: number, stride: number): void {
  const numbers = values as Int32Array;
  for (let row = 0; row < numbers.length; row += rowLength)
    for (let at = row + stride; at < row + rowLength; at++) numbers[at] += numbers[at - stride];
}

/** The predictor for floats stores a row's most significant bytes first, then all the next, and so on. */
function gatherBytes(bytes: Uint8Array, rowLength: number, width: number): Uint8Array {
  const gathered = new Uint8Array(bytes.length);
  for (let row = 0; row < bytes.length; row += rowLength * width)
    for (let byte = 0; byte < width; byte++)
      for (let at = 0; at < rowLength; at++)
        gathered[row + at * width + byte] = bytes[row + (width - 1 - byte) * rowLength + at];
  return gathered;
}

/** Values of fewer than 8 bits follow each other without gaps, but each row starts on a byte. */
function spreadBits(bytes: Uint8Array, rows: number, rowLength: number, bits: number): Uint8Array {
  const rowBytes = bytes.length / rows;
  return new Uint8Array(rows * rowLength).map((_, cell) => {
    const bit = (cell % rowLength) * bits;
    const at = Math.floor(cell / rowLength) * rowBytes + (bit >> 3);
    return (((bytes[at] << 8) | bytes[at + 1]) >> (16 - bits - (bit & 7))) & ((1 << bits) - 1);
  });
}

export class ImageBlocks {
  readonly type: NumberType;
  /** The rows and columns of a block. */
  readonly shape: [number, number];
  /** How many bands share a block, with their values in turn. */
  readonly stride: number;
  private readonly bits: number;
  private readonly unpack: Unpack;
  private last?: { index: number; values: Promise<FixedValues | undefined> };

  constructor(
    private readonly source: ByteSource,
    readonly image: GeoTIFFImage,
  ) {
    const compression = image.fileDirectory.getValue("Compression") ?? 1;
    this.bits = image.getBitsPerSample() || 1;
    this.type = `${SAMPLE_FORMATS[image.getSampleFormat()]}${Math.max(this.bits, 8)}` as NumberType;
    this.shape = [image.getTileHeight(), image.getTileWidth()];
    this.stride = image.planarConfiguration === 1 ? image.getSamplesPerPixel() : 1;
    this.unpack = UNPACKERS[compression];
    const refuse = (cause: string, flags: string): never => {
      throw new TilthError(
        "file",
        `${source.name} ${cause}, which Tilth does not read. Convert it with gdal_translate ${flags}.`,
      );
    };
    if (!this.unpack)
      refuse(
        `is compressed with ${OTHER_COMPRESSIONS[compression] ?? `method ${compression}`}`,
        "-co COMPRESS=DEFLATE",
      );
    if (!(this.type in ARRAYS) || (this.bits < 8 && this.type !== "uint8"))
      refuse(`has a kind of ${this.bits}-bit value`, "-ot Float32");
    if (!this.shape.every((length) => length > 0)) throw new Error("its image has no size");
    refuseLarge(
      (this.shape[0] * this.shape[1] * this.stride * this.bits) / 8,
      `A block of ${source.name}`,
      MOST_BLOCK_BYTES,
    );
  }

  /** The block at this row and column of blocks, or undefined if the file leaves it out as empty. */
  read(row: number, column: number, band: number): Promise<FixedValues | undefined> {
    const { image, shape } = this;
    const plane = this.stride === 1 ? band : 0;
    const index =
      (plane * Math.ceil(image.getHeight() / shape[0]) + row) * Math.ceil(image.getWidth() / shape[1]) + column;
    if (this.last?.index !== index) this.last = { index, values: this.fetch(index, image.getBlockHeight(row)) };
    return this.last.values;
  }

  private async fetch(index: number, rows: number): Promise<FixedValues | undefined> {
    const { fileDirectory: tags, isTiled } = this.image;
    const offset = Number((await tags.loadValue(isTiled ? "TileOffsets" : "StripOffsets"))?.[index]);
    const length = Number((await tags.loadValue(isTiled ? "TileByteCounts" : "StripByteCounts"))?.[index]);
    if (length === 0) return undefined;
    const rowBytes = Math.ceil((this.shape[1] * this.stride * this.bits) / 8);
    const bytes = await this.unpack(await this.source.read(offset, length), this.shape[0] * rowBytes);
    if (bytes.length < rows * rowBytes) throw new Error("a block lacks some of its values");
    const predictor = (await tags.loadValue("Predictor")) ?? PREDICTOR.none;
    return this.decode(new Uint8Array(bytes.subarray(0, rows * rowBytes)), rows, predictor);
  }

  private decode(bytes: Uint8Array<ArrayBuffer>, rows: number, predictor: number): FixedValues {
    const { bits, stride, type } = this;
    const rowLength = this.shape[1] * stride;
    if (bits < 8) return spreadBits(bytes, rows, rowLength, bits);
    const width = bits / 8;
    if (predictor === PREDICTOR.float) {
      addUpRows(bytes, rowLength * width, stride);
      return new ARRAYS[type](gatherBytes(bytes, rowLength, width).buffer as ArrayBuffer);
    }
    if (!this.image.littleEndian)
      for (let at = 0; at < bytes.length; at += width) bytes.subarray(at, at + width).reverse();
    if (predictor === PREDICTOR.integer)
      addUpRows(new ARRAYS[`uint${bits}` as NumberType](bytes.buffer), rowLength, stride);
    else if (predictor !== PREDICTOR.none) throw new Error(`its predictor ${predictor} is unknown`);
    return new ARRAYS[type](bytes.buffer);
  }
}
