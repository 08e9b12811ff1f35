import { readFileSync } from "node:fs";
import { strFromU8, unzipSync } from "fflate";
import {
  cost,
  cube,
  dataset,
  Fitted,
  fit,
  load,
  open,
  parameterMaps,
  parseCsv,
  parseModel,
  predict,
  run,
  sample,
  save,
  train,
} from "tilth";
import { createApp } from "tilth/edge";
import { describe, expect, test } from "vitest";
import { expectClose, folderWith, tilth } from "../support/helpers.js";
import { root } from "../support/needs.js";

const convertUnits = true;
const csv = (header, units, rows) => `${header}\n${units}\n${rows.map(String).join("\n")}\n`;

async function withWarnings(task) {
  const warnings = [];
  return [await task((message) => warnings.push(message)), warnings];
}

function passThrough(declared, found, values, options = {}, name = "x") {
  const model = parseModel(`input ${name} "${declared}"\noutput y = ${name}`);
  const data = parseCsv(
    csv(
      `time,${name}`,
      `-,${found}`,
      values.map((value, at) => [`2020-01-01T0${at}:00`, value]),
    ),
  );
  return withWarnings(async (onWarning) => [...(await run(model, data, { ...options, onWarning })).numbers("y")]);
}

describe("an input", () => {
  test.each([
    ["degC", "K", 293.15, 20],
    ["K", "°C", 20, 293.15],
    ["degC", "degF", 212, 100],
    ["kPa", "hPa", 1013, 101.3],
    ["kPa", "Pa", 500, 0.5],
    ["mm d-1", "kg m-2 s-1", 1e-4, 8.64],
    ["MJ m-2 d-1", "W m-2", 100, 8.64],
    ["1", "%", 40, 0.4],
    ["gC m-2 d-1", "kg m-2 s-1", 1e-7, 8.64],
    ["mm step-1", "mm d-1", 48, 2],
  ])("in %s is converted from %s", async (declared, found, given, expected) => {
    const [values, said] = await passThrough(declared, found, [given, given], { convertUnits });
    expectClose(values, [expected, expected], 1e-12);
    expect(said).toEqual([expect.stringContaining(`Converted x from "${found}" to "${declared}"`)]);
    expect(await passThrough(declared, found, [given, given])).toEqual([
      [given, given],
      [expect.stringContaining("`convertUnits`")],
    ]);
  });

  test.each([
    ["degC", "K", 5, "x", /differences/],
    ["K", "degC", 5, "T_range", /differences/],
    ["gC m-2 d-1", "umol m-2 s-1", 5, "x", /molar mass/],
    ["gC m-2 d-1", "kg m-2 s-1", 5, "co2_flux", /carbon or of CO2/],
    ["mm d-1", "m", 5, "x", /a rate/],
    ["mm", "furlongs", 5, "x", /cannot read/],
  ])("in %s is not guessed from %s", async (declared, found, given, name, reason) => {
    for (const options of [{}, { convertUnits }]) {
      const [values, said] = await passThrough(declared, found, [given, given], options, name);
      expect([values, said]).toEqual([[given, given], [expect.stringMatching(reason)]]);
      expect(said[0]).not.toContain("convertUnits");
    }
  });

  test("with no unit in the data is said to be taken as it is", async () => {
    const model = parseModel('input T "degC"\noutput y = T');
    const [, said] = await withWarnings((onWarning) => run(model, { T: [1] }, { convertUnits, onWarning }));
    expect(said).toEqual([expect.stringContaining('no unit for T, so it is taken to be in "degC"')]);
  });

  test.each(["nc", "zarr"])("is converted from a grid in a .%s, streamed or not", async (kind) => {
    const folder = folderWith({ "m.eq": 'input T "degC"\noutput y = 2 * T' });
    const T = cube([273.15, 283.15, 293.15, 303.15], { lat: [1, 2], lon: [1, 2] }, { attrs: { units: "K" } });
    await save(dataset({ T }), `${folder}/in.${kind}`);
    for (const out of ["out.nc", "out.zarr"]) {
      const { stderr } = tilth(folder, `run m.eq --data in.${kind} --convert-units --out ${out}`);
      expect(stderr.match(/Converted T from "K"/g)).toHaveLength(1);
      expectClose((await (await open(`${folder}/${out}`)).load()).numbers("y"), [0, 20, 40, 60], 1e-6, 1);
    }
  });
});

const LINE = parseModel('input x\nparam a = 1 in [0, 9]\noutput T = a * x "degC"');
const ROWS = [1, 2, 3, 4, 5, 6].map((x) => [x, 2 * x + (x % 2) / 2, x / 10]);
const inCelsius = () => parseCsv(csv("x,obs,sd", "-,degC,degC", ROWS));
const inFahrenheit = (unitOfSigma) =>
  parseCsv(
    csv(
      "x,obs,sd",
      `-,degF,${unitOfSigma}`,
      ROWS.map(([x, T, sd]) => [x, 1.8 * T + 32, unitOfSigma === "K" ? sd : 1.8 * sd]),
    ),
  );

