// Which observations an assimilation reads.
import { TilthError } from "../../core/errors.js";
import { mapValues } from "../../core/records.js";
import type { Dataset } from "../../data/dataset.js";
import { loadWanted } from "../../data/wanted.js";
import { targetsOfFit } from "../../fitted/remembered-targets.js";
import type { ModelSource } from "../../fitted/source.js";
import { wantedBy } from "../../fitted/wanted.js";
import type { FilterTargets } from "../../methods/filter/observations.js";
import { checkGroup, refuseGiven } from "../../options/check.js";
import { TARGET } from "../../options/costs.js";
import type { MemberOptions } from "./set-up.js";

const FILTER_TARGET = { column: TARGET.column, sigma: TARGET.sigma, transform: TARGET.transform };

/** Undefined if the model's own likelihood lines count. A fitted model knows what it was compared with. */
export function chooseTargets(source: ModelSource, options: MemberOptions): FilterTargets | undefined {
  const { model } = source;
  const { sigma, transform } = options;
  const hasLines = model.densityTerms.likelihoods.length > 0;
  if (!options.targets && hasLines && sigma === undefined) {
    refuseGiven(options, ["transform"], "needs `targets` and `sigma`.");
    return undefined;
  }
  const targets = options.targets ?? targetsOfFit(source) ?? {};
  if (Object.keys(targets).length === 0) {
    const remedy = hasLines
      ? "Name the `targets` that `sigma` is for."
      : "Name `targets` and their `sigma`, or add a line such as: obs ~ normal(y, 0.1)";
    throw new TilthError("option", `Say what is observed of ${model.file}. ${remedy}`);
  }
  return mapValues(targets, (target) => ({
    sigma,
    transform,
    ...checkGroup("A target of assimilate", FILTER_TARGET, typeof target === "string" ? { column: target } : target),
  }));
}

/** Reads them before the work moves to a worker. */
export async function loadObservations(source: ModelSource, data: Dataset, options: MemberOptions): Promise<void> {
  await loadWanted(data, wantedBy(source, data, { ...options, targets: chooseTargets(source, options) }));
}
