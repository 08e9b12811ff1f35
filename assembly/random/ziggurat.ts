// Normal numbers by the ziggurat (Marsaglia and Tsang 2000), for ensembles that need some in every step.
import { Doubles } from "../memory";
import { streamKey, uniformAt } from "./stream";

/** The density is covered by this many layers of equal area. The lowest holds the tail. */
const LAYERS = 256;
const TAIL: f64 = 3.6541528853610088;
const AREA: f64 = 0.00492867323399;
/** The half-width of each layer, from the lowest up, and then 0. */
const WIDTHS = memory.data(8 * (LAYERS + 1), 16);

function density(x: f64): f64 {
  return Math.exp(-0.5 * x * x);
}

function layOut(widths: Doubles): void {
  widths[0] = AREA / density(TAIL);
  widths[1] = TAIL;
  for (let layer = 1; layer < LAYERS - 1; layer++)
    widths[layer + 1] = sqrt(-2 * Math.log(AREA / widths[layer] + density(widths[layer])));
}

/** A draw from beyond the lowest layer's edge, from the stream's numbers at `index`, `index + stride` and so on. */
function drawTail(key: u64, index: i32, stride: i32): f64 {
  while (true) {
    const excess = -Math.log(uniformAt(key, (index += stride))) / TAIL;
    if (-2 * Math.log(uniformAt(key, (index += stride))) > excess * excess) return TAIL + excess;
  }
}

/** More than any ensemble has members, so that a member's further tries use numbers of its own. */
const RETRY = 1 << 20;

/** Each member's draw depends on the seed, the stream and its own number alone. */
export function drawMembers(target: Doubles, members: i32, seed: f64, stream: f64, mean: f64, sd: f64): void {
  const widths = changetype<Doubles>(WIDTHS);
  if (widths[0] == 0) layOut(widths);
  const key = streamKey(seed, stream);
  for (let member = 0; member < members; member++) {
    let x: f64 = 0;
    for (let index = member; ; index += RETRY) {
      // The first bits of one uniform number choose the layer, and the others the place in it.
      const scaled = LAYERS * uniformAt(key, index);
      const layer = <i32>scaled;
      x = (2 * (scaled - layer) - 1) * widths[layer];
      if (abs(x) < widths[layer + 1]) break;
      if (layer == 0) {
        x = copysign(drawTail(key, index, RETRY), x);
        break;
      }
      const foot = density(widths[layer]);
      if (foot + uniformAt(key, (index += RETRY)) * (density(widths[layer + 1]) - foot) < density(x)) break;
    }
    target[member] = mean + sd * x;
  }
}
