// The options of plots and reports.

import { TARGETS, targetsOf } from "./costs.js";
import { WARNINGS, WATCHING } from "./job.js";
import type { MODEL_TASKS } from "./model-tasks.js";
import { type Given, group } from "./option.js";
import { CONDITION } from "./preparing.js";
import { AGGREGATE, LEVEL } from "./toolbox.js";
import { choice, DATA, type LaterTypes, list, NAMES, object, record, SWITCH, TEXT, whole } from "./value-types.js";

/** Each kind of plot, with the options that apply to it besides those of `FIGURE`. */
export const PLOT_KINDS = {
  series: ["variables", "sites", "statistic", "level", "style", "x"],
  map: ["variables", "statistic", "level", "coastlines"],
  observed: ["data", "targets", "sites", "run", "where"],
  scatter: ["data", "targets", "run", "where"],
  residuals: ["data", "targets", "sites", "run", "where"],
  training: [],
  search: [],
  front: [],
  sensitivity: [],
  importance: [],
  effects: [],
  responses: ["variables"],
  learned: ["variables", "coastlines"],
  chains: ["variables"],
  pairs: ["variables"],
  sites: ["variables", "sites"],
  structure: [],
  processes: [],
} as const;
export type PlotKind = keyof typeof PLOT_KINDS;

const KIND_NAMES = Object.keys(PLOT_KINDS) as PlotKind[];

export const FIGURE = group("Plots", {
  kinds: {
    type: list(choice("kind of plot", KIND_NAMES)),
    help: `Any of ${KIND_NAMES.join(", ")}. By default all that suit what is plotted.`,
    flag: "--kind",
    placeholder: "names",
  },
  /** The width of the whole figure. */
  width: { type: whole(300, 4000), default: 800, placeholder: "pixels" },
  /** The height of a panel. */
  height: { type: whole(100, 4000), placeholder: "pixels" },
  /** The number of panels in a row. */
  columns: { type: whole(1), placeholder: "count" },
  ...WARNINGS,
  ...WATCHING,
});

const MODEL_RUN = group("Plots", {
  /** What to run the model on, beside its observations. */
  data: { type: DATA, flag: "-d, --data", placeholder: "files..." },
  /** The options of that run. */
  run: { type: object<Given<typeof MODEL_TASKS.run>>("the options of a run"), flag: false },
});

export const PLOT = group("Plots", {
  ...FIGURE,
  ...MODEL_RUN,
  /** The column to compare each output with. A fitted model knows its own. */
  targets: {
    type: { ...record(TEXT), fromText: targetsOf<never>().fromText },
    flag: TARGETS.targets.flag,
    placeholder: "output=column",
  },
  /** Show only the rows where this holds. A model still runs on all, and a fitted one knows its own condition. */
  where: { type: CONDITION.where.type, placeholder: "expression" },
  /** The variables or parameters to show. By default the first few. */
  variables: { type: NAMES, flag: "--var", placeholder: "names" },
  /** The sites to show. By default the first few. */
  sites: { type: NAMES, flag: "--site", placeholder: "names" },
  /** A table's column for the horizontal axis, in place of its time. */
  x: { type: TEXT, placeholder: "column" },
  /** How series are drawn. */
  style: { type: choice("style", ["line", "dots"]), default: "line", placeholder: "name" },
  /** What reduces a cube over space or time: mean by default, or any other of aggregate's statistics. */
  statistic: { type: AGGREGATE.statistic.type, placeholder: "name" },
  /** The level of the statistic quantile, such as 0.9. */
  level: {
    type: { ...AGGREGATE.level.type, fromText: LEVEL.fromText as typeof AGGREGATE.level.type.fromText },
    placeholder: "share",
  },
  /** Draw coastlines on maps. */
  coastlines: { type: SWITCH },
});

const REPORT = group("Report", {
  ...MODEL_RUN,
  /** The page's title. By default the name of the model's file. */
  title: { type: TEXT, flag: false },
  /** The model of a sensitivity analysis or an explanation. */
  model: { type: object<LaterTypes["model" | "fitted"]>("a model"), flag: false },
  /** A cross-validation, whose scores are shown beside those of the fit. */
  crossValidation: { type: object<LaterTypes["crossValidation"]>("the result of crossValidate"), flag: false },
  /** What else it takes to repeat the work, by name, such as the command and the data's checksums. */
  provenance: { type: object<Readonly<Record<string, string>>>("an object of texts"), flag: false },
});

export const PLOT_TASKS = { plot: PLOT, report: REPORT };
