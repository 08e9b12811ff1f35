// HBV at catchments that it was not trained on, beside the same recipe in JAX. It takes a quarter of an hour.
// RECIPES=flags,jax chooses rows of the table, and FOLDS=1,2 folds.
import { execFileSync } from "node:child_process";
import { load, open, score, train } from "tilth";
import { HBV_UNGAUGED } from "../../scripts/recipes.js";
import { ceiling, here, inScratch, median, ONE_CORE, target } from "./measure.js";
import { listCatchments, MODEL, READING, SCORING, writeForJax } from "./mopex.js";

const FOLDS = (process.env.FOLDS ?? "1,2,3,4").split(",").map(Number);
const DAYS = 4018;
const LEARN = { "*": ["*", "!fold"] };
const FLAGS = { components: 4, window: 365, seeds: 3 };
/** On fold 1, 600 steps gave less, and neither 3,000 steps, a rate of 0.003 nor more dropout gave more. */
const SPECIALIST = { ...FLAGS, hidden: [64, 64], dropout: 0.2, batchSize: 32, steps: 1500, learningRate: 0.01 };
const GLOBAL_SET = { validation: 0, schedule: "cosine", learningRate: 0.1, batchSize: 8, epochs: 10 };

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function nseBySite(obs, sim) {
  return Array.from({ length: obs.length / DAYS }, (_, site) => {
    const scored = (values) => values.subarray(site * DAYS + SCORING.warmup, (site + 1) * DAYS);
    return score({ obs: scored(obs), sim: scored(sim) }).nse;
  });
}

/** Each fold's NSE by catchment. The CPU time is that of training and predicting, without reading the files. */
async function inTilth({ attributes, files }, name, options) {
  const model = await load(name);
  const folds = attributes.numbers("fold");
  const result = { nse: [], seconds: 0 };
  for (const fold of FOLDS) {
    const known = await open(
      files.filter((_, site) => folds[site] !== fold),
      READING,
    );
    const unseen = await open(
      files.filter((_, site) => folds[site] === fold),
      READING,
    );
    const start = cpuSeconds();
    const fitted = await train(model, known, { ...SCORING, ...options });
    const [output] = Object.keys(fitted.report.observed);
    const predicted = await fitted.predict(unseen, { outputs: [output], threads: 1 });
    result.seconds += cpuSeconds() - start;
    result.nse.push(nseBySite(unseen.numbers("q"), predicted.numbers(output)));
  }
  return result;
}

async function inJax(catchments) {
  if (!process.env.JAX_PYTHON) return console.error("Skipped JAX: set JAX_PYTHON to a Python that has JAX and Optax.");
  const { parameters } = await load(MODEL);
  const data = await open(catchments.files, READING);
  return inScratch((folder) => {
    writeForJax(folder, { ...SPECIALIST, parameters, folds: FOLDS }, data, catchments);
    return JSON.parse(execFileSync(process.env.JAX_PYTHON, ["-B", here("hbv_skill.py"), folder], { env: ONE_CORE }));
  });
}

const RECIPES = {
  global: ["one global set", (catchments) => inTilth(catchments, MODEL, GLOBAL_SET)],
  network: ["a network, default options", (catchments) => inTilth(catchments, MODEL, { learn: LEARN })],
  flags: [
    "--components 4 --window 365 --seeds 3",
    (catchments) => inTilth(catchments, MODEL, { learn: LEARN, ...FLAGS }),
  ],
  jax: ["the same in JAX, tuned by hand", inJax],
  best: ["the recipe of hbv-ungauged", (catchments) => inTilth(catchments, "hbv", HBV_UNGAUGED)],
};

export async function catchmentSkill() {
  const catchments = await listCatchments();
  const rows = {};
  console.log(`Median NSE at unseen catchments: over all, in folds ${FOLDS.join(", ")}, and CPU time`);
  for (const name of process.env.RECIPES?.split(",") ?? Object.keys(RECIPES)) {
    const [title, measure] = RECIPES[name];
    const { nse, seconds } = (await measure(catchments)) ?? {};
    if (!nse) continue;
    rows[name] = { nse: median(nse.flat()), seconds };
    const figures = [nse.flat(), ...nse].map((each) => median(each).toFixed(3));
    console.log(`  ${title.padEnd(40)}${figures.join("  ")}${seconds.toFixed(0).padStart(6)} s`);
  }
  const { flags, jax, best } = rows;
  if (flags && jax) target("the three flags' gain over JAX", flags.nse - jax.nse, 0);
  if (flags && jax) ceiling("their CPU time over JAX's", flags.seconds / jax.seconds, 1);
  if (flags && best) target("the best recipe's gain over the three flags", best.nse - flags.nse, 0.03);
}
