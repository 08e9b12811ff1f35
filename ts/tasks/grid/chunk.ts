// Works out one chunk of a grid and writes it, in whichever thread or process is asked.

import { TilthError } from "../../core/errors.js";
import type { GridAxes } from "../../data/grid-axes.js";
import { type Box, boxCounts, product, unravel } from "../../data/layout.js";
import { giveBack, keepingSpares } from "../../data/spares.js";
import { forEachAtOnce } from "../../formats/concurrent.js";
import type { ArrayLayout } from "../../formats/stored.js";
import type { RequestOptions } from "../../runtime/platform.js";
import { fileSystemOf } from "../file-shell.js";
import { open } from "../open.js";
import { findDifference, type GridFingerprint, type GridWork } from "./fingerprint.js";
import { GridStore, type StorePlan } from "./store.js";
import { type ResultVariable, Tiles } from "./tiles.js";

/** All that another process needs. */
export interface GridJob extends GridWork {
  folder: string;
  fingerprints: GridFingerprint[];
}

const VARIABLES_AT_ONCE = 4;
const MOST_CHUNK_CELLS = 1_000_000;

export function boxAt({ placeShape }: GridAxes, { tile }: StorePlan, index: number): Box {
  const start = unravel(index, boxCounts(placeShape, tile)).map((position, axis) => position * tile[axis]);
  return { start, count: start.map((first, axis) => Math.min(tile[axis], placeShape[axis] - first)) };
}

export function layoutOf(variable: ResultVariable, axes: GridAxes, plan: StorePlan, members = 1): ArrayLayout {
  const { kind, dims, attrs } = variable;
  const { tile, chunks } = plan;
  const shape = dims.map((dim) => axes.sizes.get(dim) ?? members);
  const steps = Math.ceil(axes.steps / Math.ceil((axes.steps * product(tile)) / MOST_CHUNK_CELLS));
  const lengthOf = (dim: string, axis: number): number =>
    tile[axes.placeAxes.indexOf(dim)] ?? Math.min(shape[axis], chunks[dim] ?? (dim === axes.timeAxis ? steps : 1));
  const layout = { dims, shape, attrs, chunks: dims.map(lengthOf) };
  return kind === "text" ? { ...layout, type: "string" } : { ...layout, type: "float64", fill: Number.NaN };
}

/** The part of an array that a box of places covers. */
export function regionOf({ dims, shape }: ArrayLayout, { placeAxes }: GridAxes, box: Box): Box {
  const start = dims.map((dim) => box.start[placeAxes.indexOf(dim)] ?? 0);
  const count = dims.map((dim, axis) => box.count[placeAxes.indexOf(dim)] ?? shape[axis]);
  return { start, count };
}

type ChunkWriter = (index: number, request: RequestOptions) => Promise<void>;

export async function serveGrid(job: GridJob, files = fileSystemOf({})): Promise<ChunkWriter> {
  const { folder, fingerprints } = job;
  const store = new GridStore(files, folder);
  // A worker writes only into a store that was made for this very work.
  const currentPlan = async (): Promise<StorePlan> => {
    const plan = await store.readPlan();
    if (plan && !findDifference(plan.fingerprint, fingerprints)) return plan;
    const advice = "Workers need the same files, at the same paths, as the submitter.";
    throw new TilthError("file", `${folder} is not the store of this work. ${advice}`);
  };
  const tiles = new Tiles(job.task, job.model, await open(job.data, { ...job.reading, files }), job.options);
  const writeChunk: ChunkWriter = async (index, { signal }) => {
    const plan = await currentPlan();
    const box = boxAt(tiles.axes, plan, index);
    const tile = await tiles.compute(box, plan.batch, signal);
    if (store.isFinished() || (await currentPlan()).tile.join() !== plan.tile.join()) return;
    const sink = store.sink(plan);
    const members = tile.members?.length;
    const layouts = new Map(tile.variables.map((each) => [each.name, layoutOf(each, tiles.axes, plan, members)]));
    await sink.addGroup("", {}, layouts);
    // One variable is packed while the disk takes another.
    await forEachAtOnce(tile.variables, VARIABLES_AT_ONCE, async ({ name, values }) => {
      await sink.write("", name, regionOf(layouts.get(name) as ArrayLayout, tiles.axes, box), values);
      giveBack(values);
    });
    const variables = tile.variables.map(({ values: _values, ...described }) => described);
    await store.writeRecord(index, { ...tile, variables });
  };
  return (index, request) => keepingSpares(() => writeChunk(index, request));
}
