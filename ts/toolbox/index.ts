import { onDemand } from "../core/on-demand.js";

/** A statistic over calendar periods, or over whole axes. Nothing is read until the result is loaded or saved. */
export const aggregate = onDemand(async () => (await import("./tools.js")).aggregate);
/** The data with some values made missing. Nothing is read until the result is loaded or saved. */
export const mask = onDemand(async () => (await import("./tools.js")).mask);
/** Three measures of how uneven the ground around each pixel is. */
export const altitudeIndicators = onDemand(async () => (await import("./tools.js")).altitudeIndicators);
/** How a variable would change if one land cover replaced another, judged from neighbouring pixels. */
export const spaceForTime = onDemand(async () => (await import("./tools.js")).spaceForTime);
/** Folds of a table's rows that keep places, or times, or both apart. */
export const spaceTimeFolds = onDemand(async () => (await import("./tools.js")).spaceTimeFolds);
