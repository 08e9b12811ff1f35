// The parts of a training that a program can register.
import { readFileSync } from "node:fs";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import * as tilth from "tilth";
import { createApp } from "tilth/edge";
import { describe, expect, test } from "vitest";
import { expectClose, plain } from "../support/helpers.js";
import { root } from "../support/needs.js";
import { DATA, gradient, predictions, trainCase } from "../support/networks.js";
import extend from "../support/own-parts.js";

const { Fitted, parseModel, register, train } = tilth;
extend(register);

const add = (kind, name, definition) => register(kind, name, { purpose: "A test", ...definition });
const valuesOf = (fitted) => [...Object.values(fitted.parameters), ...fitted.networks[0].weights];
const trained = async (options) => valuesOf(await trainCase(tilth, options));
const slopes = async (options, device = "core") => (await gradient(tilth, options, device)).values;
const manifestOf = (bytes) => JSON.parse(strFromU8(unzipSync(bytes)["manifest.json"]));

describe("an activation", () => {
  test.each([{}, { hidden: [4, "gru:5", 3], window: 4 }, { hidden: ["lstm:5", 3], window: 6 }, { batchNorm: "all" }])(
    "has the values and the gradient of its built-in twin, with %j",
    async (options) => {
      const results = async (activation) => [
        ...(await predictions(tilth, { ...options, activation, optimiser: "descent" }, "core")).values,
        ...(await slopes({ ...options, activation })),
      ];
      expectClose(await results("silu"), await results("swish"), 1e-5, 1);
    },
  );

  test("acts inside the time loop, and in the network of a variational fit", async () => {
    const looped = parseModel("input x\nparam k = 0.5 in [0, 1]\nstate s = 1\ns = k * s + x\noutput y = s");
    const task = { targets: { y: "y" }, hidden: [3], epochs: 5 };
    const inLoop = (activation) => train(looped, DATA, { ...task, learn: { k: ["s", "u"] }, activation });
    expectClose(valuesOf(await inLoop("silu")), valuesOf(await inLoop("swish")), 1e-5, 1);

    const line = parseModel("input x\nparam k = 1 in [0, 4]\nk ~ normal(2, 1)\noutput y = k * x");
    const site = DATA.x.map((_, row) => Math.floor(row / 10));
    const sites = tilth.table({ x: DATA.x, y: DATA.y, site, clay: site }, { by: "site" });
    const sampled = async (activation) => {
      const options = { ...task, method: "vi", learn: { k: ["clay"] }, draws: 20, folds: 0, activation };
      const saved = await (await tilth.sample(line, sites, options)).toBytes();
      return [manifestOf(saved).version, (await (await Fitted.fromBytes(saved)).predict(sites)).numbers("y")];
    };
    const [own, builtIn] = [await sampled("silu"), await sampled("swish")];
    expect([own[0], builtIn[0]]).toEqual([3, 1]);
    expectClose(own[1], builtIn[1], 1e-4, 1);
  });

  test.each([
    "log10(1 + x ^ 2) + log2(2 + sin(x)) + log1p(abs(x)) + expm1(-x ^ 2)",
    "atan(x) + asin(tanh(x) / 2) + acos(sigmoid(x) / 2) + tan(cos(x)) + sinh(x / 9) / cosh(x / 9)",
    "relu(x) + mod(x, 50) / 50 + sign(x) * floor(x / 99) + ceil(x / 99) + round(x / 99) + missing(x)",
    "if x >= 0 and not x == 7 or x < -9 then x else min(x, 0) / 10",
    "x",
  ])("is the same on ONNX Runtime: %s", async (expression) => {
    add("activation", "odd", { expression });
    const resultsOn = async (device) => [
      ...(await predictions(tilth, { activation: "odd" }, device)).values,
      ...(await slopes({ activation: "odd" }, device)),
    ];
    expectClose(await resultsOn("cpu"), await resultsOn("core"), 1e-4, 1);
  });

  test.each([
    [undefined, "one line of text"],
    ["x\nparam k = 1", "one line of text"],
    ["x * slope", "slope"],
    ["x +", "expression"],
    ["2", "from x and nothing else"],
    ["[x, x]", "one number"],
    ["atan2(x, 2)", "ONNX has no atan2"],
    [Array.from({ length: 200 }, (_, at) => `sin(x + ${at})`).join(" + "), "over 500 operations"],
  ])("is refused if its expression is no function of x (%#)", (expression, message) => {
    expect(() => add("activation", "bad", { expression })).toThrow(message);
  });
});

