// The bootstrap particle filter (Gordon, Salmond and Smith 1993), which resamples after every row with observations.
// Resampling the earlier rows' results too makes it a fixed-lag smoother (Kitagawa 1996).
import { Op } from "../../../assembly/abi.js";
import { kernels } from "../../core/kernels.js";
import { log } from "../../core/maths.js";
import type { Doubles, Scope } from "../../core/memory.js";
import type { RowAnalysis } from "./analysis.js";
import type { Members } from "./members.js";

/** `logDensities` is the array that a step fills with each member's. It must hold no NaN. */
export function particleAnalysis(scope: Scope, members: Members, logDensities: Doubles): RowAnalysis {
  const { count, size } = members;
  const carried = [...members.variables.values()];
  const ones = members.blank(1);
  const weights = members.blank();
  const spare = members.blank();
  const offset = scope.doubles(1);
  const ancestors = scope.ints(count);

  return (_, results) => {
    const logTotal = kernels().logSumExp(logDensities.address, count);
    if (!Number.isFinite(logTotal)) return { logLikelihood: logTotal, effectiveMembers: 0 };
    weights.set(logDensities.view);
    kernels().addScaled(weights.address, -logTotal, ones.address, count);
    kernels().applyFunction(Op.Exp, 8, weights.address, weights.address, weights.address, 8 * size);
    kernels().fillUniform(offset.address, 1, members.seedOf("(resampling)"), members.steps);
    kernels().chooseAncestors(ancestors.address, weights.address, count, offset.view[0]);
    for (const { values } of [...carried, ...results]) {
      kernels().take(spare.address, values.address, ancestors.address, count);
      values.set(spare.view);
    }
    return {
      logLikelihood: logTotal - log(count),
      effectiveMembers: 1 / kernels().dot(weights.address, weights.address, count),
    };
  };
}
