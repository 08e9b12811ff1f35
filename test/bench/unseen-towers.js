// GPP at flux towers that a model has not seen: gpp-daily, and WROASTED with learned parameters. Needs ../shared.
import { crossValidate, load, open, parameterMaps, score, table, train } from "tilth";
import { GPP_DAILY, GPP_DAILY_PFT, LIGHT_USE } from "../../scripts/recipes.js";
import { shared } from "../support/needs.js";
import { FOLDS, TEST_TOWERS, withFolds, withSiteColumns } from "../support/tower-folds.js";
import { FREE, forests, SETTING } from "../support/towers.js";
import { here, median, target } from "./measure.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const spread = (values) => Math.sqrt(mean(values.map((value) => value ** 2)) - mean(values) ** 2);

/** Each tower's NSE, the factor that best scales its predictions, and its NSE after that scaling. */
function scoreTowers(data, predicted) {
  const sites = data.get("site").toArray();
  const observed = data.numbers("gpp");
  return FOLDS.flat().map((site) => {
    const isScored = (_, row) => sites[row] === site && Number.isFinite(observed[row]);
    const obs = observed.filter(isScored);
    const sim = predicted.filter(isScored);
    const factor = sum(sim.map((value, at) => value * obs[at])) / sum(sim.map((value) => value ** 2));
    const scaled = score({ obs, sim: sim.map((value) => value * factor) }).nse;
    return { site, nse: score({ obs, sim }).nse, factor, scaled };
  });
}

const medianNse = (towers) => median(towers.map(({ nse }) => nse));
const testNse = (towers) => medianNse(towers.filter(({ site }) => TEST_TOWERS.includes(site)));

function show(name, towers) {
  const figures = {
    "test towers": testNse(towers),
    all: medianNse(towers),
    "all, rescaled": median(towers.map(({ scaled }) => scaled)),
    "spread of the log factor": spread(towers.map(({ factor }) => Math.log(factor))),
  };
  const cells = Object.entries(figures).map(([label, value]) => `${label} ${value.toFixed(3)}`);
  console.log(`  ${name}: ${cells.join("; ")}`);
  return towers;
}

async function withNeighboursTogether(name, model, data, options) {
  const [output] = Object.keys(options.targets);
  const { predictions, folds } = await crossValidate(model, data, { ...options, foldBy: "tower_fold" });
  return { folds, towers: show(name, scoreTowers(data, predictions.numbers(output))) };
}

async function inRandomFolds(model, data, options) {
  const { medianScores } = await crossValidate(model, data, { ...options, folds: 5, foldBy: "site" });
  return Object.values(medianScores)[0].nse;
}

/** The towers' scores if every prediction starts afresh, from a record of this many days. The first starts in July. */
async function inShortRecords(data, folds, days) {
  const columns = Object.fromEntries([...data.variables].map(([name, cube]) => [name, cube.toArray()]));
  const firstRows = new Map(FOLDS.flat().map((site) => [site, columns.site.indexOf(site)]));
  const records = columns.site.map((site, row) => `${site} ${Math.floor((row - firstRows.get(site) - 181) / days)}`);
  const pieces = table({ ...columns, site: records }, { by: "site" });
  const byFold = [];
  for (const { fitted } of folds) byFold.push((await fitted.predict(pieces, { onWarning() {} })).numbers("gpp"));
  const predicted = data.numbers("tower_fold").map((fold, row) => byFold[fold - 1][row]);
  return scoreTowers(data, predicted);
}

export async function gppDaily() {
  const data = withFolds(await open(shared("data/flux-daily-gpp"), { sites: shared("data/sites.csv") }));
  const model = await load(here("../../scripts/gpp-daily.eq"));
  const recipes = [
    ["light-use", await load("light-use"), LIGHT_USE],
    ["gpp-daily", model, GPP_DAILY],
    ["gpp-daily-pft", model, GPP_DAILY_PFT],
  ];
  console.log("Median NSE of daily GPP at unseen towers");
  for (const [name, equations, recipe] of recipes) {
    const { folds } = await withNeighboursTogether(name, equations, data, recipe);
    for (const days of [365, 30]) show(`  from records of ${days} days`, await inShortRecords(data, folds, days));
    const scores = [];
    for (const seed of [1, 2, 3, 4, 5]) scores.push(await inRandomFolds(equations, data, { ...recipe, seed }));
    console.log(`    random folds, seeds 1 to 5: ${scores.map((each) => each.toFixed(3)).join(", ")}`);
    if (name === "gpp-daily") target("gpp-daily in random folds, mean of the seeds", mean(scores), 0.79);
  }
  await withNeighboursTogether("gpp-daily with 3 seeds", model, data, { ...GPP_DAILY, seeds: 3 });
}

