// Works out what a simulation computes: its outputs and checks, and what a gap in the data does to each.

import { Axis, Op } from "../../assembly/abi.js";
import { type BoundModel, withArrays } from "../bind/bound-model.js";
import { gapsBehind, warnOfGaps } from "../bind/gaps.js";
import { type BoundSystem, bindSharedSystem, sharedSystem } from "../bind/system.js";
import type { Node } from "../compile/graph.js";
import { firstOccurrence, reduceOutput } from "../compile/summaries.js";
import { dependencies, loadedNames, type System } from "../compile/system.js";
import { TilthError } from "../core/errors.js";
import { rowsInPeriod } from "../data/period.js";
import type { RowRange } from "../engine/engine.js";
import type { Model } from "../language/model.js";
import { originalName, spreadOverSeeds } from "../language/names.js";
import type { Reduction } from "../options/model.js";
import { type ResultOptions, readPeriodReduction } from "../options/running.js";
import type { Ensemble } from "./ensemble.js";
import { splitIntoLanes } from "./lanes.js";
import { type Periods, splitIntoPeriods, warnOfIncomplete } from "./periods.js";

/** The system's results are the outputs, and for each check the step at which it first fails. */
export interface SimulationPlan extends BoundSystem {
  /** `reduce` is here only if the engine reduces whole sites. For `periods` it gives series, which are reduced later. */
  options: ResultOptions;
  periods?: Periods;
  ensemble: Ensemble;
  /** Each output's node in the model's own graph. */
  outputs: ReadonlyMap<string, Node>;
  /** For each output, the inputs whose gaps explain its missing values. */
  gaps: ReadonlyMap<string, string[]>;
  /** Each check's message, by the name of its result. */
  checks: ReadonlyMap<string, string>;
  /** The rows of each of a member's lanes. */
  ranges: readonly RowRange[];
  /** The length of one member's result. */
  cells: number;
}

const EARLIER = "the rows before the results";
const COMPARISONS = new Set<Node["op"]>([Op.Less, Op.LessEqual, Op.Equal, Op.NotEqual]);

/** Each output is followed by its standard deviation over the seeds. */
function withSpreads(model: Model, outputs: ReadonlyMap<string, Node>, { reduce }: ResultOptions): Map<string, Node> {
  if (reduce) throw new TilthError("option", "`spread` is that of each row, so it cannot go with `reduce`.");
  const all = new Map<string, Node>();
  for (const [name, node] of outputs) {
    const spread = model.values.get(spreadOverSeeds(name));
    if (!spread)
      throw new TilthError("option", `${name} has no \`spread\`: that needs a model trained with \`seeds\`.`);
    if (outputs.has(`${name}_sd`)) throw new TilthError("option", `The spread of ${name} would replace ${name}_sd.`);
    all.set(name, node).set(`${name}_sd`, spread);
  }
  return all;
}

/** The outputs that the options name, or else the model's own and the parameters that are supplied. */
export function chooseOutputs(
  { model, substitutes }: Pick<BoundModel, "model" | "substitutes">,
  options: ResultOptions,
): Map<string, Node> {
  const usual = [...model.outputs.map(({ name }) => name), ...[...substitutes.keys()].map(originalName)];
  const { outputs } = model.system([...new Set(options.outputs?.flatMap((name) => model.entries(name)) ?? usual)]);
  return options.spread ? withSpreads(model, outputs, options) : outputs;
}

/** True in the rows that lack one of the named arrays behind `root`. */
export function anyMissing(system: System, root: Node, names: readonly string[]): Node {
  if (names.length === 0) return system.graph.constant(0);
  const loads = dependencies(system, [root]).filter(({ op, name = "" }) => op === Op.Load && names.includes(name));
  const tests = loads.map((load) => system.graph.isMissing(load));
  return system.graph.fold(Op.Max, tests);
}

