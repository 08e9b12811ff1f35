// A field on two axes, with its colour bar. The cells are an image at the plot's own resolution, however many they are.
import * as Plot from "@observablehq/plot";
import { pngAddress } from "./png.js";
import { type Area, drawPlot, element, extent, numberAxis, TIP, tickLabel, widen } from "./style.js";

/** Crameri's (2018) "batlow", reversed. It is even in lightness, for colour-blind readers and in grey. */
const BATLOW = [0xfaccfa, 0xfdb7bc, 0xf8a17b, 0xd29343, 0x9d892b, 0x687b3e, 0x3c6d56, 0x1c5a62, 0x103f60, 0x011959];
const SHADES = 255;
/** The last colour, white, is for missing values. */
const PALETTE = new Uint8Array(3 * (SHADES + 1)).map((_, at) => {
  const place = (Math.floor(at / 3) / (SHADES - 1)) * (BATLOW.length - 1);
  const channelAt = (stop: number): number => (BATLOW[stop] >> (16 - 8 * (at % 3))) & 255;
  const [below, above] = [Math.floor(place), Math.ceil(place)].map(channelAt);
  return at >= 3 * SHADES ? 255 : Math.round(below + (place % 1) * (above - below));
});

/** The colour at a share of the scale. */
export function colourOf(share: number): string {
  const shade = Math.round(share * (SHADES - 1));
  return `rgb(${PALETTE.subarray(3 * shade, 3 * shade + 3).join()})`;
}

export interface MapAxis {
  /** The cells' centres, in any order. */
  centres: Float64Array;
  label: string;
}

export interface Field {
  /** [y][x] */
  values: Float64Array;
  /** The values that set the colours, so that several maps can share a scale. */
  all: Float64Array;
  x: MapAxis;
  y: MapAxis;
  label: string;
  isGeographic: boolean;
  coastlines?: (x: number[], y: number[], step: number) => number[][];
}

const MARGINS = { marginLeft: 66, marginRight: 88, marginTop: 8, marginBottom: 38 };
const SIDE_MARGINS = MARGINS.marginLeft + MARGINS.marginRight;
const TOP_AND_BOTTOM = MARGINS.marginTop + MARGINS.marginBottom;
const BAR = { gap: 10, width: 12 };
/** Image pixels to a pixel of the page, for print and sharp screens. */
const DENSITY = 2;

/** An axis's outer edges, and the cell at any place on it. */
function cellsOf({ centres }: MapAxis): { domain: number[]; at(place: number): number } {
  const order = [...centres.keys()].filter((cell) => Number.isFinite(centres[cell]));
  order.sort((a, b) => centres[a] - centres[b]);
  const sorted = order.map((cell) => centres[cell]);
  const last = sorted.length - 1;
  const edges = sorted.slice(1).map((centre, at) => (centre + sorted[at]) / 2);
  const domain =
    last < 1 ? [sorted[0] - 0.5, sorted[0] + 0.5] : [2 * sorted[0] - edges[0], 2 * sorted[last] - edges[last - 1]];
  return { domain, at: (place) => order[edges.findLastIndex((edge) => edge <= place) + 1] };
}

/** Its width over its height, true to scale in the middle, but never a sliver. */
export function aspectOf({ x, y, isGeographic }: Pick<Field, "x" | "y" | "isGeographic">): number {
  const [west, east] = cellsOf(x).domain;
  const [south, north] = cellsOf(y).domain;
  const shrink = isGeographic ? Math.cos(((south + north) * Math.PI) / 360) : 1;
  return Math.min(Math.max((shrink * (east - west)) / (north - south), 0.4), 4);
}

export function mapHeight(field: Field, width: number): number {
  return TOP_AND_BOTTOM + Math.min((width - SIDE_MARGINS) / aspectOf(field), 440);
}

