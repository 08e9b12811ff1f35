// The random numbers of an ensemble, and the noise that `perturb` asks for.
import { Op } from "../../../assembly/abi.js";
import { quote, suggestion, TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import { log } from "../../core/maths.js";
import type { Doubles } from "../../core/memory.js";
import type { Model } from "../../language/model.js";
import { isEntryOf, originalName } from "../../language/names.js";

/** A standard deviation in the variable's own unit or, if it is relative, as a share of its value. */
export interface Perturbation {
  name: string;
  role: "input" | "state" | "parameter";
  size: number;
  isRelative: boolean;
}

const NOISY = new WeakMap<Model, Model>();

/** The same equations, in which noise(sd) draws. Only ensembles see this model, so they may add to its graph. */
export function noisyModel(model: Model): Model {
  if (!NOISY.has(model)) NOISY.set(model, model.withStep(model.step.length, true));
  return NOISY.get(model) as Model;
}

/**
 * The seed of one place's draws at one site, as 52 bits of two hashes in the manner of FNV-1a. The stream is the step's
 * number. A site is known by its name, so its draws do not depend on the other sites in the data.
 */
export function seedOf(seed: number, site: string, place: string): number {
  let high = 0x811c9dc5;
  let low = 0x9e3779b9;
  for (const character of JSON.stringify([seed, site, place])) {
    const code = character.codePointAt(0) as number;
    high = Math.imul(high ^ code, 0x01000193);
    low = Math.imul(low ^ code ^ (low >>> 15), 0x85ebca6b);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}

/** Those of the variables that a name stands for: itself, its entries and its copies. */
export function namesIn(variables: readonly { name: string }[], given: string): string[] {
  return variables.map(({ name }) => name).filter((name) => name === given || isEntryOf(given, originalName(name)));
}

export function readPerturbations(
  model: Model,
  perturb: Readonly<Record<string, number | string>> = {},
): Perturbation[] {
  const roles = [
    ["input", model.inputs.filter(({ classes }) => !classes)],
    ["state", model.states],
    ["parameter", model.parameters],
  ] as const;
  const all = Object.entries(perturb).flatMap(([given, amount]) => {
    const isRelative = String(amount).endsWith("%");
    const size = isRelative ? Number(String(amount).slice(0, -1)) / 100 : Number(amount);
    if (!(size > 0 && Number.isFinite(size)))
      throw new TilthError(
        "option",
        `\`perturb\` needs a positive number or a share such as 30% for ${given}, not ${amount}.`,
      );
    const found = roles.flatMap(([role, variables]) =>
      namesIn(variables, given).map((name) => ({ name, role, size, isRelative })),
    );
    if (found.length > 0) return found;
    const known = roles.flatMap(([, variables]) => variables.map(({ name }) => name));
    throw new TilthError(
      "option",
      `${model.file} has no input, state or parameter ${quote(given)} to perturb. ${suggestion(given, known)}`,
    );
  });
  return [...new Map(all.map((each) => [each.name, each])).values()];
}

/** Fills `target` with terms to add or, for relative noise, with log-normal factors whose mean is 1. */
export function drawPerturbation(
  target: Doubles,
  members: number,
  { size, isRelative }: Perturbation,
  seed: number,
  step: number,
): void {
  const { address } = target;
  const variance = log(1 + size * size);
  kernels().drawMembers(
    address,
    members,
    seed,
    step,
    isRelative ? -variance / 2 : 0,
    isRelative ? Math.sqrt(variance) : size,
  );
  if (!isRelative) return;
  target.view.fill(0, members);
  kernels().applyFunction(Op.Exp, 8, address, address, address, 8 * target.length);
}
