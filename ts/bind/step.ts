// Suits a model whose lengths follow from `dt` to the step of the data.
import { TilthError } from "../core/errors.js";
import type { Frame } from "../data/frame.js";
import type { Model } from "../language/model.js";
import { vectorName } from "../language/names.js";
import { holdsForStep } from "../language/step.js";
import type { ModelOptions } from "../options/model.js";
import { stepLengths } from "./inputs.js";

/** What each model was last unrolled to, since a task may bind it once for every site. */
const lastUnrolled = new WeakMap<Model, Model>();

export function unrollAgain(model: Model, step: number): Model {
  const last = lastUnrolled.get(model);
  if (last && holdsForStep(last.step, step)) return last;
  let unrolled: Model;
  try {
    unrolled = model.withStep(step);
  } catch (error) {
    if (error instanceof TilthError) error.message += `\nThe step of the data is dt = ${step}.`;
    throw error;
  }
  const declared = ({ inputs, parameters }: Model): string => JSON.stringify([inputs, parameters]);
  if (declared(unrolled) !== declared(model))
    throw new TilthError("model", `The inputs and parameters of ${model.file} must not depend on dt.`);
  lastUnrolled.set(model, unrolled);
  return unrolled;
}

export function modelForStep(model: Model, frame: Frame, options: ModelOptions): Model {
  if (model.step.assumed.size === 0) return model;
  if (options.step === undefined) frame.requireEvenSteps();
  const [step, ...others] = new Set(stepLengths({ model, frame, options }, new Set()));
  const suited = holdsForStep(model.step, step) ? model : unrollAgain(model, step);
  const other = others.find((each) => !holdsForStep(suited.step, each));
  if (other === undefined) return suited;
  const cause = `has lengths that follow dt, which is ${step} at one site and ${other} at another`;
  throw new TilthError("data", `${model.file} ${cause}. Run them separately.`);
}

/** A history that was saved with a longer step would fill only a part of its vector. */
export function refusePartialVectors(model: Model, restart: ReadonlyMap<string, unknown>): void {
  if (model.step.assumed.size === 0) return;
  const given = new Set([...restart.keys()].map(vectorName).filter((name) => !name.startsWith("pools.")));
  const lacking = model.states.find(({ name }) => given.has(vectorName(name)) && !restart.has(name));
  if (lacking) throw new TilthError("data", `The restart lacks ${lacking.name}. Was it saved with another step?`);
}
