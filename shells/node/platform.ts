// What Node supplies to the portable library: the binary, a page to draw on, threads, queues and ONNX Runtime.

import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism, freemem } from "node:os";
import { provideBinary } from "../../ts/core/kernels.js";
import { generateModule } from "../../ts/engine/generated/generate.js";
import { provideGenerator } from "../../ts/engine/tiers.js";
import { type OrtModule, type Provider, provideRuntimes } from "../../ts/network/device.js";
import { providePage } from "../../ts/plot/page.js";
import { platform } from "../../ts/runtime/platform.js";

/** The build puts all its files side by side, one folder below the package's root. */
export const PACKAGE_ROOT = new URL("../", import.meta.url);

const NATIVE = "Install it with: ONNXRUNTIME_NODE_INSTALL=skip npm install onnxruntime-node";
const ADVICE: Record<Provider, string> = {
  cpu: NATIVE,
  cuda: "It needs Linux on x64, an NVIDIA GPU with CUDA 12 and cuDNN, and the package's CUDA files: npm install onnxruntime-node",
  webgpu: `It needs a GPU with a Vulkan, Metal or Direct3D 12 driver, and onnxruntime-node. ${NATIVE}`,
  wasm: "Install it with: npm install onnxruntime-web",
};

// A worker thread has only a copy of the environment, which native code does not see. So these are set as soon as the
// main thread loads Tilth. Without the first, ONNX Runtime stores a device id and reports to Microsoft. Without the
// second, CUDA rounds factors to 10 bits (TF32), and the Node binding does not pass on the option use_tf32.
process.env.ORT_DISABLE_TELEMETRY = "1";
process.env.NVIDIA_TF32_OVERRIDE ??= "0";

async function loadRuntime(provider: Provider, threads: number): Promise<OrtModule> {
  const name: string = provider === "wasm" ? "onnxruntime-web" : "onnxruntime-node";
  const ort = await import(name).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ERR_MODULE_NOT_FOUND" ? new Error(`${name} is not installed`) : error;
  });
  ort.env.logLevel = "fatal";
  if (provider === "wasm") ort.env.wasm.numThreads = threads;
  return ort;
}

provideGenerator(generateModule);
provideBinary(() => new WebAssembly.Module(readFileSync(new URL("dist/tilth.wasm", PACKAGE_ROOT))));
providePage(async () => ({ page: (await import("linkedom")).parseHTML("<html></html>").document, isLive: false }));
provideRuntimes({ preferred: ["cpu", "wasm"], load: loadRuntime, advice: (provider) => ADVICE[provider] });

/** The files of one of the builds in dist/, by name. */
export function builtFiles(build: string): Map<string, Uint8Array> {
  const folder = new URL(`dist/${build}/`, PACKAGE_ROOT);
  const files = new Map(readdirSync(folder).map((name) => [name, readFileSync(new URL(name, folder))]));
  // A file that the browser's build has too is shipped only there.
  const shared: string[] = JSON.parse(files.get("in-browser.json")?.toString() ?? "[]");
  files.delete("in-browser.json");
  for (const name of shared) files.set(name, readFileSync(new URL(`../browser/${name}`, folder)));
  return files;
}

platform.threads = {
  cores: availableParallelism(),
  memory: () => Math.min(freemem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2,
  start: async (...given) => (await import("./threads.js")).startThreads(...given),
};
platform.cluster = {
  queue: async (...given) => (await import("./queue/submit.js")).openQueue(...given),
  resultStore: async (...given) => (await import("./parts.js")).partsIn(...given),
};
