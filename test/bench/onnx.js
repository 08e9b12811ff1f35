// The core beside the engine onnx on the device cpu: a year of 10,000 pixels on one thread, reduced to annual means.
import { load, run, table } from "tilth";
import { weather } from "../support/weather.js";

const PIXELS = 10_000;
const DAYS = 365;

async function cpuSeconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

export default async function onnx() {
  const { precip, pet } = weather(DAYS + 100);
  const series = (values) =>
    Float64Array.from({ length: PIXELS * DAYS }, (_, row) => values[(row % DAYS) + (Math.floor(row / DAYS) % 100)]);
  const pixel = Float64Array.from({ length: PIXELS * DAYS }, (_, row) => Math.floor(row / DAYS));
  const data = table({ pixel, precip: series(precip), pet: series(pet) }, { by: "pixel" });
  const model = await load("gr4j");
  console.log(`GR4J on ${PIXELS} pixels and ${DAYS} days: the least CPU seconds of two runs`);
  for (const precision of ["float64", "float32"]) {
    const least = { auto: Infinity, onnx: Infinity };
    for (const engine of ["auto", "onnx", "auto", "onnx"]) {
      const seconds = await cpuSeconds(() => run(model, data, { engine, precision, reduce: "mean", threads: 1 }));
      least[engine] = Math.min(least[engine], seconds);
    }
    console.log(`  ${precision}: core ${least.auto.toFixed(2)}, onnx ${least.onnx.toFixed(2)}`);
  }
}
