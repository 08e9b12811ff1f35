// Normal numbers by the ziggurat (Marsaglia and Tsang 2000), for ensembles that need some in every step.
import { Doubles } from "../memory";
import { bitsAt, streamKey, uniformAt } from "./stream";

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

/** More than any ensemble has members, so that a member's further tries use numbers of its own. */
const RETRY = 1 << 20;

/** The lowest bits choose a layer, and the highest a place in it. They are the fraction of a number from 2 to 4. */
@inline
function placeInLayer(bits: u64, widths: Doubles): f64 {
  return (reinterpret<f64>((bits >> 12) | 0x4000000000000000) - 3) * widths[(<i32>bits) & (LAYERS - 1)];
}

/** The whole method, for the one draw in a hundred that does not fall under the next layer at once. */
function drawCarefully(key: u64, index: i32, widths: Doubles): f64 {
  while (true) {
    const bits = bitsAt(key, index);
    const layer = (<i32>bits) & (LAYERS - 1);
    const x = placeInLayer(bits, widths);
    if (abs(x) < widths[layer + 1]) return x;
    while (layer == 0) {
      const excess = -Math.log(uniformAt(key, (index += RETRY))) / TAIL;
      if (-2 * Math.log(uniformAt(key, (index += RETRY))) > excess * excess) return copysign(TAIL + excess, x);
    }
    const foot = density(widths[layer]);
    if (foot + uniformAt(key, (index += RETRY)) * (density(widths[layer + 1]) - foot) < density(x)) return x;
    index += RETRY;
  }
}

/** Each member's draw depends on the seed, the stream and its own number alone. */
export function drawMembers(target: Doubles, members: i32, seed: f64, stream: f64, mean: f64, sd: f64): void {
  const widths = changetype<Doubles>(WIDTHS);
  if (widths[0] == 0) layOut(widths);
  const key = streamKey(seed, stream);
  for (let member = 0; member < members; member++) {
    // The inner loop makes no call, so its values stay in the processor's registers.
    for (; member < members; member++) {
      const bits = bitsAt(key, member);
      const x = placeInLayer(bits, widths);
      if (abs(x) >= widths[((<i32>bits) & (LAYERS - 1)) + 1]) break;
      target[member] = mean + sd * x;
    }
    if (member < members) target[member] = mean + sd * drawCarefully(key, member, widths);
  }
}
