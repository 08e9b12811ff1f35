// Every command, in the order of the help.
import { assimilateCommand } from "./assimilate.js";
import { checkCommand } from "./check.js";
import { compareCommand } from "./compare.js";
import { costCommand } from "./cost.js";
import { convertCommand, infoCommand } from "./data.js";
import { explainCommand } from "./explain.js";
import { exportCommand } from "./export.js";
import { fitCommand } from "./fit.js";
import { listCommand, schemaCommand } from "./list.js";
import { newCommand } from "./new.js";
import { plotCommand } from "./plot.js";
import { predictCommand, runCommand } from "./run.js";
import { sampleCommand } from "./sample.js";
import { scoreCommand } from "./score.js";
import { sensitivityCommand } from "./sensitivity.js";
import { bundleCommand, playgroundCommand, serveCommand } from "./serve.js";
import { TOOLBOX_COMMANDS } from "./toolbox.js";
import { trainCommand } from "./train.js";
import { workerCommand } from "./worker.js";

export const COMMANDS = [
  runCommand,
  predictCommand,
  assimilateCommand,
  fitCommand,
  trainCommand,
  explainCommand,
  sampleCommand,
  compareCommand,
  costCommand,
  sensitivityCommand,
  scoreCommand,
  checkCommand,
  listCommand,
  schemaCommand,
  newCommand,
  infoCommand,
  convertCommand,
  exportCommand,
  ...TOOLBOX_COMMANDS,
  plotCommand,
  workerCommand,
  serveCommand,
  bundleCommand,
  playgroundCommand,
];
