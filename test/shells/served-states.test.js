// Over HTTP, a request that starts from the states of the one before gives the bits of one request for all the rows.
import { readFileSync } from "node:fs";
import { parseCsv, parseModel, run, sample } from "tilth";
import { createApp } from "tilth/edge";
import { expect, test } from "vitest";
import { root } from "../support/needs.js";

const models = {
  bucket: "input P\nparam k = 0.2 in [0.01, 0.9]\nstate S = 10\noutput Q = k * S\nS = S + P - Q",
  ageing: "input P\nstate s = 0\ns = 0.9 * s + P * t + doy\noutput s",
  forced: "input P\nstate x = 1\nd(x) = P - x ^ 2 + sin(t) + doy / 99\noutput x",
  stiff: "input P\nstate x = 1\nd(x) = 1e4 * (P - x)\noutput x",
  harvest: "input P\nstate x = 1\nd(x) = P / 4\nwhen x > 3 {\n  x = 1\n}\noutput x",
  lagged: "input P\noutput x = lag(P, 3) + running_mean(P, 4)",
  decay: "state x = 5\nd(x) = -0.1 * x\noutput x",
};
const TIMES = {
  dates: (row) => ({ date: new Date(Date.UTC(2019, 11, 20 + row)).toISOString().slice(0, 10) }),
  numbers: (row) => ({ time: row / 2 }),
  none: () => ({}),
};

/** Two sites, whose rows alternate. */
function rows(from, to, timeOf = TIMES.dates) {
  const records = Array.from({ length: 2 * (to - from) }, (_, at) => {
    const row = from + (at >> 1);
    return { site: "AB"[at % 2], ...timeOf(row), P: 3 + Math.sin(row + (at % 2)) };
  });
  return Object.fromEntries(Object.keys(records[0]).map((key) => [key, records.map((each) => each[key])]));
}

async function send(app, path, fields) {
  const body = JSON.stringify({ by: "site", cold: true, ...fields });
  const response = await app.request(path, { method: "POST", headers: { "content-type": "application/json" }, body });
  return { status: response.status, ...(await response.json()) };
}

async function inParts(app, path, timeOf, name) {
  const parts = [];
  let restart;
  for (const [from, to] of [
    [0, 9],
    [9, 10],
    [10, 20],
  ]) {
    const answer = await send(app, path, { data: rows(from, to, timeOf), restart, saveStates: true });
    expect(answer).toMatchObject({ status: 200, warnings: [] });
    parts.push(...answer.columns[name]);
    restart = answer.states;
  }
  return [parts, (await send(app, path, { data: rows(0, 20, timeOf) })).columns[name]];
}

const app = createApp({ models });

test.each([
  ["bucket", "dates", "Q"],
  ["ageing", "dates", "s"],
  ["forced", "dates", "x"],
  ["harvest", "dates", "x"],
  ["lagged", "dates", "x"],
  ["stiff", "dates", "x"],
  ["stiff", "numbers", "x"],
  ["stiff", "none", "x"],
])("three requests for %s give the bits of one, with times: %s", async (model, times, name) => {
  const [parts, whole] = await inParts(app, `/models/${model}/simulate`, TIMES[times], name);
  expect(parts).toEqual(whole);
});

test("a solver that steps over rows goes on within its tolerance", async () => {
  const [parts] = await inParts(app, "/models/decay/simulate", TIMES.dates, "x");
  for (const [at, x] of parts.entries()) expect(x).toBeCloseTo(5 * Math.exp(-0.1 * (at >> 1)), 6);
});

test("each draw of a posterior goes on from its own states", async () => {
  const data = { P: [1, 2, 3, 4, 5, 6], obs: [2, 2, 2.1, 2.3, 2.5, 3] };
  const options = { targets: { Q: { column: "obs", sigma: 0.3 } }, chains: 1, draws: 30, tune: 30, threads: 1 };
  const served = createApp({ models: { drawn: await sample(parseModel(models.bucket), data, options) } });
  const [parts, whole] = await inParts(served, "/models/drawn/predict", TIMES.dates, "Q_q05");
  expect(parts).toEqual(whole);
});

test("rows that do not go on from the states are warned of, and foreign states are refused", async () => {
  const path = "/models/forced/simulate";
  const { states } = await send(app, path, { data: rows(0, 9), saveStates: true });
  const again = await send(app, path, { data: rows(0, 9), restart: states });
  expect(again.warnings).toEqual([expect.stringContaining("saved at 2019-12-28, and the rows do not go on")]);
  const data = rows(9, 12);
  for (const [fields, detail] of [
    [{ restart: { y: [1] } }, "not a state"],
    [{ restart: { ...states, site: ["A", "C"] } }, "no states for B"],
    [{ restart: { ...states, x: [1, null] } }, "missing or infinite"],
    [{ restart: { ...states, restart_t: [8, null] } }, "restart_t is missing"],
    [{ saveStates: true, ensemble: { member: [1] } }, "not from an ensemble"],
  ])
    expect(await send(app, path, { data, ...fields })).toMatchObject({
      status: 422,
      detail: expect.stringContaining(detail),
    });
});

test("a stored table with a clock continues its run", async () => {
  const restart = parseCsv(readFileSync(root("test/fixtures/restart-with-clock.csv")));
  const model = parseModel("input P\nstate x = 0\nd(x) = P + t\noutput x");
  const result = await run(model, { date: ["2020-01-04"], P: [4] }, { restart });
  // P is 1 + t throughout, so x = t + t².
  expect(result.numbers("x")[0]).toBeCloseTo(12, 9);
});
