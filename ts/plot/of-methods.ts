// How a training or a search went, what a sensitivity analysis found, and what a model's parts read and write.
import { ancestors } from "../compile/graph.js";
import { TilthError } from "../core/errors.js";
import type { Report } from "../fitted/report.js";
import type { Model } from "../language/model.js";
import type { Sensitivity } from "../tasks/sensitivity.js";
import type { Key, Panel, Sheet } from "./layout.js";
import { type MatrixDot, matrixSize, plotBars, plotMatrix } from "./marks.js";
import { seriesPanel } from "./panels.js";
import type { Curve } from "./series.js";
import { COLOURS, extent, MODEL, SECOND, withUnit } from "./style.js";

const MOST = { parameters: 7, bars: 25, rows: 400 };

function spansDecades(...series: number[][]): boolean {
  const [least, most] = extent(...series);
  return least > 0 && most > 10 * least;
}

export function trainingSheets(model: Model, { history = [], bestEpoch: rule }: Report): Sheet[] {
  const x = { values: history.map(({ epoch }) => epoch), label: "epoch", whole: true };
  const sets = (["training", "validation", "test"] as const).filter((set) => history[0][set]);
  const losses = sets.map((set) => history.map((epoch) => epoch[set]?.loss ?? Number.NaN));
  const traces = losses.map((values, at): Curve => ({ values, style: "line", colour: COLOURS[at], label: sets[at] }));
  const panels = [seriesPanel({ label: "loss", x, rule, ruleLabel: "best", traces, log: spansDecades(...losses) })];
  for (const name of Object.keys(history[0].parameters).slice(0, MOST.parameters)) {
    const trace: Curve = { values: history.map((epoch) => epoch.parameters[name]), style: "line", colour: MODEL };
    panels.push(seriesPanel({ label: withUnit(name, model.variable(name).unit), x, rule, traces: [trace] }));
  }
  return [{ panels, columns: Math.min(2, panels.length), height: 230 }];
}

export function searchSheets({ trace = [], method, stop }: Report): Sheet[] {
  const x = { values: trace.map(([evaluations]) => evaluations), label: "evaluations", whole: true };
  const costs = trace.map(([, cost]) => cost);
  const traces: Curve[] = [{ values: costs, style: "steps", colour: MODEL }];
  const title = `Search by ${method}: ${stop}`;
  const panel = seriesPanel({ title, label: "best cost", x, traces, log: spansDecades(costs) });
  return [{ panels: [panel], columns: 1, height: 230 }];
}

/** What to draw of each method's measures, and what to call it. */
const MEASURES: [axis: string, keys: Record<string, string>][] = [
  ["share of the variance, with 95% interval", { first: "alone", total: "with interactions" }],
  ["share of the variance, with 95% interval", { second: "of the pair" }],
  ["upper bound of the share of the variance", { totalBound: "" }],
  ["elementary effect", { muStar: "mean size (μ*)", sigma: "spread (σ)" }],
  ["derivative × the parameter's unit", { scaled: "" }],
];

export function isSensitivity(keys: readonly string[]): boolean {
  return MEASURES.some(([, each]) => Object.keys(each).every((key) => keys.includes(key)));
}

