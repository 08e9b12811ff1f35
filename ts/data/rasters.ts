// Puts a raster on the grid of other data, or looks it up at their places. Nothing is ever resampled.
import { quote, TilthError } from "../core/errors.js";
import { mapAxesOf } from "./axes.js";
import { Cube, ROW } from "./cube.js";
import { Dataset } from "./dataset.js";
import { LATITUDES, LONGITUDES } from "./sites.js";

/** The attribute `crs` of a raster's axes, if its file names no coordinate system. */
export const UNKNOWN_CRS = "unknown";
/** The share of a cell by which two coordinates may differ, as they do if one was stored as float32. */
export const TOLERANCE = 0.01;

/** Whether it has the two axes that the reader of GeoTIFF makes, and no others. */
export function isRaster({ coords, sizes }: Dataset): boolean {
  const areMapAxes = [...coords.values()].every(
    ({ attrs }) => attrs.crs !== undefined && attrs.cell_size !== undefined,
  );
  return sizes.size === 2 && coords.size === 2 && areMapAxes;
}

export function isLatitude({ name = "", attrs }: Cube): boolean {
  if (attrs.standard_name === "grid_latitude") return false;
  return LATITUDES.includes(name.toLowerCase()) || /^degrees?_?n(orth)?$/i.test(String(attrs.units));
}

function axesOf(data: Dataset): Cube[] {
  return mapAxesOf(data)?.flatMap((dim) => data.coords.get(dim) ?? []) ?? [];
}

function stepOf({ values, attrs }: Cube): number {
  const last = values.length - 1;
  return last > 0 ? ((values[last] as number) - (values[0] as number)) / last : Number(attrs.cell_size);
}

/** Gives a coordinate's position along a raster's axis, with a fraction. Longitudes may differ by a whole turn. */
function positionsAlong(axis: Cube): (coordinate: number) => number {
  const step = stepOf(axis);
  const turns = axis.name === "lon" ? [0, 360, -360] : [0];
  return (coordinate) =>
    turns
      .map((turn) => (coordinate + turn - (axis.values[0] as number)) / step)
      .find((position) => position >= -0.5 && position <= axis.shape[0] - 0.5) ?? Number.NaN;
}

function describeSystem(northing: Cube): string {
  const { crs = UNKNOWN_CRS } = northing.attrs;
  if (String(crs).startsWith("EPSG")) return String(crs);
  if (isLatitude(northing)) return "latitude and longitude";
  return crs === UNKNOWN_CRS ? "an unknown coordinate system" : "a projection of its own";
}

function areSameSystem(one: Cube, other: Cube): boolean {
  const [first, second] = [one, other].map(({ attrs }) => attrs.crs ?? UNKNOWN_CRS);
  return isLatitude(one) === isLatitude(other) && (first === second || [first, second].includes(UNKNOWN_CRS));
}

/**
 * The raster with the axes of the data. It may be larger, or run the other way, but each cell of the data must be one
 * of its own. Anything that is no raster is returned as it is.
 */
export function onGridOf(raster: Dataset, data: Dataset): Dataset {
  if (!isRaster(raster) || raster === data) return raster;
  const refuse = (cause: string): never => {
    throw new TilthError("data", `${raster.name} does not line up with ${data.name}: ${cause}.`);
  };
  const advice = ". Resample it to the grid of the data, as gdalwarp does";
  const own = axesOf(raster);
  const wanted = data.isTable ? [] : axesOf(data);
  if (wanted.length < 2)
    refuse("the data are not a grid with coordinates. To look it up at their places, give it with `covariates`");
  if (!areSameSystem(own[0], wanted[0]))
    refuse(`it is in ${describeSystem(own[0])}, and the data are in ${describeSystem(wanted[0])}${advice}`);
  const picks = own.map((axis, index) => {
    const { name, values, storage } = wanted[index];
    const size = Math.abs(stepOf(axis));
    const positionOf = positionsAlong(axis);
    const positions = Int32Array.from(values as Float64Array, (label) => {
      const position = positionOf(label);
      const rounding = storage?.type === "float32" ? Math.abs(label) / 2 ** 23 / size : 0;
      const isCentre = Math.abs(position - Math.round(position)) <= TOLERANCE + rounding;
      return isCentre ? Math.round(position) : refuse(`none of its cells has its centre at ${name} ${label}${advice}`);
    });
    const skips =
      positions.length > 1 && positions.every((position, at) => Math.abs(position - positions[at - 1]) !== 1);
    if (skips) refuse(`its cells are smaller along ${name}${advice}`);
    return positions;
  });
  const chosen = raster.choose(new Map(own.map(({ name }, axis) => [name as string, picks[axis]])));
  const rename = (dim: string): string => wanted[own.findIndex(({ name }) => name === dim)].name as string;
  const maps = chosen.names.map((name): [string, Cube] => {
    const cube = chosen.get(name);
    return [name, cube.relabelled({ coords: new Map() }, cube.attrs, cube.dims.map(rename))];
  });
  return new Dataset(new Map([...wanted.map((axis): [string, Cube] => [axis.name as string, axis]), ...maps]), {
    name: raster.name,
  });
}

/** The values of the cell in which each place of the data lies. The raster must have been read. */
function atPlacesOf(raster: Dataset, data: Dataset): [string, Cube][] {
  const own = axesOf(raster);
  const candidates = isLatitude(own[0]) ? [LATITUDES, LONGITUDES] : [["y"], ["x"]];
  const names = candidates.map((some) => some.map((name) => data.find(name)).find(Boolean) ?? "");
  const along = names.map((name) => data.variables.get(name)?.dims);
  if (along.some((dims) => dims?.length !== 1 || dims[0] !== along[0]?.[0])) {
    const needed = `${candidates[0][0]} and ${candidates[1][0]}`;
    throw new TilthError(
      "data",
      `${raster.name} is in ${describeSystem(own[0])}, so ${data.name} needs ${needed} for each place.`,
    );
  }
  const [rows, columns] = own.map((axis, index) => {
    const positionOf = positionsAlong(axis);
    return data.numbers(names[index]).map((coordinate, row) => {
      const position = positionOf(coordinate);
      if (!Number.isNaN(position)) return Math.min(Math.round(position), axis.shape[0] - 1);
      throw new TilthError(
        "data",
        `${data.locate(row, names[index])}: ${quote(names[index])} is ${coordinate}, which lies outside ${raster.name}.`,
      );
    });
  });
  return raster.names.map((name) => {
    const map = raster.get(name).transpose(...own.map((axis) => axis.name as string));
    const cells = map.values as Float64Array;
    const values = rows.map((row, place) => cells[row * map.shape[1] + columns[place]]);
    return [name, new Cube("number", along[0] ?? [ROW], [values.length], values, map.attrs, { storage: map.storage })];
  });
}

/** The data with the bands of a raster, on their grid or at their places. */
export function withRaster(data: Dataset, raster: Dataset): Dataset {
  const clash = raster.names.find((name) => data.variables.has(name));
  if (clash)
    throw new TilthError("data", `${data.name} and ${raster.name} both have ${quote(clash)}. Rename one of them.`);
  if (data.isTable || axesOf(data).length < 2) return data.with(atPlacesOf(raster, data));
  const aligned = onGridOf(raster, data);
  return data.with(aligned.names.map((name) => [name, aligned.get(name)]));
}
