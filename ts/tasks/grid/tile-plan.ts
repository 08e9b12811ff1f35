// How a grid is cut into tiles, and how many can be worked on at once within the memory.

import { TilthError } from "../../core/errors.js";
import { clamp, sum } from "../../core/maths.js";
import type { Cube } from "../../data/cube.js";
import type { GridAxes } from "../../data/grid-axes.js";
import { blockShape, boxCounts, product } from "../../data/layout.js";
import { chunksAlong } from "../../data/readers.js";
import { requireAxis } from "../../data/select.js";
import { asDataset } from "../../data/table.js";
import { takesDraws } from "../../fitted/simulate.js";
import type { ModelSource } from "../../fitted/source.js";
import { usedDraws } from "../../methods/sample/posterior.js";
import { readPeriodReduction } from "../../options/running.js";
import { countBytes } from "../../options/value-types.js";
import type { GridTask, TaskOptions } from "./tiles.js";

export interface TilePlan {
  /** On the axes of the places. */
  tile: number[];
  /** The most places to run at once. */
  batch: number;
  /** The memory that a thread takes. */
  bytes: number;
  /** How many times each stored chunk of the data is read. */
  reads: number;
}

/** The memory of Node with a compiled model, in the first thread and in each other. */
export const PROCESS_BYTES = 90e6;
export const THREAD_BYTES = 60e6;
const USUAL_TILE_BYTES = 80e6;
const FULL_LANES = 32;
/** A calibration is slow, so its tiles are small, and little is lost with one. */
const MOST_PLACES = { run: 65_536, predict: 65_536, fitEach: 256 };
/** Between the tile and the core, a batch's values are copied this often. */
const INPUT_COPIES = 2;
const RESULT_COPIES = 2;
/** Memory that is no longer used is collected only later. */
const SLACK = 2;
/** For a place's name and its records. */
const PLACE_BYTES = 400;

/** How many numbers one place gives: in the store, and on their way. */
type ResultCells = { stored: number; passing: number };

/** `times` is the length of the time axis of the result, which is that of the data unless it is reduced by period. */
function resultCells(
  task: GridTask,
  source: ModelSource,
  steps: number,
  times: number,
  options: TaskOptions,
): ResultCells {
  const { model, posterior, networks = [] } = source;
  if (task === "fitEach") return { stored: 2 * model.parameters.length, passing: 8 * steps };
  const outputs =
    options.outputs?.flatMap((name) => model.entries(name)).length ?? model.outputs.length + networks.length;
  const isSeries = !options.reduce || readPeriodReduction(options.reduce);
  const cells = outputs * (isSeries ? times : 1);
  const computed = outputs * (isSeries ? steps : 1);
  const draws = task === "predict" && takesDraws(source, options) ? usedDraws(posterior, options.draws) : 0;
  if (draws > 0) return { stored: 2 * cells * (options.members ? draws : 3), passing: 2 * computed * draws };
  // A trained model's interval has two ends, which follow from two more series.
  if (task === "predict" && options.interval) return { stored: 3 * cells, passing: 5 * computed };
  const members = options.ensemble ? product(asDataset(options.ensemble).sizes.values()) : 1;
  return { stored: cells * members, passing: computed * members };
}

/** It does not depend on the number of threads, so that any number can take up what another began. */
export function planTiles(
  task: GridTask,
  source: ModelSource,
  { source: data, used, placeAxes, placeShape, timeAxis = "", steps, sizes }: GridAxes,
  options: TaskOptions & { memory?: number | string; chunks?: Readonly<Record<string, number>> },
): TilePlan {
  const cubes = used.map((name) => data.get(name));
  const { stored, passing } = resultCells(task, source, steps, sizes.get(timeAxis) ?? 1, options);
  const bytesOf = ({ storage, dims }: Cube): number =>
    (storage?.type === "float32" ? 4 : 8) * (dims.includes(timeAxis) ? steps : 1);
  const inTile = sum(cubes.map(bytesOf)) + 8 * stored;
  const inBatch = 8 * (INPUT_COPIES * cubes.length * steps + RESULT_COPIES * passing) + PLACE_BYTES;
  const memory = options.memory === undefined ? undefined : countBytes(options.memory);
  const series = cubes.filter(({ dims }) => dims.includes(timeAxis) || steps === 1);
  const chunks = chunksAlong(placeAxes, series);
  const wanted = Math.max(USUAL_TILE_BYTES, memory === undefined ? 0 : inTile * product(chunks));
  const budget = Math.min(wanted, memory === undefined ? wanted : (memory - PROCESS_BYTES) / 10);
  const most = clamp(Math.floor(budget / inTile), 1, MOST_PLACES[task]);
  const axes = [...sizes.keys(), "member"];
  const asked = new Map(Object.entries(options.chunks ?? {}).map(([name, n]) => [requireAxis(name, axes), n]));
  const fixed = placeAxes.map((dim, axis) => Math.min(asked.get(dim) ?? 0, placeShape[axis]));
  const free = placeShape.map((length, axis) => (fixed[axis] ? 1 : length));
  const rest = blockShape(free, chunks, Math.max(1, Math.floor(most / product(fixed.filter(Boolean)))));
  const tile = fixed.map((length, axis) => length || rest[axis]);
  const fitting = clamp(Math.floor(Math.min(budget, USUAL_TILE_BYTES) / inBatch), 2, product(tile) + FULL_LANES);
  const batch = fitting < FULL_LANES ? fitting : fitting - (fitting % FULL_LANES);
  const bytes = SLACK * (inTile * product(tile) + inBatch * Math.min(batch, product(tile)));
  const need = `A chunk of ${tile.join(" × ")} places takes about ${Math.ceil((PROCESS_BYTES + bytes) / 1e6)} MB.`;
  if (memory !== undefined && PROCESS_BYTES + bytes > memory)
    throw new TilthError("limit", `${need} Allow more with \`memory\`.`);
  const reads = product(boxCounts(chunks, tile));
  return { tile, batch, bytes: THREAD_BYTES + bytes, reads };
}
