// The options that a saved ensemble carries on to the next call, so that leaving one out does not change the filter.
import { TilthError } from "../../core/errors.js";
import { own } from "../../core/records.js";
import type { FilterTargets } from "../../methods/filter/observations.js";
import type { KeptEnsemble } from "../../methods/filter/saved.js";
import { checkGroup } from "../../options/check.js";
import { FILTER } from "../../options/filtering.js";
import type { Given } from "../../options/option.js";
import { record, TEXT } from "../../options/value-types.js";

const SETTINGS = {
  perturb: FILTER.perturb,
  method: FILTER.method,
  free: FILTER.free,
  inflation: FILTER.inflation,
  update: FILTER.update,
  /** The scale of each target that has one. The observations are not carried on, so this only serves a warning. */
  transforms: { type: record(TEXT) },
};

export type FilterSettings = Given<typeof SETTINGS>;

export function savedSettings(kept?: KeptEnsemble): FilterSettings {
  if (kept?.settings === undefined) return {};
  try {
    return checkGroup("An ensemble", SETTINGS, JSON.parse(kept.settings));
  } catch {
    throw new TilthError("data", `${kept.label} is damaged: its settings cannot be read.`);
  }
}

/** Each name keeps its noise until it is given another, and 0 ends it. */
function mergeNoise(saved: FilterSettings["perturb"], given: FilterSettings["perturb"]): FilterSettings["perturb"] {
  const goesOn = ([name, amount]: [string, number | string]): boolean =>
    !/^0+(\.0*)?%?$/.test(String(amount)) || own(saved, name) === undefined;
  const entries = Object.entries({ ...saved, ...given }).filter(goesOn);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function mergeSettings(saved: FilterSettings, given: FilterSettings): FilterSettings {
  const method = given.method ?? saved.method;
  const ofKalman = method === "particle" ? {} : saved;
  return {
    perturb: mergeNoise(saved.perturb, given.perturb),
    method: method === FILTER.method.default ? undefined : method,
    free: given.free ?? saved.free,
    inflation: given.inflation ?? ofKalman.inflation,
    update: given.update ?? ofKalman.update,
    transforms: saved.transforms,
  };
}

/** Undefined if nothing was set. */
export function settingsText(settings: FilterSettings): string | undefined {
  const text = JSON.stringify(settings);
  return text === "{}" ? undefined : text;
}

/** Notes the targets' scales. A `sigma` means something else on another, so the loss of one is warned of. */
export function withTransforms(
  settings: FilterSettings,
  targets: FilterTargets | undefined,
  warn: (message: string) => void,
): FilterSettings {
  const transforms: [string, string][] = [];
  for (const [name, { transform }] of Object.entries(targets ?? {})) {
    const earlier = own(settings.transforms, name);
    if (transform) transforms.push([name, transform]);
    else if (earlier)
      warn(
        `The saved members were compared with ${name} on the scale ${earlier}, and now \`sigma\` is in its own unit. ` +
          "Give the same `transform` to go on as before.",
      );
  }
  return { ...settings, transforms: transforms.length > 0 ? Object.fromEntries(transforms) : undefined };
}
