// The JavaScript builds: for Node, for workerd, for browsers, and the playground.

import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { compress } from "lzma1";
import { build } from "rolldown";
import { asCachedScripts } from "./cached-scripts.js";
import { loadedAtOnce, sharedBy, splitInto } from "./chunks.js";
import { MENDED_LIBRARIES } from "./mend-libraries.js";
import { withHelp, withoutFlags } from "./option-help.js";
import { packedCodecs, packedHdf5 } from "./packed-libraries.js";
import { importFromBrowser, removeCopies } from "./shared-files.js";
import { slimBinary } from "./slim-binary.js";

/** An import that is never reached in a build, and whose package must not be carried in it. */
function without(id) {
  return {
    name: "left out",
    resolveId: { filter: { id }, handler: (path) => `\0left-out:${path}` },
    load: {
      filter: { id: /^\0left-out:/ },
      handler: (path) => `throw new Error("${path.split(":")[1]} is not in this build of Tilth.");`,
    },
  };
}

let packedBinary;

/** A browser's script carries its binaries as base64, and the large one packed. See shells/browser/unpack.ts. */
const wasmAsText = {
  name: "wasm as text",
  load: {
    filter: { id: /\.wasm$/ },
    handler(path) {
      packedBinary ??= Buffer.from(compress(readFileSync("build/tilth.wasm"), 9));
      const bytes = basename(path) === "tilth.wasm" ? packedBinary : readFileSync(path);
      return { code: `export default "${bytes.toString("base64")}";`, moduleType: "js" };
    },
  },
};

const besideTheScript = {
  name: "wasm beside the script",
  resolveId: { filter: { id: /\.wasm$/ }, handler: () => ({ id: "./tilth.wasm", external: "absolute" }) },
};

/** commander loads node:child_process, and with it the network's modules, for a feature that Tilth does not use. */
const spawnOnDemand = {
  name: "spawn on demand",
  transform: {
    filter: { id: /commander[\\/]lib[\\/]command\.js$/ },
    handler: (code) =>
      code.replace("require('node:child_process')", "{ get spawn() { return require('node:child_process').spawn; } }"),
  },
};

/** For a package without a file for its licence: the notices that head its modules, and Apache's text if it names that. */
function noticesOf(home, license, files) {
  const modules = files.filter((path) => path.startsWith(`${home}/`) && existsSync(path));
  const heads = modules.map((path) => /^(?:\/\/.*\n)+/.exec(readFileSync(path, "utf8"))?.[0] ?? "");
  const apache = license?.includes("Apache-2.0") ? [readFileSync("node_modules/assemblyscript/LICENSE", "utf8")] : [];
  return [...new Set(heads.filter((head) => head.includes("Copyright"))), ...apache].join("\n");
}

/** Bundled packages keep their licences. */
function writeLicences(folder, chunks) {
  const files = chunks.flatMap(({ moduleIds = [] }) => moduleIds).map((path) => path.replaceAll("\\", "/"));
  const packages = files.flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
  const notices = [".", ...new Set(packages.sort())].map((home) => {
    const { name, license } = JSON.parse(readFileSync(`${home}/package.json`, "utf8"));
    const file = readdirSync(home).find((each) => /^licen[cs]e/i.test(each));
    return `${name} (${license})\n\n${file ? readFileSync(`${home}/${file}`, "utf8") : noticesOf(home, license, files)}`;
  });
  writeFileSync(`${folder}/LICENSES.txt`, notices.join(`\n${"-".repeat(80)}\n`));
}

async function bundle(dir, { output, define, plugins = [], ...options }) {
  const { output: chunks } = await build({
    platform: "browser",
    transform: { target: "es2023", define },
    // An import may be dynamic for the sake of another build.
    checks: { ineffectiveDynamicImport: false, pluginTimings: false },
    plugins: [...plugins, ...MENDED_LIBRARIES],
    ...options,
    output: { dir, minify: true, comments: false, ...output },
  });
  writeLicences(dir, chunks);
  return chunks;
}

/** The folder models/ as JSON, with a character for each byte. */
function builtInModels() {
  const paths = readdirSync("models", { recursive: true }).filter((path) => statSync(`models/${path}`).isFile());
  const entries = paths.sort().map((path) => [path.replaceAll("\\", "/"), readFileSync(`models/${path}`, "latin1")]);
  return JSON.stringify(Object.fromEntries(entries));
}

const isPortable = (id) => id.startsWith(resolve("ts"));

const COMMAND = "shells/node/cli.ts";

