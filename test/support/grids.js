// A small synthetic grid with a sea, and ways to run commands on it and compare their stores.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { cube, dataset, save } from "tilth";
import { onTestFinished } from "vitest";
import { folderWith } from "./helpers.js";
import { root } from "./needs.js";
import { generator } from "./random.js";

export const BUCKET = `
input rain
site depth
param k = 0.2 in [0.01, 1]
state store = depth "mm"
store = store * (1 - k) + rain
output flow = k * store "mm d-1"
`;

export const isSea = (place) => place % 10 >= 7 || place < 20 || place === 33;

/** 6 × 10 places. `obs` is the flow with k = 0.1 + place / 100, except in one row, where there is none. */
export async function gridFolder(file = "grid.zarr", days = 40) {
  const { uniform } = generator(6);
  const cells = (make) => Array.from({ length: days * 60 }, (_, cell) => make(cell % 60, cell));
  const rain = cells((place) => (isSea(place) ? Number.NaN : Math.round(uniform(0, 9))));
  const stores = Array.from({ length: 60 }, (_, place) => place);
  const obs = cells((place, cell) => {
    const k = 0.1 + place / 100;
    stores[place] = stores[place] * (1 - k) + rain[cell];
    return place >= 50 ? Number.NaN : k * stores[place];
  });
  const space = { lat: [60, 50, 40, 30, 20, 10], lon: Array.from({ length: 10 }, (_, at) => at + 0.5) };
  const axes = { time: Array.from({ length: days }, (_, day) => new Date(Date.UTC(2001, 0, 1 + day))), ...space };
  const folder = folderWith({ "m.eq": BUCKET });
  await save(
    dataset({ rain: cube(rain, axes), obs: cube(obs, axes), depth: cube([...stores.keys()], space) }),
    join(folder, file),
  );
  return folder;
}

/** Every file of a store, by name. */
export function filesIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(names.sort().map((name) => [name, readFileSync(join(folder, name), "base64")]));
}

/** Starts the command. `ended` gives its exit code, and `said` is its output so far. */
export function started(cwd, line, node = []) {
  const child = spawn(process.execPath, [...node, root("dist/cli.js"), ...line.split(" ")], { cwd });
  const run = { child, said: "", ended: once(child, "close").then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (text) => {
      run.said += text;
    });
  onTestFinished(() => child.kill("SIGKILL"));
  return run;
}
