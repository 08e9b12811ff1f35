// Loaded together, since they share most of their code.
export { minimise } from "../calibrate/minimise.js";
export { cost } from "./cost.js";
export { fit, fitEach, serveFit } from "./fit.js";
export { sensitivity, serveSensitivity } from "./sensitivity.js";
