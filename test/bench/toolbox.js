// Monthly statistics of ten years of synthetic daily temperature, from Zarr to Zarr, beside xarray with dask on all cores.
import assert from "node:assert";
import { ceiling, inScratch, measured, python, race } from "./measure.js";

const MAKE = `
import numpy as np, pandas as pd, xarray as xr, dask.array as da, os
time = pd.date_range("2001-01-01", periods=3652)
values = da.random.RandomState(1).normal(0, 4, (3652, 270, 360), chunks=(365, 90, 90))
values += 283 + 10 * np.sin(np.arange(3652) / 58.13)[:, None, None]
values = da.where(values > 299, np.nan, values).astype("f4")
xr.Dataset({"t": (("time", "lat", "lon"), values)}, {"time": time}).to_zarr("cube.zarr")
print(sum(os.path.getsize(f"cube.zarr/t/{name}") for name in os.listdir("cube.zarr/t")))`;

const dask = (statistic) => `
import xarray as xr, time, resource
start = time.time()
getattr(xr.open_zarr("cube.zarr").resample(time="MS"), "${statistic}")().to_zarr("dask.zarr", mode="w")
print(time.time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)`;

const APART = `
import xarray as xr
ours, theirs = (xr.open_zarr(name).t.load() for name in ("tilth.zarr", "dask.zarr"))
assert (ours.time == theirs.time).all() and (ours.isnull() == theirs.isnull()).all()
print(float(abs(ours - theirs).max()))`;

export default function toolbox() {
  return inScratch(async (folder) => {
    console.log(`${(Number(python(MAKE, folder)) / 1e9).toFixed(2)} GB of compressed Zarr`);
    for (const statistic of ["mean", "median"]) {
      const work = `const monthly = await tilth.aggregate(await tilth.open("cube.zarr"), { statistic: "${statistic}" });
        await tilth.save(monthly, "tilth.zarr", { overwrite: true });`;
      const peak = { tilth: 0, dask: 0 };
      const noted = (name, seconds, megabytes) => {
        peak[name] = Math.max(peak[name], megabytes);
        return seconds;
      };
      const contenders = {
        tilth() {
          const { seconds, megabytes } = measured(work, folder);
          return noted("tilth", seconds, megabytes);
        },
        dask: () => noted("dask", ...python(dask(statistic), folder).split(" ").map(Number)),
      };
      const times = await race(contenders, 3);
      // xarray sums in float32.
      assert(Number(python(APART, folder)) < 3e-4);
      console.log(
        `${statistic}: ${times.tilth.toFixed(1)} s; xarray with dask ${times.dask.toFixed(1)} s in ${peak.dask.toFixed(0)} MB`,
      );
      ceiling("time over xarray's", times.tilth / times.dask, 1);
      ceiling("MB", peak.tilth, 500);
    }
  });
}
