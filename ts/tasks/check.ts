// Describes a model, and tries it on data.

import { assemble, instructionsPerStep } from "../compile/assemble.js";
import { forwardPlan } from "../compile/plan.js";
import { rewrite } from "../compile/system.js";
import { own } from "../core/records.js";
import type { Data } from "../data/table.js";
import { type Fitted, learnedIn } from "../fitted/fitted.js";
import type { RunOptions } from "../fitted/simulate.js";
import { sourceOf } from "../fitted/source.js";
import type { Input, Parameter, Variable } from "../language/declarations.js";
import type { LinkedProcess } from "../language/dependencies.js";
import { type Model, parseModel } from "../language/model.js";
import { Source } from "../language/source.js";
import { refuseGiven } from "../options/check.js";
import { run } from "./run.js";

export interface Checked {
  description: string;
  inputs: readonly Input[];
  /** With a fitted model's values in place of the defaults. */
  parameters: readonly Parameter[];
  states: readonly Variable[];
  outputs: readonly Variable[];
  learned: Record<string, string[]>;
  /** For a structure: its processes in the order in which they run, each with those whose results it reads. */
  processes?: LinkedProcess[];
  /** The instructions the engine runs for each step. */
  instructions: number;
  warnings: string[];
}

export async function check(given: string | Model | Fitted, data?: Data, options: RunOptions = {}): Promise<Checked> {
  const source = typeof given === "string" ? parseModel(given) : given;
  const { model, parameters: values } = sourceOf(source);
  const { description, inputs, states, outputs } = model;
  const { onWarning, signal: _signal, ...trialOptions } = options;
  const { checkUnits } = await import("../language/units/check/statements.js");
  const warnings = [...model.warnings, ...checkUnits(model)];
  if (data) await run(source, data, { ...options, onWarning: (message) => warnings.push(message) });
  else refuseGiven(trialOptions, Object.keys(trialOptions), "applies to the trial run, which needs data.");
  for (const warning of warnings) onWarning?.(warning);
  const system = rewrite(model.system(outputs.map(({ name }) => name)));
  const instructions = instructionsPerStep(assemble(forwardPlan(system)));
  const parameters = model.parameters.map((each) => ({ ...each, value: own(values, each.name) ?? each.value }));
  const learned = learnedIn(sourceOf(source));
  const checked = { description, inputs, parameters, states, outputs, learned, instructions, warnings };
  if (model.processes.length === 0) return checked;
  const { linkProcesses } = await import("../language/dependencies.js");
  return { ...checked, processes: linkProcesses(new Source(model.source, model.file), model.pools) };
}
