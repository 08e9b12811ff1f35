// The entry "tilth/browser".
import { TilthModelElement } from "./element/element.js";

export * from "../../ts/index.js";
export type { View } from "./element/element.js";
export { load, open, openTree, save } from "./files.js";
export { useOnnxRuntime } from "./platform.js";
export {
  assimilate,
  compare,
  cost,
  crossValidate,
  explain,
  fit,
  fitEach,
  predict,
  run,
  sample,
  sensitivity,
  train,
  trainAndValidate,
  tune,
} from "./tasks.js";
export { TilthModelElement };

declare global {
  interface HTMLElementTagNameMap {
    "tilth-model": TilthModelElement;
  }
}

if (globalThis.customElements && !customElements.get("tilth-model"))
  customElements.define("tilth-model", TilthModelElement);
