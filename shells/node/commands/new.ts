// `new` writes a file to start from.

import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import { closest } from "../../../ts/core/errors.js";
import { template } from "../../../ts/file-tasks.js";
import { OVERWRITE } from "../../../ts/options/files.js";
import { builtIn, writeAtomically } from "../disk.js";
import { PACKAGE_ROOT } from "../platform.js";
import { defineCommand } from "./command.js";
import { note } from "./terminal.js";

/** The files through which other languages call the command, and the line that loads each. */
const BRIDGES = new Map([
  ["python", { file: "tilth.py", usage: "import tilth" }],
  ["r", { file: "tilth.R", usage: 'source("tilth.R")' }],
]);

export const newCommand = defineCommand({
  name: "new",
  description: "start a model or an approach, or write the file for Python or R",
  argument: ["<name>", "a model's name, PROCESS_APPROACH such as gppAirT_mine, python or r"],
  flags: OVERWRITE,
  async action({ overwrite }, name) {
    const bridge = BRIDGES.get(name.toLowerCase());
    if (bridge) {
      await writeAtomically(bridge.file, [await readFile(new URL(`bridges/${bridge.file}`, PACKAGE_ROOT))], overwrite);
      return note(`Wrote ${bridge.file}. Load it with: ${bridge.usage}`);
    }
    const path = name.endsWith(".eq") ? name : `${name}.eq`;
    const [process, approach] = basename(path, ".eq").split("_");
    await writeAtomically(path, [await template(basename(path, ".eq"))], overwrite);
    if (approach && builtIn.processes().has(process))
      return note(`Wrote the approach ${path}. Try it with: tilth check wroasted --use ${path}`);
    const likely = approach && closest(process, builtIn.processes().keys());
    note(`Wrote the model ${path}.${likely ? ` For an approach, start its name with ${likely}_.` : ""}`);
  },
});
