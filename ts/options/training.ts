// The options of training, of cross-validation, and of a search over a training's options.
import { METRIC } from "./costs.js";
import type { OwnName } from "./names.js";
import { type Given, group } from "./option.js";
import { FOLD_COLUMNS } from "./toolbox.js";
import {
  choice,
  either,
  FRACTION,
  type LaterTypes,
  list,
  NAMES,
  NOT_NEGATIVE,
  NUMBER,
  NUMBER_OR_TEXT,
  named,
  numberThat,
  object,
  POSITIVE,
  parseNumberOrText,
  parseNumberText,
  record,
  SWITCH,
  splitAtCommas,
  TEXT,
  type ValueType,
  whole,
} from "./value-types.js";

/** A dense layer's size, or a recurrent layer such as "gru:16". */
export type HiddenLayer = number | `${"gru" | "lstm"}:${number}`;

const MOST_HIDDEN_LAYERS = 50;

const LAYERS: ValueType<readonly HiddenLayer[]> = {
  wanted: `a list of at most ${MOST_HIDDEN_LAYERS} layers, such as [16, 16]`,
  accepts: (value) => Array.isArray(value) && value.length <= MOST_HIDDEN_LAYERS,
  fromText: (text) => (text === "none" ? [] : (splitAtCommas(text).map(parseNumberOrText) as HiddenLayer[])),
};

export const NETWORK = group("Networks", {
  /** The kind of network: plain, or one that you have registered. */
  networkKind: { type: TEXT, default: "plain", placeholder: "name" },
  /** The hidden layers, such as 32,32 or 16,gru:16 or lstm:8 or none. */
  hidden: { type: LAYERS, default: [16, 16], placeholder: "layers" },
  /** The hidden layers' activation, such as tanh, relu, sigmoid, or one that you have registered. */
  activation: { type: named<LaterTypes["activation"] | OwnName>(), default: "tanh", placeholder: "name" },
  /** Normalise each batch at the input, or at all the dense layers. */
  batchNorm: { type: either(choice("choice for batchNorm", ["input", "all"]), SWITCH), placeholder: "[where]" },
  /** The share of hidden units that is dropped at random while training. */
  dropout: { type: FRACTION, default: 0, placeholder: "share" },
  /** The share of the predictors that is replaced by their means at random while training. */
  inputDropout: { type: FRACTION, default: 0, placeholder: "share" },
  /**
   * For a model with states, or a carried state: train on random stretches of this many scored rows, in place of
   * whole records. For another recurrent network: the rows that it sees, ending with the current one (10 unless given).
   */
  window: { type: whole(1, 5000), default: 10, placeholder: "rows" },
  /**
   * A recurrent network carries its state along a whole record or stretch, in place of a window for each row. That is
   * the default for dynamic parameters.
   */
  carryState: { type: SWITCH },
  /** Let the learned parameters leave their bounds. */
  unbounded: { type: SWITCH },
  /** Multiplies the outputs before they are squeezed into the bounds, so that they move faster. */
  steepness: { type: POSITIVE, default: 1, placeholder: "factor" },
});
export type NetworkOptions = Given<typeof NETWORK>;

export const LEARNING = group("Networks", {
  /**
   * The parameters to learn, each with the predictors of its network. Those joined by commas share a network. Both
   * take patterns: *=*,!lat learns all free parameters from the sites' attributes, except lat.
   */
  learn: {
    type: record(
      either(NAMES, object<NetworkOptions & { predictors: readonly string[] }>("an object with predictors")),
    ),
    flag: "-l, --learn",
    placeholder: "param=columns",
  },
  /** Numeric predictors whose values are class codes. Text predictors are classes anyway. */
  categorical: { type: NAMES, placeholder: "columns" },
  /** The learned parameters that vary in time. The others get one value a site, from its attributes alone. */
  dynamic: { type: NAMES, placeholder: "parameters" },
  /** Train to forecast this many rows ahead. */
  lead: { type: whole(0), placeholder: "rows" },
  /** For recurrent networks: how many of a window's last rows are scored. */
  outputWindow: { type: whole(1), default: 1, placeholder: "rows" },
  /** For recurrent networks: the rows from one window to the next. */
  windowShift: { type: whole(1), default: 1, placeholder: "rows" },
});

