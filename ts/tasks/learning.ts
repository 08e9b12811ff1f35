// Loaded together, since they share most of their code.
export { crossValidate } from "./cross-validate.js";
export { train } from "./train.js";
export { trainAndValidate } from "./train-and-validate.js";
export { serveTrainSites } from "./training/run.js";
export { serveTrainSeeds } from "./training/seeds.js";
export { serveTrain } from "./trainings.js";
export { tune } from "./tune.js";
