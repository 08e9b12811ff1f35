// Writes a regular grid as GeoTIFF, with north at the top and a band for each variable and each step of any other axis.
import { zlibSync } from "fflate";
import { listOf, plural, quote, TilthError } from "../../core/errors.js";
import { mapAxesOf } from "../../data/axes.js";
import type { Cube } from "../../data/cube.js";
import type { Dataset } from "../../data/dataset.js";
import { product, sequence, unravel } from "../../data/layout.js";
import { isLatitude, TOLERANCE } from "../../data/rasters.js";
import { pacer } from "../../runtime/pace.js";
import { cellsWithin, type WriteOptions } from "../write.js";
import { encodeDirectory, type Tags } from "./directory.js";
import { type GeoTags, MODEL, RASTER } from "./place.js";

const MOST_BANDS = 65_535;
const MOST_BYTES = 4_000_000_000;
const STRIP_CELLS = 32_768;
const KEY = { model: 1024, raster: 1025, geographic: 2048, projected: 3072 };
const WGS84 = 4326;
const VALUE = { deflate: 8, blackIsZero: 1, separateBands: 2, float: 3 };

interface Axis {
  dim: string;
  /** The positions in the order in which they are written. */
  order: Int32Array;
  /** The outer edge of the first cell. */
  edge: number;
  size: number;
}

interface MapBand {
  name: string;
  cube: Cube;
  /** Its position along each other axis. */
  positions: Map<string, number>;
}

function refuse(data: Dataset, cause: string): never {
  throw new TilthError(
    "data",
    `GeoTIFF holds a regular grid, but ${cause}. Save ${data.isTable ? "it as .csv or .parquet" : "it as .nc or .zarr"}.`,
  );
}

/** `direction` is 1 if the coordinates must grow along the file's axis, and -1 if they must fall. */
function regularAxis(data: Dataset, dim: string, direction: number): Axis {
  const cube = data.coords.get(dim);
  if (cube?.kind !== "number") refuse(data, `the axis ${quote(dim)} has no coordinates`);
  const labels = cube.values as Float64Array;
  const last = labels.length - 1;
  const step = last > 0 ? (labels[last] - labels[0]) / last : Number(cube.attrs.cell_size);
  if (!step) refuse(data, `the size of the cells along ${quote(dim)} is not known`);
  // The step is a difference of coordinates, whose last digits are only rounding.
  const size = Number(Math.abs(step).toPrecision(12));
  if (!labels.every((label, at) => Math.abs(label - labels[0] - at * step) <= TOLERANCE * size))
    refuse(data, `the axis ${quote(dim)} is not evenly spaced`);
  const order = step * direction > 0 ? sequence(labels.length) : sequence(labels.length).reverse();
  return { dim, order, edge: labels[order[0]] - (direction * size) / 2, size };
}

function bandsOf(data: Dataset, mapAxes: string[], { onWarning }: WriteOptions): MapBand[] {
  const fits = (name: string): boolean =>
    data.get(name).kind === "number" && mapAxes.every((dim) => data.get(name).dims.includes(dim));
  const names = data.names.filter(fits);
  if (names.length === 0) refuse(data, `no variable of numbers lies on ${listOf(mapAxes)}`);
  if (names.length < data.names.length)
    onWarning?.(`Left out ${listOf(data.names.filter((name) => !fits(name)))}: GeoTIFF holds only maps of numbers.`);
  const otherAxes = (name: string): [string, number][] =>
    [...data.get(name).sizes].filter(([dim]) => !mapAxes.includes(dim));
  const count = names.reduce((sum, name) => sum + product(otherAxes(name).map(([, length]) => length)), 0);
  if (count > MOST_BANDS || count === 0)
    throw new TilthError(
      "limit",
      `The result has ${plural(count, "map")}, and GeoTIFF holds from 1 to ${plural(MOST_BANDS, "band")}.`,
    );
  return names.flatMap((name) => {
    const cube = data.get(name);
    const axes = otherAxes(name);
    const shape = axes.map(([, length]) => length);
    const labels = axes.map(([dim]) => cube.labels(dim));
    return Array.from(sequence(product(shape)), (step) => {
      const place = unravel(step, shape);
      const description = [name, ...axes.map(([dim], axis) => `${dim}=${labels[axis][place[axis]]}`)].join(" ");
      return { name: description, cube, positions: new Map(axes.map(([dim], axis) => [dim, place[axis]])) };
    });
  });
}

