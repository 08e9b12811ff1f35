// A Worker's descriptions of its routes and models never change, so it carries them in place of the code that makes them.
import { Fitted } from "../../ts/fitted/fitted.js";
import { FITTED_PARTS } from "../../ts/fitted/source.js";
import type { Model } from "../../ts/language/model.js";
import type { WorkerSettings } from "./worker-parts.js";

/** Text costs a starting Worker less than an object, and is only parsed on request. */
function parsing(value: unknown): string {
  return `JSON.parse(${JSON.stringify(JSON.stringify(value))})`;
}

/** The modules that stand for description.ts and openapi.ts of shells/edge/. */
export async function preparedAnswers(
  models: ReadonlyMap<string, Model | Fitted>,
  settings: WorkerSettings,
  needsToken: boolean,
): Promise<[file: string, text: string][]> {
  const { buildApp } = await import("../edge/app.js");
  const { describeModel } = await import("../edge/description.js");
  // The Worker reads equations under the names that they are served by, and so must its messages.
  const served = [...models].map(([name, model]) => [
    name,
    model instanceof Fitted || FITTED_PARTS.get(model) ? model : model.source,
  ]);
  const token = needsToken ? (): undefined => undefined : undefined;
  const { app, catalogue } = buildApp({ ...settings, models: Object.fromEntries(served), token });
  const descriptions: object[] = [];
  for (const name of catalogue.names) descriptions.push(await describeModel(name, await catalogue.get(name)));
  const document = await (await app.request("/openapi.json")).json();
  const finding = `${parsing(descriptions)}.find((model) => model.name === name)`;
  return [
    ["tilth-description.js", `export const describeModel = (name) => ${finding};\n`],
    ["tilth-openapi.js", `export const openApi = () => ${parsing(document)};\n`],
  ];
}
