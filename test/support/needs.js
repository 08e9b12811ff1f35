import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, test } from "vitest";
import { chromium } from "./servers.js";

export const root = (path = "") => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const shared = (path = "") => root(`../shared/${path}`);

/** Like `describe`, for tests that need something a machine may lack. In CI the lack is a failure. */
export function describeIf(available, need, title, body) {
  if (available) return describe(title, body);
  const reason = `${title}: needs ${need}`;
  if (process.env.CI) {
    return test(title, () => {
      throw new Error(reason);
    });
  }
  process.stderr.write(`Skipped ${reason}\n`);
  return test.skip(reason, () => {});
}

export const describeShared = (title, body) =>
  describeIf(existsSync(shared("cases")), "the reference cases and data in ../shared", title, body);
export const describeChromium = (title, body) =>
  describeIf(chromium, "Chromium on the PATH, or in $CHROMIUM", title, body);

/** The Python of the conda environment in $JUDGES, which .ci/run makes. */
export const judgesPython = process.env.JUDGES && join(process.env.JUDGES, "bin/python");
export const describeJudges = (title, body) =>
  describeIf(judgesPython, "a conda environment with ArviZ, pyarrow, Polars, ONNX and GDAL, in $JUDGES", title, body);
export const describeR = (title, body) =>
  describeIf(process.env.RSCRIPT, "the Rscript of an R with jsonlite and processx, in $RSCRIPT", title, body);
