// The block of lanes being run, and the moves between its registers and the job's arrays.
import { Axis, Job, Segment, Slot, Width } from "../abi";
import { Ints } from "../memory";
import { copyFromTile, copyToTile, TILE_STEPS, tileFor } from "./tiles";

const MOST_LANES = Width.Wide / 4;
/** Fewer or shorter lanes than these stay in the processor's caches as they are. */
const LEAST_TILED_LANES = 8;
const LEAST_TILED_STEPS = 64;
const FIRST_INDICES = memory.data(Axis.Count * MOST_LANES * 4, 16);
const LENGTHS = memory.data(MOST_LANES * 4, 16);

/** For each axis, the index of every lane's first element. */
@inline
function firstIndices(axis: i32): Ints {
  return changetype<Ints>(FIRST_INDICES).from(axis * MOST_LANES);
}


@inline
function lengths(): Ints {
  return changetype<Ints>(LENGTHS);
}

let slots = changetype<Ints>(0);
let laneCount = 0;
/** Lanes past these repeat the last one and store nothing. */
let usedLanes = 0;
let shortest = 0;
/** The steps before this one pass through tiles. */
let tiledSteps = 0;
/** Whether all lanes read the same rows, as an ensemble on one site does. */
let oneSegment = false;
let oneSite = false;
/** A bit for each axis along which the lanes are neighbours in an array of their own precision. */
let adjacentAxes = 0;
/** If not negative, only lanes of this length store. */
let finishing = -1;

export function blockCount(job: Ints): i32 {
  const lanes = job[Job.RegisterBytes] / job[Job.FloatBytes];
  return (job[Job.Members] * job[Job.SegmentCount] + lanes - 1) / lanes;
}

/** Members vary fastest, so that neighbouring lanes share their data. Returns the longest lane's length. */
export function enterBlock(job: Ints, block: i32): i32 {
  const members = job[Job.Members];
  const segmentCount = job[Job.SegmentCount];
  slots = changetype<Ints>(job[Job.Slots]);
  laneCount = job[Job.RegisterBytes] / job[Job.FloatBytes];
  usedLanes = min(laneCount, members * segmentCount - block * laneCount);
  finishing = -1;

  const segments = changetype<Ints>(job[Job.Segments]);
  const resultRows = job[Job.ResultRows];
  let index = (block * laneCount) / members;
  let member = block * laneCount - index * members;
  const firstRow = segments[index * Segment.Words + Segment.Row];
  let otherRows = 0;
  let least = i32.MAX_VALUE;
  let longest = 0;
  for (let lane = 0, count = laneCount, used = usedLanes; lane < count; lane++) {
    const segment = segments.from(index * Segment.Words);
    const row = segment[Segment.Row];
    const length = segment[Segment.Length];
    firstIndices(Axis.Row)[lane] = row;
    firstIndices(Axis.Result)[lane] = member * resultRows + segment[Segment.Offset];
    firstIndices(Axis.Member)[lane] = member;
    firstIndices(Axis.Site)[lane] = segment[Segment.Site];
    firstIndices(Axis.Lane)[lane] = member * segmentCount + index;
    firstIndices(Axis.LastStep)[lane] = member * segmentCount + index;
    lengths()[lane] = length;
    otherRows |= row ^ firstRow;
    least = min(least, length);
    longest = max(longest, length);
    if (lane + 1 < used && ++member == members) {
      member = 0;
      index++;
    }
  }

  shortest = least;
  oneSegment = otherRows == 0 && least == longest;
  const areAdjacent = segmentCount == 1 && usedLanes == laneCount && job[Job.FloatBytes] == 8;
  adjacentAxes = areAdjacent ? (1 << Axis.Member) | (1 << Axis.Lane) | ((<i32>(resultRows == 1)) << Axis.Result) : 0;
  oneSite = segmentCount == 1;
  tiledSteps = usedLanes >= LEAST_TILED_LANES && shortest >= LEAST_TILED_STEPS ? shortest & -TILE_STEPS : 0;
  return longest;
}

/** The first step after `step` at which a lane ends. */
export function nextEnd(step: i32): i32 {
  if (step < shortest) return shortest;
  let end = i32.MAX_VALUE;
  for (let lane = 0; lane < usedLanes; lane++) if (lengths()[lane] > step) end = min(end, lengths()[lane]);
  return end;
}

/** Limits stores to the lanes of one length; -1 lifts the limit. */
export function finishLanes(length: i32): void {
  finishing = length;
}


@inline
function isTimed(axis: i32): bool {
  return axis == Axis.Row || axis == Axis.Result;
}


@inline
export function broadcast<T>(register: usize, value: f64, bytes: usize): void {
  const vector = v128.splat<T>(<T>value);
  for (let at: usize = 0; at < bytes; at += 16) v128.store(register + at, vector);
}