export function buildForNode() {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  // All other packages are carried along, which takes a small share of their size. linkedom does without canvas.
  const installed = [...Object.keys({ ...dependencies, ...peerDependencies }), "canvas"];
  return bundle("dist", {
    input: ["index", "edge", "edge-with-files", "cli", "thread", "code-cache"].map((name) => `shells/node/${name}.ts`),
    platform: "node",
    plugins: [withHelp, packedHdf5, packedCodecs, spawnOnDemand, asCachedScripts(["core", "command"])],
    // The cache is an entry of its own, since the modules that asCachedScripts writes import it by name.
    external: (id) => id === "./code-cache.js" || installed.some((name) => id === name || id.startsWith(`${name}/`)),
    output: {
      // Functions and classes keep their names, for stack traces and profiles. V8 reads pure ASCII fastest.
      minify: {
        mangle: { toplevel: false, keepNames: true },
        compress: { keepNames: { function: true, class: true } },
        codegen: { removeWhitespace: true, asciiOnly: true },
      },
      codeSplitting: splitInto({
        core: (graph) => [...loadedAtOnce(graph, [COMMAND])].filter(isPortable).concat("shells/node/platform.ts"),
        disk: ["shells/node/disk.ts", "shells/node/extensions.ts"],
        command: [COMMAND],
      }),
    },
  });
}

function buildForWorkerd(folder, entry) {
  return bundle(folder, {
    input: { tilth: entry },
    plugins: [besideTheScript, withHelp, without(/^(numcodecs|h5wasm)/)],
    define: { BUILT_IN_MODELS: builtInModels() },
    output: { codeSplitting: false },
  });
}

const BUNDLED = "shells/edge/bundled.ts";
const SCORING = "shells/edge/score.ts";
const FILTERING = "shells/edge/assimilate.ts";
const NETWORKS = ["ts/simulate/supply-networks.ts", "ts/network/apply.ts"];
const POSTERIOR = "ts/methods/sample/uses.ts";
/** What the intervals of a trained model share with its training, and with those of a posterior. */
const FORMULAS = [
  "ts/methods/sample/evaluate.ts",
  "ts/methods/intervals/calibration.ts",
  "ts/methods/intervals/error-scale.ts",
];

/**
 * A Worker runs the first when it starts, and each of the others when a request first needs it.
 * shells/node/worker-parts.ts leaves out those that its models and routes cannot reach.
 */
const BUNDLED_CHUNKS = {
  app: (graph) => [BUNDLED, ...sharedBy([SCORING], NETWORKS)(graph)],
  faults: ["ts/simulate/engine-for.ts", "ts/simulate/trace.ts"],
  units: ["ts/bind/convert-column.ts"],
  score: [SCORING],
  doubts: ["ts/fitted/doubts.ts"],
  networks: NETWORKS,
  formulas: FORMULAS,
  registries: sharedBy([FILTERING], [POSTERIOR]),
  draws: [POSTERIOR],
  compare: ["ts/tasks/compare/compare.ts"],
  tables: ["shells/edge/binary-tables.ts", "ts/formats/typed/parquet-read.ts", "ts/formats/typed/parquet-write.ts"],
  assimilate: [FILTERING],
};

/** No route reads or writes a .tilth file or a tree of draws, and a Worker has no ONNX Runtime. */
const NOT_SERVED =
  /^(numcodecs|h5wasm)|^\.\/(format|observed-draws|onnx\/index|onnx\/writer|onnx-engine|onnx-batches)\.js$/;

/** `tilth bundle` writes these modules, with the answers that they would compute. */
const answeredBeforehand = {
  name: "answered beforehand",
  resolveId: {
    filter: { id: /^\.\/(description|openapi)\.js$/ },
    handler: (path, importer) =>
      /shells[\\/]edge/.test(importer) ? { id: `./tilth-${basename(path)}`, external: "absolute" } : null,
  },
};

/** What `tilth bundle` copies. Parquet and Arrow get a build of their own, since they would make the shared parts larger. */
export async function buildBundledWorker(folder, hasBinaryTables = false) {
  const leftOut = hasBinaryTables ? [] : [without(/^\.\/binary-tables\.js$/)];
  const chunks = await bundle(folder, {
    input: { tilth: BUNDLED },
    plugins: [besideTheScript, answeredBeforehand, withoutFlags, without(NOT_SERVED), ...leftOut],
    // Importing a module of ts/ does nothing but define its exports, so a part need not load one that it does not use.
    treeshake: { moduleSideEffects: (id) => (isPortable(id) ? false : undefined) },
    output: { codeSplitting: splitInto(BUNDLED_CHUNKS), chunkFileNames: "tilth-[name].js" },
  });
  const scripts = chunks.map(({ code }) => code);
  writeFileSync(`${folder}/tilth.wasm`, await slimBinary(readFileSync("build/tilth.wasm"), scripts));
}

