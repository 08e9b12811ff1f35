// What a fitted model was compared with, for the tasks that compare it again.
import { own } from "../core/records.js";
import type { TargetOptions } from "../options/costs.js";
import type { ModelSource } from "./source.js";

/** The outputs that a posterior's likelihoods are centred on, with their columns. */
function observedByLikelihoods({ model, settings }: ModelSource): [string, string][] {
  return [...model.densityTerms.expected].flatMap(([name, centre]): [string, string][] => {
    const output = [...model.values].findLast(([, node]) => node === centre)?.[0];
    const named = model.outputs.find((each) => model.values.get(each.name) === centre)?.name ?? output;
    return named ? [[named, own(settings?.map, name) ?? name]] : [];
  });
}

/** Undefined for equations, and for a fitted model that does not say what it was compared with. */
export function rememberedTargets(
  source: ModelSource,
  { cold, restart }: { cold?: boolean; restart?: unknown },
  onWarning?: (message: string) => void,
): TargetOptions | undefined {
  const { settings, report, posterior } = source;
  if (!settings) return undefined;
  const { scoring, where } = settings;
  // A run that goes on from saved states, or whose start is meant, needs no warm-up.
  const warmup = cold || restart ? undefined : settings.warmup;
  if (scoring?.targets && !posterior) return { ...scoring, targets: scoring.targets, where, warmup };
  const targets = report?.observed ?? Object.fromEntries(observedByLikelihoods(source));
  if (Object.keys(targets).length === 0) return undefined;
  if (!scoring && !posterior)
    onWarning?.("The fitted model stores its targets, but not their metrics, weights or warm-up. Give those again.");
  return { targets, warmup, where };
}

/** The column that each output was fitted to. */
export function targetsOfFit({ report }: ModelSource): Record<string, string> | undefined {
  const observed = report?.observed && Object.values(report.observed);
  return observed && Object.fromEntries(observed.map(({ output, column }) => [output, column]));
}
