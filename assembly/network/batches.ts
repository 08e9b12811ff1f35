// Moves a batch between the data's rows, a network's columns and the engine's arrays.
import { Segment } from "../abi";
import { Doubles, Floats, Ints } from "../memory";
import { narrow } from "../simd";

/** Copies the segments that `order` picks, packing their results. Lists their rows, and returns how many there are. */
export function selectSegments(batch: Ints, rows: Ints, segments: Ints, order: Ints, count: i32): i32 {
  let offset = 0;
  for (let index = 0; index < count; index++) {
    const source = segments.from(order[index] * Segment.Words);
    const target = batch.from(index * Segment.Words);
    target.setVector(0, source.vector(0));
    target[Segment.Offset] = offset;
    for (let row = source[Segment.Row], end = row + source[Segment.Length]; row < end; row++) rows[offset++] = row;
  }
  return offset;
}

/** How many of the `count` rows, from the first on, follow each other. */
export function countConsecutive(rows: Ints, count: i32): i32 {
  let length = 0;
  for (const first = rows[0]; length < count && rows[length] == first + length;) length++;
  return length;
}

/** `layWindows` for windows of one row. */
function laySingleRows(sources: Ints, picks: Ints, rows: Ints, count: i32, earliest: Ints, samples: i32): void {
  for (let column = 0; column < count; column++) {
    const row = rows[column];
    sources[column] = earliest[row] <= row ? row : -1;
    picks[column] = column;
  }
  for (let column = count; column < samples; column++) sources[column] = -1;
}

/**
 * Lays out windows of at most `steps` rows, one ending at each of `rows`; or, if `segments` are given, one ending at
 * each segment's last row. A window reaches no further back than its row's entry in `earliest`.
 * `sources` gets the row of each [step][sample] column, or -1 for padding, and `picks` the column of each of `rows`.
 */
export function layWindows(
  sources: Ints,
  picks: Ints,
  rows: Ints,
  segments: Ints,
  windows: i32,
  earliest: Ints,
  steps: i32,
  samples: i32,
): void {
  if (steps == 1 && segments.absent) {
    laySingleRows(sources, picks, rows, windows, earliest, samples);
    return;
  }
  for (let window = 0, result = 0; window < samples; window++) {
    const length = window >= windows ? 0 : segments.absent ? 1 : segments[window * Segment.Words + Segment.Length];
    const last = length > 0 ? rows[result + length - 1] : -1;
    const first = length > 0 ? max(earliest[last], last - steps + 1) : 0;
    for (let step = 0; step < steps; step++)
      sources[step * samples + window] = first + step <= last ? first + step : -1;
    for (let end = result + length; result < end; result++)
      picks[result] = max(rows[result] - first, 0) * samples + window;
  }
}

/**
 * Lays out each segment as one sample, from the step `firstStep` on. `sources` and `picks` are as in `layWindows`, and
 * the segments' results follow each other.
 */
export function layStretches(
  sources: Ints,
  picks: Ints,
  segments: Ints,
  count: i32,
  firstStep: i32,
  steps: i32,
  samples: i32,
): void {
  for (let column = 0; column < steps * samples; column++) sources[column] = -1;
  for (let sample = 0, result = 0; sample < count; sample++) {
    const segment = segments.from(sample * Segment.Words);
    for (let step = 0; step < segment[Segment.Length]; step++) {
      const column = (firstStep + step) * samples + sample;
      sources[column] = segment[Segment.Row] + step;
      picks[result++] = column;
    }
  }
}

/** `gatherFeatures` for `attributes` that are [site][feature]. `starts` holds the first row of each site. */
export function gatherAttributes(
  x: Floats,
  attributes: Floats,
  featureCount: i32,
  starts: Ints,
  sites: i32,
  sources: Ints,
  columns: i32,
): void {
  for (let column = 0; column < columns; column++) {
    const row = sources[column];
    let site = 0;
    for (let left = sites; left > 1; left -= left >> 1) if (starts[site + (left >> 1)] <= row) site += left >> 1;
    for (let feature = 0; feature < featureCount; feature++)
      x[feature * columns + column] = row < 0 ? 0 : attributes[site * featureCount + feature];
  }
}

/** `features` is [row][feature]; x is [feature][column]. */
export function gatherFeatures(x: Floats, features: Floats, featureCount: i32, sources: Ints, columns: i32): void {
  for (let column = 0; column < columns; column++) {
    const row = sources[column];
    for (let feature = 0; feature < featureCount; feature++) {
      x[feature * columns + column] = row < 0 ? 0 : features[row * featureCount + feature];
    }
  }
}

/** Writes one feature of every row as (value - mean) * factor. A gap becomes 0: such rows are never scored. */
export function scaleFeature(
  features: Floats,
  featureCount: i32,
  values: Doubles,
  rows: i32,
  mean: f64,
  factor: f64,
): void {
  for (let row = 0; row < rows; row++)
    features[row * featureCount] = isNaN(values[row]) ? 0 : <f32>((values[row] - mean) * factor);
}

/** values[i] = offset + scale * y[picks[i]] */
export function pickOutputs(values: Doubles, y: Floats, picks: Ints, count: i32, offset: f64, scale: f64): void {
  for (let index = 0; index < count; index++) values[index] = offset + scale * y[picks[index]];
}

/** The reverse of `pickOutputs`, for derivatives. */
export function spreadSlopes(dy: Floats, columns: i32, slopes: Doubles, picks: Ints, count: i32, scale: f64): void {
  dy.clear(columns);
  for (let index = 0; index < count; index++) dy[picks[index]] += <f32>(scale * slopes[index]);
}

export function toFloats(target: Floats, source: Doubles, length: i32): void {
  let index = 0;
  for (; index + 4 <= length; index += 4)
    target.setVector(index, narrow(source.vector(index), source.vector(index + 2)));
  for (; index < length; index++) target[index] = <f32>source[index];
}

/** target += source */
export function addFloats(target: Doubles, source: Floats, length: i32): void {
  for (let index = 0; index < length; index++) target[index] += source[index];
}

export function scaleFloats(values: Floats, factor: f32, length: i32): void {
  for (let index = 0; index < length; index++) values[index] *= factor;
}
