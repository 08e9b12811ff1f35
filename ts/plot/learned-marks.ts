// The marks of an explanation: a response with the data's density, a table of shades, and values on a map.
import * as Plot from "@observablehq/plot";
import { aspectOf, colourBar, colourOf } from "./map.js";
import { type Area, drawPlot, extent, FAINT, MODEL, nameAxis, numberAxis, widen } from "./style.js";

export interface ResponseCurve {
  at: number[];
  values: number[];
  /** Half the height of the band around the values. */
  sd?: number[];
  /** The share of the data in the bin that ends at each place. */
  share: number[];
}

const MARGINS = { marginLeft: 60, marginRight: 14, marginTop: 6, marginBottom: 36 };
/** The part of a panel's height that the density takes. */
const DENSITY_HEIGHT = 0.2;

export function plotResponse(area: Area, curve: ResponseCurve, labels: [string, string], range: number[]): Element {
  const { at, values, sd, share } = curve;
  const [least, most] = widen(range);
  const floor = least - (DENSITY_HEIGHT + 0.03) * (most - least);
  const densities = share.slice(1).map((each, bin) => each / (at[bin + 1] - at[bin]));
  // One very narrow bin, as of dry days, would flatten all the others.
  const tallest = Math.min(Math.max(...densities), 10 / (at[at.length - 1] - at[0]));
  const tops = densities.map((each) => floor + DENSITY_HEIGHT * (most - least) * Math.min(each / tallest, 1));
  const band = (sign: number): number[] => values.map((value, edge) => value + sign * (sd?.[edge] ?? 0));
  return drawPlot(area, {
    ...MARGINS,
    x: { ...numberAxis(labels[0], area.width - 74, 60), domain: widen(extent(at)) },
    y: { ...numberAxis(labels[1], area.height - 42, 32), domain: [floor, most], insetTop: 3 },
    marks: [
      Plot.rectY(tops, { x1: at.slice(0, -1), x2: at.slice(1), y1: floor, y2: tops, fill: "#cccccc" }),
      Plot.frame({ stroke: FAINT }),
      sd ? Plot.areaY(at, { x: at, y1: band(-1), y2: band(1), fill: MODEL, fillOpacity: 0.25 }) : null,
      Plot.line(at, { x: at, y: values, stroke: MODEL, strokeWidth: 2 }),
    ],
  });
}

const CELL_PIXELS = 17;

export function shadesHeight(rows: readonly string[], columns: readonly string[]): number {
  return nameAxis(columns)[1] + CELL_PIXELS * rows.length + 4;
}

/** `shades` are [row][column], from 0 for white to 1 for dark. */
export function plotShades(area: Area, rows: string[], columns: string[], shades: number[][]): Element {
  const [y, marginLeft] = nameAxis(rows);
  const [x, marginTop] = nameAxis(columns);
  const cells = shades.flatMap((each, row) => each.map((shade, column) => ({ row, column, shade })));
  const edge = (key: "row" | "column", by: number): number[] => cells.map((cell) => cell[key] + by);
  const box = { x1: edge("column", -0.5), x2: edge("column", 0.5), y1: edge("row", -0.5), y2: edge("row", 0.5) };
  const width = Math.min(area.width, marginLeft + 16 + 2 * CELL_PIXELS * columns.length);
  return drawPlot(
    { ...area, width },
    {
      marginLeft,
      marginTop,
      marginRight: 16,
      marginBottom: 4,
      x: { ...x, domain: [-0.5, columns.length - 0.5], axis: "top", tickRotate: -90 },
      y,
      opacity: { domain: [0, 1], clamp: true },
      marks: [
        Plot.rect(cells, { ...box, fill: MODEL, fillOpacity: "shade", inset: 0.5 }),
        Plot.frame({ stroke: FAINT }),
      ],
    },
  );
}

export interface Places {
  lat: number[];
  lon: number[];
}

const MAP_MARGINS = { marginLeft: 36, marginRight: 76, marginTop: 8, marginBottom: 38 };

function padded(values: number[]): number[] {
  const [least, most] = extent(values);
  const margin = Math.max(0.05 * (most - least), 0.05);
  return [least - margin, most + margin];
}

export function placesHeight({ lat, lon }: Places, width: number): number {
  const [x, y] = [lon, lat].map((each) => ({ centres: Float64Array.from(extent(each)), label: "" }));
  const aspect = Math.max(aspectOf({ x, y, isGeographic: true }) || 1, 0.8);
  return 46 + (width - MAP_MARGINS.marginLeft - MAP_MARGINS.marginRight) / Math.min(aspect, 3);
}

type Coasts = (x: number[], y: number[], step: number) => number[][];

export function plotPlaces(area: Area, { lat, lon }: Places, values: number[], coastlines?: Coasts): Element {
  const [least, most] = widen(extent(values));
  const known = [...values.keys()].filter((site) => Number.isFinite(values[site] + lat[site] + lon[site]));
  const height = area.height - 46;
  const [across, up] = [lon, lat].map(padded);
  const svg = drawPlot(area, {
    ...MAP_MARGINS,
    x: { ...numberAxis("longitude", area.width - 112), domain: across },
    y: { ...numberAxis(undefined, height, 40), domain: up },
    color: { type: "identity" },
    marks: [
      Plot.line(coastlines?.(across, up, (up[1] - up[0]) / height) ?? [], { stroke: FAINT, strokeWidth: 0.6 }),
      Plot.frame({ stroke: FAINT }),
      Plot.dot(known, {
        x: (site) => lon[site],
        y: (site) => lat[site],
        fill: (site) => colourOf((values[site] - least) / (most - least)),
        r: known.length > 100 ? 2.5 : 4,
      }),
    ],
  });
  const bar = colourBar(area.page, "", height, [least, most, false]);
  for (const name of ["font-family", "role"]) bar.removeAttribute(name);
  bar.setAttribute("x", String(area.width - MAP_MARGINS.marginRight));
  svg.append(bar);
  return svg;
}
