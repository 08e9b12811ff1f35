// What a user asks of a spin-up, checked against the model.

import { quote, suggestion, TilthError } from "../core/errors.js";
import type { Model } from "../language/model.js";
import { checkGroup } from "../options/check.js";
import { findOption } from "../options/choices.js";
import type { SolverName } from "../options/model.js";
import { SPINUP_STEP, type Spinup, type SpinupStep } from "../options/model.js";
import { withDefaults } from "../options/option.js";
import { FORCINGS, type Forcing } from "./spinup-forcing.js";

export const FORWARD = SPINUP_STEP.mode.default;

export interface SpinupMethod {
  description: string;
  kind: "repeat" | "root" | "relax" | "settle";
  pools?: readonly string[];
  solver?: SolverName;
}

const newton = (what: string, ...pools: string[]): SpinupMethod => ({
  kind: "root",
  pools,
  description: `Solves for the ${what} that a pass leaves unchanged`,
});
const relax = (solver: SolverName, name: string): SpinupMethod => ({
  kind: "relax",
  solver,
  description: `Integrates the change per pass with ${name}`,
});

export const METHODS: Readonly<Record<string, SpinupMethod>> = {
  [FORWARD]: { kind: "repeat", description: "Runs the model over the forcing" },
  fixed_point: { ...newton("pools, or else states,"), pools: undefined },
  nlsolve_fixedpoint_trustregion_TWS: newton("water pools", "TWS"),
  nlsolve_fixedpoint_trustregion_cEco: newton("carbon pools", "cEco"),
  nlsolve_fixedpoint_trustregion_cEco_TWS: newton("carbon and water pools", "cEco", "TWS"),
  ODE_Tsit5: relax("tsit5", "Tsit5"),
  ODE_DP5: relax("dp5", "DP5"),
  ODE_AutoTsit5_Rodas5: relax("auto", "Tsit5, and RODAS where that is stiff"),
  SSP_DynamicSS_Tsit5: {
    kind: "settle",
    solver: "tsit5",
    description: "Integrates the change per pass with Tsit5 until it stands still",
  },
  SSP_SSRootfind: { kind: "root", description: "Solves for the chosen pools that a pass leaves unchanged" },
};

export interface CheckedStep extends Omit<SpinupStep, "pools" | "forcing"> {
  mode: string;
  repeat: number;
  method: SpinupMethod;
  /** The kind of step that the model takes in a pass. */
  transition: string;
  /** Absent for a mode that changes the states at once. */
  forcing?: Forcing;
  /** The states to work on, in turns. */
  turns: (readonly string[])[];
}

const OPTIONS = {
  repeat: [],
  root: ["pools", "relativeTolerance"],
  relax: ["pools", "timeJump", "relativeTolerance", "absoluteTolerance"],
  settle: ["pools", "relativeTolerance", "absoluteTolerance"],
};

function parseSteps(text: string): SpinupStep[] {
  if (text === "none") return [];
  return text.split(",").map((part) => {
    const words = part.split(":").map((word): [string, unknown] => {
      if (/^\s*\d+\s*$/.test(word)) return ["repeat", Number(word)];
      return [findOption(word.trim(), Object.keys(FORCINGS)) ? "forcing" : "mode", word.trim()];
    });
    if (new Map(words).size === words.length) return Object.fromEntries(words);
    throw new TilthError(
      "option",
      `A step of a spin-up is a forcing, a mode and a count, as in first_year:200, and not ${quote(part)}.`,
    );
  });
}

/** A total since the first row is not spun up. */
function spunStates({ states }: Model): string[] {
  return states.filter(({ memory }) => memory !== "total").map(({ name }) => name);
}

function statesOf(model: Model, name: string): readonly string[] {
  const states = spunStates(model);
  const found =
    model.pools.get(name.replace(/^pools\./, "")) ??
    states.filter((each) => each === name || each.startsWith(`${name}[`));
  if (found.length > 0) return found;
  throw new TilthError(
    "option",
    `${model.file} has no pool or state ${quote(name)} to spin up. ${suggestion(name, [...model.pools.keys(), ...states])}`,
  );
}

function checkStep(model: Model, step: SpinupStep): CheckedStep {
  const wanted = withDefaults(SPINUP_STEP, step);
  const modes = [...model.modes.keys(), ...Object.keys(METHODS)];
  const mode = findOption(wanted.mode, modes);
  if (mode === undefined) {
    const hint = suggestion(String(step.mode), [...modes, ...Object.keys(FORCINGS)]);
    throw new TilthError("option", `${model.file} has no mode of spin-up ${quote(String(step.mode))}. ${hint}`);
  }
  const own = model.modes.get(mode);
  const method = METHODS[own ? FORWARD : mode];
  const taken = ["mode", "forcing", "repeat", ...OPTIONS[method.kind]];
  const group = Object.fromEntries(Object.entries(SPINUP_STEP).filter(([name]) => taken.includes(name)));
  checkGroup(`The spin-up mode ${mode}`, group, step);
  const forcing = findOption(wanted.forcing, Object.keys(FORCINGS) as Forcing[]);
  if (forcing === undefined)
    throw new TilthError(
      "option",
      `There is no spin-up forcing ${quote(String(step.forcing))}. ${suggestion(String(step.forcing), Object.keys(FORCINGS))}`,
    );

  const everything = model.pools.size > 0 ? [...new Set([...model.pools.values()].flat())] : spunStates(model);
  const together = method.pools?.flatMap((name) => statesOf(model, name)) ?? everything;
  return {
    ...step,
    mode,
    method,
    transition: own ? mode : FORWARD,
    repeat: wanted.repeat,
    forcing: own?.usesForcing === false ? undefined : forcing,
    turns: method.kind === "repeat" ? [] : (step.pools?.map((name) => statesOf(model, name)) ?? [together]),
  };
}

/** The options that a step in this mode takes, besides its forcing and its count. */
export function optionsOfMode(model: Model, mode: string): readonly string[] {
  return OPTIONS[checkStep(model, { mode }).method.kind];
}

export function checkSpinup(model: Model, spinup: Spinup = []): CheckedStep[] {
  const steps = typeof spinup === "string" ? parseSteps(spinup) : spinup;
  if (!Array.isArray(steps) || steps.length > 100)
    throw new TilthError("option", "A spin-up is a list of at most 100 steps, or text such as first_year:200.");
  if (steps.length > 0 && spunStates(model).length === 0)
    throw new TilthError("option", `${model.file} has no states to spin up.`);
  return steps.map((step) => checkStep(model, step)).filter(({ repeat }) => repeat > 0);
}

/** About how many passes over its forcing a step takes. */
export function passesOf({ forcing, repeat, turns, method }: CheckedStep): number {
  const each = { repeat: 1, root: 30 * turns.flat().length, relax: 500 * turns.length, settle: 20_000 * turns.length };
  return forcing ? repeat * each[method.kind] : 0;
}
