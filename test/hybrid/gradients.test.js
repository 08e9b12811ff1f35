import { expect, test } from "vitest";
import "../support/internals.js";
import { withAsyncScope } from "../../ts/core/memory.ts";
import { loadFrame } from "../../ts/fitted/bind.ts";
import { parseModel, table } from "../../ts/index.ts";
import { planBatches } from "../../ts/methods/train/batches.ts";
import { Loss } from "../../ts/methods/train/loss.ts";
import { Pipeline } from "../../ts/methods/train/pipeline.ts";
import { Accelerator } from "../../ts/network/device.ts";
import { layOut } from "../../ts/network/spec.ts";
import { bindTraining } from "../../ts/tasks/training/bind.ts";
import { expectClose } from "../support/helpers.js";
import { columns, generator } from "../support/random.js";

const { normal } = generator(2);
const data = table(
  columns(45, (row) => ({
    site: row < 26 ? "a" : "b",
    height: row < 26 ? 2 : 5,
    u: normal(),
    v: normal(),
    kind: "xyz"[row % 3],
    x: 1 + normal(0.3),
    y: row % 5 ? 2 + normal() : null,
    w: normal(),
  })),
  { by: "site" },
);
const HEAD = "input x\nparam a = 1 in [0, 3]\nparam b = 0.5 in [0, inf]\nparam c = 0.3\nparam g = 0.4 in [0, 1]\n";
const ROWS = `${HEAD}output y = a * x ^ g + b\noutput w = c * b`;
const STATES = `${HEAD}state s = b * x\ns = g * s + a * x\noutput y = s / 2\noutput w = c * b`;
const RATES = STATES.replace("s = g * s + a * x", "d(s) = a * x - g * s");
const LOOP = STATES.replace("b * x", "x");
const shared = { "a,b,c": ["u", "v"] };

test.each([
  ...["tanh", "sigmoid", "relu", "softplus", "swish", "identity"].map((activation) => [
    activation,
    ROWS,
    { activation },
  ]),
  ["separate networks and classes", ROWS, { learn: { a: ["u", "kind"], b: { predictors: ["v"], hidden: [] } } }],
  ["batch norm and dropout", ROWS, { batchNorm: "all", dropout: 0.3 }],
  ["a GRU", ROWS, { hidden: [3, "gru:5"], window: 4 }],
  [
    "an LSTM with several scored rows",
    ROWS,
    { hidden: ["lstm:5", 3], window: 6, outputWindow: 3, windowShift: 2, lead: 1 },
  ],
  ["stacked recurrent layers", STATES, { hidden: ["gru:3", "lstm:2"], window: 3 }],
  [
    "weights, sigma, penalties and l2",
    ROWS,
    {
      targets: { y: { metric: "kge", weight: 2 }, w: { sigma: "x", metric: "abs(sim - obs) ^ 1.5 / sigma" } },
      penalties: { pull: "(a - 2) ^ 2 + g" },
      l2: 0.02,
      combine: "mean",
    },
  ],
  ["a model with states", STATES, {}],
  [
    "site attributes, a spin-up and a cost for each site",
    STATES,
    {
      learn: { "a,b": ["height", "site"] },
      spinup: "all_years:3",
      steepness: 3,
      targets: { y: { metric: "NNSE_inv", space: "each" }, w: {} },
    },
  ],
  ["stretches with scaled errors", STATES, { window: 6, warmup: 3 }],
  [
    "stretches that are scored alone, site attributes and a penalty",
    STATES,
    {
      learn: { "a,b": ["height"] },
      window: 8,
      lead: 1,
      targets: { y: { metric: "nse", space: "each" }, w: {} },
      penalties: { pull: "s ^ 2" },
    },
  ],
  ["stretches of a differential equation", RATES, { window: 7, warmup: 2, rtol: 1e-9 }],
  ["a state that is carried along whole sites", ROWS, { hidden: ["gru:3", 4], carryState: true }],
  [
    "a state that is carried along stretches, and attributes",
    ROWS,
    { learn: { "a,b,c": ["height", "u", "site"] }, hidden: ["lstm:4"], carryState: true, window: 7, warmup: 4 },
  ],
  ...[[4], ["lstm:3", "gru:2"]].map((hidden) => [
    `dynamic parameters from ${hidden}, in components`,
    STATES,
    { learn: { "a,b,c": ["height", "u", "kind"] }, dynamic: ["a", "c"], hidden, components: 2, window: 7 },
  ]),
  ["a dynamic parameter in the time loop", LOOP, { learn: { "a,b,c": ["height", "s", "u"] }, dynamic: ["a"] }],
  ["a network in the time loop", LOOP, { learn: { "a,b": ["s", "u", "kind"], c: ["v"] }, activation: "swish" }],
])("the training gradient with %s matches central differences", async (_, source, given) => {
  const options = { targets: { y: "y", w: "w" }, learn: shared, hidden: [5, 6], validation: 0, ...given };
  const model = { model: parseModel(source) };
  const accelerator = new Accelerator({});
  const problem = await bindTraining(model, await loadFrame(model, data, options), options, accelerator);
  const { samples, stretches, capacity } = planBatches(problem, { ...options, batchSize: 1000 });
  await withAsyncScope(async (scope) => {
    const pipeline = await Pipeline.create(scope, problem, capacity, options, accelerator);
    const loss = new Loss(scope, pipeline, samples, options, stretches);
    const everySample = scope.ints([...loss.trained.samples.starts.keys()]);
    const noise = generator(3);
    const start = problem.start.map((value) => value + noise.normal(0.2));
    const lossAt = (direction, step) => {
      pipeline.values.set(start.map((value, at) => value + step * direction[at]));
      pipeline.refresh();
      return loss.ofBatch(everySample, { seed: 1, draw: 0 });
    };
    const value = await lossAt(start, 0);
    const gradient = pipeline.gradient.copy();

    // One random direction within each tensor, so that a wrong one cannot hide behind the others.
    const tensors = problem.networks.flatMap(({ spec, offset }) =>
      layOut(spec).places.flatMap((place) => place.tensors.map((tensor) => [offset + tensor.offset, tensor.length])),
    );
    expect(tensors.length).toBeGreaterThan(2);
    for (const [first, length] of [[0, problem.globals.length], ...tensors]) {
      const direction = start.map((_, at) => (at >= first && at < first + length ? noise.normal() : 0));
      const step = given.activation === "relu" ? 2e-4 : 2e-3;
      const difference = ((await lossAt(direction, step)) - (await lossAt(direction, -step))) / (2 * step);
      const slope = direction.reduce((sum, entry, at) => sum + entry * gradient[at], 0);
      // The networks compute in float32, whose rounding the difference magnifies.
      expectClose(slope, difference, 2e-3, (3e-5 * value) / step);
    }
  });
});
