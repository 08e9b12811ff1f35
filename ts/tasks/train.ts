// Trains networks together with a model's global parameters, and describes the result.

import type { Frame } from "../data/frame.js";
import type { Data } from "../data/table.js";
import { loadFrame } from "../fitted/bind.js";
import { withStartChecked } from "../fitted/check-start.js";
import type { FieldsOf } from "../fitted/checkpoints/formats.js";
import { type Checkpoints, openCheckpoints } from "../fitted/checkpoints/index.js";
import type { Fitted } from "../fitted/fitted.js";
import { withLearnExpanded } from "../fitted/learn/expand.js";
import { type ModelSource, sourceOf } from "../fitted/source.js";
import type { Model } from "../language/model.js";
import { withManySiteDefaults } from "../methods/train/many-sites.js";
import type { TrainOptions } from "../methods/train/options.js";
import { spansAllEpochs } from "../methods/train/schedule.js";
import { withAccelerator } from "../network/device.js";
import { checkOptions } from "../options/check.js";
import { shareTask } from "./shared-work.js";
import { bindTraining } from "./training/bind.js";
import { describeTraining, type Trained } from "./training/describe.js";
import { fitGlobalSet, learnsFromSites } from "./training/global-set.js";
import { runTraining } from "./training/run.js";
import { trainSeeds } from "./training/seeds.js";

export type { Trained, TrainOptions };

interface TrainingCall extends Checkpoints<FieldsOf<"train">> {
  /** Flags the rows whose observations the training may see, if not all. */
  allowed?: Uint8Array;
  /** The data that the frame was made of. With them, the training may use threads. */
  data?: Data;
}

/** One training on data that has been read: a call of `train`, a fold, or a trial. */
export function trainOnFrame(
  source: ModelSource,
  frame: Frame,
  given: TrainOptions,
  { allowed, data, ...checkpoints }: TrainingCall,
): Promise<Trained> {
  const options = withManySiteDefaults(source.model, frame, given);
  return withAccelerator(options, async (accelerator) => {
    const training = await bindTraining(source, frame, options, accelerator, { allowed });
    const bySites = data && shareTask("trainSites", source, data, { ...options, onEpoch: undefined });
    const results =
      (options.seeds ?? 1) > 1
        ? await trainSeeds(training, { source, frame, data, allowed }, checkpoints)
        : [await runTraining(training, checkpoints, bySites)];
    const hasEnded = results.every(({ stop }) => stop !== "cancelled" && stop !== "not finite");
    const global = hasEnded && learnsFromSites(training) ? await fitGlobalSet(source, training) : undefined;
    const trained = await describeTraining(training, results, allowed !== undefined, global);
    if (!allowed) await withStartChecked(trained.fitted, training.bound);
    return trained;
  });
}

export async function train(model: Model | Fitted, data: Data, given: TrainOptions): Promise<Fitted> {
  const source = sourceOf(model);
  const expanded = await withLearnExpanded(source, data, checkOptions("train", given));
  // Only stretches have defaults that follow the data. Otherwise a wrong checkpoint is refused before they are read.
  const early = expanded.window === undefined ? undefined : await loadFrame(source, data, expanded);
  const options = early ? withManySiteDefaults(source.model, early, expanded) : expanded;
  const checkpoints = await openCheckpoints("train", source, data, options, spansAllEpochs(options) ? ["epochs"] : []);
  const frame = early ?? (await loadFrame(source, data, options));
  const { fitted } = await trainOnFrame(source, frame, options, { ...checkpoints, data });
  return fitted;
}
