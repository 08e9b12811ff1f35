// What `explain` finds in synthetic data, whose responses are known.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import {
  cost,
  explain,
  explanationTable,
  Fitted,
  parseModel,
  plot,
  report,
  run,
  sample,
  table,
  toColumns,
  toCsv,
  train,
} from "tilth";
import { describe, expect, test } from "vitest";
import { toOnnx } from "../../ts/network/onnx/index.js";
import { folderWith, tilth, tilthJson } from "../support/helpers.js";
import { columns, generator } from "../support/random.js";

const { uniform, normal } = generator(11);
const LINE = parseModel("input x\nparam a = 2 in [0, 6]\noutput y = a * x");
const curve = (u) => 2.5 + Math.sin(2 * u);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const largestGap = (found, wanted) => Math.max(...found.map((value, at) => Math.abs(value - wanted[at])));
const rowsOf = (data, keep) =>
  Object.fromEntries(Object.entries(data).map(([name, values]) => [name, [...values].filter((_, row) => keep(row))]));

/** `twin` follows u closely, and has an effect of its own. */
const makeRows = (length) =>
  columns(length, () => {
    const [x, u, idle] = [uniform(1, 2), uniform(-1.5, 1.5), uniform(-1, 1)];
    const twin = u + normal(0.4);
    return { x, u, twin, idle, y: (curve(u) + 0.3 * twin) * x + normal(0.03) };
  });
const ROWS = makeRows(1000);
const TASK = { targets: { y: "y" }, learn: { a: ["u", "twin", "idle"] }, threads: 1 };
const fitted = await train(LINE, ROWS, { ...TASK, epochs: 120 });
const explained = await explain(fitted, ROWS);

/** The fitted model with a network whose weights are given. */
function withNetwork(layers, weights, activation = "identity", more = {}) {
  const predictors = ["u", "twin"].map((name) => ({ name, source: "column" }));
  const outputs = [{ parameter: "a", activation, offset: 0, scale: activation === "sigmoid" ? 6 : 1 }];
  const spec = { predictors, means: [0, 0], factors: [1, 1], layers, outputs, window: 1, inLoop: false, ...more };
  const network = { spec, weights: Float32Array.from(weights) };
  return new Fitted(LINE, {}, [network], fitted.settings, fitted.report);
}
const DENSE = [{ kind: "dense", size: 1 }];

