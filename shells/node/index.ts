export type { Experiment } from "../../ts/experiment/experiment.js";
export type { TreeOptions } from "../../ts/formats/open.js";
export * from "../../ts/index.js";
export { type OpenOptions, open, openTree } from "./data-files.js";
export {
  type ExperimentOptions,
  type ExperimentResult,
  type ExperimentRunOptions,
  loadExperiment,
  runExperiment,
} from "./experiments.js";
export { type LoadOptions, load } from "./models.js";
export { type SaveOptions, save } from "./save.js";
