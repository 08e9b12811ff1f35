// The kinds of checkpoint. Each is an archive with a fingerprint, some fields, and a file for each array.
import * as z from "zod/mini";
import { anyNumber, byName, historySchema } from "../report-schema.js";

const trainingLog = z.object({
  steps: z.int(),
  failedSteps: z.int(),
  plateaus: z.int(),
  bestEpoch: z.int(),
  bestWatched: anyNumber,
  history: historySchema,
  defaultDecay: z.optional(z.number()),
});

/**
 * The array `vectors` holds the best values, the current ones, and then the optimiser's memory. Further seeds that have
 * begun are in `laterSeeds` under their numbers from 2, with the arrays `vectors2` and so on.
 */
const TRAINING = {
  name: "tilth-checkpoint",
  title: "a training checkpoint",
  work: "training",
  fields: z.object({ progress: trainingLog, laterSeeds: z.optional(byName(trainingLog)) }),
};

/**
 * The array `answers` holds every evaluation so far. A search is a function of those, so it can be replayed. `plan` numbers
 * the plan of the method "auto" with which the search began. It is absent for the first.
 */
const SEARCH = {
  name: "tilth-search",
  title: "the checkpoint of a search",
  work: "search",
  fields: z.object({ plan: z.optional(z.literal(2)) }),
};

/** The arrays are numbered from 0, and are those that the method carries from one iteration to the next. */
const SAMPLING = {
  name: "tilth-sampling",
  title: "the checkpoint of a sampling",
  work: "sampling",
  fields: z.object({ iteration: z.int().check(z.gte(0)), arrays: z.int().check(z.lte(10)) }),
};

/** The result of each finished structure as text, under a digest of all that decided it. There are no arrays. */
const RANKING = {
  name: "tilth-ranking",
  title: "the checkpoint of a ranking of structures",
  work: "ranking",
  fields: z.object({ finished: byName(z.string()) }),
};

export const CHECKPOINT_FORMATS = {
  fit: SEARCH,
  fitEach: SEARCH,
  sensitivity: SEARCH,
  train: TRAINING,
  sample: SAMPLING,
  rankStructures: RANKING,
};

export type ResumableTask = keyof typeof CHECKPOINT_FORMATS;
export type FieldsOf<Task extends ResumableTask> = z.infer<(typeof CHECKPOINT_FORMATS)[Task]["fields"]>;
