// Lets long computations be cancelled.
const BUSY_MILLISECONDS = 40;

/**
 * Returns a function for long loops to await, which now and then lets signals, timers and messages through. Once
 * `signal` has aborted, it throws the reason.
 */
export function pacer(signal?: AbortSignal): () => Promise<void> {
  let rested = Date.now();
  return async () => {
    if (Date.now() - rested >= BUSY_MILLISECONDS) {
      await new Promise((resolve) => setTimeout(resolve));
      rested = Date.now();
    }
    signal?.throwIfAborted();
  };
}

/** Whether this error is the one with which the signal cancelled the work. */
export function isCancellation(error: unknown, signal?: AbortSignal): boolean {
  return signal?.aborted === true && error === signal.reason;
}

/** A computation that yields now and then, wherever it can wait or be given up. */
export type Pausing<Result = void> = Generator<undefined, Result>;

/** A shell may set `onPause`. It is called now and then while a computation blocks the thread, and may throw to end it. */
export const blocking: { onPause?: () => void } = {};

export function runBlocking<Result>(work: Pausing<Result>): Result {
  for (;;) {
    const { done, value } = work.next();
    if (done) return value;
    blocking.onPause?.();
  }
}

/** `pause` comes from `pacer`. */
export async function runPaced<Result>(work: Pausing<Result>, pause: () => Promise<void>): Promise<Result> {
  for (;;) {
    const { done, value } = work.next();
    if (done) return value;
    await pause();
  }
}

/** Passes on what other threads work out. Once `signal` has aborted, it throws the reason without waiting for them. */
export async function* untilAborted<Item>(items: AsyncIterator<Item>, signal?: AbortSignal): AsyncGenerator<Item> {
  let stop = (): void => undefined;
  for (;;) {
    signal?.throwIfAborted();
    const { done, value } = await new Promise<IteratorResult<Item>>((resolve, reject) => {
      stop = () => reject(signal?.reason);
      signal?.addEventListener("abort", stop);
      items.next().then(resolve, reject);
    }).finally(() => signal?.removeEventListener("abort", stop));
    if (done) return;
    yield value;
  }
}
