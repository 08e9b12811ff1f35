// What a training says of its sites: quantiles of their scores, and the comparison with one global set.
import { crossValidate, Fitted, parseModel, report, table, toColumns, train, trainAndValidate } from "tilth";
import { describe, expect, test } from "vitest";
import { columns, generator } from "../support/random.js";

const model = parseModel("input x\nparam slope = 1 in [0, 6]\noutput y = slope * x");
const SITES = 15;
const STEPS = 20;

/** Synthetic sites whose slope follows `clay`. */
function makeRows(slopeOf) {
  const { uniform } = generator(3);
  return columns(SITES * STEPS, (row) => {
    const at = Math.floor(row / STEPS);
    const x = uniform(0, 2);
    const clay = at / SITES;
    return { site: `s${at}`, step: row % STEPS, clay, x, obs: slopeOf(clay, at) * x + uniform(-0.1, 0.1) };
  });
}

const rows = makeRows((clay) => 1 + 3 * clay);
const data = table(rows, { by: "site" });
const COMMON = { targets: { y: "obs" }, learn: { slope: ["clay"] }, epochs: 60 };
const HELD_OUT = ["s2", "s7", "s12"];

function nseOf(obs, sim) {
  const mean = obs.reduce((sum, value) => sum + value) / obs.length;
  const squares = (of) => obs.reduce((sum, value, at) => sum + (value - of(at)) ** 2, 0);
  return 1 - squares((at) => sim[at]) / squares(() => mean);
}

/** The NSE of each site that has any of the rows, lowest first. */
function siteNses(sim, counts) {
  const kept = [...rows.site.keys()].filter(counts);
  const ofSite = (site) => {
    const own = (values) => kept.filter((row) => rows.site[row] === site).map((row) => values[row]);
    return nseOf(own(rows.obs), own(sim));
  };
  return [...new Set(kept.map((row) => rows.site[row]))].map(ofSite).sort((a, b) => a - b);
}

describe("quantiles over sites", () => {
  test.each([
    [{ siteSets: { validation: HELD_OUT } }, (row) => HELD_OUT.includes(rows.site[row])],
    [{ split: "time" }, (row) => rows.step[row] >= 16],
  ])("are of each set's own rows, with %j", async (split, isHeldOut) => {
    const fitted = await train(model, data, { ...COMMON, ...split });
    const { y } = toColumns(await fitted.predict(data));
    const nses = siteNses(y, isHeldOut);
    const { sites, median, q25 } = fitted.report.siteQuantiles.validation.y;
    const quarter = (nses.length - 1) / 4;
    expect(sites).toBe(nses.length);
    expect(median.nse).toBeCloseTo(nses[nses.length >> 1], 9);
    expect(q25.nse).toBeCloseTo((nses[Math.floor(quarter)] + nses[Math.ceil(quarter)]) / 2, 9);
  });

  test("come before the pooled scores, and are saved", async () => {
    const targets = { y: ["nse", "kge"].map((metric) => ({ column: "obs", metric })) };
    const options = { ...COMMON, targets, epochs: 5, folds: 3, seeds: 2, threads: 1 };
    const { fitted, crossValidation } = await trainAndValidate(model, data, options);
    expect(crossValidation.siteQuantiles["y:kge"].median.kge).toBe(crossValidation.medianScores["y:kge"].kge);
    expect((await Fitted.fromBytes(await fitted.toBytes())).report.globalSet).toEqual(fitted.report.globalSet);
    expect(JSON.stringify(fitted)).toMatch(/"siteQuantiles".*"scores"/);
    const page = await report(fitted, { crossValidation });
    expect(page).toMatch(/2 seeds stopped.*Medians over.*y:kge.*In the cross-validation.*Pooled over/s);
  });
});

describe("one global set", () => {
  test("is the least-squares slope of the training sites, scored at the others", async () => {
    const fitted = await train(model, data, { ...COMMON, siteSets: { validation: HELD_OUT }, components: 2 });
    const seen = [...rows.site.keys()].filter((row) => !HELD_OUT.includes(rows.site[row]));
    const total = (values) => seen.reduce((sum, row) => sum + values[row] * rows.x[row], 0);
    const { globalSet, warnings } = fitted.report;
    expect(globalSet.parameters.slope).toBeCloseTo(total(rows.obs) / total(rows.x), 2);
    const sim = Array.from(rows.x, (x) => x * globalSet.parameters.slope);
    expect(globalSet.medianScores.y.nse).toBeCloseTo(siteNses(sim, (row) => !seen.includes(row))[1], 9);
    expect(globalSet).toMatchObject({ rows: "validation", isBeaten: true, sites: 3 });
    expect(warnings).toEqual([]);
  });

  test("is found far from a default that has no bounds", async () => {
    const unbounded = parseModel("input x\nparam slope = 1\nstate last = 0\nlast = x\noutput y = slope * last");
    const far = table(
      makeRows(() => 40),
      { by: "site" },
    );
    const { report } = await train(unbounded, far, { ...COMMON, epochs: 1 });
    expect(report.globalSet.parameters.slope).toBeCloseTo(40, 0);
  });

  test("wins where the attribute misleads, and a warning says so", async () => {
    const misleading = makeRows((clay, at) => (HELD_OUT.includes(`s${at}`) ? 2.4 : 1 + 3 * clay));
    const options = { ...COMMON, siteSets: { validation: ["s4", "s10"], test: HELD_OUT } };
    const { report } = await train(model, table(misleading, { by: "site" }), options);
    expect(report.globalSet).toMatchObject({ rows: "test", isBeaten: false });
    expect(report.warnings).toEqual([expect.stringContaining("did not beat one global set")]);
  });

  test("is fitted although the network's predictors are mapped or set", async () => {
    const named = { learn: { slope: ["soil", "depth"] }, map: { soil: "clay" }, set: { depth: 2 } };
    const { report } = await train(model, data, { ...COMMON, ...named });
    expect(report.globalSet.isBeaten).toBe(true);
  });

  test("is fitted in each fold, and not for a network of the weather", async () => {
    const { globalSet } = await crossValidate(model, data, { ...COMMON, folds: 3 });
    expect(globalSet).toMatchObject({ rows: "cross-validation", isBeaten: true, sites: SITES });
    const { report } = await train(model, data, { ...COMMON, learn: { slope: ["x"] }, epochs: 1 });
    expect(report.globalSet).toBeUndefined();
  });
});

