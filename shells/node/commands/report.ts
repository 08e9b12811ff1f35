// The page that --report writes, with what a colleague needs to repeat the command.

import { createHash } from "node:crypto";
import { createReadStream, existsSync, statSync } from "node:fs";
import { DEFAULT_SEED } from "../../../ts/core/random.js";
import { isAddress } from "../../../ts/formats/address.js";
import { filesAt } from "../../../ts/formats/local.js";
import { writeAtomically } from "../disk.js";
import { disk } from "../file-system.js";
import { type CrossValidation, type Explanation, Fitted, report, type Sensitivity } from "../index.js";
import { running } from "./flag-names.js";
import type { InputFlags, Inputs } from "./inputs.js";
import { fileFlag } from "./outputs.js";
import { note } from "./terminal.js";

export const REPORT = fileFlag("Write an HTML page with the equations, results and plots.", "report");

/** The flags besides --data that name files to read. */
const OTHER_FILES = ["sites", "join", "covariates", "parameters", "siteParameters", "restart", "extend"];
const MOST_HASHED_BYTES = 2e9;

/** An address may hold a password or a signature, which must not travel with the page. */
function withoutSecrets(word: string): string {
  return word.replace(/(\w+:\/\/)(?:[^/]*@)?([^?]*).*/, "$1$2");
}

function quoteForShell(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** As `sha256sum` prints it. */
async function checksum(path: string): Promise<string> {
  if (isAddress(path) || !existsSync(path) || !statSync(path).isFile() || statSync(path).size > MOST_HASHED_BYTES)
    return `(no checksum)  ${withoutSecrets(path)}`;
  const hash = createHash("sha256");
  for await (const piece of createReadStream(path)) hash.update(piece);
  return `${hash.digest("hex")}  ${path}`;
}

export async function writeReport(
  result: Fitted | Sensitivity | Explanation,
  { model, data, options, experiment }: Inputs,
  flags: InputFlags & { report?: string; overwrite?: boolean },
  crossValidation?: CrossValidation,
): Promise<void> {
  if (flags.report === undefined) return;
  const dataFiles = flags.data?.flatMap((path) => filesAt(disk, path)) ?? [];
  const otherFiles = OTHER_FILES.flatMap((name) => running.parsed[name] ?? []) as string[];
  const sums: string[] = [];
  for (const path of [...dataFiles, ...otherFiles]) sums.push(await checksum(path));
  const provenance = {
    Command: ["tilth", ...process.argv.slice(2).map(withoutSecrets).map(quoteForShell)].join(" "),
    Seed: String(flags.seed ?? DEFAULT_SEED),
    ...(sums.length > 0 && { "SHA-256 of the data": sums.join("\n") }),
    ...(experiment && { Experiment: JSON.stringify(experiment.settings, undefined, 1) }),
  };
  const { restart, siteParameters, device, threads } = options;
  const run = { restart, siteParameters, device, threads };
  const about = result instanceof Fitted ? { data, run, crossValidation } : { model };
  await writeAtomically(flags.report, [await report(result, { ...about, provenance })], flags.overwrite);
  note(`Wrote the report ${flags.report}.`);
}
