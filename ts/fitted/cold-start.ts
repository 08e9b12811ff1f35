// Measures whether results depend on start values that are only a guess. The first years of the first site are run
// twice: from the model's start values, and from the states that the first run has reached after some whole years.
import type { BoundModel } from "../bind/bound-model.js";
import type { Node } from "../compile/graph.js";
import { dependents, loadedNames } from "../compile/system.js";
import { TilthError } from "../core/errors.js";
import { own } from "../core/records.js";
import { warmupRows } from "../cost/targets.js";
import { rowsWhere } from "../data/conditions.js";
import type { Dataset } from "../data/dataset.js";
import { sequence } from "../data/layout.js";
import { lacksEarlierRows, rowsInPeriod, type Times, timesOf } from "../data/period.js";
import type { Model } from "../language/model.js";
import type { EstimatedOptions } from "../options/costs.js";
import { HYBRID_MODEL, type HybridModelOptions } from "../options/model.js";
import { pickGiven } from "../options/option.js";
import type { ResultOptions } from "../options/running.js";
import { Simulation } from "../simulate/simulation.js";
import { DAY, formatTimes } from "../time/times.js";
import { bindModel } from "./bind.js";
import { LastAnswer } from "./last-answer.js";
import type { ModelSource } from "./source.js";
import { wantedBy } from "./wanted.js";

type StartOptions = HybridModelOptions & EstimatedOptions & ResultOptions & { cold?: boolean };

/** An output, with 1 for each row of the first site in which its value counts. */
interface CountedOutput {
  name: string;
  counts: Uint8Array;
}

interface Memory {
  name: string;
  /** The mean square of the difference between the two runs, as a share of the output's variance. */
  share: number;
  /** The last row in which the difference can be noticed. */
  lastRow: number;
  fades: boolean;
}

const YEAR = 365.25 * DAY;
const YEARS_COMPARED = 3;
const FEWEST_ROWS = 30;
const MOST_VALUES = 4e6;
/** In standard deviations of the output. */
const NOTICEABLE = 0.05;
/** The share that matters: to a score, to a run, and to a run whose data had earlier rows. */
const LEAST_SHARES = { scored: 0.01, run: 0.05, cut: 0.002 };

const LAST_STATES = new LastAnswer<string[]>();
const LAST_MEMORIES = new LastAnswer<Memory[]>();

function rowsUntil(times: Float64Array, end: number): number {
  return times.findLastIndex((time) => time < end) + 1;
}

function nodeOf(model: Model, name: string): Node {
  return model.densityTerms.expected.get(name) ?? (model.values.get(name) as Node);
}

/** The states behind the outputs that follow the data, and whose start is neither data nor a parameter of its own. */
function guessedStates(model: Model, outputs: readonly string[]): string[] {
  const system = model.system([]);
  const withinStep = { ...system, states: [] };
  const inputs = new Set(model.inputs.map(({ name }) => name));
  const inSteps = loadedNames(withinStep, [...system.states.map(({ next }) => next)]);
  const nodes = outputs.map((name) => nodeOf(model, name));
  const isMeant = (start: Node): boolean =>
    start.name !== undefined || [...loadedNames(withinStep, [start])].some((name) => !inSteps.has(name));
  const driven = dependents(system, inputs, nodes, ({ args }) => args);
  const guessed = new Set(model.states.filter(({ memory }) => memory !== "total").map(({ name }) => name));
  return system.states
    .filter(({ leaf, start }) => driven.has(leaf) && !isMeant(start))
    .map(({ leaf }) => leaf.name as string)
    .filter((name) => guessed.has(name));
}

/** A running total, a growing crop or a decaying sample: the start of such a state is the point of the run. */
function goesOneWay(values: Float64Array): boolean {
  const never = (sign: number): boolean => !values.some((value, row) => sign * (value - values[row - 1]) > 0);
  return never(1) || never(-1);
}