describe("with few sites", () => {
  const stateful = parseModel("input x\nparam slope = 1 in [0, 6]\nstate last = 0\nlast = x\noutput y = slope * last");
  const idle = Object.fromEntries(
    [2, 3, 4, 5].map((k) => [`idle${k}`, rows.clay.map((clay) => Math.sin(9 * k * clay))]),
  );
  const rich = table({ ...rows, ...idle }, { by: "site" });
  const options = { ...COMMON, learn: { slope: ["clay", ...Object.keys(idle)] }, epochs: 6, keep: "final" };
  const weightsAfter = async (changes) => (await train(stateful, rich, { ...options, ...changes })).networks;

  test("a network of fewer than five predictors has no decay", async () => {
    const learn = { slope: options.learn.slope.slice(0, 4) };
    expect(await weightsAfter({ learn })).toEqual(await weightsAfter({ learn, optimiser: "adam" }));
  });

  test("the weights decay by twice the predictors for each training site, unless an optimiser is named", async () => {
    const byDefault = await weightsAfter();
    expect(byDefault).toEqual(await weightsAfter({ optimiser: "adamw", weightDecay: 10 / 12 }));
    expect(byDefault).not.toEqual(await weightsAfter({ optimiser: "adam" }));
  });

  test.each([{}, { optimiser: "adam" }])("a checkpoint goes on as it began, with %j", async (began) => {
    let resume;
    await weightsAfter({ ...began, epochs: 3, onCheckpoint: (bytes) => (resume = bytes) });
    expect(await weightsAfter({ resume })).toEqual(await weightsAfter(began));
    if (!began.optimiser) await expect(weightsAfter({ resume, optimiser: "adam" })).rejects.toThrow("for few sites");
  });
});

describe("spatial blocks", () => {
  // Three clusters of five sites. The first lies across the date line, and the last around the pole.
  const LONGITUDES = [178, -179, 179.5, -177, 181, 0, 1, 359, -2, 3, 0, 70, 140, -140, -70];
  const cluster = (row) => Math.floor(row / STEPS / 5);
  const lon = rows.site.map((_, row) => LONGITUDES[Math.floor(row / STEPS)]);
  const lat = rows.site.map((_, row) => [-20, -10, 87][cluster(row)] + rows.clay[row]);
  const quick = { ...COMMON, learn: undefined, epochs: 0 };

  test.each([
    ["sites", table({ ...rows, lat, lon }, { by: "site" })],
    ["rows", { x: rows.x, obs: rows.obs, Latitude: lat, Longitude: lon }],
  ])("keep each cluster of %s together", async (_, located) => {
    const { predictions } = await crossValidate(model, located, { ...quick, folds: 3, foldBy: "block" });
    const { fold } = toColumns(predictions);
    expect(new Set(fold).size).toBe(3);
    expect(new Set(Array.from(fold, (each, row) => `${each} ${cluster(row)}`)).size).toBe(3);
  });

  test.each([1, 2, 3])("can be held back for validation, with the seed %i", async (seed) => {
    // Each cluster has its own number of observations, which shows the one that was held back.
    const obs = rows.obs.map((value, row) => (rows.step[row] < 10 + cluster(row) ? value : Number.NaN));
    const located = table({ ...rows, obs, lat, lon }, { by: "site" });
    const { report } = await train(model, located, { ...quick, split: "block", validation: 1 / 3, seed });
    const { sites, q10, q90 } = report.siteQuantiles.validation.y;
    expect([sites, q10.n]).toEqual([5, q90.n]);
  });

  test.each([
    [rows, "has no lat"],
    [{ ...rows, lat: lon, lon: lat }, "lat is 178, but blocks need degrees from -90 to 90"],
    [{ ...rows, lat: lat.map(() => 0), lon: lat.map(() => 0) }, "1 place, which is too few"],
  ])("need places", async (columns, message) => {
    const options = { ...quick, foldBy: "block" };
    await expect(crossValidate(model, table(columns, { by: "site" }), options)).rejects.toThrow(message);
  });
});
