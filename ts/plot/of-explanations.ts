// What a network has learned: which predictors matter, how the parameters respond, and how they vary between sites.
import { TilthError } from "../core/errors.js";
import { own } from "../core/records.js";
import { hasClasses, parametersInOrder } from "../tasks/explain/digest.js";
import type { ExplainedParameter, Explanation, Importance } from "../tasks/explain/explanation.js";
import type { Panel, Sheet } from "./layout.js";
import { placesHeight, plotPlaces, plotResponse, plotShades, shadesHeight } from "./learned-marks.js";
import { plotBars, plotScatter } from "./marks.js";
import { type AvailablePlots, checkNames, chooseNames, type PlotOptions } from "./options.js";
import { COLOURS, extent, MODEL, withUnit } from "./style.js";

type Named = [name: string, parameter: ExplainedParameter];

const MOST = { bars: 25, parameters: 12, responses: 12, classes: 12 };
const COLUMNS = 3;

function titleOf([name, { isUndetermined }]: Named): string {
  return isUndetermined ? `${name}: not determined` : name;
}

function importanceSheets({ predictors, rows }: Importance): Sheet[] {
  const all = Object.entries(predictors);
  const shown = all.slice(0, MOST.bars);
  const bars = shown.map(([, { rise, sd }]) => ({ value: rise, low: rise - sd, high: rise + sd }));
  const names = shown.map(([name]) => name);
  const where = { "held out": " in held-out rows", "trained on": " in rows that were trained on", unknown: "" }[rows];
  const title = `Importance${where}${all.length > shown.length ? `: the first ${shown.length} of ${all.length}` : ""}`;
  const label = "rise of the cost when shuffled, ± sd over the repeats";
  const draw: Panel["draw"] = (area) => plotBars(area, names, [{ colour: COLOURS[5], bars }], label);
  return [{ panels: [{ title, draw }], columns: 1, height: 50 + 15 * shown.length }];
}

/** Each parameter's effects as shares of its largest. */
function effectSheets(parameters: Named[], predictors: string[]): Sheet[] {
  const shades = parameters.map(([, { responses }]) => {
    const largest = Math.max(...Object.values(responses).map(({ size }) => size));
    return predictors.map((name) => (own(responses, name)?.size ?? 0) / largest || 0);
  });
  const rows = parameters.map(titleOf);
  const title = "The size of each effect, darkest for a parameter's largest";
  const draw: Panel["draw"] = (area) => plotShades(area, rows, predictors, shades);
  return [
    {
      panels: [{ title, draw }],
      columns: 1,
      height: shadesHeight(rows, predictors),
      width: 200 + 13 * predictors.length,
    },
  ];
}

/** A parameter's panels share their scale, so that a weak response looks weak. */
function responsePanels(named: Named, predictors: string[]): Panel[] {
  const [name, { unit, mean, responses }] = named;
  const ends = predictors.flatMap((predictor) => {
    const { effect, sd } = responses[predictor];
    return effect.flatMap((each, at) => [-1, 1].map((sign) => mean + each + sign * (sd?.[at] ?? 0)));
  });
  const label = withUnit(name, unit);
  return predictors.map((predictor, column) => {
    const { at, effect, sd, share } = responses[predictor];
    const values = effect.map((each) => mean + each);
    const title = column === 0 ? titleOf(named) : undefined;
    if (!hasClasses(responses[predictor])) {
      const curve = { at: at as number[], values, sd, share };
      return { title, draw: (area) => plotResponse(area, curve, [predictor, label], extent(ends)) };
    }
    const commonest = [...at.keys()].sort((a, b) => share[b] - share[a]).slice(0, MOST.classes);
    const names = commonest.map((each) => `${at[each]} ${Math.round(100 * share[each])}%`);
    const spread = (each: number, sign: number): number => values[each] + sign * (sd?.[each] ?? 0);
    const bars = commonest.map((each) => ({ value: values[each], low: spread(each, -1), high: spread(each, 1) }));
    const cut = at.length > MOST.classes ? ` (${MOST.classes} of ${at.length})` : "";
    return {
      title,
      draw: (area) => plotBars(area, names, [{ colour: MODEL, bars }], `${name} by ${predictor}${cut}`, true),
    };
  });
}

