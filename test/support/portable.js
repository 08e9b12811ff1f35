// Work whose every bit must be the same on every platform. Its inputs need only exact arithmetic.
import { build } from "esbuild";
import { root } from "./needs.js";

export async function work({ parseModel, run, fit, train }) {
  const model = parseModel(`
input x
param k = 0.3 in [0, 1]
param q = 2 in [1, 4]
state s = 1
s += exp(-x) * q ^ sin(x) - k * s * tanh(s)
output y = log(1 + s) + sigmoid(x)`);
  const x = Array.from({ length: 200 }, (_, row) => ((row * 37) % 101) / 50);
  const data = { x, y: x.map((value) => 2 - value / 8) };
  const results = [];
  for (const precision of ["float64", "float32"])
    results.push(...(await run(model, data, { precision, ensemble: { k: [0.1, 0.2, 0.9] } })).numbers("y"));
  for (const method of ["lm", "lbfgsb"])
    results.push(...Object.values((await fit(model, data, { targets: { y: "y" }, method })).parameters));
  const fitted = await train(model, data, { targets: { y: "y" }, learn: { k: ["x"] }, epochs: 20, schedule: "cosine" });
  const dynamic = { learn: { k: ["x"] }, dynamic: ["k"], hidden: ["lstm:3"], window: 30, epochs: 2 };
  for (const each of [fitted, await train(model, data, { targets: { y: "y" }, ...dynamic })])
    results.push(...(await each.predict(data)).numbers("y"));
  return results.map(String);
}

/** The portable library and some code of a test's own, as one module. */
export async function bundle(contents) {
  const imports = 'import * as tilth from "./ts/index.ts"; import { provideBinary } from "./ts/core/kernels.ts";';
  const stdin = { contents: `${imports}\n${contents}`, resolveDir: root() };
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    format: "esm",
    write: false,
    external: ["*.wasm", "/ort/*"],
  });
  return outputFiles[0].text;
}

/** Built-in models of each kind: plain equations, a structure of approaches, and a fitted model. */
export async function builtInModels({ load, run, toRows }) {
  const [gr4j, wroasted, daily] = [await load("gr4j"), await load("wroasted"), await load("gpp-daily")];
  const rows = [12, 0, 30].map((value) => Object.fromEntries(gr4j.inputs.map(({ name }) => [name, value])));
  return [toRows(await run(gr4j, rows)), wroasted.source, daily.learned];
}
