// Conformal calibration: the quantiles of scaled errors that were held out (Romano, Patterson and Candès 2019), pooled
// so that every site counts equally (Dunn, Wasserman and Ramdas 2023).
import { mean, quantile, type Vector, variance } from "../../core/maths.js";
import { sequence } from "../../data/layout.js";
import type { IntervalCalibration } from "./calibration.js";

export type IntervalEnds = Pick<IntervalCalibration, "levels" | "lower" | "upper">;

const LEVELS = [
  0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.98, 0.99, 0.995, 0.999,
];
/** This share of the groups may miss more than twice as often as the level allows. */
const POOR_SHARE = 0.1;
/** For safety, the share of misses is lowered by at most this part of it. */
const MOST_MARGIN = 0.2;
const BISECTIONS = 20;

/** Weights that sum to 1, of which every group has the same share. */
export function equalShares(groups: Vector): Vector {
  const counts = new Map<number, number>();
  for (const group of groups) counts.set(group, (counts.get(group) ?? 0) + 1);
  return groups.map((group) => 1 / (counts.size * (counts.get(group) as number)));
}

/** How many of the sorted values lie before the first that `isPast`. */
function countBefore(sorted: Vector, isPast: (value: number) => boolean): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(sorted[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

class PooledScores {
  private readonly sorted: Vector;
  /** The weight of each sorted score and of all before it. */
  private readonly cumulative: Vector;
  private readonly byGroup: Vector[];

  constructor(scores: Vector, groups: Vector) {
    const order = sequence(scores.length).sort((a, b) => scores[a] - scores[b]);
    const weights = equalShares(groups);
    const members = new Map([...new Set(groups)].map((group): [number, number[]] => [group, []]));
    this.sorted = new Float64Array(order.length);
    this.cumulative = new Float64Array(order.length);
    let total = 0;
    for (const [at, row] of order.entries()) {
      total += weights[row];
      this.sorted[at] = scores[row];
      this.cumulative[at] = total;
      members.get(groups[row])?.push(scores[row]);
    }
    this.byGroup = [...members.values()].map((own) => Float64Array.from(own));
  }

  /** The ends that leave out at most `misses` of the weight, half on each side. */
  ends(misses: number): [number, number] {
    const at = (share: number): number =>
      this.sorted[
        Math.min(
          countBefore(this.cumulative, (total) => total >= share),
          this.sorted.length - 1,
        )
      ];
    return [at(misses / 2), at(1 - misses / 2)];
  }

  /** Each group's share of scores beyond those ends, in rising order. */
  missesOfGroups(misses: number): Vector {
    const [lower, upper] = this.ends(misses);
    const within = (own: Vector): number =>
      countBefore(own, (score) => score > upper) - countBefore(own, (score) => score >= lower);
    return Float64Array.from(this.byGroup, (own) => 1 - within(own) / own.length).sort();
  }
}

/** How much the groups differ in their misses, for an interval that misses this share of all scores. */
export function varianceOfMisses(scores: Vector, groups: Vector, misses: number): number {
  return variance(new PooledScores(scores, groups).missesOfGroups(misses));
}

/** The greatest share from `least` to `most` that is safe, or else the least. */
function greatestSafe(least: number, most: number, isSafe: (misses: number) => boolean): number {
  if (isSafe(most)) return most;
  let safe = least;
  let unsafe = most;
  for (let step = 0; step < BISECTIONS; step++) {
    const middle = (safe + unsafe) / 2;
    if (isSafe(middle)) safe = middle;
    else unsafe = middle;
  }
  return safe;
}

/** The share of held-out scores that an interval may miss, if it is to miss at most `allowed` at new sites. */
function safeMisses(pooled: PooledScores, allowed: number): number {
  return greatestSafe((1 - MOST_MARGIN) * allowed, allowed, (misses) => {
    const shares = pooled.missesOfGroups(misses);
    const standardError = shares.length > 1 ? Math.sqrt(variance(shares) / shares.length) : 0;
    return mean(shares) + standardError <= allowed && quantile(shares, 1 - POOR_SHARE) <= 2 * allowed;
  });
}

/** The ends of the intervals, at each level that the number of scores can support. Higher levels hold the lower ones. */
export function conformalEnds(scores: Vector, groups: Vector): IntervalEnds {
  const pooled = new PooledScores(scores, groups);
  // A new score lies beyond the two extremes of n scores with this probability.
  const beyondAll = 2 / (scores.length + 1);
  const levels = LEVELS.filter((level) => level === 0 || 1 - level >= beyondAll - 1e-12);
  const lower: number[] = [];
  const upper: number[] = [];
  for (const level of levels) {
    const [low, high] = pooled.ends(level === 0 ? 1 : safeMisses(pooled, 1 - level) - beyondAll / 2);
    lower.push(Math.min(low, ...lower));
    upper.push(Math.max(high, ...upper));
  }
  return { levels, lower, upper };
}

/** The ends of `own`, moved outwards wherever those of `other` are wider. */
export function widenedTo(own: IntervalEnds, other: IntervalEnds): IntervalEnds {
  const placeOf = (at: number): number => Math.min(at, other.levels.length - 1);
  return {
    levels: own.levels,
    lower: own.lower.map((end, at) => Math.min(end, other.lower[placeOf(at)])),
    upper: own.upper.map((end, at) => Math.max(end, other.upper[placeOf(at)])),
  };
}
