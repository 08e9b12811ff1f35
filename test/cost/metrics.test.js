import { readFileSync } from "node:fs";
import fc from "fast-check";
import { score, scoreBySite, table } from "tilth";
import { expect, test } from "vitest";
import { expectClose } from "../support/helpers.js";
import { describeShared, shared } from "../support/needs.js";

const series = { obs: [2, 4, 4, 7, 9, 1], sim: [3, 3.5, 6, 6, 12, 2], sigma: [0.5, 1, 1, 2, 2, 0.5] };

// Worked out from the formulas, to six decimals.
test.each(
  Object.entries({
    MSE: 2.708333,
    NAME1R: 0.166667,
    NMAE1R: 0.257576,
    NSE: 0.642857,
    NSEInv: 0.357143,
    NNSE: 0.736842,
    NNSEInv: 0.263158,
    NSEσ: 0.818182,
    NSEσInv: 0.181818,
    NNSEσ: 0.846154,
    NNSEσInv: 0.153846,
    Pcor: 0.913347,
    PcorInv: 0.086653,
    Pcor2: 0.834203,
    Pcor2Inv: 0.165797,
    NPcor: 0.920257,
    NPcorInv: 0.079743,
    Scor: 0.955882,
    ScorInv: 0.044118,
    Scor2: 0.913711,
    Scor2Inv: 0.086289,
    NScor: 0.957746,
    NScorInv: 0.042254,
    rmse: 1.645701,
    mae: 1.416667,
    r2: 0.642857,
    nseLoss: 0.357143,
    pearsonLoss: 0.086653,
    kgeLoss: 0.296427,
    kge: 0.703573,
    pbkgeLoss: 0.221368,
    pbkge: 0.778632,
    α: 1.197143,
    β: 1.203704,
    nse_sigma: 0.818182,
  }),
)("%s is %f", (name, value) => {
  expectClose(score(series, { sigma: "sigma", metrics: [name] })[name], value, 1e-6, 1);
});

test("metrics of one's own see only complete pairs", () => {
  const data = { obs: [1.1, null, 1.9, 5], sim: [1, 7, 2, null], sigma: [0.1, 1, 0.2, 1] };
  const worst = {
    name: "worst",
    best: "low",
    value: ({ obs, sim, sigma }) => Math.max(...obs.map((value, at) => Math.abs(value - sim[at]) / sigma[at])),
  };
  const weighted = { name: "weighted", expression: "(sim - obs) ^ 2 / (sigma ^ 2 + 1e-6)" };
  const scores = score(data, { sigma: "sigma", metrics: [worst, weighted] });
  expectClose([scores.n, scores.worst, 2 * scores.weighted], [2, 1, 1.249894], 1e-6);
});

test("rows with a gap make no difference", () => {
  const pairs = fc.array(fc.tuple(fc.integer({ min: -50, max: 50 }), fc.integer({ min: -50, max: 50 }), fc.nat(3)), {
    minLength: 1,
  });
  const property = fc.property(pairs, (rows) => {
    const gappy = rows.flatMap(([obs, sim, gap]) => [[obs, sim], ...([[[null, 9]], [[9, null]]][gap] ?? [])]);
    const of = (given) =>
      score(
        { obs: given.map(([obs]) => obs), sim: given.map(([, sim]) => sim) },
        { metrics: ["mse", "mae", "nse", "pearson", "spearman"] },
      );
    expectClose(Object.values(of(gappy)), Object.values(of(rows)), 1e-12, 1);
  });
  fc.assert(property, { seed: 1 });
});

test("a constant that rounds still has no variance", () => {
  expect(score({ obs: Array(7).fill(0.1), sim: [1, 2, 3, 4, 5, 6, 7] })).toMatchObject({
    nse: Number.NaN,
    pearson: Number.NaN,
  });
});

test("sites are scored apart, with their median", () => {
  const { sites, median } = scoreBySite(
    table({ id: [..."abcab"], obs: [0, 0, 0, 0, 0], sim: [1, 2, 9, 3, 4] }, { by: "id" }),
    { metrics: ["bias"] },
  );
  expect([sites.a, median.bias]).toEqual([{ n: 2, bias: 2 }, 3]);
});

test("an unknown metric, or nothing to compare, is an error", () => {
  expect(() => score(series, { metrics: ["rmes"] })).toThrow('no metric "rmes"');
  expect(() => score({ obs: [1, null], sim: [null, 1] })).toThrow("No row");
});

describeShared("the reference scores from NumPy and SciPy", () => {
  test.each(JSON.parse(readFileSync(shared("cases/metrics.json"), "utf8")).cases)(
    "$name",
    ({ name, obs, sim, sigma, expected }) => {
      const scores = sigma ? score({ obs, sim, sigma }, { sigma: "sigma" }) : score({ obs, sim });
      const wanted = Object.values(expected).map((value) => value ?? Number.NaN);
      expectClose(
        Object.keys(expected).map((key) => scores[key]),
        wanted,
        name === "large_offset" ? 1e-7 : 1e-10,
        1,
      );
    },
  );
});

test.each([
  ["complete", () => false],
  ["gappy", (row) => row < 5000 || row % 7 === 0],
])("a long %s series far from 0 is scored as the formulas say", (_, isGap) => {
  const obs = Array.from({ length: 40_001 }, (_, row) => (isGap(row) ? Number.NaN : 1e6 + Math.sin(row) + row / 1e4));
  const sim = obs.map((value, row) => value + 0.2 + Math.cos(3 * row));
  const [y, f] = [obs, sim].map((values) => values.filter((value) => !Number.isNaN(value)).map((value) => value - 1e6));
  const mean = (term) => y.reduce((sum, _, at) => sum + term(at), 0) / y.length;
  const [yMean, fMean] = [mean((at) => y[at]), mean((at) => f[at])];
  const [yVariance, fVariance] = [mean((at) => (y[at] - yMean) ** 2), mean((at) => (f[at] - fMean) ** 2)];
  const pearson = mean((at) => (y[at] - yMean) * (f[at] - fMean)) / Math.sqrt(yVariance * fVariance);
  const expected = [y.length, 1 - mean((at) => (f[at] - y[at]) ** 2) / yVariance, pearson, fMean - yMean];
  expectClose(Object.values(score({ obs, sim }, { metrics: ["nse", "pearson", "bias"] })), expected, 1e-9);
});

test.each([
  ["complete", 40_000, {}],
  ["of odd length", 40_001, {}],
  ["with gaps", 40_000, { obs: Number.NaN, sim: Number.NaN }],
  ["with an infinite value", 40_000, { sim: Number.POSITIVE_INFINITY }],
])("a long series, %s, has the same squared errors whatever else is asked for", (_, length, odd) => {
  const obs = Float64Array.from({ length }, (_, at) => 1e3 + Math.sin(at));
  const sim = obs.map((value, at) => value + 0.3 * Math.cos(3 * at));
  obs[4096] = odd.obs ?? obs[4096];
  sim[9001] = odd.sim ?? sim[9001];
  const metrics = ["mse", "rmse", "nse"];
  const alone = score({ obs, sim }, { metrics });
  expect(score({ obs, sim }, { metrics: [...metrics, "pearson"] })).toMatchObject(alone);
  if (odd.sim !== Number.POSITIVE_INFINITY) expectClose(alone.nse, 1 - 0.3 ** 2, 1e-3, 1);
});