describe("responses", () => {
  test("recover a known curve beside a correlated predictor", () => {
    const { u, twin, idle } = explained.parameters.a.responses;
    const centre = mean(ROWS.u.map(curve));
    expect(
      largestGap(
        u.effect,
        u.at.map((at) => curve(at) - centre),
      ),
    ).toBeLessThan(0.08);
    expect(
      largestGap(
        twin.effect,
        twin.at.map((at) => 0.3 * (at - mean(ROWS.twin))),
      ),
    ).toBeLessThan(0.1);
    expect(idle.size).toBeLessThan(0.01);
    expect(explained.warnings).toEqual([]);
  });

  test("of a product have Apley and Zhu's closed form, which partial dependence misses", async () => {
    // u × twin is a quarter of (u + twin)² - (u - twin)². As twin is u on average, the effect of u is u² / 2.
    const square = { kind: "activation", activation: "square", expression: "x * x" };
    const product = withNetwork([{ kind: "dense", size: 2 }, square, ...DENSE], [1, 1, 1, -1, 0, 0, 0.25, -0.25, 0]);
    const rows = makeRows(5000);
    const { at, effect, share } = (await explain(product, rows, { repeats: 2 })).parameters.a.responses.u;
    const centre = mean(rows.u.map((u) => (u * u) / 2));
    expect(
      largestGap(
        effect,
        at.map((u) => (u * u) / 2 - centre),
      ),
    ).toBeLessThan(0.025);
    expect(share).toEqual([0, ...Array(20).fill(expect.closeTo(0.05, 9))]);
  });

  test("and the importance of a linear network are exact, also if it is imported", async () => {
    const linear = withNetwork(DENSE, [0.5, 0, 3]);
    const rows = { ...ROWS, x: ROWS.x.map(() => 1), y: ROWS.u.map((u) => 3 + 0.5 * u) };
    const networks = { a: { onnx: toOnnx(linear.networks[0]), predictors: ["u", "twin"] } };
    const imported = await explain(LINE, rows, { networks, targets: { y: "y" }, repeats: 20 });
    for (const { parameters, importance } of [await explain(linear, rows, { repeats: 20 }), imported]) {
      const { at, effect } = parameters.a.responses.u;
      expect(
        largestGap(
          effect,
          at.map((u) => 0.5 * (u - mean(rows.u))),
        ),
      ).toBeLessThan(1e-5);
      // Two independent values differ by twice the variance, which is 0.75.
      expect(importance.predictors.u.rise).toBeCloseTo(0.25 * 2 * 0.75, 1);
      expect(importance.predictors.twin.rise).toBe(0);
    }
    expect(imported.importance.rows).toBe("unknown");
  });

  test("the share at each bound is counted", async () => {
    const { atLower, atUpper } = (await explain(withNetwork(DENSE, [10, 0, 3], "sigmoid"), ROWS)).parameters.a;
    const shareOf = (test) => ROWS.u.filter((u) => test(10 * u + 3)).length / 1000;
    expect([atLower, atUpper]).toEqual([shareOf((z) => z < -Math.log(99)), shareOf((z) => z > Math.log(99))]);
  });

  test.each([{ window: 4 }, { carryState: true }])("of a recurrent network are to the last row: %j", async (memory) => {
    const rows = rowsOf(ROWS, (row) => row < 40);
    const recurrent = await train(LINE, rows, { ...TASK, hidden: ["gru:3"], ...memory, epochs: 5 });
    const { parameters, notes, importance } = await explain(recurrent, rows, { bins: 1 });
    const { at, effect } = parameters.a.responses.u;
    const answer = async (row, u) =>
      (await run(recurrent, { ...rows, u: rows.u.with(row, u) }, { outputs: ["a"] })).numbers("a")[row];
    const changes = [];
    for (const row of rows.u.keys()) changes.push((await answer(row, at[1])) - (await answer(row, at[0])));
    expect(effect[1] - effect[0]).toBeCloseTo(mean(changes), 5);
    expect(notes.join()).toMatch(/recurrent/);
    expect(importance.predictors.u.rise).not.toBe(0);
  });
});

describe("importance", () => {
  test("of an idle predictor is none, on the rows that the training held out", () => {
    const { predictors, rows, observations, cost } = explained.importance;
    expect([rows, observations]).toEqual(["held out", 200]);
    expect(cost).toBeCloseTo(fitted.scores.validation.y.mse, 9);
    expect(Object.keys(predictors)).toEqual(["u", "twin", "idle"]);
    expect(Math.abs(predictors.idle.rise)).toBeLessThan(1e-3 * predictors.u.rise);
  });

  test("finds those rows from a file, takes new data whole, and says when there are none", async () => {
    const loaded = await Fitted.fromBytes(await fitted.toBytes());
    expect((await explain(loaded, ROWS)).importance).toEqual(explained.importance);
    const fresh = makeRows(1000);
    const { importance } = await explain(loaded, fresh);
    expect(importance).toMatchObject({ rows: "held out", observations: 1000 });
    expect(importance.cost).toBeCloseTo((await cost(loaded, fresh)).cost, 12);
    // Without times, the held-out rows cannot be told apart once the order has changed.
    const moved = await explain(
      loaded,
      rowsOf(ROWS, (row) => row > 0),
    );
    expect(moved.importance.rows).toBe("trained on");
    expect(moved.warnings.join()).toMatch(/trained on all of them/);
  });

  test("leaves out the rows of an earlier training too", async () => {
    const again = await train(fitted, ROWS, { targets: { y: "y" }, epochs: 1, seed: 5 });
    expect((await explain(again, ROWS)).importance.observations).toBeLessThan(70);
  });

  test("is missing without observations, with the reason", async () => {
    const { y: _y, x: _x, ...predictors } = ROWS;
    const result = await explain(fitted, predictors);
    expect(result.importance).toBeUndefined();
    expect(result.notes.join()).toMatch(/Importance is missing.*x/);
    expect(result.parameters).toEqual(explained.parameters);
    await expect(explain(fitted, ROWS, { targets: { y: "nothing" } })).rejects.toThrow(/nothing/);
  });

  test("can be cancelled", async () => {
    const controller = new AbortController();
    const onProgress = ({ stage }) => stage === "importance" && controller.abort();
    await expect(explain(fitted, ROWS, { signal: controller.signal, onProgress })).rejects.toThrow(/abort/);
  });
});

