// Lets the calling thread answer requests too, beside one thread fewer. It can begin while the others are still starting.

export type Answerer<Request, Answer> = (request: Request) => Promise<Answer>;

/** The caller hands out requests only when it pauses, so each other thread holds its next one already. */
export const HELD_BY_A_THREAD = 2;

/** Gives each request to whichever thread is free first. `total` is the number of requests that there will be. */
export function askFirstFree<Request, Answer>(
  here: Answerer<Request, Answer>,
  elsewhere: Answerer<Request, Answer>,
  { threads, total }: Record<"threads" | "total", number>,
): Answerer<Request, Answer> {
  const others = threads - 1;
  const waiting: ((answerer: Answerer<Request, Answer>) => void)[] = [];
  let left = total;
  let heldElsewhere = 0;
  let isBusyHere = false;

  function chooseAnswerer(): Answerer<Request, Answer> | undefined {
    if (heldElsewhere < others) return elsewhere;
    if (!isBusyHere) return here;
    // The last requests are not queued at a thread, since another may be free sooner.
    return left > threads && heldElsewhere < HELD_BY_A_THREAD * others ? elsewhere : undefined;
  }

  function handOut(): void {
    for (let answerer = chooseAnswerer(); answerer && waiting.length > 0; answerer = chooseAnswerer()) {
      if (answerer === here) isBusyHere = true;
      else heldElsewhere++;
      left--;
      waiting.shift()?.(answerer);
    }
  }

  return async (request) => {
    const answerer = await new Promise<Answerer<Request, Answer>>((resolve) => {
      waiting.push(resolve);
      handOut();
    });
    try {
      return await answerer(request);
    } finally {
      if (answerer === here) isBusyHere = false;
      else heldElsewhere--;
      handOut();
    }
  };
}
