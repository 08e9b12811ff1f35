// Parses a whole model, with the statements that cannot be inside a block: declarations, functions, processes and pools.
import { quote } from "../../core/errors.js";
import { LIMITS } from "../limits.js";
import type { Source } from "../source.js";
import { type Declaration, isData, type Name, type Pool, ROLES, type Role, type Statement } from "../syntax.js";
import { NameUses, TokenCursor } from "./cursor.js";
import { parseArithmetic, parseExpression, parsePrimary, parseSubscript } from "./expressions.js";
import { parseBlock, parseDistribution, parseStatement, parseStatementsUntil } from "./statements.js";

/** These words are keywords only before a name or a text. Each function starts after its keyword. */
const PARSERS_BY_KEYWORD = new Map<string, (cursor: TokenCursor, keyword: Name) => Statement>([
  ["process", parseProcess],
  ["pools", parsePools],
  ["spinup", parseSpinup],
  ["set", (cursor) => ({ kind: "set", declaration: parseDeclaration(cursor, "param") })],
  ["use", refuseDirective],
  ["order", refuseDirective],
]);

export function parse(source: Source): Statement[] {
  return parseTopLevel(new TokenCursor(source));
}

function parseTopLevel(cursor: TokenCursor): Statement[] {
  const statements: Statement[] = [];
  while (cursor.peek().kind !== "end" && !cursor.isAt("}")) {
    const role = ROLES.find((each) => cursor.acceptKeyword(each));
    do statements.push(role ? parseDeclaration(cursor, role) : parseTopLevelStatement(cursor));
    while (role && cursor.accept(","));
    cursor.expectEndOfStatement();
  }
  return statements;
}

function parseTopLevelStatement(cursor: TokenCursor): Statement {
  const parseRest = PARSERS_BY_KEYWORD.get(cursor.peek().text);
  if (parseRest && ["name", "text"].includes(cursor.peek(1).kind)) return parseRest(cursor, cursor.next());
  const makesCopies = cursor.isAt("components") || cursor.isAt("seeds");
  if (makesCopies && cursor.peek(1).kind === "number") return parseCopies(cursor, cursor.next());
  return cursor.acceptKeyword("fn") ? parseFunction(cursor) : parseStatement(cursor);
}

/** As in `components 4 of a, k[2]`. */
function parseCopies(cursor: TokenCursor, keyword: Name): Statement {
  if (cursor.isInProcess) cursor.fail(keyword, `${quote(keyword.text)} cannot be inside a process`);
  const number = cursor.next();
  const count = Number(number.text);
  if (!Number.isInteger(count) || count < 2 || count > LIMITS.copies)
    cursor.fail(number, `there can be 2 to ${LIMITS.copies} ${keyword.text}`);
  cursor.expect("of", `Name the parameters that each has of its own, as in: ${keyword.text} ${count} of a, b`);
  const own: Name[] = [];
  do {
    const name = cursor.expectName();
    parseSubscript(cursor);
    const span = cursor.spanFrom(name);
    own.push({ ...span, text: cursor.source.slice(span).replace(/\s/g, "") });
  } while (cursor.accept(","));
  return { kind: "copies", keyword, count, own };
}

/** compose.ts removes these lines, so one that gets here was not composed. */
function refuseDirective(cursor: TokenCursor, keyword: Name): never {
  const reason = `${quote(keyword.text)} needs other files, which only load and the command can read`;
  const hint = "Put it on a line of its own, in a .eq file. The source of a loaded model needs no other file.";
  return cursor.fail(keyword, reason, hint);
}

function parseDeclaration(cursor: TokenCursor, role: Role): Declaration {
  const name = cursor.expectName();
  const declaration: Declaration = { kind: "declaration", role, name, length: parseSubscript(cursor) };
  if (role === "output" && !cursor.isAt("=")) cursor.noteRead(name);
  else cursor.names[isData(role) ? "defaulted" : "written"].push(name);
  if (cursor.accept("=")) declaration.value = role === "param" ? parseArithmetic(cursor) : parseExpression(cursor);
  if (cursor.accept("in")) {
    const within = parsePrimary(cursor);
    if (within.kind !== "vector") cursor.fail(within, 'expected a list after "in"', "For example: in [0, 1]");
    declaration.within = within;
  }
  for (;;) {
    if (!declaration.timescale && cursor.accept("per")) declaration.timescale = cursor.expectName();
    else if (!declaration.fixed && cursor.isAt("fixed")) declaration.fixed = cursor.next();
    else if (!declaration.fallback && cursor.accept("default")) declaration.fallback = parseExpression(cursor);
    else if (!declaration.prior && cursor.accept("~")) declaration.prior = parseDistribution(cursor);
    else if (!cursor.acceptNote(declaration)) return declaration;
  }
}

