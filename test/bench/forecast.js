// Assimilating discharge into GR4J on the French catchments: the next day's error, and the time. Needs ../shared.
import { readdirSync } from "node:fs";
import { assimilate, fit, load, open, run } from "tilth";
import { shared } from "../support/needs.js";
import { median } from "./measure.js";

/** These were chosen among six settings, on the calibration years of the catchments in TUNED. */
const PERTURB = { precip: "30%", routing: "5%" };
const FILTER = { perturb: PERTURB, sigma: 0.05, transform: "log+0.01", threads: 1 };
const TUNED = ["B222001001", "H622101001", "X031001001"];
/** 1999 to 2008 calibrate the model, and 2009 to 2018 are scored. */
const CALIBRATION_DAYS = 3653;

async function calibrate(code) {
  const data = await open(shared(`data/catchments/${code}.csv`));
  const early = data.filter((row) => row < CALIBRATION_DAYS);
  return [await fit(await load("gr4j"), early, { targets: { q: "q_mm" }, warmup: 365, threads: 1 }), data];
}

/** Each method's RMSE on the days that follow an observation. */
async function errorsAt(code) {
  const [fitted, data] = await calibrate(code);
  const observed = data.numbers("q_mm");
  const days = [...observed.keys()].filter(
    (day) => day >= CALIBRATION_DAYS && Number.isFinite(observed[day] + observed[day - 1]),
  );
  const rmse = (values) =>
    Math.sqrt(days.reduce((sum, day) => sum + (values[day] - observed[day]) ** 2, 0) / days.length);
  const filtered = async (options) =>
    rmse((await assimilate(fitted, data, { ...FILTER, outputs: ["q"], ...options })).results.numbers("q_forecast"));
  return {
    "open loop": rmse((await run(fitted, data)).numbers("q")),
    persistence: rmse([Number.NaN, ...observed]),
    enkf: await filtered({}),
    particle: await filtered({ method: "particle" }),
  };
}

async function printSkill(codes) {
  const errors = new Map();
  for (const code of codes) errors.set(code, await errorsAt(code));
  const untuned = codes.filter((code) => !TUNED.includes(code));
  const cut = (method, chosen) =>
    median(chosen.map((code) => 100 * (1 - errors.get(code)[method] / errors.get(code)["open loop"])));
  console.log(
    "Next day's discharge, 100 members: median RMSE (mm/d), median cut, the same without the tuned, wins over persistence",
  );
  for (const method of ["open loop", "persistence", "enkf", "particle"]) {
    const wins = [...errors.values()].filter((each) => each[method] < each.persistence).length;
    const rmse = median([...errors.values()].map((each) => each[method]));
    console.log(
      method.padEnd(12),
      rmse.toFixed(3),
      `${cut(method, codes).toFixed(1)}%`,
      `${cut(method, untuned).toFixed(1)}%`,
      `${wins} of ${codes.length}`,
    );
  }
  if (!(cut("enkf", codes) >= 25))
    throw new Error("The ensemble Kalman filter must cut the RMSE by 25% at the median.");
}

async function printTimes(code) {
  const [fitted, data] = await calibrate(code);
  const members = 1000;
  const ensemble = { X1: Array.from({ length: members }, (_, member) => 200 + member / 5) };
  const works = {
    "run --members": () => run(fitted, data, { members, perturb: PERTURB, threads: 1 }),
    "run --ensemble": () => run(fitted, data, { ensemble, threads: 1 }),
    enkf: () => assimilate(fitted, data, { ...FILTER, members }),
    particle: () => assimilate(fitted, data, { ...FILTER, members, method: "particle" }),
  };
  const least = {};
  for (let repeat = 0; repeat < 3; repeat++) {
    for (const [name, work] of Object.entries(works)) {
      const before = process.cpuUsage();
      await work();
      const { user, system } = process.cpuUsage(before);
      least[name] = Math.min(least[name] ?? Number.POSITIVE_INFINITY, (user + system) / 1e6);
    }
  }
  console.log("\n1,000 members over 20 years: CPU seconds, and as a multiple of run --members and of run --ensemble");
  for (const [name, seconds] of Object.entries(least))
    console.log(
      name.padEnd(15),
      ...[1, least["run --members"], least["run --ensemble"]].map((unit) => (seconds / unit).toFixed(2)),
    );
}

export default async function forecast() {
  const codes = readdirSync(shared("data/catchments")).flatMap((name) => /^[A-Z]\d{9}(?=\.csv$)/.exec(name) ?? []);
  await printSkill(codes);
  await printTimes(codes[0]);
}
