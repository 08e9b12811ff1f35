// The long tasks, moved to a Web Worker so that the page stays responsive.

import type { Dataset } from "../../ts/data/dataset.js";
import { asDataset, type Data } from "../../ts/data/table.js";
import type { Fitted } from "../../ts/fitted/fitted.js";
import type { PredictOptions, RunOptions } from "../../ts/fitted/simulate.js";
import { sourceOf } from "../../ts/fitted/source.js";
import type { Model } from "../../ts/language/model.js";
import { checkOptions } from "../../ts/options/check.js";
import type { OptionGroup } from "../../ts/options/option.js";
import { OPTIONS } from "../../ts/options/table.js";
import { TASKS, type TaskName } from "../../ts/tasks/index.js";
import { answerIn, type Packed, pack } from "../../ts/tasks/serialise.js";
import { describeExtensions, needsOwnCode } from "../../ts/tasks/shared-extensions.js";
import { askWorker } from "./channel.js";

/** At most one worker is kept for the next task, which then finds its code compiled. */
const idle: Worker[] = [];

function startWorker(): Worker {
  // Bundlers find a worker by exactly this form.
  if (new URL(import.meta.url).origin === location.origin)
    return new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  // A worker must come from the page's origin, but may import from a CDN.
  const script = `import ${JSON.stringify(import.meta.url.replace(/[^/]*$/, "worker.js"))};`;
  return new Worker(URL.createObjectURL(new Blob([script], { type: "text/javascript" })), { type: "module" });
}

async function askIdleWorker(request: Packed, callbacks: object, signal?: AbortSignal): Promise<unknown> {
  const worker = idle.pop() ?? startWorker();
  const reply = await askWorker(worker, request, { ...callbacks }, signal);
  idle.pop()?.terminate();
  idle.push(worker);
  return answerIn(reply, signal);
}

/**
 * Whether the option is a function that only watches the work, so that the worker can have the page call it.
 * Training waits for `onEpoch`, which may stop it at that very epoch, so work that has it stays in the page.
 */
function isCallback(task: TaskName, name: string): boolean {
  const { type, affects } = (OPTIONS[task] as OptionGroup)[name];
  return affects === "nothing" && type.accepts(() => {}) && name !== "onEpoch";
}

function inWorker<Name extends TaskName>(task: Name): (typeof TASKS)[Name] {
  const start = async (model: Model | Fitted, data?: Data, given?: object): Promise<unknown> => {
    const source = task === "compare" ? undefined : sourceOf(model);
    let options = checkOptions(task, given) as RunOptions;
    if ("learn" in options && source && data)
      options = await (await import("../../ts/fitted/learn/expand.js")).withLearnExpanded(source, data, options);
    const { signal, ensemble, ...others } = options;
    const callbacks = Object.fromEntries(Object.entries(others).filter(([name]) => isCallback(task, name)));
    const plain = Object.fromEntries(Object.entries(others).filter(([name]) => !isCallback(task, name)));
    // A worker does not have the functions of the page.
    if (needsOwnCode(plain)) return TASKS[task](model as never, data as Data, options as never);
    const dataset = data && asDataset(data);
    const { loadForComparing, loadForTask } = await import("./prepare-task.js");
    if (dataset && source) await loadForTask(task, source, dataset, options);
    if (dataset && !source) await loadForComparing(Object.values(model as never), dataset, options);
    const members = ensemble && (await asDataset(ensemble).load());
    const request = pack([task, model, dataset, { ...plain, ensemble: members }, describeExtensions(plain)]);
    return askIdleWorker(request, callbacks, signal);
  };
  return start as (typeof TASKS)[Name];
}

/**
 * Calibrates the parameters against observations, in a Web Worker.
 * @example
 * ```js
 * const fitted = await fit(model, data, { targets: { y: "obs" } });
 * ```
 */
export const fit = inWorker("fit");

