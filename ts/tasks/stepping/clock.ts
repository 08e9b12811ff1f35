// The times of a stepper's rows: those of its data, and after them one step at a time.
import { quote, TilthError } from "../../core/errors.js";
import type { Frame } from "../../data/frame.js";
import { sequence } from "../../data/layout.js";
import { instantsOf, type Times, timesOf } from "../../data/period.js";
import { GREGORIAN } from "../../time/calendars.js";
import { labelOf } from "../../time/periods.js";
import { DAY, formatTimes } from "../../time/times.js";

function sharedTimes({ data, sites }: Frame): Times {
  const times = timesOf(data);
  const [{ length }] = sites;
  const values = times?.values.slice(0, length) ?? Float64Array.from(sequence(length));
  const differs = (start: number): boolean =>
    times !== undefined && values.some((time, row) => !Object.is(time, times.values[start + row]));
  const other = sites.find((site) => site.length !== length || differs(site.start));
  if (!other) return { values, areDates: times?.areDates ?? false, calendar: times?.calendar ?? GREGORIAN };
  const cause = `${other.name} has other rows than ${sites[0].name} in ${data.name}`;
  throw new TilthError("data", `A stepper takes all its sites through the same times, but ${cause}.`);
}

/** An instant is in milliseconds if the times are dates. `t` is what the model sees, which is then in days. */
export class Clock {
  readonly times: Times;
  /** The rows that have been computed. */
  rows = 0;
  /** The instant of the last of them. */
  last?: number;
  private readonly origin: number;
  /** Later instants are counted from this one, so that rounding does not add up. */
  private anchor: { row: number; instant: number };

  /** `step` and `firstT` are in the units of t. */
  constructor(
    frame: Frame,
    readonly step: number,
    firstT: number,
  ) {
    this.times = sharedTimes(frame);
    const { values, areDates } = this.times;
    this.origin = values[0] - (areDates ? Math.round(firstT * DAY) : firstT);
    this.anchor = { row: values.length - 1, instant: values[values.length - 1] };
  }

  get next(): number {
    const { values, areDates } = this.times;
    if (this.rows <= this.anchor.row) return values[this.rows];
    const span = (this.rows - this.anchor.row) * this.step;
    return this.anchor.instant + (areDates ? Math.round(span * DAY) : span);
  }

  /** Notes that a row has been computed for this instant. */
  pass(instant: number): void {
    if (instant !== this.next) this.anchor = { row: this.rows, instant };
    this.last = instant;
    this.rows++;
  }

  tOf(instant: number): number {
    return (instant - this.origin) / (this.times.areDates ? DAY : 1);
  }

  dayOfYear(instant: number): number {
    return 1 + (instant - labelOf(instant, this.times.calendar, "year")) / DAY;
  }

  /** A number is a value of t, and text is a date. */
  instantOf(time: number | string): number {
    if (typeof time === "string") return instantsOf(time, this.times)[0];
    if (!Number.isFinite(time))
      throw new TilthError("option", `A time must be a value of t or a date as text, not ${quote(String(time))}.`);
    return this.origin + (this.times.areDates ? Math.round(time * DAY) : time);
  }

  /** Whether two instants differ by no more than rounding. */
  isSame(one: number, other: number): boolean {
    return Math.abs(this.tOf(one) - this.tOf(other)) <= 1e-6 * this.step;
  }

  describe(instant: number): string {
    const { areDates, calendar } = this.times;
    return areDates ? formatTimes([instant], calendar)[0] : `t = ${this.tOf(instant)}`;
  }
}
