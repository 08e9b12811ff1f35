// What a shell supplies for work on other threads and machines.
import type { ErrorCode } from "../core/errors.js";

/** Something registered that the work names: its `data`, or else the text of its `code`, which is only ever compared. */
export interface SentExtension {
  kind: string;
  name: string;
  data?: object;
  code?: string;
}

/** What a worker needs to set up its own copy of some work: the work's name, and its arguments as plain data. */
export interface WorkerSetup {
  work: string;
  args: unknown;
  /** Absent if there are none. */
  extensions?: SentExtension[];
}

export interface RequestOptions {
  signal?: AbortSignal;
  onProgress?: (progress: never) => void;
}

export type Reply = { answer: unknown } | { error: { message: string; code?: ErrorCode; aborted: boolean } };

/** Threads or processes that have all been given the same setup. */
export interface WorkerPool {
  ask(request: unknown, options: RequestOptions): Promise<Reply>;
  close(): Promise<void>;
}

export interface Threads {
  cores: number;
  /** The bytes that are free for copies of the data. */
  memory(): number;
  /** A thread answers one request at a time, but may be sent `held` of them, so that it need not wait for the next. */
  start(setup: WorkerSetup, size: number, held?: number): Promise<WorkerPool>;
}

/** Keeps the answers to requests, for other processes or a later call. */
export interface ResultStore {
  get(request: unknown): Promise<unknown>;
  put(request: unknown, answer: unknown): Promise<void>;
}

export interface Cluster {
  queue(address: string, setup: WorkerSetup, onWarning?: (message: string) => void): Promise<WorkerPool>;
  resultStore(folder: string, setup: WorkerSetup): Promise<ResultStore>;
}

export const platform: { threads?: Threads; cluster?: Cluster } = {};
