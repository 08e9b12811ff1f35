// The square-root ensemble Kalman filter, which takes a row's observations one at a time and perturbs none of them
// (Whitaker and Hamill 2002), in the two steps of Anderson (2003). Applied to earlier rows too, it is the ensemble
// Kalman smoother (Evensen and van Leeuwen 2000).
import { kernels } from "../../core/kernels.js";
import { log } from "../../core/maths.js";
import type { Doubles } from "../../core/memory.js";
import { LOG_ROOT_TAU } from "../../language/densities.js";
import type { ObservedArrays, RowAnalysis } from "./analysis.js";
import type { Members, MemberVariable } from "./members.js";
import { Moments } from "./moments.js";

/** `changed` are the states and parameters that the observations change. The first `present` results are the row's own. */
export function kalmanAnalysis(
  members: Members,
  changed: readonly MemberVariable[],
  inflation: number,
  present: number,
): RowAnalysis {
  const { count, size } = members;
  const moments = new Moments(members);
  const weights = members.blank();
  const increments = members.blank();

  /** The variable that was last measured moves by `shift`, and its spread by `factor`. The others follow by regression. */
  function move(variables: readonly MemberVariable[], variance: number, shift: number, factor: number): void {
    const { deviations, ones } = moments;
    weights.view.fill(0);
    increments.view.fill(0);
    kernels().addScaled(weights.address, 1 / (variance * (count - 1)), deviations.address, count);
    kernels().addScaled(increments.address, factor - 1, deviations.address, count);
    kernels().addScaled(increments.address, shift, ones.address, count);
    for (const { values, isStore } of variables)
      kernels().regressMembers(values.address, weights.address, increments.address, size, isStore);
  }

  function inflate(variable: MemberVariable): void {
    const { variance } = moments.measure(variable.values);
    if (variance > 0) move([variable], variance, 0, inflation);
  }

  const unbounded = (values: Doubles): MemberVariable => ({ values, isStore: false });

  /** Returns the log density of the observations. */
  function update(observed: readonly ObservedArrays[], results: readonly MemberVariable[]): number {
    const terms = observed.map(({ normal }) => normal as NonNullable<ObservedArrays["normal"]>);
    const residuals = terms.map(({ residual }) => unbounded(residual));
    if (inflation > 1)
      for (const variable of [...changed, ...results.slice(0, present), ...residuals]) inflate(variable);
    let logLikelihood = 0;
    for (const [at, { residual, variance: errors, logSlope }] of terms.entries()) {
      const { mean, variance } = moments.measure(residual);
      const error = moments.mean(errors);
      const total = variance + error;
      logLikelihood += moments.mean(logSlope) - (mean * mean) / (2 * total) - log(total) / 2 - LOG_ROOT_TAU;
      const followers = [...changed, ...results, ...residuals.slice(at + 1)];
      if (variance > 0) move(followers, variance, (-mean * variance) / total, Math.sqrt(error / total));
    }
    members.keepWithinBounds([...changed, ...results]);
    return logLikelihood;
  }

  return (observed, results) => ({ logLikelihood: members.withEvents(() => update(observed, results)) });
}
