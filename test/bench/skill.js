// Skill at catchments, and on flux-tower data for several seeds. Needs ../shared. ROWS=towers chooses a part.
import { load, open, parseModel } from "tilth";
import { GPP_DAILY, GPP_DAILY_PFT, PLAIN_GPP } from "../../scripts/recipes.js";
import { laterYears, unseenSites } from "../support/skill.js";
import { here, target } from "./measure.js";
import { catchmentSkill } from "./skill-catchments.js";

const data = (path) => here(`../../../shared/data/${path}`);

async function towerSkill() {
  const towers = await open(data("flux-daily-gpp"), { sites: data("sites.csv") });
  const lightUse = await load(here("../../scripts/gpp-daily.eq"));
  for (const seed of [1, 2, 3, 4, 5]) {
    console.log(`Median NSE with seed ${seed}`);
    target(
      "plain GPP model, unseen sites",
      await unseenSites(parseModel(PLAIN_GPP.equations), towers, { ...PLAIN_GPP.options, seed }),
      0.67,
    );
    console.log(
      `  gpp-daily, unseen sites: ${(await unseenSites(lightUse, towers, { ...GPP_DAILY, seed })).toFixed(3)}`,
    );
    target("gpp-daily-pft, unseen sites", await unseenSites(lightUse, towers, { ...GPP_DAILY_PFT, seed }), 0.75);
    const { gpp, et } = await laterYears(data("flux-daily-carbon-water"), seed);
    target("carbon-water, GPP of years 6-9", gpp, 0.8);
    target("carbon-water, ET of years 6-9", et, 0.74);
  }
}

const PARTS = { catchments: catchmentSkill, towers: towerSkill };

export default async function skill() {
  const parts = process.env.ROWS?.split(",") ?? Object.keys(PARTS);
  if (parts.some((part) => !Object.hasOwn(PARTS, part)))
    throw new Error(`ROWS takes: ${Object.keys(PARTS).join(", ")}`);
  for (const part of parts) await PARTS[part]();
}
