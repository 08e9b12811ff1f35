// Picks the plots that suit what it is given.
import { listOf, TilthError } from "../core/errors.js";
import type { Dataset } from "../data/dataset.js";
import { asDataset, type Data } from "../data/table.js";
import { Tree } from "../data/tree.js";
import { Fitted } from "../fitted/fitted.js";
import { Model } from "../language/model.js";
import { checkOptions, checkValue, refuseGiven } from "../options/check.js";
import { FIGURE, PLOT, PLOT_KINDS, type PlotKind } from "../options/plot.js";
import { whole } from "../options/value-types.js";
import { isExplanation } from "../tasks/explain/digest.js";
import type { Explanation } from "../tasks/explain/explanation.js";
import type { Sensitivity } from "../tasks/sensitivity.js";
import { Figure } from "./figure.js";
import { arrangeSheets, type Sheet } from "./layout.js";
import { dataPlots } from "./of-data.js";
import { drawPlots, hasDraws } from "./of-draws.js";
import { isSensitivity, searchSheets, sensitivitySheets, structureSheets, trainingSheets } from "./of-methods.js";
import { runPlots } from "./of-runs.js";
import type { AvailablePlots, PlotOptions } from "./options.js";
import { loadPage } from "./page.js";

export type Plottable = Data | Tree | Model | Fitted | Sensitivity | Explanation;

const NARROWEST_PANEL = 180;

/** Reads the measures of a sensitivity analysis back from its table. */
function measuresIn(data: Dataset): Sensitivity["parameters"] {
  const keys = data.names.filter((name) => data.get(name).kind === "number");
  const measuresAt = (row: number): Record<string, number> =>
    Object.fromEntries(keys.map((key) => [key, data.numbers(key)[row]]));
  const parameters = data.get("parameter").toArray();
  return Object.fromEntries(parameters.map((name, row) => [name, measuresAt(row)]));
}

function modelPlots(model: Model): AvailablePlots {
  const processes = async (): Promise<Sheet[]> => (await import("./of-processes.js")).processSheets(model);
  return { structure: () => structureSheets(model), ...(model.processes.length > 0 && { processes }) };
}

/** @internal */
export async function plotsOf(what: Plottable, options: PlotOptions): Promise<AvailablePlots> {
  if (what instanceof Model || what instanceof Fitted) {
    const { data } = options;
    const runs = data && runPlots(what, data, options);
    if (what instanceof Model) return { ...runs, ...modelPlots(what) };
    const { model, report, posterior } = what;
    const { front } = report;
    return {
      ...runs,
      ...(report.history?.length && { training: () => trainingSheets(model, report) }),
      ...(front && { front: async () => (await import("./of-front.js")).frontSheets(front) }),
      ...(!front && report.trace?.length && { search: () => searchSheets(report) }),
      ...(posterior && (await drawPlots(await what.draws(), options))),
      ...modelPlots(model),
    };
  }
  if (isExplanation(what)) return (await import("./of-explanations.js")).explanationPlots(what, options);
  if (what instanceof Tree && hasDraws(what)) return drawPlots(what, options);
  if (typeof (what as Sensitivity)?.response === "string")
    return { sensitivity: () => sensitivitySheets(what as Sensitivity) };
  const data = asDataset(what as Data);
  if (!data.isTable || !data.variables.has("parameter") || !isSensitivity(data.names)) return dataPlots(data, options);
  return { sensitivity: () => sensitivitySheets({ parameters: measuresIn(data) }) };
}

/** @internal A model's structure is drawn unasked only if there is nothing else, and its processes and residuals never. */
export function usualKinds(available: AvailablePlots): PlotKind[] {
  const kinds = (Object.keys(available) as PlotKind[]).filter((kind) => kind !== "processes" && kind !== "residuals");
  return kinds.filter((kind) => kind !== "structure" || kinds.length === 1);
}

/** @internal A still figure does not follow the pointer, even in a browser. */
export async function drawFigure(
  available: AvailablePlots,
  kinds: readonly PlotKind[],
  options: PlotOptions,
  isStill = false,
): Promise<Figure> {
  // A model's structure takes the width that it needs.
  const {
    width = ["structure", "processes"].includes(kinds.join()) ? 300 : FIGURE.width.default,
    height,
    columns,
  } = options;
  if (columns !== undefined) checkValue("columns", columns, whole(1, Math.floor(width / NARROWEST_PANEL)));
  const sheets: Sheet[] = [];
  for (const kind of kinds) sheets.push(...((await available[kind]?.()) ?? []));
  const sized = sheets.map((each) => ({ ...each, height: height ?? each.height, columns: columns ?? each.columns }));
  const { page, isLive } = await loadPage();
  return new Figure(arrangeSheets(sized, { page, width, isLive: isLive && !isStill }), kinds);
}

export async function plot(what: Plottable, given?: PlotOptions): Promise<Figure> {
  const options = checkOptions("plot", given);
  const available = await plotsOf(what, options);
  const kinds = options.kinds ?? usualKinds(available);
  const lacking = kinds.find((kind) => !available[kind]);
  if (lacking || kinds.length === 0) {
    const subject = lacking ? `The plot ${lacking}` : "A plot";
    const cause = ["observed", "scatter", "residuals"].includes(lacking ?? "")
      ? "needs a model and `data`"
      : "cannot be made of this";
    const possible = listOf(Object.keys(available)) || "nothing";
    throw new TilthError("option", `${subject} ${cause}. What can be drawn: ${possible}.`);
  }
  const used = [...Object.keys(FIGURE), ...kinds.flatMap((kind) => PLOT_KINDS[kind])];
  const unused = Object.keys(PLOT).filter((name) => !used.includes(name));
  refuseGiven(options, unused, `does not apply to the plots of this: ${listOf(kinds)}.`);
  return drawFigure(available, kinds, options);
}