function copyLanes(target: usize, source: usize): void {
  for (let at: usize = 0, bytes = (<usize>laneCount) << 3; at < bytes; at += 16)
    v128.store(target + at, v128.load(source + at));
}

/** Lanes that share their rows are served without a call. */
@inline
export function gather<T>(register: usize, slot: i32, step: i32): void {
  if (oneSegment && slots[slot * Slot.Words + Slot.Axis] == Axis.Row) {
    const array = <usize>slots[slot * Slot.Words + Slot.Address];
    broadcast<T>(
      register,
      load<f64>(array + ((<usize>(firstIndices(Axis.Row)[0] + step)) << 3)),
      laneCount * sizeof<T>(),
    );
  } else {
    gatherEachLane<T>(register, slot, step);
  }
}

/** A lane that has ended reads 0 from results, so that it adds nothing to a gradient, and its last row from data. */
function gatherEachLane<T>(register: usize, slot: i32, step: i32): void {
  const axis = slots[slot * Slot.Words + Slot.Axis];
  const array = <usize>slots[slot * Slot.Words + Slot.Address];
  const first = firstIndices(axis);
  const now = array + (isTimed(axis) ? (<usize>step) << 3 : 0);
  const count = laneCount;
  const tile = step < tiledSteps && isTimed(axis) ? tileFor(slot, array, first, count) : null;
  if (tile) {
    copyFromTile<T>(register, tile.read(step), count);
  } else if (adjacentAxes & (1 << axis)) {
    copyLanes(register, now + ((<usize>first[0]) << 3));
  } else if (oneSite && axis == Axis.Site) {
    broadcast<T>(register, load<f64>(array + ((<usize>first[0]) << 3)), count * sizeof<T>());
  } else if (axis == Axis.LastStep) {
    broadcast<T>(register, 0, count * sizeof<T>());
    for (let lane = 0; lane < count && step + 1 >= shortest; lane++) {
      if (step + 1 == lengths()[lane])
        store<T>(register + lane * sizeof<T>(), <T>load<f64>(array + ((<usize>first[lane]) << 3)));
    }
  } else if (step < shortest || !isTimed(axis)) {
    for (let lane = 0; lane < count; lane++) {
      store<T>(register + lane * sizeof<T>(), <T>load<f64>(now + ((<usize>first[lane]) << 3)));
    }
  } else {
    for (let lane = 0; lane < count; lane++) {
      const last = lengths()[lane] - 1;
      const value = load<f64>(array + ((<usize>(first[lane] + min(step, last))) << 3));
      store<T>(register + lane * sizeof<T>(), step > last && axis == Axis.Result ? 0 : <T>value);
    }
  }
}

/** A bit for each phase that some lane has asked for. */
let votes = 0;

export function vote<T>(register: usize, phase: i32, step: i32): void {
  for (let lane = 0; lane < usedLanes; lane++) {
    if (step < lengths()[lane] && load<T>(register + lane * sizeof<T>()) != 0) votes |= 1 << phase;
  }
}

export function takeVotes(): i32 {
  const taken = votes;
  votes = 0;
  return taken;
}

export function scatter<T>(register: usize, slot: i32, step: i32, accumulate: bool): void {
  const axis = slots[slot * Slot.Words + Slot.Axis];
  const first = firstIndices(axis);
  const array = <usize>slots[slot * Slot.Words + Slot.Address];
  const now = array + (isTimed(axis) ? (<usize>step) << 3 : 0);
  const everyLane = step < shortest && finishing < 0;
  const isTiled = everyLane && step < tiledSteps && isTimed(axis) && !accumulate;
  const tile = isTiled ? tileFor(slot, array, first, laneCount) : null;
  if (tile) {
    copyToTile<T>(tile.write(step, usedLanes), register, laneCount);
    return;
  }
  if (adjacentAxes & (1 << axis) && !accumulate) {
    copyLanes(now + ((<usize>first[0]) << 3), register);
    return;
  }
  if (everyLane && !accumulate) {
    for (let lane = 0, count = usedLanes; lane < count; lane++)
      store<f64>(now + ((<usize>first[lane]) << 3), <f64>load<T>(register + lane * sizeof<T>()));
    return;
  }
  for (let lane = 0, count = usedLanes; lane < count; lane++) {
    if (!everyLane && (finishing < 0 ? step >= lengths()[lane] : lengths()[lane] != finishing)) continue;
    const address = now + ((<usize>first[lane]) << 3);
    const value = <f64>load<T>(register + lane * sizeof<T>());
    store<f64>(address, accumulate ? load<f64>(address) + value : value);
  }
}
