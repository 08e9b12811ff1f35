// What a fitted model does with its posterior. These are loaded together, and only for a model that has one.
export { drawsTree } from "./arviz.js";
export { drawnFinalStates, pickDraws, predictDraws } from "./predict.js";
export { withSiteCentres } from "./sites.js";
