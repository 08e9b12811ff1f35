// Variational inference: chooses a family of normal distributions and a schedule, and fits the family by descent.
import { TilthError } from "../../../core/errors.js";
import { withAsyncScope } from "../../../core/memory.js";
import { checkValue, refuseGiven } from "../../../options/check.js";
import { withDefaults } from "../../../options/option.js";
import { SITE_NETWORK, VARIATIONAL } from "../../../options/sampling.js";
import type { Options } from "../../../options/table.js";
import { whole } from "../../../options/value-types.js";
import { runJob } from "../../../runtime/job.js";
import { Density } from "../density.js";
import type { Inference, SamplingContext } from "../job.js";
import type { Joint, Unknown } from "../joint.js";
import { curvatureAt, findModes, scatterStarts } from "../start.js";
import { assessFit } from "./assess.js";
import { Elbo, LOSS_PARTS } from "./elbo.js";
import { ElboDescent } from "./elbo-descent.js";
import { blocksOf, Family, type FamilyShape } from "./family.js";
import { learnedOf, newNetwork } from "./network.js";
import { measureNetworkError } from "./network-error.js";
import { posteriorOf } from "./result.js";

/** Without parameters by site, the fit starts close to its end. */
const USUAL_STEPS = { bySite: 6000, global: 2000 };
const FEW_SITES = 64;
/** With parameters by site, this share of the steps heads for the mode before the spreads are fitted. */
const MODE_SHARE = 0.1;
const MOST = { numbers: 2e7, lanes: 100_000, steps: 1e6, given: 8 };

/** The globals that the sites' parameters may be correlated with. */
function chooseGiven({ globals, locals, bound }: Joint, names?: readonly string[]): Unknown[] {
  if (!names) return locals.length === 0 || globals.length > MOST.given ? [] : globals;
  const parameters = names.flatMap((name) => bound.model.parametersNamed(name));
  return parameters.map(({ name }) => {
    const unknown = globals.find((each) => each.name === name);
    if (unknown) return unknown;
    throw new TilthError("option", `${name} cannot be given to the sites, since it is not a free global parameter.`);
  });
}

/** By default a site's unknowns are one group. One that is in none of the chosen groups is a group of its own. */
function chooseVarianceGroups({ locals, bound }: Joint, options: Options<"sample">): Unknown[][] {
  if (options.variance !== "scaled") {
    refuseGiven(options, ["varianceGroups"], "applies only if `variance` is scaled.");
    return [];
  }
  if (!options.learn)
    throw new TilthError("option", "A scaled `variance` needs a network. Name parameters to `learn`.");
  const find = ({ name }: { name: string }): Unknown => {
    const unknown = locals.find((each) => each.name === name);
    if (unknown) return unknown;
    throw new TilthError("option", `${name} cannot be in \`varianceGroups\`, since it does not differ between sites.`);
  };
  const groups = options.varianceGroups?.map((names) =>
    names.flatMap((name) => bound.model.parametersNamed(name)).map(find),
  ) ?? [locals];
  const all = groups.flat();
  const twice = all.find((unknown, at) => all.indexOf(unknown) !== at);
  if (twice) throw new TilthError("option", `${twice.name} is named twice in \`varianceGroups\`.`);
  const alone = locals.filter((unknown) => !all.includes(unknown)).map((unknown) => [unknown]);
  return [...groups.filter(({ length }) => length > 0), ...alone];
}

function chooseShape(joint: Joint, options: Options<"sample">, isPoint: boolean): FamilyShape {
  const { locals, bound, sites } = joint;
  const reason = "is for parameters that differ between sites. Name some to learn.";
  if (!options.learn) refuseGiven(options, [...Object.keys(SITE_NETWORK), "folds"], reason);
  if (locals.length === 0) refuseGiven(options, ["variance", "given"], reason);
  const given = isPoint ? [] : chooseGiven(joint, options.given);
  const { outputScaling: scaling } = withDefaults(SITE_NETWORK, options);
  const learned = locals.filter(({ variation }) => variation === "learned");
  return {
    given,
    scaling,
    blocks: blocksOf(joint, given, isPoint ? [] : options.blocks),
    variance: options.variance ?? (options.learn && sites > FEW_SITES ? "mean" : "site"),
    varianceGroups: chooseVarianceGroups(joint, options),
    learned: new Map(learned.map((unknown) => [unknown, learnedOf(bound, unknown, scaling)])),
  };
}

