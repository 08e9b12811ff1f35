// Keeps only the type declarations that a user's program can reach, and adds those of packages that are carried along.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import ts from "typescript";

const RESOLUTION = { module: ts.ModuleKind.NodeNext, moduleResolution: ts.ModuleResolutionKind.NodeNext };

function findDeclarations(name, importer) {
  const { resolvedModule } = ts.resolveModuleName(
    name,
    importer,
    RESOLUTION,
    ts.sys,
    undefined,
    undefined,
    ts.ModuleKind.ESNext,
  );
  if (!resolvedModule) throw new Error(`${importer} imports ${name}, which users may lack. Mark its use as @internal.`);
  return relative(".", resolvedModule.resolvedFileName);
}

function importsIn(text) {
  // TypeScript's quick scan passes over this form.
  const namespaces = [...text.matchAll(/^export \* as \w+ from "([^"]+)"/gm)].map(([, name]) => name);
  return [...ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName), ...namespaces];
}

export function pruneTypes(folder) {
  const { exports, dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const placeOf = (file) => file.replace(/^.*node_modules/, join(folder, "carried"));
  const reached = new Set(Object.values(exports).flatMap(({ types }) => (types ? join(types) : [])));
  for (const file of reached) {
    let text = readFileSync(file, "utf8");
    for (const name of importsIn(text)) {
      if (Object.hasOwn(dependencies, name)) continue;
      const found = findDeclarations(name, file);
      reached.add(found);
      if (name.startsWith(".")) continue;
      const path = relative(dirname(placeOf(file)), placeOf(found)).replaceAll("\\", "/");
      text = text.replaceAll(`"${name}"`, `"${path.replace(/\.d\.([cm]?)ts$/, ".$1js")}"`);
    }
    mkdirSync(dirname(placeOf(file)), { recursive: true });
    writeFileSync(placeOf(file), text);
  }
  const needed = new Set([...reached].map(placeOf));
  const paths = readdirSync(folder, { recursive: true }).map((path) => join(folder, path));
  // In reverse order, a folder comes after its files.
  for (const path of paths.sort().reverse()) {
    const isNeeded = statSync(path).isFile() ? needed.has(path) : readdirSync(path).length > 0;
    if (!isNeeded) rmSync(path, { recursive: true });
  }
}
