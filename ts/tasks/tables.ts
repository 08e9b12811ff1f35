// Results as tables, to be saved or plotted.
import { TilthError } from "../core/errors.js";
import { unstack } from "../data/build.js";
import { Dataset } from "../data/dataset.js";
import { table } from "../data/table.js";
import type { Fitted } from "../fitted/fitted.js";
import { sourceOf } from "../fitted/source.js";
import type { Model } from "../language/model.js";
import { parameterTable as tableOfParameters } from "./experiment/parameter-table.js";
import type { Sensitivity } from "./sensitivity.js";

/** A row that lacks a column has a missing value there. */
export function tableOfRows(rows: readonly Record<string, number | string>[]): Dataset {
  const names = [...new Set(rows.flatMap(Object.keys))];
  return table(Object.fromEntries(names.map((name) => [name, rows.map((row) => row[name])])));
}

/** The numbers in an epoch's record, each with its path. The only lists in a record are quartiles. */
function numbersByPath(value: unknown, path: string[] = []): [string, number][] {
  if (value === undefined || value === null) return [];
  if (typeof value !== "object") return [[path.join("."), value as number]];
  if (Array.isArray(value)) return value.flatMap((each, at) => numbersByPath(each, [...path, `q${25 * (at + 1)}`]));
  return Object.entries(value).flatMap(([key, each]) => numbersByPath(each, [...path, key]));
}

/**
 * A row for each epoch of a training, and a column for each number that was logged, such as `validation.loss`.
 *
 * @example
 * ```js
 * const options = { targets: { RECO: "RECO" }, learn: { RECO: ["TA"] }, epochs: 3 };
 * const fitted = await train(baseline(["RECO"]), await open("examples/tower.csv"), options);
 * historyTable(fitted).get("validation.loss").toArray();
 * ```
 */
export function historyTable({ report }: Fitted): Dataset {
  if (!report.history) throw new TilthError("option", "Only a trained model has a history of epochs.");
  return tableOfRows(report.history.map((epoch) => Object.fromEntries(numbersByPath(epoch))));
}

/**
 * A row for each member of a Pareto front, with its parameters and objectives. `run` takes such a table as `ensemble`.
 *
 * @example
 * ```js
 * const model = parseModel("input TA\nparam rb = 3 in [0, 13]\noutput reco = rb * 2 ^ (TA / 10)");
 * const targets = { reco: [{ column: "RECO", metric: "nse" }, { column: "RECO", metric: "mae" }] };
 * const fitted = await fit(model, await open("examples/tower.csv"), { targets, method: "nsga2", population: 8 });
 * console.log(toCsv(frontTable(fitted)));
 * ```
 */
export function frontTable({ report }: Fitted): Dataset {
  if (!report.front) throw new TilthError("option", "Only a model that was fitted by the method nsga2 has a front.");
  const rows = report.front.members.map(({ parameters, objectives }) => {
    const named = Object.entries(objectives).map(([name, value]) => [`objective:${name}`, value]);
    return { ...parameters, ...Object.fromEntries(named) };
  });
  return tableOfRows(rows);
}

/**
 * A row for each parameter, with its default, bounds and fitted value. `load` takes such a table as `parameters`.
 *
 * @example
 * ```js
 * const parameters = parameterTable(await load("gr4j"));
 * parameters.get("name").toArray(); // ["X1", "X2", "X3", "X4"]
 * ```
 */
export function parameterTable(source: Model | Fitted): Dataset {
  const { model, parameters: optimized } = sourceOf(source);
  return tableOfParameters(model, { optimized, only: optimized && Object.keys(optimized) });
}

/**
 * A row for each parameter and each pair of a sensitivity analysis, and a column for each measure.
 *
 * @example
 * ```js
 * const model = parseModel("param a = 1 in [0, 2]\nparam b = 1 in [0, 2]\noutput y = a + 3 * b");
 * console.log(toCsv(sensitivityTable(await sensitivity(model))));
 * ```
 */
export function sensitivityTable({ parameters, pairs }: Sensitivity): Dataset {
  const rows = Object.entries({ ...parameters, ...pairs });
  return tableOfRows(rows.map(([parameter, measures]) => ({ parameter, ...measures })));
}

/**
 * Puts the result of a moving window on common axes, with a variable for each class, transition or indicator.
 *
 * @example
 * ```js
 * const mean = cube([100, 120, 140, 110, 130, 150, 120, 140, 160], { y: 3, x: 3 });
 * const uneven = await altitudeIndicators(dataset({ mean, sd: mean.multiply(0.1) }), { window: 3 });
 * console.log(windowTable(uneven).names);
 * ```
 */
export function windowTable(result: Dataset): Dataset {
  const fewestAxes = Math.min(...result.names.map((name) => result.get(name).dims.length));
  const cubes = result.names.flatMap((name) => {
    const cube = result.get(name);
    if (result.names.length > 1 && cube.dims.length === fewestAxes) return [[name, cube] as const];
    const parts = unstack(cube, cube.dims[0]);
    return parts.names.map((label) => [`${name}[${label}]`, parts.get(label)] as const);
  });
  const [[, first]] = cubes;
  return new Dataset(new Map([...first.coords, ...cubes]));
}
