// Comparing fitted models: LOO, WAIC, AIC and held-out densities, and what cannot be compared.
import { writeFileSync } from "node:fs";
import { compare, Fitted, fit, parseModel, sample, save, table, toCsv, train } from "tilth";
import { createApp } from "tilth/edge";
import { describe, expect, test } from "vitest";
import { expectClose, folderWith, tilth, tilthJson } from "../support/helpers.js";
import { describeJudges } from "../support/needs.js";
import { judge } from "../support/python.js";
import { generator } from "../support/random.js";

const SIGMA = 0.5;
const sum = (values) => values.reduce((a, b) => a + b, 0);
const logNormal = (x, variance) => -0.5 * (Math.log(2 * Math.PI * variance) + (x * x) / variance);
const range = (length, first = 0) => Array.from({ length }, (_, at) => first + at);
const rowsOf = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, all]) => [name, rows.map((row) => all[row])]));
const dates = (length) => range(length).map((day) => new Date(Date.UTC(2001, 0, 1 + day)).toISOString().slice(0, 10));

function points(length, seed, correlation = 0) {
  const random = generator(seed);
  const x = range(length).map(() => random.uniform(-1, 1));
  let noise = random.normal(SIGMA);
  const y = x.map((value) => {
    noise = correlation * noise + random.normal(SIGMA * Math.sqrt(1 - correlation ** 2));
    return 3 + 2 * value + noise;
  });
  return { x, y };
}

/** The exact log density of the rows `tested` given the rows `known`, with priors of variance 100. */
function exactDensity({ x, y }, known, tested) {
  if (tested.length === 0) return 0;
  const total = (term) => sum(known.map((row) => term(x[row], y[row]))) / SIGMA ** 2;
  const [aa, ab, bb] = [total(() => 1) + 0.01, total((u) => u), total((u) => u * u) + 0.01];
  const solve = (u, v) => [(bb * u - ab * v) / (aa * bb - ab * ab), (aa * v - ab * u) / (aa * bb - ab * ab)];
  const [a, b] = solve(
    total((_, v) => v),
    total((u, v) => u * v),
  );
  const [row, ...rest] = tested;
  const [p, q] = solve(1, x[row]);
  return (
    logNormal(y[row] - a - b * x[row], SIGMA ** 2 + p + q * x[row]) + exactDensity({ x, y }, [...known, row], rest)
  );
}

const LINE = parseModel("input x\nparam a ~ normal(0, 10), b ~ normal(0, 10)\ny ~ normal(a + b * x, 0.5)");
const FLAT = parseModel("param a ~ normal(0, 10), s = 1 ~ lognormal(0, 1)\ny ~ normal(a, s)");
const EQUATION = parseModel("input x\nparam a = 1 in [-9, 9], b = 0 in [-9, 9]\noutput f = a + b * x");
const TARGET = { targets: { f: "y" } };
const ALL = points(90, 1);
const DATA = rowsOf(ALL, range(60));
const line = await sample(LINE, DATA);
const flat = await sample(FLAT, DATA);
const leastSquares = await fit(EQUATION, DATA, TARGET);