const SOILS = { loam: 0, peat: 1, sand: -0.6 };
const SITES = Array.from({ length: 45 }, (_, at) => ({
  site: `s${at}`,
  clay: uniform(0, 1),
  idle: uniform(0, 1),
  soil: Object.keys(SOILS)[at % 3],
  lat: 40 + at / 10,
  lon: uniform(0, 9),
}));
const valueAt = ({ clay, soil }) => 1.5 + 2 * clay + SOILS[soil];
// Sites with much clay have the longer records.
const RECORDS = SITES.flatMap((site) =>
  Array.from({ length: site.clay > 0.5 ? 24 : 6 }, (_, day) => {
    const x = uniform(1, 2);
    const date = `2020-01-${String(day + 1).padStart(2, "0")}`;
    return { ...site, date, x, y: valueAt(site) * x + normal(0.02) };
  }),
);
const tableOf = (records) =>
  table(
    columns(records.length, (row) => records[row]),
    { by: "site" },
  );
const BY_SITE = tableOf(RECORDS);
const SITE_TASK = { targets: { y: "y" }, learn: { a: ["clay", "idle", "soil"] }, hidden: [6], threads: 1 };
const ofSites = await train(LINE, BY_SITE, { ...SITE_TASK, epochs: 150, seeds: 2, components: 2 });

