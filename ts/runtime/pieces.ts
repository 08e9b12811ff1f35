// Hands whole pieces of work, such as folds or chunks, to this thread, to other threads, to shards, or to a queue.
import { TilthError } from "../core/errors.js";
import type { ClusterOptions } from "../options/job.js";
import { isCancellation } from "./pace.js";
import { type Cluster, platform, type RequestOptions } from "./platform.js";
import { answerOf, inOrder, type SharedWork, type WorkerOptions, Workers } from "./workers.js";

export interface WorkInPieces<Piece, Answer> extends SharedWork {
  /** Does one piece on this thread. */
  here(piece: Piece, options: RequestOptions): Promise<Answer>;
  /** About how long all the pieces would take on one thread. */
  milliseconds: number;
  onProgress?(piece: Piece, progress: never): void;
  /** Called as soon as a piece is done, which may be out of turn. */
  onAnswer?(piece: Piece, answer: Answer): void | Promise<void>;
}

type PieceOptions = WorkerOptions & ClusterOptions & { signal?: AbortSignal };

/** Enough to keep a large cluster busy, and few enough to watch. */
const QUEUED_AT_ONCE = 512;
/** Pieces differ in length, so each thread has this many waiting. */
const AHEAD_OF_A_THREAD = 16;

function requireCluster(): Cluster {
  if (platform.cluster) return platform.cluster;
  throw new TilthError("option", "The options `queue`, `shard` and `parts` work only in Node.");
}

export function isInShard(index: number, { shard, queue }: ClusterOptions): boolean {
  if (shard === undefined) return true;
  if (queue !== undefined) throw new TilthError("option", "Give a shard or a queue, not both.");
  const [number, count] = shard;
  return index % count === number - 1;
}

/**
 * The answers come in the order of the pieces. Once cancelled, it starts no further piece. If that stopped a piece
 * from answering, the reason is thrown after the answers of the others, which may hold a best result so far.
 */
export async function* splitAmongWorkers<Piece, Answer>(
  pieces: readonly Piece[],
  work: WorkInPieces<Piece, Answer>,
  options: PieceOptions,
): AsyncGenerator<[Piece, Answer]> {
  const { signal, onWarning } = options;
  if (options.queue !== undefined && work.needsOwnCode)
    throw new TilthError("option", "A queue carries no code, so it cannot be used with functions of your own.");
  const queue =
    options.queue === undefined ? undefined : await requireCluster().queue(options.queue, work.setup(), onWarning);
  const workers = new Workers<Piece, Answer>(work, options);
  const threads = queue ? 0 : workers.threadsFor(work.milliseconds, pieces.length);

  const send = async (piece: Piece, request: RequestOptions): Promise<Answer> => {
    if (queue) return work.unpack(answerOf(await queue.ask(piece, request), signal)) as Answer;
    return threads > 1 ? workers.ask(piece, request) : work.here(piece, request);
  };
  const askUnlessCancelled = async (piece: Piece): Promise<{ answer: Answer } | undefined> => {
    const onProgress = work.onProgress?.bind(work, piece);
    try {
      const answer = await send(piece, { signal, onProgress });
      await work.onAnswer?.(piece, answer);
      return { answer };
    } catch (error) {
      if (isCancellation(error, signal)) return undefined;
      throw error;
    }
  };
  function* untilCancelled(): Generator<Piece> {
    for (const [at, piece] of pieces.entries()) if (at === 0 || !signal?.aborted) yield piece;
  }
  try {
    const aheadOfThreads = threads > 1 ? AHEAD_OF_A_THREAD * threads : 1;
    const ahead = queue ? QUEUED_AT_ONCE : aheadOfThreads;
    let lacksAnswers = false;
    for await (const [piece, reply] of inOrder(untilCancelled(), ahead, askUnlessCancelled)) {
      if (reply) yield [piece, reply.answer];
      else lacksAnswers = true;
    }
    if (lacksAnswers) throw signal?.reason;
  } finally {
    await Promise.all([queue?.close(), workers.close()]);
  }
}

/** The same, but each answer is kept in the folder `parts`, if there is one. A shard ends with the error "unfinished". */
export async function* splitAndKeep<Piece, Answer>(
  pieces: readonly Piece[],
  work: WorkInPieces<Piece, Answer>,
  options: PieceOptions & { parts?: string },
  noun = "trainings",
): AsyncGenerator<[Piece, Answer]> {
  const { parts, shard, signal } = options;
  if (parts === undefined && shard !== undefined)
    throw new TilthError("option", `Shards need a folder to leave their ${noun} in. Name it with \`parts\`.`);
  if (parts === undefined) return yield* splitAmongWorkers(pieces, work, options);
  const store = await requireCluster().resultStore(parts, work.setup());
  const missing: Piece[] = [];
  for (const [at, piece] of pieces.entries())
    if (isInShard(at, options) && !(await store.get(piece))) missing.push(piece);
  // What a cancelled piece gives is only its best so far, which must not pass for the result.
  const onAnswer = (piece: Piece, answer: Answer): Promise<void> | undefined =>
    signal?.aborted ? undefined : store.put(piece, work.pack(answer));
  for await (const _ of splitAmongWorkers(missing, { ...work, onAnswer }, options)) signal?.throwIfAborted();
  const next = "Once all shards have ended, run the same without `shard`.";
  if (shard) throw new TilthError("unfinished", `This shard's ${noun} are in ${parts}. ${next}`);
  for (const piece of pieces) yield [piece, work.unpack(await store.get(piece)) as Answer];
}
