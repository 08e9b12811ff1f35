// A bundled Worker has less code than the server, and its models are prepared beforehand. Neither may show in an answer.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { fit, parseModel, sample, save, train } from "tilth";
import { createApp } from "tilth/edge";
import { expect, onTestFinished, test } from "vitest";
import { folderWith, tilth } from "../support/helpers.js";
import { startWorker } from "../support/servers.js";

const rows = Array.from({ length: 40 }, (_, row) => row);
const data = {
  date: rows.map((row) => new Date(Date.UTC(2001, 0, 1 + row)).toISOString().slice(0, 10)),
  x: rows.map((row) => 1 + Math.sin(row)),
  y: rows.map((row) => 2 + 2 * Math.sin(row) + 0.1 * Math.cos(7 * row)),
};
const LINE = 'input x "mm"\nparam a = 1 in [0, 5]\nparam __proto__ = -0 in [-inf, inf]\noutput y = a * x + __proto__';
const STORE = "input x\nparam a = 0.5 in [0, 1]\nstate s = 0\ns = a * s + x\noutput y = log(s)";

function requestsFor(names) {
  const ofModels = names.flatMap((name) => [
    [`/models/${name}`],
    [`/models/${name}/predict`, { data }],
    [`/models/${name}/predict`, { data, interval: 0.8, draws: 10, from: "2001-01-20" }],
    [`/models/${name}/simulate`, { data, precision: "float32", derive: { x: "x - 2" } }],
    [`/models/${name}/simulate`, { data, reduce: "mean", ensemble: { a: [0.1, 0.2] } }],
    [`/models/${name}/simulate`, { data, saveStates: true, restart: { s: [3], restart_t: [9], restart_version: [3] } }],
    [`/models/${name}/assimilate`, { data, targets: { y: "y" }, sigma: 0.5, perturb: { x: "10%" }, members: 16 }],
    ["/compare", { data, models: [name] }],
  ]);
  return [
    ["/models"],
    ["/openapi.json"],
    ["/compare", { data, models: [] }],
    ["/score", { data, obs: "y", sim: "x" }],
    ["/score", { data, obs: "y", members: ["x", "y"], metrics: ["crps"] }],
    ["/simulate", { data, model: "input x\nstate s = 1\nd(s) = -x * s\noutput s" }],
    ["/simulate", { data, model: STORE, step: -1 }],
    ...ofModels,
  ];
}

/** Returns the statuses of the answers, and the gzipped size of the Worker in kB. */
async function expectSameAnswers(folder, files, routes) {
  rmSync(join(folder, "worker"), { recursive: true, force: true });
  const flags = ["--allow-posted-models", ...(routes ? ["--routes", routes.join(",")] : [])];
  expect(tilth(folder, ["bundle", ...files, ...flags, "--out", "worker"]).stderr).toBe("");
  const models = {};
  for (const file of files)
    models[file.split(".")[0]] = readFileSync(join(folder, file), file.endsWith(".eq") ? "utf8" : undefined);
  const app = createApp({ models, allowPostedModels: true, routes });
  const worker = await startWorker(join(folder, "worker"));
  onTestFinished(worker.close);
  const statuses = [];
  for (const [path, body] of requestsFor(Object.keys(models))) {
    const request = body && {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
    };
    const [ours, theirs] = [await fetch(worker.url + path, request), await app.request(path, request)];
    expect([ours.status, await ours.text()], path).toEqual([theirs.status, await theirs.text()]);
    statuses.push(ours.status);
  }
  expect(statuses).not.toContain(500);
  const sizes = readdirSync(join(folder, "worker")).map(
    (name) => gzipSync(readFileSync(join(folder, "worker", name))).length,
  );
  return {
    answered: statuses.filter((status) => status === 200).length,
    kB: sizes.reduce((sum, size) => sum + size) / 1000,
  };
}

test("a Worker of equations alone leaves out what fitted models need, and answers as the server does", async () => {
  const folder = folderWith({ "line.eq": LINE, "store.eq": STORE });
  const { answered, kB } = await expectSameAnswers(folder, ["line.eq", "store.eq"]);
  expect(answered).toBeGreaterThanOrEqual(10);
  expect(kB).toBeLessThan(240);
  const lean = await expectSameAnswers(folder, ["line.eq", "store.eq"], ["simulate"]);
  expect(lean.answered).toBeLessThan(answered);
  expect(lean.kB).toBeLessThan(kB - 20);
});

test("a Worker of fits, posteriors and networks answers as the server does", async () => {
  const folder = folderWith();
  const targets = { y: "y" };
  const learning = { targets, learn: { a: ["x"] }, epochs: 2, hidden: [3], device: "core" };
  const store = parseModel(STORE);
  const models = {
    worker: await train(store, data, learning),
    gru: await train(store, data, { ...learning, hidden: ["gru:3"], window: 3 }),
    lstm: await train(store, data, { ...learning, hidden: ["lstm:3"], window: 3 }),
    line: await fit(parseModel(LINE), data, { targets, free: ["a"] }),
    noisy: await fit(store, data, { targets, noise: "ar1" }),
    spun: await fit(store, data, { targets, spinup: "all_years:2" }),
    drawn: await sample(store, data, { targets, chains: 2, draws: 30, threads: 1 }),
  };
  for (const [name, fitted] of Object.entries(models)) await save(fitted, join(folder, `${name}.tilth`));
  const files = Object.keys(models).map((name) => `${name}.tilth`);
  const { answered, kB } = await expectSameAnswers(folder, files);
  expect(answered).toBeGreaterThanOrEqual(35);
  expect(kB).toBeLessThan(285);

  // Alone, a model cannot rely on parts that were kept for another.
  for (const name of ["gru", "noisy", "spun", "drawn"]) {
    const alone = await expectSameAnswers(folder, [`${name}.tilth`], ["predict", "simulate", "assimilate"]);
    expect(alone.answered, name).toBeGreaterThanOrEqual(5);
  }
  await expectSameAnswers(folder, ["line.tilth"], ["compare"]);
}, 60_000);

test("a route that is left out says how to get it back, and is not described", async () => {
  const app = createApp({ models: { line: LINE }, routes: ["simulate"] });
  const refusal = await app.request("/score", { method: "POST" });
  expect(refusal.status).toBe(403);
  expect((await refusal.json()).detail).toContain("add score to the routes");
  const { paths } = await (await app.request("/openapi.json")).json();
  expect(Object.keys(paths)).toEqual(["/health", "/models", "/models/{name}", "/models/{name}/simulate"]);
  expect(() => createApp({ routes: ["simulat"] })).toThrow(/simulate/);
});
