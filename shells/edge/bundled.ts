// What `tilth bundle` ships: the app, and what the modules that it writes need to make their fitted models.
import "./binary.js";

export { Fitted } from "../../ts/fitted/fitted.js";
export { withParts } from "../../ts/fitted/source.js";
export { parseModel } from "../../ts/language/model.js";
export { createApp } from "./app.js";
export { createWarmApp } from "./warm-up.js";
