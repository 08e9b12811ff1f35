// Starts a pool of worker threads for one piece of work.
import { setMaxListeners } from "node:events";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { Piscina } from "piscina";
import { messageOf, TilthError } from "../../ts/core/errors.js";
import type { Reply, WorkerPool, WorkerSetup } from "../../ts/runtime/platform.js";
import { loadedModules } from "./extensions.js";

export function startThreads(setup: WorkerSetup, size: number, held = 1): WorkerPool {
  const modules = setup.extensions?.some(({ code }) => code) ? loadedModules : [];
  const pool = new Piscina({
    filename: new URL("thread.js", import.meta.url).href,
    minThreads: size,
    maxThreads: size,
    concurrentTasksPerWorker: held,
    workerData: { setup, modules },
    recordTiming: false,
    // Flags such as --input-type would stop a thread from starting.
    execArgv: process.execArgv.filter((flag) => /^--(cpu-prof|max-old-space-size=|import=)/.test(flag)),
  });
  // A thread's failure also rejects what it was asked.
  pool.on("error", () => undefined);
  let isClosed = false;
  return {
    async ask(request, { signal, onProgress }): Promise<Reply> {
      if (isClosed) return { error: { message: "The threads have been closed.", aborted: false } };
      // Progress comes back through a channel of its own, and any message the other way cancels.
      const { port1, port2: port } = signal || onProgress ? new MessageChannel() : ({} as Partial<MessageChannel>);
      const cancel = (): void => port1?.postMessage("cancel");
      if (onProgress) port1?.on("message", onProgress as () => void);
      if (signal) setMaxListeners(0, signal);
      signal?.addEventListener("abort", cancel);
      try {
        const reply: Reply = await pool.run({ request, port }, { transferList: port ? [port] : [] } as never);
        for (let left = port1 && receiveMessageOnPort(port1); left; left = port1 && receiveMessageOnPort(port1))
          onProgress?.(left.message as never);
        return reply;
      } catch (error) {
        throw new TilthError(
          "limit",
          `A thread ended before its work did (${messageOf(error)}). Try fewer with \`threads\`.`,
        );
      } finally {
        signal?.removeEventListener("abort", cancel);
        port1?.close();
      }
    },
    close(): Promise<void> {
      // Piscina would start new threads for a request that came afterwards.
      isClosed = true;
      return pool.destroy();
    },
  };
}