const ONE_SET = {
  ...SETTING,
  spinup: "day_MSC:4",
  interpolate: true,
  targets: { "fluxes.gpp": { column: "gpp", metric: "NNSE_inv", space: "each" } },
  free: FREE.filter((name) => !name.startsWith("rootMaximumDepth")),
  validation: 0,
  epochs: 60,
  batchSize: 8,
  learningRate: 0.1,
  schedule: "cosine",
};

const LEARNED = `gppPotential.εmax gppAirT.opt_airT gppAirT.opt_airT_A fAPAR.k_extinction gppVPD.κ gppSoilW.q
  cCycleBase.c_τ_Leaf_scalar`.split(/\s+/);
const ATTRIBUTES = ["pft", "mat", "map"];
const learnedFrom = (predictors) => ({ ...ONE_SET, learn: { [LEARNED.join()]: predictors }, hidden: [], l2: 3e-3 });

const forcingStatistics = (_, valuesOf) => ({
  temperature_spread: spread(valuesOf("f_airT")),
  vpd_mean: mean(valuesOf("f_VPD_day")),
  fapar_mean: mean(valuesOf("fapar")),
  fapar_spread: spread(valuesOf("fapar")),
});

/** How well the attributes of unseen towers predict the values that the towers get when each is fitted itself. */
async function showCorrelations(data, own, folds) {
  const sites = data.get("site").toArray();
  const firstRows = data.filter((row) => sites[row] !== sites[row - 1]);
  const names = firstRows.get("site").toArray();
  const ownMaps = await parameterMaps(own, firstRows);
  const foldMaps = await Promise.all(folds.map(({ fitted }) => parameterMaps(fitted, firstRows, { onWarning() {} })));
  for (const parameter of LEARNED) {
    const sim = names.map(
      (site, at) => foldMaps[FOLDS.findIndex((fold) => fold.includes(site))].numbers(parameter)[at],
    );
    const { pearson } = score({ obs: ownMaps.numbers(parameter), sim });
    console.log(`    ${parameter}: correlation ${pearson.toFixed(2)} of the learned value with the tower's own`);
  }
}

export async function wroasted() {
  const model = await load("wroasted");
  const named = withSiteColumns(await forests(), (site, valuesOf) => ({
    tower: site,
    ...forcingStatistics(site, valuesOf),
  }));
  const data = withFolds(named);
  const unseen = (name, options) => withNeighboursTogether(name, model, data, options);
  const recipe = learnedFrom(ATTRIBUTES);

  console.log("Median NSE of WROASTED's GPP at unseen towers");
  const oneSet = await unseen("one set", ONE_SET);
  const learned = await unseen("learned by a linear map", recipe);
  const better = learned.towers.filter(({ nse }, at) => nse > oneSet.towers[at].nse);
  console.log(`  learning helps at ${better.length} of ${learned.towers.length} towers`);
  target("gain at the test towers", testNse(learned.towers) - testNse(oneSet.towers), 0.05);
  target("gain at all towers", medianNse(learned.towers) - medianNse(oneSet.towers), 0.05);
  await unseen("with a hidden layer and a weak penalty", {
    ...recipe,
    hidden: [8],
    l2: 1e-4,
    epochs: 40,
    learningRate: 0.03,
  });
  const statistics = ["temperature_spread", "vpd_mean", "fapar_mean", "fapar_spread"];
  await unseen("with statistics of the forcing and of fAPAR", learnedFrom([...ATTRIBUTES, ...statistics]));

  // A class for each tower gives each its own values of the learned parameters.
  const own = await train(model, data, { ...learnedFrom(["tower"]), l2: 1e-4 });
  const predicted = await own.predict(data, { outputs: ["fluxes.gpp"] });
  show("each tower's own values, scored where they were fitted", scoreTowers(data, predicted.numbers("fluxes.gpp")));
  await showCorrelations(data, own, learned.folds);

  for (const [name, options] of Object.entries({ "one set": ONE_SET, learned: recipe }))
    console.log(`  ${name}, in random folds: ${(await inRandomFolds(model, data, options)).toFixed(3)}`);
}

export default async function unseenTowers() {
  await gppDaily();
  await wroasted();
}