describe("observations", () => {
  const targets = { T: { column: "obs", sigma: "sd" } };

  test.each(["degF", "-", "K"])("and their sigma in %s give the closed form's cost", async (unit) => {
    const data = inFahrenheit(unit);
    const before = [...data.numbers("obs")];
    const expected = ROWS.reduce((sum, [x, T, sd]) => sum + ((x - T) / sd) ** 2, 0);
    expectClose((await cost(LINE, data, { targets, convertUnits })).cost, expected, 1e-10);
    expect([...data.numbers("obs")]).toEqual(before);
  });

  test.each([targets, { T: "obs" }])("give the posterior of those that need no conversion: %j", async (given) => {
    const options = { targets: given, method: "map" };
    const expected = await sample(LINE, inCelsius(), options);
    const found = await sample(LINE, inFahrenheit("-"), { ...options, convertUnits });
    expectClose(Object.values(found.parameters), Object.values(expected.parameters), 1e-5);
    expectClose(found.report.standardErrors.a, expected.report.standardErrors.a, 1e-4);
  });
});

describe("a fitted model", () => {
  const warm = (unit, offset) =>
    csv(
      "T,y",
      `${unit},-`,
      [5, 10, 15, 20, 25, 30].map((T) => [T + offset, 2 * T]),
    );
  const [celsius, kelvin] = [warm("degC", 0), warm("K", 273.15)];
  const stored = async (fitted) => Fitted.fromBytes(await fitted.toBytes());
  const versionOf = async (fitted) => JSON.parse(strFromU8(unzipSync(await fitted.toBytes())["manifest.json"])).version;
  const predicting = (fitted, text, options) =>
    withWarnings(async (onWarning) => (await predict(fitted, parseCsv(text), { ...options, onWarning })).numbers("y"));
  const slope = (unit) => parseModel(`input T ${unit}\nparam a = 1 in [0, 9]\noutput y = a * T`);
  const targets = { y: "y" };

  test("goes on converting, from a file of version 3", async () => {
    expect(await versionOf(await fit(slope('"degC"'), parseCsv(kelvin), { targets, convertUnits }))).toBe(3);
    const fitted = await load(root("test/fixtures/converting-3.tilth"));
    for (const text of [celsius, kelvin])
      expectClose((await predicting(fitted, text))[0], [10, 20, 30, 40, 50, 60], 1e-6);
  });

  test("remembers the unit of an input that declares none", async () => {
    const fitted = await stored(await fit(slope(""), parseCsv(celsius), { targets }));
    expect(await versionOf(fitted)).toBe(1);
    expect((await predicting(fitted, celsius))[1]).toEqual([]);
    expect((await predicting(fitted, kelvin))[1]).toEqual([
      expect.stringMatching(/fitted with T in "degC", but .* "K"/),
    ]);
  });

  test("converts to the unit that it was fitted in, even if it declares another", async () => {
    const fitted = await stored(await fit(slope('"degC"'), parseCsv(kelvin), { targets }));
    const [expected, said] = await predicting(fitted, kelvin);
    expect(said).toEqual([expect.stringContaining("as when the model was fitted")]);
    expectClose((await predicting(fitted, celsius, { convertUnits }))[0], expected, 1e-12);
  });

  test("checks and converts a network's predictors, in maps and over HTTP too", async () => {
    const model = parseModel("param a = 30 in [0, 90]\noutput y = a");
    const fitted = await stored(
      await train(model, parseCsv(celsius), { targets, learn: { a: ["T"] }, epochs: 3, validation: 0 }),
    );
    const [expected] = await predicting(fitted, celsius);
    expect((await predicting(fitted, kelvin))[1]).toContainEqual(
      expect.stringMatching(/fitted with T in "degC".*`convertUnits`/),
    );
    expectClose((await predicting(fitted, kelvin, { convertUnits }))[0], expected, 1e-6);
    expectClose((await parameterMaps(fitted, parseCsv(kelvin), { convertUnits })).numbers("a"), expected, 1e-6);
    const request = { method: "POST", headers: { "content-type": "text/csv" }, body: kelvin };
    const served = await createApp({ models: { m: fitted } }).request("/models/m/predict?convertUnits=true", request);
    expectClose(parseCsv(await served.text()).numbers("y"), expected, 1e-6);
  });

  test("of the first release checks its predictors against their declarations", async () => {
    const fitted = await Fitted.fromBytes(readFileSync(root("test/fixtures/gpp-daily-1.tilth")));
    const rows = ["2020-06-01", "2020-06-02"].map((day) => [day, 40, 0.6, 283, 293, 1, 0]);
    const data = parseCsv(csv("time,ppfd,fapar,tmin,tmax,vpd_day,precip", "-,mol m-2 d-1,-,K,K,kPa,mm/d", rows));
    const [, said] = await withWarnings((onWarning) => predict(fitted, data, { onWarning }));
    expect(said).toContainEqual(expect.stringMatching(/tmin in "degC", but .* "K"/));
    const [, converting] = await withWarnings((onWarning) => predict(fitted, data, { convertUnits, onWarning }));
    expect(converting).toContainEqual(expect.stringMatching(/does not say in which unit tmax was fitted/));
  });
});
