// The No-U-Turn sampler (Hoffman and Gelman 2014) with multinomial draws (Betancourt 2017), as a state machine: each call
// takes one leapfrog step of every chain, wherever it is in its tree, so that their gradients can share the lanes.
// Momenta and slopes are whitened by R, where RᵀR is the inverse mass: an upper triangle by columns, or its diagonal.
//
// A chain's room holds its `Walk`, the two ends of its trajectory, and a stack of trees. The first tree is the
// trajectory so far, and the others are the finished parts of the subtree being built, largest first.
import { Note, Nuts, Tuning } from "../abi";
import { multiplyVector } from "../linalg/solve";
import { addScaled, dot } from "../linalg/vectors";
import { Doubles } from "../memory";
import { nextNormal, nextUniform, openStream, streamPosition } from "../random/source";

enum Walk {
  Transitions,
  Randoms,
  /** 0 until the gradient at the first point is known. */
  Direction,
  Depth,
  Leaves,
  Leaps,
  Accepted,
  FirstEnergy,
  Words,
}

/** The vectors of an end. */
enum End {
  Point,
  Momentum,
  Slope,
  Vectors,
}

/** The vectors of a tree: its momenta's sum, first and last; then its proposal, whose last vector holds `Scalar`s. */
enum Tree {
  Sum,
  First,
  Last,
  Point,
  Slope,
  Scalars,
  Vectors,
}

enum Scalar {
  Density,
  Energy,
  LogWeight,
  Count,
}

const DIVERGENCE: f64 = 1000;

let settings = changetype<Doubles>(0);
let factor = changetype<Doubles>(0);
let walk = changetype<Doubles>(0);
let tuning = changetype<Doubles>(0);
let size = 0;
let stride = 0;


@inline function near(vector: i32): Doubles {
  return walk.from(Walk.Words + vector * stride);
}


@inline function tree(level: i32, vector: i32): Doubles {
  return near(2 * End.Vectors + level * Tree.Vectors + vector);
}

/** The float64 numbers of one chain's room. */
export function chainRoom(size: i32, mostDepth: i32): i32 {
  return Walk.Words + (2 * End.Vectors + (mostDepth + 2) * Tree.Vectors) * max(size, Scalar.Count);
}

function swap(a: Doubles, b: Doubles, length: i32): void {
  for (let index = 0; index < length; index++) {
    const kept = a[index];
    a[index] = b[index];
    b[index] = kept;
  }
}

function whiten(target: Doubles, slope: Doubles): void {
  if (settings[Nuts.IsDense]) multiplyVector(target, factor, size, size, slope);
  else for (let index = 0; index < size; index++) target[index] = factor[index] * slope[index];
}

function kick(): void {
  addScaled(near(End.Momentum), 0.5 * walk[Walk.Direction] * tuning[Tuning.Step], near(End.Slope), size);
}

function leap(): void {
  kick();
  const momentum = near(End.Momentum);
  const step = walk[Walk.Direction] * tuning[Tuning.Step];
  const isDense = settings[Nuts.IsDense] != 0;
  for (let index = 0; index < size; index++) {
    const speed = isDense ? dot(factor.from(index * size), momentum, index + 1) : factor[index] * momentum[index];
    near(End.Point)[index] += step * speed;
  }
}

function energyAt(density: f64): f64 {
  return 0.5 * dot(near(End.Momentum), near(End.Momentum), size) - density;
}

/** Makes a tree of the near end alone. */
function plant(level: i32, density: f64, energy: f64): void {
  for (let vector: i32 = Tree.Sum; vector <= Tree.Last; vector++) tree(level, vector).copy(near(End.Momentum), size);
  tree(level, Tree.Point).copy(near(End.Point), size);
  tree(level, Tree.Slope).copy(near(End.Slope), size);
  const scalars = tree(level, Tree.Scalars);
  scalars[Scalar.Density] = density;
  scalars[Scalar.Energy] = energy;
  scalars[Scalar.LogWeight] = walk[Walk.FirstEnergy] - energy;
}

function beginSubtree(): void {
  if (nextUniform() < 0.5) {
    walk[Walk.Direction] = -walk[Walk.Direction];
    swap(near(0), near(End.Vectors), End.Vectors * stride);
    swap(tree(0, Tree.First), tree(0, Tree.Last), size);
  }
  walk[Walk.Leaves] = 0;
  leap();
}

function beginTransition(density: f64): void {
  for (let index = 0; index < size; index++) near(End.Momentum)[index] = nextNormal();
  near(End.Vectors).copy(near(0), End.Vectors * stride);
  walk.from(Walk.Depth).clear(Walk.Words - Walk.Depth);
  walk[Walk.Direction] = 1;
  walk[Walk.FirstEnergy] = energyAt(density);
  plant(0, density, walk[Walk.FirstEnergy]);
  beginSubtree();
}

/** Whether a stretch whose momenta sum to a + b is still growing at both its ends. */
function spreads(a: Doubles, b: Doubles, first: Doubles, last: Doubles): bool {
  return dot(a, first, size) + dot(b, first, size) > 0 && dot(a, last, size) + dot(b, last, size) > 0;
}

