// The monthly median of ten years of synthetic daily temperature, from Zarr to Zarr, beside xarray with dask on all cores.
import { ceiling, inScratch } from "./measure.js";
import { raceMonthly, writeTemperatures } from "./stores.js";

export default function toolbox() {
  return inScratch(async (folder) => {
    console.log(`${(writeTemperatures(folder) / 1e9).toFixed(2)} GB of compressed Zarr`);
    const { times, peaks } = await raceMonthly(folder, "median");
    const theirs = `xarray with dask ${times.dask.toFixed(1)} s in ${peaks.dask.toFixed(0)} MB`;
    console.log(`median: ${times.tilth.toFixed(1)} s; ${theirs}`);
    ceiling("time over xarray's", times.tilth / times.dask, 1);
    ceiling("MB", peaks.tilth, 500);
  });
}
