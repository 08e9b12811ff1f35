// How often 90% intervals hold the observations at sites that a model has not seen. Needs ../shared.
// It also runs with the benchmark skill. FOLDS=1,2 runs those folds of the catchments.
import { load, open, parseModel, predict, sample, train, trainAndValidate } from "tilth";
import { LIGHT_USE, PLAIN_GPP } from "../../scripts/recipes.js";
import { ceiling, here, median, target } from "./measure.js";

const shared = (path) => here(`../../../shared/${path}`);
const LEVEL = 0.9;
const WARMUP = 365;
const TOWER_FOLDS = 5;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** For each site of `data`, its observed days with their prediction and interval. */
async function daysBySite(fitted, data, { column, output, ends = output, warmup = 0 }) {
  const result = await predict(fitted, data, { interval: LEVEL });
  const [value, lower, upper] = [output, `${ends}_q05`, `${ends}_q95`].map((name) => result.numbers(name));
  const observed = data.numbers(column);
  const sites = new Map();
  for (const [row, site] of data.get(data.site).values.entries()) {
    if (!sites.has(site)) sites.set(site, []);
    sites.get(site).push({ observed: observed[row], value: value[row], lower: lower[row], upper: upper[row] });
  }
  return [...sites.values()].map((days) => days.slice(warmup).filter((day) => !Number.isNaN(day.observed + day.lower)));
}

function describe(title, sites) {
  const miss = ({ observed, lower, upper }) => Math.max(lower - observed, observed - upper, 0);
  const coverage = (days) => mean(days.map((day) => Number(miss(day) === 0)));
  const days = sites.flat();
  const shares = sites.map(coverage);
  const highest = days.toSorted((a, b) => b.value - a.value).slice(0, days.length / 10);
  const width = mean(days.map(({ lower, upper }) => upper - lower));
  const figures = {
    "all days": coverage(days),
    "sites with 80%": mean(shares.map((share) => Number(share >= 0.8))),
    "median site": median(shares),
    "worst site": Math.min(...shares),
    "highest tenth of predictions": coverage(highest),
    width,
    "interval score": width + (2 / (1 - LEVEL)) * mean(days.map(miss)),
    "mean observation": mean(days.map(({ observed }) => observed)),
  };
  const listed = Object.entries(figures).map(([name, value]) => `${name} ${value.toFixed(3)}`);
  console.log(`${title}, ${sites.length} unseen sites: ${listed.join(", ")}`);
  return figures;
}

function judge(figures) {
  target("share of days", figures["all days"], 0.87);
  ceiling("share of days", figures["all days"], 0.93);
  target("share of sites with 80% of their days", figures["sites with 80%"], 0.9);
}

/** The method was chosen on folds 1 and 2, so those are not judged. */
export async function catchments() {
  const sites = shared("data/mopex/attributes.csv");
  const data = await open(shared("data/mopex/daily"), { sites, to: "1974-09-30" });
  const model = await load(shared("cases/hbv/hbv.eq"));
  const attributes = (await open(sites)).names.filter((name) => !["site", "fold", "lat", "lon"].includes(name));
  const targets = { flow: { column: "q", metric: "nseLoss", space: "each" } };
  const options = { targets, learn: { "*": attributes }, warmup: WARMUP, seeds: 3, epochs: 40 };
  const foldOf = data.numbers("fold");
  const all = [];
  for (const fold of (process.env.FOLDS ?? "3,4").split(",").map(Number)) {
    const fitted = await train(
      model,
      data.filter((row) => foldOf[row] !== fold),
      options,
    );
    const unseen = data.filter((row) => foldOf[row] === fold);
    const days = await daysBySite(fitted, unseen, { column: "q", output: "flow", warmup: WARMUP });
    describe(`HBV, fold ${fold}`, days);
    all.push(...days);
  }
  judge(describe("HBV, these folds together", all));
}

const WITH_PRIORS = `
  input ppfd, fapar, tday, vpd_day
  param lue = 0.3 ~ lognormal(log(0.3), 1), dryness = 0.3 ~ lognormal(log(0.3), 1)
  param cold = 5 ~ normal(5, 10), saturation = 0.02 ~ lognormal(log(0.02), 1)
  param floor = 0.5 ~ lognormal(0, 1), share = 0.2 ~ lognormal(-1, 1)
  output expected = lue * ppfd / (1 + saturation * ppfd) * fapar * sigmoid((tday - cold) / 3) * exp(-dryness * vpd_day)
  gpp ~ normal(expected, floor + share * expected)`;

/** The errors of neighbouring days are alike and the likelihood takes them as independent, so it gets every 30th. */
function variational(data, folds) {
  const options = { learn: { "lue,dryness": ["mat", "map"] }, hidden: [8], epochs: 2000, folds };
  return sample(
    parseModel(WITH_PRIORS),
    data.filter((row) => row % 30 === 0),
    options,
  );
}

const TRAINED = { output: "gpp" };
const DRAWN = { output: "expected", ends: "gpp_pred" };
const TOWER_MODELS = {
  "plain GPP model": [(data) => train(parseModel(PLAIN_GPP.equations), data, PLAIN_GPP.options), TRAINED],
  "light-use's recipe, calibrated on folds": [
    async (data) => (await trainAndValidate(await load("light-use"), data, { ...LIGHT_USE, folds: 4 })).fitted,
    TRAINED,
  ],
  "vi without the network's error": [(data) => variational(data, 0), DRAWN],
  vi: [(data) => variational(data), DRAWN],
};

export async function towers(titles = Object.keys(TOWER_MODELS)) {
  const data = await open(shared("data/flux-daily-gpp"), { sites: shared("data/sites.csv") });
  const sites = data.get(data.site).values;
  const folds = new Map([...new Set(sites)].map((name, at) => [name, at % TOWER_FOLDS]));
  for (const title of titles) {
    const [fit, names] = TOWER_MODELS[title];
    const all = [];
    for (let fold = 0; fold < TOWER_FOLDS; fold++) {
      const fitted = await fit(data.filter((row) => folds.get(sites[row]) !== fold));
      const unseen = data.filter((row) => folds.get(sites[row]) === fold);
      all.push(...(await daysBySite(fitted, unseen, { column: "gpp", ...names })));
    }
    describe(title, all);
  }
}

export default async function intervals() {
  await catchments();
  await towers();
}
