// The shapes of the answers, for /openapi.json.
import * as z from "zod/mini";
import { COLUMNS, describe, ENSEMBLE } from "./fields.js";

const number = z.nullable(z.number());
const names = z.array(z.string());
const bound = describe("null if there is none.", number);
const variable = z.looseObject({ name: z.string(), unit: z.optional(z.string()), description: z.optional(z.string()) });
const listed = z.object({ name: z.string(), fitted: z.boolean(), description: z.string() });
const scores = z.record(z.string(), number);

const healthResponse = z.object({ status: z.literal("ok") });
const listResponse = z.object({ models: z.array(listed) });
const describeResponse = z.extend(listed, {
  inputs: z.array(variable),
  parameters: z.array(z.extend(variable, { value: z.number(), lower: bound, upper: bound })),
  states: z.array(variable),
  outputs: z.array(variable),
  learned: describe("The predictors of each parameter that a network supplies.", z.record(z.string(), names)),
  columns: describe("The columns that a request must hold.", names),
  instructions: describe("What one step of one member counts towards the limit on work.", z.number()),
  warnings: describe("What is doubtful in the equations, such as units that do not agree.", names),
});
const resultResponse = z.object({
  columns: COLUMNS,
  states: z.optional(describe("With saveStates: what the next request sends as restart.", COLUMNS)),
  warnings: names,
});
const forecastSummary = z.object({
  logLikelihood: describe("The log density of the observations, each given those before it.", number),
  scores: describe("How the forecasts one step ahead fared, by the observed name.", z.record(z.string(), scores)),
});
const assimilateResponse = z.extend(forecastSummary, {
  method: z.enum(["enkf", "particle"]),
  members: z.number(),
  sites: z.optional(z.record(z.string(), forecastSummary)),
  columns: describe("Quantiles after each row's observations and, as NAME_forecast, before them.", COLUMNS),
  ensemble: describe("The members after the last row, which the next request sends as restart.", ENSEMBLE),
  warnings: names,
});
const scoreResponse = z.object({
  scores,
  sites: z.optional(z.record(z.string(), scores)),
  median: z.optional(scores),
  warnings: z.optional(names),
});
const comparedModel = z.looseObject({
  criterion: z.enum(["loo", "aic", "held out", "none"]),
  elpd: describe("The expected log predictive density, which is best high.", number),
  se: number,
  difference: number,
  seDifference: number,
});
const compareResponse = z.looseObject({
  ranking: names,
  models: z.record(z.string(), comparedModel),
  heldOut: z.boolean(),
  leaveOut: z.enum(["rows", "blocks", "sites"]),
  warnings: names,
});
export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.number(),
  detail: z.string(),
  code: z.string(),
  line: z.optional(z.number()),
  column: z.optional(z.number()),
});

export const RESPONSES = {
  health: healthResponse,
  list: listResponse,
  describe: describeResponse,
  result: resultResponse,
  assimilate: assimilateResponse,
  score: scoreResponse,
  compare: compareResponse,
};
