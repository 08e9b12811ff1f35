// WROASTED on synthetic grids of 10 daily years, from Zarr to Zarr: how time and memory grow with the pixels.
import assert from "node:assert";
import { ceiling, inScratch } from "./measure.js";
import { streamWeather, writeWeather } from "./stores.js";

export default function scale() {
  return inScratch(async (folder) => {
    const [small, large] = [5000, 50_000].map((pixels) => {
      writeWeather(folder, pixels);
      const measure = streamWeather(folder, pixels, {});
      console.log(`${pixels} pixels: ${measure.seconds.toFixed(1)} s, ${measure.megabytes.toFixed(0)} MB`);
      return measure;
    });
    assert.equal(small.result, large.result);
    ceiling("MB", large.megabytes, 1000);
    ceiling("time for ten times the pixels", large.seconds / small.seconds, 11);
    ceiling("memory for ten times the pixels", large.megabytes / small.megabytes, 1.25);
  });
}
