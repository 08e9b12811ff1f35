// Scores a trained model. It runs a few sites at a time, so that at most the targets' series are held for all the rows.
import type { BoundModel } from "../bind/bound-model.js";
import { mapValues } from "../core/records.js";
import { followsFromMoments } from "../cost/metric-evaluator.js";
import type { KernelMetric, Metric } from "../cost/metrics/metric.js";
import { RunningScores, type Scores, scoreSites } from "../cost/score.js";
import { isSummable, onlyIn } from "../cost/targets.js";
import type { Frame } from "../data/frame.js";
import { frameParts } from "../data/frame-parts.js";
import { withGaps } from "../data/gaps.js";
import type { Site } from "../data/sites.js";
import { type Report, reportedMetrics, type Simulated, scoreTargets, simulateTargets } from "../fitted/report.js";
import type { SiteScores } from "../fitted/site-quantiles.js";
import type { TrainingProblem } from "../methods/train/problem.js";
import type { Split } from "../methods/train/split.js";
import { PartWarnings } from "./part-warnings.js";

type BindSaved = (part: Frame) => Promise<BoundModel>;
type SimulatedPart = [part: Frame, first: number, simulated: Simulated];

interface TrainingScores extends Pick<Report, "scores" | "siteScores"> {
  /** With several sites: each one's scores on its rows of each set. */
  siteScoresBySet?: Record<string, SiteScores>;
}

function sitesWith({ sites }: Frame, flags: Uint8Array): Site[] {
  return sites.filter(({ start, length }) => flags.subarray(start, start + length).includes(1));
}

/** A split by site needs no scoring anew. */
function scoreSitesBySet(
  { bound, targets, split }: TrainingProblem,
  simulated: Simulated,
  more: readonly Metric[],
  overAllSets: SiteScores,
): Record<string, SiteScores> {
  const members = mapValues(split as Record<string, Uint8Array>, (flags) => sitesWith(bound.frame, flags));
  const all = Object.values(members).flat();
  const isBySite = new Set(all).size === all.length;
  const scoresIn = (set: string): SiteScores | undefined =>
    isBySite
      ? overAllSets
      : scoreTargets(bound, onlyIn(targets, split[set as keyof Split]), simulated, {}, more).siteScores;
  return mapValues(members, (sites, set) =>
    mapValues(scoresIn(set) ?? {}, (scores) => Object.fromEntries(sites.map(({ name }) => [name, scores[name]]))),
  );
}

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
    const sitesBySet = mapValues(sets, (): Record<string, Scores> => ({}));
    return { target, metrics, sets, sites: {} as Record<string, Scores>, sitesBySet };
  });
  for await (const [part, first, simulated] of parts) {
    const end = first + part.rows;
    for (const tally of tallies) {
      const { obs, output } = tally.target;
      const series = { obs: obs.subarray(first, end), sim: simulated.get(output) as Float64Array };
      for (const [set, all] of Object.entries(split)) {
        const flags = all.subarray(first, end);
        tally.sets[set].add(series, flags);
        if (bound.frame.sites.length === 1) continue;
        const inSet = { ...series, obs: withGaps(series.obs, flags, 0) };
        const scores = scoreSites({ sites: sitesWith(part, flags) }, inSet, tally.metrics);
        tally.sitesBySet[set] = { ...tally.sitesBySet[set], ...scores };
      }
      tally.sites = { ...tally.sites, ...scoreSites(part, series, tally.metrics) };
    }
  }
  const byTarget = <Result>(of: (tally: (typeof tallies)[number]) => Result): Record<string, Result> =>
    Object.fromEntries(tallies.map((tally) => [tally.target.name, of(tally)]));
  const scores = mapValues(split, (_, set) => byTarget(({ sets }) => sets[set].scores()));
  if (bound.frame.data.site === undefined) return { scores };
  const siteScores = byTarget(({ sites }) => sites);
  if (bound.frame.sites.length === 1) return { scores, siteScores };
  return {
    scores,
    siteScores,
    siteScoresBySet: mapValues(scores, (_, set) => byTarget(({ sitesBySet }) => sitesBySet[set])),
  };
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
  const scores = scoreTargets(bound, targets, simulated, split, more);
  if (!scores.siteScores || bound.frame.sites.length === 1) return { ...scores, simulated };
  return { ...scores, siteScoresBySet: scoreSitesBySet(problem, simulated, more, scores.siteScores), simulated };
}
