// What stored reports and training histories must look like.
import * as z from "zod/mini";
import { calibrationSchema } from "./stored-intervals.js";

/** Any number: an undefined score is stored as null and read as NaN. */
export const anyNumber = z.custom<number>((value) => typeof value === "number");

export function byName<Value extends z.ZodMiniType>(value: Value): z.ZodMiniRecord<z.ZodMiniString<string>, Value> {
  return z.record(z.string(), value);
}

/** One test for a whole record: a report holds thousands of these numbers. */
const numbers = z.custom<Record<string, number>>(
  (record) => typeof record === "object" && Object.values(record ?? {}).every((value) => typeof value === "number"),
);

const assessment = z.object({
  loss: anyNumber,
  scores: byName(numbers),
  sites: z.optional(byName(numbers)),
  penalties: z.optional(numbers),
  monitored: z.optional(byName(z.array(anyNumber))),
});

export const historySchema = z.array(
  z.object({
    epoch: z.int(),
    learningRate: z.optional(z.number()),
    training: assessment,
    validation: z.optional(assessment),
    test: z.optional(assessment),
    parameters: numbers,
  }),
);

const profileInterval = z.object({
  lower: anyNumber,
  upper: anyNumber,
  isLowerOpen: z.boolean(),
  isUpperOpen: z.boolean(),
});

const siteQuantiles = z.object({
  sites: z.int(),
  median: numbers,
  q10: numbers,
  q25: numbers,
  q75: numbers,
  q90: numbers,
});

const globalSet = z.object({
  rows: z.string(),
  isBeaten: z.boolean(),
  sites: z.int(),
  sitesWon: z.int(),
  medianScores: byName(numbers),
  parameters: z.optional(numbers),
});

const trainedSite = z.object({
  site: z.string(),
  hasTimes: z.boolean(),
  spans: z.array(z.number()),
  keys: z.array(z.number()),
  hashes: z.array(z.int()),
});

export const reportSchema = z.object({
  method: z.string(),
  stop: z.enum([
    "converged",
    "stalled",
    "iteration limit",
    "evaluation limit",
    "cancelled",
    "not finite",
    "no improvement",
    "epoch limit",
  ]),
  cost: anyNumber,
  iterations: z.int(),
  evaluations: z.optional(z.int()),
  onBound: z.optional(z.array(z.string())),
  notIdentified: z.optional(z.array(z.string())),
  agreement: z.optional(z.object({ starts: z.int(), agreeing: z.int(), gap: anyNumber })),
  combinations: z.optional(
    z.array(z.object({ expression: z.string(), value: anyNumber, se: anyNumber, robustSe: z.optional(anyNumber) })),
  ),
  logLikelihood: z.optional(anyNumber),
  observations: z.optional(z.int()),
  front: z.optional(
    z.object({
      metrics: byName(z.string()),
      members: z.array(z.object({ parameters: numbers, objectives: numbers })).check(z.minLength(1)),
      compromise: z.int(),
    }),
  ),
  fitted: z.array(z.string()),
  standardErrors: numbers,
  robustErrors: z.optional(numbers),
  residuals: z.optional(byName(z.object({ autocorrelation: anyNumber, lag: anyNumber, isCorrelated: z.boolean() }))),
  profile: z.optional(z.object({ interval: z.number(), likelihood: z.string(), parameters: byName(profileInterval) })),
  siteQuantiles: z.optional(byName(byName(siteQuantiles))),
  globalSet: z.optional(globalSet),
  scores: byName(byName(numbers)),
  siteScores: z.optional(byName(byName(numbers))),
  observed: z.optional(byName(z.object({ output: z.string(), column: z.string(), transform: z.optional(z.string()) }))),
  fittedTo: z.optional(
    z.object({
      n: z.int(),
      checksum: z.int(),
      sample: z.array(z.int()),
      period: z.optional(z.tuple([z.number(), z.number()])),
      trainedOn: z.optional(z.array(trainedSite)),
      targets: z.optional(
        byName(
          z.object({
            metric: z.string(),
            isWeighted: z.boolean(),
            isAggregated: z.boolean(),
            variance: z.optional(anyNumber),
          }),
        ),
      ),
    }),
  ),
  trace: z.optional(z.array(z.tuple([z.number(), z.number()]))),
  bestEpoch: z.optional(z.int()),
  seeds: z.optional(z.array(z.object({ stop: z.string(), cost: anyNumber, iterations: z.int(), bestEpoch: z.int() }))),
  intervals: z.optional(byName(calibrationSchema)),
  device: z.optional(z.string()),
  history: z.optional(historySchema),
  warnings: z.array(z.string()),
});
