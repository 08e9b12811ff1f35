// Finds what the names of predictors stand for, and which of them hold classes.
import type { BoundModel } from "../bind/bound-model.js";
import { columnFor } from "../bind/inputs.js";
import { TilthError } from "../core/errors.js";
import { own } from "../core/records.js";
import { isMissing, parseNumber } from "../data/cells.js";
import { labelsOf } from "../data/columns.js";
import { entriesNamed } from "../language/model.js";
import { originalName } from "../language/names.js";
import type { Predictor } from "../network/spec.js";

const MOST_CLASSES = 500;

export function labelsFor(bound: BoundModel, name: string): readonly string[] {
  const { rows, data } = bound.frame;
  const given = bound.constants.get(name);
  if (given === undefined) return labelsOf(data.get(columnFor(bound, name, "predictor")));
  return Array(rows).fill(
    bound.model.inputs.find((input) => input.name === name)?.classes?.[Number(given) - 1] ?? String(given),
  );
}

/** A column of numbers with a few stray words is a mistake to report, not a set of classes. */
function holdsClasses(bound: BoundModel, name: string): boolean {
  if (bound.model.inputs.some((input) => input.name === name && input.classes)) return true;
  if (bound.constants.has(name)) return typeof bound.constants.get(name) === "string";
  const { kind, values } = bound.frame.data.get(columnFor(bound, name, "predictor"));
  if (kind !== "text") return false;
  const labels = [...new Set(values as string[])].filter((label) => !isMissing(label));
  return (
    labels.filter((label) => parseNumber(label) === undefined && parseNumber(label, true) === undefined).length * 2 >
    labels.length
  );
}

export function classesIn(bound: BoundModel, name: string, counts: (row: number) => boolean = () => true): string[] {
  const classes = [...new Set(labelsFor(bound, name).filter((label, row) => label !== "" && counts(row)))].sort();
  if (classes.length > MOST_CLASSES)
    throw new TilthError("limit", `The predictor ${name} has ${classes.length} classes; the limit is ${MOST_CLASSES}.`);
  if (classes.length === 0) throw new TilthError("data", `The predictor ${name} has no value in any training row.`);
  return classes;
}

/** A name means the model's variable if there is one, and otherwise a column. */
export function resolvePredictors(
  bound: BoundModel,
  names: readonly string[],
  categorical: readonly string[] = [],
): Predictor[] {
  const { model, frame, options } = bound;
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new TilthError("option", `The predictor ${repeated} is listed twice.`);
  const originals = [...model.values.keys()].filter((name) => name === originalName(name));
  return names.flatMap((name): Predictor[] => {
    const inputs = model.inputsNamed(name).map((input) => input.name);
    const variables = inputs.length > 0 || own(options.map, name) !== undefined ? [] : entriesNamed(name, originals);
    if (variables.length === 0) {
      return (inputs.length > 0 ? inputs : [name]).map((entry) => {
        const isClass = categorical.includes(name) || holdsClasses(bound, entry);
        return { name: entry, source: "column", ...(isClass ? { classes: classesIn(bound, entry) } : {}) };
      });
    }
    if (categorical.includes(name))
      throw new TilthError("option", `${name} is computed by the model, so it cannot be categorical.`);
    if (frame.data.variables.has(name))
      bound.warnings.add(
        `The predictor ${name} is the model's variable, not the column. For the column, add \`map: { ${name}: "${name}" }\`.`,
      );
    return variables.map((entry) => ({ name: entry, source: "model" }));
  });
}

/** The predictor behind each feature. */
export function featureOwners(predictors: readonly Predictor[]): Predictor[] {
  return predictors.flatMap((predictor) => predictor.classes?.map(() => predictor) ?? [predictor]);
}