describe("posteriors", () => {
  test("LOO and WAIC agree with the closed form of a linear regression, without a warning", async () => {
    const exact = range(60).map((row) => exactDensity(DATA, range(60).toSpliced(row, 1), [row]));
    const { models, ranking, warnings, leaveOut } = await compare({ flat, line }, DATA);
    expect([ranking, warnings, leaveOut]).toEqual([["line", "flat"], [], "rows"]);
    expect(Math.abs(models.line.waic.elpd - sum(exact))).toBeLessThan(0.15);
    expect(Math.abs(models.line.elpd - sum(exact))).toBeLessThan(0.15);
    expectClose(models.line.se, Math.sqrt(sum(exact.map((term) => (term - sum(exact) / 60) ** 2))), 0.02);
    expectClose(models.line.p, sum(range(60).map((row) => exactDensity(DATA, range(60), [row]))) - sum(exact), 0.08);
    expectClose(models.flat.difference, models.flat.elpd - models.line.elpd, 1e-12);
  });

  test("so does leaving out blocks", async () => {
    const others = (block) => range(60).toSpliced(5 * block, 5);
    const exact = sum(range(12).map((block) => exactDensity(DATA, others(block), range(5, 5 * block))));
    const { models, units } = await compare({ line }, DATA, { blockLength: 5 });
    expect(units).toBe(12);
    expect(Math.abs(models.line.elpd - exact)).toBeLessThan(0.2);
  });

  test("other data get the held-out predictive density, and are told so", async () => {
    const exact = sum(range(30, 60).map((row) => exactDensity(ALL, range(60), [row])));
    const { models, heldOut, warnings } = await compare({ line }, rowsOf(ALL, range(30, 60)));
    expect([heldOut, models.line.criterion, warnings]).toEqual([
      true,
      "held out",
      [expect.stringMatching(/LOO does not apply/)],
    ]);
    expect(Math.abs(models.line.elpd - exact)).toBeLessThan(0.15);
  });

  test("the data are recognised in another order, and from a stored file", async () => {
    const stored = await Fitted.fromBytes(await line.toBytes());
    const { models } = await compare({ stored }, rowsOf(DATA, range(60).reverse()));
    expectClose(models.stored.elpd, (await compare({ line }, DATA)).models.line.elpd, 1e-12);
  });

  test("an influential observation is named", async () => {
    const data = { x: [...DATA.x, 40], y: [...DATA.y, 60] };
    const { warnings } = await compare({ line: await sample(LINE, data) }, data);
    expect(warnings).toContainEqual(expect.stringMatching(/Pareto k is above 0.70 for 1 of 61 rows.*row 61/));
  });

  test("correlated rows are left out in blocks, and correlated noise wins", async () => {
    const data = { date: dates(300), ...points(300, 2, 0.8) };
    const options = { ...TARGET, draws: 250 };
    const plain = await sample(EQUATION, data, options);
    const ar1 = await sample(EQUATION, data, { ...options, noise: "ar1" });
    const { leaveOut, blockLength, ranking, warnings, models } = await compare({ plain, ar1 }, data);
    expect([leaveOut, ranking[0], blockLength > 9]).toEqual(["blocks", "ar1", true]);
    expect(warnings[0]).toMatch(/correlated in time \(0\.[78]\d\), so blocks of up to \d+ rows/);
    // An AR(1) process has less entropy than white noise of its variance, by half of log(1 - rho²) a row.
    expectClose(models.plain.difference, 150 * Math.log(1 - 0.8 ** 2), 0.25);
    const byRows = await compare({ plain }, data, { leaveOut: "rows" });
    expect(byRows.warnings[0]).toMatch(/errors of the differences are too small/);
  });

  test("sites that differ are left out whole, unless a model accounts for them", async () => {
    const site = range(60).map((row) => `s${row % 12}`);
    const data = table({ ...DATA, site, y: DATA.y.map((value, row) => value + Math.sin(row % 12)) }, { by: "site" });
    const pooled = await sample(LINE, data, { draws: 250 });
    const mixed = await sample(LINE, data, { draws: 250, effects: { a: "ranadd" } });
    expect(await compare({ pooled }, data)).toMatchObject({ leaveOut: "sites", units: 12 });
    expect(await compare({ pooled, mixed }, data)).toMatchObject({ leaveOut: "rows", ranking: ["mixed", "pooled"] });
  });
});

