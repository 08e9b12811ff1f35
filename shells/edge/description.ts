// Describes a served model. `tilth bundle` replaces this module with its answers.
import { Fitted } from "../../ts/fitted/fitted.js";
import { check } from "../../ts/tasks/check.js";
import type { ServedModel } from "./catalogue.js";

export async function describeModel(name: string, { model, needs }: ServedModel): Promise<object> {
  const { columns, instructions } = needs;
  return { name, fitted: model instanceof Fitted, ...(await check(model)), columns, instructions };
}