/** Joins the next tree to this one, and says whether they are free of a U-turn, across their seam too. */
function join(level: i32): bool {
  const next = level + 1;
  const old = tree(level, Tree.Scalars)[Scalar.LogWeight];
  const added = tree(next, Tree.Scalars)[Scalar.LogWeight];
  const total = max(old, added) + Math.log1p(Math.exp(-abs(old - added)));
  // The whole trajectory favours its new half, which moves further.
  if (nextUniform() < Math.exp(added - (level == 0 ? old : total)))
    tree(level, Tree.Point).copy(tree(next, Tree.Point), (Tree.Vectors - Tree.Point) * stride);
  tree(level, Tree.Scalars)[Scalar.LogWeight] = total;

  const goesOn =
    spreads(tree(level, Tree.Sum), tree(next, Tree.Sum), tree(level, Tree.First), tree(next, Tree.Last)) &&
    spreads(tree(level, Tree.Sum), tree(next, Tree.First), tree(level, Tree.First), tree(next, Tree.First)) &&
    spreads(tree(level, Tree.Last), tree(next, Tree.Sum), tree(level, Tree.Last), tree(next, Tree.Last));
  addScaled(tree(level, Tree.Sum), 1, tree(next, Tree.Sum), size);
  tree(level, Tree.Last).copy(tree(next, Tree.Last), size);
  return goesOn;
}

enum Outcome {
  Growing,
  Ended,
  Diverged,
}

function grow(density: f64): Outcome {
  kick();
  const energy = energyAt(density);
  const error = energy - walk[Walk.FirstEnergy];
  walk[Walk.Leaps] += 1;
  if (!isFinite(error) || error > DIVERGENCE) return Outcome.Diverged;
  walk[Walk.Accepted] += min(1, Math.exp(-error));

  const leaves = <i32>walk[Walk.Leaves] + 1;
  let level = 1 + popcnt(leaves - 1);
  plant(level, density, energy);
  for (let joins = ctz(leaves); joins > 0; joins--) if (!join(--level)) return Outcome.Ended;
  walk[Walk.Leaves] = leaves;
  if (leaves < 1 << (<i32>walk[Walk.Depth])) {
    leap();
    return Outcome.Growing;
  }
  walk[Walk.Depth] += 1;
  if (!join(0) || walk[Walk.Depth] == settings[Nuts.MostDepth]) return Outcome.Ended;
  beginSubtree();
  return Outcome.Growing;
}

/** Dual averaging, with the constants of Hoffman and Gelman. */
function tuneStep(acceptance: f64): void {
  const updates = tuning[Tuning.Updates] + 1;
  tuning[Tuning.Updates] = updates;
  tuning[Tuning.MeanError] += (settings[Nuts.Target] - acceptance - tuning[Tuning.MeanError]) / (updates + 10);
  const logStep = tuning[Tuning.Anchor] - (sqrt(updates) / 0.05) * tuning[Tuning.MeanError];
  tuning[Tuning.MeanLogStep] += (logStep - tuning[Tuning.MeanLogStep]) * Math.pow(updates, -0.75);
  tuning[Tuning.Step] = Math.exp(logStep);
}

function endTransition(draw: Doubles, notes: Doubles, hasDiverged: bool): void {
  near(End.Point).copy(tree(0, Tree.Point), size);
  near(End.Slope).copy(tree(0, Tree.Slope), size);
  draw.copy(near(End.Point), size);
  notes[Note.Density] = tree(0, Tree.Scalars)[Scalar.Density];
  notes[Note.Energy] = tree(0, Tree.Scalars)[Scalar.Energy];
  notes[Note.Acceptance] = walk[Walk.Accepted] / walk[Walk.Leaps];
  notes[Note.Step] = tuning[Tuning.Step];
  notes[Note.Depth] = walk[Walk.Depth];
  notes[Note.Leaps] = walk[Walk.Leaps];
  notes[Note.Diverged] = <f64>hasDiverged;
  if (settings[Nuts.Target] > 0) tuneStep(notes[Note.Acceptance]);
  walk[Walk.Transitions] += 1;
  if (walk[Walk.Transitions] < settings[Nuts.Transitions]) beginTransition(notes[Note.Density]);
}

/**
 * Given the density and its slopes at `points`, puts the next points there. `rooms` start as zeros; `draws` and `notes`
 * are filled [transition][chain]. Returns the number of chains that have yet to finish.
 */
export function advanceChains(
  given: Doubles,
  rooms: Doubles,
  tunings: Doubles,
  whitening: Doubles,
  points: Doubles,
  slopes: Doubles,
  densities: Doubles,
  draws: Doubles,
  notes: Doubles,
): i32 {
  settings = given;
  factor = whitening;
  size = <i32>given[Nuts.Size];
  stride = max(size, Scalar.Count);
  const chains = <i32>given[Nuts.Chains];
  let unfinished = 0;
  for (let chain = 0; chain < chains; chain++) {
    walk = rooms.from(chain * chainRoom(size, <i32>given[Nuts.MostDepth]));
    if (walk[Walk.Transitions] == given[Nuts.Transitions]) continue;
    tuning = tunings.from(chain * Tuning.Words);
    openStream(given[Nuts.Seed], given[Nuts.Stream], <i32>given[Nuts.FirstChain] + chain, <i32>walk[Walk.Randoms]);
    whiten(near(End.Slope), slopes.from(chain * size));
    if (walk[Walk.Direction] == 0) {
      near(End.Point).copy(points.from(chain * size), size);
      beginTransition(densities[chain]);
    } else {
      const outcome = grow(densities[chain]);
      const place = <i32>walk[Walk.Transitions] * chains + chain;
      if (outcome != Outcome.Growing)
        endTransition(draws.from(place * size), notes.from(place * Note.Words), outcome == Outcome.Diverged);
    }
    points.from(chain * size).copy(near(End.Point), size);
    walk[Walk.Randoms] = streamPosition();
    if (walk[Walk.Transitions] < given[Nuts.Transitions]) unfinished++;
  }
  return unfinished;
}
