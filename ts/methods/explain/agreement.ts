// Finds the parameters on which seeds disagree although they agree on the outputs.
import { type BoundModel, withSubstitutes } from "../../bind/bound-model.js";
import type { Replacer } from "../../compile/system.js";
import { mean, plus, variance } from "../../core/maths.js";
import { copyName, originalName } from "../../language/names.js";
import { Simulation } from "../../simulate/simulation.js";
import { deviationOf, meanOf, seedOf } from "./copies.js";
import { finite, type LearnedValues, rootMeanSquare } from "./values.js";

/** Seeds agree on an output if they differ by less than this share of its standard deviation. */
const AGREEMENT = 1 / 3;
/** Differences below this share of a parameter's size are of no interest, if others make up for them or if not. */
const NEGLIGIBLE = { compensated: 0.01, alone: 0.05 };
/** The seeds differ by at least this share of the parameter's own variation, if others make up for it or if not. */
const LEAST_DISAGREEMENT = { compensated: 0.1, alone: 1 };
/** Other parameters make up for a difference if, without them, it moves the outputs this many times as far. */
const COMPENSATION = 2.5;

/** By output, and then by seed. */
type SeedOutputs = Float64Array[][];

async function runSeeds(bound: BoundModel, outputs: readonly string[], seeds: number): Promise<SeedOutputs> {
  const copiesOf = (name: string): string[] =>
    Array.from({ length: seeds }, (_, at) => copyName(name, "seeds", at + 1));
  const { signal } = bound.options;
  const { values } = await new Simulation(bound, {
    outputs: outputs.flatMap(copiesOf),
    checks: "skip",
    signal,
  }).whole();
  return outputs.map((name) => copiesOf(name).map((copy) => values.get(copy) as Float64Array));
}

/** Each seed takes the next one's values of this parameter, and keeps the others. */
function withExchanged(bound: BoundModel, parameter: string, seeds: number): BoundModel {
  const copies = [...bound.substitutes.keys()].filter((name) => originalName(name) === parameter);
  const next = (name: string): string => name.replace(seedOf(name), `@s${(Number(seedOf(name).slice(2)) % seeds) + 1}`);
  return withSubstitutes(
    bound,
    copies.map((name) => [name, bound.substitutes.get(next(name)) as Replacer]),
  );
}

export class SeedAgreement {
  private readonly scales: number[];
  /** The standard deviation between the seeds' outputs, as a share of the outputs' own. */
  readonly outputSpread: number;

  private constructor(
    private readonly bound: BoundModel,
    readonly outputs: readonly string[],
    private readonly seeds: number,
    private readonly usual: SeedOutputs,
  ) {
    this.scales = usual.map((series) => Math.sqrt(variance(finite(meanOf(series)))));
    this.outputSpread = this.relative(usual.map((series) => rootMeanSquare(deviationOf(series))));
  }

  /** Only those of the outputs count that the seeds have copies of. */
  static async measure(bound: BoundModel, all: readonly string[], seeds: number): Promise<SeedAgreement> {
    const outputs = all.filter((name) => bound.model.values.has(copyName(name, "seeds", 1)));
    return new SeedAgreement(bound, outputs, seeds, await runSeeds(bound, outputs, seeds));
  }

  private relative(sizes: readonly number[]): number {
    return mean(finite(Float64Array.from(sizes, (size, at) => size / this.scales[at])));
  }

  /** Either the seeds differ by more than the parameter varies, or other parameters make up for their differences. */
  async isUndetermined(name: string, { seedSd = 0, sd, mean: centre, lower, upper }: LearnedValues): Promise<boolean> {
    const range = (upper ?? Number.POSITIVE_INFINITY) - (lower ?? Number.NEGATIVE_INFINITY);
    const size = Math.min(Math.hypot(centre, sd), range);
    const differs = seedSd > NEGLIGIBLE.compensated * size && seedSd > LEAST_DISAGREEMENT.compensated * sd;
    if (!differs || !(this.outputSpread < AGREEMENT)) return false;
    if (sd > 0 && seedSd > LEAST_DISAGREEMENT.alone * sd && seedSd > NEGLIGIBLE.alone * size) return true;
    const exchanged = await runSeeds(withExchanged(this.bound, name, this.seeds), this.outputs, this.seeds);
    const changes = exchanged.map((series, output) =>
      mean(series.map((values, seed) => rootMeanSquare(plus(values, -1, this.usual[output][seed])))),
    );
    // The difference between two seeds has twice the variance of one.
    return this.relative(changes) / Math.SQRT2 > COMPENSATION * this.outputSpread;
  }
}
