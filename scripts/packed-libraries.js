// Gzips the WebAssembly that libraries hold in their scripts. That of h5wasm then takes 1.2 MB in place of 4.7.
import { gzipSync } from "node:zlib";
import { parseAst } from "rolldown/parseAst";

const EMBEDDED = /function findWasmBinary\(\)\{return binaryDecode\(('.*')\)\}(?=function getBinarySync)/s;

/** Stands in for h5wasm's own function, whose result it awaits. This runs where Tilth does, and not in the build. */
function unpackingFunction(base64) {
  return `function findWasmBinary() {
    const packed = new Blob([binaryDecode(atob("${base64}"))]);
    const unpacked = new Response(packed.stream().pipeThrough(new DecompressionStream("gzip")));
    return unpacked.arrayBuffer().then((buffer) => new Uint8Array(buffer));
  }`;
}

/** Several builds carry the same file. */
const packedCode = new Map();

function pack(code, path) {
  const [whole, literal] = EMBEDDED.exec(code) ?? [];
  if (!literal)
    throw new Error(`${path} no longer holds its binary in the form that scripts/packed-libraries.js expects.`);
  const binary = Buffer.from(parseAst(`(${literal})`, { preserveParens: false }).body[0].expression.value, "latin1");
  if (!WebAssembly.validate(binary)) throw new Error(`The binary in ${path} was not read whole.`);
  return code.replace(whole, () => unpackingFunction(gzipSync(binary).toString("base64")));
}

export const packedHdf5 = {
  name: "packed HDF5",
  transform: {
    filter: { id: /h5wasm[\\/]dist[\\/]\w+[\\/]hdf5_util\.js$/ },
    handler(code, path) {
      if (!packedCode.has(path)) packedCode.set(path, pack(code, path));
      return packedCode.get(path);
    },
  },
};

/** Only Node uses numcodecs, so its binaries can be unpacked by Node's own zlib. */
export const packedCodecs = {
  name: "packed codecs",
  transform: {
    filter: { id: /numcodecs[\\/]dist[\\/](blosc|zstd)\.js$/ },
    handler(code) {
      const packed = (_, base64) => {
        const bytes = gzipSync(Buffer.from(base64, "base64"));
        return `gunzipSync(Buffer.from("${bytes.toString("base64")}", "base64"))`;
      };
      return `import { gunzipSync } from "node:zlib";\n${code.replace(/__toBinary\("([^"]+)"\)/, packed)}`;
    },
  },
};
