// The synthetic Zarr stores that several benchmarks read, and the work that they time on them.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SITE, weather } from "../support/land.js";
import { measured, python, race } from "./measure.js";

export const STEPS = 3652;
const OUTPUTS = ["fluxes.gpp", "fluxes.nee", "fluxes.evapotranspiration", "fluxes.runoff"];

// Each pixel scales one site's weather. The first 10 rows of 250 pixels are written, and the others are links to them.
const makeWeather = (pixels) => `
import json, os, numpy as np, pandas as pd, xarray as xr
weather = json.load(open("weather.json"))
factors = np.random.default_rng(1).uniform(0.9, 1.1, (10, 250)).astype("f4")
cubes = {name: (("time", "lat", "lon"), np.array(values, "f4")[:, None, None] * factors) for name, values in weather.items()}
xr.Dataset(cubes, {"time": pd.date_range("2001-01-01", periods=${STEPS})}).chunk({"lon": 25}).to_zarr("${pixels}.zarr", consolidated=False)
for name in weather:
    folder = f"${pixels}.zarr/{name}"
    array = json.load(open(f"{folder}/.zarray"))
    array["shape"][1] = ${pixels / 250}
    json.dump(array, open(f"{folder}/.zarray", "w"))
    for lat in range(1, ${pixels / 2500}):
        for lon in range(10): os.link(f"{folder}/0.0.{lon}", f"{folder}/0.{lat}.{lon}")`;

/** Writes WROASTED's inputs for 10 daily years. The number of pixels is a multiple of 2,500. */
export function writeWeather(folder, pixels) {
  writeFileSync(join(folder, "weather.json"), JSON.stringify(weather(STEPS)));
  python(makeWeather(pixels), folder);
}

/** Runs WROASTED from that store into another. The result is the sum of the last pixel's GPP. */
export function streamWeather(folder, pixels, options) {
  rmSync(join(folder, "out.zarr"), { recursive: true, force: true });
  const all = JSON.stringify({ set: SITE, outputs: OUTPUTS, memory: "1GB", ...options });
  return measured(
    `await tilth.streamGrid(await tilth.load("wroasted"), "${pixels}.zarr", "out.zarr", ${all});
    const last = (await tilth.open("out.zarr")).get("fluxes.gpp").select({ lat: { at: -1 }, lon: { at: -1 } });
    return (await last.load()).values.reduce((sum, value) => sum + value);`,
    folder,
  );
}

const MAKE_TEMPERATURES = `
import numpy as np, pandas as pd, xarray as xr, dask.array as da, os
time = pd.date_range("2001-01-01", periods=3652)
values = da.random.RandomState(1).normal(0, 4, (3652, 270, 360), chunks=(365, 90, 90))
values += 283 + 10 * np.sin(np.arange(3652) / 58.13)[:, None, None]
values = da.where(values > 299, np.nan, values).astype("f4")
xr.Dataset({"t": (("time", "lat", "lon"), values)}, {"time": time}).to_zarr("cube.zarr")
print(sum(os.path.getsize(f"cube.zarr/t/{name}") for name in os.listdir("cube.zarr/t")))`;

const monthlyWithDask = (statistic) => `
import xarray as xr, time, resource
start = time.time()
getattr(xr.open_zarr("cube.zarr").resample(time="MS"), "${statistic}")().to_zarr("dask.zarr", mode="w")
print(time.time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)`;

const LARGEST_DIFFERENCE = `
import xarray as xr
ours, theirs = (xr.open_zarr(name).t.load() for name in ("tilth.zarr", "dask.zarr"))
assert (ours.time == theirs.time).all() and (ours.isnull() == theirs.isnull()).all()
print(float(abs(ours - theirs).max()))`;

/** Writes ten years of daily temperature, and returns the compressed size in bytes. */
export function writeTemperatures(folder) {
  return Number(python(MAKE_TEMPERATURES, folder));
}

/** The seconds and the peak memory of `tilth` and of `dask`, for a monthly statistic from that store into another. */
export async function raceMonthly(folder, statistic) {
  const work = `const monthly = await tilth.aggregate(await tilth.open("cube.zarr"), { statistic: "${statistic}" });
    await tilth.save(monthly, "tilth.zarr", { overwrite: true });`;
  const peaks = { tilth: 0, dask: 0 };
  const noted = (name, seconds, megabytes) => {
    peaks[name] = Math.max(peaks[name], megabytes);
    return seconds;
  };
  const contenders = {
    tilth() {
      const { seconds, megabytes } = measured(work, folder);
      return noted("tilth", seconds, megabytes);
    },
    dask: () => noted("dask", ...python(monthlyWithDask(statistic), folder).split(" ").map(Number)),
  };
  const times = await race(contenders, 3);
  // xarray sums in float32.
  assert(Number(python(LARGEST_DIFFERENCE, folder)) < 3e-4);
  return { times, peaks };
}
