// Makes the fitted models in models/. Usage: node scripts/train-gpp-daily.js FOLDER_OF_SITE_FILES TABLE_OF_SITES
import { load, open, parseModel, save, train } from "tilth";
import { GPP_DAILY, GPP_DAILY_PFT } from "./recipes.js";

const CREDIT = `# Trained on 41 flux towers, mostly in temperate and boreal forest.
# Tower data, CC BY 4.0: the site teams; FLUXNET2015 (Pastorello et al. 2020, doi:10.1038/s41597-020-0534-3); ICOS;
# AmeriFlux. Extracts by Y. Luo and B. Stocker, and FluxDataKit (doi:10.5281/zenodo.14808331). fAPAR: NASA MODIS.

`;

const data = await open(process.argv[2], { sites: process.argv[3] });
const { source } = await load("scripts/gpp-daily.eq");
for (const [name, title, recipe] of [
  ["gpp-daily", "Daily gross primary production from weather and fAPAR.", GPP_DAILY],
  ["gpp-daily-pft", "Daily gross primary production from weather, fAPAR and plant type.", GPP_DAILY_PFT],
]) {
  const model = parseModel(`# ${title}\n${CREDIT}${source}`, { file: `${name}.eq` });
  const fitted = await train(model, data, recipe);
  // The checksums of the observations would add half to a file that every Worker and page of it must carry.
  fitted.report.fittedTo = undefined;
  await save(fitted, `models/${name}.tilth`, { overwrite: true });
}
