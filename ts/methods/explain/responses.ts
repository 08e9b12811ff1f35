// How the parameters of some networks respond to one predictor. The networks are the seeds of one design.
import { mean, sum, variance } from "../../core/maths.js";
import { permutation, streamOf, Use } from "../../core/random.js";
import { endToEnd, pick } from "../../data/layout.js";
import { originalName } from "../../language/names.js";
import type { Features } from "../../network/features.js";
import { bySeed, deviationOf, meanOf } from "./copies.js";
import {
  accumulate,
  binEdges,
  binOf,
  type Moves,
  meanOverData,
  movesOf,
  orderClasses,
  positionsAmong,
} from "./local-effects.js";
import { completeRows, featuresOf, firstCompleteRow, isAttribute, type NetworkView } from "./network-view.js";

/** A parameter's accumulated local effects along one predictor, in the parameter's own unit. */
export interface Response {
  /** The edges of the bins, or the classes. */
  at: number[] | string[];
  /** How far the predictor moves the parameter from its mean, at each of those. */
  effect: number[];
  /** With seeds: the standard deviation of their effects. */
  sd?: number[];
  /** The share of the data in each class, or in the bin that ends at each edge. */
  share: number[];
  /** The root mean square of the effect over the data. */
  size: number;
  /** Whether the predictor is an attribute of the sites, so that each site counted once. */
  isAttribute: boolean;
}

/** The rows at which effects are taken. */
export interface Sample {
  rows: Int32Array;
  /** Those of one site add up to 1. */
  siteWeights: Float64Array;
}

const SAMPLED_ROWS = 5000;
/** Of a recurrent network, the rows of all the sampled windows. */
const SAMPLED_WINDOW_ROWS = 50_000;
const LEAST_WINDOWS = 400;

/** Every site has its share of the rows, and at least one. */
export function sampleRows(views: readonly NetworkView[], seed: number): Sample {
  const [first] = views;
  const most = Math.min(SAMPLED_ROWS, Math.max(SAMPLED_WINDOW_ROWS / first.window, LEAST_WINDOWS));
  const isComplete = (row: number): boolean => views.every(({ features }) => features.earliest[row] <= row);
  const complete = first.sites.map((site) => completeRows(first, site).filter(isComplete));
  const share = most / sum(complete.map(({ length }) => length));
  const chosen = complete.map((rows, site) => {
    if (rows.length < 2 || share >= 1) return [...rows];
    const order = permutation(rows.length, seed, streamOf(Use.SampledRows, site));
    return Array.from(order.subarray(0, Math.ceil(share * rows.length)), (at) => rows[at]);
  });
  const siteWeights = Float64Array.from(chosen.flatMap((rows) => rows.map(() => 1 / rows.length)));
  return { rows: Int32Array.from(chosen.flat()), siteWeights };
}

/** The windows that end in these rows, one after another, and where each ends. */
function windowsAt({ features, window }: NetworkView, rows: readonly number[]): [Features, ends: Int32Array] {
  const sources: number[] = [];
  const earliest: number[] = [];
  const ends = Int32Array.from(rows, (row) => {
    const start = sources.length;
    for (let from = Math.max(features.earliest[row], row - window + 1); from <= row; from++) {
      sources.push(from);
      earliest.push(start);
    }
    return sources.length - 1;
  });
  const picks = Int32Array.from(sources);
  return [{ values: features.values.map((each) => pick(each, picks)), earliest: Int32Array.from(earliest) }, ends];
}

/** The edges or classes of a predictor, and where the sampled rows lie among them. */
interface Scale {
  at: Response["at"];
  /** The predictor's features at each of those. */
  levels: number[][];
  rows: Int32Array;
  weights: Float64Array;
  /** For each network, since each seed has its own states. */
  positions: Float64Array[];
}

function numberScale(
  views: readonly NetworkView[],
  name: string,
  { rows, siteWeights }: Sample,
  countsSites: boolean,
  bins: number,
): Scale {
  const values = views.map((view) => pick(view.features.values[featuresOf(view, name)[0]], rows));
  const [first] = views;
  const feature = first.features.values[featuresOf(first, name)[0]];
  const ofSites = (): Float64Array =>
    Float64Array.from(first.sites.flatMap((site) => feature[firstCompleteRow(first, site) ?? -1] ?? []));
  const at = binEdges(countsSites ? ofSites() : endToEnd(values), bins);
  const weights = countsSites ? siteWeights : siteWeights.map(() => 1);
  const positions = values.map((each) => positionsAmong(at, each));
  return { at, levels: at.map((edge) => [edge]), rows, weights, positions };
}

