// Random stretches of the sites' records, which a model with a memory can be trained on in place of whole records.
import { type BoundModel, withArrays } from "../../bind/bound-model.js";
import type { BoundSystem } from "../../bind/system.js";
import { TilthError } from "../../core/errors.js";
import { streamOf, Use, uniform } from "../../core/random.js";
import { warmupRows } from "../../cost/targets.js";
import type { Target } from "../../cost/term.js";
import type { Site } from "../../data/sites.js";
import { TIME, TIME_BEFORE } from "../../language/names.js";
import { hasWindows, type NetworkSpec } from "../../network/spec.js";
import { SOLVER } from "../../options/model.js";
import { withDefaults } from "../../options/option.js";
import type { TrainOptions } from "./options.js";
import { flaggedRows } from "./split.js";

/** The rows of a stretch that are scored, and those that are run before them. */
export interface StretchSize {
  window: number;
  warmup: number;
}

/** A date stands for the rows up to it, at the site that has most. Without a warm-up, it is as long as the window. */
function warmupLength(bound: BoundModel, window: number, warmup?: number | string): number {
  if (typeof warmup === "number") return warmup;
  const flags = warmupRows(bound, warmup);
  const lengths = bound.frame.sites.map(({ start, length }) => flaggedRows(flags, start, start + length).length);
  return lengths.reduce((most, length) => Math.max(most, length)) || window;
}

/** Undefined unless `window` asks for stretches. To a network with windows, it means the rows that it sees. */
export function chooseStretches(
  { bound, system }: BoundSystem,
  specs: readonly NetworkSpec[],
  targets: readonly Target[],
  { window, warmup }: TrainOptions,
): StretchSize | undefined {
  if (window === undefined || specs.some(hasWindows)) return undefined;
  const refuse = (cause: string): never => {
    throw new TilthError("option", `\`window\` ${cause}`);
  };
  if (system.states.length === 0 && !specs.some(({ carriesState }) => carriesState))
    refuse("applies to recurrent networks, and to models with states. Add a layer such as gru:16 to `hidden`.");
  if (bound.spinup.length > 0)
    refuse("starts stretches anywhere in a record, and a `spinup` gives only the states at its start. Use `warmup`.");
  const aggregated = targets.find(({ aggregation }) => aggregation);
  if (aggregated)
    refuse(`would cut the periods of ${aggregated.name}, so it cannot go with \`aggregate\` or \`area\`.`);
  return { window, warmup: warmupLength(bound, window, warmup) };
}

/** Lets the solver of differential equations start at any row, from the time of the row before. */
export function withTimesBefore(bound: BoundModel): BoundModel {
  const times = bound.arrays.get(TIME);
  if (!times) return bound;
  const before = bound.frame.shifted(times, 1);
  const { startTime } = withDefaults(SOLVER, bound.options);
  for (const { start } of bound.frame.sites) before[start] = bound.arrays.get(TIME_BEFORE)?.[start] ?? startTime;
  // What a restart holds of the solver is true of the first row alone.
  return { ...withArrays(bound, [[TIME_BEFORE, before]]), solverRestarted: bound.solverRestarted && new Set() };
}

/** The first and the last of some rows. */
type RowSpan = [first: number, last: number];

/** Where one stretch of each epoch is drawn: its middle lies in `middles`, and its scored rows in `within`. */
interface Stratum {
  site: Site;
  middles: RowSpan;
  within: RowSpan;
}

/** A site gets as many strata as it takes windows to cover its flagged rows. They share those rows equally. */
function strataOf(site: Site, flags: Uint8Array, window: number): Stratum[] {
  const rows = flaggedRows(flags, site.start, site.start + site.length);
  let count = 0;
  let coveredEnd = 0;
  for (const row of rows) {
    if (row < coveredEnd) continue;
    coveredEnd = row + window;
    count++;
  }
  const boundary = (at: number): number => Math.floor((at * rows.length) / count);
  return Array.from({ length: count }, (_, at) => ({
    site,
    middles: [rows[boundary(at)], rows[boundary(at + 1) - 1]],
    within: [rows[0], rows[rows.length - 1]],
  }));
}

/** The stretches of the present epoch. Together they score about as many rows as are flagged. */
export class Stretches {
  readonly length: number;
  /** No draw has more rows than this. */
  readonly rows: number;
  readonly longest: number;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
  /** How many of each one's first rows are not scored. Near the start of a site, there is less to warm up on. */
  readonly warmups: Int32Array;
  private readonly strata: Stratum[];

  constructor(
    sites: readonly Site[],
    private readonly flags: Uint8Array,
    private readonly size: StretchSize,
    private readonly seed: number,
  ) {
    this.strata = sites.flatMap((site) => strataOf(site, flags, size.window));
    const longestRecord = this.strata.reduce((most, { site, within }) => Math.max(most, within[1] + 1 - site.start), 0);
    this.longest = Math.min(size.warmup + size.window, longestRecord);
    this.length = this.strata.length;
    this.rows = this.length * this.longest;
    this.starts = new Int32Array(this.length);
    this.lengths = new Int32Array(this.length);
    this.warmups = new Int32Array(this.length);
    this.draw(0);
  }

  /** The stretches follow from the seed and the epoch alone, so that a resumed training draws the same ones. */
  draw(epoch: number): void {
    const { window, warmup } = this.size;
    const shares = uniform(this.length, this.seed, streamOf(Use.Stretches, epoch));
    for (const [at, { site, middles, within }] of this.strata.entries()) {
      const drawn = middles[0] + Math.floor(shares[at] * (middles[1] + 1 - middles[0]));
      // A stretch in a long gap would have nothing to score.
      const middle = this.flags.indexOf(1, drawn);
      const first = Math.max(Math.min(middle - Math.floor(window / 2), within[1] + 1 - window), within[0]);
      const start = Math.max(first - warmup, site.start);
      this.starts[at] = start;
      this.lengths[at] = Math.min(first + window, within[1] + 1) - start;
      this.warmups[at] = first - start;
    }
  }
}
