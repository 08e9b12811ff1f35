// The portable library's public names. Each shell exports these, and adds what its platform allows.
import "./option-types.js";

export { type ErrorCode, TilthError } from "./core/errors.js";
export type { CustomMetric, ExpressionMetric, Pairs } from "./cost/metrics/metric.js";
export type { MetricChoice } from "./cost/metrics.js";
export { type ScoreOptions, type Scores, score, scoreBySite } from "./cost/score.js";
export {
  type AxisLabels,
  type Cell,
  type CubeOptions,
  concat,
  cube,
  cubeFromPairs,
  dataset,
  type PairOptions,
  stack,
  unstack,
} from "./data/build.js";
export { toColumns, toRows } from "./data/columns.js";
export { type Comparison, type Cube, where } from "./data/cube.js";
export type { Dataset, SubsetOptions } from "./data/dataset.js";
export type { SliceFunction } from "./data/map-cube.js";
export type { Skip } from "./data/map-input.js";
export type { MapOptions } from "./data/map-plan.js";
export type { Attributes, ElementType, Storage } from "./data/named-array.js";
export type { RowObjects } from "./data/rows.js";
export type { Label, Selection, Selector } from "./data/select.js";
export { type Columns, type Data, derive, join, type TableOptions, table } from "./data/table.js";
export { Tree } from "./data/tree.js";
export { Fitted, type Summary } from "./fitted/fitted.js";
export type { Report } from "./fitted/report.js";
export type { PredictOptions, RunOptions } from "./fitted/simulate.js";
export { type CsvOptions, parseCsv } from "./formats/csv/parse.js";
export { toCsv } from "./formats/csv/write.js";
export type { Input, Parameter, Variable } from "./language/declarations.js";
export { type Model, parseModel } from "./language/model.js";
export { ModelError } from "./language/source.js";
export type { SavedEnsemble } from "./methods/filter/saved.js";
export type { Minimum } from "./methods/optimise/minimum.js";
export type { SampleProgress } from "./methods/sample/job.js";
export type { Marginal, Spread } from "./methods/sample/posterior.js";
export type { Epoch } from "./methods/train/history.js";
export type { TrainProgress } from "./methods/train/options.js";
export { siteSetsIn } from "./methods/train/site-sets.js";
export type { TargetChoice } from "./options/costs.js";
export type { Progress } from "./options/job.js";
export type { MapInput, MapOutput } from "./options/map-cube.js";
export type { Device, SolverName, Spinup, SpinupStep } from "./options/model.js";
export type {
  BuiltInFittedName,
  BuiltInModelName,
  MetricName,
  OptimiserName,
  SensitivityMethodName,
} from "./options/names.js";
export type { Effect } from "./options/sampling.js";
export type { NetworkOptions } from "./options/training.js";
export type { Figure } from "./plot/figure.js";
export { plot, report } from "./plot/index.js";
export type { PlotOptions } from "./plot/options.js";
export type { ReportOptions } from "./plot/report.js";
export { baseline } from "./tasks/baseline.js";
export type { FitProgress } from "./tasks/calibrate.js";
export type { Checked } from "./tasks/check.js";
export type { ComparedModel, CompareOptions, ModelComparison } from "./tasks/compare/compare.js";
export type { Cost, CostOptions } from "./tasks/cost.js";
export type { CrossValidateOptions, CrossValidation } from "./tasks/cross-validate.js";
export { emptyRows } from "./tasks/empty-rows.js";
export type { ExplainOptions } from "./tasks/explain/explain.js";
export type { Explanation } from "./tasks/explain/explanation.js";
export type { FitOptions } from "./tasks/fit.js";
export type { FitEachOptions } from "./tasks/fit-each.js";
export { foldTable } from "./tasks/fold-table.js";
export {
  assimilate,
  check,
  compare,
  cost,
  crossValidate,
  explain,
  explanationTable,
  exportOnnx,
  finalStates,
  fit,
  fitEach,
  initialize,
  minimise,
  parameterMaps,
  predict,
  run,
  runInParts,
  sample,
  sensitivity,
  spinUp,
  synthesise,
  train,
  trainAndValidate,
  tune,
} from "./tasks/index.js";
export type { AssimilateOptions, Assimilation } from "./tasks/members/assimilate.js";
export type { MinimiseOptions } from "./tasks/minimise.js";
export { type Extensions, register } from "./tasks/register.js";
export type { SampleOptions } from "./tasks/sample.js";
export type { Sensitivity, SensitivityOptions } from "./tasks/sensitivity.js";
export type { StateOptions } from "./tasks/states.js";
export type { StepperOptions } from "./tasks/stepping/initialize.js";
export type { ModelStepper, StepperValues } from "./tasks/stepping/model-stepper.js";
export { type DataSummary, summarise } from "./tasks/summarise.js";
export type { SynthesiseOptions } from "./tasks/synthesise.js";
export { frontTable, historyTable, parameterTable, sensitivityTable, windowTable } from "./tasks/tables.js";
export type { TrainOptions } from "./tasks/train.js";
export type { TrainAndValidateOptions, ValidatedTraining } from "./tasks/train-and-validate.js";
export type { TuneOptions, Tuning } from "./tasks/tune.js";
export type { AggregateOptions } from "./toolbox/aggregate.js";
export type { AltitudeOptions } from "./toolbox/altitude.js";
export { covariateSet, covariates, withCovariates } from "./toolbox/covariates.js";
export type { Fold, FoldOptions } from "./toolbox/folds.js";
export { aggregate, altitudeIndicators, mapCube, mask, spaceForTime, spaceTimeFolds } from "./toolbox/index.js";
export type { MaskOptions } from "./toolbox/mask.js";
export type { SpaceForTimeOptions } from "./toolbox/space-for-time.js";
