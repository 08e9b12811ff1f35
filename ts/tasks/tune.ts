// Random search (Bergstra and Bengio 2012) over lists of candidate options.

import { TilthError } from "../core/errors.js";
import { DEFAULT_SEED, permutation, streamOf, Use } from "../core/random.js";
import { product } from "../data/layout.js";
import type { Data } from "../data/table.js";
import { loadFrame } from "../fitted/bind.js";
import type { Fitted } from "../fitted/fitted.js";
import { withLearnExpanded } from "../fitted/learn/expand.js";
import { sourceOf } from "../fitted/source.js";
import type { Model } from "../language/model.js";
import { checkOptions } from "../options/check.js";
import { oneOf } from "../options/choices.js";
import type { Options } from "../options/table.js";
import { TRIALS, TUNABLE, type TunedOptions } from "../options/training.js";
import { isCancellation } from "../runtime/pace.js";
import { trainAll } from "./trainings.js";

export type TuneOptions = Options<"tune">;

export interface Tuning {
  /** The best trial's model and options. */
  fitted: Fitted;
  best: TunedOptions;
  /**
   * Best first. `cost` is the watched value on the validation rows at the best epoch, and lower is better. `error` says
   * why a trial could not be trained, if it could not.
   */
  trials: { choices: TunedOptions; cost: number; error?: string }[];
}

const MOST_COMBINATIONS = 1e6;

function drawChoices({
  candidates = {},
  trials = TRIALS.trials.default,
  seed = DEFAULT_SEED,
}: TuneOptions): TunedOptions[] {
  const names = Object.keys(candidates).map((name) => oneOf("option to tune", name, TUNABLE));
  const counts = names.map((name) => (Array.isArray(candidates[name]) ? candidates[name].length : 0));
  const combinations = product(counts);
  if (names.length === 0 || combinations === 0 || combinations > MOST_COMBINATIONS)
    throw new TilthError(
      "option",
      `Give a list of candidates for at least one option, with at most ${MOST_COMBINATIONS} combinations in all.`,
    );
  // The number of a combination has a digit for each option, and the first option's is the lowest.
  const digit = (combination: number, at: number): number =>
    Math.floor(combination / product(counts.slice(0, at))) % counts[at];
  return Array.from(permutation(combinations, seed, streamOf(Use.Search)).subarray(0, trials), (combination) =>
    Object.fromEntries(names.map((name, at) => [name, candidates[name]?.[digit(combination, at)]])),
  );
}

/** Ranks the trials as their answers come. If none could be trained, it throws the error of the first. */
async function rankTrials(answers: ReturnType<typeof trainAll>, signal?: AbortSignal): Promise<Tuning> {
  const trials: Tuning["trials"] = [];
  let best: { choices: TunedOptions; watched: number; fitted: Fitted } | undefined;
  let failure: TilthError | undefined;
  try {
    for await (const [{ changes: choices = {} }, answer] of answers) {
      if ("error" in answer) {
        failure ??= new TilthError(answer.error.code, answer.error.message);
        trials.push({ choices, cost: Number.POSITIVE_INFINITY, error: answer.error.message });
      } else {
        trials.push({ choices, cost: answer.watched });
        if (!best || answer.watched < best.watched) best = { choices, ...answer };
      }
    }
  } catch (error) {
    if (!best || !isCancellation(error, signal)) throw error;
  }
  if (!best) throw failure;
  return { fitted: best.fitted, best: best.choices, trials: trials.sort((a, b) => a.cost - b.cost || 0) };
}

export async function tune(model: Model | Fitted, data: Data, given: TuneOptions): Promise<Tuning> {
  const source = sourceOf(model);
  const options = await withLearnExpanded(source, data, checkOptions("tune", given));
  if (options.validation === 0)
    throw new TilthError("option", "A search ranks its trials on validation rows, so `validation` cannot be 0.");
  const frame = await loadFrame(source, data, options);
  const requests = drawChoices(options).map((changes, at) => ({ number: at + 1, changes }));
  const answers = trainAll({ source, data, frame }, requests, options, ({ number }, progress) =>
    options.onProgress?.({ ...progress, trial: number, trials: requests.length }),
  );
  const tuning = await rankTrials(answers, options.signal);
  for (const warning of tuning.fitted.report.warnings) options.onWarning?.(warning);
  return tuning;
}
