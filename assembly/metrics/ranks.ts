import { Doubles, Ints, Numbers } from "../memory";

/** Bottom-up merge sort of indices by value. Returns whichever of the two arrays holds the result. */
function sortIndices(values: Doubles, indices: Ints, spare: Ints, length: i32): Ints {
  let from = indices;
  let to = spare;
  for (let run = 1; run < length; run *= 2) {
    for (let start = 0; start < length; start += 2 * run) {
      const middle = min(start + run, length);
      const end = min(middle + run, length);
      for (let left = start, right = middle, next = start; next < end; next++) {
        const takeLeft = right == end || (left < middle && values[from[left]] <= values[from[right]]);
        to[next] = takeLeft ? from[left++] : from[right++];
      }
    }
    const sorted = to;
    to = from;
    from = sorted;
  }
  return from;
}

/** Ranks the values whose partner is present too, ties sharing their mean rank. The others get NaN. */
export function rankPairs(ranks: Doubles, values: Doubles, partners: Doubles, length: i32): void {
  const indices = Numbers.create<i32>(2 * length);
  let count = 0;
  for (let index = 0; index < length; index++) {
    ranks[index] = NaN;
    if (!isNaN(values[index]) && !isNaN(partners[index])) indices[count++] = index;
  }
  const order = sortIndices(values, indices, indices.from(length), count);
  for (let start = 0, end = 0; start < count; start = end) {
    while (end < count && values[order[end]] == values[order[start]]) end++;
    for (let tied = start; tied < end; tied++) ranks[order[tied]] = (<f64>start + end + 1) / 2;
  }
  indices.free();
}
