// The files of a Cloudflare Worker that serves some models and needs nothing installed.
import { TilthError } from "../../ts/core/errors.js";
import { withoutUndefined } from "../../ts/core/records.js";
import { Fitted } from "../../ts/fitted/fitted.js";
import { needsOf } from "../../ts/fitted/needs.js";
import { FITTED_PARTS, sourceOf } from "../../ts/fitted/source.js";
import type { Model } from "../../ts/language/model.js";
import { preparedAnswers } from "./worker-answers.js";
import { filesWithParts, fittedFiles } from "./worker-models.js";
import { neededParts, type WorkerSettings } from "./worker-parts.js";

const COMPATIBILITY_DATE = "2026-04-01";
const NEEDS_ONNX = 'which needs ONNX Runtime, and a Worker has only the core. Use "tilth serve".';
/** Cloudflare refuses a Worker that starts slowly, so a larger model is read when it is first asked for. */
const MOST_WARMED_INSTRUCTIONS = 10_000;

async function filesOf(name: string, model: Model | Fitted): Promise<[string, string | Uint8Array][]> {
  if (model instanceof Fitted) return fittedFiles(name, model);
  return FITTED_PARTS.get(model) ? filesWithParts(name, model) : [[`${name}.eq`, model.source]];
}

export async function workerFiles(
  models: ReadonlyMap<string, Model | Fitted>,
  settings: WorkerSettings,
  needsToken: boolean,
  hasBinaryTables = false,
): Promise<Map<string, string | Uint8Array>> {
  const files = neededParts([...models.values()], settings, hasBinaryTables);
  const imports: string[] = [];
  for (const [name, model] of models) {
    if (sourceOf(model).networks?.some((network) => "onnx" in network))
      throw new TilthError("device", `${name} holds an imported network, ${NEEDS_ONNX}`);
    const ofModel = await filesOf(name, model);
    for (const [file, content] of ofModel) files.set(file, content);
    imports.push(`import model${imports.length} from "./${ofModel[0][0]}";`);
  }
  for (const [file, text] of await preparedAnswers(models, settings, needsToken)) files.set(file, text);

  const options = [
    `models: { ${[...models.keys()].map((name, index) => `[${JSON.stringify(name)}]: model${index}`).join(", ")} }`,
    ...Object.entries(withoutUndefined(settings)).map(([name, value]) => `${name}: ${JSON.stringify(value)}`),
    ...(needsToken ? ["token: (environment) => environment.TILTH_TOKEN"] : []),
  ];
  const [firstModel] = models.values();
  const isWarmed = firstModel && needsOf(sourceOf(firstModel)).instructions <= MOST_WARMED_INSTRUCTIONS;
  const create = isWarmed ? "createWarmApp" : "createApp";
  const app = [`export default ${create}({`, ...options.map((line) => `  ${line},`), "});"];
  files.set("worker.js", [`import { ${create} } from "./tilth.js";`, ...imports, "", ...app, ""].join("\n"));
  const [first = "models"] = models.keys();
  const name = `tilth-${first.toLowerCase().replace(/[^a-z\d]+/g, "-")}`.slice(0, 50).replace(/-$/, "");
  const rules = [{ type: "Data", globs: ["**/*.bin", "**/*.eq"], fallthrough: true }];
  const wrangler = { name, main: "worker.js", compatibility_date: COMPATIBILITY_DATE, minify: true, rules };
  files.set("wrangler.json", `${JSON.stringify(wrangler, undefined, 2)}\n`);
  return files;
}
