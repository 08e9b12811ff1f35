// The work that can take long, by name, for shells that move it to another thread. Each is loaded when first called,
// so its description stands here, where editors find it.
import { onDemand } from "../core/on-demand.js";
import type { Dataset } from "../data/dataset.js";
import type { Data } from "../data/table.js";
import type { Fitted } from "../fitted/fitted.js";
import type { RunOptions } from "../fitted/simulate.js";
import type { Model } from "../language/model.js";

/**
 * Describes a model, or throws at its first mistake. It warns where declared units disagree. Given data, it also tries a run.
 * @example
 * ```js
 * const { parameters, warnings } = await check("input x\nparam a = 1 in [0, 2]\noutput y = a * x");
 * console.log(parameters, warnings);
 * ```
 */
export const check = onDemand(async () => (await import("./check.js")).check);

/**
 * Simulates. The result has the data's axes (`row` for a table), preceded by `member` for an ensemble.
 * With `members`, each member has its own draws of noise(sd).
 * @example
 * ```js
 * const model = parseModel("input TA\nparam Q10 = 2\noutput reco = Q10 ^ ((TA - 15) / 10)");
 * const result = await run(model, { TA: [5, 15, 25] }, { set: { Q10: 1.5 } });
 * console.log(result.numbers("reco"));
 * ```
 */
export const run = onDemand(async () => (await import("./run.js")).run);

/**
 * Runs a fitted model. If it has a posterior, the result holds medians and intervals. A model with states runs through
 * the rows before `from`, unless it is told to start there with `cold` or `restart`.
 * @example
 * ```js
 * const model = parseModel("input x\nparam a = 1\noutput y = a * x");
 * const fitted = await fit(model, { x: [1, 2], obs: [2.1, 3.9] }, { targets: { y: "obs" } });
 * console.log(toCsv(await predict(fitted, { x: [10] })));
 * ```
 */
export const predict = onDemand(async () => (await import("./run.js")).predict);

/**
 * The learned parameters in their own units, for any places that have the predictors. It needs no forcing.
 * @example
 * ```js
 * const model = parseModel("input x\nparam a = 1 in [0, 5]\noutput y = a * x");
 * const data = { x: [1, 2, 3, 4, 5], clay: [0.1, 0.2, 0.3, 0.4, 0.5], obs: [1, 3, 6, 10, 15] };
 * const fitted = await train(model, data, { targets: { y: "obs" }, learn: { a: ["clay"] }, epochs: 5 });
 * console.log(toCsv(await parameterMaps(fitted, { clay: [0.15, 0.45] })));
 * ```
 */
export const parameterMaps = onDemand(async () => (await import("./run.js")).parameterMaps);

/**
 * Simulates some members of an ensemble at a time, or some sites of data from `openLazily`, so that the results need
 * not fit in memory.
 * @example
 * ```js
 * const model = parseModel("input x\nparam a = 1\noutput y = a * x");
 * for await (const part of runInParts(model, { x: [1, 2] }, { ensemble: { a: [2, 3] } })) console.log(toCsv(part));
 * ```
 */
export async function* runInParts(
  model: Model | Fitted,
  data: Data,
  options: RunOptions = {},
): AsyncGenerator<Dataset> {
  yield* (await import("./run.js")).runInParts(model, data, options);
}

/**
 * The cost of a model at its present values, in all and for each target.
 *
 * @example
 * ```js
 * const line = parseModel("input x\nparam a = 1\noutput y = a * x");
 * const result = await cost(line, { x: [1, 2, 3], y: [2, 4, 6] }, { targets: { y: "y" }, gradient: true });
 * console.log(result.cost, result.gradient.a);
 * ```
 */
export const cost = onDemand(async () => (await import("./calibrating.js")).cost);

/**
 * Calibrates the parameters against observations. A fitted model starts from its values and keeps its networks.
 * If cancelled, it returns the best values so far.
 *
 * @example
 * ```js
 * const line = parseModel("input x\nparam a = 1 in [0, 10]\noutput y = a * x");
 * const fitted = await fit(line, { x: [1, 2, 3], measured: [2.1, 3.9, 6] }, { targets: { y: "measured" } });
 * console.log(fitted.parameters.a, fitted.standardErrors.a);
 * ```
 */
export const fit = onDemand(async () => (await import("./calibrating.js")).fit);

/**
 * Calibrates every site or pixel on its own, all at once. The result has each parameter along the data's places, and
 * serves as `siteParameters`. If cancelled, it holds the best values so far.
 *
 * @example
 * ```js
 * const line = parseModel("input x\nparam a = 1 in [0, 10]\noutput y = a * x");
 * const data = table({ site: ["A", "A", "B", "B"], x: [1, 2, 1, 2], y: [2, 4.1, 5, 9.9] }, { by: "site" });
 * console.log((await fitEach(line, data, { targets: { y: "y" } })).numbers("a"));
 * ```
 */
