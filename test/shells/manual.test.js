// Runs the examples in the README and docs/, each page in a folder of its own.
// A block is saved if its fence names a file. `eq` blocks are checked, and other `sh` and `js` blocks are run.
// An `output` block shows what the block before it prints, and `output stderr` what that writes to standard error.
// In both, a line `...` stands for any lines.
import { execFile, spawnSync } from "node:child_process";
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { check, load, parseCsv } from "tilth";
import { expect, onTestFinished, test } from "vitest";
import { folderWith } from "../support/helpers.js";
import { describeIf, describeShared, root, shared } from "../support/needs.js";
import { startWorker } from "../support/servers.js";

const pages = [
  "README.md",
  ...readdirSync(root("docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const blocksOf = (page) => [
  ...readFileSync(root(page), "utf8").matchAll(/^```(eq|sh|js|output)\b ?(.*)\n([\s\S]*?)^```/gm),
];

const linesOf = (text) =>
  text
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.trimEnd());

function linesMatch(actual, shown) {
  if (shown.length === 0) return actual.length === 0;
  const [first, ...rest] = shown;
  if (first !== "...") return actual[0] === first && linesMatch(actual.slice(1), rest);
  return rest.length === 0 || actual.some((_, skipped) => linesMatch(actual.slice(skipped), rest));
}

function expectOutput(actual, shown) {
  // Comparing again after a mismatch makes the failure show the lines that differ.
  if (!linesMatch(linesOf(actual), linesOf(shown))) expect(linesOf(actual)).toEqual(linesOf(shown));
}

async function runPage(page, files = {}) {
  const folder = folderWith({
    ...files,
    "bin/tilth": `#!/bin/sh\nexec "${process.execPath}" "${root("dist/cli.js")}" "$@"\n`,
  });
  chmodSync(join(folder, "bin/tilth"), 0o755);
  cpSync(root("examples"), join(folder, "examples"), { recursive: true });
  cpSync(root("test/fixtures/free-rows.onnx"), join(folder, "net.onnx"));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(root(), join(folder, "node_modules/tilth"));
  const env = { ...process.env, PATH: `${folder}/bin:${process.env.PATH}` };

  let printed = "";
  let lastRun;
  for (const [, language, file, code] of blocksOf(page)) {
    if (language === "output") {
      expect(lastRun, `This output follows no block that is run:\n${code}`).toBeDefined();
      expectOutput(lastRun[file || "stdout"], code);
      continue;
    }
    lastRun = undefined;
    if (language === "eq") {
      const path = join(folder, file || "block.eq");
      writeFileSync(path, code);
      if (!/^process \w+$/m.test(code)) expect((await check(await load(path))).warnings, code).toEqual([]);
    } else if (file) {
      writeFileSync(join(folder, file), code);
    } else if (!code.startsWith("npm ")) {
      const [command, ...args] =
        language === "sh"
          ? ["/bin/sh", "-ec", code.replaceAll("npx tilth", "tilth")]
          : [process.execPath, "--input-type=module", "-e", code];
      lastRun = spawnSync(command, args, { cwd: folder, env, encoding: "utf8" });
      expect(lastRun.status, `${code}\n${lastRun.stderr}`).toBe(0);
      printed += lastRun.stdout;
    }
  }
  return { folder, printed };
}

const TUTORIAL = "docs/tutorial.md";
const FORECASTING = "docs/forecasting.md";

describeIf(existsSync("/bin/sh"), "a POSIX shell", "the manual's examples", () => {
  test.each(pages.filter((page) => ![TUTORIAL, FORECASTING].includes(page) && blocksOf(page).length > 0))(
    "run in %s",
    (page) => runPage(page),
  );

  test("the daily forecast is the same from the Worker that its page makes", async () => {
    const { folder } = await runPage(FORECASTING);
    const worker = await startWorker(join(folder, "worker"));
    onTestFinished(() => worker.close());
    const [[, , , code], [, , , shown]] = blocksOf(FORECASTING).slice(-2);
    const send = `const send = (path, request) => fetch("${worker.url}" + path, request);`;
    const args = ["--input-type=module", "-e", code.replace(/^const send = .*/m, send)];
    expect(args[2]).toContain(worker.url);
    expectOutput((await promisify(execFile)(process.execPath, args, { cwd: folder })).stdout, shown);
  }, 120_000);

  describeShared("the tutorial", () => {
    test("gives the scores in its table, and a Worker that predicts the same", async () => {
      const tower = readFileSync(shared("data/fluxnet2015-daily/FLX_FR-Pue_FLUXNET2015_SUBSET_DD_2000-2014_2-4.csv"));
      const { folder, printed } = await runPage(TUTORIAL, { "FR-Pue.csv": tower });
      const table = readFileSync(root(TUTORIAL), "utf8")
        .match(/^\| `.*/gm)
        .join();
      expect([...printed.matchAll(/^nse +(\S+)$/gm)].map(([, nse]) => Number(nse).toFixed(2))).toEqual(
        table.match(/-?\d\.\d+/g),
      );

      const worker = await startWorker(join(folder, "worker"));
      onTestFinished(() => worker.close());
      const request = { method: "POST", headers: { "content-type": "text/csv" }, body: tower };
      const served = parseCsv(await (await fetch(`${worker.url}/models/hybrid/predict`, request)).text());
      expect(served.numbers("gpp")).toEqual(parseCsv(readFileSync(join(folder, "hybrid.csv"))).numbers("gpp"));
    }, 180_000);
  });
});

test("output is compared line by line, and `...` stands for any lines", () => {
  for (const shown of ["a\nb\nc", "...\nc", "a\n...", "a\n...\nb\nc\n..."]) expectOutput("a\nb \nc\n", shown);
  for (const shown of ["a\nb", "b\n...", "...\nb", "c\n...\na", "a\nb\nc\nd"]) {
    expect(() => expectOutput("a\nb\nc\n", shown), shown).toThrow();
  }
});

test.each(pages)("the links in %s lead somewhere", (page) => {
  const links = [...readFileSync(root(page), "utf8").matchAll(/\]\((?!https?:|#)([^)#\s]+)/g)].map(([, path]) => path);
  expect(links.filter((path) => !existsSync(join(dirname(root(page)), path)))).toEqual([]);
});
