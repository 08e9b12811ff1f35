// WROASTED on synthetic grids of 10 daily years, from Zarr to Zarr, and the gain from a second thread.
import assert from "node:assert";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SITE, weather } from "../support/land.js";
import { ceiling, here, inScratch, measured, python, race, target } from "./measure.js";

const STEPS = 3652;
const OUTPUTS = ["fluxes.gpp", "fluxes.nee", "fluxes.evapotranspiration", "fluxes.runoff"];

// Each pixel scales one site's weather. The large grid repeats the small one's chunks, by links.
const MAKE = `
import json, os, shutil, numpy as np, pandas as pd, xarray as xr
weather = json.load(open("weather.json"))
factors = np.random.default_rng(1).uniform(0.9, 1.1, (20, 250)).astype("f4")
cubes = {name: (("time", "lat", "lon"), np.array(values, "f4")[:, None, None] * factors) for name, values in weather.items()}
xr.Dataset(cubes, {"time": pd.date_range("2001-01-01", periods=${STEPS})}).chunk({"lat": 10, "lon": 25}).to_zarr("5000.zarr", consolidated=False)
shutil.copytree("5000.zarr", "50000.zarr", copy_function=os.link)
for name in weather:
    path = f"50000.zarr/{name}/.zarray"
    array = json.load(open(path))
    array["shape"][1] = 200
    os.remove(path)
    json.dump(array, open(path, "w"))
    for lat in range(2, 20):
        for lon in range(10): os.link(f"5000.zarr/{name}/0.{lat % 2}.{lon}", f"50000.zarr/{name}/0.{lat}.{lon}")`;

function streamed(folder, pixels, options) {
  rmSync(join(folder, "out.zarr"), { recursive: true, force: true });
  const all = JSON.stringify({ set: SITE, outputs: OUTPUTS, memory: "1GB", ...options });
  return measured(
    `await tilth.streamGrid(await tilth.load("wroasted"), "${pixels}.zarr", "out.zarr", ${all});
    const last = (await tilth.open("out.zarr")).get("fluxes.gpp").select({ lat: { at: -1 }, lon: { at: -1 } });
    return (await last.load()).values.reduce((sum, value) => sum + value);`,
    folder,
  );
}

async function secondThread(title, measure) {
  const results = new Set();
  const contender = (threads) => () => {
    const { result, seconds } = measure(threads);
    results.add(result);
    return seconds;
  };
  const { one, two } = await race({ one: contender(1), two: contender(2) }, 3);
  assert(results.size === 1 && !results.has(null));
  console.log(`${title}: ${one.toFixed(1)} s on one thread, ${two.toFixed(1)} s on two`);
  target("gain", one / two, 1.8);
}

export default function scale() {
  return inScratch(async (folder) => {
    writeFileSync(join(folder, "weather.json"), JSON.stringify(weather(STEPS)));
    python(MAKE, folder);
    const [small, large] = [5000, 50_000].map((pixels) => streamed(folder, pixels, {}));
    assert.equal(small.result, large.result);
    for (const [pixels, { seconds, megabytes }] of [
      [5000, small],
      [50_000, large],
    ])
      console.log(`${pixels} pixels: ${seconds.toFixed(1)} s, ${megabytes.toFixed(0)} MB`);
    ceiling("MB", large.megabytes, 1000);
    ceiling("time for ten times the pixels", large.seconds / small.seconds, 11);
    ceiling("memory for ten times the pixels", large.megabytes / small.megabytes, 1.25);
    await secondThread("5000 pixels", (threads) => streamed(folder, 5000, { threads }));
    await secondThread("5000 pixels after 30 years of spin-up", (threads) =>
      streamed(folder, 5000, { threads, spinup: "first_year:30" }),
    );
    await secondThread("An ensemble of 32768", (threads) =>
      measured(
        `const { dated, parameterSets, SITE, weather } = await import(${JSON.stringify(here("../support/land.js"))});
        const model = await tilth.load("wroasted");
        const options = { set: SITE, ensemble: parameterSets(model, 32768), reduce: "sum", outputs: ["fluxes.gpp"], checks: "skip" };
        return (await tilth.run(model, dated(weather(${STEPS})), { ...options, threads: ${threads} })).numbers("fluxes.gpp").at(-1);`,
        folder,
      ),
    );
  });
}
