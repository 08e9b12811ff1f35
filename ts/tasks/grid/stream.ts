// Runs a task on a grid of any size, from files into a Zarr store, and takes up whatever an earlier call left.

import { replacedColumns } from "../../bind/replaced-columns.js";
import { plural, TilthError } from "../../core/errors.js";
import { withoutUndefined } from "../../core/records.js";
import type { Dataset } from "../../data/dataset.js";
import type { GridAxes } from "../../data/grid-axes.js";
import { boxCounts, product, sequence } from "../../data/layout.js";
import { findAxis } from "../../data/select.js";
import { asDataset } from "../../data/table.js";
import { usesEarlierRows } from "../../fitted/earlier-rows.js";
import type { Fitted } from "../../fitted/fitted.js";
import { needsOf } from "../../fitted/needs.js";
import { sourceOf } from "../../fitted/source.js";
import { isAddress } from "../../formats/address.js";
import { filesAt } from "../../formats/local.js";
import type { Model } from "../../language/model.js";
import { checkOptions, refuseGiven } from "../../options/check.js";
import { GRID } from "../../options/experiments.js";
import { withDefaults } from "../../options/option.js";
import type { Options } from "../../options/table.js";
import { countBytes } from "../../options/value-types.js";
import { type FileSystem, replaceFolder } from "../../runtime/files.js";
import { isInShard, splitAmongWorkers, type WorkInPieces } from "../../runtime/pieces.js";
import { platform } from "../../runtime/platform.js";
import { formatOf, protectInputs, requireSavable } from "../destinations.js";
import { fileSystemOf } from "../file-shell.js";
import { open } from "../open.js";
import { sendable, shareWork } from "../shared-work.js";
import { type GridJob, serveGrid } from "./chunk.js";
import { describeDamage, findDamagedChunks } from "./damage.js";
import { type DataVersion, versionOfData } from "./data-version.js";
import { findDifference, fingerprintsOf, type GridFingerprint, type GridWork } from "./fingerprint.js";
import { finishStore } from "./finish.js";
import { GridStore, type StorePlan } from "./store.js";
import { PROCESS_BYTES, planTiles, type TilePlan } from "./tile-plan.js";
import { gridAxes, isGrid, type TaskOptions } from "./tiles.js";

export type GridOptions = Options<"streamGrid">;

export interface GridResult {
  /** How many the store has in all, how many are there now, and how many of those this call wrote. */
  chunks: number;
  done: number;
  written: number;
  /** False only for a shard that ends before others do. */
  isComplete: boolean;
}

const MOST_CHUNKS = 1e7;
/** Past these, reading the same chunks again is worth a warning. */
const MOST_READS = 16;
const FEW_CELLS = 1e7;
const FEWER_READS = "Allow more `memory`, or first make chunks of fewer places with tilth convert and its `chunks`.";
const MILLISECONDS_AN_OPERATION = 5e-7;

function refuse(message: string): never {
  throw new TilthError("option", message);
}

function refuseConflicts(path: string, options: GridOptions, files: FileSystem): void {
  const { shard, overwrite, resume, onCheckpoint, reduce, keep, queue, threads = 1 } = options;
  if (typeof path !== "string" || formatOf(path) !== "zarr")
    refuse("A grid is streamed into a path that ends in .zarr.");
  if (shard && overwrite)
    refuse("A shard cannot overwrite, since it could undo the others' work. Remove the old store first.");
  if (resume ?? onCheckpoint) refuse("The store is its own checkpoint: the same command resumes.");
  if (reduce && keep?.length) refuse("Columns cannot be kept when the rows are reduced.");
  if (!files.isDisk && (queue !== undefined || threads > 1))
    refuse("Only this thread sees files in memory, so `threads` and `queue` cannot be used.");
  refuseGiven(options.reading ?? {}, ["files"], "holds the store too, so give it beside `reading` and not within it.");
  isInShard(0, options);
}

function replacementOf(path: string): string {
  return path.replace(/\.zarr[\\/]*$/i, ".new$&");
}

/** What is known of the work now, to compare a store's plan with. */
interface Present {
  fingerprints: GridFingerprint[];
  data: DataVersion;
}

function findChange(store: GridStore, plan: StorePlan, { fingerprints, data }: Present): string | undefined {
  const { dataVersion } = plan;
  const hasOtherData = dataVersion === undefined ? data.newest > store.timeBegun() : dataVersion !== data.digest;
  return findDifference(plan.fingerprint, fingerprints) ?? (hasOtherData ? "data" : undefined);
}

/** Why the data may have changed unseen since the store was begun, if that is so. */
function doubtAbout({ dataVersion }: StorePlan, { doubt, isRemote }: DataVersion): string | undefined {
  return dataVersion === undefined && isRemote ? "an earlier Tilth began it, and kept no note of their state" : doubt;
}

