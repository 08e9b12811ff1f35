// Hands the structures to threads, shards or a queue, and keeps the finished ones in a checkpoint.

import type { Dataset } from "../../data/dataset.js";
import { openCheckpoints } from "../../fitted/checkpoints/index.js";
import { MODEL_TASKS } from "../../options/model-tasks.js";
import { pickGiven } from "../../options/option.js";
import type { Options } from "../../options/table.js";
import { isCancellation } from "../../runtime/pace.js";
import { splitAndKeep } from "../../runtime/pieces.js";
import { type Packed, pack, unpack } from "../serialise.js";
import { loadedBytes, sendable, shareWork } from "../shared-work.js";
import { fromText, sha256, toText } from "../wire-text.js";
import { type SharedOptions, type StructureAnswer, serveStructure } from "./calibrate.js";
import type { Points } from "./points.js";
import { modelOf, optionsOf, type StructureRequest } from "./structure.js";

type AllOptions = Options<"rankStructures">;
type Answers = Map<StructureRequest, StructureAnswer>;

/** A guess, for a few hundred runs of a small structure. */
const MILLISECONDS_A_ROW = 0.2;

/** Puts the answers of an earlier call into `answers`, and returns what saves them all. */
async function resumeAnswers(
  answers: Answers,
  requests: readonly StructureRequest[],
  points: Points,
  data: Dataset,
  options: AllOptions,
): Promise<() => Promise<void>> {
  if (!options.resume && !options.onCheckpoint) return async () => undefined;
  const { dataChecksum } = await import("../../fitted/checkpoints/fingerprint.js");
  const [first] = requests;
  const { resumed, saveCheckpoint } = await openCheckpoints("rankStructures", { model: modelOf(first) }, data, options);
  // What a checkpoint allows to change, or does not know of, decides whether a structure's result still holds.
  const common = await sha256(toText([points, options.maxIterations, options.maxEvaluations]));
  const keys = new Map<StructureRequest, string>();
  for (const request of requests) {
    const checksum = await dataChecksum({ model: modelOf(request) }, data, optionsOf(request, options));
    const key = await sha256(toText([common, request, checksum]));
    keys.set(request, key);
    const text = resumed?.fields.finished[key];
    if (text) answers.set(request, unpack(fromText(text) as Packed) as StructureAnswer);
  }
  const finished = { ...resumed?.fields.finished };
  let saving: Promise<void> | undefined;
  const save = async (): Promise<void> => {
    for (const [request, answer] of answers) finished[keys.get(request) as string] ??= toText(pack(answer, false));
    await saveCheckpoint?.({ fields: { finished }, arrays: {} });
  };
  return () => {
    // Threads finish at any time, and an earlier checkpoint must not be written over a later one.
    saving = saving?.then(save) ?? save();
    return saving;
  };
}

/** If cancelled, it returns the answers that there are. */
export async function calibrateAll(
  requests: readonly StructureRequest[],
  points: Points,
  data: Dataset,
  options: AllOptions,
): Promise<Answers> {
  const { signal, onProgress, each } = options;
  const answers: Answers = new Map();
  const saveAnswers = await resumeAnswers(answers, requests, points, data, options);
  const shared = sendable({ ...pickGiven(MODEL_TASKS.fit, options), each }) as SharedOptions;
  const trials = requests.length;
  const report = (request: StructureRequest, details?: object): void =>
    onProgress?.({ ...details, done: answers.size, total: trials, trial: requests.indexOf(request) + 1, trials });
  const onAnswer = async (request: StructureRequest, answer: StructureAnswer): Promise<void> => {
    if (answers.has(request)) return;
    answers.set(request, answer);
    await saveAnswers();
    report(request);
  };
  // Shards divide the whole list between them, so it must not depend on what each has finished.
  const missing = requests.filter((request) => options.shard || !answers.has(request));
  const work = {
    ...shareWork("structure", (packArgs) => packArgs([points, data, shared]), shared, loadedBytes(data)),
    here: await serveStructure(points, data, shared),
    milliseconds: MILLISECONDS_A_ROW * points.split.training.length * missing.length,
    onProgress: onProgress && report,
    onAnswer,
  };
  try {
    for await (const [request, answer] of splitAndKeep(missing, work, options, "structures"))
      await onAnswer(request, answer);
  } catch (error) {
    if (!isCancellation(error, signal)) throw error;
  }
  return answers;
}
