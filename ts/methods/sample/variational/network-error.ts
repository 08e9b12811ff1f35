// How far a variational network misses the parameters of sites that it has not seen. Each site is fitted without a
// network, and compared with a network that was fitted without that site.
import { TilthError } from "../../../core/errors.js";
import { dot, Matrix, mean, sum, type Vector } from "../../../core/maths.js";
import { withAsyncScope } from "../../../core/memory.js";
import { Draws, permutation, streamOf, Use } from "../../../core/random.js";
import { pick } from "../../../data/layout.js";
import type { Options } from "../../../options/table.js";
import { runJob } from "../../../runtime/job.js";
import { Warnings } from "../../../runtime/warnings.js";
import type { SampleProgress, SamplingContext } from "../job.js";
import type { Joint, Unknown } from "../joint.js";
import { drawFromFamily, type FittedFamily } from "./draws.js";
import { Elbo } from "./elbo.js";
import { ElboDescent } from "./elbo-descent.js";
import { Family, type FamilyShape } from "./family.js";
import { newNetwork } from "./network.js";

/** The fit whose error is wanted. */
interface MainFit {
  joint: Joint;
  shape: FamilyShape;
  options: Options<"sample">;
  context: SamplingContext;
  steps: number;
  batchSize: number;
}

/** At most this many sites are compared, since that tells a spread to within 7%. */
const MOST_SITES = 96;
const LEAST_IN_FOLD = 2;
/** Each further fit takes this share of the main one's steps, but the spreads need some steps to settle. */
const STEP_SHARE = 0.25;
const LEAST_STEPS = 800;
const LANES = 96;
const OWN_DRAWS = 32;
const ITERATIONS = 30;

/** Fits a family to some of the sites. It is the fit numbered `index`, from 0, of `count`. */
function fitToSites(
  { joint, options, context: { seed, signal, accelerator, workers, onProgress }, ...main }: MainFit,
  shape: FamilyShape,
  chosen: Int32Array,
  [index, count]: [number, number],
): Promise<FittedFamily> {
  const steps = Math.min(main.steps, Math.max(Math.ceil(STEP_SHARE * main.steps), LEAST_STEPS));
  const report = ({ done }: SampleProgress): void =>
    onProgress?.({ stage: "validating", done: index * steps + done, total: count * steps });
  return withAsyncScope(async (scope) => {
    const family = new Family(joint, shape);
    const network = shape.learned.size > 0 ? await newNetwork(joint.bound, options, shape, seed) : undefined;
    const batchSize = Math.min(chosen.length, network ? main.batchSize : MOST_SITES);
    const elbo = new Elbo(scope, joint, family, batchSize, Math.ceil(LANES / batchSize), network?.weights);
    if (network) await elbo.connect(network, accelerator);
    const context = { seed, signal, accelerator, workers, scope, onProgress: report };
    const schedule = { sites: chosen.length, chosen, batchSize, steps, modeSteps: Math.floor(steps / 10) };
    const descent = new ElboDescent(elbo, schedule, options, context);
    await runJob(descent, context);
    signal?.throwIfAborted();
    descent.finalLoss(new Warnings());
    const values = elbo.values.copy();
    network?.weights.set(values.subarray(family.starts.length, family.starts.length + network.weights.length));
    return { family, values, network };
  });
}

/** For each learned unknown, its mean at every site. */
async function siteMeans({ joint, shape, context }: MainFit, fit: FittedFamily): Promise<Vector[]> {
  const { drawsOf } = await drawFromFamily(joint, fit, 1, (_, length) => new Float64Array(length), context.accelerator);
  return [...shape.learned.keys()].map(drawsOf);
}

async function siteVariances(
  { joint, shape, context }: MainFit,
  fit: FittedFamily,
  means: Vector[],
): Promise<Vector[]> {
  const source = new Draws(context.seed, Use.Effects, 2);
  const noiseOf = (_: Unknown, length: number): Vector => source.normal(length);
  const { drawsOf } = await drawFromFamily(joint, fit, OWN_DRAWS, noiseOf, context.accelerator);
  return [...shape.learned.keys()].map((unknown, at) => {
    const variances = new Float64Array(joint.sites);
    for (const [place, draw] of drawsOf(unknown).entries()) {
      const distance = draw - means[at][place % joint.sites];
      variances[place % joint.sites] += (distance * distance) / OWN_DRAWS;
    }
    return variances;
  });
}