describe("attributes", () => {
  test("count each site once, with classes, components and seeds", async () => {
    const { parameters, importance, sites, notes, warnings } = await explain(ofSites, BY_SITE);
    const { per, responses, bySite } = parameters.a;
    const centre = mean(SITES.map(({ clay }) => clay));
    expect(per).toBe("site");
    // The network is not exact at the ends. Counting rows in place of sites would shift the whole curve by 0.3.
    expect(
      largestGap(
        responses.clay.effect,
        responses.clay.at.map((clay) => 2 * (clay - centre)),
      ),
    ).toBeLessThan(0.15);
    expect(
      largestGap(
        responses.soil.effect,
        responses.soil.at.map((soil) => SOILS[soil] - 0.4 / 3),
      ),
    ).toBeLessThan(0.05);
    expect(responses.soil.share).toEqual(Array(3).fill(expect.closeTo(1 / 3, 9)));
    const predicted = toColumns(await ofSites.predict(BY_SITE));
    expect(
      largestGap(
        bySite,
        sites.names.map((name) => predicted.a[predicted.site.indexOf(name)]),
      ),
    ).toBeLessThan(1e-6);
    expect(
      largestGap(
        sites.lat,
        SITES.map(({ lat }) => lat),
      ),
    ).toBeLessThan(1e-9);
    expect(importance).toMatchObject({ rows: "held out", sites: 9, predictors: { clay: { between: "sites" } } });
    expect(importance.cost).toBeCloseTo(ofSites.scores.validation.y.mse, 9);
    expect(Math.abs(importance.predictors.idle.rise)).toBeLessThan(0.01 * importance.predictors.clay.rise);
    expect(notes[0]).toMatch(/mean over 2 components and 2 seeds/);
    expect(warnings).toEqual([]);
  });

  test("count each site once beside a predictor that varies", async () => {
    const mixed = await train(LINE, BY_SITE, { ...SITE_TASK, learn: { a: ["clay", "soil", "x"] }, epochs: 100 });
    const { parameters, importance } = await explain(mixed, BY_SITE);
    const { at, effect } = parameters.a.responses.clay;
    const centre = mean(SITES.map(({ clay }) => clay));
    expect(
      largestGap(
        effect,
        at.map((clay) => 2 * (clay - centre)),
      ),
    ).toBeLessThan(0.12);
    expect(importance.predictors).toMatchObject({ soil: { between: "sites" }, x: { between: "rows" } });
    // Only the network's x is shuffled, and not that of the equations.
    expect(importance.predictors.x.rise).toBeLessThan(0.01 * importance.predictors.soil.rise);
  });

  test.each([[6], ["gru:4"]])("supply some parameters, while others vary in time: %j", async (layer) => {
    const model = parseModel(
      "input x\nparam a = 2 in [0, 6], b = 0 in [-1, 1]\nstate s = 0\ns = s / 9 + b\noutput y = a * x + s",
    );
    const learn = { "a,b": ["clay", "soil", "x"] };
    const both = await train(model, BY_SITE, {
      ...SITE_TASK,
      learn,
      dynamic: ["b"],
      hidden: [layer],
      epochs: 9,
      seeds: 2,
    });
    const { parameters, importance, sites } = await explain(both, BY_SITE, { repeats: 2 });
    expect([parameters.a.per, parameters.b.per]).toEqual(["site", "row"]);
    expect(Object.keys(parameters.a.responses).sort()).toEqual(["clay", "soil"]);
    const { site, b } = toColumns(await both.predict(BY_SITE));
    const wanted = sites.names.map((name) => mean(b.filter((_, row) => site[row] === name)));
    expect(largestGap(parameters.b.bySite, wanted)).toBeLessThan(1e-6);
    expect(importance.cost).toBeCloseTo(both.scores.validation.y.mse, 6);
    expect(importance.predictors.soil.rise).toBeGreaterThan(0);
  });

  test("held-out sites are found in another order, under other names, and in a part of the period", async () => {
    const { cost } = (await explain(ofSites, BY_SITE)).importance;
    const renamed = RECORDS.toReversed().map((record) => ({ ...record, site: `new ${record.site}` }));
    expect((await explain(ofSites, tableOf(renamed))).importance.cost).toBeCloseTo(cost, 12);
    const part = tableOf(RECORDS.filter(({ date }) => date === "2020-01-02"));
    expect((await explain(ofSites, part)).importance.sites).toBe(9);
    const alone = await explain(ofSites, tableOf(RECORDS.filter(({ site }) => site === "s3")));
    expect(alone.warnings).toContainEqual(expect.stringMatching(/only one value of clay, idle, soil/));
    const few = await explain(ofSites, BY_SITE, { mostRows: 1 });
    expect(few.notes.join()).toMatch(/1 of 9 sites/);
    expect(few.importance.predictors.clay.rise).toBeGreaterThan(0.01);
  });

  test("of a variational model give what it predicts at a new site", async () => {
    const model = parseModel("input x\nparam a = 2 in [0, 6] ~ normal(2.5, 1)\ny ~ normal(a * x, 0.1)");
    const variational = await sample(model, BY_SITE, { method: "vi", learn: { a: ["clay", "soil"] }, epochs: 30 });
    const elsewhere = tableOf(RECORDS.map((record) => ({ ...record, site: `new ${record.site}` })));
    const { parameters, sites } = await explain(variational, elsewhere);
    const found = toColumns(await run(variational, elsewhere, { outputs: ["a"] }));
    const wanted = sites.names.map((name) => found.a[found.site.indexOf(name)]);
    expect(largestGap(parameters.a.bySite, wanted)).toBeLessThan(1e-6);
  });
});

