// Accumulated local effects (Apley and Zhu 2020). Each row is moved only across its own bin, so that a network is
// never asked about combinations of correlated predictors that do not occur.
import { dot, plus, sum } from "../../core/maths.js";

/** The rows that cross each step, from one edge or class to the next. */
export interface Moves {
  /** The place of each move's row among the values, and its step. */
  places: number[];
  steps: number[];
}

/** Values of the data that cut them into bins of about equal counts. There is only one if they are all the same. */
export function binEdges(values: Float64Array, bins: number): number[] {
  const sorted = values.toSorted();
  const edgeAt = (bin: number): number => sorted[Math.max(Math.ceil((bin * sorted.length) / bins) - 1, 0)];
  return [...new Set(Array.from({ length: bins + 1 }, (_, bin) => edgeAt(bin)))];
}

/** Each value's place on a scale on which edge k is at k. */
export function positionsAmong(edges: readonly number[], values: Float64Array): Float64Array {
  return values.map((value) => {
    const above = edges.findIndex((edge) => edge >= value);
    return above < 1 ? 0 : above - (edges[above] - value) / (edges[above] - edges[above - 1]);
  });
}

/** A bin includes its upper edge, and the first bin both. */
export function binOf(position: number): number {
  return Math.max(Math.ceil(position) - 1, 0);
}

/** A number crosses its bin. A class goes to each of its neighbours. */
export function movesOf(positions: Float64Array, levels: number, isClass: boolean): Moves {
  const moves: Moves = { places: [], steps: [] };
  for (const [place, position] of positions.entries()) {
    const steps = isClass ? [position - 1, position] : [binOf(position)];
    for (const step of steps.filter((each) => each >= 0 && each < levels - 1)) {
      moves.places.push(place);
      moves.steps.push(step);
    }
  }
  return moves;
}

/** Orders classes so that neighbours are alike in the other predictors, whose scaled means are the `centres`. */
export function orderClasses(centres: readonly Float64Array[]): number[] {
  const farthestFrom = (from: Float64Array): Float64Array => {
    const distances = centres.map((centre) => plus(centre, -1, from)).map((gap) => dot(gap, gap));
    return centres[distances.indexOf(Math.max(...distances))];
  };
  const end = farthestFrom(centres[0]);
  const direction = plus(end, -1, farthestFrom(end));
  return [...centres.keys()].sort((a, b) => dot(centres[a], direction) - dot(centres[b], direction));
}

function interpolate(curve: Float64Array, position: number): number {
  const below = Math.floor(position);
  return curve[below] + (position - below) * (curve[Math.ceil(position)] - curve[below]);
}

/** The weighted mean over the data of a function of the curve. */
export function meanOverData(
  curve: Float64Array,
  positions: Float64Array,
  weights: Float64Array,
  of = (effect: number): number => effect,
): number {
  const effects = positions.map((position) => of(interpolate(curve, position)));
  return dot(effects, weights) / sum(weights);
}

/** Adds up the mean change across each step. A step that no row crosses adds nothing. */
export function accumulate(moves: Moves, changes: Float64Array, weights: Float64Array, levels: number): Float64Array {
  const totals = new Float64Array(levels);
  const counts = new Float64Array(levels);
  for (const [at, step] of moves.steps.entries()) {
    totals[step] += weights[moves.places[at]] * changes[at];
    counts[step] += weights[moves.places[at]];
  }
  const curve = new Float64Array(levels);
  for (let step = 0; step < levels - 1; step++)
    curve[step + 1] = curve[step] + (counts[step] > 0 ? totals[step] / counts[step] : 0);
  return curve;
}
