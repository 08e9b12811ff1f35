// Refuses the parts of a model that an ONNX graph cannot hold.
import { dependencies, type System } from "../../../compile/system.js";
import { listOf, TilthError } from "../../../core/errors.js";
import type { Model } from "../../../language/model.js";

/** `system` has what the results need, so a part that they do not need is no obstacle. */
export function refuseSolver(model: Model, system: System): void {
  const needed = new Set(dependencies(system).map(({ name }) => name));
  const states = model.system([]).states.filter(({ leaf }) => needed.has(leaf.name));
  const rates = states.filter(({ rate }) => rate).map(({ leaf }) => `d(${leaf.name})`);
  const setByEvents = states.filter(({ events }) => events?.length).map(({ leaf }) => leaf.name as string);
  const solver = "an adaptive solver, which cannot be written as ONNX";
  if (setByEvents.length > 0)
    throw new TilthError("model", `${model.file} sets ${listOf(setByEvents)} with "when". Events need ${solver}.`);
  if (rates.length === 0) return;
  const remedy = "For fixed steps, write x += dt * rate in place of d(x) = rate.";
  throw new TilthError("model", `${model.file} has ${listOf(rates)}. Differential equations need ${solver}. ${remedy}`);
}