describe("seeds that agree on the output", () => {
  const rows = columns(400, () => {
    const [x, u] = [uniform(1, 2), uniform(-1.5, 1.5)];
    return { x, u, y: curve(u) * x + normal(0.05) };
  });
  const explainOf = async (equation, learn, seed) => {
    const model = parseModel(`input x\nparam a = 2 in [0, 6], b = 1 in [0, 6]\noutput y = ${equation}`);
    const options = { targets: { y: "y" }, learn, seeds: 3, epochs: 100, threads: 1, seed };
    return explain(await train(model, rows, options), rows);
  };

  test.each([
    [{ "a,b": ["u"] }, 1],
    [{ a: ["u"], b: ["u"] }, 7],
  ])("but not on the factors of a product are warned of: %j", async (learn, seed) => {
    const { warnings, parameters } = await explainOf("a * b * x", learn, seed);
    expect(warnings).toEqual([expect.stringMatching(/agree on y .* but not on a, b/)]);
    expect(parameters.a.isUndetermined).toBe(true);
  });

  test.each([
    ["a * x", { a: ["u"] }],
    ["a * (x - 1.5) + b", { "a,b": ["u"] }],
  ])("and on the parameters of %s are not", async (equation, learn) => {
    expect((await explainOf(equation, learn)).warnings).toEqual([]);
  });
});

test("a network in the time loop is explained at the states that it meets", async () => {
  const store = "input rain\nstate water = 5\noutput flow = k * water\nwater += rain - flow";
  const truth = parseModel(store.replace("output", "k = 0.1 + 0.02 * water\noutput"));
  const forcing = columns(300, () => ({ rain: uniform(0, 2) ** 3, idle: uniform(0, 1) }));
  const data = { ...forcing, obs: (await run(truth, forcing)).numbers("flow") };
  const options = { targets: { flow: "obs" }, learn: { k: ["water", "idle"] }, hidden: [3], epochs: 300, seeds: 2 };
  const hybrid = await train(parseModel(`param k = 0.2 in [0, 1]\n${store}`), data, { ...options, threads: 1 });
  const { parameters, importance } = await explain(hybrid, data);
  const { at, effect } = parameters.k.responses.water;
  expect((effect[18] - effect[2]) / (at[18] - at[2])).toBeCloseTo(0.02, 2);
  expect(importance.cost).toBeCloseTo(hybrid.scores.validation.flow.mse, 9);
  expect(Math.abs(importance.predictors.idle.rise)).toBeLessThan(0.05 * importance.predictors.water.rise);
});

test("tables, plots and reports show it, in the library and the command", async () => {
  const explanation = await explain(ofSites, BY_SITE);
  expect((await plot(explanation)).kinds).toEqual(["importance", "responses", "learned"]);
  expect((await explanationTable(explanation, "sites")).names).toEqual(["site", "lat", "lon", "a", "a_sd"]);
  expect(await report(ofSites, { data: BY_SITE })).toMatch(/What the network learned[\s\S]*trained at other sites/);
  await expect(explain(LINE, ROWS)).rejects.toThrow(/no network to explain/);

  const folder = folderWith({ "sites.csv": toCsv(BY_SITE), "a.tilth": await ofSites.toBytes() });
  const command = "explain a.tilth --data sites.csv --by site";
  const result = tilthJson(folder, `${command} --out r.csv --plot a.svg --report a.html`);
  expect(result.importance).toEqual(explanation.importance);
  expect(readFileSync(join(folder, "r.csv"), "utf8")).toBe(toCsv(await explanationTable(explanation)));
  expect(["a.svg", "a.html"].every((file) => existsSync(join(folder, file)))).toBe(true);
  expect(tilth(folder, `${command} --table sites`).stderr).toMatch(/--table .* --out/);
});
