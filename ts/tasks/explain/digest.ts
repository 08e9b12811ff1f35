// The main points of an explanation, as the command, plots and reports show them.
import { percent } from "../../core/errors.js";
import type { ExplainedParameter, Explanation } from "./explanation.js";

type ParameterResponse = ExplainedParameter["responses"][string];

/** An effect below this share of the largest is not among the leading ones. */
const LEADING_SHARE = 0.1;
/** A curve that goes back by less than this share of its way counts as going in one direction. */
const WAVERING = 0.15;

export function isExplanation(what: unknown): what is Explanation {
  return Array.isArray((what as Explanation)?.notes) && Array.isArray((what as Explanation).sites?.names);
}

export function hasClasses({ at }: ParameterResponse): boolean {
  return typeof at[0] === "string";
}

function directionOf(response: ParameterResponse): string {
  if (hasClasses(response)) return "classes";
  const changes = response.effect.slice(1).map((effect, at) => effect - response.effect[at]);
  const rise = changes.reduce((total, change) => total + Math.max(change, 0), 0);
  const share = rise / changes.reduce((total, change) => total + Math.abs(change), 0);
  if (share > 1 - WAVERING) return "+";
  return share < WAVERING ? "-" : "+/-";
}

/** Such as "aridity (+), clay (-)". */
export function describeLeading({ responses }: ExplainedParameter): string {
  const all = Object.entries(responses).sort(([, a], [, b]) => b.size - a.size);
  const leading = all.filter(([, { size }]) => size > LEADING_SHARE * all[0][1].size).slice(0, 3);
  return leading.map(([name, response]) => `${name} (${directionOf(response)})`).join(", ");
}

export function describeBounds({ atLower, atUpper }: ExplainedParameter): string {
  const shares = [atLower > 0 && `${percent(atLower)} lower`, atUpper > 0 && `${percent(atUpper)} upper`];
  return shares.filter(Boolean).join(", ") || "0%";
}

/** Those that the data determine come first. */
export function parametersInOrder({ parameters }: Explanation): [string, ExplainedParameter][] {
  const rank = ({ isUndetermined = false }: ExplainedParameter): number => Number(isUndetermined);
  return Object.entries(parameters).sort(([, a], [, b]) => rank(a) - rank(b));
}
