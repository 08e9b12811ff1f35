// Keeps a command's results from replacing each other or its inputs. Every read of the disk is watched, so the rule
// covers whatever a flag, a model or an experiment leads to.
import { TilthError } from "../../../ts/core/errors.js";
import { filesAt } from "../../../ts/formats/local.js";
import { DATA } from "../../../ts/options/value-types.js";
import { isFolder } from "../../../ts/runtime/files.js";
import { formatOf, inputGuard, requireSavable } from "../../../ts/tasks/destinations.js";
import { disk } from "../file-system.js";
import { running } from "./flag-names.js";

/** A flag with such a name writes, even if it is not marked `isWritten`. */
const WRITING_NAMES = /^(out|parts|save[A-Z]\w+)$/;
const READING_NAMES = ["data", "sites", "join", "covariates"];
/** The flags that exist to bring another flag's file up to date. */
const UPDATES: Record<string, string> = { saveStates: "restart", saveParameters: "parameters" };
/** A store may have millions of chunks, and its metadata are read before any of them. */
const CHUNK_NAME = /[\\/]c?[\d.]+$/;

const inputs = new Set<string>();
const guards = new Map<string, (input: string) => void>();

function isSameFile(one: unknown, other: unknown): boolean {
  if (typeof one !== "string" || typeof other !== "string") return false;
  const [identity] = disk.identitiesOf(one);
  return identity !== undefined && identity === disk.identitiesOf(other)[0];
}

/** Whatever its name, a fitted model is a zip file, and equations are text. */
function isFittedFile(path: string): boolean {
  return disk.lookUp(path)?.kind === "file" && String.fromCharCode(...disk.readSync(path).subarray(0, 3)) === "PK\x03";
}

/** Whether the file of this flag is read first, and then written by the flag that updates it. */
export function isUpdated(name: string): boolean {
  const { parsed } = running;
  return Object.entries(UPDATES).some(([writer, read]) => read === name && isSameFile(parsed[writer], parsed[read]));
}

/** Whether the flag brings a file up to date that serves the command as nothing else. */
function isUpdate(writer: string, args: readonly string[], isModel: boolean): boolean {
  const { parsed } = running;
  const path = parsed[writer] as string;
  const others = Object.entries(parsed).filter(([name]) => name !== writer && name !== UPDATES[writer]);
  if (others.some(([, value]) => [value].flat().some((each) => isSameFile(path, each)))) return false;
  if (isSameFile(path, args[0])) return writer === "out" && isModel && isFittedFile(path);
  return isSameFile(path, parsed[UPDATES[writer]]);
}

/** Refuses a path that would change an input, whether that has been read already or is read later. */
export async function protectInputsFrom(path: string, writer: string, key = path): Promise<void> {
  const guard = await inputGuard(disk, path, writer);
  for (const input of inputs) guard(input);
  guards.set(key, guard);
}

/** For work that goes on from what it left at a flag's path. */
export async function readingOutput<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  const guard = guards.get(name);
  guards.delete(name);
  try {
    return await work();
  } finally {
    if (guard) guards.set(name, guard);
  }
}

function noteInput(path: string): void {
  for (const guard of guards.values()) guard(path);
  if (!CHUNK_NAME.test(path)) inputs.add(path);
}

async function prepareStandardInput(args: readonly string[]): Promise<void> {
  const { flags, parsed } = running;
  const read = Object.keys(parsed).filter((name) => READING_NAMES.includes(name) || flags[name].type === DATA);
  const uses = [args, ...read.map((name) => parsed[name])].flat().filter((path) => path === "-").length;
  if (uses > 1) throw new TilthError("option", 'Standard input can be read only once, so only one file can be "-".');
  if (uses > 0) (await import("./standard-input.js")).offerStandardInput();
}

/** Called before any work, so that no result is refused at the end. `isModel` says whether the argument is a model. */
export async function checkPaths(args: readonly string[], isModel: boolean): Promise<void> {
  const { flags, parsed } = running;
  const written = Object.entries(parsed).filter(
    ([name, path]) => (flags[name].isWritten || WRITING_NAMES.test(name)) && typeof path === "string",
  ) as [string, string][];
  await prepareStandardInput(args);
  const writers = new Map<string, string>();
  for (const [name, path] of written) {
    const realPath = await disk.realPath(path);
    const other = writers.get(realPath);
    if (other)
      throw new TilthError("option", `\`${other}\` and \`${name}\` would both write ${path}. Choose two names.`);
    writers.set(realPath, name);
    // A plain folder only gains files.
    const isReplaced = path !== "-" && (formatOf(path) === "zarr" || !isFolder(disk, path));
    if (isReplaced && !isUpdate(name, args, isModel)) await protectInputsFrom(path, `\`${name}\``, name);
  }
  disk.readWatchers.add(noteInput);
  // Node reads the modules of `extend` itself. The others are noted early, so that nobody is advised to overwrite them.
  const data = ([parsed.data ?? []].flat() as string[]).flatMap((path) => filesAt(disk, path));
  for (const path of [args, data, parsed.extend ?? []].flat() as string[])
    if (formatOf(path) === "zarr" || !isFolder(disk, path)) noteInput(path);
  for (const [name, path] of written) {
    const { saves } = flags[name];
    if (saves) requireSavable(disk, path, saves, parsed.overwrite === true);
  }
}