/**
 * The variance of the errors beyond what each site's own uncertainty explains, by maximum likelihood as in a
 * meta-analysis with random effects. Each fold has a mean of its own, since its global parameters differ.
 */
function excessVariance(errors: Vector, variances: Vector, folds: number): { excess: number; residuals: Vector } {
  let excess = dot(errors, errors) / errors.length;
  let residuals = errors;
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const weights = variances.map((own) => 1 / (own + excess));
    const centres = Array.from({ length: folds }, (_, fold) => {
      const inFold = weights.map((weight, at) => (at % folds === fold ? weight : 0));
      return { mean: dot(inFold, errors) / sum(inFold), variance: 1 / sum(inFold) };
    });
    const centred = errors.map((error, at) => error - centres[at % folds].mean);
    const surplus = centred.map((error, at) => error * error + centres[at % folds].variance - variances[at]);
    const squares = weights.map((weight) => weight * weight);
    residuals = centred.map((error, at) => error * Math.sqrt(weights[at]));
    excess = Math.max(dot(squares, surplus) / sum(squares), 0);
  }
  return { excess, residuals };
}

/** The columns of R, where RᵀR is the covariance. With few sites for the parameters, correlations are shrunk. */
function covarianceFactor(parameters: readonly { excess: number; residuals: Vector }[]): number[][] | undefined {
  const sites = parameters[0].residuals.length;
  const kept = sites / (sites + parameters.length);
  const correlations = parameters.map(({ residuals: a }, column) =>
    parameters.map(({ residuals: b }, row) =>
      row === column ? 1 : (kept * dot(a, b)) / Math.sqrt(dot(a, a) * dot(b, b)) || 0,
    ),
  );
  const columns = Matrix.ofColumns(correlations).cholesky()?.allColumns();
  const factor = columns?.map((column, at) => Array.from(column, (entry) => entry * Math.sqrt(parameters[at].excess)));
  return factor && Number.isFinite(mean(factor.flat())) ? factor : undefined;
}

async function compareFits(main: MainFit, folds: number): Promise<number[][] | undefined> {
  const { joint, shape, context } = main;
  const order = permutation(joint.sites, context.seed, streamOf(Use.Folds));
  const compared = order.subarray(0, MOST_SITES);
  const alone: FamilyShape = { ...shape, learned: new Map(), variance: "site", varianceGroups: [] };
  const own = await fitToSites(main, alone, compared, [0, folds + 1]);
  const means = await siteMeans(main, own);
  const variances = await siteVariances(main, own, means);
  const errors = means.map((values) => pick(values, compared));
  for (let fold = 0; fold < folds; fold++) {
    const others = order.filter((_, at) => at >= compared.length || at % folds !== fold);
    const predicted = await siteMeans(main, await fitToSites(main, shape, others, [fold + 1, folds + 1]));
    for (const [index, values] of predicted.entries())
      for (let at = fold; at < compared.length; at += folds) errors[index][at] -= values[compared[at]];
  }
  return covarianceFactor(errors.map((each, at) => excessVariance(each, pick(variances[at], compared), folds)));
}

/** The factor of the error's covariance on the unbounded scale. Undefined if it is cancelled or cannot be told. */
export async function measureNetworkError(main: MainFit, folds: number): Promise<number[][] | undefined> {
  const { joint, context } = main;
  const consequence = "so intervals at new sites leave it out.";
  if (joint.sites < LEAST_IN_FOLD * folds) {
    joint.bound.warnings.add(`The network's own error takes ${LEAST_IN_FOLD * folds} sites to measure, ${consequence}`);
    return undefined;
  }
  try {
    return await compareFits(main, folds);
  } catch (error) {
    if (context.signal?.aborted) return undefined;
    if (!(error instanceof TilthError && error.code === "numerical")) throw error;
    joint.bound.warnings.add(`The fits that measure the network's own error failed, ${consequence}`);
    return undefined;
  }
}
