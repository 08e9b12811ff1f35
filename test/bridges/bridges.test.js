// The files for Python and R: their own checks, and the code of their pages. CI runs both against an installed package.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, tilth } from "../support/helpers.js";
import { describeJudges, describeR, judgesPython, root } from "../support/needs.js";

const installed = process.env.TILTH_INSTALLED ? join(process.env.TILTH_INSTALLED, "node_modules/tilth") : root();

/** Runs a script in a project that has the package and the file of `tilth new`, and gives what it printed. */
function runInProject(language, program, script) {
  const cwd = join(folderWith(), "my project é");
  const temporary = join(cwd, "temporary files");
  mkdirSync(temporary, { recursive: true });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(installed, join(cwd, "node_modules/tilth"));
  writeFileSync(join(cwd, "script"), script);
  expect(spawnSync(process.execPath, [join(installed, "dist/cli.js"), "new", language], { cwd }).status).toBe(0);
  // R refuses a temporary folder with a space in its path.
  const TMPDIR = language === "r" ? folderWith() : temporary;
  const env = { ...process.env, TMPDIR, LC_ALL: "C.UTF-8", TZ: "America/Denver", TILTH_COMMAND: "" };
  const { status, stdout, stderr } = spawnSync(program, ["script"], { cwd, env, encoding: "utf8", timeout: 170_000 });
  expect(status, stderr).toBe(0);
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith("tilth-"))).toEqual([]);
  return stdout;
}

function blocksOf(page, language) {
  const blocks = readFileSync(join(installed, page), "utf8").matchAll(/^```(\w+)\n([\s\S]*?)^```/gm);
  return [...blocks].filter(([, name]) => name === language).map(([, , code]) => code);
}

/** The page's code is one session, and its `text` blocks together show all that this prints. */
function checkPage(language, program) {
  const page = `docs/${language}.md`;
  const printed = runInProject(language, program, blocksOf(page, language).join("\n"));
  const linesOf = (text) => text.split("\n").map((line) => line.trimEnd());
  expect(linesOf(printed)).toEqual(linesOf(blocksOf(page, "text").join("")));
}

function checkScript(language, program, name) {
  expect(runInProject(language, program, readFileSync(root(`test/bridges/${name}`)))).toBe("passed\n");
}

describeJudges("tilth.py", () => {
  test("keeps values, passes on messages, and stops cleanly", () => checkScript("python", judgesPython, "checks.py"));
  test("runs its page", () => checkPage("python", judgesPython));
});

describeR("tilth.R", () => {
  test("keeps values, passes on messages, and stops cleanly", () => checkScript("r", process.env.RSCRIPT, "checks.R"));
  test("runs its page", () => checkPage("r", process.env.RSCRIPT));
});

test("`new python` and `new r` keep a file that exists, and a model can still have such a name", () => {
  const folder = folderWith({ "tilth.py": "mine" });
  expect(tilth(folder, "new python").stderr).toMatch(/tilth.py.*--overwrite/);
  expect(readFileSync(join(folder, "tilth.py"), "utf8")).toBe("mine");
  tilth(folder, "new R");
  tilth(folder, "new r.eq");
  expect(readdirSync(folder).sort()).toEqual(["r.eq", "tilth.R", "tilth.py"]);
});

test("with TILTH_STOP_WITH_STDIN, the end of standard input stops the work as Ctrl-C does", async () => {
  const line = "train respiration-rb-q10 -d examples/tower.csv -t R_soil=RECO -l Rb=SWC --epochs 1e6 --patience inf";
  const env = { ...process.env, TILTH_STOP_WITH_STDIN: "1" };
  const command = spawn(process.execPath, ["dist/cli.js", ...line.split(" ")], { cwd: root(), env, timeout: 60_000 });
  command.stdin.end();
  expect(await once(command, "exit")).toEqual([130, null]);
  expect(command.killed).toBe(false);
});
