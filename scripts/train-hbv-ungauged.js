// Makes models/hbv-ungauged.tilth. Usage: node scripts/train-hbv-ungauged.js FOLDER_OF_SITE_FILES TABLE_OF_ATTRIBUTES
import { load, open, parseModel, save, trainAndValidate } from "tilth";
import { HBV_UNGAUGED } from "./recipes.js";

const HEAD = `# Daily discharge at ungauged catchments, from the weather and 23 attributes.
# Trained on 292 catchments of the contiguous United States, 1963 to 1974, from the U.S. MOPEX Data Set
# (J. Schaake, S. Cong and Q. Duan; NOAA National Weather Service). Discharge: USGS.

`;

const data = await open(process.argv[2], { sites: process.argv[3], to: "1974-09-30" });
const model = parseModel(HEAD + (await load("hbv")).source, { file: "hbv-ungauged.eq" });
// The folds' errors calibrate the intervals.
const { fitted, crossValidation } = await trainAndValidate(model, data, {
  ...HBV_UNGAUGED,
  foldBy: "fold",
  threads: 1,
});
console.log("At unseen catchments:", crossValidation.siteQuantiles.q);
// The losses and scores of every catchment would only make the package larger.
delete fitted.report.history;
delete fitted.report.siteScores;
await save(fitted, "models/hbv-ungauged.tilth", { overwrite: true });