/** Old results are called complete only if they are whole, and are known to be those of today's data. */
async function vouchFor(store: GridStore, plan: StorePlan, data: DataVersion, options: GridOptions): Promise<void> {
  const doubt = doubtAbout(plan, data);
  const unsure = `Tilth cannot tell whether the data of ${store.folder} have changed: ${doubt}.`;
  if (!store.isFinished()) {
    if (doubt) options.onWarning?.(`${unsure} It goes on as if they have not.`);
    return;
  }
  const damage = await describeDamage(store, plan);
  const advice = "Compute it anew with `overwrite`.";
  if (damage) throw new TilthError("file", `${store.folder} is damaged: ${damage}. ${advice}`);
  if (doubt) throw new TilthError("file", `${unsure} Its results may be out of date. ${advice}`);
}

/** The store to write. If a finished one is to be replaced, it stays until a new one beside it is complete. */
async function chooseStore(out: GridStore, present: Present, overwrite = false): Promise<GridStore> {
  const { files, folder } = out;
  const plan = await out.readPlan();
  const changed = plan && findChange(out, plan, present);
  if (plan && !changed && !(overwrite && (out.isFinished() || doubtAbout(plan, present.data)))) return out;
  if (changed && !overwrite) {
    const made = out.isFinished() ? "written" : "begun";
    const other = changed === "model" ? "another" : "other";
    const advice = "Choose another name, or start afresh with `overwrite`.";
    throw new TilthError("file", `${folder} was ${made} with ${other} ${changed}. ${advice}`);
  }
  if (plan && !out.isFinished()) await files.remove(folder);
  else requireSavable(files, folder, "dataset", overwrite);
  if (!files.lookUp(folder)) return out;
  const beside = new GridStore(files, replacementOf(folder));
  const begun = await beside.readPlan();
  if (!begun) requireSavable(files, beside.folder, "dataset");
  else if (findChange(beside, begun, present) || doubtAbout(begun, present.data)) await files.remove(beside.folder);
  return beside;
}

/** The threads that were asked for, or fewer if the memory has no room for them. */
function threadsFor({ bytes }: TilePlan, { memory, threads, onWarning }: GridOptions): number | undefined {
  if (memory === undefined && threads !== undefined) return threads;
  const room = memory === undefined ? (platform.threads?.memory() ?? 0) : countBytes(memory) - PROCESS_BYTES;
  const fitting = Math.max(1, Math.floor(room / bytes));
  if (threads !== undefined && threads > fitting)
    onWarning?.(`The memory has room for ${plural(fitting, "thread")}, not ${threads}.`);
  return fitting < (threads ?? platform.threads?.cores ?? 1) ? fitting : threads;
}

/** Writes this shard's chunks that the store lacks, and any that are damaged, and returns their number. */
async function writeChunks(
  job: GridJob,
  store: GridStore,
  axes: GridAxes,
  tiling: TilePlan,
  plan: StorePlan,
  given: GridOptions,
): Promise<number> {
  const total = product(boxCounts(axes.placeShape, plan.tile));
  const damaged = new Set(await findDamagedChunks(store, axes, plan));
  if (damaged.size > 0)
    given.onWarning?.(`Computing ${plural(damaged.size, "chunk")} of ${store.folder} again, whose files were damaged.`);
  for (const index of damaged) await store.removeRecord(index);
  const before = new Set(store.finishedChunks());
  const missing = [...sequence(total)].filter(
    (index) => damaged.has(index) || (!before.has(index) && isInShard(index, given)),
  );
  const cells = (product(axes.placeShape) * axes.steps * missing.length) / total;
  const operations = (): number => 100 + needsOf(sourceOf(job.model)).instructions;
  let written = 0;
  let here: ReturnType<typeof serveGrid> | undefined;
  const work: WorkInPieces<number, void> = {
    ...shareWork("grid", (packArgs) => packArgs([job]), job.options),
    async here(index, request): Promise<void> {
      here ??= serveGrid(job, store.files);
      await (await here)(index, request);
    },
    milliseconds: job.task === "fitEach" ? Number.POSITIVE_INFINITY : MILLISECONDS_AN_OPERATION * cells * operations(),
    onAnswer: () => given.onProgress?.({ done: before.size + ++written, total: before.size + missing.length }),
  };
  const { queue, signal, onWarning } = given;
  const local = (): number | undefined => (store.files.isDisk ? threadsFor(tiling, given) : 1);
  const threads = queue === undefined ? local() : undefined;
  for await (const _ of splitAmongWorkers(missing, work, { ...job.options, queue, signal, onWarning, threads }))
    signal?.throwIfAborted();
  signal?.throwIfAborted();
  return missing.length;
}

/** A store with nothing in it is removed, so that a mistyped command leaves nothing in the way of the next. */
async function tidyAfter(error: unknown, store: GridStore, { shard }: GridOptions): Promise<unknown> {
  let kept = 0;
  for (const index of store.finishedChunks())
    kept += Number((await store.readRecord(index).catch(() => undefined))?.variables.length !== 0);
  if (kept === 0 && !shard) await store.files.remove(store.folder);
  if (kept === 0 || !(error instanceof TilthError)) return error;
  const advice = `The finished chunks are kept in ${store.folder}, and the same command goes on from them.`;
  return new TilthError(error.code, `${error.message} ${advice}`);
}

