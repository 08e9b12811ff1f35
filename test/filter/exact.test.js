// Both filters and their smoothers against the Kalman filter and the smoother of Rauch, Tung and Striebel.

import { assimilate, parseModel } from "tilth";
import { describe, expect, test } from "vitest";

const Z95 = 1.6448536269514722;
const transposed = (a) => a[0].map((_, column) => a.map((row) => row[column]));
const product = (...all) =>
  all.reduce((a, b) =>
    a.map((row) => transposed(b).map((column) => row.reduce((sum, x, at) => sum + x * column[at], 0))),
  );
const plus = (a, b, sign = 1) => a.map((row, i) => row.map((x, j) => x + sign * b[i][j]));
const determinant = (a) => (a.length === 1 ? a[0][0] : a[0][0] * a[1][1] - a[0][1] * a[1][0]);
const inverse = (a) =>
  (a.length === 1
    ? [[1]]
    : [
        [a[1][1], -a[0][1]],
        [-a[1][0], a[0][0]],
      ]
  ).map((row) => row.map((x) => x / determinant(a)));

/** x = F x + B u + noise(Q), and y = H x + noise(R). */
function kalman({ F, B, Q, H, R, start }, inputs, observations) {
  let { x, P } = start;
  let logLikelihood = 0;
  const rows = inputs.map((u, row) => {
    x = plus(product(F, x), product(B, [[u]]));
    P = plus(product(F, P, transposed(F)), Q);
    const before = { x, P };
    const seen = [...H.keys()].filter((at) => !Number.isNaN(observations[at][row]));
    if (seen.length === 0) return { before, x, P };
    const h = seen.map((at) => H[at]);
    const error = plus(
      seen.map((at) => [observations[at][row]]),
      product(h, x),
      -1,
    );
    const S = plus(
      product(h, P, transposed(h)),
      seen.map((i) => seen.map((j) => R[i][j])),
    );
    const gain = product(P, transposed(h), inverse(S));
    logLikelihood -=
      (product(transposed(error), inverse(S), error)[0][0] + Math.log((2 * Math.PI) ** seen.length * determinant(S))) /
      2;
    x = plus(x, product(gain, error));
    P = plus(P, product(gain, h, P), -1);
    return { before, x, P };
  });
  const smoothed = (row, last) => {
    if (row >= last) return rows[row];
    const next = smoothed(row + 1, last);
    const { before } = rows[row + 1];
    const gain = product(rows[row].P, transposed(F), inverse(before.P));
    return {
      x: plus(rows[row].x, product(gain, plus(next.x, before.x, -1))),
      P: plus(rows[row].P, product(gain, plus(next.P, before.P, -1), transposed(gain))),
    };
  };
  return {
    rows,
    logLikelihood,
    withLag: (lag) => rows.map((_, row) => smoothed(row, Math.min(row + lag, rows.length - 1))),
  };
}

function expectNormal(results, name, expected, entry, tolerance) {
  const [low, median, high] = ["_q05", "", "_q95"].map((suffix) => results.numbers(name + suffix));
  for (const [row, { x, P }] of expected.entries()) {
    const sd = Math.sqrt(P[entry][entry]);
    expect(Math.abs(median[row] - x[entry][0]) / sd, `${name} in row ${row}`).toBeLessThan(tolerance);
    expect(Math.abs((high[row] - low[row]) / (2 * Z95 * sd) - 1), `the spread of ${name} in row ${row}`).toBeLessThan(
      tolerance,
    );
  }
}

const u = Array.from({ length: 30 }, (_, row) => 0.5 * Math.sin(row / 3));
const first = u.map((_, row) =>
  row % 4 === 1 || row > 25 ? Number.NaN : Math.sin(row / 3 - 0.7) + 0.3 * Math.cos(7 * row),
);
const second = u.map((_, row) =>
  row % 3 === 0 || row > 25 ? Number.NaN : 1.5 * Math.sin(row / 3 - 1) + 0.4 * Math.sin(5 * row),
);
const data = { u, first, second };

const EQUATIONS = `input u
state a = 0.5 + noise(1)
state b ~ normal(0, 0.7)
b = 0.6 * b + 0.3 * a + noise(0.2)
a = 0.8 * a + u + noise(0.4)
output total = a + b
`;
const SYSTEM = {
  F: [
    [0.8, 0],
    [0.3, 0.6],
  ],
  B: [[1], [0]],
  Q: [
    [0.16, 0],
    [0, 0.04],
  ],
  H: [
    [1, 0],
    [1, 1],
  ],
  R: [
    [0.25, 0],
    [0, 0.64],
  ],
  start: {
    x: [[0.5], [0]],
    P: [
      [1, 0],
      [0, 0.49],
    ],
  },
};
const LINES = parseModel(`${EQUATIONS}first ~ normal(a, 0.5)\nsecond ~ normal(total, 0.8)`);

