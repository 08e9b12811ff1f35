// Runs a model for draws of its posterior, and adds the noise of its observations.

import { Axis } from "../../../assembly/abi.js";
import { isSet } from "../../bind/bind.js";
import { type BoundModel, withVaryingParameter } from "../../bind/bound-model.js";
import { rowsMissing } from "../../bind/gaps.js";
import type { Node } from "../../compile/graph.js";
import { loadedNames } from "../../compile/system.js";
import { listOf, TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import { withScope } from "../../core/memory.js";
import { DEFAULT_SEED } from "../../core/random.js";
import { own } from "../../core/records.js";
import { column } from "../../data/cube.js";
import type { Dataset } from "../../data/dataset.js";
import { pick, sequence } from "../../data/layout.js";
import { nodesForDrawing } from "../../language/distributions.js";
import type { Likelihood } from "../../language/unrolled.js";
import type { Accelerator } from "../../network/device.js";
import type { ModelOptions } from "../../options/model.js";
import { withDefaults } from "../../options/option.js";
import { INTERVALS, type IntervalOptions, readPeriodReduction } from "../../options/running.js";
import { type RowBlock, reduceBlocks, simulateInBlocks } from "../../simulate/blocks.js";
import type { Ensemble } from "../../simulate/ensemble.js";
import type { SimulationPlan } from "../../simulate/plan.js";
import { chooseOutputs } from "../../simulate/plan.js";
import { labelResults } from "../../simulate/results.js";
import { Simulation, type SimulationOptions } from "../../simulate/simulation.js";
import { levelName } from "../intervals/calibration.js";
import { observationsToConditionOn, warnOfOwnCorrelation } from "./conditioning.js";
import { countSavedDraws, startsOfDraws } from "./draw-states.js";
import { noiseDrawer } from "./noise.js";
import { type Posterior, usedDraws } from "./posterior.js";
import { siteDraws } from "./sites.js";

/** A name for what would be observed, noise included. */
export const noisyName = (name: string): string => `${name}_pred`;

/** Parameters for `size` runs: [draw] for the global ones, and [draw][site] for the others. */
export type ParameterDraws = Required<Omit<Ensemble, "labels">> & {
  device?: string;
  /** [draw][site] for the states that each draw starts from. */
  starts?: ReadonlyMap<string, Float64Array>;
};

type DrawOptions = SimulationOptions & ModelOptions & IntervalOptions;

interface DrawnResults {
  plan: SimulationPlan;
  blocks: AsyncGenerator<RowBlock>;
}

/** Takes draws at even distances through the posterior. */
export async function pickDraws(
  bound: BoundModel,
  posterior: Posterior,
  accelerator: Accelerator,
  wanted = countSavedDraws(bound),
): Promise<ParameterDraws & { picks: Int32Array }> {
  const size = usedDraws(posterior, wanted);
  const picks = sequence(size).map((at) => Math.floor(((at + 0.5) / size) * posterior.chains * posterior.draws));
  const drawn = bound.model.parameters.filter(
    ({ name }) => Object.hasOwn(posterior.values, name) && !isSet(bound.options, name) && !bound.substitutes.has(name),
  );
  const values = new Map(drawn.map(({ name }) => [name, pick(posterior.values[name], picks)]));
  return {
    size,
    picks,
    values,
    starts: startsOfDraws(bound, picks),
    ...(await siteDraws(bound, posterior, accelerator, picks)),
  };
}

/** A fit has one set of parameters, so its draws differ only in their noise. */
function repeatedFit({ warnings, device }: BoundModel, { draws, reduce }: DrawOptions): ParameterDraws {
  if (reduce && !readPeriodReduction(reduce))
    throw new TilthError("option", "A fit's intervals are those of its noise, which `reduce` keeps only for periods.");
  warnings.add("These draws hold the fitted noise, but not the uncertainty of the parameters. For both, use sample.");
  return { size: usedDraws(undefined, draws), values: new Map(), bySite: new Map(), device };
}

/** The likelihoods that can be drawn from. Those that cannot are warned of. */
function drawableLikelihoods(bound: BoundModel): Likelihood[] {
  const { model, frame, options, constants } = bound;
  return model.densityTerms.likelihoods.filter(({ names, marginals, applies }) => {
    const needed = loadedNames(model.system([]), [applies, ...marginals.flatMap(nodesForDrawing)]);
    const lacking = model.inputs
      .filter((input) => needed.has(input.name) && input.default === undefined && !constants.has(input.name))
      .map(({ name }) => own(options.map, name) ?? name)
      .filter((name) => (frame.data.find(name) ?? frame.data.find(name.replace(/\[.*/, ""))) === undefined);
    const cause =
      nodesForDrawing(marginals[0]).length > 0
        ? lacking.length > 0 && `the data lack ${listOf(lacking)}`
        : "its density is a function of the model's own";
    if (cause) bound.warnings.add(`The noise of ${listOf(names)} is not drawn, since ${cause}.`);
    return !cause;
  });
}

/** Runs the model for each draw. */
function simulateDraws(
  given: BoundModel,
  { device, starts, ...draws }: ParameterDraws,
  options: DrawOptions,
): DrawnResults {
  let bound: BoundModel = { ...given, device, restartsEachLane: Boolean(starts?.size) };
  const sites = bound.frame.sites.length;
  for (const [name, values] of draws.bySite)
    bound = withVaryingParameter(bound, name, values.slice(0, sites), Axis.Lane);
  const bySite = new Map([...draws.bySite, ...(starts ?? [])]);
  const ensemble = { ...draws, bySite, labels: column(Float64Array.from(sequence(draws.size, 1))) };
  const nodes = chooseOutputs(bound, options);
  const names = [...nodes.keys()];
  const likelihoods =
    options.reduce && !readPeriodReduction(options.reduce)
      ? []
      : drawableLikelihoods(bound).filter(
          (each) => !options.outputs || each.names.some((name) => names.includes(name)),
        );
  for (const likelihood of likelihoods) warnOfOwnCorrelation(bound, likelihood);
  if (options.conditionOn && options.conditionOn !== "none" && !likelihoods.some(({ isCorrelated }) => isCorrelated))
    throw new TilthError("option", "`conditionOn` applies to noise that is correlated in time, and none is drawn.");
  // The arguments of each distribution are simulated as further results.
  const keys = new Map([...nodes].map(([key, node]) => [node, key]));
  const keyOf = (node: Node): string => keys.get(node) as string;
  for (const { names: observed, marginals, applies } of likelihoods) {
    for (const node of [applies, ...marginals.flatMap(nodesForDrawing)]) {
      if (keys.has(node) || node.value !== undefined) continue;
      keys.set(node, `a term of the noise of ${observed[0]} (${nodes.size})`);
      nodes.set(keyOf(node), node);
    }
  }

  const simulation = new Simulation(bound, options, nodes, ensemble);
  const { plan } = simulation;
  const gaps = new Map(names.map((name) => [name, plan.gaps.get(name) ?? []]));
  const seed = options.seed ?? DEFAULT_SEED;
  const noises = likelihoods.flatMap((likelihood, index) =>
    likelihood.marginals.map((marginal, at) => {
      const { applies } = likelihood;
      const name = noisyName(likelihood.names[at]);
      const behind = [...nodesForDrawing(marginal), applies].flatMap((node) => plan.gaps.get(keyOf(node)) ?? []);
      gaps.set(name, [...(gaps.get(name) ?? []), ...behind]);
      const known = observationsToConditionOn(bound, likelihood, rowsMissing(plan.bound, behind), options);
      const source = { seed, source: 32 * index, sites: bound.frame.sites, applies, known };
      return { name, applies, draw: noiseDrawer(marginal, source) };
    }),
  );

  const addNoise = (block: RowBlock): RowBlock => {
    const values = new Map(names.map((name) => [name, block.values.get(name) as Float64Array]));
    const { length } = values.get(names[0]) as Float64Array;
    const valuesOf = (node: Node): Float64Array =>
      block.values.get(keyOf(node)) ?? new Float64Array(length).fill(node.value as number);
    for (const { name, applies, draw } of noises) {
      const drawn = draw(valuesOf, { start: block.start, rows: length / draws.size, allRows: plan.cells });
      const reached = applies.value === 1 ? undefined : valuesOf(applies);
      const before = values.get(name);
      values.set(
        name,
        reached ? drawn.map((value, at) => (reached[at] ? value : (before?.[at] ?? Number.NaN))) : drawn,
      );
    }
    return { ...block, values };
  };
  async function* blocks(): AsyncGenerator<RowBlock> {
    const isWholeResult = bound.onnx || plan.options.reduce || (options.members && !plan.periods);
    if (isWholeResult) yield addNoise({ start: 0, values: (await simulation.whole()).values });
    else for await (const block of simulateInBlocks(plan, options)) yield addNoise(block);
  }
  return { plan, blocks: plan.periods ? reduceBlocks(plan, plan.periods, gaps, blocks()) : blocks() };
}

function quantilesOf(values: Float64Array, draws: number, levels: readonly number[]): Float64Array[] {
  return withScope((scope) => {
    const cells = values.length / draws;
    const result = scope.doubles(levels.length * cells);
    const rows = scope.doubles(values).address;
    kernels().quantilesOfRows(result.address, rows, draws, cells, scope.doubles(levels).address, levels.length, 1);
    return levels.map((_, at) => result.part(at * cells, cells).copy());
  });
}

/** For each result, an array for each level. */
async function quantilesOfBlocks({ plan, blocks }: DrawnResults, levels: readonly number[]) {
  const cells = plan.periods?.starts.length ?? plan.cells;
  const quantiles = new Map<string, Float64Array[]>();
  for await (const { start, values } of blocks) {
    for (const [name, all] of values) {
      const series = quantiles.get(name) ?? levels.map(() => new Float64Array(cells));
      quantiles.set(name, series);
      for (const [at, part] of quantilesOf(all, plan.ensemble.size, levels).entries()) series[at].set(part, start);
    }
  }
  return quantiles;
}

/** For each result, and what would be observed of it, the quantiles of its draws in the frame's rows. */
export async function drawnQuantiles(
  bound: BoundModel,
  posterior: Posterior,
  levels: readonly number[],
  accelerator: Accelerator,
): Promise<Map<string, Float64Array[]>> {
  const draws = await pickDraws(bound, posterior, accelerator);
  return quantilesOfBlocks(
    simulateDraws(bound, draws, { ...bound.options, checks: "skip", conditionOn: "none" }),
    levels,
  );
}

/** Each state after the last row, as [draw][site], and which of the posterior's draws those are. */
export async function drawnFinalStates(
  bound: BoundModel,
  posterior: Posterior,
  options: DrawOptions,
  accelerator: Accelerator,
): Promise<{ picks: Int32Array; states: Map<string, Float64Array> }> {
  const draws = await pickDraws(bound, posterior, accelerator, options.draws);
  const outputs = bound.model.states.map(({ name }) => name);
  const atEnd = { ...bound, reportsEndStates: true };
  const { blocks } = simulateDraws(atEnd, draws, { ...options, outputs, reduce: "last", checks: "skip" });
  const { value: whole } = await blocks.next();
  return { picks: draws.picks, states: whole.values };
}

/** The results of every draw, along the axis `member`. */
export async function predictMembers(bound: BoundModel, draws: ParameterDraws, options: DrawOptions): Promise<Dataset> {
  const { plan, blocks } = simulateDraws(bound, draws, { ...options, members: true });
  // With `members` there is only one block.
  const { value: whole } = await blocks.next();
  return labelResults(plan, { first: 0, members: draws.size, values: whole.values });
}

export async function predictDraws(
  bound: BoundModel,
  posterior: Posterior | undefined,
  options: DrawOptions,
  accelerator: Accelerator,
): Promise<Dataset> {
  const draws = posterior ? await pickDraws(bound, posterior, accelerator, options.draws) : repeatedFit(bound, options);
  if (options.members) return predictMembers(bound, draws, options);
  const drawn = simulateDraws(bound, draws, options);
  const { interval } = withDefaults(INTERVALS, options);
  const levels = [0.5, (1 - interval) / 2, (1 + interval) / 2];
  const columns = [...(await quantilesOfBlocks(drawn, levels))].flatMap(([name, quantiles]) =>
    quantiles.flatMap((values, at) => {
      if (at > 0 && !posterior && bound.model.values.has(name)) return [];
      if (at > 0) return [{ name: `${name}_${levelName(levels[at])}`, of: name, values }];
      return bound.model.values.has(name) ? [{ name, of: name, values }] : [];
    }),
  );
  const part = { first: 0, members: 1, values: new Map(columns.map(({ name, values }) => [name, values])) };
  const result = labelResults({ ...drawn.plan, ensemble: { size: 1, values: new Map() } }, part);
  return result.with(
    columns.flatMap(({ name, of }) => {
      const { unit } = bound.model.variable(of.replace(/_pred$/, ""));
      return unit && drawn.plan.periods?.how !== "count"
        ? [[name, result.get(name).with({ attrs: { units: unit } })] as const]
        : [];
    }),
  );
}