describe("point fits", () => {
  const { a, b } = leastSquares.parameters;
  const residuals = ALL.y.map((value, row) => value - a - b * ALL.x[row]);
  const variance = sum(residuals.slice(0, 60).map((each) => each * each)) / 60;

  test("get the AIC and BIC of least squares", async () => {
    const level = await fit(EQUATION, DATA, { ...TARGET, fix: ["b"] });
    const { models, ranking, warnings } = await compare({ level, leastSquares }, DATA);
    const deviance = 60 * (Math.log(2 * Math.PI * variance) + 1);
    const { aic, bic, elpd } = models.leastSquares;
    expectClose([aic, bic, elpd], [deviance + 6, deviance + 3 * Math.log(60), -deviance / 2 - 3], 1e-10);
    expect([ranking[0], models.level.p, warnings]).toEqual(["leastSquares", 2, []]);
  });

  test("are scored on held-out rows with the variance of the fit", async () => {
    const { models } = await compare({ leastSquares }, rowsOf(ALL, range(30, 60)));
    expectClose(models.leastSquares.elpd, sum(residuals.slice(60).map((each) => logNormal(each, variance))), 1e-10);
    expect(models.leastSquares.aic).toBeUndefined();
  });

  test("with a likelihood of their own get its AIC", async () => {
    const ar1 = await fit(EQUATION, DATA, { ...TARGET, noise: "ar1" });
    const normal = await fit(EQUATION, DATA, { ...TARGET, noise: "normal" });
    const { models } = await compare({ ar1, normal, leastSquares }, DATA);
    expectClose([models.ar1.aic, models.normal.aic], [8 - 2 * ar1.report.logLikelihood, models.leastSquares.aic], 1e-6);
    await expect(compare({ ar1 }, ALL)).rejects.toThrow(/went into ar1/);
  });

  test("on a log scale give a density of the observations themselves", async () => {
    const logs = await fit(EQUATION, DATA, { ...TARGET, transform: "log", set: { a: 3 } });
    const errors = ALL.y.map((value, row) => Math.log(value / (logs.parameters.a + logs.parameters.b * ALL.x[row])));
    const spread = sum(errors.slice(0, 60).map((each) => each * each)) / 60;
    const densities = errors.map((each, row) => logNormal(each, spread) - Math.log(ALL.y[row]));
    expectClose((await compare({ logs }, DATA)).models.logs.logLikelihood, sum(densities.slice(0, 60)), 1e-9);
    expectClose((await compare({ logs }, rowsOf(ALL, range(30, 60)))).models.logs.elpd, sum(densities.slice(60)), 1e-9);
  });

  test("of a whole record, only the later rows are scored, with the states carried into them", async () => {
    const store = parseModel("input x\nparam k = 0.5 in [0, 0.99]\nstate s = 0\ns = k * s + x + 1\noutput s");
    const whole = { date: dates(90), ...ALL };
    const early = await fit(store, rowsOf(whole, range(59)), { targets: { s: "y" }, warmup: 10 });
    const implied = await compare({ early }, whole, { leaveOut: "rows" });
    expect(implied).toMatchObject({ heldOut: true, observations: 31 });
    expect(implied.warnings[0]).toMatch(/Only the 31 observations of other times/);
    expect((await compare({ early }, whole, { from: "2001-03", leaveOut: "rows" })).models).toEqual(implied.models);
    expect(await compare({ early }, whole, { from: "2001-01", to: "2001-02" })).toMatchObject({
      heldOut: false,
      observations: 49,
    });
  });
});

describe("what cannot be compared", () => {
  const withZ = { ...DATA, z: DATA.y.map((value) => 2 * value) };

  test.each([
    [
      "other observations",
      async () => [{ line, other: await fit(EQUATION, withZ, { targets: { f: "z" } }) }, withZ],
      /line was fitted to y, and other to z/,
    ],
    ["a part of the fitted rows", async () => [{ line }, rowsOf(DATA, range(40))], /went into line/],
    ["fitted rows among others", async () => [{ leastSquares }, ALL], /went into leastSquares/],
    [
      "AIC on other rows",
      async () => [{ leastSquares, late: await fit(EQUATION, DATA, { ...TARGET, warmup: 5 }) }, DATA],
      /AIC needs the same/,
    ],
    ["equations", async () => [{ LINE }, DATA], /LINE is not a fitted model/],
    ["a list", async () => [[line, flat], DATA], /by name/],
  ])("%s is refused", async (_, make, message) => {
    await expect(compare(...(await make()))).rejects.toThrow(message);
  });

  test.each([
    ["a point fit", async () => leastSquares, /compared with point fits \(other\)/],
    ["variational draws", () => sample(LINE, DATA, { method: "vi" }), /other has variational draws/],
    ["another warm-up", () => sample(LINE, DATA, { warmup: 5 }), /the 55 observations that they share/],
    [
      "a fit by KGE",
      () => fit(EQUATION, DATA, { ...TARGET, metric: "kge", set: { b: 1 } }),
      /not fitted by maximum likelihood/,
    ],
  ])("%s is warned of", async (_, make, message) => {
    expect((await compare({ line, other: await make() }, DATA)).warnings).toContainEqual(
      expect.stringMatching(message),
    );
  });

  test("a network is ranked only on data that it has not seen", async () => {
    const network = await train(EQUATION, DATA, { ...TARGET, learn: { a: ["x"] }, epochs: 3 });
    const seen = await compare({ network, leastSquares }, DATA);
    expect([seen.ranking, seen.models.network.criterion]).toEqual([["leastSquares"], "none"]);
    expect(seen.warnings).toEqual([expect.stringMatching(/network has 1 network.*no AIC/)]);
    expect((await compare({ network, leastSquares }, rowsOf(ALL, range(30, 60)))).ranking).toEqual([
      "leastSquares",
      "network",
    ]);
  });

  test("a file without a record of its observations is recognised by its scores", async () => {
    const old = await Fitted.fromBytes(await line.toBytes());
    delete old.report.fittedTo;
    expect((await compare({ old }, DATA)).heldOut).toBe(false);
    expect((await compare({ old }, ALL)).warnings[0]).toMatch(/no record of its observations/);
  });
});

