// Large buffers that are used again, since fresh memory costs more than unpacking a chunk into it.

const LEAST_BYTES = 2 ** 18;
const MOST_SPARES = 48;

/** Each buffer that is lent out, with the length that was asked for. */
const lent = new WeakMap<ArrayBufferLike, number>();
let spares: WeakRef<ArrayBufferLike>[] = [];
/** The spares that the garbage collector must leave alone, while `keepers` calls of `keepingSpares` are under way. */
const kept = new Set<ArrayBufferLike>();
let keepers = 0;

/** Bytes with arbitrary content, from a spare buffer if one fits. */
export function borrowBytes(length: number): Uint8Array {
  if (length < LEAST_BYTES) return new Uint8Array(length);
  const fits = (size = 0): boolean => size >= length && size <= 1.25 * length;
  const spare = spares.find((each) => fits(each.deref()?.byteLength));
  spares = spares.filter((each) => each !== spare);
  // Compressed chunks differ a little in length, so a new buffer has some room to spare.
  const buffer = spare?.deref() ?? new ArrayBuffer(Math.ceil(Math.min(1.05 * length, length + 2 ** 20)));
  kept.delete(buffer);
  lent.set(buffer, length);
  return new Uint8Array(buffer, 0, length);
}

/** Makes a buffer spare again, so nobody may read it afterwards. A view of only part of what was borrowed is ignored. */
export function giveBack(values: ArrayBufferView | readonly string[]): void {
  if (!ArrayBuffer.isView(values)) return;
  const { buffer, byteLength } = values;
  if (lent.get(buffer) !== byteLength) return;
  lent.delete(buffer);
  spares.unshift(new WeakRef(buffer));
  if (keepers > 0) kept.add(buffer);
  if (spares.length > MOST_SPARES) kept.delete(spares.pop()?.deref() as ArrayBufferLike);
}

/** For work that borrows the same sizes again and again. Otherwise each full garbage collection frees all spares. */
export async function keepingSpares<Result>(work: () => Promise<Result>): Promise<Result> {
  keepers++;
  for (const buffer of spares.map((spare) => spare.deref())) if (buffer) kept.add(buffer);
  try {
    return await work();
  } finally {
    if (--keepers === 0) kept.clear();
  }
}

export function borrowDoubles(length: number): Float64Array {
  return new Float64Array(borrowBytes(8 * length).buffer, 0, length);
}

/** The start of some borrowed bytes, which can be given back in their place. */
export function keepFirstBytes(bytes: Uint8Array, length: number): Uint8Array {
  if (lent.has(bytes.buffer)) lent.set(bytes.buffer, length);
  return bytes.subarray(0, length);
}
