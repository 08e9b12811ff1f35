// What a fitted model remembers of its observations, so that other data can be told from them without keeping them.
import crc32 from "crc-32";
import type { BoundModel } from "../bind/bound-model.js";
import { variance } from "../core/maths.js";
import { own } from "../core/records.js";
import type { Target } from "../cost/term.js";
import { transformValues } from "../cost/transformed-series.js";
import { timesOf } from "../data/period.js";
import { observedName } from "../language/names.js";

export interface FittedTo {
  /** The number of observations, and a checksum of them with their rows' inputs that does not depend on their order. */
  n: number;
  checksum: number;
  /** The least hashes of single observations. They are a random sample that any other data can be searched for. */
  sample: number[];
  /** The first and the last time of an observation. */
  period?: [number, number];
  /** Of a training: the rows that its networks saw. */
  trainedOn?: TrainedSite[];
  /** Of a fit by metrics: how each target was compared. */
  targets?: Record<string, ComparedTarget>;
}

/** A row's key is its time or, in data without times, its number within its site. */
export interface TrainedSite {
  site: string;
  hasTimes: boolean;
  /** The first and the last key of each stretch that was trained on, one after another. */
  spans: number[];
  /** The keys of a few training rows, and the hashes of their observations and inputs. They identify the site. */
  keys: number[];
  hashes: number[];
}

interface ComparedTarget {
  metric: string;
  /** Whether its rows counted unequally, through their sigma or their site. */
  isWeighted: boolean;
  isAggregated: boolean;
  /** The variance of the observations on the transformed scale, if there is one. */
  variance?: number;
}

const SAMPLE_SIZE = 32;
const MOST_TIMES_KEPT = 50_000;

export function inputColumns({ model, frame: { data }, options }: BoundModel): Float64Array[] {
  const names = model.inputs.flatMap(({ name }) => data.find(own(options.map, name) ?? name) ?? []);
  return names.flatMap((name) =>
    data.get(name).kind === "number" && !data.get(name).isLazy ? [data.numbers(name)] : [],
  );
}

/** Calls `visit` for each observation, with a hash that stands for it, and one that covers its row's inputs too. */
export function hashObservations(
  bound: BoundModel,
  series: readonly Float64Array[],
  visit: (hash: number, withInputs: number, value: number, time?: number) => void,
): void {
  const times = timesOf(bound.frame.data)?.values;
  const inputs = inputColumns(bound);
  // Single precision lets a copy in another file format pass for the same data.
  const cells = new Float32Array(1 + inputs.length);
  const bytes = new Uint8Array(cells.buffer);
  const ofValue = bytes.subarray(0, 4);
  // Sites mostly share their times, and writing a number as text is slow.
  const timeHashes = new Map<number, number>();
  const hashTime = (time: number): number => {
    const hash = timeHashes.get(time) ?? crc32.str(String(time));
    if (timeHashes.size < MOST_TIMES_KEPT) timeHashes.set(time, hash);
    return hash;
  };
  for (const values of series) {
    for (let row = 0; row < values.length; row++) {
      if (Number.isNaN(values[row])) continue;
      cells[0] = values[row];
      for (let at = 0; at < inputs.length; at++) cells[1 + at] = inputs[at][row] || 0;
      const withInputs = crc32.buf(bytes) >>> 0;
      const hash = times ? crc32.buf(ofValue, hashTime(times[row])) >>> 0 : withInputs;
      visit(hash, withInputs, values[row], times?.[row]);
    }
  }
}

/** `series` have a value for each of the frame's rows, which is NaN where nothing counted. */
export function recordObservations(bound: BoundModel, series: readonly Float64Array[]): FittedTo {
  const sample: number[] = [];
  const record: FittedTo = { n: 0, checksum: 0, sample };
  hashObservations(bound, series, (hash, withInputs, value, time) => {
    record.n++;
    record.checksum = (record.checksum + withInputs) >>> 0;
    if (time !== undefined && Number.isFinite(time)) {
      record.period ??= [time, time];
      record.period[0] = Math.min(record.period[0], time);
      record.period[1] = Math.max(record.period[1], time);
    }
    // Other rivers are dry on the same days, so a 0 tells nothing.
    if (value === 0 || hash >= sample[SAMPLE_SIZE - 1] || sample.includes(hash)) return;
    sample.push(hash);
    sample.sort((a, b) => a - b).splice(SAMPLE_SIZE);
  });
  return record;
}

/** `arrays` are those of the model's log density. */
export function recordLikelihoods(bound: BoundModel, arrays: BoundModel["arrays"]): FittedTo {
  const names = new Set(bound.model.densityTerms.likelihoods.flatMap((likelihood) => likelihood.names));
  return recordObservations(
    bound,
    [...names].flatMap((name) => arrays.get(observedName(name)) ?? []),
  );
}

function describeTarget({ metric, sigma, isBySite, aggregation, transform, obs }: Target): ComparedTarget {
  const scaled = transform && transformValues(obs, transform).filter(Number.isFinite);
  return {
    metric: metric.name,
    isWeighted: Boolean(sigma || isBySite || aggregation),
    isAggregated: aggregation?.aggregator !== undefined,
    ...(scaled && { variance: variance(scaled) * (1 - 1 / scaled.length) }),
  };
}

export function recordTargets(bound: BoundModel, targets: readonly Target[]): FittedTo {
  const series = targets.map(({ obs }) => obs);
  const described = Object.fromEntries(targets.map((target) => [target.name, describeTarget(target)]));
  return { ...recordObservations(bound, series), targets: described };
}
