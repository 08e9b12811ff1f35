// Says what Tilth does around a model's equations, and the user of an exported graph has to do instead.
import { isSet } from "../../bind/bind.js";
import { listOf, plural } from "../../core/errors.js";
import { describeDerivation } from "../../data/derive.js";
import { traceDerivations } from "../../fitted/derived.js";
import type { ModelSource } from "../../fitted/source.js";
import type { Options } from "../../options/table.js";
import type { ExportedVariable } from "./inputs.js";

/** The length of a step, if the options or the fit tell it. */
export function knownStep({ settings }: ModelSource, { step }: Options<"exportOnnx">): number | undefined {
  return step ?? settings?.step ?? (settings?.dataSteps?.length === 1 ? settings.dataSteps[0] : undefined);
}

function ofPreparation({ settings }: ModelSource, fromData: readonly ExportedVariable[]): string[] {
  const warnings: string[] = [];
  const columns = fromData.map(({ name, column }) => column ?? name);
  const { steps } = traceDerivations(settings?.derive ?? [], columns);
  if (steps.length > 0)
    warnings.push(
      `The model was fitted with ${steps.map(describeDerivation).join(" and ")}. Give the graph the derived values.`,
    );
  const units = fromData.filter(({ unit }) => unit).map(({ name, unit }) => `${name} in ${unit}`);
  if (settings?.convertUnits && units.length > 0)
    warnings.push(`The fit converted units, and the graph does not. Give it ${units.join(", ")}.`);
  if (settings?.interpolate) warnings.push("The fit filled gaps by interpolation, and the graph does not.");
  return warnings;
}

export function exportWarnings(
  source: ModelSource,
  options: Options<"exportOnnx">,
  variables: readonly ExportedVariable[],
): string[] {
  const { model, settings, posterior } = source;
  const ofKind = (...kinds: ExportedVariable["kind"][]): ExportedVariable[] =>
    variables.filter(({ kind }) => kinds.includes(kind));
  const fromData = ofKind("input", "site", "predictor");
  const warnings = ofPreparation(source, fromData);
  const optional = fromData.filter(({ name, default: value }) => value !== undefined && !isSet(options, name));
  if (optional.length > 0 && !options.requireInputs)
    warnings.push(
      `Unless it is given others, the graph takes ${optional.map((each) => `${each.name} = ${each.default}`).join(", ")}.`,
    );
  const usesStep = model.step.assumed.size > 0 || ofKind("clock").some(({ name }) => name === "dt");
  if (usesStep && knownStep(source, options) === undefined)
    warnings.push(
      `The model uses dt, which is taken to be ${plural(model.step.length, "day")}. Set that with \`step\`.`,
    );
  if (settings?.spinup !== undefined && ofKind("start").length > 0)
    warnings.push("The graph does not hold the fit's spin-up, so the start states are inputs that must be given.");
  if (posterior) warnings.push("The graph holds one central value of each parameter, and not the posterior.");
  const checks = ofKind("check").map(({ name }) => name);
  if (checks.length > 0)
    warnings.push(`A graph cannot stop at a check. The first row that fails one is given as ${listOf(checks)}.`);
  return warnings;
}
