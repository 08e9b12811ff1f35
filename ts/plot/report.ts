// One page that says what was fitted or analysed, how well, and how to do it again.
import { plural, TilthError } from "../core/errors.js";
import { mapValues, own } from "../core/records.js";
import { VERSION } from "../core/version.js";
import { medianScores, type Scores } from "../cost/score.js";
import { Fitted } from "../fitted/fitted.js";
import {
  describeGlobalSets,
  describeSeeds,
  groupByPredictors,
  POOLED_TITLE,
  parametersOverSeeds,
  QUANTILES_TITLE,
  quantilesBySet,
  quantileTable,
} from "../fitted/overview.js";
import { sourceOf } from "../fitted/source.js";
import type { Model } from "../language/model.js";
import { originalName } from "../language/names.js";
import { checkOptions, refuseGiven } from "../options/check.js";
import { respellForShell } from "../options/other-shells.js";
import type { PlotKind } from "../options/plot.js";
import type { Options } from "../options/table.js";
import type { CrossValidation } from "../tasks/cross-validate.js";
import { isExplanation } from "../tasks/explain/digest.js";
import type { Explanation } from "../tasks/explain/explanation.js";
import type { Sensitivity } from "../tasks/sensitivity.js";
import { type Content, Html, html, table, wholePage } from "./html.js";
import { drawFigure, plotsOf } from "./plot.js";
import { withUnit } from "./style.js";

export type ReportOptions = Options<"report">;

const CAPTIONS: Partial<Record<PlotKind, string>> = {
  observed: "The model and the observations. Bands, if any, hold 90% of the posterior's draws.",
  scatter:
    "Every row that has both values, including any warm-up. Darker spots hold more rows, and the dashed line is 1:1.",
  residuals:
    "After any warm-up. Residuals that widen with the fit, or correlations outside the grey band, call for a model of " +
    "the noise, or a transform. A flat PIT histogram means honest intervals: a U shape means too narrow, and a hump too wide.",
  training: "The loss and the global parameters after each epoch.",
  search: "The lowest cost found so far.",
  front:
    "The parameter sets for which no objective can improve unless another worsens. The cross marks the fitted values.",
  chains: "The posterior of each global parameter. Chains that have converged overlap, and show no trend.",
  pairs: "The same draws, two parameters at a time.",
  sites: "The parameters that differ between sites.",
  sensitivity: "The parameters, from the most to the least important.",
};
const LONG_TEXT = 3000;
const LONG_TABLE = 60;

/** A report has no options of its own to advise. */
function respell(message: string): string {
  return respellForShell(message, () => undefined);
}

function section(title: string, ...content: Content[]): Content {
  return content.flat().some(Boolean) && html`<h2>${title}</h2>\n${content}\n`;
}

function foldIf(isLong: boolean, summary: string, content: Content): Content {
  return isLong ? html`<details><summary>${summary}</summary>${content}</details>` : content;
}

/** The table of the estimated and the derived parameters, and what its errors rest on. */
function estimateTable(fitted: Fitted): Content[] {
  const { parameters, derived = {}, onBound = [], notIdentified = [], loss, draws } = fitted.toJSON();
  const { combinations = [], residuals = {}, robustErrors } = fitted.report;
  const free = fitted.model.parameters.filter(({ name }) => own(parameters, name)?.fitted);
  const remark = (name: string): string => {
    if (notIdentified.includes(name)) return "not determined";
    return onBound.includes(name) ? "on a bound" : "";
  };
  const marginal = ({ q05, q95, ess, rhat }: Partial<(typeof derived)[string]>): Content[] =>
    loss || !ess ? [q05, q95, "", ""] : [q05, q95, Math.round(ess), rhat];
  const rows = free.map(({ name, unit, lower, upper }) => {
    const each = parameters[name];
    return [withUnit(name, unit), each.value, each.se, each.robustSe, ...marginal(each), lower, upper, remark(name)];
  });
  for (const [name, each] of Object.entries(derived))
    rows.push([name, each.mean, each.sd, "", ...marginal(each), "", "", "derived"]);
  for (const { expression, value, se, robustSe } of combinations)
    rows.push([expression, value, se, robustSe, ...marginal({}), "", "", "determined"]);
  const centre = draws ? ["mean", "sd"] : ["value", "standard error"];
  const header = [
    "parameter",
    ...centre,
    "robust error",
    "5%",
    "95%",
    "ESS",
    "R-hat",
    "lower bound",
    "upper bound",
    "",
  ];
  const memory = Object.entries(residuals).map(([name, each]) => `${each.autocorrelation.toFixed(2)} for ${name}`);
  const robust = robustErrors ? ` Robust errors allow for their autocorrelation, which is ${memory.join(", ")}.` : "";
  const basis = [...Object.values(parameters), ...combinations].some(({ se }) => Number.isFinite(se))
    ? `Standard errors take the residuals as independent, so they are too small for a series with memory.${robust}`
    : "This method gives no uncertainties; tilth sample does.";
  return [table(header, rows), !draws && free.length > 0 && html`<p class="note">${basis}</p>`, profileTable(fitted)];
}

