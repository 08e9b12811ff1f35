// What a thread does with a setup: it sets the work up once, and then answers requests about it.
import { TilthError } from "../core/errors.js";
import type { Reply, RequestOptions, WorkerSetup } from "../runtime/platform.js";
import { type Packed, replyOf, unpack } from "./serialise.js";
import { adoptExtensions } from "./shared-extensions.js";

export type Handler = (request: never, options: RequestOptions) => unknown;
export type Works = Readonly<Record<string, () => Promise<(...args: never[]) => Promise<Handler>>>>;

export const WORKS: Works = {
  run: async () => (await import("./run.js")).serveRun,
  runMembers: async () => (await import("./members/index.js")).serveMembers,
  assimilate: async () => (await import("./members/index.js")).serveAssimilate,
  fit: async () => (await import("./calibrating.js")).serveFit,
  sensitivity: async () => (await import("./calibrating.js")).serveSensitivity,
  sample: async () => (await import("./sample.js")).serveSample,
  train: async () => (await import("./learning.js")).serveTrain,
  trainSeeds: async () => (await import("./learning.js")).serveTrainSeeds,
  trainSites: async () => (await import("./learning.js")).serveTrainSites,
};

export function serve(
  { work, args, extensions }: WorkerSetup,
  works = WORKS,
): (request: unknown, options: RequestOptions) => Promise<Reply> {
  const setUp = async (): Promise<Handler> => {
    if (!Object.hasOwn(works, work)) throw new TilthError("option", `This Tilth knows no work called ${work}.`);
    adoptExtensions(extensions);
    return (await works[work]())(...(unpack(args as Packed) as never[]));
  };
  let handler: Promise<Handler> | undefined;
  return (request, options) =>
    replyOf(async () => {
      // A failure to set up is not kept, since a file may be there the next time.
      handler ??= setUp();
      const handle = await handler.catch((error) => {
        handler = undefined;
        throw error;
      });
      return handle(request as never, options);
    }, options.signal);
}
