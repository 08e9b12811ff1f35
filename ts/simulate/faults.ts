// Reports what went wrong in a simulation: checks that failed, and results that are not finite for no reason in the data.
import { rowsMissing } from "../bind/gaps.js";
import type { Node } from "../compile/graph.js";
import { listOf, plural, TilthError } from "../core/errors.js";
import { isAllFinite } from "../data/gaps.js";
import type { LaneBatch } from "./batch.js";
import type { SimulationPlan } from "./plan.js";

export class Faults {
  private readonly failedChecks = new Set<string>();
  /** For each output, how many of its values are not finite, and where the first is. */
  private readonly notFinite = new Map<string, { count: number; row: number; member: number }>();
  private readonly gapRows = new Map<string, Uint8Array>();

  constructor(private readonly plan: SimulationPlan) {}

  private locate(row: number, member: number): string {
    return this.plan.bound.frame.data.locate(row) + (this.plan.ensemble.labels ? `, member ${member + 1}` : "");
  }

  /** `steps` has, for each lane of the batch, the step at which the check first failed. One report is enough. */
  reportCheck(name: string, steps: Float64Array, { firstMember, from, to }: LaneBatch): void {
    const { bound, checks, options, ranges } = this.plan;
    const lane = steps.findIndex(Number.isFinite);
    if (lane < 0 || this.failedChecks.has(name)) return;
    const row = ranges[from + (lane % (to - from))].start + steps[lane];
    const message = `${checks.get(name)} (at ${this.locate(row, firstMember + Math.floor(lane / (to - from)))}).`;
    if (options.checks !== "warn") throw new TilthError("check", message);
    bound.warnings.add(message);
    this.failedChecks.add(name);
  }

  /** Each member has `cells` values, from the row `start` on. */
  countNotFinite(name: string, values: Float64Array, firstMember: number, start = 0, cells = this.plan.cells): void {
    if (isAllFinite(values)) return;
    const { bound, gaps, options, ranges } = this.plan;
    let isGap = this.gapRows.get(name);
    for (let index = 0; index < values.length; index++) {
      if (Number.isFinite(values[index])) continue;
      const range = options.reduce && ranges[index % cells];
      const row = range ? range.start + range.length - 1 : start + (index % cells);
      if (!isGap) {
        isGap = rowsMissing(bound, gaps.get(name) ?? []);
        this.gapRows.set(name, isGap);
      }
      if (isGap[row]) continue;
      const member = firstMember + Math.floor(index / cells);
      const found = this.notFinite.get(name) ?? { count: 0, row, member };
      if (member < found.member) Object.assign(found, { row, member });
      found.count++;
      this.notFinite.set(name, found);
    }
  }

  /** Only the first is traced to its cause, since the others mostly follow from it. `known` stands in for that cause. */
  async reportNotFinite(known?: string): Promise<void> {
    if (this.notFinite.size === 0) return;
    const { bound, ensemble, outputs } = this.plan;
    const inOrder = [...this.notFinite].sort(([, a], [, b]) => a.member - b.member || a.row - b.row);
    const [[name, { count, row, member }], ...others] = inOrder;
    const parameters = new Map([...ensemble.values].map(([parameter, values]) => [parameter, values[member]]));
    const { traceUndefined } = await import("./trace.js");
    const cause = known ?? traceUndefined(bound, outputs.get(name) as Node, row, parameters);
    const also = others.length > 0 ? ` Also not finite: ${listOf(others.map(([other]) => other))}.` : "";
    const extent = `${plural(count, "result")} (first at ${this.locate(row, member)})`;
    bound.warnings.add(`${name} is not a finite number in ${extent}. ${cause}${also}`);
  }
}
