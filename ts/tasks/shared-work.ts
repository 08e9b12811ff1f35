// Describes a task so that other threads and processes can set up their own copy of it.
import type { Dataset } from "../data/dataset.js";
import { product } from "../data/layout.js";
import { asDataset, type Data } from "../data/table.js";
import type { ModelSource } from "../fitted/source.js";
import { CANCELLING, CHECKPOINTS, CLUSTER, PARTS, THREADS, WARNINGS, WATCHING } from "../options/job.js";
import type { WorkerSetup } from "../runtime/platform.js";
import type { SharedWork } from "../runtime/workers.js";
import { type Packed, pack, packForThreads, unpack } from "./serialise.js";
import { describeExtensions, needsOwnCode } from "./shared-extensions.js";

const KEPT_BY_THE_CALLER = {
  ...WATCHING,
  ...CANCELLING,
  ...WARNINGS,
  ...CHECKPOINTS,
  ...THREADS,
  ...CLUSTER,
  ...PARTS,
};

export function sendable<Options extends object>(options: Options): Options {
  const isSent = ([name, value]: [string, unknown]): boolean =>
    value !== undefined && !Object.hasOwn(KEPT_BY_THE_CALLER, name);
  return Object.fromEntries(Object.entries(options).filter(isSent)) as Options;
}

/** `name` is an entry of works.ts, and `args` packs what that is called with, by the function that it is given. */
export function shareWork(
  name: string,
  args: (packArgs: typeof pack) => Packed,
  options: object,
  bytes = 0,
): SharedWork {
  const extensions = describeExtensions(options);
  const setup = (packed: Packed): WorkerSetup => ({
    work: name,
    args: packed,
    ...(extensions.length > 0 && { extensions }),
  });
  return {
    setup: () => setup(args(pack)),
    threadSetup: () => setup(args(packForThreads)),
    bytes,
    needsOwnCode: needsOwnCode(sendable(options)),
    pack,
    unpack: (packed) => unpack(packed as Packed),
  };
}

export function loadedBytes({ variables }: Dataset): number {
  const loaded = [...variables.values()].filter(({ isLazy }) => !isLazy);
  return loaded.reduce((sum, { shape, lookup }) => sum + 8 * Math.min(product(shape), product(lookup.of.shape)), 0);
}

/** The data must have been read. `withPlaces` sends each row's file and line too, for messages. */
export function shareTask(
  name: string,
  source: ModelSource,
  data: Data,
  options: object,
  withPlaces = false,
): SharedWork {
  const { model, parameters, networks, settings, posterior } = source;
  const dataset = asDataset(data);
  const args = [{ model, parameters, networks, settings, posterior }, dataset, sendable(options)];
  return shareWork(name, (packArgs) => packArgs(args, withPlaces), options, loadedBytes(dataset));
}
