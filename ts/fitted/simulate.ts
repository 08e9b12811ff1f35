// Runs a model once, with the intervals of its training, or for the draws of its posterior.

import type { BoundModel } from "../bind/bound-model.js";
import { TilthError } from "../core/errors.js";
import { parseConditions } from "../data/conditions.js";
import type { Dataset } from "../data/dataset.js";
import { asDataset, type Data } from "../data/table.js";
import { withAccelerator } from "../network/device.js";
import { checkOptions } from "../options/check.js";
import { readPeriodReduction } from "../options/running.js";
import type { Options } from "../options/table.js";
import { loadEnsemble } from "../simulate/ensemble.js";
import { PeriodSimulation } from "../simulate/period-simulation.js";
import { labelResults } from "../simulate/results.js";
import { Simulation } from "../simulate/simulation.js";
import { bindModel } from "./bind.js";
import { choosePeriod } from "./earlier-rows.js";
import { type ModelSource, networksOf } from "./source.js";

export type RunOptions = Options<"run">;
export type PlainRunOptions = Omit<RunOptions, "members" | "perturb">;
export type PredictOptions = Options<"predict">;
type DrawChoices = Pick<PredictOptions, "interval" | "ensemble" | "draws" | "members" | "conditionOn">;

/** Binds a model in order to run it, and warns of whatever would make the results mislead. */
async function bindForResults(
  source: ModelSource,
  data: Data,
  options: PredictOptions,
  isDrawn = false,
): Promise<BoundModel> {
  if (options.engine === "onnx") {
    const { bindForOnnx } = await import("./onnx-engine.js");
    return bindForOnnx(source, options, (plain) => bindForResults(source, data, plain, isDrawn));
  }
  const { flagOutside, reduce, reportFrom, onWarning } = options;
  if (flagOutside && reduce) throw new TilthError("option", "`flagOutside` marks rows, so it cannot go with `reduce`.");
  if (flagOutside && !networksOf(source).some((network) => "spec" in network))
    throw new TilthError("option", `\`flagOutside\` needs a trained network, and ${source.model.file} has none.`);
  const mayMislead = source.settings || source.model.states.length > 0;
  const doubts = mayMislead && (onWarning || flagOutside || reportFrom !== undefined) && (await import("./doubts.js"));
  const rows = doubts ? await doubts.unbrokenRows(source, data, options) : data;
  const { bound, networks } = await bindModel(source, rows, options, !isDrawn);
  if (!doubts) return bound;
  if (isDrawn) doubts.warnOfHeldNetworks(bound, networks, "predict");
  doubts.warnOfOtherStep(source, bound);
  if (onWarning) await doubts.warnOfColdRun(source, bound);
  const outside = await doubts.findExtrapolation(source, bound);
  return flagOutside ? { ...bound, outside } : bound;
}

export async function simulationOf(source: ModelSource, data: Data, options: PlainRunOptions): Promise<Simulation> {
  const bound = await bindForResults(source, data, options);
  const ensemble = options.ensemble && (await loadEnsemble(source.model, options.ensemble));
  const Kind = readPeriodReduction(options.reduce) ? PeriodSimulation : Simulation;
  return new Kind(bound, { ...options, ensemble });
}

/** Whether a prediction runs draws, and not the model once. A model that `fit` gave its noise does so only if asked. */
export function takesDraws({ posterior, report }: ModelSource, options: DrawChoices): boolean {
  const { interval, ensemble, draws, members, conditionOn } = options;
  if (interval === 0 || ensemble) return false;
  if (posterior) return posterior.chains * posterior.draws > 1;
  return report?.logLikelihood !== undefined && Boolean(interval || draws || members || conditionOn);
}

/** The options as those of a plain run, if that is all that the prediction is. */
export function asRun(source: ModelSource, options: PredictOptions): PlainRunOptions | undefined {
  const { interval, draws, members, conditionOn, ...rest } = options;
  return takesDraws(source, options) || interval || draws !== undefined || members || conditionOn ? undefined : rest;
}

/** The observations that the fit left out must not steer correlated noise either, where the data can tell which they are. */
function conditionOfFit({ model, settings }: ModelSource, data: Data, { conditionOn }: PredictOptions): object {
  const where = settings?.where;
  if (!where || model.densityTerms.states.length === 0 || conditionOn === "none") return {};
  const isThere = (name: string): boolean =>
    asDataset(data).find(name) !== undefined || Boolean(settings.derive?.some(([derived]) => derived === name));
  return parseConditions(where).every(({ names }) => names.every(isThere)) ? { where } : {};
}

export async function predictWith(source: ModelSource, all: Data, given: PredictOptions): Promise<Dataset> {
  const [data, options] = choosePeriod(source, all, checkOptions("predict", given));
  const plain = asRun(source, options);
  if (plain) {
    const simulation = await simulationOf(source, data, plain);
    return labelResults(simulation.plan, await simulation.whole());
  }
  const { posterior, report } = source;
  // Only a training has a best epoch.
  if (options.interval && report?.bestEpoch !== undefined) {
    const { predictIntervals } = await import("./intervals.js");
    return predictIntervals(await bindForResults(source, data, options), report, options.interval, options);
  }
  if (!takesDraws(source, options))
    throw new TilthError(
      "option",
      "Intervals and draws need the posterior of a model from sample, or a fit with `noise`, and no ensemble. " +
        "A model from train has intervals only.",
    );
  if (options.members && options.interval !== undefined)
    throw new TilthError("option", "Ask for the members or for an interval, not both.");
  const bound = await bindForResults(source, data, { ...options, ...conditionOfFit(source, data, options) }, true);
  const { predictDraws } = await import("../methods/sample/uses.js");
  return withAccelerator(options, (accelerator) => predictDraws(bound, posterior, options, accelerator));
}
