import { join } from "node:path";
import { finalStates, fit, load, open, parseModel, run, table } from "tilth";
import { expect, test } from "vitest";
import { gridFolder } from "../support/grids.js";
import { expectClose, tilth, tilthJson } from "../support/helpers.js";

const gr4j = await load("gr4j");
const site = [230, 3, 37].flatMap((length, at) => Array(length).fill(`s${at}`));
const weather = {
  precip: site.map((_, row) => Math.max(0, 20 * Math.sin(1.3 * row))),
  pet: site.map((_, row) => 2 + Math.cos(row)),
};
const data = table({ site, ...weather }, { by: "site" });

async function expectAsCore(task, model, rows, options, tolerance = 1e-9) {
  const { device, ...plain } = options;
  const [core, other] = [await task(model, rows, plain), await task(model, rows, { ...options, engine: "onnx" })];
  expect(other.names).toEqual(core.names);
  for (const name of core.names.filter((each) => core.get(each).kind === "number"))
    expectClose(other.numbers(name), core.numbers(name), tolerance, 1);
  return other;
}

test.each([
  {},
  { device: "wasm" },
  { ensemble: { X1: [100, 500], X4: [1, 3.5] } },
  { ensemble: { X1: [100, 500] }, reduce: "mean" },
  { reduce: "last", siteParameters: { site: ["s0", "s1", "s2"], X3: [20, 50, 300] } },
])("sites of unequal lengths give the core's results with %j", async (options) => {
  const { attrs } = await expectAsCore(run, gr4j, data, options);
  expect(attrs).toEqual({ engine: "onnx", device: options.device ?? "cpu" });
});

test("float32, saved states and restarts give the core's results", async () => {
  await expectAsCore(run, gr4j, data, { precision: "float32" }, 1e-4);
  const restart = await expectAsCore(finalStates, gr4j, data, {});
  await expectAsCore(run, gr4j, data, { restart });
});

test("an ensemble of several batches keeps its order, and gaps stay gaps", async () => {
  const model = parseModel("input x\nparam a = 1\noutput y = if x > 0 then a * x else -a");
  const x = Array.from({ length: 50 }, (_, row) => (row === 7 ? null : Math.sin(row)));
  await expectAsCore(run, model, { x }, { ensemble: { a: Array.from({ length: 700 }, (_, at) => at) } });
});

test("a check fails at the same row, and not in those that pad a short site", async () => {
  const model = parseModel('input x\nstate s = 0\ns += x\ncheck s < 5 "full"\noutput s');
  const rows = (x) => table({ site: ["a", "b", "b", "b"], x }, { by: "site" });
  await expectAsCore(run, model, rows([4, 1, 1, 1]), {});
  const { message } = await run(model, rows([4, 1, 9, 1])).catch((error) => error);
  await expect(run(model, rows([4, 1, 9, 1]), { engine: "onnx" })).rejects.toThrow(message);
});

test.each([
  [{ device: "core" }, "only ONNX Runtime can run the engine onnx"],
  [{ device: "cuda" }, "The device cuda is not available"],
  [{ device: "webgpu" }, "WebGPU has no float64"],
  [{ spinup: "all_years:2" }, "cannot run a spin-up"],
  [{ members: 3 }, "without `members`"],
])("the engine refuses %j", async (options, message) => {
  await expect(run(gr4j, data, { engine: "onnx", ...options })).rejects.toThrow(message);
});

test("the engine is refused for differential equations and in other tasks", async () => {
  const decay = parseModel("state x = 1\nd(x) = -x\noutput x");
  await expect(run(decay, { time: [1, 2] }, { engine: "onnx" })).rejects.toThrow("has d(x)");
  await expect(fit(gr4j, data, { targets: { q: "pet" }, engine: "onnx" })).rejects.toThrow("only in run");
});

test("the command streams a grid through the engine", async () => {
  const folder = await gridFolder();
  tilthJson(folder, "run m.eq --data grid.zarr --chunks lat=4,lon=10 --engine onnx --device cpu --out out.zarr");
  expect(tilth(folder, "run m.eq --data grid.zarr --engine onnx --device cuda --out no.zarr").stderr).toContain(
    "cuda is not",
  );
  const stored = await (await open(join(folder, "out.zarr"))).load();
  const core = await run(await load(join(folder, "m.eq")), await open(join(folder, "grid.zarr")));
  for (const name of core.names) expectClose(stored.numbers(name), core.numbers(name), 1e-9, 1);
});
