// Statistics of draws. Those of chains follow Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
import { dot, sum } from "../linalg/vectors";
import { Doubles } from "../memory";

/** Centres each chain of [chain][draw], and returns the variance of their means. */
export function centreChains(values: Doubles, chains: i32, length: i32): f64 {
  let grand: f64 = 0;
  let spread: f64 = 0;
  for (let chain = 0; chain < chains; chain++) {
    const own = values.from(chain * length);
    const mean = sum(own, length) / length;
    for (let index = 0; index < length; index++) own[index] -= mean;
    const before = mean - grand;
    grand += before / (chain + 1);
    spread += before * (mean - grand);
  }
  return spread / max(chains - 1, 1);
}

function autocovariance(centred: Doubles, chains: i32, length: i32, lag: i32): f64 {
  let total: f64 = 0;
  for (let chain = 0; chain < chains; chain++)
    total += dot(centred.from(chain * length), centred.from(chain * length + lag), length - lag);
  return total / chains / length;
}

/** Sets `result` to R-hat and the effective number of draws, from Geyer's initial monotone sequence. */
export function diagnoseChains(result: Doubles, values: Doubles, chains: i32, length: i32): void {
  const between = centreChains(values, chains, length);
  const own = autocovariance(values, chains, length, 0);
  const within = (own * length) / (length - 1);
  const pooled = own + between;
  let time: f64 = -1;
  let pair: f64 = Infinity;
  for (let lag = 0; lag + 1 < length; lag += 2) {
    const even = lag == 0 ? within : autocovariance(values, chains, length, lag);
    pair = min(pair, 2 - (2 * within - even - autocovariance(values, chains, length, lag + 1)) / pooled);
    if (!(pair > 0)) break;
    time += 2 * pair;
  }
  const count = <f64>(chains * length);
  result[0] = sqrt(pooled / within);
  result[1] = pooled > 0 ? count / max(time, 1 / Math.log10(count)) : NaN;
}
