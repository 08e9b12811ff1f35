// The gain from a second thread. Each call is the first of a new process, so starting the threads is counted.
import assert from "node:assert/strict";
import { here, inScratch, measured, race } from "../measure.js";
import { STEPS, streamWeather, writeWeather } from "../stores.js";

const MEMBERS = 8192;
const PIXELS = 5000;

async function secondThread(work, measure) {
  const results = new Set();
  const contender = (threads) => () => {
    const { result, seconds } = measure(threads);
    results.add(result);
    return seconds;
  };
  const { one, two } = await race({ one: contender(1), two: contender(2) }, 2);
  assert(results.size === 1 && !results.has(null));
  return { work, peer: "one thread", ours: two, theirs: one, unit: "s", least: 1.8 };
}

function runEnsemble(threads) {
  return measured(
    `const { dated, parameterSets, SITE, weather } = await import(${JSON.stringify(here("../support/land.js"))});
    const model = await tilth.load("wroasted");
    const options = { set: SITE, ensemble: parameterSets(model, ${MEMBERS}), reduce: "sum", outputs: ["fluxes.gpp"], checks: "skip" };
    const result = await tilth.run(model, dated(weather(${STEPS})), { ...options, threads: ${threads} });
    return result.numbers("fluxes.gpp").reduce((sum, value) => sum + value);`,
  );
}

export async function* threadRows() {
  yield await secondThread(`two threads on an ensemble of ${MEMBERS}`, runEnsemble);
  yield await inScratch((folder) => {
    writeWeather(folder, PIXELS);
    return secondThread(`two threads on a grid of ${PIXELS} pixels`, (threads) =>
      streamWeather(folder, PIXELS, { threads }),
    );
  });
}
