// HBV at the MOPEX catchments beside the same model in JAX. Our time is the whole call; JAX's is its compiled function's.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { cost, load, open, run, train } from "tilth";
import { here, measured, median, ONE_CORE, race, seconds } from "../measure.js";
import { listCatchments, MODEL, MOPEX, READING, SCORING, writeForJax } from "../mopex.js";

const NETWORK = { hidden: [32, 32], batchSize: 32, epochs: 5, learningRate: 0.01 };
/** Some days have exactly the default threshold's temperature, and the two sides take a kink's slope differently. */
const OFF_THE_KINK = { TT: 0.001 };
const JAX_MEGABYTES = 600;

function assertClose(ours, theirs, tolerance) {
  assert.equal(ours.length, theirs.length);
  for (const [at, value] of ours.entries())
    assert(Math.abs(value / theirs[at] - 1) < tolerance, `Tilth gives ${value}, and JAX ${theirs[at]}.`);
}

/** One process serves all the tasks, so that its functions stay compiled while the two sides take turns. */
function startJax(folder) {
  const stdio = ["pipe", "pipe", "inherit"];
  const child = spawn(process.env.JAX_PYTHON, ["-B", here("hbv_speed.py"), folder], { env: ONE_CORE, stdio });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  async function ask(task) {
    child.stdin.write(`${task}\n`);
    const { value } = await lines.next();
    assert(value, "JAX ended without an answer.");
    return JSON.parse(value);
  }
  return { ask, stop: () => child.stdin.end() };
}

/** The row of the table, and JAX's last answer. `tilth` gives its own seconds. */
async function beside(jax, task, tilth, rounds) {
  let answer;
  async function theirs() {
    answer = await jax.ask(task);
    return answer.seconds;
  }
  for (let call = 0; call < rounds / 2; call++) await tilth();
  const times = await race({ tilth, theirs }, rounds);
  return [{ peer: `JAX ${answer.version}`, ours: 1e3 * times.tilth, theirs: 1e3 * times.theirs, unit: "ms" }, answer];
}

async function running(jax, model, data, sites) {
  let result;
  const work = async () => (result = await run(model, data, { threads: 1 }));
  const [row, { values }] = await beside(jax, "run", () => seconds(work), 15);
  const totals = Array(sites).fill(0);
  for (const [at, flow] of result.numbers("flow").entries()) totals[Math.floor((at * sites) / data.rows)] += flow;
  assertClose(totals, values, 1e-9);
  return { ...row, work: `HBV at ${sites} catchments, the whole \`run\``, least: 1 };
}

async function differentiating(jax, model, data) {
  let result;
  const work = async () => (result = await cost(model, data, { ...SCORING, set: OFF_THE_KINK, gradient: true }));
  const [row, { values }] = await beside(jax, "cost", () => seconds(work), 9);
  assertClose([result.cost, ...Object.values(result.gradient)], values, 1e-6);
  return { ...row, work: "Its loss and gradient, the whole `cost`", least: 1.5 };
}

/** An epoch is a step on each batch, and then the loss of all the sites. The first also sets up, so it does not count. */
async function timeEpoch(model, data, options, costs) {
  const ends = [];
  const fitted = await train(model, data, { ...options, onEpoch: () => ends.push(performance.now() / 1000) });
  costs.add(fitted.report.cost);
  return median(ends.slice(1).map((end, at) => end - ends[at]));
}

async function trainingOnThreads(model, data, options) {
  const costs = new Set();
  const on = (threads) => () => timeEpoch(model, data, { ...options, batchSize: 64, threads }, costs);
  const { one, two } = await race({ one: on(1), two: on(2) }, 3);
  assert.equal(costs.size, 1);
  const work = "An epoch on two threads, 64 sites a batch";
  return { work, peer: "one thread", ours: 1e3 * two, theirs: 1e3 * one, unit: "ms" };
}

async function training(jax, model, data, options) {
  const costs = new Set();
  const [row, { loss }] = await beside(jax, "train", () => timeEpoch(model, data, options, costs), 3);
  // The two draw other weights and batches, so they can only be expected to get about as far.
  assertClose([...costs], [loss], 0.15);
  return { ...row, work: "An epoch of its training, 32 sites a batch", least: 2.5 };
}

function peakMemory(files, options) {
  const { megabytes } = measured(`
    const data = await tilth.open(${JSON.stringify(files)}, ${JSON.stringify(READING)});
    await tilth.train(await tilth.load(${JSON.stringify(MODEL)}), data, ${JSON.stringify(options)});`);
  const work = "Peak memory of that training, with reading the files";
  return { work, peer: "the limit", ours: megabytes, theirs: JAX_MEGABYTES, unit: "MB", most: 1 };
}

export async function* catchmentRows() {
  if (!existsSync(MOPEX)) return console.error("Skipped HBV: it needs the reference data in ../shared.");
  const model = await load(MODEL);
  const catchments = await listCatchments();
  const { attributes, files, predictors } = catchments;
  const learn = { [model.parameters.map(({ name }) => name).join()]: predictors };
  const options = { ...SCORING, ...NETWORK, learn, validation: 0, schedule: "constant" };
  yield peakMemory(files, options);
  const data = await open(files, READING);
  yield await trainingOnThreads(model, data, options);
  if (!process.env.JAX_PYTHON) return console.error("Skipped HBV beside JAX: set JAX_PYTHON to a Python that has JAX.");

  const folder = mkdtempSync(join(tmpdir(), "tilth-bench-"));
  writeForJax(folder, { ...NETWORK, set: OFF_THE_KINK, parameters: model.parameters }, data, catchments);
  const jax = startJax(folder);
  try {
    yield await running(jax, model, data, attributes.rows);
    yield await differentiating(jax, model, data);
    yield await training(jax, model, data, options);
  } finally {
    jax.stop();
    rmSync(folder, { recursive: true });
  }
}
