// The built-in fitted models serve the programs and the saved states of Tilth 0.1.
import { finalStates, load, parseCsv, predict, run, toColumns } from "tilth";
import { describe, expect, test } from "vitest";
import { root } from "../support/needs.js";
import { weather } from "../support/weather.js";

const RELEASED = root("test/fixtures/gpp-daily-1.tilth");
const EQUATIONS = root("scripts/gpp-daily.eq");
const HEADER = "date,ppfd,fapar,tmin,tmax,vpd_day,precip";

describe.each([
  ["gpp-daily", {}],
  ["gpp-daily-pft", { set: { pft: "DBF" } }],
])("%s", (name, options) => {
  test("has the equations that the benchmark scores", async () => {
    const withoutComments = ({ source }) => source.replace(/^#.*/gm, "").trim();
    expect(withoutComments((await load(name)).model)).toBe(withoutComments(await load(EQUATIONS)));
  });

  test("converts both temperatures from kelvin", async () => {
    const fitted = await load(name);
    const celsius = parseCsv(`${HEADER}\n2020-06-01,40,0.6,10,20,1,0\n2020-06-02,30,0.6,12,19,1,0`);
    const kelvin = parseCsv(
      `${HEADER}\n-,mol m-2 d-1,-,K,K,kPa,mm/d\n2020-06-01,40,0.6,283.15,293.15,1,0\n2020-06-02,30,0.6,285.15,292.15,1,0`,
    );
    const expected = toColumns(await predict(fitted, celsius, options));
    const converted = toColumns(await predict(fitted, kelvin, { ...options, convertUnits: true, onWarning() {} }));
    expect(converted.gpp).toEqual(expected.gpp.map((value) => expect.closeTo(value, 4)));
  });

  test("goes on from the states that the released model saved", async () => {
    const data = weather(40);
    const released = await load(RELEASED);
    const restart = await finalStates(released, data);
    const outputs = ["tmin_month", "fapar_year", "deficit", "gpp"];
    const { gpp, ...states } = toColumns(await predict(await load(name), data, { ...options, restart, outputs }));
    expect(toColumns(await predict(released, data, { restart, outputs }))).toMatchObject(states);
    expect(gpp.every(Number.isFinite)).toBe(true);
  });

  test("gives no GPP in a polar night, and no gap", async () => {
    const night = parseCsv(`${HEADER}\n2020-12-01,0,0,-30,-30,0,0\n2020-12-02,0,0,-30,-30,0,0`);
    const { gpp } = toColumns(await predict(await load(name), night, { ...options, onWarning() {} }));
    expect(gpp).toEqual([0, 0]);
  });
});

test("the running spreads approach the standard deviations of the seasons", async () => {
  const season = Array.from({ length: 20 * 365 }, (_, day) => Math.sin((2 * Math.PI * day) / 365));
  const data = { fapar: season.map((share) => 0.5 + 0.1 * share), tmin: season.map((share) => 20 * share) };
  const set = { ppfd: 30, tmax: 25, vpd_day: 1, precip: 0 };
  const result = await run(await load(EQUATIONS), data, { set, outputs: ["fapar_spread", "tmin_spread"] });
  expect(result.numbers("fapar_spread").at(-1) / (0.1 / Math.SQRT2)).toBeCloseTo(1, 1);
  expect(result.numbers("tmin_spread").at(-1) / (20 / Math.SQRT2)).toBeCloseTo(1, 1);
});
