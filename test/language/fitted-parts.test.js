// `use "fitted.tilth"`. The expected values are the part's own predictions, put through the larger model's last line.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { derive, Fitted, fit, load, memoryFiles, parseModel, predict, run, sample, table, train } from "tilth";
import { expect, onTestFinished, test } from "vitest";
import { expectClose, folderWith, tilth } from "../support/helpers.js";
import { post, startWorker } from "../support/servers.js";

const x = Array.from({ length: 40 }, (_, row) => 1 + (row % 7));
const clay = x.map((_, row) => (row % 5) / 5);
const data = { x, clay, obs: x.map((value, row) => (1 + clay[row]) * value + 0.5) };
const LINE = "input x\nparam a = 1 in [0, 5]\nparam b = 0 in [-2, 2]\noutput y = a * x + b";
const LARGER = 'use "part.tilth"\nparam k = 2 in [0, 9]\noutput z = k * y';
const training = { targets: { y: "obs" }, learn: { a: ["clay"] }, hidden: [3], epochs: 5 };
const part = await train(parseModel(LINE), data, training);
const y = [...(await predict(part, data)).numbers("y")];
const tripled = { ...data, seen: y.map((value, row) => 3 * value + 0.01 * (-1) ** row) };
const targets = { z: "seen" };

async function larger(fitted = part, text = LARGER, others = {}, options = {}) {
  const files = await memoryFiles({ "part.tilth": await fitted.toBytes(), "larger.eq": text, ...others });
  return load("larger.eq", { files, ...options });
}
const seriesOf = async (model, name, rows = data) => [...(await run(model, rows)).numbers(name)];
const times = (factor, values) => values.map((value) => factor * value);

test("a part keeps its values and its network in a run, also with a table of parameters", async () => {
  expect(await seriesOf(await larger(), "z")).toEqual(times(2, y));
  const changed = await larger(part, LARGER, {}, { parameters: { name: ["k"], value: [4] } });
  expect(await seriesOf(changed, "z")).toEqual(times(4, y));
});

test("fit, train and sample hold the part, and so does the file that is saved of them", async () => {
  const model = await larger();
  const results = [
    await fit(model, tripled, { targets }),
    await train(model, tripled, { targets, learn: { k: ["x"] }, epochs: 3 }),
    await train(model, tripled, { targets, learn: { k: ["x"] }, epochs: 3, seeds: 2, threads: 2 }),
    await sample(model, tripled, { targets, chains: 2, draws: 40, threads: 2 }),
  ];
  expectClose(results[0].parameters.k, 3, 1e-3);
  expectClose(results[3].parameters.k, 3, 1e-2);
  for (const result of results)
    expectClose(await seriesOf(await Fitted.fromBytes(await result.toBytes()), "y"), y, 1e-12);
  const again = await train(await Fitted.fromBytes(await results[1].toBytes()), tripled, { targets, epochs: 2 });
  expect(await seriesOf(again, "y")).toEqual(y);
});

test("what is named as free moves", async () => {
  const model = await larger();
  const shifted = { ...data, seen: y.map((value) => 2 * (value + 0.25)) };
  expectClose((await fit(model, shifted, { targets, free: ["b"] })).parameters.b, part.parameters.b + 0.25, 1e-6);
  const trained = await train(model, tripled, { targets, free: ["a"], epochs: 3 });
  expect([trained.parameters.k, trained.learned]).toEqual([2, { a: ["clay"] }]);
  expect(await seriesOf(trained, "y")).not.toEqual(y);
});

test("a network in the loop, vectors and matrices come along", async () => {
  const text = "input x\nparam a = 0.5 in [0, 1]\nparam w[2] = [1, 2]\nparam m[2, 2] = 1\nstate s = 0\ns = a * s + x\n";
  const equations = parseModel(`${text}output y = 0.1 * s * sum(m @ w)`);
  const looped = await train(equations, data, { ...training, learn: { a: ["s"] } });
  const model = await larger(looped);
  const own = await seriesOf(looped, "y");
  expect(await seriesOf(model, "z")).toEqual(times(2, own));
  expectClose(await seriesOf(await train(model, tripled, { targets, epochs: 2 }), "y"), own, 1e-12);
});

test("its map, derivations and spin-up are repeated", async () => {
  const raw = table({ tenths: times(10, x), obs: data.obs });
  const store = parseModel("input x\nparam a = 1\nstate s = 0\ns = 0.9 * s + x\noutput y = a * s");
  const options = { targets: { y: "obs" }, map: { x: "whole" }, spinup: "all_years:3" };
  const fitted = await fit(store, derive(raw, { whole: "tenths / 10" }), options);
  expect(await seriesOf(await larger(fitted), "z", raw)).toEqual(times(2, await seriesOf(fitted, "y", raw)));
});

test("two parts join, unless they read an input differently", async () => {
  const other = parseModel("input x\nparam c = 1\noutput v = c * x");
  const text = 'use "part.tilth", "other.tilth"\noutput z = y + v';
  const withOther = async (options) => {
    const fitted = await fit(other, { ...data, obs: times(3, x) }, { targets: { v: "obs" }, ...options });
    return larger(part, text, { "other.tilth": await fitted.toBytes() });
  };
  expectClose(
    await seriesOf(await withOther(), "z"),
    y.map((value, row) => value + 3 * x[row]),
    1e-9,
  );
  await expect(withOther({ map: { x: "clay" } })).rejects.toThrow(/different `map` for x/);
});

test("what cannot be a part is refused by name, and the text alone does not run", async () => {
  for (const option of ["seeds", "components"])
    await expect(larger(await train(parseModel(LINE), data, { ...training, [option]: 2 }))).rejects.toThrow(option);
  const posterior = await sample(parseModel(LINE), data, { targets: { y: "obs" }, chains: 1, draws: 20 });
  await expect(larger(posterior)).rejects.toThrow("part.tilth cannot be a part of another model: it has a posterior");
  await expect(larger(part, 'use "none.tilth"')).rejects.toThrow('there is no file "none.tilth"');
  await expect(run(parseModel((await larger()).source), data)).rejects.toThrow("uses a fitted model");
});

test("a bundled Worker serves it", async () => {
  const folder = folderWith({ "larger.eq": LARGER.replace("part.", "parts/part.") });
  mkdirSync(join(folder, "parts"));
  writeFileSync(join(folder, "parts/part.tilth"), await part.toBytes());
  expect(tilth(folder, "bundle larger.eq --out worker").stderr).toBe("");
  const worker = await startWorker(join(folder, "worker"));
  onTestFinished(worker.close);
  const answer = await (await post(`${worker.url}/models/larger/simulate`, { data })).json();
  expect(answer.columns.z).toEqual(times(2, y));
});

test("the larger model may declare a part's input again, but not in another unit", async () => {
  const warm = await fit(parseModel('input x "degC"\nparam a = 1\noutput y = a * x'), data, { targets: { y: "obs" } });
  for (const text of [`input x\n${LARGER}`, `${LARGER}\ninput x "degC"`])
    expect((await larger(warm, text)).inputs).toMatchObject([{ name: "x", unit: "degC" }]);
  await expect(larger(warm, `${LARGER}\ninput x "K"`)).rejects.toThrow("already defined on line 1 of part.tilth");
});
