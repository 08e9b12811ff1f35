// Metrics through `score`, and the core's Cholesky factor, beside NumPy and LAPACK on OpenBLAS. Each call copies its matrix.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { score, table } from "tilth";
import { here, median, ONE_CORE, python } from "../measure.js";

const SIZES = [8, 16, 32, 64];

const PEER = `
import json, timeit, numpy as np
from scipy.linalg.lapack import dpotrf
at = np.arange(1e6)
obs, sim = 10 + np.sin(at), 10 + np.sin(at) + 0.3 * np.cos(3 * at)
a, b = np.empty_like(obs), np.empty_like(obs)
def nse():
    np.subtract(sim, obs, out=a), np.subtract(obs, obs.mean(), out=b)
    return 1 - (a @ a) / (b @ b)
def pearson():
    np.subtract(sim, sim.mean(), out=a), np.subtract(obs, obs.mean(), out=b)
    return (a @ b) / np.sqrt((a @ a) * (b @ b))
def timed(work, count): return float(np.median(timeit.repeat(work, number=count, repeat=15))) / count
found = {"nse": [timed(nse, 5), nse()], "pearson": [timed(pearson, 5), pearson()]}
for n in ${JSON.stringify(SIZES)}:
    matrix = np.asfortranarray(np.eye(n) + 1 / (1 + np.add.outer(np.arange(n), np.arange(n))))
    found[n] = [timed(lambda: dpotrf(matrix), 2000), dpotrf(matrix)[0].sum()]
print(json.dumps(found))`;

function timed(work, count) {
  const once = () => {
    const start = performance.now();
    for (let call = 0; call < count; call++) work();
    return (performance.now() - start) / 1000 / count;
  };
  return [median(Array.from({ length: 15 }, once)), work()];
}

function ours() {
  const obs = Float64Array.from({ length: 1e6 }, (_, at) => 10 + Math.sin(at));
  const data = table({ obs, sim: obs.map((value, at) => value + 0.3 * Math.cos(3 * at)) });
  const found = Object.fromEntries(
    ["nse", "pearson"].map((name) => [name, timed(() => score(data, { metrics: [name] })[name], 5)]),
  );
  const core = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(here("../../dist/tilth.wasm")))).exports;
  for (const n of SIZES) {
    const matrix = Float64Array.from(
      { length: n * n },
      (_, at) => (at % (n + 1) === 0) + 1 / (1 + (at % n) + Math.floor(at / n)),
    );
    const address = core.allocate(8 * n * n);
    const view = new Float64Array(core.memory.buffer, address, n * n);
    const [time] = timed(() => view.set(matrix) ?? core.cholesky(address, n), 2000);
    found[n] = [time, view.reduce((sum, value) => sum + value)];
  }
  return found;
}

export function* kernelRows() {
  const rounds = Array.from({ length: 3 }, () => [ours(), JSON.parse(python(PEER, undefined, ONE_CORE))]);
  const works = { nse: "NSE of 10⁶ points", pearson: "Pearson of 10⁶ points" };
  for (const key of [...Object.keys(works), ...SIZES]) {
    assert(Math.abs(rounds[0][0][key][1] / rounds[0][1][key][1] - 1) < 1e-10);
    const [ours, theirs] = [0, 1].map((side) => 1e6 * median(rounds.map((round) => round[side][key][0])));
    yield {
      work: works[key] ?? `Cholesky, n = ${key}`,
      peer: works[key] ? "NumPy" : "SciPy",
      ours,
      theirs,
      unit: "µs",
      least: 1,
    };
  }
}
