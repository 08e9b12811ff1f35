// Large files that several builds need are shipped once, in dist/browser.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { posix } from "node:path";

const BROWSER = "dist/browser";
/** These import nothing, and are the same on every platform. */
const SHARED = [/h5wasm[\\/]dist[\\/]esm[\\/]hdf5_hl\.js$/, /plot[\\/]coastlines\.ts$/];

/** Replaces a build's own copies by modules that pass on the browser's. */
export function importFromBrowser(folder, chunks, browserChunks) {
  for (const entry of SHARED) {
    const [own, shared] = [chunks, browserChunks].map((all) => all.find((each) => entry.test(each.facadeModuleId)));
    if (!own || !shared || shared.imports.length > 0 || own.exports.some((name) => !shared.exports.includes(name)))
      throw new Error(`${folder} cannot share ${entry} with ${BROWSER}.`);
    const path = `./${posix.relative(folder, `${BROWSER}/${shared.fileName}`)}`.replace("./../", "../");
    writeFileSync(`${folder}/${own.fileName}`, `export { ${own.exports.join(", ")} } from "${path}";\n`);
  }
}

/** For a build that is only ever copied. `builtFiles` in shells/node/platform.ts puts the removed files back. */
export function removeCopies(folder) {
  const inBrowser = readdirSync(BROWSER);
  const isSame = (name) => readFileSync(`${folder}/${name}`).equals(readFileSync(`${BROWSER}/${name}`));
  const shared = readdirSync(folder).filter((name) => inBrowser.includes(name) && isSame(name));
  for (const name of shared) rmSync(`${folder}/${name}`);
  writeFileSync(`${folder}/in-browser.json`, JSON.stringify(shared));
}
