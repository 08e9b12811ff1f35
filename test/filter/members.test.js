// Noise, saved ensembles, bounds, and what a filter refuses or warns of.
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { assimilate, finalStates, fit, load, open, parseModel, run, sample, table, toColumns, train } from "tilth";
import { describe, expect, test } from "vitest";

const mean = (values) => values.reduce((sum, x) => sum + x, 0) / values.length;
const deviation = (values, centre = mean(values)) => Math.sqrt(mean(values.map((x) => (x - centre) ** 2)));
const rowsOf = (data, from, to = Number.POSITIVE_INFINITY) => data.filter((row) => row >= from && row < to);
const warningsOf = async (task, ...[model, data, options]) => {
  const warnings = [];
  await task(model, data, { ...options, onWarning: (message) => warnings.push(message) });
  return warnings.join("\n");
};

const WALK = parseModel("state x = noise(1)\nx += noise(0.3)\nobs ~ normal(x, 0.5)\noutput x");
const OBS = { obs: [0.4, 0.9, Number.NaN, 1.3, 1.1, 0.7] };
const tower = rowsOf(await open("examples/tower.csv"), 0, 60);
const gr4j = await load("gr4j");
const FLOW = { map: { precip: "rain" }, targets: { q: "flow" }, sigma: 0.1, perturb: { precip: "30%", routing: "5%" } };

describe("noise", () => {
  test("is 0 in an ordinary run, and leaves its name to models that have it", async () => {
    expect([...(await run(WALK, OBS)).numbers("x")]).toEqual([0, 0, 0, 0, 0, 0]);
    const own = parseModel("input noise\nfn twice(x) = 2 * x\noutput y = twice(noise)");
    expect([...(await run(own, { noise: [2] })).numbers("y")]).toEqual([4]);
    const defined = parseModel("input x\nfn noise(x) = 2 * x\noutput y = noise(x)");
    expect([...(await run(defined, { x: [2] }, { members: 2 })).numbers("y")]).toEqual([4, 4]);
  });

  test("is normal, and independent between places, entries, turns of a loop and calls of a function", async () => {
    const model = parseModel(`input x\nfn jolt(s) = noise(s)\nturns = 0\nfor i in 1:4 { turns += jolt(1) }
      output one = noise(2), calls = jolt(1) - jolt(1), entries = sum(noise([3, 4])), turns`);
    const result = await run(model, { x: [0, 0] }, { members: 100_000 });
    for (const [name, sd] of Object.entries({ one: 2, calls: Math.SQRT2, entries: 5, turns: 2 }))
      expect(deviation(result.numbers(name), 0) / sd).toBeCloseTo(1, 2);
    for (const [z, share] of [
      [0.5, 0.308538],
      [2, 0.02275],
      [3.7, 0.000108],
    ]) {
      const found = mean(result.numbers("one").map((x) => Number(Math.abs(x) > 2 * z))) / 2;
      expect(Math.abs(found - share)).toBeLessThan(4 * Math.sqrt(share / 400_000));
    }
  });

  test("by a share keeps the input's mean", async () => {
    const y = (
      await run(parseModel("input x\noutput y = x"), { x: [10] }, { members: 50_000, perturb: { x: "30%" } })
    ).numbers("y");
    expect(mean(y)).toBeCloseTo(10, 1);
    expect(deviation(y)).toBeCloseTo(3, 1);
  });

  test("of a member depends on neither the other members, sites nor outputs", async () => {
    const both = await run(WALK, table({ site: ["A", "B", "B"], obs: [0, 0, 0] }, { by: "site" }), { members: 70 });
    const alone = await run(WALK, table({ site: ["B", "B"], obs: [0, 0] }, { by: "site" }), { members: 2 });
    expect([...alone.numbers("x")]).toEqual([1, 2, 4, 5].map((at) => both.numbers("x")[at]));
    expect(both.numbers("x")[0]).not.toBe(both.numbers("x")[1]);
  });

  test("that changes nothing gives the bits of a plain run, with a spin-up, parameter sets and a reduction", async () => {
    const options = { map: FLOW.map, spinup: "all_years:2", ensemble: { X1: [200, 300], X4: [1, 3] }, reduce: "mean" };
    expect((await run(gr4j, tower, { ...options, members: 2 })).numbers("q")).toEqual(
      (await run(gr4j, tower, options)).numbers("q"),
    );
  });
});

