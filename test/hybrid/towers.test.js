import { load, open, parseModel, score, scoreBySite, train } from "tilth";
import { expect, test } from "vitest";
import { GPP_DAILY, GPP_DAILY_PFT, PLAIN_GPP } from "../../scripts/recipes.js";
import { describeShared, root, shared } from "../support/needs.js";
import { laterYears, unseenSites } from "../support/skill.js";

describeShared("on flux-tower measurements", () => {
  const towers = () => open(shared("data/flux-daily-gpp"), { sites: shared("data/sites.csv") });

  test("a learned light-use efficiency reaches 0.67 on unseen sites with the defaults", async () => {
    expect(
      await unseenSites(parseModel(PLAIN_GPP.equations), await towers(), PLAIN_GPP.options),
    ).toBeGreaterThanOrEqual(0.67);
  });

  test.each([
    ["gpp-daily", GPP_DAILY],
    ["gpp-daily-pft", GPP_DAILY_PFT],
  ])("the recipe of %s reaches 0.75 on unseen sites, as does the shipped model on its own", async (name, recipe) => {
    const data = await towers();
    expect(await unseenSites(await load(root("scripts/gpp-daily.eq")), data, recipe)).toBeGreaterThanOrEqual(0.75);
    const predicted = await (await load(name)).predict(data, { keep: ["gpp"] });
    expect(scoreBySite(predicted, { obs: "gpp_obs", sim: "gpp" }).median.nse).toBeGreaterThanOrEqual(0.75);
  });

  test("partitioning Tharandt's NEE gives a plausible Q10, and the GPP of the standard method", async () => {
    const data = await open(shared("data/flux-halfhourly/DE_Tha_Jun_2014.csv"));
    const columns = Object.fromEntries(["NEE", "VPD", "Tair", "hour", "doy"].map((name) => [name, data.numbers(name)]));
    columns.SW_IN = data.numbers("PPFD").map((photons) => photons / 2.04);
    const learn = { RUE: ["SW_IN", "VPD", "Tair", "hour"], Rb: ["doy"] };
    const fitted = await train(await load("FluxPartModel_Q10"), columns, {
      targets: { NEE: "NEE" },
      map: { TA: "Tair" },
      learn,
    });
    const { nse, kge_beta } = score({ obs: data.numbers("GPP"), sim: (await fitted.predict(columns)).numbers("GPP") });
    expect(fitted.parameters.Q10).toSatisfy((Q10) => Q10 > 1.2 && Q10 < 2.5);
    expect([nse > 0.9, Math.abs(kge_beta - 1) < 0.1]).toEqual([true, true]);
  });

  test("a network in the time loop reaches DifferLand's 0.80 for GPP and 0.74 for ET", {
    timeout: 400_000,
  }, async () => {
    const { sites, gpp, et } = await laterYears(shared("data/flux-daily-carbon-water"));
    expect(sites).toBe(12);
    expect(gpp).toBeGreaterThanOrEqual(0.8);
    expect(et).toBeGreaterThanOrEqual(0.74);
  });
});