const WORKER = "shells/browser/worker.ts";
const CALIBRATING = "ts/tasks/calibrating.ts";
const LEARNING = "ts/tasks/learning.ts";
const SAMPLING = "ts/tasks/sample.ts";

/** There are few, since each is gzipped on its own. The first two are loaded at once, and the others on demand. */
const BROWSER_CHUNKS = {
  // Base64 compresses best on its own.
  binary: ["build/tilth.wasm", "build/unpacker.wasm"],
  core: [WORKER, "ts/index.ts", ...["files", "tasks", "element/element"].map((name) => `shells/browser/${name}.ts`)],
  running: ["ts/tasks/run.ts", "ts/tasks/check.ts", "shells/browser/prepare-task.ts"],
  open: ["ts/tasks/open.ts", "shells/browser/page-shell.ts"],
  spinup: ["ts/simulate/engine-for.ts", "ts/tasks/states.ts"],
  arrays: ["ts/formats/number-types.ts", "ts/formats/stored.ts"],
  units: ["ts/bind/convert-column.ts"],
  tools: ["ts/toolbox/tools.ts"],
  features: ["ts/simulate/features.ts"],
  networks: ["ts/simulate/supply-networks.ts", "ts/network/apply.ts", "ts/methods/train/design.ts"],
  checksums: ["node_modules/crc-32/crc32.js"],
  archives: ["ts/fitted/format.ts", "ts/fitted/checkpoints/checkpoints.ts"],
  doubts: ["ts/fitted/doubts.ts"],
  formulas: FORMULAS,
  costs: sharedBy([CALIBRATING], [LEARNING, SAMPLING, POSTERIOR]),
  posterior: [POSTERIOR],
  descent: sharedBy([LEARNING], [SAMPLING]),
  calibrating: [CALIBRATING],
  learning: [LEARNING],
  sampling: [SAMPLING],
};

/** Many formats have a read.ts and a write.ts, so those parts are named after their folders too. */
function nameOfPart({ name, facadeModuleId, moduleIds }) {
  const folder = basename(dirname(facadeModuleId ?? moduleIds.at(-1) ?? ""));
  return `${name === "read" || name === "write" ? `${folder}-` : ""}[name]-[hash].js`;
}

export function buildForBrowser(folder, page) {
  return bundle(folder, {
    input: { ...page, worker: WORKER },
    // zarrita would bring 1.4 MB of numcodecs, which only Node uses: the other shells have ts/formats/zarr/blosc.ts.
    define: { BUILT_IN_MODELS: builtInModels() },
    plugins: [wasmAsText, packedHdf5, withoutFlags, without(/^numcodecs/)],
    moduleTypes: { ".css": "text", ".csv": "text", ".eq": "text" },
    output: { codeSplitting: splitInto(BROWSER_CHUNKS), chunkFileNames: nameOfPart },
  });
}

export async function buildBundles() {
  const forNode = await buildForNode();
  mkdirSync("dist/fonts");
  for (const file of ["LICENSE", "ttf/DejaVuSansCondensed.ttf", "ttf/DejaVuSansCondensed-Bold.ttf"])
    copyFileSync(`node_modules/dejavu-fonts-ttf/${file}`, `dist/fonts/${basename(file)}`);
  await buildForWorkerd("dist/workerd", "shells/edge/workerd.ts");
  await buildBundledWorker("dist/bundled");
  await buildBundledWorker("dist/bundled-tables", true);
  for (const folder of ["dist", "dist/workerd"]) copyFileSync("build/tilth.wasm", `${folder}/tilth.wasm`);

  const forBrowser = await buildForBrowser("dist/browser", { tilth: "shells/browser/index.ts" });
  // A build of its own, since sharing chunks with it would make the plain one larger.
  const withFiles = await buildForBrowser("dist/browser-files", { tilth: "shells/browser/with-files.ts" });
  importFromBrowser("dist/browser-files", withFiles, forBrowser);
  importFromBrowser("dist", forNode, forBrowser);
  await buildForBrowser("dist/playground", { main: "shells/browser/playground/main.ts" });
  for (const name of ["index.html", "style.css", "icon.svg"])
    copyFileSync(`shells/browser/playground/${name}`, `dist/playground/${name}`);
  removeCopies("dist/playground");
}