function systemTags(northing: Cube, { onWarning }: WriteOptions): Tags {
  const { crs, geotiff_keys: kept } = northing.attrs;
  if (typeof kept === "string") {
    const { directory, doubles, text } = JSON.parse(kept) as GeoTags;
    // Each key takes four numbers, of which the last is its value.
    const geoKeys = Uint16Array.from(directory, (value, at) =>
      at % 4 === 3 && directory[at - 3] === KEY.raster ? RASTER.area : value,
    );
    return { geoKeys, geoDoubles: Float64Array.from(doubles), geoText: text };
  }
  const isGeographic = isLatitude(northing);
  const code = Number(/^EPSG:(\d+)$/i.exec(String(crs))?.[1] ?? (isGeographic ? WGS84 : 0));
  if (code === 0) {
    onWarning?.(
      'The GeoTIFF file names no coordinate system, since the data state none in an attribute crs such as "EPSG:32633".',
    );
    return {};
  }
  const [model, key] = isGeographic ? [MODEL.geographic, KEY.geographic] : [MODEL.projected, KEY.projected];
  return {
    geoKeys: Uint16Array.of(1, 1, 0, 3, KEY.model, 0, 1, model, KEY.raster, 0, 1, RASTER.area, key, 0, 1, code),
  };
}

/** GDAL unescapes the text of an item twice. */
function escaped(text: string): string {
  const once = (plain: string): string =>
    plain.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return once(once(text));
}

function describeBands(bands: readonly MapBand[]): string {
  const item = (role: string, sample: number, text: unknown): string =>
    text ? `<Item name="${role.toUpperCase()}" sample="${sample}" role="${role}">${escaped(String(text))}</Item>` : "";
  const items = bands.map(
    ({ name, cube }, at) => item("description", at, name) + item("unittype", at, cube.attrs.units),
  );
  return `<GDALMetadata>${items.join("")}</GDALMetadata>`;
}

async function readRows(
  { cube, positions }: MapBand,
  y: Axis,
  x: Axis,
  first: number,
  count: number,
): Promise<Float64Array> {
  const map = cube.choose(positions).transpose(y.dim, x.dim);
  return (await map.read([y.order.slice(first, first + count), x.order])) as Float64Array;
}

/** Missing values are NaN, which is declared as the file's nodata. */
export async function* geoTiffBytes(data: Dataset, options: WriteOptions): AsyncGenerator<Uint8Array> {
  const mapAxes = (!data.isTable && mapAxesOf(data)) || refuse(data, "the result has no axes such as lat and lon");
  const y = regularAxis(data, mapAxes[0], -1);
  const x = regularAxis(data, mapAxes[1], 1);
  const bands = bandsOf(data, mapAxes, options);
  const system = systemTags(data.get(y.dim), options);
  const Numbers = bands.every(({ cube: { storage } }) => storage?.type === "float32" && !storage.scale)
    ? Float32Array
    : Float64Array;
  const height = y.order.length;
  const width = x.order.length;
  const stripRows = Math.min(height, Math.ceil(STRIP_CELLS / width));
  const blockRows = stripRows * Math.ceil(cellsWithin(options) / (stripRows * width));

  const pause = pacer(options.signal);
  const strips: Uint8Array[] = [];
  let size = 0;
  for (const [index, band] of bands.entries()) {
    for (let first = 0; first < height; first += blockRows) {
      const values = await readRows(band, y, x, first, blockRows);
      for (let cell = 0; cell < values.length; cell += stripRows * width) {
        await pause();
        const strip = zlibSync(new Uint8Array(new Numbers(values.subarray(cell, cell + stripRows * width)).buffer), {
          level: 3,
        });
        strips.push(strip);
        size += strip.length;
      }
      if (size > MOST_BYTES)
        throw new TilthError("limit", "A GeoTIFF file can have 4 GB. Save the result as .zarr or .nc.");
    }
    options.onProgress?.({ done: index + 1, total: bands.length });
  }

  const stripOffsets = new Uint32Array(strips.length);
  const tags: Tags = {
    width: Uint32Array.of(width),
    height: Uint32Array.of(height),
    bitsPerSample: new Uint16Array(bands.length).fill(8 * Numbers.BYTES_PER_ELEMENT),
    compression: Uint16Array.of(VALUE.deflate),
    photometric: Uint16Array.of(VALUE.blackIsZero),
    stripOffsets,
    samplesPerPixel: Uint16Array.of(bands.length),
    rowsPerStrip: Uint32Array.of(stripRows),
    stripByteCounts: Uint32Array.from(strips, ({ length }) => length),
    planarConfiguration: Uint16Array.of(VALUE.separateBands),
    extraSamples: new Uint16Array(bands.length - 1),
    sampleFormat: new Uint16Array(bands.length).fill(VALUE.float),
    pixelScale: Float64Array.of(x.size, y.size, 0),
    tiePoint: Float64Array.of(0, 0, 0, x.edge, y.edge, 0),
    ...system,
    gdalMetadata: describeBands(bands),
    gdalNoData: "nan",
  };
  // The strips follow the directory, whose length does not depend on where they are.
  let offset = encodeDirectory(tags).length;
  for (const [at, { length }] of strips.entries()) {
    stripOffsets[at] = offset;
    offset += length;
  }
  yield encodeDirectory(tags);
  yield* strips;
}
