// The entry of a worker thread.
import { setImmediate } from "node:timers/promises";
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { Piscina } from "piscina";
import type { Reply } from "../../ts/runtime/platform.js";
import { serve, WORKS } from "../../ts/tasks/works.js";
import "./disk.js";
import { loadExtensions } from "./extensions.js";

await loadExtensions(Piscina.workerData.modules);

const respond = serve(Piscina.workerData.setup, {
  ...WORKS,
  grid: async () => (await import("../../ts/tasks/grid/chunk.js")).serveGrid,
  structure: async () => (await import("../../ts/tasks/structures/calibrate.js")).serveStructure,
});

type ThreadTask = { request: unknown; port?: MessagePort };

async function answer({ request, port }: ThreadTask): Promise<Reply> {
  if (!port) return respond(request, {});
  const controller = new AbortController();
  // What was cancelled while it waited is not begun.
  if (receiveMessageOnPort(port)) return { error: { message: "It was cancelled.", aborted: true } };
  port.on("message", () => controller.abort());
  return respond(request, { signal: controller.signal, onProgress: (progress) => port.postMessage(progress) });
}

let latest: Promise<Reply> | undefined;

/** Of two requests that arrive together, the second waits until the first one's reply has been sent. */
export default function answerInTurn(task: ThreadTask): Promise<Reply> {
  const reply = latest ? latest.then(() => setImmediate()).then(() => answer(task)) : answer(task);
  latest = reply;
  return reply.finally(() => {
    if (latest === reply) latest = undefined;
  });
}
