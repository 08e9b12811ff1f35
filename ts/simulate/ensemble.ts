import type { BoundModel } from "../bind/bound-model.js";
import { checkBounds } from "../bind/inputs.js";
import { spelledAsIn, withoutRemarks } from "../bind/named-columns.js";
import { TilthError } from "../core/errors.js";
import { type Cube, column } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import { Grid } from "../data/grid.js";
import { sequence } from "../data/layout.js";
import { asDataset, type Columns, type Data, fromColumns } from "../data/table.js";
import type { Model } from "../language/model.js";
import { vectorName } from "../language/names.js";

export interface Ensemble {
  size: number;
  /** What each member is called; absent for a single run. */
  labels?: Cube;
  /** The parameters that differ between members. */
  values: ReadonlyMap<string, Float64Array>;
  /** Those that differ between sites too, as [member][site]. The setting must supply them by lane. */
  bySite?: ReadonlyMap<string, Float64Array>;
}

const LABEL_COLUMNS = ["member", "id", "name", "set"];

/** The sets as a table in memory. Sets along an axis of any name take their labels from it. */
export async function loadEnsemble(model: Model, sets: Data): Promise<Dataset> {
  const given = sets?.constructor === Object || Array.isArray(sets) ? fromColumns(sets as Columns) : asDataset(sets);
  if (given.isTable) return given.load();
  const whole = await given.load();
  const { table } = new Grid(whole, { names: whole.names });
  const columns = [...table.variables].flatMap(([name, cube]): [string, Cube][] => {
    if (whole.names.includes(name) || model.values.has(name)) return [[name, cube]];
    return whole.coords.has(name) && whole.sizes.size === 1 ? [[LABEL_COLUMNS[0], cube]] : [];
  });
  return new Dataset(new Map(columns), table);
}

/** Any other column of numbers must be a parameter: a misspelt one would otherwise run with its default unnoticed. */
export function readEnsemble(bound: BoundModel, sets?: Data): Ensemble {
  const { model, substitutes, behindNetworks, options, warnings } = bound;
  if (!sets) return { size: 1, values: new Map() };
  const data = asDataset(sets);
  if (data.rows === 0) throw new TilthError("data", "The ensemble has no parameter sets.");
  const values = new Map<string, Float64Array>();
  const names = model.parameters.map(({ name }) => name);
  names.push(...new Set(names.filter((name) => name.includes("[")).map(vectorName)));
  const isLabel = (name: string): boolean => LABEL_COLUMNS.includes(name.toLowerCase()) && !model.values.has(name);
  const columns = [...data.variables.keys()];
  const labelColumn = columns.findLast(isLabel);
  const labels = labelColumn ? data.get(labelColumn) : column(Float64Array.from(sequence(data.rows, 1)));
  // The table of a Pareto front has the values of its objectives beside the parameters.
  const others = columns.filter((name) => !isLabel(name) && !name.startsWith("objective:"));
  for (const given of withoutRemarks(others, names, data, warnings)) {
    const name = model.values.has(given) ? given : spelledAsIn(names, data, given);
    for (const parameter of model.parametersNamed(name)) {
      if (substitutes.has(parameter.name))
        throw new TilthError("option", `A network or a table supplies ${name}, so the ensemble cannot set it.`);
      if (behindNetworks.has(parameter.name))
        throw new TilthError("option", `A network's predictors depend on ${name}, so the ensemble cannot vary it.`);
      if (Object.hasOwn(options.set ?? {}, name))
        throw new TilthError("option", `${name} is given both by \`set\` and in the ensemble.`);
      const numbers = data.numbers(given);
      const outside = numbers.findIndex(
        (value) => !(Number.isFinite(value) && value >= parameter.lower && value <= parameter.upper),
      );
      if (outside >= 0) checkBounds(parameter, numbers[outside], data.locate(outside));
      values.set(parameter.name, numbers);
    }
  }
  return { size: data.rows, labels, values };
}
