// Every constant that the kernels and the library must agree on. Both compilers read this file.

/** Instructions. Registers are `a` to `d`; a truth value is 1 or 0. */
export enum Op {
  // Transfers: the last word of the instruction is an index, not a register.
  Constant,
  Load,
  Restore,
  Store,
  Accumulate,
  Save,
  /** Asks for a phase to be run, if its operand is true in any lane. */
  Vote,

  /** In a graph, a copy has no derivative. */
  Copy,
  Negate,
  Abs,
  Sqrt,
  Floor,
  Ceil,
  Exp,
  Log,
  Tanh,
  Sigmoid,
  Expm1,
  Log1p,
  Log10,
  Log2,
  Sin,
  Cos,
  Tan,
  Asin,
  Acos,
  Atan,
  Sinh,
  Cosh,
  Erf,
  Erfc,
  Lgamma,

  Add,
  Subtract,
  Multiply,
  Divide,
  Min,
  Max,
  Power,
  Atan2,
  Less,
  LessEqual,
  Equal,
  NotEqual,
  /** a * b, but 0 if either is 0: the chain rule's product, which keeps unused branches out of derivatives. */
  Chain,

  /** a ? b : c */
  Select,

  // Fused instructions round exactly as their parts would.
  /** a * b + c */
  MultiplyAdd,
  /** a * b - c */
  MultiplySubtract,
  /** c - a * b */
  SubtractProduct,
  /** a * b * c */
  MultiplyMultiply,
  /** a * b / c */
  MultiplyDivide,
  /** a + b + c */
  AddAdd,
  /** (a + b) * c */
  AddMultiply,
  /** (a - b) * c */
  SubtractMultiply,
  /** a + b - c */
  AddSubtract,
  /** c - (a + b) */
  SubtractSum,
  /** min(min(a, b), c) */
  MinMin,
  /** min(c, a * b) */
  MinProduct,
  /** c ? a / b : d */
  IfDivide,
  /** min(max(a, b), c) */
  Clamp,
  /** chain(a, b) + c */
  ChainAdd,
  /** chain(chain(a, b), c) */
  ChainChain,
  /** c - chain(a, b) */
  SubtractChain,
  /** chain(a, b) + chain(c, d) */
  ChainAddChain,
  /** a < b ? c : d */
  IfLess,
  /** a <= b ? c : d */
  IfLessEqual,
  // Max, Min and Clamp with constant limits, which are read once and need no care for NaN.
  AtLeast,
  AtMost,
  Within,
  /** a - b, a * b and a / b, within the constants c and d. */
  SubtractWithin,
  MultiplyWithin,
  DivideWithin,
  /** a within the constants c and d, times b. */
  WithinMultiply,

  /** Calls function d of the table, which is a generated module, for stage a on the registers at the target. */
  Generated,
}

/** The 32-bit words of an instruction. */
export enum Instruction {
  Op,
  Target,
  A,
  B,
  C,
  D,
  Words,
}

/** How a lane finds its element of a float64 array. A lane is one member on one segment of the data. */
export enum Axis {
  /** The segment's first row, plus the step. */
  Row,
  /** member * resultRows + the segment's offset, plus the step. */
  Result,
  Member,
  Site,
  /** member * segments + segment. */
  Lane,
  /** The same, in the lane's last step; in other steps it reads 0. */
  LastStep,
  Count,
}

/** The words that describe one array to a program. */
export enum Slot {
  Address,
  Axis,
  Words,
}

/** The words that describe consecutive rows run as one trajectory. */
export enum Segment {
  Row,
  Length,
  Site,
  Offset,
  Words,
}

/** The parts of a program, in the order they are stored. */
export enum Stage {
  /** Once per block: constants, parameter-only terms and start values. */
  Setup,
  /** Once per lane, after its last step (or its first, going backwards). */
  Finish,
  /** Before each step, until no lane votes for a phase. */
  Guard,
  /** Once per step, forwards. */
  Step,
  /** Once per step, backwards; only in adjoint programs. */
  Reverse,
  /** Each of up to two phases, such as the attempts of an ODE solver, has a forward and a backward stage. */
  Phases,
  Count = Phases + 4,
}

