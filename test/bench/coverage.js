// How often 90% predictive intervals hold the daily GPP of flux towers that were not in the fit. Needs ../shared.
import { open, parseModel, predict, sample } from "tilth";
import { here, median } from "./measure.js";

const MODEL = parseModel(`
  input ppfd, fapar, tday, vpd_day
  param lue = 0.3 ~ lognormal(log(0.3), 1), dryness = 0.3 ~ lognormal(log(0.3), 1)
  param cold = 5 ~ normal(5, 10), saturation = 0.02 ~ lognormal(log(0.02), 1)
  param floor = 0.5 ~ lognormal(0, 1), share = 0.2 ~ lognormal(-1, 1)
  expected = lue * ppfd / (1 + saturation * ppfd) * fapar * sigmoid((tday - cold) / 3) * exp(-dryness * vpd_day)
  gpp ~ normal(expected, floor + share * expected)`);

const WAYS = {
  "one set for all sites": {},
  "ranmul on lue and dryness": { effects: { lue: "ranmul", dryness: "ranmul" }, chains: 4, tune: 200, draws: 150 },
};
const FOLDS = 5;
/** The errors of neighbouring days are alike, and the likelihood takes them as independent. */
const EVERY = 30;

export default async function coverage() {
  const data = await open(here("../../../shared/data/flux-daily-gpp"), {
    sites: here("../../../shared/data/sites.csv"),
  });
  const sites = data.get(data.site).values;
  const names = [...new Set(sites)];
  console.log(`Share of the days within the 90% interval, at ${names.length} unseen sites`);
  for (const [way, options] of Object.entries(WAYS)) {
    const tallies = [];
    for (let fold = 0; fold < FOLDS; fold++) {
      const held = names.filter((_, at) => at % FOLDS === fold);
      const fitted = await sample(
        MODEL,
        data.filter((row) => row % EVERY === 0 && !held.includes(sites[row])),
        options,
      );
      for (const name of held) {
        const own = data.filter((row) => sites[row] === name);
        const result = await predict(fitted, own, { draws: 400 });
        const [lower, upper] = ["gpp_pred_q05", "gpp_pred_q95"].map((column) => result.numbers(column));
        const days = [...own.numbers("gpp")]
          .map((gpp, row) => [gpp - lower[row], upper[row] - gpp])
          .filter(([a, b]) => !Number.isNaN(a + b));
        tallies.push({
          days: days.length,
          within: days.filter(([a, b]) => a >= 0 && b >= 0).length,
          width: days.reduce((sum, [a, b]) => sum + a + b, 0),
        });
      }
    }
    const total = (key) => tallies.reduce((sum, tally) => sum + tally[key], 0);
    const shares = tallies.map(({ within, days }) => within / days);
    const [all, usual, worst, width] = [
      total("within") / total("days"),
      median(shares),
      Math.min(...shares),
      total("width") / total("days"),
    ].map((each) => each.toFixed(3));
    console.log(
      `  ${way}: ${all} of all days, ${usual} at the median site, ${worst} at the worst; mean width ${width}`,
    );
  }
}
