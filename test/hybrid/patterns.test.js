// Patterns in `learn` must train exactly what the names that they stand for would.
import { crossValidate, cube, dataset, parseModel, sample, table, train, trainAndValidate } from "tilth";
import { expect, test } from "vitest";
import { columns, generator } from "../support/random.js";

const model = parseModel(`
input x
param K0 = 1 in [0, 3], K1 = 0.5 in [0, 2], base = 1 in [0, 4], idle = 1 in [0, 2]
param held = 1 in [0, 2] fixed
output y = held * (base + K0 * x + K1 * x ^ 2)
output other = idle * x`);

const { uniform } = generator(2);
const rows = columns(120, (row) => {
  const at = Math.floor(row / 10);
  const attributes = { soil_clay: at / 12, soil_sand: (at * 5) % 7, lat: 40 + at, cover: at % 2 ? "grass" : "wood" };
  const labels = { site: `s${at}`, name: `Site ${at}`, fold: 1 + (at % 3), country: "FR" };
  return { ...labels, ...attributes, x: uniform(0, 1), wind: uniform(0, 1), obs: uniform(1, 3), level: 1 + at / 9 };
});
const data = table(rows, { by: "site" });
const COMMON = { targets: { y: "obs" }, epochs: 1 };

function described({ networks }) {
  const join = (list, key) => list.map((each) => each[key]).join();
  return networks.map(({ spec }) => `${join(spec.outputs, "parameter")}=${join(spec.predictors, "name")}`);
}

test.each([
  [{ "*": ["*"] }, {}, ["K0,K1,base=fold,soil_clay,soil_sand,lat,cover,level"]],
  [{ "*": ["*", "!fold", "-LAT"] }, { targets: { y: "level" } }, ["K0,K1,base=soil_clay,soil_sand,cover"]],
  [{ "*": ["!soil_*", "!level"] }, { splitBy: "fold" }, ["K0,K1,base=lat,cover"]],
  [{ "K*": ["soil_*", "wind", "soil_clay"] }, {}, ["K0,K1=soil_clay,soil_sand,wind"]],
  [{ "*": ["lat"], "K*": ["x"], K1: ["wind"] }, {}, ["base=lat", "K0=x", "K1=wind"]],
  [{ "*,!K0": { predictors: ["*a*d"], hidden: [2] } }, {}, ["K1,base=soil_sand"]],
  [{ "*": ["lat"] }, { fix: ["K0"], set: { base: 2 } }, ["K1=lat"]],
  [{ "*": ["lat"] }, { free: ["held", "K1"] }, ["K1,held=lat"]],
  [{ "*,!K*": ["lat"] }, { components: 2 }, ["base@c1,base@c2=lat"]],
])("%j with %j", async (learn, options, expected) => {
  expect(described(await train(model, data, { ...COMMON, learn, ...options }))).toEqual(expected);
});

test("the result is that of the names", async () => {
  const short = await train(model, data, { ...COMMON, learn: { "*": ["soil_*"] } });
  const long = await train(model, data, { ...COMMON, learn: { "K0,K1,base": ["soil_clay", "soil_sand"] } });
  expect(short.networks).toEqual(long.networks);
});

test("the column of the folds is no predictor, in the folds or in the model itself", async () => {
  const options = { ...COMMON, learn: { base: ["*"] }, foldBy: "fold" };
  const { fitted } = await trainAndValidate(model, data, options);
  const { folds } = await crossValidate(model, data, options);
  for (const each of [fitted, folds[0].fitted])
    expect(described(each)).toEqual(["base=soil_clay,soil_sand,lat,cover,level"]);
});

test("without sites, * takes the columns that vary", async () => {
  const { x, wind, obs, country } = rows;
  const fitted = await train(model, { x, wind, obs, country }, { ...COMMON, learn: { base: ["*"] } });
  expect(described(fitted)).toEqual(["base=x,wind"]);
});

test("on a grid, * takes the variables without time", async () => {
  const series = (values) => cube(Float64Array.from(values), { place: 12, time: 10 });
  const clay = cube(
    Float64Array.from({ length: 12 }, (_, at) => at),
    { place: 12 },
  );
  const grid = dataset({ x: series(rows.x), obs: series(rows.obs), clay });
  expect(described(await train(model, grid, { ...COMMON, learn: { base: ["*"] } }))).toEqual(["base=clay"]);
});

test("variational inference learns what affects the mean, and not the noise", async () => {
  const noisy = parseModel(`${model.source}\nparam sigma = 1 in [0.1, 3]\nobs ~ normal(y, sigma)`);
  const fitted = await sample(noisy, data, { learn: { "*": ["soil_*"] }, fix: ["idle"], epochs: 20 });
  expect(fitted.posterior.sites).toHaveLength(12);
  expect(fitted.report.fitted).toContain("sigma");
  expect(JSON.stringify(fitted.posterior.approximation)).toContain("soil_sand");
});

test.each([
  [{ "Z*": ["lat"] }, '"Z*" matches no parameter'],
  [{ "*,!bass": ["lat"] }, '"!bass" matches no parameter'],
  [{ base: ["*", "!latt"] }, '"!latt" matches no column'],
  [{ base: ["ob*"] }, '"ob*" matches no predictor'],
  [{ base: ["soil_*", "!soil*"] }, "leaves no column"],
])("%j is refused", async (learn, message) => {
  await expect(train(model, data, { ...COMMON, learn })).rejects.toThrow(message);
});
