// Binds a model so that ONNX Runtime runs its equations, and refuses what that cannot do.
import type { BoundModel } from "../bind/bound-model.js";
import { TilthError } from "../core/errors.js";
import { withAccelerator } from "../network/device.js";
import type { HybridModelOptions } from "../options/model.js";
import { type ModelSource, networksOf } from "./source.js";

/** Networks in the time loop become equations, and only the core carries a network's state. */
function hasNetworksForDevice(source: ModelSource, options: HybridModelOptions): boolean {
  const networks = networksOf(source);
  const needsCore = networks.some((each) => "spec" in each && (each.spec.inLoop || each.spec.carriesState));
  return networks.length + Object.keys(options.networks ?? {}).length > 0 && !needsCore;
}

/** `bind` does the usual binding, in which the core checks the data and computes any predictors. */
export async function bindForOnnx<Options extends HybridModelOptions>(
  source: ModelSource,
  options: Options,
  bind: (options: Options) => Promise<BoundModel>,
): Promise<BoundModel> {
  if (options.device === "webgpu" && (options.precision ?? source.settings?.precision) !== "float32")
    throw new TilthError("device", "WebGPU has no float64. Set `precision` to float32.");
  const device = await withAccelerator(options, (accelerator) =>
    accelerator.requireProvider("the engine onnx", "webgpu"),
  );
  const ofNetworks = hasNetworksForDevice(source, options) ? device : undefined;
  const bound = await bind({ ...options, engine: undefined, device: ofNetworks });
  if (bound.spinup.length > 0 && bound.model.states.length > 0) {
    const remedy = "Save the spun-up states with another engine, and start from them with `restart`.";
    throw new TilthError("option", `The engine onnx cannot run a spin-up. ${remedy}`);
  }
  return { ...bound, onnx: { device, threads: options.threads } };
}
