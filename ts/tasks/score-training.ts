// Scores a trained model. It runs a few sites at a time, so that at most the targets' series are held for all the rows.
import type { BoundModel } from "../bind/bound-model.js";
import { mapValues } from "../core/records.js";
import { followsFromMoments } from "../cost/metric-evaluator.js";
import type { KernelMetric, Metric } from "../cost/metrics/metric.js";
import { RunningScores, type Scores, scoreSites } from "../cost/score.js";
import { isSummable } from "../cost/targets.js";
import type { Frame } from "../data/frame.js";
import { frameParts } from "../data/frame-parts.js";
import { type Report, reportedMetrics, type Simulated, scoreTargets, simulateTargets } from "../fitted/report.js";
import type { TrainingProblem } from "../methods/train/problem.js";
import { PartWarnings } from "./part-warnings.js";

type BindSaved = (part: Frame) => Promise<BoundModel>;
type SimulatedPart = [part: Frame, first: number, simulated: Simulated];
type TrainingScores = Pick<Report, "scores" | "siteScores">;

async function* simulateParts(
  { bound, targets }: TrainingProblem,
  bindSaved: BindSaved,
): AsyncGenerator<SimulatedPart> {
  const failedChecks = new PartWarnings((message) => bound.warnings.add(message));
  for (const [part, first] of frameParts(bound.frame)) {
    const saved = await bindSaved(part);
    yield [part, first, await simulateTargets(saved, targets)];
    for (const warning of saved.warnings.messages) if (warning.includes("check failed")) failedChecks.add(warning);
  }
  failedChecks.flush();
}

/** Keeps no series. Every metric must follow from the moments. */
async function scorePartByPart(
  { bound, targets, split }: TrainingProblem,
  parts: AsyncGenerator<SimulatedPart>,
  more: readonly Metric[],
): Promise<TrainingScores> {
  const tallies = targets.map((target) => {
    const metrics = reportedMetrics(target, more) as KernelMetric[];
    const sets = mapValues(split, () => new RunningScores(metrics)) as Record<string, RunningScores>;
    return { target, metrics, sets, sites: {} as Record<string, Scores> };
  });
  for await (const [part, first, simulated] of parts) {
    const end = first + part.rows;
    for (const tally of tallies) {
      const { obs, output } = tally.target;
      const series = { obs: obs.subarray(first, end), sim: simulated.get(output) as Float64Array };
      for (const [set, flags] of Object.entries(split)) tally.sets[set].add(series, flags.subarray(first, end));
      tally.sites = { ...tally.sites, ...scoreSites(part, series, tally.metrics) };
    }
  }
  const byTarget = <Result>(of: (tally: (typeof tallies)[number]) => Result): Record<string, Result> =>
    Object.fromEntries(tallies.map((tally) => [tally.target.name, of(tally)]));
  const scores = mapValues(split, (_, set) => byTarget(({ sets }) => sets[set].scores()));
  return bound.frame.data.site === undefined ? { scores } : { scores, siteScores: byTarget(({ sites }) => sites) };
}

/** `more` are metrics beside the usual ones. Of long data, the series are given only if `needsSeries`. */
export async function scoreTraining(
  problem: TrainingProblem,
  bindSaved: BindSaved,
  more: readonly Metric[] = [],
  needsSeries = false,
): Promise<TrainingScores & { simulated: Simulated }> {
  const { bound, targets, split, isLarge } = problem;
  const parts = simulateParts(problem, bindSaved);
  const canBeSummed = targets.every(isSummable) && more.every(followsFromMoments);
  if (isLarge && canBeSummed && !needsSeries)
    return { ...(await scorePartByPart(problem, parts, more)), simulated: new Map() };
  const simulated = new Map(targets.map(({ output }) => [output, new Float64Array(bound.frame.rows)]));
  for await (const [, first, part] of parts)
    for (const [output, values] of part) simulated.get(output)?.set(values, first);
  return { ...scoreTargets(bound, targets, simulated, split, more), simulated };
}
