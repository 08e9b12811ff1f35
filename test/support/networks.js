// Cases on which devices are compared. Plain functions of the library, so that a page can run them too.
import { columns, generator } from "./random.js";

const SOURCE =
  "input x\nparam a = 1 in [0, 3]\nparam b = 0.5 in [0, inf]\nparam c = 0.3\nparam g = 0.4 in [0, 1]\noutput y = a * x ^ g + b - c * x";
const { normal, uniform } = generator(6);
export const DATA = columns(90, (row) => ({
  u: 20 + normal(5),
  v: row === 40 ? null : normal(),
  kind: "xyz"[row % 3],
  x: uniform(0.5, 2),
  y: 2 + normal(),
}));
const TASK = {
  targets: { y: "y" },
  learn: { "a,b,c": ["u", "v", "kind"] },
  hidden: [7, 5],
  validation: 0,
  keep: "final",
  epochs: 2,
};

export const TRAINABLE = [
  ...["tanh", "sigmoid", "relu", "softplus", "swish", "identity"].map((activation) => ({ activation })),
  { batchNorm: true, dropout: 0.2 },
];
export const RUNNABLE = [
  ...TRAINABLE,
  { batchNorm: "all" },
  { hidden: [4, "gru:5"], window: 4 },
  { hidden: ["lstm:5", 3], window: 6 },
];

export const trainCase = (tilth, options) => tilth.train(tilth.parseModel(SOURCE), DATA, { ...TASK, ...options });

export async function predictions(tilth, options, device) {
  const result = await (await trainCase(tilth, { ...options, device: "core" })).predict(DATA, { device });
  return { device: result.attrs.device, values: ["y", "a", "b", "c"].flatMap((name) => [...result.numbers(name)]) };
}

/** One step of plain descent on all rows moves each value by its derivative, times the rate. */
export async function gradient(tilth, options, device) {
  const step = { ...options, device, optimiser: "descent", learningRate: 0.125, batchSize: 1000 };
  const [before, after] = [
    await trainCase(tilth, { ...step, epochs: 0, device: "core" }),
    await trainCase(tilth, { ...step, epochs: 1 }),
  ];
  const [start, end] = [before, after].map((fitted) => [fitted.parameters.g, ...fitted.networks[0].weights]);
  return { device: after.report.device, values: start.map((value, at) => (value - end[at]) * 8) };
}

const STORE = `input x, u
param k = 0.5 in [0, 1]
state water = 4 * k
output flow = if x > 1 then min(k * water ^ 1.5, water) else sigmoid(u - 20) * tanh(x) * water / 3
water = max(water + x - flow, 0)
output water`;

const BEYOND_DOMAINS = `input x, u
zero = 0 * missing(x)
output a = log(x) + zero
output b = x ^ 1.5 + zero
output c = exp(x) + zero
output d = sin(x) + sqrt(x) + zero
output e = max(0, x) + tanh(x) + zero
output f = x ^ u + zero`;

/** Functions of negative numbers, 0 and gaps. The values are text, since a page cannot send NaN as JSON. */
export async function beyondDomains(tilth, _, device) {
  const data = { x: [-2, 0, NaN, 100, -2], u: [0.5, 2, 1, -1, 3] };
  const engine = device === "core" ? "auto" : "onnx";
  const result = await tilth.run(tilth.parseModel(BEYOND_DOMAINS), data, { precision: "float32", engine, device });
  return [..."abcdef"].flatMap((name) => Array.from(result.numbers(name), String));
}

/** A model with states, on sites of unequal lengths, in the core or on the engine onnx. */
export async function wholeModel(tilth, options, device) {
  const site = DATA.x.map((_, row) => Math.floor(Math.sqrt(row)));
  const data = tilth.table({ site, x: DATA.x, u: DATA.u }, { by: "site" });
  const engine = device === "core" ? "auto" : "onnx";
  const result = await tilth.run(tilth.parseModel(STORE), data, { ...options, precision: "float32", engine, device });
  return { device: result.attrs.device ?? "core", values: [...result.numbers("flow"), ...result.numbers("water")] };
}
