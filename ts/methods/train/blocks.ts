// Groups sites that lie close together, to test a model in regions that it has not seen (Roberts et al. 2017).
// Places are points on the unit sphere, so the date line and the poles are like anywhere else.
import { Op } from "../../../assembly/abi.js";
import { plural, TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import { mean } from "../../core/maths.js";
import { shuffle, Use } from "../../core/random.js";
import type { Frame } from "../../data/frame.js";
import { LATITUDES, LONGITUDES, type Site } from "../../data/sites.js";

type Vector3 = number[];

interface Locality {
  point: Vector3;
  stretches: Pick<Site, "start" | "length">[];
}

const POWER_ITERATIONS = 50;

function dot(a: Vector3, b: Vector3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/** The core's own sine and cosine give the same blocks on every platform. */
function pointAt(latitude: number, longitude: number): Vector3 {
  const of = (op: Op, degrees: number): number => kernels().evaluate(op, (degrees * Math.PI) / 180, 0, 0);
  const radius = of(Op.Cos, latitude);
  return [radius * of(Op.Cos, longitude), radius * of(Op.Sin, longitude), of(Op.Sin, latitude)];
}

function readDegrees({ data }: Frame, names: readonly string[], limit: number): (row: number) => number {
  const column = names.find((name) => data.find(name) !== undefined);
  if (column === undefined) {
    const remedy = "Join a table of them with `sites`, or give them these names with `derive`.";
    throw new TilthError("data", `Blocks need the columns lat and lon, but ${data.name} has no ${names[0]}. ${remedy}`);
  }
  const values = data.numbers(column);
  return (row) => {
    if (Math.abs(values[row]) <= limit) return values[row];
    const found = Number.isNaN(values[row]) ? "is missing" : `is ${values[row]}`;
    const place = data.locate(row, data.find(column));
    throw new TilthError("data", `${place}: ${column} ${found}, but blocks need degrees from -${limit} to ${limit}.`);
  };
}

/** A site is where its first row is, and without sites each row has a place. The data's order makes no difference. */
function findPlaces(frame: Frame, flags?: Uint8Array): Locality[] {
  const latitudeAt = readDegrees(frame, LATITUDES, 90);
  const longitudeAt = readDegrees(frame, LONGITUDES, 360);
  const hasSites = frame.sites.length > 1;
  const stretches = hasSites ? frame.sites : Array.from({ length: frame.rows }, (_, start) => ({ start, length: 1 }));
  const places = new Map<string, Locality>();
  for (const stretch of stretches) {
    const { start, length } = stretch;
    if (flags && !flags.subarray(start, start + length).includes(1)) continue;
    const latitude = latitudeAt(start);
    const longitude = (longitudeAt(start) + 360) % 360;
    const key = `${latitude} ${longitude}`;
    const place = places.get(key) ?? { point: pointAt(latitude, longitude), stretches: [] };
    place.stretches.push(stretch);
    places.set(key, place);
  }
  return [...places.keys()].sort().map((key) => places.get(key) as Locality);
}

/** The direction in which the places are most spread out: their first principal axis, by power iteration. */
function longestAxis(places: readonly Locality[]): Vector3 {
  const centre = [0, 1, 2].map((axis) => mean(places.map(({ point }) => point[axis])));
  const offsets = places.map(({ point }) => point.map((value, axis) => value - centre[axis]));
  const covariance = centre.map((_, a) => centre.map((_, b) => mean(offsets.map((offset) => offset[a] * offset[b]))));
  let direction = offsets.reduce((far, offset) => (dot(offset, offset) > dot(far, far) ? offset : far));
  for (let iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
    const next = covariance.map(dot.bind(undefined, direction));
    const length = Math.sqrt(dot(next, next)) || 1;
    direction = next.map((value) => value / length);
  }
  return direction;
}

/** Cuts the places across their longest axis, and each part again, until there are `count` of about equal number. */
function bisect(places: readonly Locality[], count: number): (readonly Locality[])[] {
  if (count === 1) return [places];
  const axis = longestAxis(places);
  const sorted = places.toSorted((a, b) => dot(a.point, axis) - dot(b.point, axis));
  const first = count >> 1;
  const cut = Math.round((places.length * first) / count);
  return [...bisect(sorted.slice(0, cut), first), ...bisect(sorted.slice(cut), count - first)];
}

function requirePlaces(places: readonly Locality[], least: number, purpose: string, { data }: Frame): void {
  if (places.length < least)
    throw new TilthError(
      "data",
      `${data.name} has ${plural(places.length, "place")}, which is too few for ${purpose}.`,
    );
}

/** Each row's block, from 1. */
export function assignBlocks(frame: Frame, count: number): Float64Array {
  const places = findPlaces(frame);
  requirePlaces(places, count, `${count} blocks`, frame);
  const blocks = new Float64Array(frame.rows);
  for (const [at, block] of bisect(places, count).entries())
    for (const { start, length } of block.flatMap(({ stretches }) => stretches))
      blocks.fill(at + 1, start, start + length);
  return blocks;
}

/** The rows of the share of the places with observations that is nearest to one drawn at random. */
export function drawBlock(frame: Frame, observed: Uint8Array, share: number, seed: number): Locality["stretches"] {
  const places = findPlaces(frame, observed);
  requirePlaces(places, 2, "a split by block", frame);
  const [{ point: centre }] = shuffle([...places], seed, Use.Split);
  const count = Math.min(Math.max(Math.round(share * places.length), 1), places.length - 1);
  const nearestFirst = places.toSorted((a, b) => dot(b.point, centre) - dot(a.point, centre));
  return nearestFirst.slice(0, count).flatMap(({ stretches }) => stretches);
}
