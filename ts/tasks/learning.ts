// Loaded together, since they share most of their code.
export { crossValidate } from "./cross-validate.js";
export { serveTrainSites, train } from "./train.js";
export { trainAndValidate } from "./train-and-validate.js";
export { serveTrain } from "./trainings.js";
export { tune } from "./tune.js";