function seedTable(fitted: Fitted): Content {
  const rows = Object.entries(parametersOverSeeds(fitted)).map(([name, { mean, sd }]) => [
    withUnit(name, fitted.model.parametersNamed(originalName(name))[0].unit),
    mean,
    sd,
  ]);
  return table(["parameter", "mean", "sd over seeds"], rows);
}

function profileTable({ report: { profile } }: Fitted): Content {
  if (!profile) return "";
  const rows = Object.entries(profile.parameters).map(([name, { lower, upper, isLowerOpen, isUpperOpen }]) => [
    name,
    lower,
    upper,
    [isLowerOpen && "open below", isUpperOpen && "open above"].filter(Boolean).join(", "),
  ]);
  const title = `${Number((100 * profile.interval).toPrecision(6))}% profile-likelihood intervals, for ${profile.likelihood}`;
  return html`<h3>${title}</h3>${table(["parameter", "lower", "upper", ""], rows)}`;
}

/** The tables of the parameters that differ by site, that are learned, and that are held. */
function otherParameterTables(fitted: Fitted): Content[] {
  const { parameters, sites = {}, learned } = fitted.toJSON();
  const labelOf = (name: string): string => withUnit(name, fitted.model.variable(name).unit);
  const bySite = Object.entries(sites).flatMap(([name, each]) =>
    Object.entries(each).map(([site, { mean, sd, q05, q95 }]) => [labelOf(name), site, mean, sd, q05, q95]),
  );
  const bySiteTable = table(["parameter", "site", "mean", "sd", "5%", "95%"], bySite);
  const networks = groupByPredictors(learned).map((group) => [
    group.parameters.join(", "),
    group.predictors.join(", "),
  ]);
  const held = fitted.model.parameters
    .filter(({ name }) => Object.hasOwn(parameters, name) && !parameters[name].fitted && !Object.hasOwn(sites, name))
    .map(({ name, unit }) => [withUnit(name, unit), parameters[name].value]);
  return [
    foldIf(bySite.length > LONG_TABLE, "The parameters of each site", bySiteTable),
    table(["learned by a network", "from"], networks),
    foldIf(held.length > 8, `${plural(held.length, "parameter")} held`, table(["held", "value"], held)),
  ];
}

function scoreTable(header: string[], sets: Record<string, Record<string, Scores>>): Content {
  const rows = Object.entries(sets).flatMap(([outer, inner]) =>
    Object.entries(inner).map(([name, scores]) => ({ outer, name, scores })),
  );
  const metrics = [...new Set(rows.flatMap(({ scores }) => Object.keys(scores)))].filter((name) => name !== "mse");
  const cells = rows.map(({ outer, name, scores }) => [outer, name, ...metrics.map((metric) => scores[metric])]);
  return foldIf(rows.length > LONG_TABLE, plural(rows.length, "row"), table([...header, ...metrics], cells));
}

function siteTable(title: string, scores: Record<string, Record<string, Scores>> = {}): Content {
  const withMedians = mapValues(scores, (sites) => ({ "(median)": medianScores(Object.values(sites)), ...sites }));
  return Object.keys(scores).length > 0 && html`<h3>${title}</h3>${scoreTable(["target", "site"], withMedians)}`;
}

interface ReportContent {
  summary: string;
  warnings: readonly string[];
  sections: Content[];
}

function aboutFit(fitted: Fitted, validated?: CrossValidation): ReportContent {
  const { report, posterior } = fitted;
  const steps = plural(report.iterations, report.history || posterior ? "epoch" : "iteration");
  const spent =
    posterior && !posterior.loss ? `${plural(posterior.chains, "chain")} of ${plural(posterior.draws, "draw")}` : steps;
  const { header, rows } = quantileTable(quantilesBySet(report, validated));
  const scores = [
    rows.length > 0 && html`<h3>${QUANTILES_TITLE}</h3>${table(header, rows)}`,
    ...describeGlobalSets(report, validated).map((sentence) => html`<p>${sentence}</p>`),
    rows.length > 0 && html`<h3>${POOLED_TITLE}</h3>`,
    scoreTable(["rows", "target"], { ...report.scores, ...(validated && { "cross-validation": validated.scores }) }),
    siteTable("By site", report.siteScores),
    siteTable("By site, cross-validated", validated?.siteScores),
  ];
  const parameters = [...(report.seeds ? [seedTable(fitted)] : estimateTable(fitted)), ...otherParameterTables(fitted)];
  const summary = report.seeds
    ? `Estimated by ${report.method}. ${describeSeeds(report.seeds)}`
    : `Estimated by ${report.method}, which stopped after ${spent}: ${report.stop}.`;
  const sections = [section("Parameters", parameters), section("Scores", scores)];
  const isUnbeaten = validated?.globalSet?.isBeaten === false;
  const ofFolds = isUnbeaten ? describeGlobalSets({ ...report, globalSet: undefined }, validated) : [];
  return { summary, warnings: [...report.warnings, ...ofFolds], sections };
}

