// Python's xarray, netCDF4 and openpyxl write files for us to read, and read ours.
import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { describeIf, judgesPython } from "./needs.js";

const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";
const MODULES = ["xarray", "zarr", "netCDF4", "h5py", "openpyxl"];
const probe = `import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, ${JSON.stringify(MODULES)})))`;
const available = spawnSync(PYTHON, ["-c", probe]).status === 0;

export const describePython = (title, body) =>
  describeIf(available, `${MODULES.join(", ")} in /usr/bin/python3, or in $PYTHON`, title, body);

/** Runs a script, with `args` in sys.argv, and gives what it printed. Throws, with the traceback, if it fails. */
export function python(script, ...args) {
  return execFileSync(PYTHON, ["-", ...args], { input: script, encoding: "utf8", stdio: "pipe", maxBuffer: 1e8 });
}

/** Runs a script with the judges of `describeJudges`, with `args` in sys.argv, and gives the JSON that it printed. */
export function judge(script, ...args) {
  // The environment is not activated, so GDAL must be told where its tables are.
  const share = join(process.env.JUDGES, "share");
  const env = { ...process.env, PROJ_DATA: join(share, "proj"), GDAL_DATA: join(share, "gdal") };
  const options = { input: `import sys, json\n${script}`, env, encoding: "utf8", stdio: "pipe", maxBuffer: 1e8 };
  return JSON.parse(execFileSync(judgesPython, ["-", ...args], options));
}
