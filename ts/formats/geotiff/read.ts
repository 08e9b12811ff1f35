// Reads a GeoTIFF file as a group with an array for each band. Only the tiles or strips that are used are read.
import { GeoTIFF, type GeoTIFFImage } from "geotiff";
import { messageOf, plural, TilthError } from "../../core/errors.js";
import type { Box } from "../../data/layout.js";
import { damaged } from "../pieces.js";
import type { ByteSource } from "../source.js";
import { ARRAYS, type FixedValues, type ReadOptions, type StoredArray, type StoredGroup } from "../stored.js";
import { ImageBlocks } from "./blocks.js";
import { type RasterAxis, readAxes } from "./place.js";

const MOST_LENGTH = 20_000_000;
/** An image is followed by its overviews and masks. */
const MOST_IMAGES = 64;
const SUBFILE = { overview: 1, mask: 4 };
const ALPHA = [1, 2];
/** The library reads a little past what it needs, and so past the end of a file. */
const READ_AHEAD_BYTES = 65_536;
const ENTITIES: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'" };

interface StoredBand {
  blocks: ImageBlocks;
  index: number;
}

function explain(file: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof TilthError ? error : damaged(file, messageOf(error).replace(/\.$/, ""));
  };
}

async function readImages(source: ByteSource): Promise<GeoTIFFImage[]> {
  async function readSlice({ offset, length }: { offset: number; length: number }): Promise<ArrayBuffer> {
    const isNearEnd = offset < source.size && length <= READ_AHEAD_BYTES;
    return new Uint8Array(await source.read(offset, isNearEnd ? Math.min(length, source.size - offset) : length))
      .buffer;
  }
  const fetch = (slices: { offset: number; length: number }[]): Promise<ArrayBuffer[]> =>
    Promise.all(slices.map(readSlice));
  const tiff = await GeoTIFF.fromSource({ fetch } as Parameters<typeof GeoTIFF.fromSource>[0]);
  const images = [await tiff.getImage(0)];
  while (images.length < MOST_IMAGES && images[images.length - 1].fileDirectory.nextIFDByteOffset !== 0)
    images.push(await tiff.getImage(images.length));
  return images;
}

async function readBand({ blocks, index }: StoredBand, { start, count }: Box, fill = 0): Promise<FixedValues> {
  const { type, shape, stride } = blocks;
  const values = new ARRAYS[type](count[0] * count[1]) as Float64Array;
  const empty = (type.endsWith("int64") ? BigInt(fill) : fill) as number;
  const end = [start[0] + count[0], start[1] + count[1]];
  for (let top = start[0] - (start[0] % shape[0]); top < end[0]; top += shape[0]) {
    for (let left = start[1] - (start[1] % shape[1]); left < end[1]; left += shape[1]) {
      const block = (await blocks.read(top / shape[0], left / shape[1], index)) as Float64Array | undefined;
      const right = Math.min(left + shape[1], end[1]);
      for (let row = Math.max(top, start[0]); row < Math.min(top + shape[0], end[0]); row++) {
        for (let column = Math.max(left, start[1]); column < right; column++) {
          const from = ((row - top) * shape[1] + column - left) * stride + (index % stride);
          values[(row - start[0]) * count[1] + column - start[1]] = block ? block[from] : empty;
        }
      }
    }
  }
  return values;
}

/** GDAL escapes the text of an item twice. */
function unescaped(text: unknown): string {
  const once = (escaped: string): string => escaped.replace(/&\w+;/g, (entity) => ENTITIES[entity] ?? entity);
  return once(once(String(text ?? "")));
}

function axisArray({ name, attrs, labels }: RasterAxis): StoredArray {
  const shape = [labels.length];
  const read = async ({ start, count }: Box): Promise<Float64Array> => labels.slice(start[0], start[0] + count[0]);
  return { type: "float64", dims: [name], shape, chunks: shape, attrs, isChunked: false, read };
}

