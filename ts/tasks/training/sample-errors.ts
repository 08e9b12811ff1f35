// Runs a trained model, and keeps a sample of its errors. Memory follows the sample and not the data.
import type { BoundModel } from "../../bind/bound-model.js";
import type { Target } from "../../cost/term.js";
import type { Frame } from "../../data/frame.js";
import { frameParts } from "../../data/frame-parts.js";
import { spreadOverSeeds } from "../../language/names.js";
import type { ErrorPredictors } from "../../methods/intervals/error-scale.js";
import type { ErrorSample } from "../../methods/intervals/fit-error-scale.js";
import { simulateInBlocks } from "../../simulate/blocks.js";
import { Simulation } from "../../simulate/simulation.js";

/** Multiples of this fall evenly between 0 and 1, and keep step with no day or year. */
const GOLDEN = 0.6180339887498949;

/** Collects the errors of one target in about `size` of the flagged rows, equally many at each site if it can. */
export class ErrorSampler {
  private readonly rows: number[] = [];
  private readonly sites: number[] = [];
  readonly variables: string[];
  /** The variables' values in each of the rows, or NaN until they are known. */
  private readonly columns: Float64Array[];

  constructor(
    frame: Frame,
    private readonly target: Target,
    private readonly predictors: ErrorPredictors,
    flags: Uint8Array,
    size: number,
  ) {
    const isUsable = (row: number): boolean => flags[row] === 1 && !Number.isNaN(target.obs[row]);
    const counts = frame.sites.map(({ start, length }) => {
      let count = 0;
      for (let row = start; row < start + length; row++) if (isUsable(row)) count++;
      return count;
    });
    const quota = size / counts.filter(Boolean).length;
    for (const [site, { start, length }] of frame.sites.entries()) {
      for (let row = start; counts[site] > 0 && row < start + length; row++) {
        if (!isUsable(row) || (row * GOLDEN) % 1 >= quota / counts[site]) continue;
        this.rows.push(row);
        this.sites.push(site);
      }
    }
    const { output } = target;
    this.variables = [output, ...(predictors.hasSeeds ? [spreadOverSeeds(output)] : []), ...predictors.parameters];
    this.columns = this.variables.map(() => new Float64Array(this.rows.length).fill(Number.NaN));
  }

  /** Takes what it needs of the results from row `start` on, where `isTaken` allows it. */
  add(start: number, values: ReadonlyMap<string, Float64Array>, isTaken?: Uint8Array): void {
    const series = this.variables.map((name) => values.get(name) as Float64Array);
    for (let at = 0; at < this.rows.length; at++) {
      const row = this.rows[at];
      if (row < start || row >= start + series[0].length || isTaken?.[row] === 0) continue;
      for (const [index, column] of this.columns.entries()) column[at] = series[index][row - start];
    }
  }

  /** The rows in which everything is finite. */
  finish(): ErrorSample & { rows: number[] } {
    const { obs } = this.target;
    const isKept = this.rows.map((row, at) =>
      Number.isFinite(this.columns.reduce((all, each) => all + each[at], obs[row])),
    );
    const rows = this.rows.filter((_, at) => isKept[at]);
    const [value, ...others] = this.columns.map((column) => column.filter((_, at) => isKept[at]));
    return {
      rows,
      value,
      spread: this.predictors.hasSeeds ? others.shift() : undefined,
      parameters: others,
      observed: Float64Array.from(rows, (row) => obs[row]),
      sites: Float64Array.from(this.sites).filter((_, at) => isKept[at]),
    };
  }
}

/** Gives the samplers a model's results in the flagged rows, or in all. */
export async function sampleErrors(
  frame: Frame,
  bindPart: (part: Frame) => Promise<BoundModel>,
  samplers: readonly ErrorSampler[],
  flags?: Uint8Array,
): Promise<void> {
  const outputs = [...new Set(samplers.flatMap(({ variables }) => variables))];
  for (const [part, first] of frameParts(frame)) {
    const bound = await bindPart(part);
    const { plan } = new Simulation(bound, { checks: "skip" }, bound.model.system(outputs).outputs);
    for await (const { start, values } of simulateInBlocks(plan, {}))
      for (const sampler of samplers) sampler.add(first + start, values, flags);
  }
}
