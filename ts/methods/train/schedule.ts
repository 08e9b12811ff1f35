// How long to train, in what batches, and at what rate. Defaults are set in steps, so small data gets more epochs.
import { withDefaults } from "../../options/option.js";
import { DESCENT, type DescentOptions } from "../../options/training.js";
import { choosePart } from "./choose.js";

type Planned = "optimiser" | "schedule" | "learningRate" | "batchSize" | "epochs" | "patience" | "keep";

export interface Schedule extends Required<Pick<DescentOptions, Planned>> {
  /** Epochs without improvement after which the "plateau" schedule halves the rate. */
  plateau: number;
}

const USUAL_LENGTH = { epochs: 200, steps: 3000 };
const LEAST = { patience: 25, patientSteps: 400 };

/** With many rows, larger batches are both quicker and less noisy. */
function usualRows(samples: number): number {
  if (samples < 16_000) return 64;
  return samples < 32_000 ? 128 : 256;
}

/** Sites side by side cost little more than one. */
function usualSites(samples: number): number {
  if (samples < 64) return 4;
  return samples < 128 ? 8 : 32;
}

/** Enough to fill the widest registers, once or twice. */
function usualStretches(samples: number): number {
  return samples < 1024 ? 32 : 64;
}

const USUAL_SIZES = { rows: usualRows, sites: usualSites, stretches: usualStretches };

/** These schedules spread their fall over all the epochs. They do not stop early, and cannot be lengthened later. */
export function spansAllEpochs({ schedule }: DescentOptions): boolean {
  return schedule === "cosine" || schedule === "exponential";
}

export function planSchedule(
  options: DescentOptions,
  samples: number,
  kind: keyof typeof USUAL_SIZES,
  length = USUAL_LENGTH,
): Schedule {
  const { optimiser: name, schedule, learningRate, innerIterations, keep } = withDefaults(DESCENT, options);
  const optimiser = choosePart("training-optimiser", name).name;
  const usualSize = USUAL_SIZES[kind](samples);
  const batchSize = Math.min(samples, options.batchSize ?? (optimiser === "lbfgs" ? samples : usualSize));
  const stepsPerEpoch = Math.ceil(samples / batchSize) * (optimiser === "lbfgs" ? innerIterations : 1);
  const epochs = options.epochs ?? Math.max(length.epochs, Math.ceil(length.steps / stepsPerEpoch));
  const usualPatience = Math.max(LEAST.patience, Math.ceil(LEAST.patientSteps / stepsPerEpoch));
  const patience = options.patience ?? (spansAllEpochs(options) ? Number.POSITIVE_INFINITY : usualPatience);
  const plateau = Math.ceil(usualPatience / 4);
  return { optimiser, schedule, learningRate, batchSize, epochs, patience, plateau, keep };
}
