import { statSync } from "node:fs";
import { join } from "node:path";
import { ceiling, inScratch, measured, python, race } from "./measure.js";

const MAKE = `
import numpy as np, netCDF4, zarr, pandas as pd
shape, chunks, dims = (2000, 500, 500), (250, 50, 50), ["time", "lat", "lon"]
store = zarr.open_group("big.zarr").create("x", shape=shape, chunks=chunks, dtype="f4", fill_value=np.nan)
store.attrs["_ARRAY_DIMENSIONS"] = dims
file = netCDF4.Dataset("big.nc", "w")
for dim, length in zip(dims, shape): file.createDimension(dim, length)
variable = file.createVariable("x", "f4", dims, chunksizes=chunks)
random, total = np.random.default_rng(1), 0
for start in range(0, 2000, 250):
    store[start:start + 250] = variable[start:start + 250] = values = random.random((250, 500, 500), dtype="f4")
    total += values[:, 3, 4].sum(dtype="f8")
file.close()
table = pd.DataFrame(random.normal(100, 30, (1_480_000, 15)).round(3)).add_prefix("v")
table.insert(0, "time", pd.date_range("1940-01-01", periods=len(table), freq="30min"))
table.to_csv("big.csv", index=False)
print(total)`;

export default function data() {
  return inScratch(async (folder) => {
    const total = Number(python(MAKE, folder));
    for (const file of ["big.zarr", "big.nc"]) {
      console.log(file);
      ceiling("seconds to open", measured(`await tilth.open("${file}")`, folder).seconds, 1);
      const { result, seconds, megabytes } = measured(
        `const inputs = { x: { cube: (await tilth.open("${file}")).get("x"), axes: ["time"] } };
        const sum = ({ x }) => { let total = 0; for (let at = 0; at < x.length; at++) total += x[at]; return total; };
        const sums = await tilth.mapCube(sum, { inputs, outputs: { sum: { path: "sum-${file}" } } });
        return (await sums.load()).numbers("sum")[3 * 500 + 4];`,
        folder,
      );
      if (Math.abs(result - total) > 1e-9) throw new Error(`The sum is ${result}, not ${total}.`);
      ceiling(`MB for mapCube, which took ${seconds.toFixed(1)} s`, megabytes, 500);
    }
    const PANDAS = `import pandas, time
start = time.time(); pandas.read_csv("big.csv", parse_dates=["time"]); print(time.time() - start)`;
    const times = await race(
      {
        tilth: () => measured('await tilth.open("big.csv")', folder).seconds,
        pandas: () => Number(python(PANDAS, folder)),
      },
      3,
    );
    console.log(
      `${Math.round(statSync(join(folder, "big.csv")).size / 1e6)} MB of CSV: ${times.tilth.toFixed(2)} s, pandas ${times.pandas.toFixed(2)} s`,
    );
    ceiling("time over pandas'", times.tilth / times.pandas, 2);
  });
}
