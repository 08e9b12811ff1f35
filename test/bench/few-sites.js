// The default for few sites against plain Adam and one global set: the median NSE at catchments that were not trained on.
import { readFileSync } from "node:fs";
import { crossValidate, open, parseModel, run, scoreBySite, train } from "tilth";
import { shared } from "../support/needs.js";
import { generator } from "../support/random.js";

const SHARED = shared();
const RECIPES = { adam: { optimiser: "adam" }, default: {} };
const COMMON = { warmup: 365, threads: 1 };

function readRows(path) {
  const [, ...lines] = readFileSync(path, "utf8").trim().split("\n");
  return lines.map((line) => line.split(","));
}

function readModel(path) {
  return parseModel(readFileSync(path, "utf8"));
}

function printRow(label, scores) {
  console.log(label, ...Object.entries(scores).map(([name, nse]) => `${name} ${nse.toFixed(3)}`));
}

/** Six-fold cross-validation of GR4J on 1999 to 2004. */
async function france() {
  const sites = `${SHARED}/data/catchments/catchments.csv`;
  const files = readRows(sites).map(([code]) => `${SHARED}/data/catchments/${code}.csv`);
  const data = await open(files, { sites, to: "2004-12-31" });
  const model = readModel(new URL("../../models/gr4j.eq", import.meta.url));
  const options = { ...COMMON, targets: { [model.outputs[0].name]: "q_mm" }, learn: { "*": ["*"] }, folds: 6 };
  const scores = {};
  for (const [name, recipe] of Object.entries(RECIPES)) {
    const { siteQuantiles, globalSet } = await crossValidate(model, data, { ...options, ...recipe, seed: 1 });
    scores[name] = Object.values(siteQuantiles)[0].median.nse;
    scores.global = Object.values(globalSet.medianScores)[0].nse;
  }
  printRow("France:", scores);
}

/** HBV on four years of random catchments of the folds 3 and 4. The default was chosen on the folds 1 and 2. */
async function mopex(count, draws) {
  const sites = `${SHARED}/data/mopex/attributes.csv`;
  const names = readRows(sites).flatMap((row) => (row.at(-1) > 2 ? row[0] : []));
  const files = names.map((name) => `${SHARED}/data/mopex/daily/${name}.csv.gz`);
  const data = await open(files, { sites, to: "1967-09-30" });
  const siteOfRow = data.get("site").values;
  const model = readModel(`${SHARED}/cases/hbv/hbv.eq`);
  const options = { ...COMMON, targets: { flow: "q" }, learn: { "*": ["*", "!fold"] } };
  const { uniform } = generator(1);
  for (let draw = 1; draw <= draws; draw++) {
    const order = new Map(names.map((name) => [name, uniform(0, 1)]));
    const chosen = new Set(names.toSorted((a, b) => order.get(a) - order.get(b)).slice(0, count));
    const seen = data.filter((row) => chosen.has(siteOfRow[row]));
    const unseen = data.filter((row) => !chosen.has(siteOfRow[row]));
    const scores = {};
    for (const [name, recipe] of Object.entries(RECIPES)) {
      const fitted = await train(model, seen, { ...options, ...recipe });
      scores[name] = await medianNse(fitted, unseen);
      scores.global ??= await medianNse(model, unseen, fitted.report.globalSet.parameters);
    }
    printRow(`MOPEX, ${count} catchments, draw ${draw}:`, scores);
  }
}

async function medianNse(model, data, set) {
  const result = await run(model, data, { set, keep: ["q"], outputs: ["flow"], threads: 1 });
  const times = result.get("date").values;
  const afterWarmup = result.filter((row) => times[row] >= Date.UTC(1964, 8, 30));
  return scoreBySite(afterWarmup, { obs: "q", sim: "flow", metrics: ["nse"] }).median.nse;
}

export default async function () {
  await france();
  await mopex(18, 6);
  await mopex(50, 2);
}
