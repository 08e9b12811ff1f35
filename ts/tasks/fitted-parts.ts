// Makes fitted models into parts of a larger one, for `use "fitted.tilth"`.
import { TilthError } from "../core/errors.js";
import { Fitted } from "../fitted/fitted.js";
import { type FittedPart, settingsOfParts } from "../fitted/part-settings.js";
import { PART_MARK, withParts } from "../fitted/source.js";
import type { ModelFile } from "../language/compose.js";
import type { Model } from "../language/model.js";
import { originalName } from "../language/names.js";
import { suppliedBy } from "../network/spec.js";

/** Why a fitted model cannot be a part, if it cannot. */
function findObstacle({ model, posterior, settings }: Fitted): string | undefined {
  if (posterior)
    return "it has a posterior, and a part has one value for each parameter. Use a model from fit or train";
  const copy = model.parameters.find(({ name }) => name !== originalName(name));
  const copies = copy?.name.includes("@c") ? "components" : "seeds";
  if (copy) return `it has ${copies}, which would make copies of the whole model. Train it without \`${copies}\``;
  if (settings.lead > 0) return "it was trained with a `lead`, so its results belong to later rows";
  return undefined;
}

/** Whether its equations alone would give other results. */
function needsMoreThanText(fitted: Fitted): boolean {
  const settings = settingsOfParts([{ file: "", fitted }]);
  const ignored = ["precision", "dataSteps"];
  const isSet = (value: unknown): boolean => (value instanceof Object ? Object.keys(value).length > 0 : Boolean(value));
  const remembers = Object.entries(settings).some(([name, value]) => !ignored.includes(name) && isSet(value));
  return remembers || fitted.networks.length > 0;
}

/** Its equations, and then lines that hold each parameter at its fitted value. */
function textOf(fitted: Fitted, file: string): string {
  const { model, parameters, networks } = fitted;
  const settings = model.parameters.map(({ name, value }) => {
    const held = Object.hasOwn(parameters, name) ? parameters[name] : value;
    return `set ${name.replace("][", ", ")} = ${held} fixed`;
  });
  const supplied = networks.flatMap(suppliedBy).join(" ");
  const marks = needsMoreThanText(fitted) ? [`${PART_MARK} ${supplied}`.trimEnd()] : [];
  // Without a file's name, such a line would stand for the larger model's file.
  const equations = model.source.replace(/^#line \d+$/gm, (line) => `${line} "${file.replace(/[\r\n]/g, " ")}"`);
  return [equations.trimEnd(), ...settings, ...marks, ""].join("\n");
}

/** Fills in the text of each file, and gives the model that `build` then makes their networks and settings. */
export async function withFittedFiles(files: readonly ModelFile[], build: () => Model): Promise<Model> {
  const parts: FittedPart[] = [];
  for (const part of files) {
    const { file } = part;
    const fitted = await Fitted.fromBytes(part.bytes as Uint8Array, file);
    const obstacle = findObstacle(fitted);
    if (obstacle) throw new TilthError("model", `${file} cannot be a part of another model: ${obstacle}.`);
    part.text = textOf(fitted, file);
    parts.push({ file, fitted });
  }
  const model = build();
  const networks = parts.flatMap(({ fitted }) => fitted.networks);
  if (networks.length > 0 && model.parameters.some(({ name }) => name !== originalName(name))) {
    const advice = "Give `components` or `seeds` to train instead.";
    throw new TilthError("model", `${model.file} cannot have both copies and a fitted part with a network. ${advice}`);
  }
  return withParts(model, { networks, settings: settingsOfParts(parts) });
}