export const COPIES = group("Networks", {
  /** Average this many copies of the model. Each has states and learned parameters of its own. */
  components: { type: whole(1, 64), default: 1, placeholder: "count" },
  /** Train this many times, from different random weights, and predict with the mean of them all. */
  seeds: { type: whole(1, 64), default: 1, placeholder: "count" },
});

export const TRAINING_OPTIMISERS = ["adam", "adamw", "rmsprop", "descent", "lbfgs"] as const;

export const SCHEDULES = ["plateau", "constant", "cosine", "exponential"] as const;

const BETAS: ValueType<readonly number[]> = {
  ...list(FRACTION),
  wanted: "two numbers, each at least 0 and below 1",
  accepts: (value) => list(FRACTION).accepts(value) && (value as number[]).length === 2,
  fromText: (text) => splitAtCommas(text).map(parseNumberText),
};

const EPOCHS_OR_NEVER = numberThat(
  "a whole number of at least 1, or Infinity",
  (epochs) => epochs >= 1 && Math.floor(epochs) === epochs,
);

export const DESCENT = group("Training", {
  optimiser: {
    type: named<(typeof TRAINING_OPTIMISERS)[number] | OwnName>(),
    default: "adam",
    help:
      `One of ${TRAINING_OPTIMISERS.join(", ")}, or one that you have registered. ` +
      "A network of attributes of few sites gets adamw.",
    placeholder: "name",
  },
  /** How a batch's gradient is found: exact, or by a method that you have registered. */
  gradientMethod: { type: TEXT, default: "exact", placeholder: "name" },
  /** How an epoch is made of batches: shuffled, or by a method that you have registered. */
  trainingMethod: { type: TEXT, default: "shuffled", placeholder: "name" },
  /** The size of the first steps. */
  learningRate: { type: POSITIVE, default: 0.01, placeholder: "rate" },
  /** How the rate falls. plateau halves it when progress stalls, cosine ends at 0, and exponential at a hundredth. */
  schedule: { type: choice("schedule", SCHEDULES), default: "plateau", placeholder: "name" },
  /** The rows in a batch (64 to 256 by default), its sites (4 to 32) or its stretches (32 or 64). lbfgs takes all. */
  batchSize: { type: whole(1), placeholder: "count" },
  /** The most passes over the data: 200 by default, and more for little data. */
  epochs: { type: whole(0, 1e6), placeholder: "count", affects: "limit" },
  /** Stop after this many epochs without improvement. With Infinity, training never stops early. */
  patience: { type: EPOCHS_OR_NEVER, placeholder: "epochs", affects: "limit" },
  /** The metric that decides what an improvement is. By default it is the targets' cost, without penalties. */
  watch: { type: METRIC, placeholder: "metric" },
  /** Whether the model of the best epoch is returned, or that of the last. */
  keep: { type: choice("model to keep", ["best", "final"]), default: "best", placeholder: "which", affects: "limit" },
  /** The greatest length of a gradient. */
  clip: { type: POSITIVE, placeholder: "length" },
  /** For adam and adamw: how much of the mean gradient, and of its square, is kept from step to step. */
  betas: { type: BETAS, default: [0.9, 0.999], placeholder: "two" },
  /** For adam, adamw and rmsprop: what is added to the root of the mean squared gradient. */
  epsilon: { type: POSITIVE, default: 1e-8, placeholder: "number" },
  /** For adamw: how fast the weights shrink. */
  weightDecay: { type: NOT_NEGATIVE, default: 0, placeholder: "rate" },
  /** For lbfgs: the iterations on each batch. */
  innerIterations: { type: whole(1), default: 20, placeholder: "count" },
});
export type DescentOptions = Given<typeof DESCENT>;