/** Unless predictors are named, each parameter shows its strongest: a row of them, or more if the parameters are few. */
function responseSheets(parameters: Named[], named: string[]): Sheet[] {
  const most = COLUMNS * Math.max(Math.floor(MOST.responses / COLUMNS / parameters.length), 1);
  return parameters.map((each) => {
    const { responses } = each[1];
    const all = Object.keys(responses).filter((name) => responses[name].at.length > 0);
    const shown = named.length > 0 ? named.filter((name) => all.includes(name)) : all.slice(0, most);
    const classes = shown.map((name) => (hasClasses(responses[name]) ? responses[name].at.length : 0));
    const height = Math.max(
      parameters.length > 2 ? 140 : 190,
      46 + 13 * Math.min(Math.max(0, ...classes), MOST.classes),
    );
    return { panels: responsePanels(each, shown), columns: COLUMNS, height };
  });
}

/** Maps if the sites have places. Otherwise each parameter is drawn against the attribute that moves it most. */
async function siteSheets({ sites }: Explanation, parameters: Named[], options: PlotOptions): Promise<Sheet[]> {
  const { lat, lon, attributes } = sites;
  const columns = parameters.length > 4 ? COLUMNS : 2;
  if (lat && lon) {
    const coasts = options.coastlines ? (await import("./coastlines.js")).coastlines : undefined;
    const panels = parameters.map(
      (each): Panel => ({
        title: withUnit(titleOf(each), each[1].unit),
        draw: (area) => plotPlaces(area, { lat, lon }, each[1].bySite, coasts),
      }),
    );
    return [
      {
        panels,
        columns: Math.min(2, panels.length),
        height: (width) => Math.min(placesHeight({ lat, lon }, width), 440),
      },
    ];
  }
  if (options.coastlines) throw new TilthError("option", "Coastlines need the sites' lat and lon.");
  const panels = parameters.map((each): Panel => {
    const [name, { responses, bySite, unit }] = each;
    const leading = Object.keys(responses).find((predictor) => own(attributes, predictor));
    const x = leading
      ? { values: attributes[leading], label: leading }
      : { values: bySite.map((_, at) => at + 1), label: "site" };
    return {
      title: titleOf(each),
      draw: (area) => plotScatter(area, x, { values: bySite, label: withUnit(name, unit) }, false),
    };
  });
  return [{ panels, columns, height: 190 }];
}

/** `variables` may name parameters, predictors or both. */
export function explanationPlots(explanation: Explanation, options: PlotOptions): AvailablePlots {
  const { importance, sites } = explanation;
  const all = parametersInOrder(explanation);
  const names = all.map(([name]) => name);
  const read = all.flatMap(([, { responses }]) => Object.keys(responses));
  const predictors = [...new Set([...Object.keys(importance?.predictors ?? {}), ...read])];
  checkNames([...names, ...predictors], "variables", options);
  const asked = options.variables?.filter((name) => names.includes(name));
  const variables = asked?.length ? asked : undefined;
  const chosen = chooseNames(names, "variables", { ...options, variables }, MOST.parameters);
  const shown = all.filter(([name]) => chosen.includes(name));
  const namedPredictors = options.variables?.filter((name) => predictors.includes(name)) ?? [];
  return {
    ...(importance && { importance: () => importanceSheets(importance) }),
    ...(all.length > 1 && predictors.length > COLUMNS && { effects: () => effectSheets(all, predictors) }),
    responses: () => responseSheets(shown, namedPredictors),
    ...(sites.names.length > 1 && { learned: () => siteSheets(explanation, shown, options) }),
  };
}
