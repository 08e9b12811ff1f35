// The built-in HBV, against its water balance and cases that can be worked out by hand, and its fitted version.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { load, open, run, scoreBySite, toColumns } from "tilth";
import { expect, onTestFinished, test } from "vitest";
import { folderWith, tilth } from "../support/helpers.js";
import { describeShared, shared } from "../support/needs.js";
import { columns, generator } from "../support/random.js";
import { startWorker } from "../support/servers.js";

const hbv = await load("hbv");
const sum = (values) => values.reduce((total, value) => total + value, 0);
const simulate = async (weather, set, outputs) => toColumns(await run(hbv, weather, { set, outputs }));
const steady = (days, precip, T) => columns(days, () => ({ precip, pet: 0, tmax: T + 3, tmin: T - 3 }));

test("it has no warnings, keeps every store at or above 0, and loses no water, whatever its parameters", async () => {
  expect(hbv.warnings).toEqual([]);
  const STORES = ["swe", "intercepted", "soil", "upper", "lower"];
  const onTheirWay = Array.from({ length: 9 }, (_, at) => `river[${at + 2}]`);
  const balances = async (seed) => {
    const { uniform } = generator(seed);
    const weather = columns(400, (day) => {
      const T = 5 + 15 * Math.sin(day / 58) + uniform(-6, 6);
      return { precip: uniform(0, 1) < 0.3 ? 150 ** uniform(0, 1) : 0, pet: uniform(0, 9), tmax: T + 4, tmin: T - 4 };
    });
    const drawn = hbv.parameters.map(({ name, lower, upper }) => {
      const share = Math.min(Math.max(uniform(-0.2, 1.2), 0), 1);
      return [name, Math.min(lower + share * (upper - lower), upper)];
    });
    const set = { ...Object.fromEntries(drawn), PCORR: 1, SFCF: 1 };
    const result = await simulate(weather, set, ["q", "et", ...STORES, "river"]);
    for (const name of ["q", "et", ...STORES]) expect(Math.min(...result[name])).toBeGreaterThan(-1e-12);
    const gained = sum([...STORES, ...onTheirWay].map((name) => result[name].at(-1))) - (0.6 * set.FC + 10);
    expect(sum(weather.precip) - sum(result.q) - sum(result.et)).toBeCloseTo(gained, 7);
  };
  await fc.assert(fc.asyncProperty(fc.integer({ min: 1, max: 1e6 }), balances), { seed: 1, numRuns: 25 });
});

test("snow piles up in the cold, and melts by the degree-day", async () => {
  const weather = columns(12, (day) => {
    const T = day < 10 ? -10 : 5;
    return { precip: day < 10 ? 10 : 0, pet: 0, tmax: T, tmin: T };
  });
  const { swe } = await simulate(weather, { SFCF: 1.2, CFMAX: 3, CWH: 0 });
  expect(swe.slice(9)).toEqual([120, 105, 90]);
});

test("without rain the flow recedes at the rate K2, and under steady rain it comes to equal the rain", async () => {
  const { q } = await simulate(steady(30, 0, 10), { K2: 0.1, CAP: 0 });
  expect(q[29] / q[28]).toBeCloseTo(0.9, 12);
  expect((await simulate(steady(900, 6, 10))).q.at(-1)).toBeCloseTo(6, 6);
});

/** A made-up catchment in the Appalachians. */
const ATTRIBUTES = {
  lat: 39,
  lon: -80,
  log_area: 3,
  precip_mean: 3.1,
  pet_mean: 2.1,
  aridity: 0.68,
  temp_mean: 10,
  temp_amplitude: 11.5,
  snow_share: 0.12,
  precip_seasonality: 0.1,
  dry_day_share: 0.58,
  heavy_day_share: 0.045,
  porosity: 0.46,
  wilting_point: 0.12,
  log_ksat: -5.4,
  sandy_share: 0.1,
  clayey_share: 0.1,
  bedrock_share: 0.25,
  forest_share: 0.9,
  crop_share: 0.1,
  grass_shrub_share: 0,
  green_max: 0.95,
  green_range: 0.7,
};

test("hbv-ungauged has the equations of hbv, and a Worker answers with the same bits as Node", async () => {
  const fitted = await load("hbv-ungauged");
  expect(fitted.model.source).toContain(hbv.source.trimEnd());
  const { uniform } = generator(2);
  const data = columns(365, (day) => {
    const T = 10 + 12 * Math.sin(day / 58);
    const date = new Date(Date.UTC(2001, 3, 1 + day)).toISOString().slice(0, 10);
    return { date, precip: day % 3 ? 0 : uniform(0, 19), pet: 1.2 + T / 12, tmax: T + 6, tmin: T - 6 };
  });
  const folder = folderWith({});
  expect(tilth(folder, ["bundle", "hbv-ungauged", "--out", "worker"]).stderr).toBe("");
  const worker = await startWorker(join(folder, "worker"));
  onTestFinished(worker.close);
  const options = { set: ATTRIBUTES, outputs: ["q"], interval: 0.9 };
  const response = await fetch(`${worker.url}/models/hbv-ungauged/predict`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ data, ...options }),
  });
  const answer = await response.json();
  expect(answer.columns, JSON.stringify(answer.error)).toEqual(toColumns(await fitted.predict(data, options)));
  expect(Object.keys(answer.columns)).toEqual(["date", "q", "q_q05", "q_q95"]);
});

describeShared("at the MOPEX catchments", () => {
  test("hbv-ungauged predicts years that it was not trained on", async () => {
    const files = readdirSync(shared("data/mopex/daily")).filter((_, at) => at % 15 === 0);
    const paths = files.map((name) => shared(`data/mopex/daily/${name}`));
    const data = await open(paths, { sites: shared("data/mopex/attributes.csv") });
    const predicted = await (await load("hbv-ungauged")).predict(data, {
      from: "1974-10-01",
      outputs: ["q"],
      keep: ["q"],
    });
    expect(scoreBySite(predicted, { obs: "q_obs", sim: "q" }).median.nse).toBeGreaterThan(0.7);
  });
});
