// Small TypeScript programs, all compiled at once against the built declarations.
import { readdirSync, readFileSync } from "node:fs";
import { catalogue } from "tilth";
import ts from "typescript";
import { expect, test } from "vitest";
import { root } from "../support/needs.js";

const union = (names) => names.map((name) => JSON.stringify(name)).join(" | ");
const listed = async (kind) => (await catalogue(kind)).map(({ name }) => name);
const builtIn = (ending) =>
  readdirSync(root("models")).flatMap((file) => (file.endsWith(ending) ? file.slice(0, -ending.length) : []));

const START = `import * as t from "tilth";
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type Suggested<Name> = Name extends string ? (string extends Name ? never : Name) : never;
function holds<Claim extends true>() {}
declare const model: t.Model, data: t.Data, text: string;
const targets = { y: "obs" };
`;

const loading = (entry, hasFiles) => `import { load } from "${entry}";
  const [equations, fitted, either] = [await load("gr4j"), await load("gpp-daily"), await load(text)];
  holds<Same<[typeof equations, typeof fitted, typeof either], [t.Model, t.Fitted, t.Model | t.Fitted]>>();
  await t.run(either, data);
  ${hasFiles ? '(await load("a.eq")).inputs; (await load("a.tilth")).predict(data);' : ""}`;

const PROGRAMS = {
  "the unions hold the built-in names": `
    holds<Same<t.MetricName, ${union(await listed("metrics"))}>>();
    holds<Same<t.OptimiserName, ${union(["auto", ...(await listed("optimisers"))])}>>();
    holds<Same<t.SensitivityMethodName, ${union(await listed("sensitivity"))}>>();
    holds<Same<t.BuiltInModelName, ${union(builtIn(".eq"))}>>();
    holds<Same<t.BuiltInFittedName, ${union(builtIn(".tilth"))}>>();`,
  "options suggest them, and take any other name": `
    holds<Same<Suggested<t.FitOptions["method"]>, t.OptimiserName>>();
    holds<Same<Suggested<t.FitOptions["metric"]>, t.MetricName>>();
    holds<Same<Suggested<t.MetricChoice>, t.MetricName>>();
    holds<Same<Suggested<t.SensitivityOptions["method"]>, t.SensitivityMethodName>>();
    holds<Same<Suggested<t.RunOptions["solver"]>, t.SolverName>>();
    holds<Same<Suggested<t.RunOptions["device"]>, t.Device>>();
    await t.fit(model, data, { targets, method: text, metric: "mine" });
    await t.sensitivity(model, data, { method: text });
    t.score(data, { metrics: [text, "nse"] });`,
  "rows go in and come out": `
    interface Day { date: Date; TA: number | null }
    declare const days: Day[];
    const rows: Record<string, number | string>[] = t.toRows(await t.run(model, days, { ensemble: [{ a: 1 }] }));
    t.table(days, { join: days });`,
  "load in Node": loading("tilth", true),
  "load in a page": loading("tilth/browser", true),
  "load in a page with files": loading("tilth/browser/files", true),
  "load at the edge": loading("tilth/edge", false),
  "load at the edge with files": loading("tilth/edge/files", true),
  "the casts and checks that version 0.1 needed": `
    const [equations, fitted] = [(await t.load("gr4j")) as t.Model, (await t.load("gpp-daily")) as t.Fitted];
    const loaded = await t.load("gr4j");
    const names = (loaded instanceof t.Fitted ? loaded.model : loaded).inputs;
    const trained = await t.load("gpp-daily");
    if (!(trained instanceof t.Fitted)) throw new Error("It is not fitted.");
    await trained.predict(data);`,
};

const pathOf = (name) => root(`test/${name.replace(/\W/g, "-")}.ts`);
const texts = new Map(Object.entries(PROGRAMS).map(([name, text]) => [pathOf(name), START + text]));
const options = {
  strict: true,
  noEmit: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  types: [],
};
const host = ts.createCompilerHost(options);
host.readFile = (path) => texts.get(path) ?? readFileSync(path, "utf8");
const program = ts.createProgram([...texts.keys()], options, host);

test.each(Object.keys(PROGRAMS))("%s", (name) => {
  const file = program.getSourceFile(pathOf(name));
  const faults = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  expect(ts.formatDiagnostics(faults, host)).toBe("");
});