/** A comparison with a missing input is false, which would pass off the "else" side as a result. */
export function withoutGuesses(system: System, root: Node, gaps: readonly string[]): Node {
  if (gaps.length === 0) return root;
  const comparisons = dependencies(system, [root]).filter(({ op }) => COMPARISONS.has(op));
  const compared = loadedNames(system, comparisons);
  const comparedGaps = gaps.filter((name) => compared.has(name));
  return system.graph.apply(Op.Select, anyMissing(system, root, comparedGaps), Number.NaN, root);
}

/** 1 for each row that is run but not reported. */
function earlierRows({ frame }: BoundModel, { reportFrom }: ResultOptions): Float64Array | undefined {
  if (reportFrom === undefined) return undefined;
  const flags = new Float64Array(frame.rows).fill(1);
  for (const row of rowsInPeriod(frame.data, reportFrom)) flags[row] = 0;
  return flags;
}

interface Summaries {
  /** For each output and check, the arrays with gaps that it depends on. */
  behind: readonly (readonly [name: string, gaps: string[]])[];
  checks: readonly string[];
  reduce: ResultOptions["reduce"];
  skipsEarlier: boolean;
}

/** Each check becomes the step at which it first fails, and each output is reduced if that was asked for. */
function withSummaries(plain: System, { behind, checks, reduce, skipsEarlier }: Summaries): System {
  const system = {
    ...plain,
    states: [...plain.states],
    outputs: new Map(plain.outputs),
    finals: new Map(plain.finals),
  };
  const { graph } = system;
  for (const [name, gaps] of behind) {
    const node = plain.outputs.get(name) as Node;
    const isSkipped = anyMissing(system, node, gaps);
    if (checks.includes(name)) {
      firstOccurrence(system, name, isSkipped);
      continue;
    }
    system.outputs.set(name, withoutGuesses(system, node, gaps));
    if (!reduce) continue;
    const isLeftOut = skipsEarlier ? graph.apply(Op.Max, isSkipped, graph.load(EARLIER, Axis.Row)) : isSkipped;
    reduceOutput(system, name, reduce as Reduction, isLeftOut);
  }
  return system;
}

export function planSimulation(
  given: BoundModel,
  asked: ResultOptions,
  outputs: ReadonlyMap<string, Node>,
  ensemble: Ensemble,
): SimulationPlan {
  if (outputs.size === 0) throw new TilthError("option", "Name at least one output.");
  if (asked.reduce && asked.keep?.length)
    throw new TilthError("option", "Columns cannot be kept when the rows are reduced.");
  const byPeriod = readPeriodReduction(asked.reduce);
  const options = byPeriod ? { ...asked, reduce: undefined } : asked;
  const roots = new Map(outputs);
  const checks = new Map<string, string>();
  for (const { fails, isOptional, place, message } of given.model.checks) {
    if (options.checks === "skip" || (isOptional && !options.checks)) continue;
    roots.set(`check ${checks.size}`, fails);
    checks.set(`check ${checks.size}`, `${place}: check failed: ${message}`);
  }
  const { bound: read, system: plain } = bindSharedSystem(given, roots);
  const earlier = earlierRows(read, asked);
  const bound = earlier && options.reduce ? withArrays(read, [[EARLIER, earlier]]) : read;
  const needsWholeSites = plain.states.length > 0 || options.reduce !== undefined || Boolean(ensemble.bySite?.size);
  const ranges = splitIntoLanes(bound.frame, needsWholeSites);

  const behind = [...plain.outputs].map(([name, node]) => [name, gapsBehind(bound, plain, [node])] as const);
  const gaps = new Map(behind.filter(([name]) => !checks.has(name)));
  const summaries = { behind, checks: [...checks.keys()], reduce: options.reduce, skipsEarlier: earlier !== undefined };
  const system = sharedSystem(bound, roots, summaries, () => withSummaries(plain, summaries));
  const allGaps = [...new Set([...gaps.values()].flat())];
  warnOfGaps(bound, allGaps, "the results that need it are missing there");
  const periods = byPeriod && splitIntoPeriods(bound, byPeriod, earlier);
  if (periods) warnOfIncomplete(bound, periods, allGaps);
  const cells = options.reduce ? ranges.length : bound.frame.rows;
  return { bound, system, options, periods, ensemble, outputs, gaps, checks, ranges, cells };
}
