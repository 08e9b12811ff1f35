// Builds dist/: the binary, the bundled library and command, and the type declarations.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildBundles } from "./bundles.js";
import { documentTaskTypes } from "./option-help.js";
import { pruneTypes } from "./prune-types.js";

function tool(script, ...args) {
  // npm pack reads its own answer from stdout, so tools report on stderr.
  execFileSync(process.execPath, [join("node_modules", script), ...args], { stdio: ["ignore", 2, 2] });
}

/** Runs `step` unless its sources are as they were the last time and its product is still there. */
async function whenChanged(name, sources, product, step) {
  const hash = createHash("sha256").update(process.env.TILTH_DEBUG ?? "");
  for (const source of [...sources, "package.json", "scripts"]) {
    const files = statSync(source).isFile()
      ? [source]
      : readdirSync(source, { recursive: true }).map((file) => join(source, file));
    for (const file of files.sort()) if (statSync(file).isFile()) hash.update(file).update(readFileSync(file));
  }
  const [stamp, digest] = [`build/${name}.sha256`, hash.digest("hex")];
  if (existsSync(product) && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  rmSync(stamp, { force: true });
  await step();
  writeFileSync(stamp, digest);
}

// TILTH_DEBUG keeps the kernels' names, for profiling.
const flags = process.env.TILTH_DEBUG ? ["--debug"] : [];
await whenChanged("kernels", ["assembly", "asconfig.json"], "build/tilth.wasm", async () => {
  tool("assemblyscript/bin/asc.js", ...flags);
  const { tuneBinary } = await import("./tune-binary.js");
  writeFileSync("build/tilth.wasm", await tuneBinary(readFileSync("build/tilth.wasm"), flags.length > 0));
});

await whenChanged("unpacker", ["assembly/unpacker"], "build/unpacker.wasm", () =>
  tool("assemblyscript/bin/asc.js", "--config", "assembly/unpacker/asconfig.json"),
);

await whenChanged(
  "library",
  ["build/tilth.wasm", "build/unpacker.wasm", "assembly/abi.ts", "ts", "shells", "examples", "models", "tsconfig.json"],
  "dist/cli.js",
  async () => {
    rmSync("dist", { recursive: true, force: true });
    await buildBundles();
    chmodSync("dist/cli.js", 0o755);
    tool(
      "typescript/bin/tsc",
      "--noEmit",
      "false",
      "--declaration",
      "--emitDeclarationOnly",
      "--noCheck",
      "--outDir",
      "dist/types",
    );
    await documentTaskTypes("dist/types/ts/options");
    pruneTypes("dist/types");
  },
);
