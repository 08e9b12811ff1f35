// A trained model's intervals are the same from the library, the command, a streamed grid and HTTP.
import { join } from "node:path";
import { load, open, predict, toColumns } from "tilth";
import { createApp } from "tilth/edge";
import { expect, test } from "vitest";
import { gridFolder } from "../support/grids.js";
import { tilthJson } from "../support/helpers.js";

test("the command stores the calibration of its folds, and every way to predict gives the same ends", async () => {
  const folder = await gridFolder();
  const training = "train m.eq --data grid.zarr --target flow=obs --learn k=depth --hidden 4 --epochs 3 --threads 1";
  tilthJson(folder, `${training} --validation 0 --folds 2 --out m.tilth`);
  tilthJson(folder, "predict m.tilth --data grid.zarr --interval 0.8 --chunks lat=2,lon=5 --out out.zarr");
  const fitted = await load(join(folder, "m.tilth"));
  const whole = await predict(fitted, await open(join(folder, "grid.zarr")), { interval: 0.8 });
  const streamed = await (await open(join(folder, "out.zarr"))).load();
  for (const name of ["flow_q10", "flow_q90"]) {
    expect(whole.numbers(name).some(Number.isFinite)).toBe(true);
    expect(streamed.numbers(name)).toEqual(whole.numbers(name));
  }

  const columns = { rain: [1, 0, 5], depth: [30, 30, 30] };
  const answer = await createApp({ models: { m: await fitted.toBytes() } }).request("/models/m/predict", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ data: columns, interval: 0.8 }),
  });
  expect((await answer.json()).columns).toEqual(toColumns(await predict(fitted, columns, { interval: 0.8 })));
});
