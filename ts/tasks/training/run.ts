import { withAsyncScope } from "../../core/memory.js";
import type { Data } from "../../data/table.js";
import { loadFrame } from "../../fitted/bind.js";
import type { FieldsOf } from "../../fitted/checkpoints/formats.js";
import type { Checkpoints } from "../../fitted/checkpoints/index.js";
import { Fitted } from "../../fitted/fitted.js";
import { type FitSettings, globalValues, type ModelSource, settingsOf } from "../../fitted/source.js";
import { planBatches } from "../../methods/train/batches.js";
import { defaultDecay, withDefaultDecay } from "../../methods/train/few-sites.js";
import type { Epoch } from "../../methods/train/history.js";
import { Loss } from "../../methods/train/loss.js";
import type { TrainOptions } from "../../methods/train/options.js";
import { Pipeline } from "../../methods/train/pipeline.js";
import { warnOfShortWarmup } from "../../methods/train/short-warmup.js";
import type { SweepsOn } from "../../methods/train/sweeps.js";
import { createSweepHandler, type SweepHandler, withThreads } from "../../methods/train/threads.js";
import { Trainer } from "../../methods/train/trainer.js";
import { withAccelerator } from "../../network/device.js";
import { runJob } from "../../runtime/job.js";
import type { SharedWork } from "../../runtime/workers.js";

import { type BoundTraining, bindTraining } from "./bind.js";
import { networksAt, type SeedResult } from "./describe.js";

/** The model as it stands after an epoch, with no scores but those of that epoch. */
function describeEpoch(
  training: BoundTraining,
  settings: FitSettings,
  method: string,
  values: Float64Array,
  epoch: Epoch,
): Fitted {
  const networks = networksAt(training, values);
  const parameters = { ...globalValues(training.bound, networks), ...epoch.parameters };
  return new Fitted(training.model, parameters, networks, settings, {
    method,
    stop: "epoch limit",
    cost: epoch.training.loss,
    iterations: epoch.epoch,
    fitted: Object.keys(epoch.parameters),
    standardErrors: {},
    scores: {},
    history: [epoch],
    warnings: [],
  });
}

export function runTraining(
  training: BoundTraining,
  checkpoints: Checkpoints<FieldsOf<"train">>,
  shared?: SharedWork,
): Promise<SeedResult> {
  const { bound, takesSites, accelerator } = training;
  // A checkpoint goes on as it began, even if it is from before there was such a default.
  const { resumed } = checkpoints;
  const decay = resumed ? resumed.fields.progress.defaultDecay : defaultDecay(training, training.options);
  const options = withDefaultDecay(training.options, decay);
  const { samples, stretches, schedule, capacity } = planBatches(training, options);
  checkpoints.checkVersion1?.(bound, (of) => of.ofTraining(training, schedule, options));
  if (checkpoints.checkVersion1 && takesSites)
    bound.warnings.add("The checkpoint is too old to record `replaceGradient`, so a change to that cannot be noticed.");
  const settings = options.onEpoch && settingsOf(bound);
  const trainWith = (sweepsOn?: SweepsOn): Promise<SeedResult> =>
    withAsyncScope(async (scope) => {
      const pipeline = await Pipeline.create(scope, training, capacity, options, accelerator, sweepsOn);
      const loss = new Loss(scope, pipeline, samples, options, stretches);
      const trainer = new Trainer(
        scope,
        loss,
        schedule,
        options,
        (values, epoch) =>
          settings && options.onEpoch?.(describeEpoch(training, settings, schedule.optimiser, values, epoch)),
      );
      if (resumed) trainer.resume(resumed);
      else if (decay !== undefined) trainer.noteDefaultDecay(decay);
      const ending = await runJob(trainer, { ...options, ...checkpoints });
      const result = trainer.conclude(ending === "cancelled");
      if (stretches && ending !== "cancelled") await warnOfShortWarmup(loss, stretches, result.values);
      return { ...result, device: accelerator.provider ?? "core" };
    });
  return shared ? withThreads(shared, training, schedule, trainWith) : trainWith();
}

/** What another thread calls to take some of the sites of each batch. */
export async function serveTrainSites(source: ModelSource, data: Data, options: TrainOptions): Promise<SweepHandler> {
  const frame = await loadFrame(source, data, options);
  const training = await withAccelerator(options, (accelerator) => bindTraining(source, frame, options, accelerator));
  return createSweepHandler(training);
}
