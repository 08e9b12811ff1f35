// Plans the batches of a training: what they are made of, how many there are, and the room that one needs.
import { BRIEF, hasManySites } from "./many-sites.js";
import type { TrainOptions } from "./options.js";
import type { TrainingProblem } from "./problem.js";
import { type BatchCapacity, batchCapacity, findSamples, type Samples } from "./samples.js";
import { planSchedule, type Schedule, spansAllEpochs } from "./schedule.js";
import type { BySet } from "./split.js";
import { Stretches } from "./stretches.js";

interface BatchPlan {
  samples: BySet<Samples>;
  stretches?: Stretches;
  schedule: Schedule;
  capacity: BatchCapacity;
}

export function planBatches(problem: TrainingProblem, options: TrainOptions): BatchPlan {
  const { bound, networks, split, takesSites, stretchSize, seed } = problem;
  const samples = findSamples(problem, options);
  if (!stretchSize) {
    const schedule = planSchedule(options, samples.training.length, takesSites ? "sites" : "rows");
    return { samples, schedule, capacity: batchCapacity(problem, Object.values(samples), schedule.batchSize) };
  }
  const stretches = new Stretches(bound.frame.sites, split.training, stretchSize, seed);
  const isBySite = networks.length > 0 && networks.every(({ bySite }) => bySite);
  const isBrief = isBySite && hasManySites(bound.frame) && spansAllEpochs(options);
  const schedule = planSchedule(options, stretches.length, "stretches", isBrief ? BRIEF : undefined);
  const rows = schedule.batchSize * stretches.longest;
  const capacity = { samples: schedule.batchSize, rows, steps: stretches.longest, trainedRows: rows };
  return { samples, stretches, schedule, capacity };
}
