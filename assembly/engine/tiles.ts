// Lanes at different sites lie far apart in an array, and touching them all at every step defeats the processor's caches.
// So their values pass through a tile, which holds some consecutive steps of one array as [step][lane].
import { Width } from "../abi";
import { Ints } from "../memory";

export const TILE_STEPS = 32;
const TILE_BYTES = TILE_STEPS * (Width.Wide / 4) * 8;
const MOST_TILES = 16;

const HEADER_BYTES = 32;
const HEADERS = memory.data(MOST_TILES * HEADER_BYTES, 16);
const CELLS = memory.data(MOST_TILES * TILE_BYTES, 64);
let tilesInUse = 0;


@unmanaged
@final
export class Tile {
  slot: i32;
  array: usize;
  /** The index in the array of each lane's first element. */
  starts: Ints;
  cells: usize;
  rowBytes: usize;
  firstStep: i32;
  /** The steps and lanes that have yet to be written to the array. */
  waitingSteps: i32;
  waitingLanes: i32;

  /** The values of all lanes at a step. The whole tile around that step must lie within every lane. */
  @inline read(step: i32): usize {
    if (this.firstStep != (step & -TILE_STEPS)) this.fill(step & -TILE_STEPS);
    return this.cells + <usize>(step - this.firstStep) * this.rowBytes;
  }

  /** Where the values of a step are to be put. */
  @inline write(step: i32, lanes: i32): usize {
    if (this.waitingSteps == TILE_STEPS || step != this.firstStep + this.waitingSteps) {
      this.flush();
      this.firstStep = step;
    }
    this.waitingLanes = lanes;
    this.waitingSteps++;
    return this.cells + <usize>(step - this.firstStep) * this.rowBytes;
  }

  /** Transposes two steps of two lanes at a time. */
  fill(firstStep: i32): void {
    const rowBytes = this.rowBytes;
    this.firstStep = firstStep;
    this.prefetch();
    for (let lane = 0, lanes = <i32>(rowBytes >> 3); lane < lanes; lane += 2) {
      const left = this.addressOf(lane);
      const right = this.addressOf(lane + 1);
      let cell = this.cells + (lane << 3);
      for (let at: usize = 0; at < (<usize>TILE_STEPS) << 3; at += 16, cell += 2 * rowBytes) {
        const a = v128.load(left + at);
        const b = v128.load(right + at);
        v128.store(cell, v128.shuffle<f64>(a, b, 0, 2));
        v128.store(cell + rowBytes, v128.shuffle<f64>(a, b, 1, 3));
      }
    }
  }

  flush(): void {
    const rowBytes = this.rowBytes;
    const bytes = (<usize>this.waitingSteps) << 3;
    for (let lane = 0; lane < this.waitingLanes; lane++) {
      const target = this.addressOf(lane);
      let cell = this.cells + (lane << 3);
      for (let at: usize = 0; at < bytes; at += 8, cell += rowBytes) store<f64>(target + at, load<f64>(cell));
    }
    this.waitingSteps = 0;
    this.waitingLanes = 0;
  }

  /** WebAssembly cannot prefetch, but a short loop that reads a word of each cache line has them fetched side by side. */
  private prefetch(): void {
    let words = 0;
    for (let lane = 0, lanes = <i32>(this.rowBytes >> 3); lane < lanes; lane++) {
      const at = this.addressOf(lane);
      words |= load<i32>(at, 56) | load<i32>(at, 120) | load<i32>(at, 184) | load<i32>(at, 248);
    }
    // The next thing that `fill` does is to overwrite this. It only keeps the loop from being optimised away.
    store<i32>(this.cells, words);
  }


  @inline private addressOf(lane: i32): usize {
    return this.array + ((<usize>(this.starts[lane] + this.firstStep)) << 3);
  }
}


@inline
function tileAt(index: i32): Tile {
  return changetype<Tile>(HEADERS + index * HEADER_BYTES);
}

/** A slot keeps its tile until they are all released. There is none once they are used up. */
@inline
export function tileFor(slot: i32, array: usize, starts: Ints, lanes: i32): Tile | null {
  for (let index = 0; index < tilesInUse; index++) if (tileAt(index).slot == slot) return tileAt(index);
  if (tilesInUse == MOST_TILES) return null;
  const tile = tileAt(tilesInUse);
  tile.slot = slot;
  tile.array = array;
  tile.starts = starts;
  tile.cells = CELLS + tilesInUse++ * TILE_BYTES;
  tile.rowBytes = lanes << 3;
  tile.firstStep = -1;
  return tile;
}

/** Must come before the lanes change, and before a sweep returns. */
export function releaseTiles(): void {
  while (tilesInUse > 0) tileAt(--tilesInUse).flush();
}

/** Copies a row of a tile to a register. */
@inline
export function copyFromTile<T>(register: usize, row: usize, lanes: i32): void {
  for (let at: usize = 0, bytes = (<usize>lanes) << 3; at < bytes; at += 32) {
    const low = v128.load(row + at);
    const high = v128.load(row + at, 16);
    if (sizeof<T>() == 8) {
      v128.store(register + at, low);
      v128.store(register + at, high, 16);
    } else {
      const floats = v128.shuffle<f64>(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
      v128.store(register + (at >> 1), floats);
    }
  }
}


@inline
export function copyToTile<T>(row: usize, register: usize, lanes: i32): void {
  for (let at: usize = 0, bytes = (<usize>lanes) << 3; at < bytes; at += 16) {
    if (sizeof<T>() == 8) v128.store(row + at, v128.load(register + at));
    else v128.store(row + at, f64x2.promote_low_f32x4(v128.load64_zero(register + (at >> 1))));
  }
}