/** The work in the form that can be sent to another process. */
async function describeWork(
  files: FileSystem,
  model: Model | Fitted,
  paths: string | readonly string[],
  given: GridOptions,
): Promise<GridWork> {
  const { from, to, ...others } = given;
  const { task, reading: asked = {} } = withDefaults(GRID, given);
  const runsUp = task === "predict" && usesEarlierRows(sourceOf(model), given);
  const start = from ?? asked.from;
  const period = withoutUndefined({ to });
  const reading = { ...asked, ...period, ...(start !== undefined && { from: runsUp ? undefined : start }) };
  if (runsUp && start !== undefined) others.reportFrom = start;
  const ofTask = Object.entries(others).filter(([name]) => !Object.hasOwn(GRID, name));
  const options: TaskOptions = sendable(Object.fromEntries(ofTask));
  for (const key of ["ensemble", "siteParameters", "restart"] as const)
    if (options[key]) options[key] = await asDataset(options[key]).load();
  const found = [paths].flat().flatMap((path) => filesAt(files, path));
  const data = found.map((path) => (isAddress(path) ? path : files.resolve(path)));
  return { task, model, data, reading: sendable(checkOptions("open", reading)), options };
}

export async function streamGrid(
  model: Model | Fitted,
  paths: string | readonly string[],
  path: string,
  given?: GridOptions,
): Promise<GridResult> {
  const options = checkOptions("streamGrid", given);
  const { memory, chunks = {}, zarrFormat, overwrite } = withDefaults(GRID, options);
  const { signal, onWarning } = options;
  const files = fileSystemOf(options);
  refuseConflicts(path, options, files);
  const openInputs = async (): Promise<[GridWork, Dataset]> => {
    const work = await describeWork(files, model, paths, options);
    return [work, await open(work.data, { ...work.reading, files })];
  };
  const [work, data] = await protectInputs(files, path, () => protectInputs(files, replacementOf(path), openInputs));
  const axes = gridAxes(model, data, work.options);
  if (!isGrid(axes))
    throw new TilthError("data", `${axes.source.name} is not a grid of the model's inputs, so it cannot be streamed.`);
  for (const name of options.keep ?? []) axes.source.get(name);
  for (const warning of replacedColumns(sourceOf(model).model, data, options)) onWarning?.(warning);

  const fingerprints = await fingerprintsOf(files, work, chunks, zarrFormat);
  const out = new GridStore(files, files.resolve(path));
  const version = await versionOfData(files, work, signal);
  const store = await chooseStore(out, { fingerprints, data: version }, overwrite);
  const begun = await store.readPlan();
  if (begun) await vouchFor(store, begun, version, options);
  const fixed = begun && Object.fromEntries(axes.placeAxes.map((dim, axis) => [dim, begun.tile[axis]]));
  const inputAxes = gridAxes(model, data, { ...work.options, reportFrom: undefined });
  const tiling = planTiles(work.task, sourceOf(model), inputAxes, { ...work.options, memory, chunks: fixed ?? chunks });
  const { tile, batch, reads } = tiling;
  if (product(boxCounts(axes.placeShape, tile)) > MOST_CHUNKS)
    throw new TilthError("limit", "This would take over ten million chunks. Allow more with `memory`.");
  if (reads > MOST_READS && product(axes.placeShape) * axes.steps > FEW_CELLS)
    onWarning?.(`Each chunk of the data is read ${reads} times. ${FEWER_READS}`);
  const dims = [...axes.sizes.keys()];
  const lengths = Object.fromEntries(Object.entries(chunks).map(([name, n]) => [findAxis(name, dims) ?? name, n]));
  const known = { fingerprint: fingerprints[0], dataVersion: version.digest };
  const plan = begun ?? (await store.create({ version: 2, ...known, tile, batch, chunks: lengths, zarrFormat }));

  const total = product(boxCounts(axes.placeShape, plan.tile));
  const job = { ...work, folder: store.folder, fingerprints };
  let written = 0;
  try {
    if (!store.isFinished()) written = await writeChunks(job, store, axes, tiling, plan, options);
    const done = store.finishedChunks().length;
    if (!store.isFinished() && done < total) return { chunks: total, done, written, isComplete: false };
    if (!store.isFinished()) await finishStore(store, work, axes, plan, { signal, onWarning });
  } catch (error) {
    // Another shard may have completed the store meanwhile.
    if (!store.isFinished()) throw await tidyAfter(error, store, options);
  }
  await files.remove(store.scratch);
  if (store !== out) await replaceFolder(files, store.folder, out.folder);
  return { chunks: total, done: total, written, isComplete: true };
}