/** A few stray values would otherwise take up the whole scale; then it ends at the 1% and 99% quantiles. */
function colourRange(values: Float64Array): [number, number, isCut: boolean] {
  const stride = Math.ceil(values.length / 50_000);
  const sorted = values.filter((value, cell) => cell % stride === 0 && Number.isFinite(value)).sort();
  const [low, high] = [0.01, 0.99].map((level) => sorted[Math.floor(level * sorted.length)]);
  const [least, most] = extent(values);
  const isCut = high > low && most - least > 3 * (high - low);
  return [...widen(isCut ? [low, high] : [least, most]), isCut];
}

function image(page: Document, box: Record<"x" | "y" | "width" | "height", number>, href: string): SVGElement {
  return element(page, "image", { ...box, preserveAspectRatio: "none", "image-rendering": "optimizeSpeed", href });
}

export function colourBar(
  page: Document,
  label: string,
  height: number,
  range: ReturnType<typeof colourRange>,
): Element {
  const [least, most, isCut] = range;
  const href = pngAddress(1, SHADES, PALETTE, (_, y) => SHADES - 1 - y);
  const area = { page, width: MARGINS.marginRight, height: height + TOP_AND_BOTTOM };
  return drawPlot(area, {
    ...MARGINS,
    marginLeft: BAR.gap,
    marginRight: MARGINS.marginRight - BAR.gap - BAR.width,
    y: { ...numberAxis(isCut ? `${label}, 1–99%` : label, height, 45), domain: [least, most], axis: "right" },
    marks: [() => image(page, { x: BAR.gap, y: MARGINS.marginTop, width: BAR.width, height }, href), Plot.frame()],
  });
}

export function plotMap(area: Area, field: Field): Element {
  const { page, isLive } = area;
  const room = Math.min(area.width - SIDE_MARGINS, (area.height - TOP_AND_BOTTOM) * aspectOf(field));
  const width = Math.max(20, Math.round(room));
  const height = Math.round(width / aspectOf(field));
  const x = cellsOf(field.x);
  const y = cellsOf(field.y);
  const range = colourRange(field.all);
  const places = ([first, last]: number[], count: number): number[] =>
    Array.from({ length: count }, (_, at) => first + ((at + 0.5) / count) * (last - first));
  const across = places(x.domain, DENSITY * width);
  const down = places(y.domain.toReversed(), DENSITY * height);
  const columns = across.map(x.at);
  const rows = down.map(y.at);
  const valueAt = (column: number, row: number): number =>
    field.values[rows[row] * field.x.centres.length + columns[column]];
  const href = pngAddress(columns.length, rows.length, PALETTE, (column, row) => {
    const share = (valueAt(column, row) - range[0]) / (range[1] - range[0]);
    return Number.isNaN(share) ? SHADES : Math.min(Math.max(Math.floor(share * SHADES), 0), SHADES - 1);
  });
  const every = (list: number[]): number[] => [...list.keys()].filter((at) => isLive && at % (4 * DENSITY) === 0);
  const spots = every(down).flatMap((row) => every(across).map((at) => [across[at], down[row], valueAt(at, row)]));
  const title = ([, , value]: number[]): string => (Number.isNaN(value) ? "missing" : tickLabel(value));
  const coasts = field.coastlines?.(x.domain, y.domain, (y.domain[1] - y.domain[0]) / height) ?? [];
  const withMargins = { page, width: width + SIDE_MARGINS, height: height + TOP_AND_BOTTOM };
  const svg = drawPlot(withMargins, {
    ...MARGINS,
    x: { ...numberAxis(field.x.label, width), domain: x.domain },
    y: { ...numberAxis(field.y.label, height, 50), domain: y.domain },
    marks: [
      () => image(page, { x: MARGINS.marginLeft, y: MARGINS.marginTop, width, height }, href),
      Plot.line(coasts, { strokeWidth: 0.6 }),
      Plot.frame(),
      isLive ? Plot.tip(spots, Plot.pointer({ ...TIP, title })) : null,
    ],
  });
  const bar = colourBar(page, field.label, height, range);
  for (const name of ["font-family", "role"]) bar.removeAttribute(name);
  bar.setAttribute("x", String(MARGINS.marginLeft + width));
  svg.append(bar);
  return svg;
}
