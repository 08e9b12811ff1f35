// Lotka-Volterra beside Stan, and DoubleMM on 800 sites. Needs ../shared and Debian's r-cran-rstan.
import assert from "node:assert";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { open, parseModel, sample, table } from "tilth";
import { doubleMM, doubleMMSites, LEARN, LOTKA_VOLTERRA } from "../support/posteriors.js";
import { ceiling, here, median, target } from "./measure.js";

async function timed(work) {
  const start = performance.now();
  const fitted = await work();
  return { fitted, time: (performance.now() - start) / 1000 };
}

async function besideStan() {
  const path = here("../../../shared/cases/posteriors/lotka_volterra/data.csv");
  const [data, draws] = [await open(path, { time: "t" }), here("../../build/draws.csv")];
  const rates = { Tilth: [], diag_e: [], dense_e: [] };
  for (const seed of [1, 2, 3]) {
    const { fitted, time } = await timed(() =>
      sample(parseModel(LOTKA_VOLTERRA), data, { seed, rtol: 1e-5, atol: 1e-3 }),
    );
    const { parameters, chains, draws: length } = fitted.toJSON();
    rates.Tilth.push(Math.min(...Object.values(parameters).map(({ ess }) => ess)) / time);
    const { values } = (await fitted.draws()).get("posterior/alpha");
    writeFileSync(
      draws,
      `${Array.from({ length }, (_, draw) => Array.from({ length: chains }, (_, chain) => values[chain * length + draw])).join("\n")}\n`,
    );
    for (const metric of ["diag_e", "dense_e"]) {
      const args = [
        here("lotka-volterra.R"),
        here("lotka-volterra.stan"),
        path,
        here("../../build/lotka-volterra.rds"),
        metric,
        seed,
        draws,
      ];
      const printed = execFileSync("Rscript", args, { encoding: "utf8", stdio: ["ignore", "pipe", "ignore"] });
      const [seconds, ess, mean, ...diagnostics] = printed.trim().split("\n").at(-1).split(" ").map(Number);
      rates[metric].push(ess / seconds);
      const { alpha } = parameters;
      assert(Math.abs(mean - alpha.mean) < 0.2 * alpha.sd, "The means differ.");
      for (const [at, [name, tolerance]] of Object.entries({ ess: 0.03, essTail: 0.03, rhat: 1e-4 }).entries())
        assert(
          Math.abs(diagnostics[at] / alpha[name] - 1) < tolerance,
          `${name} is ${alpha[name]}, and ${diagnostics[at]} by rstan.`,
        );
    }
  }
  console.log("Lotka-Volterra: least effective draws a second, with tuning");
  for (const [name, all] of Object.entries(rates)) console.log(`  ${name}: ${median(all).toFixed(0)}`);
  target(
    "over Stan with its better metric",
    median(rates.Tilth) / Math.max(median(rates.diag_e), median(rates.dense_e)),
    1,
  );
}

async function manySites() {
  const data = table(doubleMMSites(800).rows(), { by: "site" });
  const { fitted, time } = await timed(() => sample(doubleMM(), data, { learn: LEARN, folds: 0 }));
  const longer = await sample(doubleMM(), data, { learn: LEARN, folds: 0, epochs: 10 * fitted.report.iterations });
  console.log("DoubleMM on 800 synthetic sites");
  ceiling("seconds, on the first call", time, 5);
  ceiling("loss above that of ten times the epochs, for each site", (fitted.cost - longer.cost) / 800, 0.1);
}

export default async function posteriors() {
  await manySites();
  await besideStan();
}
