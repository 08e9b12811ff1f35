import type { Command } from "commander";
import { addCheck } from "./check.js";
import { addWorker } from "./cluster.js";
import { addCost } from "./cost.js";
import { addDataCommands } from "./data.js";
import { addFit } from "./fit.js";
import { addList } from "./list.js";
import { addNew } from "./new.js";
import { addPlayground } from "./playground.js";
import { addPlot } from "./plot.js";
import { addSample } from "./sample.js";
import { addScore } from "./score.js";
import { addSensitivity } from "./sensitivity.js";
import { addBundle, addServe } from "./serve.js";
import { addToolbox } from "./toolbox.js";
import { addTrain } from "./train.js";

/** Every command but run and predict, in the order of the help. */
export function addOthers(program: Command): void {
  for (const add of [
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
}