export const fitEach = onDemand(async () => (await import("./calibrating.js")).fitEach);

/**
 * How much each free parameter, within its bounds, matters to an output or to the cost.
 *
 * @example
 * ```js
 * const model = parseModel("param a in [0, 1], b in [0, 1]\noutput y = a + 2 * b");
 * const { parameters } = await sensitivity(model, undefined, { samples: 256 });
 * console.log(parameters.a.total, parameters.b.total);
 * ```
 */
export const sensitivity = onDemand(async () => (await import("./calibrating.js")).sensitivity);

/**
 * Trains networks for the parameters in `learn`, and fits the other parameters with them. A fitted model goes on from
 * its values and networks. If cancelled, it returns the best model so far.
 *
 * @example
 * ```js
 * const model = parseModel("input TA\nparam rb = 3 in [0, 13]\nparam Q10 = 2\noutput RECO = rb * Q10 ^ (TA / 10 - 1.5)");
 * const data = await open("examples/tower.csv");
 * const fitted = await train(model, data, { targets: { RECO: "RECO" }, learn: { rb: ["SWC"] }, epochs: 10 });
 * console.log(fitted.parameters.Q10, fitted.scores.validation.RECO.nse);
 * ```
 */
export const train = onDemand(async () => (await import("./learning.js")).train);

/**
 * Trains once for each fold, and scores the predictions of the rows that were held out. Each training keeps its own
 * validation rows for early stopping, so those scores are unbiased.
 *
 * @example
 * ```js
 * const options = { targets: { RECO: "RECO" }, learn: { RECO: ["TA"] }, folds: 3, epochs: 3 };
 * const { scores } = await crossValidate(baseline(["RECO"]), await open("examples/tower.csv"), options);
 * console.log(scores.RECO.nse);
 * ```
 */
export const crossValidate = onDemand(async () => (await import("./learning.js")).crossValidate);

/**
 * Trains with combinations of the `candidates`, and ranks them on the validation rows. If cancelled, it ranks the
 * trials so far.
 *
 * @example
 * ```js
 * const { best, trials } = await tune(baseline(["RECO"]), await open("examples/tower.csv"), {
 *   targets: { RECO: "RECO" },
 *   learn: { RECO: ["TA"] },
 *   candidates: { hidden: [[4], [8]], learningRate: [0.01, 0.1] },
 *   epochs: 3,
 * });
 * console.log(best, trials[0].cost);
 * ```
 */
export const tune = onDemand(async () => (await import("./learning.js")).tune);

/**
 * Searches over `candidates` if there are any, and otherwise trains once. Then, if any option asks for folds, it
 * cross-validates with the options that won. If cancelled, it returns the best model so far, without cross-validation.
 *
 * @example
 * ```js
 * const { fitted, crossValidation } = await trainAndValidate(baseline(["RECO"]), await open("examples/tower.csv"), {
 *   targets: { RECO: "RECO" },
 *   learn: { RECO: ["TA"] },
 *   candidates: { hidden: [[4], [8]] },
 *   folds: 2,
 *   epochs: 3,
 * });
 * console.log(fitted.scores.validation.RECO.nse, crossValidation.scores.RECO.nse);
 * ```
 */
export const trainAndValidate = onDemand(async () => (await import("./learning.js")).trainAndValidate);

/**
 * Minimises a plain function within bounds.
 *
 * @example
 * ```js
 * const { point } = await minimise(([x, y]) => (x - 1) ** 2 + (y + 2) ** 2, { start: [0, 0], lower: [-1, -1] });
 * console.log(point);
 * ```
 */
export const minimise = onDemand(async () => (await import("./calibrating.js")).minimise);

/**
 * Draws from the posterior of the free parameters, or approximates it. Without data it draws from the prior.
 *
 * @example
 * ```js
 * const line = parseModel("input x\nparam slope ~ normal(0, 10)\ny ~ normal(slope * x, 0.5)");
 * const fitted = await sample(line, { x: [1, 2, 3], y: [2.1, 3.9, 6.2] });
 * console.log(fitted.toJSON().parameters.slope);
 * ```
 */
export const sample = onDemand(async () => (await import("./sample.js")).sample);

/**
 * Returns the data with observations that are drawn from the model's likelihoods. Columns whose names end in `_true`
 * hold the values without noise, and the parameters that were drawn for each site.
 *
 * @example
 * ```js
 * const line = parseModel("input x\nparam slope = 2\ny ~ normal(slope * x, 0.5)");
 * const data = await synthesise(line, { x: [1, 2, 3] });
 * console.log(data.numbers("y"), data.numbers("y_true"));
 * ```
 */
export const synthesise = onDemand(async () => (await import("./synthesise.js")).synthesise);

