// The built-in models, as a browser or a Worker carries them. Import this on demand: it holds every one of them.
import { type BuiltInModels, unpackBuiltIn } from "../ts/tasks/built-in.js";

/** The build fills this in. */
declare const BUILT_IN_MODELS: Record<string, string>;

let builtIn: Promise<BuiltInModels> | undefined;

export function carriedModels(): Promise<BuiltInModels> {
  builtIn ??= unpackBuiltIn(BUILT_IN_MODELS);
  return builtIn;
}