/**
 * Brings an ensemble to each row's observations, in a Web Worker.
 * @example
 * ```js
 * const { results } = await assimilate(model, data, { targets: { y: "obs" }, sigma: 0.1, perturb: { rain: "30%" } });
 * ```
 */
export const assimilate = inWorker("assimilate");

/**
 * Calibrates every site or pixel on its own, in a Web Worker.
 * @example
 * ```js
 * const bySite = await fitEach(model, data, { targets: { y: "obs" } });
 * ```
 */
export const fitEach = inWorker("fitEach");

/**
 * Ranks fitted models by how well they predict, in a Web Worker.
 * @example
 * ```js
 * const { ranking } = await compare({ simple, full }, data);
 * ```
 */
export const compare = inWorker("compare");

/**
 * Works out the cost of a model at its present values, in a Web Worker.
 * @example
 * ```js
 * const { targets } = await cost(model, data, { targets: { y: "obs" } });
 * ```
 */
export const cost = inWorker("cost");

/**
 * Measures how much each free parameter matters, in a Web Worker.
 * @example
 * ```js
 * const { parameters } = await sensitivity(model, data, { output: "y" });
 * ```
 */
export const sensitivity = inWorker("sensitivity");

/**
 * Says what a model's networks have learned, in a Web Worker.
 * @example
 * ```js
 * const { parameters, importance } = await explain(fitted, data);
 * ```
 */
export const explain = inWorker("explain");

/**
 * Trains networks for the parameters in `learn`, in a Web Worker.
 * @example
 * ```js
 * const fitted = await train(model, data, { targets: { y: "obs" }, learn: { a: ["clay"] } });
 * ```
 */
export const train = inWorker("train");

/**
 * Searches over options, trains and cross-validates, in a Web Worker.
 * @example
 * ```js
 * const { fitted } = await trainAndValidate(model, data, { targets: { y: "obs" }, learn: { a: ["clay"] }, folds: 5 });
 * ```
 */
export const trainAndValidate = inWorker("trainAndValidate");

/**
 * Predicts every row by a model that saw no observation of its fold, in a Web Worker.
 * @example
 * ```js
 * const { scores } = await crossValidate(model, data, { targets: { y: "obs" }, learn: { a: ["clay"] } });
 * ```
 */
export const crossValidate = inWorker("crossValidate");

/**
 * Draws from the posterior of the parameters, in a Web Worker.
 * @example
 * ```js
 * const fitted = await sample(model, data, { targets: { y: "obs" } });
 * ```
 */
export const sample = inWorker("sample");

/**
 * Searches over the options of a training, in a Web Worker.
 * @example
 * ```js
 * const { best } = await tune(model, data, { targets: { y: "obs" }, candidates: { learningRate: [0.01, 0.1] } });
 * ```
 */
export const tune = inWorker("tune");

/**
 * Simulates, in a Web Worker if it takes long. A brief run stays in the page, so that a slider's answer is not delayed.
 * @example
 * ```js
 * const result = await run(model, data, { set: { a: 2 } });
 * ```
 */
export async function run(model: Model | Fitted, data: Data, options: RunOptions = {}): Promise<Dataset> {
  const rows = asDataset(data);
  const ensemble = options.ensemble && asDataset(options.ensemble);
  const { isBrief } = await import("./prepare-task.js");
  const start = isBrief(sourceOf(model), rows, { ...options, ensemble }) ? TASKS.run : inWorker("run");
  return start(model, rows, { ...options, ensemble });
}

/**
 * Runs a fitted model. If it has a posterior, the result holds medians and intervals.
 * @example
 * ```js
 * const result = await predict(await load("model.tilth"), await open("tower.csv"));
 * ```
 */
export async function predict(fitted: Fitted, all: Data, given: PredictOptions = {}): Promise<Dataset> {
  const { asRun, choosePeriod } = await import("./prepare-task.js");
  const [data, options] = choosePeriod(sourceOf(fitted), all, given);
  const plain = asRun(sourceOf(fitted), options);
  return plain ? run(fitted, data, plain) : inWorker("predict")(fitted, data, options);
}
