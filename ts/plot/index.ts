// Plots and reports, which are loaded when first called.
import { onDemand } from "../core/on-demand.js";

/**
 * Draws data, a model, a fitted model, its draws, a sensitivity analysis or an explanation, in the ways that suit it.
 *
 * @example
 * ```js
 * const figure = await plot(await open("examples/tower.csv"), { variables: ["TA", "RECO"] });
 * await save(figure, "tower.svg");
 * ```
 */
export const plot = onDemand(async () => (await import("./plot.js")).plot);

/**
 * Makes the HTML of a self-contained web page about a fitted model, a sensitivity analysis or an explanation.
 *
 * @example
 * ```js
 * const model = parseModel("input TA\nparam rb = 3 in [0, 13]\noutput reco = rb * 2 ^ (TA / 10)");
 * const data = await open("examples/tower.csv");
 * const page = await report(await fit(model, data, { targets: { reco: "RECO" } }), { data });
 * ```
 */
export const report = onDemand(async () => (await import("./report.js")).report);
