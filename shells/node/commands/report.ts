// --report: the page, with what a colleague needs to repeat the command.
import { createHash } from "node:crypto";
import { createReadStream, existsSync, statSync } from "node:fs";
import { Fitted } from "../../../ts/fitted/fitted.js";
import { isAddress } from "../../../ts/formats/address.js";
import { report } from "../../../ts/plot/index.js";
import type { CrossValidation } from "../../../ts/tasks/cross-validate.js";
import type { Sensitivity } from "../../../ts/tasks/sensitivity.js";
import { filesAt } from "../data-files.js";
import { writeAtomically } from "../disk.js";
import type { Subject, SubjectFlags } from "./subject.js";
import { note } from "./terminal.js";

export const REPORT = ["--report <file>", "write an HTML page with the equations, results and plots"] as const;

export interface ReportFlags {
  report?: string;
  overwrite?: boolean;
}

const MOST_HASHED_BYTES = 2e9;

/** An address may hold a password or a signature, which must not travel with the page. */
function withoutSecrets(word: string): string {
  return word.replace(/(\w+:\/\/)(?:[^/]*@)?([^?]*).*/, "$1$2");
}

function quoted(word: string): string {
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
  result: Fitted | Sensitivity,
  subject: Subject,
  flags: SubjectFlags & ReportFlags,
  crossValidation?: CrossValidation,
): Promise<void> {
  if (flags.report === undefined) return;
  const {
    data = [],
    sites,
    covariates,
    parameters,
    siteParameters: table,
    restart: states,
    extend = [],
    seed = 1,
  } = flags;
  const others = [sites, covariates, parameters, table, states, ...extend].filter((path) => path !== undefined);
  const sums: string[] = [];
  for (const path of [...data.flatMap(filesAt), ...others]) sums.push(await checksum(path));
  const provenance = {
    Command: ["tilth", ...process.argv.slice(2).map(withoutSecrets).map(quoted)].join(" "),
    Seed: String(seed),
    ...(sums.length > 0 && { "SHA-256 of the data": sums.join("\n") }),
    ...(subject.experiment && { Experiment: JSON.stringify(subject.experiment.settings, undefined, 1) }),
  };
  const { restart, siteParameters, device, threads } = { ...subject.experiment?.options, ...subject.options };
  const about =
    result instanceof Fitted
      ? { data: subject.data, run: { restart, siteParameters, device, threads }, crossValidation }
      : { model: subject.model };
  await writeAtomically(flags.report, [await report(result, { ...about, provenance })], flags.overwrite);
  note(`Wrote the report ${flags.report}.`);
}
