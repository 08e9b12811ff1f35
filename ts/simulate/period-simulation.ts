// A simulation whose series are reduced by period as they come, so that an ensemble's are never all in memory.
import { TilthError } from "../core/errors.js";
import { endToEnd } from "../data/layout.js";
import { PeriodReducer, type Periods } from "./periods.js";
import type { BatchWorkers } from "./shared-batches.js";
import { type MemberResults, Simulation } from "./simulation.js";

const MOST_RESULT_BYTES = 2e9;

export function refuseManyPeriods({ starts }: Periods, series: number): void {
  if (8 * starts.length * series <= MOST_RESULT_BYTES) return;
  const remedy = "Use longer periods, or fewer members or outputs.";
  throw new TilthError("limit", `The result would be larger than ${MOST_RESULT_BYTES / 1e9} GB. ${remedy}`);
}

export class PeriodSimulation extends Simulation {
  override async *parts(workers?: BatchWorkers): AsyncGenerator<MemberResults> {
    const { bound, gaps } = this.plan;
    const periods = this.plan.periods as Periods;
    const reducers = new Map([...gaps].map(([name, behind]) => [name, new PeriodReducer(bound, periods, behind)]));
    for await (const part of super.parts(workers)) {
      for (const [name, reducer] of reducers) {
        const sums = new Float64Array(part.members * periods.starts.length);
        reducer.add(sums, part.values.get(name) as Float64Array);
        part.values.set(name, reducer.finish(sums));
      }
      yield part;
    }
  }

  override async whole(workers?: BatchWorkers): Promise<MemberResults> {
    const { ensemble, outputs, periods } = this.plan;
    refuseManyPeriods(periods as Periods, ensemble.size * outputs.size);
    const parts: MemberResults[] = [];
    for await (const part of this.parts(workers)) parts.push(part);
    const join = (name: string): Float64Array => endToEnd(parts.map(({ values }) => values.get(name) as Float64Array));
    return { first: 0, members: ensemble.size, values: new Map([...outputs.keys()].map((name) => [name, join(name)])) };
  }
}
