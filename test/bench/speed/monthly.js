// The monthly mean of a store, beside xarray with dask. Both may use all cores.
import assert from "node:assert/strict";
import { inScratch } from "../measure.js";
import { raceMonthly, writeTemperatures } from "../stores.js";

export async function* monthlyRows() {
  const { times, peaks } = await inScratch((folder) => {
    writeTemperatures(folder);
    return raceMonthly(folder, "mean");
  });
  assert(peaks.tilth < 500, `The monthly mean took ${peaks.tilth} MB.`);
  const row = { work: "monthly mean of a store", peer: "xarray with dask", unit: "s" };
  yield { ...row, ours: times.tilth, theirs: times.dask, least: 1.3 };
}
