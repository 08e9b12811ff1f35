#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command } from "commander";
import { messageOf, TilthError } from "../../ts/core/errors.js";
import { addCheck } from "./commands/check.js";
import { addWorker } from "./commands/cluster.js";
import { addCost } from "./commands/cost.js";
import { addDataCommands } from "./commands/data.js";
import { addFit } from "./commands/fit.js";
import { addList } from "./commands/list.js";
import { addNew } from "./commands/new.js";
import { addPlayground } from "./commands/playground.js";
import { addPlot } from "./commands/plot.js";
import { addRun } from "./commands/run.js";
import { addSample } from "./commands/sample.js";
import { addScore } from "./commands/score.js";
import { addSensitivity } from "./commands/sensitivity.js";
import { addBundle, addServe } from "./commands/serve.js";
import { CANCELLED, interrupted, stopProgress, whenCancelled } from "./commands/terminal.js";
import { addToolbox } from "./commands/toolbox.js";
import { addTrain } from "./commands/train.js";
import { PACKAGE_ROOT } from "./platform.js";

const { version, description } = JSON.parse(readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8"));
const program = new Command("tilth").description(description).version(version);
for (const add of [
  addRun,
  addFit,
  addTrain,
  addSample,
  addCost,
  addSensitivity,
  addScore,
  addCheck,
  addList,
  addNew,
  addDataCommands,
  addToolbox,
  addPlot,
  addWorker,
  addServe,
  addBundle,
  addPlayground,
])
  add(program);

// A reader such as `head` may stop early, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") console.error(`error: Cannot write the result: ${error.message}`);
  process.exit(error.code === "EPIPE" ? 0 : 1);
});

try {
  await program.parseAsync();
  if (interrupted()) process.exitCode = CANCELLED;
} catch (error) {
  stopProgress();
  const cancelled = error instanceof Error && error.name === "AbortError";
  const unforeseen = error instanceof TilthError ? "" : " (This is a fault in Tilth. Set TILTH_DEBUG=1 to see where.)";
  const isShardDone = error instanceof TilthError && error.code === "unfinished";
  console.error(cancelled ? whenCancelled() : `${isShardDone ? "" : "error: "}${messageOf(error)}${unforeseen}`);
  if (process.env.TILTH_DEBUG) console.error(error);
  process.exitCode = cancelled ? CANCELLED : isShardDone ? 0 : 1;
}