function aboutAnalysis(analysis: Sensitivity): ReportContent {
  const { method, response, evaluations, parameters, pairs = {}, warnings } = analysis;
  const tables = Object.entries({ parameter: parameters, pair: pairs }).map(([title, measures]) => {
    const keys = Object.keys(Object.values(measures)[0] ?? {});
    const size = (each: Record<string, number>): number => Math.abs(each.total ?? each[keys[0]]);
    const rows = Object.entries(measures)
      .sort(([, a], [, b]) => size(b) - size(a))
      .map(([name, each]) => [name, ...keys.map((key) => each[key])]);
    return foldIf(rows.length > LONG_TABLE, plural(rows.length, title), table([title, ...keys], rows));
  });
  const subject = response.replace(/^the /, "");
  const summary = `The sensitivity of the ${subject}, by ${method}, from ${plural(evaluations, "run")}.`;
  return { summary, warnings, sections: [section("Measures", tables)] };
}

async function drawFigures(result: Fitted | Sensitivity, { data, run }: ReportOptions): Promise<Content[]> {
  const isCompared = result instanceof Fitted && Object.keys(result.scores).length > 0;
  const omissions: string[] = [];
  // The reader of a report cannot choose what its plots show, so that advice is left out.
  const onWarning = (message: string): number => omissions.push(respell(message.replace(/ Choose .*/, "")));
  const available = await plotsOf(result, { data: isCompared ? data : undefined, run, onWarning });
  const figures: Content[] = [];
  for (const kind of (Object.keys(available) as PlotKind[]).filter((each) => CAPTIONS[each])) {
    const svg = new Html(String(await drawFigure(available, [kind], {}, true)));
    const caption = [CAPTIONS[kind], ...omissions.splice(0)].join(" ");
    figures.push(html`<figure>${svg}<figcaption>${caption}</figcaption></figure>\n`);
  }
  return figures;
}

const LEARNED = "What the network learned";

async function aboutExplanation(explanation: Explanation): Promise<ReportContent> {
  const { describeExplanation } = await import("./report-of-explanation.js");
  const summary = `An explanation of ${plural(Object.keys(explanation.parameters).length, "learned parameter")}.`;
  const sections = [section(LEARNED, await describeExplanation(explanation, respell))];
  return { summary, warnings: explanation.warnings, sections };
}

/** With the data, a model that has a network is explained too. */
async function withExplanation(
  about: ReportContent,
  fitted: Fitted,
  { data, run }: ReportOptions,
): Promise<ReportContent> {
  if (!data || Object.keys(fitted.learned).length === 0) return about;
  const explanation = await (await import("./report-of-explanation.js")).explainBriefly(fitted, data, run);
  const { warnings, sections } =
    typeof explanation === "string"
      ? { warnings: [], sections: [section(LEARNED, html`<p class="note">${respell(explanation)}</p>`)] }
      : await aboutExplanation(explanation);
  return { ...about, warnings: [...new Set([...about.warnings, ...warnings])], sections: [about.sections, sections] };
}

type Reported = Fitted | Sensitivity | Explanation;

async function aboutResult(result: Reported, options: ReportOptions): Promise<ReportContent> {
  if (result instanceof Fitted) return withExplanation(aboutFit(result, options.crossValidation), result, options);
  return isExplanation(result) ? aboutExplanation(result) : aboutAnalysis(result);
}

export async function report(result: Reported, given?: ReportOptions): Promise<string> {
  const options = checkOptions("report", given);
  const isFitted = result instanceof Fitted;
  refuseGiven(options, isFitted ? ["model"] : ["data", "run", "crossValidation"], "does not apply to this report.");
  const isAnalysis = isExplanation(result) || typeof (result as Sensitivity)?.response === "string";
  if (!isFitted && !(isAnalysis && options.model))
    throw new TilthError(
      "option",
      "report takes a fitted model, or a sensitivity analysis or an explanation with the option `model`.",
    );
  const { model, settings } = sourceOf(isFitted ? result : (options.model as Model));
  const { summary, warnings, sections } = await aboutResult(result, options);
  const items = warnings.map((warning) => html`<li>${respell(warning)}</li>`);
  const lines = plural(model.source.split("\n").length, "line");
  const facts = { Tilth: VERSION, ...options.provenance, ...(settings && { Settings: JSON.stringify(settings) }) };
  const provenance = Object.entries(facts).map(([name, text]) => html`<p class="note">${name}</p><pre>${text}</pre>`);
  return wholePage(options.title ?? model.file.replace(/^.*[\\/]/, ""), [
    model.description && html`<p>${model.description}</p>`,
    html`<p>${summary}</p>`,
    section("Warnings", items.length > 0 && html`<ul class="warnings">${items}</ul>`),
    section("Equations", foldIf(model.source.length > LONG_TEXT, lines, html`<pre>${model.source}</pre>`)),
    sections,
    !isExplanation(result) && section("Plots", await drawFigures(result, options)),
    section("To repeat it", provenance),
  ]);
}
