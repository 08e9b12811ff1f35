// A cross-validation holds out every row once, so it calibrates a model's intervals better than one split does.
import type { Data } from "../../data/table.js";
import { loadFrame } from "../../fitted/bind.js";
import { Fitted } from "../../fitted/fitted.js";
import type { ModelSource } from "../../fitted/source.js";
import { chooseFolds } from "../../methods/train/folds.js";
import { flagsOf } from "../../methods/train/split.js";
import { withAccelerator } from "../../network/device.js";
import type { Options } from "../../options/table.js";
import { bindTraining } from "./bind.js";
import { calibrateOnFolds } from "./calibrate-intervals.js";
import { binderFor } from "./describe.js";

/** `ofFolds` are the models that `crossValidate` trained from this source, with these data and options. */
export async function withFoldIntervals(
  fitted: Fitted,
  ofFolds: readonly Fitted[],
  { source, data }: { source: ModelSource; data: Data },
  given: Options<"crossValidate">,
): Promise<Fitted> {
  const options = { ...given, onProgress: undefined, onWarning: undefined };
  const frame = await loadFrame(source, data, options);
  const folds = chooseFolds(frame, options);
  const calibrations = await withAccelerator(options, async (accelerator) => {
    const allowed = flagsOf(folds[0].training, frame.rows);
    const training = await bindTraining(source, frame, options, accelerator, { allowed });
    const withModels = folds.map((fold, at) => ({ ...fold, bindPart: binderFor(training, ofFolds[at]) }));
    return calibrateOnFolds(training, fitted, withModels);
  });
  const { model, parameters, networks, settings, report } = fitted;
  const intervals = { ...report.intervals };
  // Only held-out sites tell of other sites, however many rows the folds hold out.
  for (const [name, calibration] of Object.entries(calibrations))
    if (calibration.heldOut === "sites" || intervals[name]?.heldOut !== "sites") intervals[name] = calibration;
  return new Fitted(model, parameters, networks, settings, { ...report, intervals });
}
