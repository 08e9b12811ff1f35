// workerd refuses to compile during a request, but imports a .wasm file ready compiled.
import binary from "../../build/tilth.wasm";
import { provideBinary } from "../../ts/core/kernels.js";

provideBinary(() => binary as WebAssembly.Module);
