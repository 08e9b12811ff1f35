// WROASTED, calibrated at each of 12 flux towers. Needs ../shared.
import { cost, fit, load } from "tilth";
import { FREE, SETTING, targetsOn, towerNames, towers } from "../support/towers.js";
import { median, target } from "./measure.js";

async function calibrated(model) {
  const [scores, times] = [[], []];
  for (const name of towerNames()) {
    const data = await towers([name]);
    const early = data.filter((row) => data.numbers("isEarly")[row]);
    const start = performance.now();
    const fitted = await fit(model, early, { ...SETTING, free: FREE, targets: targetsOn("_early") });
    times.push((performance.now() - start) / 1000);
    scores.push(
      Object.values((await cost(fitted, data, { targets: targetsOn("_late") })).targets).map(({ value }) => value),
    );
    console.log(
      `  ${name}: ${fitted.report.fitted.length} parameters, NSE ${scores.at(-1).map((each) => each.toFixed(2))}`,
    );
  }
  console.log(`Calibrated on years 1-5 in ${median(times).toFixed(0)} s a site; median NSE of years 6-9`);
  target("GPP", median(scores.map(([gpp]) => gpp)), 0.75);
  target("ET", median(scores.map(([, et]) => et)), 0.7);
}

export default async function landSkill() {
  await calibrated(await load("wroasted"));
}
