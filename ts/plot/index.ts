import { onDemand } from "../core/on-demand.js";

/** Draws data, a model, a fitted model, its draws, or a sensitivity analysis, in the ways that suit it. */
export const plot = onDemand(async () => (await import("./plot.js")).plot);
/** A self-contained web page about a fitted model or a sensitivity analysis. */
export const report = onDemand(async () => (await import("./report.js")).report);