function measureMemory({ name, counts }: CountedOutput, cold: Float64Array, warm: Float64Array): Memory {
  const mean = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const known = warm.filter(Number.isFinite);
  const centre = mean(known);
  const deviation = Math.sqrt(mean(known.map((value) => (value - centre) ** 2)));
  const gaps = cold.map((value, row) => Math.abs(value - warm[row]) / deviation || 0);
  const squares = gaps.reduce((sum, gap, row) => sum + counts[row] * gap ** 2, 0);
  const counted = counts.reduce((sum, flag) => sum + flag, 0);
  const quarter = gaps.length >> 2;
  return {
    name,
    share: deviation > 1e-9 * Math.abs(centre) ? squares / counted : 0,
    lastRow: gaps.findLastIndex((gap) => gap > NOTICEABLE),
    fades: mean(gaps.subarray(-quarter)) < mean(gaps.subarray(0, quarter)) / 2,
  };
}

/** Runs `data`, which are the first rows of a site, from both starts. */
async function runTwice(
  source: ModelSource,
  data: Dataset,
  options: HybridModelOptions,
  outputs: readonly CountedOutput[],
  states: readonly string[],
): Promise<Memory[]> {
  const simulate = async (names: string[], more: HybridModelOptions): Promise<Map<string, Float64Array>> => {
    const { bound } = await bindModel(source, data, { ...options, ...more, onWarning: undefined });
    const nodes = new Map(names.map((name) => [name, nodeOf(bound.model, name)]));
    return (await new Simulation(bound, { checks: "skip", signal: options.signal }, nodes).whole()).values;
  };
  const names = outputs.map(({ name }) => name);
  const cold = await simulate([...names, ...states], {});
  const seriesOf = (name: string): Float64Array => cold.get(name) as Float64Array;
  const times = (timesOf(data) as Times).values;
  // After whole years the season is that of the start.
  const years = Math.floor((times[data.rows - 1] - times[0] + 2 * DAY) / YEAR);
  const last = (years > 0 ? rowsUntil(times, times[0] + years * YEAR) : data.rows) - 1;
  const windows = new Set(source.model.states.filter(({ memory }) => memory).map(({ name }) => name));
  const moved = states.filter((name) => windows.has(name) || !goesOneWay(seriesOf(name)));
  if (moved.length === 0) return [];
  const warm = await simulate(names, {
    restart: Object.fromEntries(moved.map((name) => [name, [seriesOf(name)[last]]])),
  });
  return outputs.map((each) => measureMemory(each, seriesOf(each.name), warm.get(each.name) as Float64Array));
}

/** The memory of each output, with the number of rows that were compared. A repeated call runs nothing. */
async function compareStarts(
  source: ModelSource,
  { model, frame, substitutes }: BoundModel,
  options: HybridModelOptions,
  outputs: readonly CountedOutput[],
  { values }: Times,
): Promise<[Memory[], number] | undefined> {
  const names = outputs.map(({ name }) => name);
  const states = await LAST_STATES.get(model, { settings: names, series: [] }, async () => guessedStates(model, names));
  const times = values.subarray(0, frame.sites[0].length);
  const start = times[outputs[0].counts.indexOf(1)];
  const rows = Math.min(rowsUntil(times, start + YEARS_COMPARED * YEAR), Math.floor(MOST_VALUES / states.length));
  const isPastMemory = start - times[0] > YEARS_COMPARED * YEAR;
  if (states.length === 0 || rows < FEWEST_ROWS || isPastMemory) return undefined;
  const data = frame.data.take(sequence(rows));
  const measure = (): Promise<Memory[]> => runTwice(source, data, options, outputs, states);
  // Networks and tables of parameters cannot be compared with those of the last call.
  if (substitutes.size > 0 || source.networks?.length || source.posterior) return [await measure(), rows];
  const read = [...wantedBy(source, data, options).names, data.time as string];
  const columns = read.flatMap((name) => (data.find(name) ? data.get(name) : []));
  const layout = [...data.variables.values()].map(({ name, kind, attrs }) => [name, kind, attrs]);
  const settings = [names, layout, data.time, options, source.parameters, source.settings];
  const series = [...columns.map((column) => column.values), ...outputs.map(({ counts }) => counts)];
  return [await LAST_MEMORIES.get(model, { settings, series }, measure), rows];
}

