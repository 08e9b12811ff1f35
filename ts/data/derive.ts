// Adds derived variables to a dataset. Each carries the derivations up to its own, so that a fit can remember them.
import { quote, TilthError } from "../core/errors.js";
import type { Given } from "../options/option.js";
import type { PREPARING } from "../options/preparing.js";
import { type Cube, where } from "./cube.js";
import type { Dataset } from "./dataset.js";
import { DataExpression } from "./expressions.js";
import { siteStatistic, usesSiteStatistic } from "./site-statistics.js";

export type Derivation = readonly [name: string, expression: string];
export type Derivations = NonNullable<Given<typeof PREPARING>["derive"]>;

/** The attribute that holds a variable's derivations, as JSON. Attributes reach every thread and every part of a grid. */
const DERIVED = "tilth_derived";

function parseDerivation(text: string): Derivation {
  const [, quoted, plain, expression] = /^\s*(?:"([^"]+)"\s*|([^=<>!"\s][^=<>!"]*))=(?!=)(.+)$/s.exec(text) ?? [];
  if (expression) return [quoted ?? plain.trim(), expression.trim()];
  throw new TilthError("option", `\`derive\` takes NAME=EXPRESSION, such as "TA = TA + 2", and not ${quote(text)}.`);
}

export function parseDerivations(given: Derivations = []): Derivation[] {
  const isText = typeof given === "string" || Array.isArray(given);
  return isText ? ([given].flat() as string[]).map(parseDerivation) : Object.entries(given);
}

export function describeDerivation([name, expression]: Derivation): string {
  return quote(`${name} = ${expression}`);
}

/** The derivations of one variable, or of a vector's entries. There are none if it is as it was read. */
export function derivationsOf(data: Dataset, name: string): Derivation[] {
  const cube = data.variables.get(data.find(name) ?? data.find(`${name}[1]`) ?? "");
  return JSON.parse(String(cube?.attrs[DERIVED] ?? "[]"));
}

/** All the derivations that made a dataset, in order. */
export function derivationsIn(data: Dataset): Derivation[] {
  const derived = [...data.variables].filter(([, { attrs }]) => DERIVED in attrs);
  return derived.map(([name]) => derivationsOf(data, name)).sort((a, b) => b.length - a.length)[0] ?? [];
}

/** What a file holds counts as measured, even if it was once derived. */
export function withoutDerivations(data: Dataset): Dataset {
  const cleared = [...data.variables].flatMap(([name, cube]) => {
    const { [DERIVED]: derived, ...attrs } = cube.attrs;
    return derived === undefined ? [] : [[name, cube.relabelled({}, attrs)] as const];
  });
  return cleared.length > 0 ? data.with(cleared) : data;
}

/** `onCompiled` hears of the size of each before anything is computed. */
export function addDerived(
  given: Dataset,
  derivations: readonly Derivation[],
  onWarning?: (message: string) => void,
  onCompiled?: (operations: number, columns: number) => void,
): Dataset {
  let data = given;
  for (const [name, expression] of derivations) {
    const option = `derive ${name}`;
    const { cubes, operations } = usesSiteStatistic(expression)
      ? siteStatistic(data, expression, option, onWarning)
      : new DataExpression(expression, option).valuesIn(data, onWarning);
    onCompiled?.(operations, cubes.length);
    // The old attributes go, since the unit may have changed.
    const attrs = { [DERIVED]: JSON.stringify([...derivationsIn(data), [name, expression]]) };
    const isVector = cubes.length > 1;
    const lengthBefore = [...data.variables.keys()].filter((each) => each.startsWith(`${name}[`)).length;
    if ((isVector && data.find(name)) || (lengthBefore > 0 && lengthBefore !== cubes.length))
      throw new TilthError(
        "option",
        `${describeDerivation([name, expression])} would change the length of ${name}. Choose another name.`,
      );
    const columns = cubes.map((cube, at): [string, Cube] => {
      const entry = isVector || lengthBefore > 0 ? `${name}[${at + 1}]` : name;
      const old = data.find(entry);
      if (old !== undefined && [data.time, data.site].includes(old))
        throw new TilthError(
          "option",
          `${quote(old)} holds the times or sites of ${data.name}, and cannot be derived.`,
        );
      // A constant that replaces a variable takes on its axes.
      const isConstant = old !== undefined && cube.dims.length === 0 && data.get(old).kind === "number";
      return [old ?? entry, (isConstant ? where(data.get(old), cube, cube) : cube).relabelled({}, attrs)];
    });
    data = data.with(columns);
  }
  return data;
}
