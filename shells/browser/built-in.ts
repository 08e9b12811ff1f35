// Reads a model that a page asks for by name. It is loaded on demand, with all the built-in models.
import { messageOf, TilthError } from "../../ts/core/errors.js";
import type { Fitted } from "../../ts/fitted/fitted.js";
import type { Model } from "../../ts/language/model.js";
import { readBuiltIn } from "../../ts/tasks/read-model.js";
import { carriedModels } from "../carried-models.js";

/** A name that is not built in may be an address without an extension, which `readAddress` then reads. */
export async function loadNamed(name: string, readAddress: () => Promise<Model | Fitted>): Promise<Model | Fitted> {
  const builtIn = await carriedModels();
  if (builtIn.find(name)) return readBuiltIn(name, builtIn);
  return readAddress().catch((error) => {
    if (error.code !== "file") throw error;
    throw new TilthError("file", `${messageOf(error)} Nor is it a built-in model. ${builtIn.suggest(name)}`);
  });
}