/** GDAL writes nan and inf in lower case. A value that the type cannot hold marks no cell. */
function noDataOf({ image, type }: ImageBlocks): number | undefined {
  const text = image.fileDirectory.getValue("GDAL_NODATA")?.replace(/\0/g, "").trim();
  const value = text ? Number(text.replace(/inf$/i, "Infinity")) : undefined;
  if (value === undefined || type === "float64") return value;
  if (type === "float32") return Math.fround(value);
  const fits = type.endsWith("int64")
    ? Number.isInteger(value)
    : (ARRAYS[type] as typeof Int32Array).of(value)[0] === value;
  return fits ? value : undefined;
}

/** A cell is missing where `mask` is 0. */
function bandArray(
  band: StoredBand,
  mask: StoredBand | undefined,
  items: Record<string, unknown>,
  axes: RasterAxis[],
  file: string,
): StoredArray {
  const fill = noDataOf(band.blocks);
  const units = unescaped(items.UNITTYPE ?? items.units);
  const scale = Number(items.SCALE ?? 1);
  const offset = Number(items.OFFSET ?? 0);
  if (!Number.isFinite(scale + offset)) throw new Error("its scale or offset is not a number");
  const attrs = {
    ...(units && { units }),
    ...(fill !== undefined && { _FillValue: fill }),
    ...((scale !== 1 || offset !== 0) && { scale_factor: scale, add_offset: offset }),
  };
  async function read(box: Box): Promise<FixedValues> {
    const values = await readBand(band, box, fill);
    if (!mask) return values;
    const shown = await readBand(mask, box);
    return Float64Array.from(values as Float64Array, (value, cell) => (shown[cell] ? Number(value) : Number.NaN));
  }
  const shape = axes.map(({ labels }) => labels.length);
  return {
    type: mask ? "float64" : band.blocks.type,
    dims: axes.map(({ name }) => name),
    shape,
    chunks: band.blocks.shape.map((length, axis) => Math.min(length, shape[axis])),
    attrs,
    isChunked: true,
    read: (box) => read(box).catch(explain(file)),
  };
}

async function readGroup(source: ByteSource, stem: string, { onWarning }: ReadOptions): Promise<StoredGroup> {
  const file = source.name;
  const [image, ...others] = await readImages(source);
  if (Math.max(image.getWidth(), image.getHeight()) > MOST_LENGTH)
    throw new TilthError("limit", `${file} has more than ${plural(MOST_LENGTH, "row")} or columns.`);
  const blocks = new ImageBlocks(source, image);
  const axes = await readAxes(image, file, onWarning);
  const roles = await Promise.all(
    others.map(async ({ fileDirectory }) => Number((await fileDirectory.loadValue("NewSubfileType")) ?? 0)),
  );
  if (roles.some((role) => !(role & (SUBFILE.overview | SUBFILE.mask))))
    onWarning?.(`${file} holds several images, and only the first is read.`);

  const bands = Array.from({ length: image.getSamplesPerPixel() }, (_, index) => ({ blocks, index }));
  const extras = [...((await image.fileDirectory.loadValue("ExtraSamples")) ?? [])];
  const alpha = ALPHA.includes(extras.at(-1) ?? 0) ? bands.pop() : undefined;
  const maskImage = others[roles.indexOf(SUBFILE.mask)];
  const mask = maskImage ? { blocks: new ImageBlocks(source, maskImage), index: 0 } : alpha;
  const arrays = new Map(axes.map((axis) => [axis.name, axisArray(axis)]));
  for (const band of bands) {
    const items = (await image.getGDALMetadata(band.index)) ?? {};
    const described = unescaped(items.DESCRIPTION).trim();
    let name = described || (bands.length === 1 ? stem : `${stem}_${band.index + 1}`);
    while (arrays.has(name)) name += `_${band.index + 1}`;
    arrays.set(name, bandArray(band, mask, items, axes, file));
  }
  return { name: file, attrs: {}, arrays, groups: new Map() };
}

/** A band is named by its description, or else after the file. */
export function openGeoTiff(source: ByteSource, options: ReadOptions): Promise<StoredGroup> {
  const stem = /([^\\/]+)\.\w+$/.exec(source.name)?.[1] ?? "band";
  return readGroup(source, stem, options).catch(explain(source.name));
}
