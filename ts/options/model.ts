// The options of everything that runs a model on data.
import { DEFAULT_SEED } from "../core/random.js";
import { CANCELLING, THREADS, WARNINGS } from "./job.js";
import { type Given, group } from "./option.js";
import {
  choice,
  DATA,
  either,
  list,
  NAMES,
  NUMBER,
  NUMBER_OR_TEXT,
  named,
  object,
  POSITIVE,
  parseNumberOrText,
  parseNumberText,
  record,
  SWITCH,
  TEXT,
  type ValueType,
  whole,
} from "./value-types.js";

export const PRECISIONS = ["float64", "float32"] as const;
export const ENGINES = ["auto", "interpreter", "generated", "onnx"] as const;
export const REDUCTIONS = ["last", "mean", "sum"] as const;
export const SOLVER_NAMES = ["auto", "tsit5", "dp5", "rodas4"] as const;
export const DEVICES = ["auto", "core", "cpu", "cuda", "webgpu", "wasm"] as const;

export type Precision = (typeof PRECISIONS)[number];
export type EngineChoice = (typeof ENGINES)[number];
export type Reduction = (typeof REDUCTIONS)[number];
export type SolverName = (typeof SOLVER_NAMES)[number];
export type Device = (typeof DEVICES)[number];

/** A number, the name of a class, or a number for each entry of a vector. */
export type SetValue = number | string | readonly number[];

const SET_VALUE: ValueType<SetValue> = {
  ...either(NUMBER_OR_TEXT, list(NUMBER_OR_TEXT) as ValueType<readonly number[]>),
  wanted: "a number, the name of a class, or a list of numbers",
  fromText: (text) => (text.includes(",") ? text.split(",").map(parseNumberText) : parseNumberOrText(text)),
};

export const SEED = group("Model", {
  /** The seed of everything random. */
  seed: { type: whole(0), default: DEFAULT_SEED, placeholder: "number" },
});

export const INPUTS = group("Model", {
  /** The column for each input or predictor that has another name in the data. */
  map: { type: record(TEXT, true), placeholder: "input=column", isServed: true },
  /** Values for parameters (where a fit starts), or constant values for inputs and predictors. */
  set: { type: record(SET_VALUE, true), placeholder: "name=value", isServed: true },
  /** The names in set that are meant to replace a column which varies, so that no warning is given. */
  constant: { type: NAMES, placeholder: "names", isServed: true, affects: "nothing" },
  /** Values of parameters for each site, as a calibration of each site gives them. */
  siteParameters: { type: DATA, placeholder: "file" },
  /** Fill gaps in inputs and predictors by linear interpolation within each site. */
  interpolate: { type: SWITCH, isServed: true },
  /** Convert inputs, predictors and observations from the units of the data to those of the model. */
  convertUnits: { type: SWITCH, isServed: true },
  /** The length of a step in days, for dt and rates. By default it is read from the times. */
  step: { type: POSITIVE, placeholder: "days", isServed: true },
  /** The kind of number that the equations are computed in. */
  precision: { type: choice("precision", PRECISIONS), default: "float64", placeholder: "name", isServed: true },
  /**
   * What runs the equations. With auto, long work gets WebAssembly that is generated for the model, to the same bits.
   * With onnx, run and predict use ONNX Runtime on the device.
   */
  engine: { type: choice("engine", ENGINES), default: "auto", placeholder: "name", affects: "nothing" },
});

export const SPINUP_STEP = group("A step of a spin-up", {
  /** What the step does. */
  mode: { type: TEXT, default: "all_forward_models" },
  /** The part of the data that it runs on. */
  forcing: { type: TEXT, default: "first_year" },
  /** How often it is done. */
  repeat: { type: whole(0, 1_000_000), default: 1 },
  /** For the modes that solve or integrate: the pools or states to work on, in turn. By default all at once. */
  pools: { type: NAMES },
  /** For the ODE modes: how many passes the integration stands for. */
  timeJump: { type: POSITIVE, default: 200 },
  /** For the modes that solve or integrate: the relative error allowed. */
  relativeTolerance: { type: POSITIVE },
  /** For the modes that integrate: the absolute error allowed. */
  absoluteTolerance: { type: POSITIVE },
});
export type SpinupStep = Given<typeof SPINUP_STEP>;

/** A list of steps, or text such as "all_years,first_year:200,eta_scale_AH". */
export type Spinup = string | readonly SpinupStep[];

export const START_STATES = group("States", {
  /** What to run before the first row, such as first_year:200,eta_scale_AH or fixed_point. */
  spinup: { type: either(TEXT, list(object<SpinupStep>("a step"))), placeholder: "steps" },
  /** Saved states to start from, with a row for each site. */
  restart: { type: DATA, placeholder: "file", isServed: true },
});

export const SOLVER = group("States", {
  /** The solver for d(x): tsit5, dp5, rodas4, or auto, which takes Tsit5, and RODAS where the equations are stiff. */
  solver: { type: named<SolverName>(), default: "auto", placeholder: "name" },
  /** The relative error that the solver allows in a step: 1e-7 by default, or 1e-4 in float32. */
  rtol: { type: POSITIVE, placeholder: "number" },
  /** The absolute error that the solver allows in a step: 1e-10 by default, or 1e-6 in float32. */
  atol: { type: POSITIVE, placeholder: "number" },
  /** The most steps of the solver between two rows, after which the states are missing. */
  maxSteps: { type: whole(1, 1e7), default: 10_000, placeholder: "count" },
  /** The longest step that the solver may take, in the units of t. It keeps the solver from missing a brief event. */
  longestStep: { type: POSITIVE, placeholder: "time" },
  /** The time at which the states of d(x) have their start values. */
  startTime: { type: NUMBER, default: 0, placeholder: "time" },
  /** Whether the inputs of d(x) change linearly between rows, or keep a row's value until the next. */
  betweenRows: {
    type: choice("choice for betweenRows", ["linear", "constant"]),
    default: "linear",
    placeholder: "how",
  },
});
export type SolverOptions = Given<typeof SOLVER>;

export const MODEL = { ...INPUTS, ...SEED, ...START_STATES, ...SOLVER, ...WARNINGS, ...CANCELLING };
export type ModelOptions = Given<typeof MODEL>;

export const DEVICE = group("Model", {
  // Devices differ only by rounding, and work that was begun on one should be able to go on on another.
  /**
   * What runs the networks, and the equations if the engine is onnx. auto takes the core for small networks and, if it is
   * installed, ONNX Runtime for large ones.
   */
  device: { type: choice("device", DEVICES), default: "auto", placeholder: "name", affects: "nothing" },
  ...THREADS,
});
export type DeviceOptions = Given<typeof DEVICE>;

export const ONNX_NETWORK = group("An ONNX network", {
  /** The file's content. */
  onnx: { type: object<Uint8Array>("the bytes of an ONNX file"), isRequired: true },
  /** The columns that it reads, in order. */
  predictors: { type: NAMES, isRequired: true },
});

/** What a model may be given besides its equations and data: networks, and a device to run them. */
export const HYBRID_MODEL = {
  ...MODEL,
  ...DEVICE,
  ...group("Model", {
    /** ONNX networks of your own, each under the names of the parameters that it supplies, joined by commas. */
    networks: {
      type: record(object<Given<typeof ONNX_NETWORK>>("an object with onnx and predictors")),
      flag: "--network",
      placeholder: "param=file:columns",
    },
  }),
};
export type HybridModelOptions = Given<typeof HYBRID_MODEL>;