export const LOSS = group("Training", {
  /** Named expressions of the model's variables. The mean of each is added to the loss. */
  penalties: { type: record(TEXT), flag: "--penalty", placeholder: "name=expression" },
  /** Adds this times the sum of the squared weights to the loss. */
  l2: { type: NOT_NEGATIVE, default: 0, placeholder: "strength" },
  /**
   * With site, each site's errors are divided by the spread of its observations. That is the default on stretches of
   * several sites, for a target that names no metric. robust also gives less weight to the sites that fit badly.
   */
  scaleErrors: { type: choice("way to scale errors", ["site", "robust", "none"]), placeholder: "how" },
  /** What stands in for a site's derivative that is not finite. */
  replaceGradient: { type: NUMBER, default: 0, placeholder: "number" },
  /** Start the global parameters at random within their bounds. */
  randomStart: { type: SWITCH },
  /** The scores that are logged for each target in each epoch: mse and nse by default. */
  metrics: { type: list(METRIC), placeholder: "names" },
  /** Variables of the model whose quartiles are logged in each epoch. */
  monitor: { type: NAMES, placeholder: "names" },
});

export const SITE_SETS = group("Validation", {
  /** The sites to train on. By default they are all that are in no other set. */
  training: { type: NAMES },
  /** The sites that decide when to stop. */
  validation: { type: NAMES },
  /** The sites that are scored in each epoch, but decide nothing. */
  test: { type: NAMES },
});
export type SiteSets = Readonly<Given<typeof SITE_SETS>>;

export const SPLIT = group("Validation", {
  /** The share of rows, sites or groups that is held back to decide when to stop. */
  validation: { type: FRACTION, default: 0.2, placeholder: "share" },
  /** The share of the sites that is scored in each epoch, but decides nothing. */
  test: { type: FRACTION, placeholder: "share" },
  /**
   * What is held back. auto takes sites if there are five or more, times if the model has a memory, and else rows. block
   * takes sites that lie together, by lat and lon.
   */
  split: { type: choice("split", ["auto", "rows", "time", "site", "block"]), default: "auto", placeholder: "how" },
  /** A column of ids. Rows that share one stay on the same side. */
  splitBy: { type: TEXT, placeholder: "column" },
  /** The one id in that column whose rows validate. */
  validationFold: { type: either(TEXT, NUMBER_OR_TEXT), placeholder: "id" },
  /** The training, validation and test sites by name, in place of shares. Sites that are not named train. */
  siteSets: { type: object<SiteSets>("an object with lists of sites"), placeholder: "file" },
});
export type SplitOptions = Given<typeof SPLIT>;

export const FOLDS = group("Validation", {
  /** How many folds to cross-validate with. The library also takes the folds themselves. */
  folds: {
    type: either(whole(2, 1000), object<readonly LaterTypes["fold"][]>("a list of folds")),
    default: 5,
    placeholder: "count",
  },
  /**
   * What the folds divide: site (the default if there are enough), block (regions, by lat and lon), time, rows, or a
   * column of fold numbers or ids.
   */
  foldBy: { type: TEXT, placeholder: "what" },
  ...FOLD_COLUMNS,
});

/** None of these changes the split or what is watched, so trials can be compared. */
export const TUNABLE = [
  "hidden",
  "activation",
  "batchNorm",
  "dropout",
  "inputDropout",
  "window",
  "components",
  "optimiser",
  "learningRate",
  "schedule",
  "weightDecay",
  "clip",
  "l2",
  "batchSize",
  "epochs",
  "networkKind",
  "gradientMethod",
  "trainingMethod",
] as const;

export type TunedOptions = Pick<
  NetworkOptions & DescentOptions & Given<typeof LOSS & typeof COPIES>,
  (typeof TUNABLE)[number]
>;
export type Candidates = { readonly [Name in keyof TunedOptions]?: readonly NonNullable<TunedOptions[Name]>[] };

export const TRIALS = group("Validation", {
  /** The values to search over, for each option that is to be chosen. */
  candidates: {
    type: object<Candidates>("an object with a list of candidates for each option"),
    flag: "--try",
    placeholder: "option=a/b",
    isRequired: true,
  },
  /** The most combinations to try. */
  trials: { type: whole(1), default: 20, placeholder: "count" },
});