describe("two halves give the bits of one run", () => {
  const ODE = parseModel(`input rain\nparam k = 0.2 in [0.05, 0.6]\nstate s = 1 in [0, inf]
    d(s) = rain * exp(noise(0.3)) - k * s + 0.1 * sin(t)\nflow ~ normal(k * s + lag(rain, 2) / 9, 1)\noutput s`);
  const CORRELATED = parseModel(
    "input rain\nstate s = 1\ns = 0.8 * s + rain * dt + noise(1)\nflow ~ ar1(normal(s / 5, 1), 0.6)",
  );
  test.each([
    ["enkf", gr4j, { ...FLOW, free: ["X1"], inflation: 1.02 }],
    ["particle", gr4j, { ...FLOW, perturb: { ...FLOW.perturb, X2: 0.01 } }],
    ["enkf", ODE, { free: ["k"] }],
    ["particle", CORRELATED, {}],
  ])("%s, case %#", async (method, model, given) => {
    const options = { ...given, method, members: 37, seed: 5 };
    const whole = await assimilate(model, tower, options);
    const property = fc.asyncProperty(fc.integer({ min: 2, max: 58 }), async (cut) => {
      let restart;
      for (const [from, to] of [
        [0, cut],
        [cut, cut + 1],
        [cut + 1, 60],
      ]) {
        const part = await assimilate(model, rowsOf(tower, from, to), { ...options, restart });
        expect(toColumns(part.results)).toEqual(toColumns(rowsOf(whole.results, from, to)));
        restart = JSON.parse(JSON.stringify(part.ensemble));
      }
      expect(restart).toEqual(whole.ensemble);
    });
    await fc.assert(property, { numRuns: 2, seed: 1 });
  });

  test("of a run with members", async () => {
    const model = parseModel("input x\nstate s = noise(1)\ns += x * t + noise(1)\noutput s");
    const restart = await finalStates(model, { x: [1, 2] }, { members: 2, seed: 3 });
    const whole = (await run(model, { x: [1, 2, 3] }, { members: 2, seed: 3 })).numbers("s");
    expect([...(await run(model, { x: [3] }, { members: 2, restart })).numbers("s")]).toEqual([whole[2], whole[5]]);
    await expect(run(model, { x: [3] }, { restart })).rejects.toThrow(/holds an ensemble/);
  });

  test("from the stored ensembles", async () => {
    const whole = await assimilate(WALK, OBS, { members: 4 });
    const stored = [
      await open("test/fixtures/ensemble/restart-4.csv"),
      JSON.parse(readFileSync("test/fixtures/ensemble/ensemble-1.json")),
    ];
    for (const restart of stored)
      expect((await assimilate(WALK, { obs: OBS.obs.slice(3) }, { restart })).ensemble).toEqual(whole.ensemble);
  });

  test("but rows that repeat or leap, other members and damage are refused", async () => {
    const { ensemble: restart } = await assimilate(gr4j, rowsOf(tower, 0, 10), FLOW);
    const next = (from, more) => assimilate(gr4j, rowsOf(tower, from), { ...FLOW, restart, ...more });
    for (const from of [9, 11]) await expect(next(from)).rejects.toThrow(/ends at 2021-01-10, so it cannot go on/);
    await expect(next(10, { members: 5 })).rejects.toThrow(/has 100 members/);
    await expect(next(10, { restart: { ...restart, members: 99 } })).rejects.toThrow(/damaged/);
    await expect(next(10, { restart: { ...restart, version: 2 } })).rejects.toThrow(/Update Tilth/);
    await expect(assimilate(WALK, OBS, { restart })).rejects.toThrow(/no state or parameter/);
  });
});

test("the restart table of a single run starts all the members", async () => {
  const { results } = await assimilate(
    WALK,
    { obs: [Number.NaN] },
    { restart: { x: [7], restart_version: [1] }, members: 4000 },
  );
  expect(results.numbers("x")[0]).toBeCloseTo(7, 1);
  expect(results.numbers("x_q95")[0]).toBeCloseTo(7 + 1.645 * 0.3, 1);
});

