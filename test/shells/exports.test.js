// What is listed is promised. A line may gain a name, and never lose one.
import ts from "typescript";
import { expect, test } from "vitest";
import { tilth } from "../support/helpers.js";
import { root } from "../support/needs.js";

const ENTRIES = { tilth: "node", "tilth/edge": "edge", "tilth/browser": "browser" };
const pathOf = (shell) => root(`dist/types/shells/${shell}/index.d.ts`);
const program = ts.createProgram(Object.values(ENTRIES).map(pathOf), { module: ts.ModuleKind.NodeNext, types: [] });
const checker = program.getTypeChecker();

function membersOf(symbol) {
  const isOurs = (each) => each.getSourceFile().fileName.includes("dist/types/");
  const isPublic = (each) => !(ts.getCombinedModifierFlags(each) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const types = [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)];
  return types
    .flatMap((type) => checker.getPropertiesOfType(type))
    .filter(
      ({ name, declarations }) => /^[a-z]/i.test(name) && declarations?.every((each) => isOurs(each) && isPublic(each)),
    )
    .map(({ name }) => name)
    .sort();
}

function linesOf(shell) {
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(pathOf(shell))));
  const lines = exported.map((each) => {
    const symbol = each.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
    const isTypeOnly =
      each.declarations.some(ts.isTypeOnlyImportOrExportDeclaration) || !(symbol.flags & ts.SymbolFlags.Value);
    const members = symbol.flags & ts.SymbolFlags.Type ? membersOf(symbol) : [];
    return `${isTypeOnly ? "type " : ""}${each.name}${members.length > 0 ? `: ${members.join(" ")}` : ""}`;
  });
  return lines.sort();
}

function commandLines() {
  const names = [
    ...tilth(".", "--help")
      .stdout.split("Commands:")[1]
      .matchAll(/^ {2}(?!help)([a-z-]+)/gm),
  ];
  return names.map(([, name]) => {
    const flags = [...tilth(".", [name, "--help"]).stdout.matchAll(/^ {2}(?:-\w, )?(--(?!help)[\w-]+)/gm)];
    return `${name}: ${flags
      .map(([, flag]) => flag)
      .sort()
      .join(" ")}`;
  });
}

test("the public names are those of docs/exports.txt", async () => {
  const all = Object.entries(ENTRIES).map(([entry, shell]) => [entry, linesOf(shell)]);
  const common = all[0][1].filter((line) => all.every(([, lines]) => lines.includes(line)));
  const sections = [
    ["Every entry", common],
    ...all.map(([entry, lines]) => [entry, lines.filter((line) => !common.includes(line))]),
    ["The command", commandLines()],
  ];
  const listing = sections.map(([title, lines]) => `# ${title}\n${lines.join("\n")}\n`).join("\n");
  await expect(listing).toMatchFileSnapshot(root("docs/exports.txt"));
});

test.each(["tilth", "tilth/edge"])("%s has at run time just the values that its types declare", async (entry) => {
  const declared = linesOf(ENTRIES[entry]).filter((line) => !line.startsWith("type "));
  expect(Object.keys(await import(entry)).sort()).toEqual(declared.map((line) => line.split(":")[0]).sort());
});
