// The built-in HBV, against its water balance and cases that can be worked out by hand.
import fc from "fast-check";
import { load, run, toColumns } from "tilth";
import { expect, test } from "vitest";
import { columns, generator } from "../support/random.js";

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
