// Usage: npm run bench [-- NAME ...]
import { cpus } from "node:os";

const SPEED = ["speed", "calibration", "posteriors", "devices", "onnx", "shells", "data", "toolbox", "scale"];
const KNOWN = [
  ...SPEED,
  "memory",
  "skill",
  "few-sites",
  "intervals",
  "forecast",
  "land-skill",
  "unseen-towers",
  "structures",
  "coverage",
  "standard-errors",
  "noise",
  "optimisers",
];
const names = process.argv.length > 2 ? process.argv.slice(2) : SPEED;
if (names.some((name) => !KNOWN.includes(name))) throw new Error(`Choose from: ${KNOWN.join(", ")}`);
if (names.includes("skill") && !process.env.ROWS)
  names.push(...["intervals", "unseen-towers"].filter((name) => !names.includes(name)));

console.log(`${cpus()[0].model}, Node ${process.version}`);
for (const name of names) {
  console.log();
  await (await import(`./${name}.js`)).default();
}