describe.each([
  ["enkf", 0.05],
  ["particle", 0.08],
])("%s", (method, tolerance) => {
  const options = { method, members: 20000 };
  const exact = kalman(SYSTEM, u, [first, second]);

  test("has the means, spreads, forecasts and log-likelihood of the Kalman filter, with gaps in different rows", async () => {
    const warnings = [];
    const { results, logLikelihood, scores } = await assimilate(LINES, data, {
      ...options,
      onWarning: (each) => warnings.push(each),
    });
    expectNormal(results, "a", exact.rows, 0, tolerance);
    expectNormal(results, "b", exact.rows, 1, tolerance);
    expectNormal(
      results,
      "first_forecast",
      exact.rows.map(({ before }) => before),
      0,
      tolerance,
    );
    expect(Math.abs(logLikelihood - exact.logLikelihood)).toBeLessThan(0.15);
    const errors = exact.rows.map(({ before }, row) => before.x[0][0] - first[row]).filter(Number.isFinite);
    expect(scores.first.n).toBe(errors.length);
    expect(scores.first.rmse).toBeCloseTo(Math.hypot(...errors) / Math.sqrt(errors.length), 1.7);
    expect(warnings).toEqual([]);
  });

  test.each([3, 1000])("smooths with a lag of %i rows", async (smooth) => {
    const { results } = await assimilate(LINES, data, { ...options, smooth });
    const wider = method === "particle" && smooth > 3 ? 3 : 1.3;
    expectNormal(results, "a", exact.withLag(smooth), 0, wider * tolerance);
    expectNormal(results, "b", exact.withLag(smooth), 1, wider * tolerance);
  });

  test("takes targets with a sigma, as a number or a column", async () => {
    const targets = { a: "first", total: { column: "second", sigma: "sd" } };
    const { results, logLikelihood } = await assimilate(
      parseModel(EQUATIONS),
      { ...data, sd: u.map(() => 0.8) },
      { ...options, targets, sigma: 0.5 },
    );
    expectNormal(results, "b", exact.rows, 1, tolerance);
    expect(Math.abs(logLikelihood - exact.logLikelihood)).toBeLessThan(0.15);
  });

  test("takes errors that are correlated between two observations", async () => {
    const model = parseModel(`${EQUATIONS}[first, second] ~ mvnormal([a, total], matrix([0.25, 0.2], [0.2, 0.64]))`);
    const correlated = kalman(
      {
        ...SYSTEM,
        R: [
          [0.25, 0.2],
          [0.2, 0.64],
        ],
      },
      u,
      [first, second],
    );
    const { results, logLikelihood } = await assimilate(model, data, options);
    expectNormal(results, "a", correlated.rows, 0, tolerance);
    expect(Math.abs(logLikelihood - correlated.logLikelihood)).toBeLessThan(0.15);
  });

  test("gives the density of log-normal observations themselves", async () => {
    const model = parseModel(`${EQUATIONS}first ~ lognormal(a, 0.5)\nsecond ~ normal(total, 0.8)`);
    const { logLikelihood } = await assimilate(model, { ...data, first: first.map(Math.exp) }, options);
    const slopes = first.filter(Number.isFinite).reduce((sum, x) => sum + x);
    expect(Math.abs(logLikelihood - (exact.logLikelihood - slopes))).toBeLessThan(0.15);
  });

  test("estimates a parameter that joins the state, with a perturbed input", async () => {
    const model = parseModel(
      "input u\nparam drift ~ normal(0, 0.5)\nstate a = 0\na = 0.8 * a + u + drift\nfirst ~ normal(a, 0.5)",
    );
    const start = {
      x: [[0], [0]],
      P: [
        [0, 0],
        [0, 0.25],
      ],
    };
    const joint = kalman(
      {
        F: [
          [0.8, 1],
          [0, 1],
        ],
        B: [[1], [0]],
        Q: [
          [0.16, 0],
          [0, 0],
        ],
        H: [[1, 0]],
        R: [[0.25]],
        start,
      },
      u,
      [first],
    );
    const { results } = await assimilate(model, data, { ...options, free: ["drift"], perturb: { u: 0.4 } });
    expectNormal(results, "a", joint.rows, 0, tolerance);
    expectNormal(results, "drift", joint.rows, 1, 1.5 * tolerance);
  });

  test("holds the noise of a rate from one row to the next", async () => {
    const model = parseModel("state a = noise(1)\nd(a) = -0.5 * a + noise(0.6)\nfirst ~ normal(a, 0.5)");
    const kept = Math.exp(-0.5);
    const system = {
      F: [[kept]],
      B: [[0]],
      Q: [[(0.6 * 2 * (1 - kept)) ** 2]],
      H: [[1]],
      R: [[0.25]],
      start: { x: [[0]], P: [[1]] },
    };
    const { results } = await assimilate(model, { time: u.map((_, row) => row + 1), first }, options);
    expectNormal(results, "a", kalman(system, u, [first]).rows, 0, tolerance);
  });
});