export function sensitivitySheets(analysis: Pick<Sensitivity, "parameters"> & Partial<Sensitivity>): Sheet[] {
  const { parameters, pairs, response } = analysis;
  const all = Object.entries({ ...parameters, ...pairs });
  const kinds = MEASURES.filter(([, keys]) =>
    all.some(([, measures]) => Object.keys(keys).every((key) => Number.isFinite(measures[key]))),
  );
  return kinds.map(([label, keys]): Sheet => {
    const names = Object.keys(keys);
    const size = ([, measures]: (typeof all)[0]): number =>
      Math.abs(measures[names.includes("total") ? "total" : names[0]]);
    const ranked = all.filter((entry) => !Number.isNaN(size(entry))).sort((a, b) => size(b) - size(a));
    const shown = ranked.slice(0, MOST.bars);
    const series = names.map((key, at) => ({
      colour: [COLOURS[5], COLOURS[4]][at],
      bars: shown.map(([, each]) => ({ value: each[key], low: each[`${key}Low`], high: each[`${key}High`] })),
    }));
    const subject = response ? ` of the ${response.replace(/^the /, "")}` : "";
    const title = `Sensitivity${subject}${ranked.length > shown.length ? `: the first ${shown.length} of ${ranked.length}` : ""}`;
    const legend = names.flatMap((key, at): Key[] =>
      keys[key] ? [{ label: keys[key], colour: series[at].colour, shape: "box" }] : [],
    );
    const shownNames = shown.map(([name]) => name);
    const draw: Panel["draw"] = (area) => plotBars(area, shownNames, series, label);
    return { panels: [{ title, keys: legend, draw }], columns: 1, height: 50 + (8 + 9 * names.length) * shown.length };
  });
}

interface ModelPart {
  name: string;
  reads: ReadonlySet<string>;
  writes: ReadonlySet<string>;
}

/** Without processes, each output and state is a part, which reads whatever reaches it within a step. */
function partsOf(model: Model): ModelPart[] {
  if (model.processes.length > 0) {
    const flowing = (names: Set<string>): Set<string> =>
      new Set([...names].filter((name) => !/^(index|layers|constants)\./.test(name)));
    return model.processes.map((each) => ({
      name: each.name.text,
      reads: flowing(each.reads),
      writes: flowing(each.writes),
    }));
  }
  const system = model.system(model.outputs.map(({ name }) => name));
  const stem = (name = ""): string => name.replace(/\[.*/, "");
  const ofStates = system.states.flatMap(({ leaf, next, rate, events = [] }) => {
    const nodes = [rate ?? next, ...events.flatMap(({ condition, value }) => [condition, value])];
    return nodes.map((node) => [leaf.name, node] as const);
  });
  const roots = [...ofStates, ...system.outputs];
  const declared = new Set([...model.inputs, ...model.parameters, ...model.states].map(({ name }) => name));
  return [...new Set(roots.map(([name]) => stem(name)))].map((name) => {
    const leaves = ancestors(roots.flatMap(([each, node]) => (stem(each) === name ? node : [])));
    const reads = leaves.filter((leaf) => declared.has(leaf.name ?? "")).map((leaf) => stem(leaf.name));
    return { name, reads: new Set(reads), writes: new Set([name]) };
  });
}

export function structureSheets(model: Model): Sheet[] {
  const parts = partsOf(model).filter(({ reads, writes }) => reads.size + writes.size > 0);
  const written = new Set(parts.flatMap(({ writes }) => [...writes]));
  const onlyRead = parts.flatMap(({ reads }) => [...reads].filter((name) => !written.has(name)));
  const rows = [...new Set([...onlyRead, ...written])];
  if (Math.max(rows.length, parts.length) > MOST.rows)
    throw new TilthError("limit", `The structure of a model can show at most ${MOST.rows} variables.`);
  const dots = parts.flatMap(({ reads, writes }, column) =>
    [...new Set([...reads, ...writes])].map((name): MatrixDot => {
      const look = writes.has(name) ? { stroke: SECOND, fill: SECOND } : { stroke: MODEL, fill: "white" };
      return { row: rows.indexOf(name), column, ...look };
    }),
  );
  const columns = parts.map(({ name }) => name);
  const keys: Key[] = [
    { label: "reads", colour: MODEL, shape: "ring" },
    { label: "writes", colour: SECOND, shape: "dots" },
  ];
  const title = model.file.replace(/^.*[\\/]/, "");
  const panel: Panel = { title, keys, draw: (area) => plotMatrix(area, rows, columns, dots) };
  return [{ panels: [panel], columns: 1, ...matrixSize(rows, columns) }];
}
