import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { shared } from "./needs.js";

/** The files written by other tools: each one's name, path and expected.json. */
export const cases = ["zarr", "netcdf"]
  .filter((kind) => existsSync(shared(`cases/${kind}`)))
  .flatMap((kind) => readdirSync(shared(`cases/${kind}`)).map((name) => [name, shared(`cases/${kind}/${name}`)]))
  .filter(([, folder]) => statSync(folder).isDirectory())
  .map(([name, folder]) => {
    const expected = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"));
    return [name, join(folder, expected.store), expected];
  });