function parseFunction(cursor: TokenCursor): Statement {
  const name = cursor.expectName();
  const form = `Write "fn ${name.text}(x) = ...", or a block { ... } that ends with "return".`;
  cursor.expect("(", form);
  const parameters = cursor.list(() => cursor.noteRead(cursor.expectName()), ")");
  if (cursor.accept("=")) return { kind: "function", name, parameters, body: [], result: parseExpression(cursor) };
  cursor.expect("{", form);
  cursor.isInFunction = true;
  const body = parseStatementsUntil(cursor, "return", "}");
  cursor.isInFunction = false;
  cursor.expect("return", form);
  const result = parseExpression(cursor);
  cursor.accept("\n", ";");
  cursor.expect("}", '"return" must be the last statement of a function.');
  return { kind: "function", name, parameters, body, result };
}

function parseSpinup(cursor: TokenCursor): Statement {
  const { read, written } = cursor.names;
  const name = cursor.expectName();
  const description = cursor.acceptText();
  const writtenBefore = written.length;
  const body = parseBlock(cursor);
  // The block is no part of a step, so its process does not write what it assigns.
  read.push(...written.splice(writtenBefore));
  return { kind: "spinup", name, description, body };
}

/** A name with a dot is shared among processes. Any other name that a process defines gets its name as a prefix. */
function parseProcess(cursor: TokenCursor, keyword: Name): Statement {
  if (cursor.isInProcess) cursor.fail(keyword, "a process cannot be inside another");
  const name = cursor.expectName();
  const approach = cursor.acceptText();
  const inSpinup = !(cursor.accept("except") && cursor.expect("spinup"));
  cursor.expect("{", 'An approach runs in a structure: try it in wroasted with `use: ["FILE"]`.');
  cursor.accept("\n", ";");
  cursor.names = new NameUses();
  cursor.isInProcess = true;
  const body = parseTopLevel(cursor);
  cursor.isInProcess = false;
  cursor.expect("}");

  const declarations = body.filter((statement) => statement.kind === "declaration");
  for (const each of declarations) if (each.role === "param" && !each.within) each.fixed ??= each.name;
  for (const each of declarations) each.isShared = each.role === "state" && each.name.text.includes(".");
  const inputs = declarations.filter(({ role }) => isData(role)).map((input) => input.name.text);
  const functions = body.filter((statement) => statement.kind === "function").map((each) => each.name);
  const { read, called, written, defaulted } = cursor.names;
  const writes = new Set(sharedNames([...written, ...functions]));
  const reads = new Set([...inputs, ...sharedNames([...read, ...called])]);
  const makePrivate = (own: readonly Name[], uses: readonly Name[]): void => {
    const names = new Set(own.map(({ text }) => text).filter((text) => !text.includes(".") && !inputs.includes(text)));
    for (const use of [...own, ...uses]) if (names.has(use.text)) use.text = `${name.text}.${use.text}`;
  };
  makePrivate(written, [...read, ...defaulted]);
  makePrivate(functions, called);
  return { kind: "process", name, approach, inSpinup, body, reads, writes };
}

function sharedNames(names: readonly Name[]): string[] {
  return names.map(({ text }) => text).filter((text) => text.includes("."));
}

function parsePools(cursor: TokenCursor): Statement {
  const name = cursor.expectName();
  const unit = cursor.acceptText();
  const prefix = cursor.accept("with") && cursor.expectName();
  return { kind: "pools", name, unit, prefix, parts: parsePoolGroup(cursor) };
}

function parsePoolGroup(cursor: TokenCursor): Pool[] {
  const opening = cursor.expect("{", "The pools go in braces: { leaf = 25, wood = 100 }");
  const parts: Pool[] = [];
  cursor.accept("\n", ";");
  while (!cursor.accept("}")) {
    parts.push(cursor.nested(parsePool));
    if (!cursor.isAt("}") && !cursor.accept(",", "\n", ";")) cursor.failExpecting("the next pool");
  }
  return parts.length > 0 ? parts : cursor.fail(opening, "there is no pool in these braces");
}

function parsePool(cursor: TokenCursor): Pool {
  const name = cursor.expectName();
  if (cursor.isAt("{")) return { name, parts: parsePoolGroup(cursor) };
  const length = parseSubscript(cursor);
  cursor.expect("=", `Give it a start value, as in ${name.text} = 0.`);
  const start = parseExpression(cursor);
  return { name, length, start, thicknesses: cursor.accept("layers") && parseExpression(cursor) };
}