/** Rows of a class that the network does not know are left out. Reading the features has warned of them. */
function classScale(views: readonly NetworkView[], name: string, sample: Sample, countsSites: boolean): Scale {
  const [view] = views;
  const { values } = view.features;
  const own = featuresOf(view, name);
  const classOf = (row: number): number => own.findIndex((feature) => values[feature][row] === 1);
  const rows = sample.rows.filter((row) => classOf(row) >= 0);
  const weights = sample.siteWeights.filter((_, at) => classOf(sample.rows[at]) >= 0);
  const classes = rows.map(classOf);
  const present = [...new Set(classes)].sort((a, b) => a - b);
  const others = values.filter((_, feature) => !own.includes(feature)).map((each) => pick(each, rows));
  const scales = others.map((each) => Math.sqrt(variance(each)) || 1);
  const centres = present.map((each) =>
    Float64Array.from(others, (other, at) => mean(other.filter((_, place) => classes[place] === each)) / scales[at]),
  );
  const ordered = present.length > 0 ? orderClasses(centres).map((at) => present[at]) : [];
  const labels = view.predictors.find((each) => each.name === name)?.classes as string[];
  return {
    at: ordered.map((each) => labels[each]),
    levels: ordered.map((each) => own.map((_, feature) => Number(feature === each))),
    rows,
    weights: countsSites ? weights : weights.map(() => 1),
    positions: views.map(() => Float64Array.from(classes, (each) => ordered.indexOf(each))),
  };
}

/** Each parameter's change in each move. An attribute moves in the whole of a window, and anything else in its last row. */
async function changesIn(
  view: NetworkView,
  name: string,
  { levels, rows }: Scale,
  { places, steps }: Moves,
  movesWindow: boolean,
): Promise<Float64Array[]> {
  if (places.length === 0) return view.parameters.map(() => new Float64Array());
  const [features, ends] = windowsAt(
    view,
    places.map((place) => rows[place]),
  );
  const answersAt = (side: number): Promise<Float64Array[]> => {
    for (const [index, feature] of featuresOf(view, name).entries()) {
      for (const [at, end] of ends.entries()) {
        const start = movesWindow ? features.earliest[end] : end;
        features.values[feature].fill(levels[steps[at] + side][index], start, end + 1);
      }
    }
    return view.apply(features, view.window > 1 ? ends : undefined);
  };
  const below = await answersAt(0);
  const above = await answersAt(1);
  return above.map((values, output) => values.map((value, at) => value - below[output][at]));
}

function sharesOf({ at, positions, weights }: Scale, isClass: boolean): number[] {
  const shares = at.map(() => 0);
  const total = sum(weights) * positions.length;
  const levelOf = (position: number): number => (isClass ? position : Math.min(binOf(position) + 1, at.length - 1));
  for (const each of positions)
    for (const [place, position] of each.entries()) shares[levelOf(position)] += weights[place] / total;
  return shares;
}

/** The response of each parameter that the networks supply. */
export async function responsesTo(
  views: readonly NetworkView[],
  name: string,
  sample: Sample,
  bins: number,
): Promise<Map<string, Response>> {
  const countsSites = views.every((view) => isAttribute(view, name));
  const isClass = views[0].predictors.some((each) => each.name === name && each.classes);
  const scale = isClass
    ? classScale(views, name, sample, countsSites)
    : numberScale(views, name, sample, countsSites, bins);
  const { at, weights, positions } = scale;
  const curves = new Map<string, Float64Array>();
  for (const [index, view] of views.entries()) {
    const moves = movesOf(positions[index], at.length, isClass);
    for (const [output, changes] of (await changesIn(view, name, scale, moves, countsSites)).entries()) {
      const curve = accumulate(moves, changes, weights, at.length);
      const centre = meanOverData(curve, positions[index], weights);
      curves.set(
        view.parameters[output],
        curve.map((effect) => effect - centre),
      );
    }
  }
  const share = sharesOf(scale, isClass);
  const responseOf = (parameter: string): Response => {
    const seeds = bySeed(curves, parameter);
    const effect = meanOf(seeds);
    const size = Math.sqrt(mean(positions.map((each) => meanOverData(effect, each, weights, (x) => x * x)))) || 0;
    const sd = seeds.length > 1 && { sd: [...deviationOf(seeds)] };
    return { at, effect: [...effect], ...sd, share, size, isAttribute: countsSites };
  };
  return new Map([...new Set([...curves.keys()].map(originalName))].map((each) => [each, responseOf(each)]));
}
