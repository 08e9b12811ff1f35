// An ensemble's quantiles by selection. Counting the members in bins leaves only a few to choose from.
import { partitionAt } from "../bayes/weights";
import { Doubles, Ints } from "../memory";

const BINS = 256;
/** For each bin its count, and then the place of its next member among the chosen. */
const COUNTS = memory.data(4 * (BINS + 1), 16);
/** How far that place moves on: 1 for a bin that holds a quantile, and 0 for the others. */
const STEPS = memory.data(4 * (BINS + 1), 16);
/** Adding this leaves a number's nearest integer in its lowest bits. */
const ROUNDER: f64 = 6755399441055744;


@inline
function binOf(value: f64, least: f64, scale: f64): i32 {
  return <i32>reinterpret<i64>((value - least) * scale + ROUNDER);
}

/**
 * Writes the quantiles at rising levels, `stride` apart, linear between the order statistics. They are NaN unless all the
 * values are finite. `spare` has room for one more than the members.
 */
export function selectQuantiles(
  target: Doubles,
  stride: i32,
  values: Doubles,
  members: i32,
  levels: Doubles,
  levelCount: i32,
  spare: Doubles,
): void {
  let lows = values.broadcast(members - 1);
  let highs = lows;
  let zeros = f64x2.sub(lows, lows);
  for (let at = 0; at + 1 < members; at += 2) {
    const pair = values.vector(at);
    lows = f64x2.pmin(lows, pair);
    highs = f64x2.pmax(highs, pair);
    zeros = v128.or(zeros, f64x2.sub(pair, pair));
  }
  const least = min(f64x2.extract_lane(lows, 0), f64x2.extract_lane(lows, 1));
  const range = max(f64x2.extract_lane(highs, 0), f64x2.extract_lane(highs, 1)) - least;
  const isKnown = isFinite(range) && !v128.any_true(zeros);
  if (!isKnown || range == 0) {
    for (let level = 0; level < levelCount; level++) target[level * stride] = isKnown ? least : NaN;
    return;
  }

  const counts = changetype<Ints>(COUNTS);
  const steps = changetype<Ints>(STEPS);
  const scale = min(min(BINS, members) / range, f64.MAX_VALUE);
  counts.clear(BINS + 1);
  for (let at = 0; at < members; at++) counts[binOf(values[at], least, scale)]++;

  // The members of the bins that hold a quantile go to `spare`, bin by bin. The others all land behind them.
  let chosen = 0;
  for (let bin = 0, below = 0, level = 0; bin <= min(BINS, members); bin++) {
    const count = counts[bin];
    const isNeeded = level < levelCount && <i32>(levels[level] * (members - 1)) < below + count;
    for (; level < levelCount && ceil(levels[level] * (members - 1)) < below + count; level++)
      target[level * stride] = below - chosen;
    counts[bin] = isNeeded ? chosen : members;
    steps[bin] = <i32>isNeeded;
    if (isNeeded) chosen += count;
    below += count;
  }
  for (let at = 0; at < members; at++) {
    const bin = binOf(values[at], least, scale);
    const place = counts[bin];
    spare[place] = values[at];
    counts[bin] = place + steps[bin];
  }

  for (let level = 0; level < levelCount; level++) {
    // The target holds how many smaller members were passed over.
    const rank = levels[level] * (members - 1) - target[level * stride];
    const upper = <i32>ceil(rank);
    partitionAt(spare, chosen, upper);
    const above = spare[upper];
    let below = upper > rank ? -Infinity : above;
    for (let at = 0; at < upper; at++) below = max(below, spare[at]);
    target[level * stride] = below + (rank - floor(rank)) * (above - below);
  }
}