/** If all the unknowns are global, the family starts as the Laplace approximation. */
function startFamily(joint: Joint, shape: FamilyShape, { seed, signal }: SamplingContext): Promise<Family> {
  return withAsyncScope(async (scope) => {
    if (joint.locals.length > 0) {
      // This throws if the model has no density anywhere, which failing steps would not explain.
      scatterStarts(new Density(scope, joint, 1, true), 1, seed);
      return new Family(joint, shape);
    }
    const density = new Density(scope, joint, 8, true);
    const [mode] = await findModes(density, seed, signal);
    return new Family(joint, shape, { mode, ...curvatureAt(density, mode, true) });
  });
}

export async function fitVariational(
  goal: "distribution" | "mode",
  joint: Joint,
  options: Options<"sample">,
  context: SamplingContext,
): Promise<Inference> {
  const { bound, sites, locals, switches } = joint;
  const { scope, seed, accelerator } = context;
  const remedy = "Hold such switches with `fix`, or use the method ensemble.";
  if (switches.length > 0) throw new TilthError("option", `No gradient leads ${switches.join(", ")}. ${remedy}`);
  const isPoint = goal === "mode";
  const isBySite = locals.length > 0;
  const shape = chooseShape(joint, options, isPoint);
  const count = (name: "samples" | "epochs" | "draws", usual: number, least: number, most: number): number =>
    checkValue(name, options[name] ?? usual, whole(least, Math.floor(most)));

  const sitesHaveOwnNumbers = shape.variance === "site" || shape.learned.size < locals.length;
  const batchSize = Math.min(sites, options.batchSize ?? (sitesHaveOwnNumbers ? 1024 : 32));
  const usualSamples = Math.max(3, Math.ceil((isBySite ? 96 : 32) / batchSize));
  const samples = isPoint ? 1 : count("samples", usualSamples, 1, MOST.lanes / batchSize);
  const stepsPerEpoch = Math.floor(sites / batchSize);
  const usualEpochs = Math.ceil(USUAL_STEPS[isBySite ? "bySite" : "global"] / stepsPerEpoch);
  const steps = stepsPerEpoch * count("epochs", usualEpochs, 1, MOST.steps / stepsPerEpoch);
  const warmUpSteps = isBySite ? Math.floor(MODE_SHARE * steps) : 0;
  const capacity = Math.floor(MOST.numbers / joint.layout.length);
  const draws = isPoint ? 1 : count("draws", Math.min(1000, capacity), 2, capacity);

  const family = await startFamily(joint, shape, context);
  const network = options.learn && (await newNetwork(bound, options, shape, seed));
  const elbo = new Elbo(scope, joint, family, batchSize, samples, network?.weights);
  if (network) await elbo.connect(network, accelerator);
  const schedule = { sites, batchSize, steps, modeSteps: isPoint ? steps : warmUpSteps };
  const descent = new ElboDescent(elbo, schedule, options, context);
  await runJob(descent, context);
  const parts = descent.finalLoss(bound.warnings);

  const values = elbo.values.copy();
  network?.weights.set(values.subarray(family.starts.length, family.starts.length + network.weights.length));
  const posterior = await posteriorOf(joint, { family, values, network, isPoint, draws }, context);
  const loss = Object.fromEntries(LOSS_PARTS.map((part, at) => [part, part === "entropy" ? -parts[at] : parts[at]]));
  const isCancelled = descent.step < steps;
  // Without its priors, the fit does not aim at the posterior that it would be held against.
  const isAssessed = !isPoint && !isCancelled && !options.omitPriors;
  const check = isAssessed ? await assessFit(joint, { family, values, network }, context) : undefined;
  const { folds } = withDefaults(VARIATIONAL, options);
  const isValidated = network && !isPoint && !isCancelled && !options.priorOnly && folds > 0;
  const main = { joint, shape, options, context, steps, batchSize };
  const networkError = isValidated ? await measureNetworkError(main, folds) : undefined;
  if (posterior.approximation && networkError) posterior.approximation.networkError = networkError;
  const wasInterrupted = isValidated && !networkError && context.signal?.aborted;
  const ending = check?.converged ? "converged" : "epoch limit";
  return {
    posterior: { ...posterior, loss, ...(check && { check }) },
    stop: isCancelled || wasInterrupted ? "cancelled" : ending,
    iterations: Math.floor(descent.step / stepsPerEpoch),
    cost: parts.reduce((total, part) => total + part, 0),
    device: network && (accelerator.provider ?? "core"),
  };
}
