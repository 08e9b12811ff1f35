// Repeats the derivations that a fitted model remembers, unless the data have been derived already.
import { quote, TilthError } from "../core/errors.js";
import { type Dataset, findName } from "../data/dataset.js";
import { addDerived, type Derivation, derivationsOf, describeDerivation } from "../data/derive.js";
import { DataExpression } from "../data/expressions.js";
import { usesSiteStatistic } from "../data/site-statistics.js";
import { vectorName } from "../language/names.js";

export function expressionOf([name, expression]: Derivation): DataExpression {
  return new DataExpression(expression, `derive ${name}`);
}

function isAmong(name: string, columns: readonly string[]): boolean {
  return columns.some((column) => findName(vectorName(name), [vectorName(column)]));
}

/** The derivations that lead to some columns, in order, and the columns that they start from. */
export function traceDerivations(
  remembered: readonly Derivation[],
  columns: readonly string[],
  isGiven: (derivation: Derivation) => boolean = () => false,
): { steps: Derivation[]; sources: string[] } {
  const steps: Derivation[] = [];
  let sources = [...columns];
  for (const step of remembered.toReversed()) {
    const [name] = step;
    const isNeeded = isAmong(name, sources) || steps.some((later) => expressionOf(later).usesBuiltIn(name));
    if (!isNeeded || isGiven(step)) continue;
    steps.unshift(step);
    sources = [...sources.filter((column) => !findName(name, [column])), ...expressionOf(step).names];
  }
  return { steps, sources };
}

/** The remembered derivations that the columns still need. One that the user gives takes the place of a remembered one. */
export function pendingDerivations(
  remembered: readonly Derivation[],
  data: Dataset,
  columns: readonly string[],
  onWarning?: (message: string) => void,
): Derivation[] {
  const isGiven = (step: Derivation): boolean => {
    const [name] = step;
    const given = derivationsOf(data, name);
    const last = given.at(-1);
    if (!last) return false;
    const plain = (each: Derivation): string => each.join("=").replaceAll(" ", "");
    const isAsked = given.some((each) => plain(each) === plain(step) || plain(each) === plain([name, name]));
    const change = `${describeDerivation(last)} takes the place of the fit's ${describeDerivation(step)}.`;
    if (!isAsked) onWarning?.(`${change} For both, give both with \`derive\`.`);
    return true;
  };
  return traceDerivations(remembered, columns, isGiven).steps;
}

export function repeatDerivations(
  given: Dataset,
  steps: readonly Derivation[],
  onWarning?: (message: string) => void,
): Dataset {
  let data = given;
  const has = (within: Dataset, name: string): boolean => isAmong(name, [...within.variables.keys()]);
  for (const step of steps) {
    const [name, expression] = step;
    const fitted = `The model was fitted with ${describeDerivation(step)}`;
    const remedy = has(given, name) ? ` If ${name} is derived already, say so with \`derive: "${name}=${name}"\`.` : "";
    const lacking = expressionOf(step).names.find((each) => !has(data, each));
    if (lacking) throw new TilthError("data", `${fitted}, but there is no ${quote(lacking)} in ${data.name}.${remedy}`);
    if (remedy) onWarning?.(`${fitted}, which is now applied to ${data.name} too.${remedy}`);
    data = addDerived(data, [step], usesSiteStatistic(expression) ? onWarning : undefined);
  }
  return data;
}
