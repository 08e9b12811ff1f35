// The tables that several commands print.

import { own } from "../../../ts/core/records.js";
import { parseTransform, scoreName } from "../../../ts/cost/transform.js";
import {
  describeGlobalSets,
  groupByPredictors,
  POOLED_TITLE,
  parametersOverSeeds,
  QUANTILES_TITLE,
  quantilesBySet,
  quantileTable,
  withoutSeed,
} from "../../../ts/fitted/overview.js";
import type { Cost, CrossValidation, Fitted, Scores, Summary } from "../index.js";
import { formatShort, tabulate } from "./terminal.js";
import { describeSharedPredictors } from "./variables.js";

/** With `other`, its costs stand beside. */
export function costSection(first: Cost, other?: Cost): string {
  const beside = (of: (result: Cost) => number | undefined): string[] =>
    [first, other].flatMap((each) => (each ? formatShort(of(each)) : []));
  const rows = Object.entries(first.targets).map(([name, { metric, transform, n, weight }]) => [
    name,
    scoreName(metric, parseTransform(transform)),
    String(n),
    formatShort(weight),
    ...beside(({ targets }) => targets[name].cost),
  ]);
  if (first.prior !== undefined) rows.push(["prior", "", "", "", ...beside(({ prior }) => prior)]);
  return tabulate(
    ["target", "metric", "n", "weight", ...(other ? ["default", "optimized"] : ["cost"])],
    [...rows, ["in all", "", "", "", ...beside((each) => each.cost)]],
  );
}

export function scoreSection(sets: Record<string, Record<string, Scores>>): string {
  const rows = Object.entries(sets).flatMap(([set, targets]) =>
    Object.entries(targets).map(([name, scores]) => ({ set, name, scores })),
  );
  const metrics = [...new Set(rows.flatMap(({ scores }) => Object.keys(scores)))].filter((name) => name !== "mse");
  return tabulate(
    ["rows", "target", ...metrics],
    rows.map(({ set, name, scores }) => [set, name, ...metrics.map((metric) => formatShort(scores[metric], 4))]),
  );
}

/** With several sites, the scores over them come first. */
export function trainingScoreSections({ report }: Fitted, validated?: CrossValidation): string[] {
  const pooled = scoreSection({ ...report.scores, ...(validated && { "cross-validation": validated.scores }) });
  const { header, rows } = quantileTable(quantilesBySet(report, validated));
  if (rows.length === 0) return [pooled];
  const cells = rows.map((row) => row.map((cell) => (typeof cell === "string" ? cell : formatShort(cell, 3))));
  return [
    `${QUANTILES_TITLE}:\n${tabulate(header, cells)}`,
    `${POOLED_TITLE}:\n${pooled}`,
    describeGlobalSets(report, validated).join("\n"),
  ];
}

/** How close a variational fit is to the posterior. */
export function checkSection(check: Summary["check"]): string {
  if (!check) return "";
  const whole = `Pareto k of all the unknowns together: ${check.k.toFixed(2)}.`;
  const { sites } = check;
  return sites ? `${whole} Of the median site: ${sites.medianK.toFixed(2)}. Sites above 0.7: ${sites.poor}.` : whole;
}

export function parameterSection(fitted: Fitted): string {
  const { parameters: all, learned, residuals = {}, combinations = [] } = fitted.toJSON();
  // A structure holds far more parameters than are of interest.
  const shown = Object.entries(all).filter(([, each]) => each.fitted || fitted.model.processes.length === 0);
  const overSeeds = fitted.report.seeds ? parametersOverSeeds(fitted) : {};
  const parameters = Object.fromEntries(
    shown.map(([name, each]) => [fitted.report.seeds ? withoutSeed(name) : name, each]),
  );
  const hasErrors = [...Object.values(parameters), ...combinations].some(({ se }) => Number.isFinite(se));
  const hasRobust =
    Object.values(residuals).some(({ isCorrelated }) => isCorrelated) || Object.keys(residuals).length > 1;
  const errorCells = (free: boolean, ...errors: (number | null | undefined)[]): string[] =>
    errors.map((error) => (hasErrors && free ? formatShort(error, 3) : ""));
  const rows = Object.entries(parameters).map(([name, { value, se, robustSe, unit = "", fitted: free }]) => [
    name,
    formatShort(own(overSeeds, name)?.mean ?? value),
    Object.hasOwn(overSeeds, name) ? formatShort(overSeeds[name].sd, 3) : "",
    ...errorCells(free, se, robustSe),
    unit,
    free ? "" : "held",
  ]);
  const known = combinations.map(({ expression, value, se, robustSe }) => [
    expression,
    formatShort(value),
    "",
    ...errorCells(true, se, robustSe),
    "",
    "",
  ]);
  const supplied = groupByPredictors(learned)
    .filter((group) => group.parameters.length === 1)
    .map(({ parameters: [name], predictors }) => [name, "network", "", "", "", "", `from ${predictors.join(", ")}`]);
  const header = ["parameter", "value", "sd over seeds", "std. error", "robust error", "unit", ""];
  const isShown = (_cell: string, column: number): boolean => header[column] !== "robust error" || hasRobust;
  const table = tabulate(
    header.filter(isShown),
    [...rows, ...known, ...supplied].map((row) => row.filter(isShown)),
  );
  return [table, ...describeSharedPredictors(learned)].filter(Boolean).join("\n\n");
}

export function profileSection({ report: { profile } }: Fitted): string | undefined {
  if (!profile) return undefined;
  const end = (value: number, isOpen: boolean): string => formatShort(value) + (isOpen ? " (open)" : "");
  const rows = Object.entries(profile.parameters).map(([name, { lower, upper, isLowerOpen, isUpperOpen }]) => [
    name,
    end(lower, isLowerOpen),
    end(upper, isUpperOpen),
  ]);
  const title = `${formatShort(100 * profile.interval)}% profile-likelihood intervals, for ${profile.likelihood}:`;
  return `${title}\n${tabulate(["parameter", "lower", "upper"], rows)}`;
}

const FRONT_STEPS = 8;

/** Some evenly spaced members of a Pareto front, and the compromise. */
export function frontSection({ report: { front } }: Fitted): string {
  if (!front) return "";
  const { metrics, members, compromise } = front;
  const spaced = Array.from({ length: FRONT_STEPS + 1 }, (_, step) =>
    Math.round((step * (members.length - 1)) / FRONT_STEPS),
  );
  const shown = [...new Set([...spaced, compromise])].sort((a, b) => a - b);
  const rows = shown.map((at) => {
    const values = [...Object.values(members[at].objectives), ...Object.values(members[at].parameters)];
    return [String(at + 1), ...values.map((value) => formatShort(value, 4)), at === compromise ? "compromise" : ""];
  });
  const objectives = Object.entries(metrics).map(([name, metric]) =>
    name.includes(metric) ? name : `${name}:${metric}`,
  );
  const table = tabulate(["member", ...objectives, ...Object.keys(members[0].parameters), ""], rows);
  const rule = "The fitted values are the compromise, the member nearest to the best of every objective.";
  return `${table}\n\nThese are ${shown.length} of the ${members.length} members of the Pareto front. ${rule}`;
}