test("the quantiles are those of the sorted members", async () => {
  const model = parseModel(
    "input power\noutput y = round(3 * exp(power * noise(1))) + noise(power)^5\nobs ~ normal(y, 1)",
  );
  const data = { power: [0, 1e-9, 0.3, 5], obs: Array(4).fill(Number.NaN) };
  for (const members of [2, 3, 21, 100, 1001]) {
    const all = (await run(model, data, { members })).numbers("y");
    const { results } = await assimilate(model, data, { members });
    for (const [name, level] of Object.entries({ y_q05: 0.05, y: 0.5, y_q95: 0.95 })) {
      const rank = level * (members - 1);
      for (const [row, found] of results.numbers(name).entries()) {
        const sorted = all.filter((_, at) => at % 4 === row).sort();
        const below = sorted[Math.floor(rank)];
        expect(found / (below + (rank % 1) * (sorted[Math.ceil(rank)] - below))).toBeCloseTo(1, 10);
      }
    }
  }
});

test.each(["enkf", "particle"])("%s gives the same bits on threads and in both engines", async (method) => {
  const { rain, pet, flow } = toColumns(tower);
  const data = table({ site: Array.from(rain, (_, row) => "ABC"[row % 3]), rain, pet, flow }, { by: "site" });
  const answer = async (options) => {
    const { results, ...rest } = await assimilate(gr4j, data, { ...FLOW, method, smooth: 2, ...options });
    return { ...rest, results: toColumns(results) };
  };
  const plain = await answer({ threads: 1, engine: "interpreter" });
  expect(await answer({ threads: 2, engine: "generated" })).toEqual(plain);
  expect(Object.keys(plain.sites)).toEqual(["A", "B", "C"]);
});

describe("bounds", () => {
  const filtered = async (declaration, obs, options) => {
    const model = parseModel(`param top = 2 in [1.5, 3]\n${declaration}\nobs ~ normal(x, 0.01)\noutput x`);
    return (await assimilate(model, { obs: [obs] }, options)).results.numbers("x")[0];
  };
  test("that are declared hold, also those that follow from parameters", async () => {
    expect(await filtered("state x = 1 + noise(0.1) in [0.5, top]", 9)).toBe(2);
    expect(await filtered("state x = 1 + noise(0.1) in [0.5, top]", -9)).toBe(0.5);
    expect(await filtered("state x = top / 2 in [0, top]", 9, { free: ["top"] })).toBe(3);
    expect(() => parseModel("state x = 3 in [0, 2]\noutput x")).toThrow(/not within these bounds/);
  });
  test("are told from a test of membership", async () => {
    const model = parseModel(`site code, kind in ["A", "B"]
      state a = code in [12, 14], b = kind in ["A", "B"], c = (3 in [3, 4]), d = code in [0, 20] "mm", e = 5 in [0, 9]
      output a, b, c, d, e`);
    const result = await run(model, { code: [14], kind: ["B"] });
    expect([..."abcde"].map((name) => result.numbers(name)[0])).toEqual([1, 1, 1, 14, 5]);
  });
  test("keep a store from going negative, but nothing else", async () => {
    expect(await filtered('state x = 1 + noise(0.1) "mm"', -1)).toBe(0);
    expect(await filtered('state x = 1 + noise(0.1) "degC"', -1)).toBeCloseTo(-1, 1);
    expect(await filtered('state x = 1 + noise(0.1) in [-inf, inf] "mm"', -1)).toBeCloseTo(-1, 1);
  });
});

test("inflation widens the members before an observation", async () => {
  const model = parseModel("state x = noise(1)\nobs ~ normal(x, 2)");
  const { results } = await assimilate(model, { obs: [4] }, { members: 20_000, inflation: 2 });
  expect(results.numbers("x")[0]).toBeCloseTo(2, 1);
});

