// The mean and variance of a variable over the members.
import { kernels } from "../../core/kernels.js";
import type { Doubles } from "../../core/memory.js";
import type { Members } from "./members.js";

export class Moments {
  /** 1 for each member. */
  readonly ones: Doubles;
  /** The members' deviations from their mean, in the variable that was last measured. */
  readonly deviations: Doubles;
  private readonly count: number;

  constructor(members: Members) {
    this.count = members.count;
    this.ones = members.blank(1);
    this.deviations = members.blank();
  }

  mean(values: Doubles): number {
    return kernels().sum(values.address, this.count) / this.count;
  }

  /** Measured from the first member, a variable without spread has a variance of exactly 0. */
  measure(values: Doubles): { mean: number; variance: number } {
    const { ones, deviations, count } = this;
    const first = values.view[0];
    deviations.set(values.view);
    kernels().addScaled(deviations.address, -first, ones.address, count);
    const shift = this.mean(deviations);
    kernels().addScaled(deviations.address, -shift, ones.address, count);
    return {
      mean: first + shift,
      variance: kernels().dot(deviations.address, deviations.address, count) / (count - 1),
    };
  }
}
