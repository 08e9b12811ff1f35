// Shares one task among threads. Whatever a thread answers, the caller could have worked out itself, bit for bit.
import { TilthError } from "../core/errors.js";
import type { DeviceOptions } from "../options/model.js";
import { platform, type Reply, type RequestOptions, type WorkerPool, type WorkerSetup } from "./platform.js";

/** Work that other threads or processes can take part in. */
export interface SharedWork {
  /** Files of results are named by a digest of this, so its form must not change. */
  setup(): WorkerSetup;
  /** The same for threads, which get a site's attributes once and not for each row. */
  threadSetup(): WorkerSetup;
  /** The size of the data, of which each thread gets a copy. */
  bytes: number;
  /** Whether it needs functions that only this thread has. */
  needsOwnCode: boolean;
  /** Answers travel as plain data. */
  pack(answer: unknown): unknown;
  unpack(packed: unknown): unknown;
}

export type WorkerOptions = DeviceOptions & { onWarning?: (message: string) => void };

/** Threads take a few tenths of a second to start and to compile a model. */
const WORTH_MILLISECONDS = 1000;
const COPY_MILLISECONDS_A_BYTE = 4e-6;
const THREAD_BYTES = 100e6;
/** A thread holds the data as sent, as a table, and in the core. */
const COPIES = 4;

/** The packed answer in a reply. If the work failed, its error is thrown again here. */
export function answerOf(reply: Reply, signal?: AbortSignal): unknown {
  if ("answer" in reply) return reply.answer;
  const { message, code, aborted } = reply.error;
  if (aborted) throw signal?.reason;
  throw code ? new TilthError(code, message) : new Error(message);
}

/** A pool of threads that starts only if the work turns out to be worth it. */
export class Workers<Request, Answer> {
  private size?: number;
  private pool?: Promise<WorkerPool>;

  constructor(
    private readonly work: SharedWork,
    private readonly options: WorkerOptions,
  ) {}

  /** Among how many threads to share work that takes about this long, in at most so many parts. 1 means none. */
  threadsFor(milliseconds: number, parts: number): number {
    if (parts < 2) return 1;
    this.size ??= this.chooseSize(milliseconds, parts);
    return Math.min(parts, this.size ?? 1);
  }

  /** Undefined while the work is too short to tell. */
  private chooseSize(milliseconds: number, parts: number): number | undefined {
    const { threads: asked, device, onWarning } = this.options;
    const { bytes, needsOwnCode } = this.work;
    if (!platform.threads) return 1;
    const { cores, memory } = platform.threads;
    const isShort = milliseconds <= WORTH_MILLISECONDS + cores * bytes * COPY_MILLISECONDS_A_BYTE;
    if (asked === undefined && isShort) return undefined;
    // Threads would only compete for one GPU.
    const isOnGpu = device === "cuda" || device === "webgpu";
    const size = asked ?? (isOnGpu ? 1 : Math.min(cores, Math.floor(memory() / (THREAD_BYTES + COPIES * bytes))));
    if (size > 1 && !needsOwnCode) return Math.min(size, parts);
    if (size > 1 && asked)
      onWarning?.("Functions of your own cannot be sent to other threads, so the work runs on one.");
    return 1;
  }

  /** Starts one thread fewer, for a caller that does a share itself. Each may hold so many requests at a time. */
  async startOthers(held: number): Promise<void> {
    this.pool ??= platform.threads?.start(this.work.threadSetup(), (this.size ?? 2) - 1, held);
    await this.pool;
  }

  async ask(request: Request, options: RequestOptions = {}): Promise<Answer> {
    this.pool ??= platform.threads?.start(this.work.threadSetup(), this.size ?? 1);
    const pool = (await this.pool) as WorkerPool;
    return this.work.unpack(answerOf(await pool.ask(request, options), options.signal)) as Answer;
  }

  async close(): Promise<void> {
    const pool = await this.pool?.catch(() => undefined);
    await pool?.close();
  }
}

export async function withWorkers<Request, Answer, Result>(
  work: SharedWork,
  options: WorkerOptions,
  use: (workers: Workers<Request, Answer>) => Promise<Result>,
): Promise<Result> {
  const workers = new Workers<Request, Answer>(work, options);
  return use(workers).finally(() => workers.close());
}

/** The answers in the order of the requests, with up to `ahead` of them under way. */
export async function* inOrder<Request, Answer>(
  requests: Iterable<Request>,
  ahead: number,
  ask: (request: Request) => Answer | Promise<Answer>,
): AsyncGenerator<[Request, Answer]> {
  const pending: Promise<[Request, Answer]>[] = [];
  for (const request of requests) {
    const next = (async (): Promise<[Request, Answer]> => [request, await ask(request)])();
    // A failure is thrown when its turn comes.
    next.catch(() => undefined);
    if (pending.push(next) >= ahead) yield await (pending.shift() as typeof next);
  }
  for (const next of pending) yield await next;
}