/**
 * Ranks fitted models by how well they can be expected to predict: posteriors by LOO and other fits by AIC or, on data
 * that they were not fitted to, by the density that they give the observations.
 *
 * @example
 * ```js
 * const data = { x: [1, 2, 3, 4, 5, 6], y: [2.1, 3.9, 6.2, 7.7, 10.3, 11.9] };
 * const flat = await sample(parseModel("param level ~ normal(0, 10)\ny ~ normal(level, 4)"), data);
 * const line = await sample(parseModel("input x\nparam slope ~ normal(0, 10)\ny ~ normal(slope * x, 0.5)"), data);
 * const { ranking, models } = await compare({ flat, line }, data);
 * console.log(ranking, models.flat.difference, models.flat.seDifference);
 * ```
 */
export const compare = onDemand(async () => (await import("./compare/compare.js")).compare);

/**
 * Says what a model's networks have learned: each parameter's values and its response to each predictor, and how much
 * each predictor matters in the rows that the training did not see.
 *
 * @example
 * ```js
 * const data = await open("examples/tower.csv");
 * const options = { targets: { RECO: "RECO" }, learn: { RECO: ["TA", "SWC"] }, epochs: 3 };
 * const { parameters, importance } = await explain(await train(baseline(["RECO"]), data, options), data);
 * console.log(parameters.RECO.responses.TA.effect, importance.predictors.TA.rise);
 * ```
 */
export const explain = onDemand(async () => (await import("./explain/explain.js")).explain);

/**
 * A table of an explanation: its "responses" (the default), "importance", "parameters" or "sites".
 *
 * @example
 * ```js
 * const data = await open("examples/tower.csv");
 * const fitted = await train(baseline(["RECO"]), data, { targets: { RECO: "RECO" }, learn: { RECO: ["TA"] }, epochs: 3 });
 * console.log(toCsv(await explanationTable(await explain(fitted, data), "importance")));
 * ```
 */
export const explanationTable = onDemand(async () => (await import("./explain/tables.js")).explanationTable);

/**
 * The whole model as the bytes of an ONNX file: its equations, values, networks and time loop.
 * @example
 * ```js
 * const model = parseModel("input rain\nparam k = 0.9\nstate water = 0\nwater = k * water + rain\noutput water");
 * console.log((await exportOnnx(model, { precision: "float32" })).length);
 * ```
 */
export const exportOnnx = onDemand(async () => (await import("./export/export.js")).exportOnnx);

/**
 * The states after the spin-up. With `store`, also those at its start and after every repetition, numbered in `record`.
 * @example
 * ```js
 * const model = parseModel("input rain\nstate water = 0\nwater = 0.9 * water + rain\noutput water");
 * console.log(toCsv(await spinUp(model, { rain: [1, 0, 2] }, { spinup: "all_years:100" })));
 * ```
 */
export const spinUp = onDemand(async () => (await import("./states.js")).spinUp);

/**
 * The states after the last row, from which a later run can go on. Of a posterior, each draw has its own.
 * @example
 * ```js
 * const model = parseModel("input rain\nstate water = 0\nwater = 0.9 * water + rain\noutput water");
 * const restart = await finalStates(model, { rain: [1, 0, 2] });
 * console.log(toCsv(await run(model, { rain: [0, 0] }, { restart })));
 * ```
 */
export const finalStates = onDemand(async () => (await import("./states.js")).finalStates);

/**
 * Starts a stepper, which computes one row at a time with the bits of `run`, for coupling to other programs and for live
 * data. Its methods have the names of the Basic Model Interface.
 * @example
 * ```js
 * const model = parseModel("input rain\nstate water = 0\nwater = 0.9 * water + rain\noutput water");
 * const stepper = await initialize(model);
 * stepper.update({ rain: 2 });
 * console.log(stepper.getValue("water"));
 * stepper.finalize();
 * ```
 */
export const initialize = onDemand(async () => (await import("./stepping/initialize.js")).initialize);

/**
 * Runs an ensemble through the rows, and brings it to each row's observations with an ensemble Kalman filter or a
 * particle filter. Rows without observations are the forecast. The result's `ensemble` is the next call's `restart`.
 * @example
 * ```js
 * const model = parseModel("state level = noise(1)\nlevel += noise(0.3)\nobs ~ normal(level, 0.5)");
 * const { results, logLikelihood, ensemble } = await assimilate(model, { obs: [0.4, 0.9, NaN, 1.3] }, { members: 200 });
 * const tomorrow = await assimilate(model, { obs: [NaN] }, { restart: ensemble });
 * console.log(toCsv(results), logLikelihood, tomorrow.results.numbers("level_q95"));
 * ```
 */
export const assimilate = onDemand(async () => (await import("./members/index.js")).assimilate);

export const TASKS = {
  assimilate,
  run,
  predict,
  sample,
  compare,
  cost,
  explain,
  fit,
  fitEach,
  sensitivity,
  train,
  crossValidate,
  tune,
  trainAndValidate,
};

export type TaskName = keyof typeof TASKS;
