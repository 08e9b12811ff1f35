// Two passes over the compiled binary, for what V8 does not do itself.
import { readFileSync } from "node:fs";
import binaryen from "binaryen";
import loadWabt from "wabt";

/** The compiler counts on the first kilobyte being unused. */
const POOL_START = 1024;
const CONSTANT = /v128\.const i32x4 (0x\w+ 0x\w+ 0x\w+ 0x\w+)/g;

/** An address plus a constant becomes an offset of the load or store. The compiler leaves many that inlining made. */
function foldOffsets(binary, keepsNames) {
  const module = binaryen.readBinary(binary);
  const { BulkMemory, BulkMemoryOpt, MutableGlobals, NontrappingFPToInt, SignExt, SIMD128 } = binaryen.Features;
  module.setFeatures(BulkMemory | BulkMemoryOpt | MutableGlobals | NontrappingFPToInt | SignExt | SIMD128);
  binaryen.setLowMemoryUnused(true);
  binaryen.setDebugInfo(keepsNames);
  const round = [
    "ssa-nomerge",
    "precompute-propagate",
    "optimize-added-constants-propagate",
    "simplify-locals",
    "vacuum",
  ];
  module.runPasses([...round, ...round, "coalesce-locals", "reorder-locals", "vacuum"]);
  return module.emitBinary();
}

/**
 * V8 builds a vector constant anew at every use, in three instructions, even inside a loop. A load takes one, so the
 * constants move into the memory that asconfig.json leaves free below `memoryBase`.
 */
async function poolConstants(binary, keepsNames) {
  const wabt = await loadWabt();
  const features = { bulk_memory: true };
  const module = wabt.readWasm(binary, { readDebugNames: keepsNames, ...features });
  module.applyNames();
  const addresses = new Map();
  const text = module.toText({}).replace(CONSTANT, (whole, words) => {
    // Zeros cost nothing to make.
    if (words.split(" ").every((word) => Number(word) === 0)) return whole;
    if (!addresses.has(words)) addresses.set(words, POOL_START + 16 * addresses.size);
    return `i32.const 0 v128.load offset=${addresses.get(words)}`;
  });
  const words = Uint32Array.from([...addresses.keys()].join(" ").split(" "), Number);
  const { memoryBase } = JSON.parse(readFileSync("asconfig.json", "utf8")).options;
  if (POOL_START + words.byteLength > memoryBase) throw new Error("The vector constants need a higher memoryBase.");
  const bytes = Buffer.from(words.buffer).toString("hex").replace(/../g, "\\$&");
  const pooled = text.replace(/\)\s*$/, `\n(data (i32.const ${POOL_START}) "${bytes}"))`);
  return wabt.parseWat("tilth.wat", pooled, features).toBinary({ write_debug_names: keepsNames }).buffer;
}

export function tuneBinary(binary, keepsNames) {
  return poolConstants(foldOffsets(binary, keepsNames), keepsNames);
}
