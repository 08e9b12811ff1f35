import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const here = (name) => fileURLToPath(new URL(name, import.meta.url));

export function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** The median seconds of each contender. They take turns, after a warm-up, so that a busy spell hits them alike. */
export async function race(contenders, rounds = 5) {
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, contender] of Object.entries(contenders)) times[name].push(await contender());
  }
  return Object.fromEntries(Object.entries(times).map(([name, all]) => [name, median(all.slice(1))]));
}

function verdict(name, value, goal, met) {
  console.log(`  ${name}: ${value.toFixed(3)} (target ${goal}: ${met ? "met" : "MISSED"})`);
  if (!met) process.exitCode = 1;
}

export const target = (name, value, least) => verdict(name, value, least, value >= least);
export const ceiling = (name, value, most) => verdict(name, value, `under ${most}`, value < most);

export const ONE_CORE = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
export const python = (script, cwd, env) =>
  execFileSync("/usr/bin/python3", ["-c", script], { cwd, env, encoding: "utf8" });

/** Runs the body of an async function, which sees `tilth`, in a process of its own. */
export function measured(work, cwd) {
  const script = `import * as tilth from ${JSON.stringify(here("../../dist/index.js"))};
    const start = performance.now();
    const result = await (async () => { ${work} })();
    console.log(JSON.stringify({ result, seconds: (performance.now() - start) / 1000, megabytes: process.resourceUsage().maxRSS / 1000 }));`;
  return JSON.parse(execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd, encoding: "utf8" }));
}

export async function inScratch(work) {
  const folder = mkdtempSync(join(tmpdir(), "tilth-bench-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