describe("a saved model", () => {
  const stored = readFileSync(root("test/fixtures/version-3.tilth"));

  test("carries its activation, whatever is registered under that name later", async () => {
    add("activation", "changing", { expression: "sin(x)" });
    const fitted = await trainCase(tilth, { activation: "changing" });
    const expected = plain(await fitted.predict(DATA));
    add("activation", "changing", { expression: "cos(x)" });
    const bytes = await fitted.toBytes();
    expect(manifestOf(bytes).networks[0].spec.layers[1]).toMatchObject({
      activation: "changing",
      expression: "sin(x)",
    });
    expect(plain(await (await Fitted.fromBytes(bytes)).predict(DATA))).toEqual(expected);
  });

  test("has version 3 only for an activation", async () => {
    const others = { networkKind: "funnel", gradientMethod: "halved", optimiser: "my_adam", trainingMethod: "twice" };
    const versionOf = async (options) => manifestOf(await (await trainCase(tilth, options)).toBytes()).version;
    expect([await versionOf(others), await versionOf({ activation: "mish" })]).toEqual([1, 3]);
  });

  test("of version 3 predicts by its closed form, here and at the edge, with nothing registered", async () => {
    const fitted = await Fitted.fromBytes(stored);
    const [{ spec, weights }] = fitted.networks;
    const [w1, w2, b1, b2, v1, v2, c] = weights;
    const softsign = (z) => z / (1 + Math.abs(z));
    const x = [-2, 0.5, 3];
    const expected = x.map((value) => {
      const scaled = (value - spec.means[0]) * spec.factors[0];
      const z = v1 * softsign(w1 * scaled + b1) + v2 * softsign(w2 * scaled + b2) + c;
      return (4 * value) / (1 + Math.exp(-z));
    });
    expectClose((await fitted.predict({ x })).numbers("y"), expected, 1e-6);
    const request = { method: "POST", headers: { "content-type": "text/csv" }, body: `x\n${x.join("\n")}\n` };
    const served = await createApp({ models: { m: stored } }).request("/models/m/predict", request);
    expectClose(tilth.parseCsv(await served.text()).numbers("y"), expected, 1e-6);
  });

  test.each(["x * k", "x\noutput z = 1", 3])("is refused if its expression has become %j", async (expression) => {
    const manifest = manifestOf(stored);
    manifest.networks[0].spec.layers[1].expression = expression;
    const altered = zipSync({ ...unzipSync(stored), "manifest.json": strToU8(JSON.stringify(manifest)) });
    await expect(Fitted.fromBytes(altered, "f.tilth")).rejects.toThrow(/^f.tilth (has an activation|is not a fitted)/);
  });
});

test("a kind of network gives the layers, here those that `hidden` could give", async () => {
  const options = { activation: "mish", networkKind: "funnel" };
  expect(await trained(options)).toEqual(await trained({ activation: "mish", hidden: [6, 4] }));
  const [norm, dropout] = [{ kind: "norm" }, { kind: "dropout", rate: 0.2 }];
  const dense = [{ kind: "dense", size: 4 }, norm, { kind: "activation", activation: "tanh" }, dropout];
  add("network", "mixed", { layers: () => [norm, ...dense, { kind: "gru", size: 3 }, dropout] });
  const same = { hidden: [4, "gru:3"], batchNorm: "all", dropout: 0.2 };
  expect(await trained({ networkKind: "mixed" })).toEqual(await trained(same));
  await expect(trained({ ...options, dropout: 0.1 })).rejects.toThrow("`dropout` does not apply to the network funnel");
});

test.each([{}, { batchNorm: "all", dropout: 0.2, l2: 0.1 }])(
  "a gradient method's result is what the optimiser gets, with %j",
  async (options) => {
    const exact = await slopes(options);
    expectClose(await slopes({ ...options, gradientMethod: "differences" }), exact, 2e-3, 1);
    const atRate = (learningRate, more) => trained({ ...options, optimiser: "descent", learningRate, ...more });
    expect(await atRate(0.25, { gradientMethod: "halved" })).toEqual(await atRate(0.125));
  },
);

test.each([{}, { clip: 0.05, schedule: "cosine" }, { batchNorm: true }])(
  "Adam written as a training optimiser is Adam, with %j",
  async (options) => {
    const given = { ...options, epochs: 5 };
    expectClose(await trained({ ...given, optimiser: "MyAdam" }), await trained(given), 1e-6, 1);
  },
);

test("a training optimiser leaves batch norm's statistics alone, and its steps that are not finite are skipped", async () => {
  add("training-optimiser", "erase", { step: ({ values }) => values.fill(0) });
  const [{ spec, weights }] = (await trainCase(tilth, { optimiser: "erase", batchNorm: true })).networks;
  expect(weights.filter((weight) => weight !== 0)).toHaveLength(2 * spec.means.length);
  add("training-optimiser", "shaky", { step: ({ values, count }) => (count > 1 ? values.fill(Number.NaN) : values) });
  expect((await trainCase(tilth, { optimiser: "shaky" })).stop).toBe("not finite");
});

test("a training method decides the batches, and is told their rows and losses", async () => {
  expect(await trained({ trainingMethod: "in_turn", batchSize: 16 })).toEqual(await trained({ batchSize: 16 }));
  const losses = [];
  add("training-method", "by_row", {
    *epoch({ order, rows }) {
      for (const sample of order.toSorted((a, b) => rows[a] - rows[b])) losses.push(yield [sample]);
    },
  });
  const options = { optimiser: "descent", learningRate: 0.25, trainingMethod: "by_row", validation: 0, epochs: 1 };
  const mean = parseModel("input x\nparam m = 0\noutput y = m * x");
  const fitted = await train(mean, { x: [1, 1, 1], y: [8, 2, 7] }, { targets: { y: "y" }, keep: "final", ...options });
  // Each step takes m half way to its observation: from 0 to 4, 3 and 5.
  expectClose([fitted.parameters.m, ...losses], [5, 64, 4, 16], 1e-12);
});

