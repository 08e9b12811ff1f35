// Which options each of the tasks that run a model takes.

import { NOISE, PRIOR, SCORE, SCORING, TARGETS } from "./costs.js";
import { EXPLAINING } from "./explaining.js";
import { FILTER, MEMBERS } from "./filtering.js";
import { CANCELLING, CHECKPOINTS, CLUSTER, PARTS, type Progress, progressOption, WARNINGS } from "./job.js";
import { DEVICE, HYBRID_MODEL, INPUTS, MODEL, SEED } from "./model.js";
import { group, type Option } from "./option.js";
import { CONDITION } from "./preparing.js";
import { COLD, EMPTY_ROWS, INTERVALS, PERIOD, RESULTS, STEPPING } from "./running.js";
import { CHAINS, DRAWS, MODE_FITTING, NUTS, POPULATION, SAMPLED, VARIATIONAL } from "./sampling.js";
import { ANALYSIS, PLAIN_FUNCTION, PROFILE, RESPONSE, SEARCH } from "./searching.js";
import { COPIES, DESCENT, FOLDS, LEARNING, LOSS, NETWORK, SPLIT, TRIALS } from "./training.js";
import { callback, DATA, type LaterTypes, SWITCH } from "./value-types.js";

const RUN = { ...HYBRID_MODEL, ...COLD, ...RESULTS, onProgress: progressOption() };
const COST = { ...HYBRID_MODEL, ...TARGETS, ...PRIOR };
const CALIBRATION = { ...COST, ...COLD, ...SEARCH, ...CHECKPOINTS };

const COST_DETAILS = group("Results", {
  /** Also work out the cost's derivative by each free parameter. */
  gradient: { type: SWITCH },
  /** Also work out the cost of each parameter set in this table. */
  ensemble: { type: DATA, placeholder: "file" },
});

const SPINUP_RECORDS = group("Results", {
  /** Also give the states at the start and after every repetition. */
  store: { type: SWITCH, flag: false },
});

function modelCallback(help: string): Option<(fitted: LaterTypes["fitted"]) => void | Promise<void>> {
  return { type: callback(), help, affects: "nothing", flag: false, heading: "Progress" };
}

const EPOCHS = { onEpoch: modelCallback("Given the model as it stands after each epoch.") };
const TRAINING = {
  ...HYBRID_MODEL,
  ...COLD,
  ...TARGETS,
  ...LEARNING,
  ...NETWORK,
  ...COPIES,
  ...DESCENT,
  ...LOSS,
  ...SPLIT,
  ...EPOCHS,
};
const TRAININGS = { ...TRAINING, ...CLUSTER, ...PARTS };
type EpochProgress = LaterTypes["trainProgress"];
type InFold = { fold: number; folds: number };
type InTrial = { trial: number; trials: number };

const { isRequired: _isRequired, ...OPTIONAL_TARGETS } = TARGETS.targets;
const { isRequired: _isRequiredToTune, ...OPTIONAL_CANDIDATES } = TRIALS.candidates;

export const MODEL_TASKS = {
  run: { ...RUN, ...MEMBERS },
  assimilate: {
    ...HYBRID_MODEL,
    ...FILTER,
    ...CONDITION,
    keep: RESULTS.keep,
    reportFrom: RESULTS.reportFrom,
    checks: RESULTS.checks,
    onProgress: progressOption(),
  },
  predict: { ...RUN, ...PERIOD, ...INTERVALS },
  parameterMaps: {
    map: INPUTS.map,
    convertUnits: INPUTS.convertUnits,
    device: DEVICE.device,
    keep: RESULTS.keep,
    ...WARNINGS,
    ...CANCELLING,
  },
  exportOnnx: {
    outputs: RESULTS.outputs,
    spread: RESULTS.spread,
    precision: INPUTS.precision,
    /** Values for parameters, inputs and predictors, which the graph takes unless it is given others. */
    set: { ...INPUTS.set },
    /** The length of a step in days, for dt and rates. By default it is that of the fit, or else 1. */
    step: { ...INPUTS.step },
    /** Make no input optional. ONNX Runtime for JavaScript cannot be given an optional one. */
    requireInputs: { type: SWITCH, heading: "Model" },
    ...WARNINGS,
  },
  finalStates: {
    ...HYBRID_MODEL,
    reportFrom: RESULTS.reportFrom,
    interval: INTERVALS.interval,
    draws: INTERVALS.draws,
    ...MEMBERS,
  },
  initialize: { ...MODEL, ...STEPPING, outputs: RESULTS.outputs, checks: RESULTS.checks },
  spinUp: { ...HYBRID_MODEL, ...SPINUP_RECORDS },
  emptyRows: EMPTY_ROWS,
  score: { ...SCORE, ...WARNINGS },
  cost: { ...COST, targets: OPTIONAL_TARGETS, ...COLD, ...PERIOD, ...COST_DETAILS },
  fit: { ...CALIBRATION, ...NOISE, ...PROFILE, onProgress: progressOption<LaterTypes["fitProgress"]>() },
  fitEach: { ...CALIBRATION, onProgress: progressOption<Progress & { evaluations: number }>() },
  minimise: {
    ...PLAIN_FUNCTION,
    ...SEARCH,
    ...SEED,
    ...CANCELLING,
    onProgress: progressOption<Progress & { iteration: number; cost: number }>(),
  },
  sensitivity: {
    ...COST,
    targets: OPTIONAL_TARGETS,
    ...COLD,
    ...RESPONSE,
    ...ANALYSIS,
    ...CHECKPOINTS,
    onProgress: progressOption(),
  },
  explain: {
    ...HYBRID_MODEL,
    ...SCORING,
    targets: OPTIONAL_TARGETS,
    warmup: TARGETS.warmup,
    where: TARGETS.where,
    ...EXPLAINING,
    onProgress: progressOption<Progress & { stage: string }>(),
  },
  train: { ...TRAINING, ...CHECKPOINTS, onProgress: progressOption<EpochProgress>() },
  crossValidate: {
    ...TRAININGS,
    ...FOLDS,
    onProgress: progressOption<EpochProgress & InFold>(),
  },
  tune: { ...TRAININGS, ...TRIALS, onProgress: progressOption<EpochProgress & InTrial>() },
  trainAndValidate: {
    ...TRAININGS,
    ...FOLDS,
    ...TRIALS,
    candidates: OPTIONAL_CANDIDATES,
    ...CHECKPOINTS,
    onTrained: modelCallback("Given the trained model before the folds begin, so that it can be saved."),
    onProgress: progressOption<EpochProgress & Partial<InFold & InTrial>>(),
  },
  sample: {
    ...HYBRID_MODEL,
    ...COLD,
    ...SAMPLED,
    ...DRAWS,
    ...CHAINS,
    ...NUTS,
    ...MODE_FITTING,
    ...VARIATIONAL,
    ...CHECKPOINTS,
    onProgress: progressOption<LaterTypes["sampleProgress"]>(),
  },
  synthesise: { ...MODEL, ...POPULATION },
};
