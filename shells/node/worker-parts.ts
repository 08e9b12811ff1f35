// Chooses the parts of the built Worker that some models and routes can reach. scripts/bundles.js makes the parts.
import { hasEvents } from "../../ts/compile/ode/load-events.js";
import { Fitted } from "../../ts/fitted/fitted.js";
import { takesDraws } from "../../ts/fitted/simulate.js";
import { networksOf, sourceOf } from "../../ts/fitted/source.js";
import type { Model } from "../../ts/language/model.js";
import type { AppOptions } from "../edge/app.js";
import { builtFiles } from "./platform.js";

export type WorkerSettings = Omit<AppOptions, "models" | "token">;

/** A part that is left out still needs a file, for wrangler to find. */
const LEFT_OUT =
  'throw new Error("The models and routes of this Worker did not need this part. Run tilth bundle again.");\n';
/** An import that runs with its module, as opposed to `import(...)`. */
const STATIC_IMPORT = /\b(?:from|import) ?"\.\/(tilth-[\w-]+\.js)"/g;

/** For each part that may be left out, whether a request can ask for it. */
function optionalParts(models: readonly (Model | Fitted)[], { routes }: WorkerSettings): Record<string, boolean> {
  const fitted = models.filter((model) => model instanceof Fitted).map(sourceOf);
  const hasStates = models.some((model) => sourceOf(model).model.states.length > 0);
  return {
    "tilth-shared-batches.js": false,
    "tilth-events.js": models.some((model) => hasEvents(sourceOf(model).model.system([]))),
    "tilth-members.js": false,
    "tilth-score.js": routes?.includes("score") ?? true,
    "tilth-assimilate.js": routes?.includes("assimilate") ?? true,
    "tilth-compare.js": fitted.length > 0 && (routes?.includes("compare") ?? true),
    "tilth-states.js": hasStates,
    "tilth-saved-clock.js": hasStates,
    "tilth-networks.js": models.some((model) => networksOf(sourceOf(model)).length > 0),
    "tilth-intervals.js": fitted.some(({ report }) => report?.bestEpoch !== undefined),
    // The intervals and the draws import this themselves.
    "tilth-formulas.js": false,
    // So do the draws and the filters with this.
    "tilth-registries.js": false,
    "tilth-draws.js": fitted.some((source) => source.posterior || takesDraws(source, { draws: 1 })),
  };
}

export function neededParts(
  models: readonly (Model | Fitted)[],
  settings: WorkerSettings,
  hasBinaryTables = false,
): Map<string, string | Uint8Array> {
  const built = builtFiles(hasBinaryTables ? "bundled-tables" : "bundled");
  const isAskedFor = optionalParts(models, settings);
  const needed = new Set([...built.keys()].filter((file) => isAskedFor[file] ?? true));
  for (const file of needed) {
    const script = file.endsWith(".js") ? new TextDecoder().decode(built.get(file)) : "";
    for (const [, imported] of script.matchAll(STATIC_IMPORT)) needed.add(imported);
  }
  return new Map([...built].map(([file, content]) => [file, needed.has(file) ? content : LEFT_OUT]));
}
