// The intervals of trained models, on synthetic data whose noise and site effects are known.
import { Fitted, parseModel, predict, table, toColumns, train, trainAndValidate } from "tilth";
import { beforeAll, describe, expect, test } from "vitest";
import { columns, generator } from "../support/random.js";

const MODEL = parseModel('input x\nparam a = 1 in [0, 4]\noutput y = a * x "mm"\noutput twice = 2 * y');
const OPTIONS = {
  targets: { y: "obs" },
  learn: { a: ["clay"] },
  hidden: [4],
  epochs: 30,
  learningRate: 0.03,
  threads: 1,
};
const Z95 = 1.6448536;
const SITE_SD = 0.1;
const NOISE_SD = 0.3;

/** The observations are log-normal about (1 + clay) x, through an effect of the site and noise in each row. */
function makeSites(count, days, seed) {
  const { uniform, normal } = generator(seed);
  const sites = Array.from({ length: count }, () => ({ clay: uniform(), effect: normal(SITE_SD) }));
  const rows = columns(count * days, (row) => {
    const site = Math.floor(row / days);
    const { clay, effect } = sites[site];
    const x = uniform(1, 10);
    return { site: `s${seed}-${site}`, clay, x, obs: (1 + clay) * x * Math.exp(effect + normal(NOISE_SD)) };
  });
  return table(rows, { by: "site" });
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function rowsOf(data, result, [low, high] = ["y_q05", "y_q95"]) {
  const given = toColumns(data);
  return given.obs.map((obs, row) => ({
    obs,
    site: given.site?.[row],
    x: given.x[row],
    centre: (1 + given.clay[row]) * given.x[row],
    lower: result.numbers(low)[row],
    upper: result.numbers(high)[row],
  }));
}

const coverage = (rows) => mean(rows.map(({ obs, lower, upper }) => Number(obs >= lower && obs <= upper)));

async function warningsOf(fitted, data, options) {
  const warnings = [];
  await predict(fitted, data, { ...options, onWarning: (message) => warnings.push(message) });
  return warnings.filter((message) => message.includes("intervals"));
}

describe("with held-out sites", () => {
  const unseen = makeSites(100, 100, 2);
  let fitted;
  let rows;
  beforeAll(async () => {
    fitted = await train(MODEL, makeSites(100, 80, 1), { ...OPTIONS, seeds: 2, validation: 0.4 });
    rows = rowsOf(unseen, await predict(fitted, unseen, { interval: 0.9 }));
  });

  test("90% intervals hold 87 to 93% of the rows, and 80% at nine sites in ten", () => {
    expect(coverage(rows)).toBeGreaterThan(0.87);
    expect(coverage(rows)).toBeLessThan(0.93);
    const shares = Array.from({ length: 100 }, (_, site) => coverage(rows.slice(100 * site, 100 * site + 100)));
    expect(shares.filter((share) => share >= 0.8).length).toBeGreaterThanOrEqual(90);
  });

  test.each([
    [2, 4],
    [4, 7],
    [7, 10],
  ])("for x from %d to %d, the ends are near the true quantiles, which are skewed", (from, to) => {
    const some = rows.filter(({ x }) => x >= from && x < to);
    const reach = Z95 * Math.hypot(SITE_SD, NOISE_SD);
    expect(Math.abs(mean(some.map(({ lower, centre }) => Math.log(lower / centre))) + reach)).toBeLessThan(0.1);
    expect(Math.abs(mean(some.map(({ upper, centre }) => Math.log(upper / centre))) - reach)).toBeLessThan(0.1);
  });

  test("any level holds its share, and lies within the higher ones", async () => {
    let inner;
    for (const [interval, ...ends] of [
      [0.33, "y_q335", "y_q665"],
      [0.5, "y_q25", "y_q75"],
      [0.95, "y_q025", "y_q975"],
      [0.99, "y_q005", "y_q995"],
    ]) {
      const outer = rowsOf(unseen, await predict(fitted, unseen, { interval }), ends);
      expect(Math.abs(coverage(outer) - interval)).toBeLessThan(0.04);
      expect(
        (inner ?? outer).every(
          ({ lower, upper }, at) => outer[at].lower <= lower && lower <= upper && upper <= outer[at].upper,
        ),
      ).toBe(true);
      inner = outer;
    }
  });

  test("the other columns stay as they are, and the ends have the target's unit", async () => {
    const plain = toColumns(await predict(fitted, unseen));
    const result = await predict(fitted, unseen, { interval: 0.9 });
    expect(Object.keys(plain)).toEqual(["site", "y", "twice", "a"]);
    expect(Object.keys(toColumns(result))).toEqual(["site", "y", "y_q05", "y_q95", "twice", "a"]);
    expect(toColumns(result)).toMatchObject(plain);
    expect(result.get("y_q95").attrs.units).toBe("mm");
  });

  test("an end is never negative if no observation was, and is missing where the prediction is", async () => {
    const result = await predict(fitted, { x: [0, Number.NaN], clay: [0.5, 0.5] }, { interval: 0.9 });
    expect([...result.numbers("y_q05")]).toEqual([0, Number.NaN]);
    expect(result.numbers("y_q95")[1]).toBeNaN();
  });

  test("a saved model gives the same intervals", async () => {
    const opened = await Fitted.fromBytes(await fitted.toBytes());
    expect(rowsOf(unseen, await predict(opened, unseen, { interval: 0.9 }))).toEqual(rows);
  });

  test("a damaged calibration is refused", async () => {
    const copy = await Fitted.fromBytes(await fitted.toBytes());
    copy.report.intervals.y.scale.above.pop();
    await expect(Fitted.fromBytes(await copy.toBytes())).rejects.toThrow(/intervals/);
  });

  test("it is quiet, unless the sites are too few for the level", async () => {
    expect(await warningsOf(fitted, unseen, { interval: 0.9 })).toEqual([]);
    expect(await warningsOf(fitted, unseen, { interval: 0.99 })).toEqual([
      expect.stringMatching(/40 held-out sites.*needs 99/),
    ]);
  });

  test.each([
    [{ reduce: "mean" }, /single row/],
    [{ draws: 10 }, /`draws` cannot/],
    [{ ensemble: { x: [1, 2] } }, /`ensemble` cannot/],
    [{ outputs: ["twice"] }, /only for y/],
    [{ interval: 0.9999 }, /at most 0.999/],
  ])("%o is refused", async (options, message) => {
    await expect(predict(fitted, unseen, { interval: 0.9, ...options })).rejects.toThrow(message);
  });
});

test("without held-out rows there is no calibration, until folds give one", async () => {
  const data = makeSites(30, 60, 3);
  const options = { ...OPTIONS, validation: 0 };
  await expect(predict(await train(MODEL, data, options), data, { interval: 0.9 })).rejects.toThrow(/no calibration/);
  const { fitted } = await trainAndValidate(MODEL, data, { ...options, folds: 3 });
  expect(fitted.report.intervals.y).toMatchObject({ heldOut: "sites", rows: 1800 });
  const unseen = makeSites(100, 50, 4);
  const share = coverage(rowsOf(unseen, await predict(fitted, unseen, { interval: 0.9 })));
  expect(Math.abs(share - 0.9)).toBeLessThan(0.04);
});

test("one site is calibrated on rows, says what that leaves out, and may have negative ends", async () => {
  const { uniform, normal } = generator(5);
  const makeRow = () => {
    const clay = uniform();
    const x = uniform(-5, 5);
    return { clay, x, obs: (1 + clay) * x + normal(0.2 + 0.2 * Math.abs(x)) };
  };
  const fitted = await train(MODEL, columns(4000, makeRow), OPTIONS);
  const later = table(columns(4000, makeRow));
  const rows = rowsOf(later, await predict(fitted, later, { interval: 0.9 }));
  for (const isIn of [(x) => x < -3, (x) => Math.abs(x) < 2, (x) => x > 3])
    expect(Math.abs(coverage(rows.filter(({ x }) => isIn(x))) - 0.9)).toBeLessThan(0.06);
  expect(await warningsOf(fitted, later, { interval: 0.9 })).toEqual([expect.stringContaining("another site")]);
});
