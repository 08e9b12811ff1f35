// Divides each site's errors by the spread of its observations, so that a dry catchment counts as much as a wet one.
// This is the basin-averaged NSE loss of Kratzert et al. (2019).
import { TilthError } from "../../core/errors.js";
import { mean } from "../../core/maths.js";
import type { MomentMetric } from "../../cost/metrics/metric.js";
import { canBeScaled } from "../../cost/targets.js";
import type { Target } from "../../cost/term.js";
import { transformValues } from "../../cost/transformed-series.js";
import type { Frame } from "../../data/frame.js";
import { namedTargets } from "../../options/target-names.js";
import { meanAndDeviation } from "./design.js";
import type { TrainOptions } from "./options.js";
import type { TrainingProblem } from "./problem.js";
import type { Split } from "./split.js";

/** Added to each site's deviation, as a share of their mean, so that no site with steady values outweighs the rest. */
const ADDED_SHARE = 0.1;

const SCALED_MSE: MomentMetric = {
  name: "scaled_mse",
  best: "low",
  description: "The mean of the squared errors, each in units of sigma",
  ofMoments: "sigma_squared_error / n",
};

/**
 * The logarithm makes this the likelihood of normal errors whose size is unknown, and differs from site to site. A site
 * that no parameters can fit then counts for little. The 1 keeps a nearly perfect fit from outweighing the rest.
 */
const LOG_SCALED_MSE: MomentMetric = {
  name: "log_scaled_mse",
  best: "low",
  description: "log(1 + 50 times the mean of the squared errors, each in units of sigma)",
  ofMoments: "log(1 + 50 * sigma_squared_error / n)",
};

/** A site that is held out has no training observations, so its own take their place. */
function siteSpreads({ rows, sites }: Frame, target: Target, { training }: Split): Float64Array {
  const obs = transformValues(target.obs, target.transform);
  const spreads = sites.map(({ start, length }) => {
    const own = obs.subarray(start, start + length);
    const flags = training.subarray(start, start + length);
    const isTrained = own.some((value, row) => flags[row] && !Number.isNaN(value));
    const [, deviation] = meanAndDeviation(own, isTrained ? flags : new Uint8Array(length).fill(1));
    return { deviation, isTrained };
  });
  const usual = mean(spreads.filter(({ isTrained }) => isTrained).map(({ deviation }) => deviation));
  const added = ADDED_SHARE * usual || 1;
  const sigma = new Float64Array(rows);
  for (const [site, { start, length }] of sites.entries())
    sigma.fill(spreads[site].deviation + added, start, start + length);
  return sigma;
}

/** On stretches of several sites, a target that names no metric is scaled unasked. */
export function hasScaledErrors(
  { bound, stretchSize }: TrainingProblem,
  target: Target,
  options: TrainOptions,
): boolean {
  if (!canBeScaled(target)) return false;
  if (options.scaleErrors) return options.scaleErrors !== "none";
  const metric = namedTargets(options.targets)[target.name].metric ?? options.metric;
  return stretchSize !== undefined && bound.frame.sites.length > 1 && metric === undefined;
}

/** The targets as the loss takes them. */
export function scaleErrors(problem: TrainingProblem, options: TrainOptions): Target[] {
  const { bound, targets, split } = problem;
  const isScaled = (target: Target): boolean => hasScaledErrors(problem, target, options);
  if (options.scaleErrors && options.scaleErrors !== "none" && !targets.some(isScaled))
    throw new TilthError("option", "`scaleErrors` needs a target with the metric mse, and no sigma or aggregation.");
  const metric = options.scaleErrors === "robust" ? LOG_SCALED_MSE : SCALED_MSE;
  return targets.map((target) =>
    isScaled(target) ? { ...target, metric, sigma: siteSpreads(bound.frame, target, split) } : target,
  );
}
