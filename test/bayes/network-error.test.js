// Variational intervals at new sites, on synthetic sites whose parameters the predictors explain only in part.
import { Fitted, load, parseModel, predict, sample, table } from "tilth";
import { expect, test } from "vitest";
import { root } from "../support/needs.js";
import { columns, generator } from "../support/random.js";

const MODEL = parseModel("input x\nparam a ~ normal(1, 2), b ~ normal(0, 2)\ny ~ normal(a + b * x, 0.1)");
const OPTIONS = { learn: { "a,b": ["clay"] }, hidden: [4], epochs: 1200 };
const NEW_SITE = { clay: [0.5], x: [1] };

/** What clay leaves unexplained has the standard deviation `sd` in a, and is the opposite in b. */
function makeSites(count, sd, isObserved = () => true) {
  const { uniform, normal } = generator(3);
  const sites = Array.from({ length: count }, () => ({ clay: uniform(), effect: normal(sd) }));
  const rows = columns(8 * count, (row) => {
    const { clay, effect } = sites[row >> 3];
    const x = row % 2 ? 1 : -1;
    const y = 1 + clay + effect + (clay - effect) * x + normal(0.1);
    return { site: `s${row >> 3}`, clay, x, y: isObserved(row >> 3) ? y : Number.NaN };
  });
  return table(rows, { by: "site" });
}

async function predictNew(fitted) {
  const warnings = [];
  const result = await predict(fitted, NEW_SITE, { draws: 1000, onWarning: (message) => warnings.push(message) });
  const sd = (name) => (result.numbers(`${name}_q95`)[0] - result.numbers(`${name}_q05`)[0]) / 3.29;
  return { sd, warnings: warnings.join() };
}

test("a new site gets the spread that the predictors leave, with its correlation, from a saved model too", async () => {
  const fitted = await sample(
    MODEL,
    makeSites(80, 0.5, (site) => site % 10 > 0),
    OPTIONS,
  );
  const { sd, warnings } = await predictNew(await Fitted.fromBytes(await fitted.toBytes()));
  for (const name of ["a", "b"]) expect(Math.abs(sd(name) / 0.5 - 1)).toBeLessThan(0.25);
  // The effects cancel in a + b. Independent ones would give 0.7.
  expect(sd("y_pred")).toBeLessThan(0.25);
  expect(warnings).toBe("");
});

test("next to nothing is added where the predictors explain everything", async () => {
  const { sd } = await predictNew(await sample(MODEL, makeSites(60, 0), OPTIONS));
  expect(sd("a")).toBeLessThan((1.3 * 0.1) / Math.sqrt(8));
});

test.each([
  ["no folds", 20, { folds: 0 }],
  ["too few sites", 5, {}],
])("with %s, a prediction says that the error is left out", async (_, count, options) => {
  const fitted = await sample(MODEL, makeSites(count, 0.5), { ...OPTIONS, epochs: 100, ...options });
  expect((await predictNew(fitted)).warnings).toContain("leave out the network's own error");
});

test("folds are refused without a network", async () => {
  await expect(sample(MODEL, makeSites(6, 0), { method: "vi", folds: 3 })).rejects.toThrow(/`folds`/);
});

test("a stored file predicts as it did when it was written", async () => {
  const fitted = await load(root("test/fixtures/network-error-3.tilth"));
  expect((await predict(fitted, { clay: [0.5] })).numbers("a_q95")[0]).toBe(0.7314742049713053);
});
