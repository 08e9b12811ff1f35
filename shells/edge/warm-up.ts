// Simulates a few made-up rows while a Worker starts, so that V8 has compiled the code before the first request comes.
// Cloudflare does not count this time towards a request's limit.
import type { Hono } from "hono";
import { table } from "../../ts/data/table.js";
import { type AppOptions, buildApp } from "./app.js";
import type { Catalogue } from "./catalogue.js";
import type { Limits } from "./limits.js";
import { PREDICT } from "./routes.js";
import { simulate } from "./simulate.js";

const DATES = Array.from({ length: 28 }, (_, day) => `2001-01-${String(day + 1).padStart(2, "0")}`);
/** The start has a limit of its own, so a model that would take long is not run. */
const MOST_WORK = 5e6;

async function simulateFirstModel(catalogue: Catalogue, limits: Limits): Promise<void> {
  const [name] = catalogue.names;
  const entry = await catalogue.get(name);
  const columns = entry.needs.columns.map((column) => [column, DATES.map((_, day) => 1 + day / 100)]);
  const data = { ...Object.fromEntries(columns), date: DATES };
  PREDICT.json().parse({ data });
  const request = new Request("http://localhost/");
  const call = { request, name, catalogue, limits: { ...limits, work: MOST_WORK }, respell: String };
  await simulate(call, entry, table(data), {}, []);
}

/** The same as `createApp`, but it prepares the first of the models at once. */
export function createWarmApp(given: AppOptions): Hono {
  const { app, catalogue, limits } = buildApp(given);
  // A model may refuse the made-up rows, which only leaves more for its first request to do.
  simulateFirstModel(catalogue, limits).catch(() => undefined);
  return app;
}
