// The whole course of a training in one call: a search over options, the training itself, and cross-validation.
import { TilthError } from "../core/errors.js";
import type { Data } from "../data/table.js";
import type { Fitted } from "../fitted/fitted.js";
import { withLearnExpanded } from "../fitted/learn/expand.js";
import { sourceOf } from "../fitted/source.js";
import type { Model } from "../language/model.js";
import { checkOptions, refuseGiven } from "../options/check.js";
import { pickGiven } from "../options/option.js";
import { OPTIONS, type Options } from "../options/table.js";
import { FOLDS } from "../options/training.js";
import { type CrossValidateOptions, type CrossValidation, crossValidate } from "./cross-validate.js";
import { type TrainOptions, train } from "./train.js";
import { withFoldIntervals } from "./training/fold-intervals.js";
import { type TuneOptions, type Tuning, tune } from "./tune.js";

export type TrainAndValidateOptions = Options<"trainAndValidate">;

export interface ValidatedTraining {
  /** After a cross-validation, its intervals are calibrated on the folds. */
  fitted: Fitted;
  /** The search, if there were `candidates`. */
  tuning?: Tuning;
  /** Absent if no option asked for folds, or if the work was cancelled before they ended. */
  crossValidation?: CrossValidation;
}

function refuseConflicts(options: TrainAndValidateOptions, hasFolds: boolean): void {
  const { candidates, shard, resume, onCheckpoint } = options;
  if (!candidates) refuseGiven(options, ["trials"], "needs `candidates`.");
  if (!candidates && !hasFolds)
    refuseGiven(options, ["queue", "shard", "parts"], "is for several trainings, with `folds` or `candidates`.");
  if (candidates && hasFolds && shard)
    throw new TilthError("option", "The folds need the search's result, so shard the search first, without `folds`.");
  if (candidates && (resume || onCheckpoint))
    throw new TilthError("option", "A checkpoint resumes one training, so it cannot be combined with `candidates`.");
}

export async function trainAndValidate(
  model: Model | Fitted,
  data: Data,
  given: TrainAndValidateOptions,
): Promise<ValidatedTraining> {
  const options = await withLearnExpanded(sourceOf(model), data, checkOptions("trainAndValidate", given));
  const hasFolds = Object.keys(pickGiven(FOLDS, options)).length > 0;
  refuseConflicts(options, hasFolds);
  const foldOptions = pickGiven(OPTIONS.crossValidate, options) as CrossValidateOptions;
  // A shard ends here, with the error "unfinished". The call that gathers the parts trains the model itself.
  if (options.shard && hasFolds) await crossValidate(model, data, foldOptions);

  const tuning = options.candidates && (await tune(model, data, pickGiven(OPTIONS.tune, options) as TuneOptions));
  const fitted = tuning?.fitted ?? (await train(model, data, pickGiven(OPTIONS.train, options) as TrainOptions));
  await options.onTrained?.(fitted);
  if (!hasFolds || options.signal?.aborted) return { fitted, tuning };

  const onWarning = (message: string): void => {
    if (message.startsWith("In the cross-validation")) options.onWarning?.(message);
    else if (!fitted.report.warnings.includes(message)) options.onWarning?.(`In a fold: ${message}`);
  };
  try {
    const chosen = { ...foldOptions, ...tuning?.best };
    const crossValidation = await crossValidate(model, data, { ...chosen, onWarning });
    const ofFolds = crossValidation.folds.map((fold) => fold.fitted);
    const calibrated = await withFoldIntervals(fitted, ofFolds, { source: sourceOf(model), data }, chosen);
    return { fitted: calibrated, tuning, crossValidation };
  } catch (error) {
    if (options.signal?.aborted) return { fitted, tuning };
    throw error;
  }
}
