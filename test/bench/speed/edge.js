// A bundled Worker in workerd, against one that only echoes the request.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { assimilate, load, toColumns } from "tilth";
import { post, startWorker } from "../../support/servers.js";
import { weather } from "../../support/weather.js";
import { here, race, seconds } from "../measure.js";

const PATH = "/models/gpp-daily/predict";
const data = weather(365);
const body = JSON.stringify({ data });
const agent = new Agent({ keepAlive: true });

async function send(url, body) {
  const headers = { "content-type": "application/json", "accept-encoding": "identity" };
  const [response] = await once(request(url, { method: "POST", agent, headers }).end(body), "response");
  await once(response.resume(), "end");
  assert.equal(response.statusCode, 200);
}

const predict = (url) => send(url + PATH, body);

function writeWorkers() {
  const folders = {
    ours: here("../../build/worker"),
    river: here("../../build/river-worker"),
    empty: here("../../build/empty-worker"),
  };
  for (const folder of Object.values(folders)) rmSync(folder, { recursive: true, force: true });
  execFileSync(process.execPath, [here("../../dist/cli.js"), "bundle", "gpp-daily", "--out", folders.ours]);
  execFileSync(process.execPath, [here("../../dist/cli.js"), "bundle", "gr4j", "--out", folders.river]);
  // workerd compiles every module that it is given, so the empty Worker must not have Tilth's beside it.
  cpSync(`${folders.ours}/wrangler.json`, `${folders.empty}/wrangler.json`);
  const echo = "export default { fetch: async (request) => new Response(await request.text()) };";
  writeFileSync(`${folders.empty}/worker.js`, echo);
  return folders;
}

/** The seconds that workerd takes to become ready, and those from then to its first answer. */
async function coldStarts(folders) {
  const launches = { ours: [], empty: [] };
  const coldly = (name) => async () => {
    const start = performance.now();
    const worker = await startWorker(folders[name]);
    launches[name].push((performance.now() - start) / 1000);
    const time = await seconds(() => predict(worker.url));
    await worker.close();
    return time;
  };
  const first = await race({ empty: coldly("empty"), ours: coldly("ours") }, 25);
  // Starting a process is noisy, and only ever upwards.
  return { first, loading: Math.min(...launches.ours) - Math.min(...launches.empty) };
}

async function laterRequests(folders) {
  const ours = await startWorker(folders.ours);
  const empty = await startWorker(folders.empty);
  const { columns } = await (await post(ours.url + PATH, { data })).json();
  assert.deepEqual(columns, toColumns(await (await load("gpp-daily")).predict(data)));
  const timed = (worker) => () => seconds(() => predict(worker.url));
  const times = await race({ ours: timed(ours), empty: timed(empty) }, 600);
  for (const worker of [ours, empty]) await worker.close();
  return times;
}

/** One new day for 100 members of GR4J, whose ensemble travels with the request and the answer. */
async function dailyUpdates(folders) {
  const path = "/models/gr4j/assimilate";
  const filter = { targets: { q: "flow" }, sigma: 0.3, perturb: { precip: "30%", routing: "5%" }, members: 100 };
  const days = (from, to) =>
    Object.fromEntries(["date", "precip", "pet", "flow"].map((name) => [name, data[name].slice(from, to)]));
  const model = await load("gr4j");
  const { ensemble } = await assimilate(model, days(0, 364), filter);
  const update = { ...filter, data: days(364, 365), restart: ensemble };
  const ours = await startWorker(folders.river);
  const empty = await startWorker(folders.empty);
  const answer = await (await post(ours.url + path, update)).json();
  assert.deepEqual(answer.ensemble.sites, (await assimilate(model, days(0, 365), filter)).ensemble.sites);
  const text = JSON.stringify(update);
  const timed = (worker) => () => seconds(() => send(worker.url + path, text));
  const times = await race({ ours: timed(ours), empty: timed(empty) }, 600);
  for (const worker of [ours, empty]) await worker.close();
  return times;
}

export async function* edgeRows() {
  const folders = writeWorkers();
  const { first, loading } = await coldStarts(folders);
  const later = await laterRequests(folders);
  const daily = await dailyUpdates(folders);
  agent.destroy();
  const row = { peer: "an empty Worker", theirs: 1e3 * first.empty, unit: "ms" };
  yield { ...row, work: "a Worker's start and first site-year", ours: 1e3 * (loading + first.ours), over: 30 };
  yield { ...row, work: "the first site-year alone", ours: 1e3 * first.ours, over: 30 };
  yield { ...row, work: "a Worker's later site-years", ours: 1e3 * later.ours, theirs: 1e3 * later.empty, within: 3 };
  yield {
    ...row,
    work: "a day's update of 100 members",
    ours: 1e3 * daily.ours,
    theirs: 1e3 * daily.empty,
    within: 10,
  };
}