describe("fitted models", () => {
  const RESERVOIR = 'input rain\nparam k = 0.2 in [0.01, 0.9]\nstate s = 5 "mm"\ns += rain\noutput q = k * s\ns -= q';
  const targets = { q: "flow" };

  test("know their targets, and a hybrid keeps its network", async () => {
    const hybrid = await train(parseModel(RESERVOIR), tower, {
      targets,
      learn: { k: ["TA"] },
      epochs: 2,
      validation: 0,
    });
    for (const fitted of [await fit(parseModel(RESERVOIR), tower, { targets }), hybrid]) {
      const { results } = await assimilate(fitted, tower, { sigma: 1e3, perturb: { s: 1e-9 } });
      for (const [row, q] of (await run(fitted, tower)).numbers("q").entries())
        expect(results.numbers("q")[row]).toBeCloseTo(q, 6);
    }
    await expect(assimilate(hybrid, tower, { sigma: 1, free: ["k"] })).rejects.toThrow(/A network supplies/);
  });

  test("give the members their posterior's draws", async () => {
    const fitted = await sample(
      parseModel("input x\nparam a ~ normal(0, 10)\ny ~ normal(a * x, 1)"),
      { x: [1], y: [3] },
      { threads: 1 },
    );
    const { results } = await assimilate(fitted, { x: [1], y: [5] }, { members: 2000, free: ["a"] });
    expect(Math.abs(results.numbers("y_forecast")[0] - 3 / 1.01)).toBeLessThan(0.15);
    expect(Math.abs(results.numbers("a")[0] - 8 / 2.01)).toBeLessThan(0.15);
  });

  test("give each site's members that site's draws, and save them", async () => {
    const rows = (y) => table({ site: ["A", "B"], x: [1, 1], y }, { by: "site" });
    const model = parseModel("input x\nparam a ~ normal(0, 10)\ny ~ normal(a * x, 0.1)");
    const fitted = await sample(model, rows([2, 5]), { effects: { a: "indiv" }, draws: 100, threads: 1 });
    const first = await assimilate(fitted, rows([Number.NaN, Number.NaN]));
    for (const [site, a] of [2, 5].entries())
      expect(Math.abs(first.results.numbers("y_q95")[site] - a - 0.1645)).toBeLessThan(0.08);
    const second = await assimilate(fitted, rows([Number.NaN, Number.NaN]), { restart: first.ensemble });
    expect(toColumns(second.results)).toEqual(toColumns(first.results));
  });
});

describe("doubts", () => {
  test("members without spread are refused or warned of", async () => {
    await expect(assimilate(gr4j, tower, { ...FLOW, perturb: undefined })).rejects.toThrow(
      /All the members would be alike/,
    );
    const aside = parseModel("state x = 1, other = 0\nother += noise(1)\nobs ~ normal(x, 1)");
    for (const method of ["enkf", "particle"])
      expect(await warningsOf(assimilate, aside, OBS, { method })).toMatch(/no spread in obs/);
    expect(await warningsOf(run, gr4j, tower, { map: FLOW.map, members: 2 })).toMatch(/All the members are alike/);
  });

  test("weights that collapse, and members that are too sure, are warned of", async () => {
    expect(await warningsOf(assimilate, WALK, { obs: [0, 40] }, { method: "particle" })).toMatch(
      /weights collapsed in 1 row/,
    );
    const obs = Array.from({ length: 40 }, (_, row) => 10 * (row % 2));
    expect(await warningsOf(assimilate, WALK, { obs })).toMatch(/too sure of themselves/);
  });

  test.each([
    ["state x = 3\nx *= exp(noise(1))\nobs ~ poisson(x)", {}, /needs independent normal errors/],
    ["state x = noise(1)\nobs ~ normal(sqrt(x), 1)", {}, /not a finite number/],
    ["state x = noise(1)\nif x > 0 { obs ~ normal(x, 1) }\noutput x", {}, /Only some members/],
    ["state x = noise(1)\noutput x", { targets: { x: "obs" } }, /`sigma`/],
    ["state x = noise(1)\noutput x", {}, /Say what is observed/],
    ["state x = noise(1)\nobs ~ normal(x, 1)", { perturb: { y: 1 } }, /no input, state or parameter "y"/],
    ["state x = noise(1)\nobs ~ normal(x, 1)", { method: "particle", inflation: 1.1 }, /is for the method enkf/],
  ])("%j with %j is refused", (source, options, message) =>
    expect(assimilate(parseModel(source), OBS, options)).rejects.toThrow(message),
  );

  test("it reports progress, and can be cancelled", async () => {
    const controller = new AbortController();
    const options = {
      members: 50_000,
      signal: controller.signal,
      onProgress: () => controller.abort(new Error("stopped")),
    };
    await expect(assimilate(WALK, OBS, options)).rejects.toThrow("stopped");
  });
});
