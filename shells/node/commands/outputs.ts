import { resolve } from "node:path";
import type { Command } from "commander";
import { TilthError } from "../../../ts/core/errors.js";

const WRITTEN = /^--(out|report|history|predictions|checkpoint|parts|save-\w+)$/;

/** Before any work, since one result would replace the other, or be refused at the end. */
export function refuseSharedOutputs(command: Command): void {
  const flags = new Map<string, string>();
  for (const option of command.options) {
    const [flag = "", path] = [option.long, command.getOptionValue(option.attributeName())];
    if (!WRITTEN.test(flag) || typeof path !== "string") continue;
    const other = flags.get(resolve(path));
    if (other) throw new TilthError("option", `${other} and ${flag} would both write ${path}. Choose two names.`);
    flags.set(resolve(path), flag);
  }
}