/** The words of a job. `Code` is followed by the address at which each stage ends. */
export enum Job {
  FloatBytes,
  RegisterBytes,
  Registers,
  /** The states come first among the registers; a checkpoint is a copy of them. */
  States,
  Constants,
  Slots,
  Segments,
  SegmentCount,
  Members,
  ResultRows,
  /** 0 when no checkpoints are wanted. */
  Checkpoints,
  CheckpointInterval,
  CheckpointsPerBlock,
  Tape,
  TapeEntries,
  TapeBytes,
  Phases,
  /** 1 if the sweep has paused. It then goes on in this block and step and, backwards, in the stretch that ends there. */
  IsPaused,
  Block,
  Step,
  StretchEnd,
  Code,
  /** Where each stage stops. That is before its end if a generated module does its arithmetic. */
  CodeEnds = Code + 1 + Stage.Count,
  Words = CodeEnds + Stage.Count,
}

/** The registers that generated modules share, which hold nothing from one stage to the next. */
export enum Spare {
  Bytes = 1048576,
}

/** The sizes of a register, in bytes, that the interpreter is compiled for. */
export enum Width {
  Narrow = 16,
  Medium = 64,
  Wide = 256,
}

/** What a metric measures, before any `Transform`. */
export enum Statistic {
  Mse,
  Rmse,
  Mae,
  Bias,
  MeanErrorOverMean,
  MaeOverMean,
  Nse,
  WeightedNse,
  Pearson,
  Spearman,
  Kge,
  Kge2012,
  BiasKge,
  Alpha,
  Beta,
  ObservedVariance,
  ChiSquare,
  LogLikelihood,
}

/** Bit flags, applied in this order: x², 1 / (2 - x), 1 - x. */
export enum Transform {
  None = 0,
  Square = 1,
  Normalise = 2,
  Invert = 4,
}

/** The float64 sums from which every metric but Spearman's follows. "Spread" is a sum of squared deviations. */
export enum Moment {
  Count,
  /** Observations whose simulated value is NaN. */
  Unmatched,
  MeanObserved,
  MeanSimulated,
  ObservedSpread,
  SimulatedSpread,
  CrossSpread,
  Error,
  AbsoluteError,
  SquaredError,
  WeightedSquaredError,
  WeightedObservedSpread,
  LogSigma,
  Length,
}

/** The activations that have a kernel of their own. Any other runs as a formula, on the interpreter. */
export enum ActivationKernel {
  Identity,
  Tanh,
  Sigmoid,
  Relu,
  Softplus,
  Swish,
}

/** The block through which long JavaScript arrays pass in pieces. It is small enough to stay in the processor's cache. */
export enum Scratch {
  Doubles = 65536,
}

/** The float64 words that say how numbers were stored. The values that mark a missing one follow from `Marks` on. */
export enum Encoding {
  /** What is added to a number whose top bit is set, if the stored type has the wrong sign. */
  Wrap,
  Scale,
  Offset,
  ValidMin,
  ValidMax,
  Marks,
}

/** Network kernels work on this many samples at a time; rows of activations are padded to a multiple of it. */
export enum Tile {
  Samples = 8,
}

/** How a gradient becomes a step. */
export enum Descent {
  Plain,
  RmsProp,
  Adam,
}

/** The distributions that can be drawn from. */
export enum Variate {
  Normal,
  LogNormal,
  LogitNormal,
  Cauchy,
  StudentT,
  Laplace,
  Uniform,
  Exponential,
  Gamma,
  InverseGamma,
  Beta,
  Poisson,
  Bernoulli,
  NegativeBinomial,
}

/** The float64 settings of a stretch of transitions, which all the chains of NUTS take together. */
export enum Nuts {
  Chains,
  /** The number of the first, among those of all threads. */
  FirstChain,
  Size,
  IsDense,
  MostDepth,
  Transitions,
  /** The acceptance that the step size is tuned to, or 0 to leave it alone. */
  Target,
  Seed,
  Stream,
  Words,
}

/** A chain's step size, and the dual averaging that tunes it. */
export enum Tuning {
  Step,
  MeanLogStep,
  MeanError,
  Anchor,
  Updates,
  Words,
}

/** What a sampler notes of each draw. */
export enum Note {
  Density,
  Acceptance,
  Step,
  Depth,
  Leaps,
  Diverged,
  Energy,
  Words,
}

/** What is kept of a cell's values as they pass. */
export enum Running {
  Sum,
  Mean,
  Variance,
  Deviation,
  Least,
  Greatest,
}

/** The settings of a space-for-time regression. */
export enum Neighbourhood {
  Cells,
  Classes,
  LeastCells,
  LeastDistinct,
  /** The fraction of a pixel that is all one class. */
  Whole,
  Words,
}
