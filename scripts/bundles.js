// The JavaScript builds: for Node, for workerd, for browsers, and the playground.

import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";

/** Node resolves packages itself; the other builds carry them. */
const SELF_CONTAINED = {
  bundle: true,
  format: "esm",
  target: "es2023",
  minify: true,
  metafile: true,
  legalComments: "none",
};

/** An import that is never reached in a build, and whose package must not be carried in it. */
function without(filter) {
  return {
    name: "left out",
    setup({ onResolve, onLoad }) {
      onResolve({ filter }, ({ path }) => ({ path, namespace: "left-out" }));
      onLoad({ filter: /./, namespace: "left-out" }, ({ path }) => ({
        contents: `throw new Error(${JSON.stringify(`${path} is not in this build of Tilth.`)});`,
      }));
    },
  };
}

/** A character for each byte gzips far better than base64, which hides repeats. */
const wasmAsText = {
  name: "wasm as text",
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.wasm$/ }, ({ path }) => ({
      contents: `export default Uint8Array.from(${JSON.stringify(readFileSync(path, "latin1"))}, (byte) => byte.charCodeAt(0));`,
    })),
};

// zarrita would bring 1.4 MB of numcodecs, which only Node uses: the other shells have ts/formats/zarr/blosc.ts.
const BROWSER = {
  plugins: [wasmAsText, without(/^numcodecs/)],
  ...SELF_CONTAINED,
  splitting: true,
  charset: "utf8",
  loader: { ".css": "text", ".csv": "text", ".eq": "text" },
};

const besideTheScript = {
  name: "wasm beside the script",
  setup: ({ onResolve }) => onResolve({ filter: /\.wasm$/ }, () => ({ path: "./tilth.wasm", external: true })),
};

/** Bundled packages keep their licences. */
async function buildWithLicences(options) {
  const { metafile } = await build(options);
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? [],
  );
  const notices = [".", ...new Set(folders.sort())].map((folder) => {
    const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    return `${name} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
  });
  writeFileSync(`${options.outdir}/LICENSES.txt`, notices.join(`\n${"-".repeat(80)}\n`));
}

export async function buildBundles() {
  const entryPoints = ["index", "edge", "cli", "thread"].map((name) => `shells/node/${name}.ts`);
  await build({
    entryPoints,
    outdir: "dist",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    packages: "external",
    // One file of a large package is carried along.
    alias: { "world-atlas": "./node_modules/world-atlas" },
  });
  mkdirSync("dist/fonts");
  for (const file of ["LICENSE", "ttf/DejaVuSansCondensed.ttf", "ttf/DejaVuSansCondensed-Bold.ttf"])
    copyFileSync(`node_modules/dejavu-fonts-ttf/${file}`, `dist/fonts/${basename(file)}`);
  const workerd = { ...SELF_CONTAINED, plugins: [besideTheScript, without(/^(numcodecs|h5wasm)/)] };
  await buildWithLicences({ ...workerd, entryPoints: { tilth: "shells/edge/workerd.ts" }, outdir: "dist/workerd" });
  await buildWithLicences({ ...workerd, entryPoints: { tilth: "shells/edge/bundled.ts" }, outdir: "dist/bundled" });
  for (const folder of ["dist", "dist/workerd", "dist/bundled"])
    copyFileSync("build/tilth.wasm", `${folder}/tilth.wasm`);

  const worker = "shells/browser/worker.ts";
  await buildWithLicences({
    ...BROWSER,
    entryPoints: { tilth: "shells/browser/index.ts", worker },
    outdir: "dist/browser",
  });
  await buildWithLicences({
    ...BROWSER,
    entryPoints: { main: "shells/browser/playground/main.ts", worker },
    outdir: "dist/playground",
  });
  for (const name of ["index.html", "style.css", "icon.svg"])
    copyFileSync(`shells/browser/playground/${name}`, `dist/playground/${name}`);
}
