// Special functions, tables and the negative binomial. The expected values are SciPy's, NumPy's and the C library's.
import { Fitted, fit, parseModel, run, sample, synthesise } from "tilth";
import { expect, test } from "vitest";
import { expectClose, simulate } from "../support/helpers.js";

const ERF = [
  [-5.5, -0.9999999999999927, 1.9999999999999927],
  [-0.9, -0.7969082124228322, 1.7969082124228322],
  [1e-300, 1.1283791670955126e-300, 1.0],
  [1e-8, 1.1283791670955125e-8, 0.9999999887162083],
  [0.3, 0.3286267594591274, 0.6713732405408726],
  [0.5, 0.5204998778130465, 0.4795001221869535],
  [0.99, 0.8385080695553698, 0.1614919304446302],
  [1.01, 0.8468104962282766, 0.1531895037717233],
  [2.5, 0.999593047982555, 0.0004069520174449589],
  [6.2, 1.0, 1.816675617238127e-18],
  [6.4, 1.0, 1.4170803476684049e-19],
  [12.0, 1.0, 1.3562611692059042e-64],
  [26.0, 1.0, 5.663192408856143e-296],
];
const LGAMMA = [
  [-170.5, -707.9984331450788],
  [-2.5, -0.05624371649767407],
  [-0.3, 1.4648400508576023],
  [1e-300, 690.7755278982137],
  [0.4, 0.7966778177017837],
  [0.999999, 5.772164873855652e-7],
  [1.000001, -5.772148423874147e-7],
  [1.49, -0.12110025854219772],
  [1.51, -0.12037073533396486],
  [2.000001, 4.2278465762452923e-7],
  [7.3, 7.147892523022249],
  [15.9, 27.625493215168696],
  [16.1, 28.173694494813542],
  [171.7, 710.171612940375],
  [1e300, 6.897755278982137e302],
];
const BY_MODEL = { targets: { y: "y" }, noise: "model" };
const columnOf = (rows, at) => rows.map((row) => row[at]);

test.each(["interpreter", "generated"])("erf, erfc and lgamma are right to the last digits (%s)", async (engine) => {
  const { a, b } = await simulate("input x\noutput a = erf(x), b = erfc(x)", { x: columnOf(ERF, 0) }, { engine });
  expectClose(a, columnOf(ERF, 1), 2e-15);
  expectClose(b, columnOf(ERF, 2), 2e-15);
  const { c } = await simulate("input x\noutput c = lgamma(x)", { x: columnOf(LGAMMA, 0) }, { engine });
  expectClose(c, columnOf(LGAMMA, 1), 1e-14);
});

test("they have their limits and poles", async () => {
  const source =
    "output y = [erf(inf), erf(-inf), erfc(inf), erfc(-inf), erf(nan), erfc(nan), lgamma([0, -3, inf, nan, 1, 2])]";
  expect(
    Object.values(await simulate(source))
      .flat()
      .map((y) => y + 0),
  ).toEqual([1, -1, 0, 2, NaN, NaN, Infinity, Infinity, Infinity, NaN, 0, 0]);
});

// With one observation, the standard error of a fit is the noise over the slope.
test.each([
  ["erf(a)", 0.7, 0.6912748604105386],
  ["erfc(a)", 1.5, 0.11893028922362936],
  ["lgamma(a)", 0.2, -5.289039896592189],
  ["lgamma(a)", 30, 3.384438132685525],
  ["lgamma(a)", -2.2, 5.322870221172645],
  ["interp(3, [1, a, 9], [0, 2, 5])", 5, 0.25],
  ["interp(3, [1, 5, 9], [0, a, 5])", 2, 0.5],
])("%s at %f has the right slope", async (formula, at, slope) => {
  const { f } = await simulate(`param a = ${at}\noutput f = ${formula}`);
  const { report } = await fit(parseModel(`param a = ${at}\ny ~ normal(${formula}, 0.001)`), { y: f }, BY_MODEL);
  expectClose(0.001 / report.standardErrors.a, Math.abs(slope), 1e-4);
});

test("interp follows NumPy's, and keeps a gap", async () => {
  const { y } = await simulate("input x\nparam k = 2\noutput y = interp(x, [0, k, 6], [1, 5, 3])", {
    x: [-Infinity, 0, 0.5, 2, 5, 6, 99, null],
  });
  expect(y).toEqual([1, 1, 2, 5, 3.5, 3, 3, NaN]);
});

test("knots must rise, and match their values", async () => {
  expect(() => parseModel("output y = interp(1, [0, 2, 2], [1, 2, 3])")).toThrow(/must rise/);
  expect(() => parseModel("output y = interp(1, [0, 2], [1, 2, 3])")).toThrow(/expected 2 values/);
  const source = "param k = 7\noutput y = interp(1, [0, k, 6], [1, 5, 3])";
  await expect(simulate(source)).rejects.toThrow(/must rise/);
  expect((await simulate(source, undefined, { checks: "skip" })).y).toEqual([NaN]);
});

const COUNTS = { y: [0, 2, 11, 1, 0, 5, 19, 3, 0, 7] };
const counting = parseModel("param mu = 3 in [0, 50], phi = 1 in [0, 50]\ny ~ negative_binomial(mu, phi)");

test("a negative binomial is fitted, stored and sampled", async () => {
  const fitted = await fit(counting, COUNTS, BY_MODEL);
  expectClose([fitted.parameters.mu, fitted.parameters.phi], [4.8, 0.5750065830837018], 1e-5);
  expectClose(fitted.report.cost, 26.165947624808016, 1e-10);
  const stored = await Fitted.fromBytes(await fitted.toBytes());
  expectClose((await run(stored, COUNTS)).numbers("y")[0], 4.8, 1e-5);
  const { parameters } = await sample(parseModel("param mu = 3 in [0, 50]\ny ~ negative_binomial(mu, 1e15)"), COUNTS);
  // This is Poisson's limit, whose posterior is gamma(49, 10).
  expectClose(parameters.mu, 4.9, 0.03);
});

test.each([-1, 2.5])("a count of %f is refused", async (bad) => {
  for (const task of [fit, sample])
    await expect(task(counting, { y: [1, bad, 3] }, BY_MODEL)).rejects.toThrow(`where y is ${bad}`);
});

test.each([
  [4, 0.5],
  [300, 20],
])("draws with mean %f and dispersion %f have their moments", async (mu, phi) => {
  const y = (
    await synthesise(parseModel(`y ~ negative_binomial(${mu}, ${phi})`), { row: Array(20_000).fill(0) })
  ).numbers("y");
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  expect(y.every(Number.isInteger)).toBe(true);
  expectClose(mean(y), mu, 0.04);
  expectClose(mean(y.map((value) => (value - mu) ** 2)), mu + mu ** 2 / phi, 0.1);
});
