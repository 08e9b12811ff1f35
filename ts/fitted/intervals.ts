// The intervals of a trained model, from the errors that it made on held-out observations.
import { Op } from "../../assembly/abi.js";
import type { BoundModel } from "../bind/bound-model.js";
import type { Node } from "../compile/graph.js";
import { listOf, plural, TilthError } from "../core/errors.js";
import { log } from "../core/maths.js";
import type { Dataset } from "../data/dataset.js";
import { Algebra } from "../language/densities.js";
import type { Model } from "../language/model.js";
import { spreadOverSeeds } from "../language/names.js";
import { type IntervalCalibration, levelName } from "../methods/intervals/calibration.js";
import { reachOf } from "../methods/intervals/error-scale.js";
import { evaluateFormula } from "../methods/sample/evaluate.js";
import { refuseGiven } from "../options/check.js";
import type { Options } from "../options/table.js";
import { chooseOutputs } from "../simulate/plan.js";
import { labelResults } from "../simulate/results.js";
import { Simulation } from "../simulate/simulation.js";
import type { Report } from "./report.js";

const SIDES = ["below", "above"] as const;
const reachName = (side: string, output: string): string => `the reach of errors ${side} ${output}`;

/** The calibrations of the outputs that are asked for. */
function chooseCalibrations(
  { intervals = {}, observed = {} }: Report,
  outputs: ReadonlyMap<string, Node>,
  { model, warnings }: BoundModel,
): [string, IntervalCalibration][] {
  const need = "That takes held-out observations that are compared row by row: train it with `validation` or `folds`.";
  if (Object.keys(intervals).length === 0)
    throw new TilthError("option", `${model.file} has no calibration for intervals. ${need}`);
  const chosen = Object.entries(intervals).filter(([name]) => outputs.has(name));
  if (chosen.length === 0)
    throw new TilthError(
      "option",
      `There are intervals only for ${listOf(Object.keys(intervals))}, so name that in \`outputs\`.`,
    );
  for (const { output } of Object.values(observed))
    if (outputs.has(output) && !Object.hasOwn(intervals, output)) warnings.add(`${output} has no intervals. ${need}`);
  return chosen;
}

function warnOfLimits(
  { frame, warnings }: BoundModel,
  name: string,
  { heldOut, sites }: IntervalCalibration,
  level: number,
): void {
  const needed = Math.ceil(level / (1 - level) - 1e-9);
  if (heldOut === "sites" && sites.length < needed)
    warnings.add(
      `The intervals of ${name} were calibrated on ${plural(sites.length, "held-out site")}, and the level ${level} ` +
        `needs ${needed} or more, so they may hold far fewer or more values. Training with \`folds\` holds out every site.`,
    );
  if (heldOut === "rows" && frame.sites.some((site) => site.name === "" || !sites.includes(site.name)))
    warnings.add(
      `The intervals of ${name} were calibrated on held-out rows of the ${sites.length > 1 ? "sites" : "site"} that it ` +
        "was trained on. They do not cover the error at another site, or in conditions that those rows lack.",
    );
}

/** The two ends in units of the reach. Between stored levels they are linear in the logarithm of the share left out. */
function endsAt(name: string, { levels, lower, upper, rows }: IntervalCalibration, level: number): number[] {
  const next = levels.findIndex((each) => each >= level);
  if (next < 0)
    throw new TilthError(
      "option",
      `The intervals of ${name} were calibrated on ${plural(rows, "held-out row")}, ` +
        `so \`interval\` can be at most ${levels.at(-1)}.`,
    );
  const from = 1 - levels[next - 1];
  const share = log((1 - level) / from) / log((1 - levels[next]) / from);
  return [lower, upper].map((ends) => (1 - share) * ends[next - 1] + share * ends[next]);
}

function reachNodes(model: Model, name: string, { scale }: IntervalCalibration): [string, Node][] {
  const nodeOf = (variable: string): Node => {
    const node = model.values.get(variable);
    if (node) return node;
    throw new TilthError("file", `${model.file} is damaged: its intervals need ${variable}, which its equations lack.`);
  };
  const prediction = {
    value: nodeOf(name),
    spread: scale.hasSeeds ? nodeOf(spreadOverSeeds(name)) : undefined,
    parameters: scale.parameters.map(nodeOf),
  };
  const m = new Algebra(model.system([]).graph);
  return SIDES.map((side) => [reachName(side, name), reachOf(m, scale, side, prediction)]);
}

function boundOf(value: Float64Array, reach: Float64Array, end: number, isNeverNegative: boolean): Float64Array {
  return evaluateFormula(value.length, (m, array) => {
    const bound = m.add(array(value), m.mul(end, array(reach)));
    return isNeverNegative ? m.graph.apply(Op.Max, bound, 0) : bound;
  });
}

/** The usual results, with the ends of its interval after each target. */
export async function predictIntervals(
  bound: BoundModel,
  report: Report,
  level: number,
  options: Options<"predict">,
): Promise<Dataset> {
  refuseGiven(options, ["reduce"], "cannot go with a trained model's `interval`, which is that of a single row.");
  refuseGiven(options, ["ensemble", "draws", "members", "conditionOn"], "cannot go with a trained model's `interval`.");
  const outputs = chooseOutputs(bound, options);
  const calibrations = chooseCalibrations(report, outputs, bound);
  const ends = new Map(calibrations.map(([name, calibration]) => [name, endsAt(name, calibration, level)]));
  const suffixes = [(1 - level) / 2, (1 + level) / 2].map(levelName);
  const labels = [...ends.keys()].flatMap((name) => suffixes.map((suffix) => [`${name}_${suffix}`, name]));
  const [taken] = labels.find(([label]) => outputs.has(label)) ?? [];
  if (taken) throw new TilthError("option", `An end of an interval would replace the output ${taken}.`);
  for (const [name, calibration] of calibrations) warnOfLimits(bound, name, calibration, level);

  const reaches = calibrations.flatMap(([name, calibration]) => reachNodes(bound.model, name, calibration));
  const simulation = new Simulation(bound, options, new Map([...outputs, ...reaches]));
  const whole = await simulation.whole();
  const seriesOf = (name: string): Float64Array => whole.values.get(name) as Float64Array;
  const values = new Map<string, Float64Array>();
  for (const name of outputs.keys()) {
    values.set(name, seriesOf(name));
    for (const [at, end] of ends.get(name)?.entries() ?? []) {
      const reach = seriesOf(reachName(end < 0 ? "below" : "above", name));
      const isNeverNegative = report.intervals?.[name].isNeverNegative ?? false;
      values.set(`${name}_${suffixes[at]}`, boundOf(seriesOf(name), reach, end, isNeverNegative));
    }
  }
  const result = labelResults(simulation.plan, { ...whole, values });
  return result.with(
    labels.map(([label, name]) => [label, result.get(label).with({ attrs: result.get(name).attrs })] as const),
  );
}