test("the command and the server give the library's figures", async () => {
  const models = JSON.parse(JSON.stringify((await compare({ line, flat }, DATA)).models));
  const folder = folderWith({ "d.csv": toCsv(table(DATA)), "old/line.tilth": await line.toBytes() });
  await save(line, `${folder}/line.tilth`);
  await save(flat, `${folder}/flat.tilth`);
  expect(tilthJson(folder, "compare line.tilth flat.tilth --data d.csv").models).toEqual(models);
  expect(tilth(folder, "compare line.tilth old/line.tilth --data d.csv").stderr).toMatch(/would both be called line/);

  const served = { line: await line.toBytes(), flat: await flat.toBytes() };
  const body = JSON.stringify({ models: ["line", "flat"], data: DATA });
  const request = { method: "POST", headers: { "content-type": "application/json" }, body };
  expect((await (await createApp({ models: served }).request("/compare", request)).json()).models).toEqual(models);
  expect((await createApp({ models: served, limits: { work: 1e5 } }).request("/compare", request)).status).toBe(422);
});

test("draws are given log likelihoods only for their own data", async () => {
  const { a, b } = line.posterior.values;
  const densities = (await line.draws(DATA)).get("log_likelihood").data.numbers("y");
  expectClose(
    densities.slice(60, 120),
    DATA.y.map((y, row) => logNormal(y - a[1] - b[1] * DATA.x[row], SIGMA ** 2)),
    1e-12,
  );
  await expect(line.draws(ALL)).rejects.toThrow(/not the data that the posterior was sampled on/);
});

test("several likelihoods with their own gaps are saved one by one, and as their sum in each row", async () => {
  const model = parseModel("param a ~ normal(0, 10)\ny ~ normal(a, 0.5)\nz ~ normal(2 * a, 0.5)");
  const data = { y: [1, null, 2], z: [null, 3, 4] };
  const fitted = await sample(model, data, { draws: 50, tune: 50 });
  const { data: densities } = (await fitted.draws(data)).get("log_likelihood");
  const [a] = fitted.posterior.values.a;
  const [y0, y2, z1, z2] = [1 - a, 2 - a, 3 - 2 * a, 4 - 2 * a].map((error) => logNormal(error, SIGMA ** 2));
  expectClose(densities.numbers("z").slice(0, 2), [z1, z2], 1e-12);
  expectClose(densities.numbers("joint").slice(0, 3), [y0, z1, y2 + z2], 1e-12);
});

describeJudges("ArviZ", () => {
  test("gets the same LOO, WAIC, k and differences from the saved draws", () => {
    const gappy = {
      x: [...DATA.x, 9],
      y: [...DATA.y, 18].with(3, Number.NaN),
      site: range(61).map((row) => `s${row % 2}`),
    };
    const folder = folderWith({ "d.csv": toCsv(table(gappy)), "line.eq": LINE.source });
    writeFileSync(`${folder}/flat.eq`, FLAT.source);
    for (const name of ["line", "flat"])
      tilthJson(folder, `sample ${name}.eq --data d.csv --by site --out ${name}.tilth --save-draws ${name}.nc`);
    const { models } = tilthJson(folder, "compare line.tilth flat.tilth --data d.csv --by site --leave-out rows");
    const script = `
draws = {name: az.from_netcdf(f"{sys.argv[1]}/{name}.nc") for name in ["line", "flat"]}
def figures(name):
    loo, waic = az.loo(draws[name], pointwise=True), az.waic(draws[name])
    error = az.compare(draws).dse[name]
    return [float(x) for x in [loo.elpd_loo, loo.se, loo.p_loo, loo.pareto_k.max(), waic.elpd_waic, waic.se, waic.p_waic, error]]
print(json.dumps({"y": draws["line"].observed_data.y.values.tolist(), **{name: figures(name) for name in draws}}))`;
    const { y, ...expected } = judge(`import arviz as az\n${script}`, folder);
    expect(y).toEqual(gappy.y.filter(Number.isFinite));
    for (const [name, { elpd, se, p, k, waic, seDifference }] of Object.entries(models))
      expectClose([elpd, se, p, k.max, waic.elpd, waic.se, waic.p, seDifference], expected[name], 1e-6, 1);
  });
});