test("a checkpoint resumes to the same bits, and is refused once a definition has changed", async () => {
  const named = { activation: "mish", networkKind: "funnel", gradientMethod: "halved", optimiser: "my_adam" };
  const options = { ...named, trainingMethod: "twice", batchSize: 16 };
  const checkpoints = [];
  await trained({ ...options, epochs: 3, onCheckpoint: (bytes) => void checkpoints.push(bytes) });
  const resume = checkpoints.at(-1);
  expect(await trained({ ...options, epochs: 6, resume })).toEqual(await trained({ ...options, epochs: 6 }));
  for (const [kind, option, definition] of [
    ["activation", "(activation|networkKind)", { expression: "x" }],
    ["network", "networkKind", { layers: () => [] }],
    ["gradient-method", "gradientMethod", { gradient: ({ exact }) => exact }],
    ["training-optimiser", "optimiser", { memory: 2, step: ({ values }) => values }],
    ["training-method", "trainingMethod", { epoch: () => [] }],
  ]) {
    add(kind, options[option] ?? "mish", definition);
    await expect(trained({ ...options, resume })).rejects.toThrow(new RegExp(`\`${option}\` differs`));
    extend(register);
  }
});

const OPTION_OF = {
  activation: "activation",
  network: "networkKind",
  "gradient-method": "gradientMethod",
  "training-optimiser": "optimiser",
  "training-method": "trainingMethod",
};

test.each(Object.entries(OPTION_OF))("an unknown %s is refused with the way to register it", async (kind, option) => {
  await expect(trained({ [option]: "lacking" })).rejects.toThrow(`call register("${kind}", …)`);
  expect(() => add(kind, "empty", {})).toThrow(/needs (a function|an expression)/);
});

test("a built-in name and a wrong memory are refused", () => {
  expect(() => add("activation", "ReLU", { expression: "x" })).toThrow("is built in");
  expect(() => add("training-optimiser", "L-BFGS", { step() {} })).toThrow("is built in");
  expect(() => add("training-optimiser", "big", { step() {}, memory: 1.5 })).toThrow("`memory` must be a whole number");
});

const yielding = (batch) => ({ epoch: () => [batch].values() });

test.each([
  ["network", { layers() {} }, "must return a list"],
  ["network", { layers: () => [8] }, "gave 8 as layer 1"],
  ["network", { layers: () => [{ kind: "dense", size: 0 }] }, "as layer 1"],
  ["network", { layers: () => [{ kind: "dense", size: 4, activation: "relu" }] }, "as layer 1"],
  ["network", { layers: ({ width }) => width.length }, "failed: Cannot read"],
  ["gradient-method", { gradient: () => [1] }, "must return a list of 101 numbers"],
  ["gradient-method", { gradient: ({ loss }) => loss([1]) }, "must give `loss` a list of 101"],
  ["gradient-method", { gradient: () => Promise.reject(new Error("no")) }, "failed: no"],
  ["training-optimiser", { step() {} }, "must return a list of 101 numbers"],
  ["training-optimiser", { step: ({ values }) => Array.from(values, String) }, "must return a list"],
  ["training-method", { epoch: () => [[0]] }, "must be a generator"],
  ["training-method", { *epoch() {} }, "must be a generator"],
  ...[[], [0, 0], [89], [0.5], 3, [...Array(65).keys()]].map((batch) => [
    "training-method",
    yielding(batch),
    "must yield lists of 1 to 64",
  ]),
])("a %s that misbehaves is named (%#)", async (kind, definition, message) => {
  add(kind, "faulty", definition);
  const error = await trained({ [OPTION_OF[kind]]: "faulty" }).catch((thrown) => thrown);
  expect(error.message).toContain(`The ${kind.replace("-", " ")} "faulty" `);
  expect(error.message).toContain(message);
});

test("expressions go to other threads, and functions keep the work on this one", async () => {
  const model = parseModel("input x\nparam k = 1 in [0, 4]\noutput y = k * x");
  const foldsWith = async (options) => {
    const warnings = [];
    const task = { targets: { y: { column: "y", metric: "squares" } }, epochs: 3, folds: 2, ...options };
    const result = await tilth.crossValidate(model, DATA, { ...task, onWarning: (text) => warnings.push(text) });
    return { y: result.predictions.numbers("y"), stayed: warnings.some((text) => text.includes("runs on one")) };
  };
  const learn = { k: { predictors: ["u"], activation: "mish" } };
  expect(await foldsWith({ learn, threads: 2 })).toEqual({ ...(await foldsWith({ learn })), stayed: false });
  const own = { learn, optimiser: "my_adam" };
  expect(await foldsWith({ ...own, threads: 2 })).toEqual({ ...(await foldsWith(own)), stayed: true });
});
