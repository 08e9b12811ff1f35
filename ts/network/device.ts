// Where a network runs: in the core, or on one of ONNX Runtime's providers, which a shell supplies.

import { messageOf, TilthError } from "../core/errors.js";
import { mapValues } from "../core/records.js";
import { DEVICE, type Device, type DeviceOptions } from "../options/model.js";

export type Provider = Exclude<Device, "auto" | "core">;

export interface Tensor {
  data: Float32Array | Float64Array;
  shape: readonly number[];
}

export interface Session {
  run(feeds: Record<string, Tensor>): Promise<Record<string, Tensor>>;
}

interface OrtTensor {
  data: unknown;
  dims: readonly number[];
}

interface OrtSession {
  run(feeds: Record<string, never>): Promise<Record<string, OrtTensor>>;
  release(): Promise<void>;
}

/** The little that is used of onnxruntime-node and onnxruntime-web. */
export interface OrtModule {
  InferenceSession: { create(model: Uint8Array, options: object): Promise<OrtSession> };
  Tensor: new (data: never, dims: readonly number[]) => OrtTensor;
}

export interface Runtimes {
  /** What "auto" tries, best first. */
  preferred: readonly Provider[];
  /** Rejects if the package is not there. */
  load(provider: Provider, threads: number): Promise<OrtModule>;
  /** What to install to get the provider. */
  advice(provider: Provider): string;
}

let runtimes: Runtimes = {
  preferred: [],
  load: () => Promise.reject(new Error("ONNX Runtime is not part of this build")),
  advice: () => 'Use the device "core".',
};

export function provideRuntimes(given: Runtimes): void {
  runtimes = given;
}

/** The sessions of one piece of work, all on one device. */
export class Accelerator {
  readonly asked: Device;
  /** Set once a session is open. */
  provider?: Provider;
  private readonly threads: number;
  private readonly sessions: OrtSession[] = [];

  constructor({ device = DEVICE.device.default, threads = 1 }: DeviceOptions) {
    this.asked = device;
    this.threads = threads;
  }

  get isForced(): boolean {
    return this.asked !== "auto" && this.asked !== "core";
  }

  /** Whether a network that the core could run should go to ONNX Runtime. */
  async takes(isLarge: boolean): Promise<boolean> {
    if (this.asked !== "auto") return this.isForced;
    // ONNX Runtime's own WebAssembly is no faster than the core.
    const faster = runtimes.preferred.filter((provider) => provider !== "wasm");
    return isLarge && (await this.pickProvider(faster)) === undefined;
  }

  /** Picks the first provider that works. Returns the last one's failure if none does. */
  private async pickProvider(providers: readonly Provider[]): Promise<string | undefined> {
    let failure = "no ONNX Runtime is installed";
    for (const provider of this.provider ? [] : providers) {
      try {
        const { OnnxWriter } = await import("./onnx/writer.js");
        const probe = new OnnxWriter();
        probe.output("y", [1], probe.node("Tanh", [probe.input("x", [1])]));
        await this.create(probe.finish(), provider);
        this.provider = provider;
        break;
      } catch (error) {
        failure = firstLine(error);
      }
    }
    return this.provider ? undefined : failure;
  }

  private async create(onnx: Uint8Array, provider: Provider): Promise<Session> {
    const ort = await runtimes.load(provider, this.threads);
    const options = { executionProviders: [provider], intraOpNumThreads: this.threads, logSeverityLevel: 4 };
    const session = await ort.InferenceSession.create(onnx, options);
    this.sessions.push(session);
    return {
      async run(feeds): Promise<Record<string, Tensor>> {
        const tensors = mapValues(feeds, ({ data, shape }) => new ort.Tensor(data as never, shape));
        return mapValues(await session.run(tensors as never), ({ data, dims }) => ({ data, shape: dims }) as Tensor);
      },
    };
  }

  /** The provider that will run `name`. The device "auto" passes over the one that is `unsuited`. */
  async requireProvider(name: string, unsuited?: Provider): Promise<Provider> {
    const { asked } = this;
    if (asked === "core") throw new TilthError("device", `Choose another device: only ONNX Runtime can run ${name}.`);
    const wanted = asked === "auto" ? runtimes.preferred.filter((each) => each !== unsuited) : [asked];
    const failure = await this.pickProvider(wanted);
    if (this.provider) return this.provider;
    const what = asked === "auto" ? `${name} needs ONNX Runtime` : `The device ${asked} is not available (${failure})`;
    throw new TilthError("device", `${what}. ${runtimes.advice(asked === "auto" ? "cpu" : asked)}`);
  }

  async open(onnx: Uint8Array, name: string): Promise<Session> {
    const provider = await this.requireProvider(name);
    const explain = (error: unknown): never => {
      throw new TilthError("device", `ONNX Runtime (${provider}) cannot run ${name}: ${firstLine(error)}`);
    };
    const session = await this.create(onnx, provider).catch(explain);
    return { run: (feeds) => session.run(feeds).catch(explain) };
  }

  async close(): Promise<void> {
    for (const session of this.sessions.splice(0)) await session.release();
  }
}

function firstLine(error: unknown): string {
  return messageOf(error).trim().split("\n")[0].slice(0, 300);
}

export async function withAccelerator<Result>(
  options: DeviceOptions,
  work: (accelerator: Accelerator) => Promise<Result>,
): Promise<Result> {
  const accelerator = new Accelerator(options);
  try {
    return await work(accelerator);
  } finally {
    await accelerator.close();
  }
}
