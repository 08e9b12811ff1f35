// Seeded random numbers. A seed and a stream give the same numbers on every platform and thread.
import { kernels } from "./kernels.js";
import { withScope } from "./memory.js";

export const DEFAULT_SEED = 1;

/** What random numbers are for. Each use has streams of its own, so that changing one leaves the others alone. */
export enum Use {
  Starts,
  Weights,
  Split,
  Batches,
  Folds,
  Dropout,
  Search,
  Spinup,
  Optimiser,
  Sensitivity,
  Chains,
  Variational,
  Noise,
  Effects,
  Stretches,
  SampledRows = 32,
  Shuffles,
  Count = 64,
}

export function streamOf(use: Use, index = 0): number {
  return index * Use.Count + use;
}

/** Numbers between 0 and 1. */
export function uniform(length: number, seed: number, stream: number): Float64Array {
  return withScope((scope) => {
    const block = scope.doubles(length);
    kernels().fillUniform(block.address, length, seed, stream);
    return block.copy();
  });
}

/** The numbers from 0 to length - 1, shuffled. */
export function permutation(length: number, seed: number, stream: number): Int32Array {
  return withScope((scope) => {
    const block = scope.ints(length);
    kernels().fillPermutation(block.address, length, seed, stream);
    return block.copy();
  });
}

/** Numbers from the standard normal distribution. */
export function normal(length: number, seed: number, stream: number): Float64Array {
  return withScope((scope) => {
    const block = scope.doubles(length);
    kernels().fillNormal(block.address, length, seed, stream);
    return block.copy();
  });
}

/** Points of a scrambled Sobol sequence in the unit cube. */
export function sobol(count: number, size: number, seed: number, first = 0): Float64Array[] {
  const all = withScope((scope) => {
    const block = scope.doubles(count * size);
    kernels().fillSobol(block.address, first, count, size, seed);
    return block.copy();
  });
  return Array.from({ length: count }, (_, at) => all.subarray(at * size, (at + 1) * size));
}

/** Fresh numbers at each call, from the streams of one use and one owner, such as a chain. */
export class Draws {
  constructor(
    private readonly seed: number,
    private readonly use: Use,
    private readonly owner = 0,
    public calls = 0,
  ) {}

  private nextStream(): number {
    return streamOf(this.use, this.owner * 0x100000000 + this.calls++);
  }

  uniform(length: number): Float64Array {
    return uniform(length, this.seed, this.nextStream());
  }

  normal(length: number): Float64Array {
    return normal(length, this.seed, this.nextStream());
  }

  permutation(length: number): Int32Array {
    return permutation(length, this.seed, this.nextStream());
  }
}

export function shuffle<Item>(items: readonly Item[], seed: number, use: Use): Item[] {
  return Array.from(permutation(items.length, seed, streamOf(use)), (place) => items[place]);
}
