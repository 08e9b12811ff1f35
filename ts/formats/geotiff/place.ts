// Where the cells of a GeoTIFF file lie, as two axes with the coordinates of their centres (OGC GeoTIFF 1.1).
import type { GeoTIFFImage } from "geotiff";
import { TilthError } from "../../core/errors.js";
import type { Attributes } from "../../data/named-array.js";
import { UNKNOWN_CRS } from "../../data/rasters.js";

export const MODEL = { projected: 1, geographic: 2 };
export const RASTER = { area: 1, point: 2 };
const USER_DEFINED = 32767;
const DEGREES = [9102, 9122];
const LINEAR_UNITS: Record<number, string> = { 9001: "m", 9002: "ft", 9003: "US_survey_foot" };

export interface RasterAxis {
  name: string;
  attrs: Attributes;
  labels: Float64Array;
}

/** The three tags that define a coordinate system. An axis keeps them if the system has no EPSG code. */
export interface GeoTags {
  directory: number[];
  doubles: number[];
  text: string;
}

type GeoKeys = NonNullable<ReturnType<GeoTIFFImage["getGeoKeys"]>>;

/** For y and then x: the coordinate at position 0 of the raster, and the step from cell to cell. */
async function readSteps({ fileDirectory: tags }: GeoTIFFImage, file: string): Promise<number[][] | undefined> {
  const matrix = await tags.loadValue("ModelTransformation");
  const tie = await tags.loadValue("ModelTiepoint");
  const scale = await tags.loadValue("ModelPixelScale");
  if (tie && scale)
    return [
      [tie[4] + tie[1] * scale[1], -scale[1]],
      [tie[3] - tie[0] * scale[0], scale[0]],
    ];
  if (matrix && matrix[1] === 0 && matrix[4] === 0)
    return [
      [matrix[7], matrix[5]],
      [matrix[3], matrix[0]],
    ];
  if (!matrix && !tie) return undefined;
  const cause = matrix ? "is a rotated grid" : "is placed by control points";
  throw new TilthError(
    "file",
    `${file} ${cause}, so its rows and columns have no coordinates. Resample it with gdalwarp.`,
  );
}

/** Some old systems count in grads, or from Paris. The EPSG codes of the latter lie from 4801 to 4904. */
function isLatLon(keys: GeoKeys): boolean {
  const code = keys.GeographicTypeGeoKey;
  const isFromGreenwich =
    !keys.GeogPrimeMeridianLongGeoKey && !(code >= 4801 && code <= 4821) && !(code >= 4901 && code <= 4904);
  return (
    keys.GTModelTypeGeoKey === MODEL.geographic &&
    DEGREES.includes(keys.GeogAngularUnitsGeoKey ?? DEGREES[0]) &&
    isFromGreenwich
  );
}

async function describeSystem({ fileDirectory: tags }: GeoTIFFImage, keys: GeoKeys): Promise<Attributes> {
  if (!keys.GTModelTypeGeoKey) return { crs: UNKNOWN_CRS };
  const code = isLatLon(keys) ? keys.GeographicTypeGeoKey : keys.ProjectedCSTypeGeoKey;
  if (code && code !== USER_DEFINED) return { crs: `EPSG:${code}` };
  const kept: GeoTags = {
    directory: [...((await tags.loadValue("GeoKeyDirectory")) ?? [])],
    doubles: [...((await tags.loadValue("GeoDoubleParams")) ?? [])],
    text: ((await tags.loadValue("GeoAsciiParams")) ?? "").replace(/\0$/, ""),
  };
  const isNamedOnly = keys.GTModelTypeGeoKey === USER_DEFINED;
  const defining = Object.entries(keys).filter(
    ([key]) => !key.includes("RasterType") && (isNamedOnly || !key.includes("Citation")),
  );
  const crs = defining.map(([key, value]) => `${key.replace("GeoKey", "")}=${value}`).join(" ");
  return { crs, geotiff_keys: JSON.stringify(kept) };
}

/** The axes are lat and lon only if they are true latitudes and longitudes, and otherwise y and x. */
export async function readAxes(
  image: GeoTIFFImage,
  file: string,
  onWarning?: (message: string) => void,
): Promise<RasterAxis[]> {
  const steps = await readSteps(image, file);
  if (!steps) onWarning?.(`${file} does not say where it lies, so y and x only count its rows and columns.`);
  if (steps?.some(([start, step]) => !Number.isFinite(start + step) || step === 0))
    throw new Error("its cells have no size");
  const keys = (steps && image.getGeoKeys()) ?? {};
  const system = await describeSystem(image, keys);
  const toCentre = keys.GTRasterTypeGeoKey === RASTER.point ? 0 : 0.5;
  const linear = LINEAR_UNITS[keys.ProjLinearUnitsGeoKey];
  const names = isLatLon(keys) ? ["lat", "lon"] : ["y", "x"];
  const units = isLatLon(keys) ? ["degrees_north", "degrees_east"] : [linear, linear];
  return [image.getHeight(), image.getWidth()].map((length, axis) => {
    const [start, step] = steps?.[axis] ?? [0, 1];
    // Rounding gives 50.05 in place of 50.050000000000004.
    const labels = new Float64Array(length).map((_, at) => Number((start + (at + toCentre) * step).toFixed(12)));
    return {
      name: names[axis],
      labels,
      attrs: { ...(units[axis] && { units: units[axis] }), ...system, cell_size: Math.abs(step) },
    };
  });
}
