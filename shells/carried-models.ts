// The built-in models, as a browser or a Worker carries them. They are loaded when the first is asked for.
import { type BuiltInModels, unpackBuiltIn } from "../ts/tasks/built-in.js";

let builtIn: BuiltInModels | undefined;

export async function carriedModels(): Promise<BuiltInModels> {
  builtIn ??= await unpackBuiltIn((await import("./built-in-files.js")).BUILT_IN_FILES);
  return builtIn;
}