async function warnOfMemory(
  source: ModelSource,
  bound: BoundModel,
  options: HybridModelOptions,
  outputs: readonly CountedOutput[],
  use: "scored" | "run",
): Promise<void> {
  const { frame, warnings } = bound;
  const times = timesOf(frame.data);
  const isCut = lacksEarlierRows(frame.grid?.source ?? frame.original);
  // Numbers as times are those of an experiment, which starts where it is meant to.
  if (!times?.areDates || outputs.length === 0) return;
  const [memories = [], rows = 0] =
    (await compareStarts(source, bound, options, outputs, times).catch((error) => {
      // The task itself says what is wrong with the data.
      if (error instanceof TilthError && !options.signal?.aborted) return undefined;
      throw error;
    })) ?? [];
  const least = LEAST_SHARES[isCut && use === "run" ? "cut" : use];
  const [worst] = memories
    .filter(({ share, fades }) => share > least && (fades || isCut))
    .sort((a, b) => b.share - a.share);
  if (!worst) return;
  const site = frame.sites.length > 1 ? ` at ${frame.sites[0].name}` : "";
  const [date] = formatTimes([times.values[worst.lastRow]], times.calendar);
  const until = worst.lastRow < 0.95 * rows ? `until ${date}` : `until ${date} or later`;
  const size = `${Math.round(100 * Math.sqrt(worst.share))}% of its standard deviation`;
  const extent = use === "run" ? "result" : "rows scored";
  const earlier = isCut ? "Read the earlier rows too and give `reportFrom`" : "Add earlier rows";
  const remedy = use === "scored" ? "Leave those rows out with `warmup`" : earlier;
  warnings.add(
    `The states start cold: ${worst.name}${site} depends on their start values ${until}, by ${size} over the ${extent}. ` +
      `${remedy}, or use \`spinup\` or \`restart\`. If the start is meant, say so with \`cold\`.`,
  );
}

function startsCold({ model, options, spinup }: BoundModel): boolean {
  return model.states.length > 0 && spinup.length === 0 && !options.restart && !(options as StartOptions).cold;
}

export async function warnOfColdRun(source: ModelSource, bound: BoundModel): Promise<void> {
  const { model, frame } = bound;
  const options: StartOptions = bound.options;
  if (!startsCold(bound) || frame.data.time === undefined) return;
  const counts = new Uint8Array(frame.sites[0].length);
  if (options.reportFrom === undefined) counts.fill(1);
  else for (const row of rowsInPeriod(frame.data, options.reportFrom)) if (row < counts.length) counts[row] = 1;
  const names = options.outputs?.flatMap((name) => model.entries(name)) ?? model.outputs.map(({ name }) => name);
  const outputs = names.filter((name) => model.values.has(name)).map((name) => ({ name, counts }));
  await warnOfMemory(source, bound, pickGiven(HYBRID_MODEL, options), outputs, "run");
}

/**
 * For a task that compares a model with observations. `isEstimated` says that `source` is the task's result, which
 * holds all that the options said about the model.
 */
export async function warnOfColdScores(
  source: ModelSource,
  bound: BoundModel,
  observed: readonly { output: string; column?: string; values?: Float64Array }[],
  isEstimated = true,
): Promise<void> {
  if (!startsCold(bound)) return;
  const { data } = bound.frame;
  const { warmup, where = [], map, siteParameters, device }: StartOptions = bound.options;
  const isWarmup = warmupRows(bound, warmup);
  const isChosen = rowsWhere(data, where, "");
  const outputs = observed.flatMap(({ output, column = own(map, output) ?? output, values }) => {
    if (!values && !data.find(column)) return [];
    const obs = values ?? data.numbers(column);
    const counts = isChosen
      .slice(0, bound.frame.sites[0].length)
      .map((flag, row) => Number(flag && !isWarmup[row] && !Number.isNaN(obs[row])));
    return counts.includes(1) ? [{ name: output, counts }] : [];
  });
  const options = isEstimated ? { siteParameters, device } : pickGiven(HYBRID_MODEL, bound.options);
  await warnOfMemory(source, bound, options, outputs, "scored");
}
