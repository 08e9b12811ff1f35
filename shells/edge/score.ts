// Scores the columns of a request, within the limit on work.
import { quote } from "../../ts/core/errors.js";
import { METRICS } from "../../ts/cost/metrics/index.js";
import { score, scoreBySite } from "../../ts/cost/score.js";
import type { Dataset } from "../../ts/data/dataset.js";
import type { Options } from "../../ts/options/table.js";
import { enforce, type Limits } from "./limits.js";
import { HttpProblem } from "./problems.js";

interface ScoreRequest {
  data: Dataset;
  options: Omit<Options<"score">, "metrics"> & { metrics?: readonly string[] };
  warnings: string[];
}

/** Setting up one metric for one site takes about as long as this many instructions. */
const WORK_PER_SCORE = 5000;

export function scoreServed(
  { limits, respell }: { limits: Limits; respell(message: string): string },
  { data, options, warnings }: ScoreRequest,
  sites: number,
): object {
  // An expression is a program, and no limit on work has been put on it.
  const expression = options.metrics?.find((name) => /\bsim\b/.test(name));
  if (expression)
    throw new HttpProblem(422, "option", `Only built-in metrics can be used here, not ${quote(expression)}.`);
  const scores = (options.metrics ?? METRICS).length * sites;
  enforce(limits, "work", scores * WORK_PER_SCORE, `${scores} scores count as`);
  const doubts = warnings.length > 0 ? { warnings: warnings.map(respell) } : {};
  return {
    scores: score(data, options),
    ...(data.site === undefined ? {} : scoreBySite(data, options)),
    ...doubts,
  };
}
