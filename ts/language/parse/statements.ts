// Parses the statements that may stand anywhere, also inside a block. The others are in top-level.ts.
import { closest, quote } from "../../core/errors.js";
import { type CallExpression, type Expression, type Name, type Notes, ROLES, type Statement } from "../syntax.js";
import { ASSIGNMENTS } from "../tokens.js";
import type { TokenCursor } from "./cursor.js";
import { parseExpression, parsePrimary, parseSubscript } from "./expressions.js";

const STATEMENT_HINT = 'A statement is a declaration, or "name = value".';
const KEYWORDS_OF_OTHER_LANGUAGES = new Map([
  ["parameter", "param"],
  ["constant", "const"],
  ["function", "fn"],
  ["def", "fn"],
  ["assert", "check"],
  ["forcing", "input"],
]);

export function parseStatement(cursor: TokenCursor): Statement {
  if (cursor.accept("if")) return parseIf(cursor);
  if (cursor.accept("for")) return parseFor(cursor);
  const keyword = cursor.acceptKeyword("when");
  if (keyword) return { kind: "when", keyword, condition: parseExpression(cursor), body: parseBlock(cursor) };
  if (cursor.acceptKeyword("check")) return parseCheck(cursor);
  if (cursor.acceptKeyword("penalty")) return { kind: "penalty", value: parseExpression(cursor) };
  if (cursor.isAt("[")) return parseRelation(cursor, parsePrimary(cursor));
  return parseAssignment(cursor);
}

export function parseStatementsUntil(cursor: TokenCursor, ...closers: string[]): Statement[] {
  const statements: Statement[] = [];
  cursor.accept("\n", ";");
  while (!closers.includes(cursor.peek().text)) {
    statements.push(cursor.nested(parseStatement));
    cursor.expectEndOfStatement();
  }
  return statements;
}

export function parseBlock(cursor: TokenCursor): Statement[] {
  cursor.expect("{", cursor.isAt("=") ? 'Write "==" to compare.' : "The statements go in braces: { ... }");
  const statements = parseStatementsUntil(cursor, "}");
  cursor.next();
  return statements;
}

function parseIf(cursor: TokenCursor): Statement {
  const condition = parseExpression(cursor);
  const ifTrue = parseBlock(cursor);
  if (!cursor.accept("else")) return { kind: "if", condition, ifTrue, ifFalse: [] };
  const ifFalse = cursor.isAt("if") ? [cursor.nested(parseStatement)] : parseBlock(cursor);
  return { kind: "if", condition, ifTrue, ifFalse };
}

function parseFor(cursor: TokenCursor): Statement {
  const variable = cursor.noteRead(cursor.expectName());
  cursor.expect("in", 'Write "for i in 1:n { ... }".');
  return { kind: "for", variable, over: parseExpression(cursor), body: parseBlock(cursor) };
}

function parseCheck(cursor: TokenCursor): Statement {
  const condition = parseExpression(cursor);
  return { kind: "check", condition, message: cursor.acceptText(), isOptional: Boolean(cursor.accept("optional")) };
}

function parseRelation(cursor: TokenCursor, subject: Expression): Statement {
  cursor.expect("~", STATEMENT_HINT);
  return { kind: "relation", subject, distribution: parseDistribution(cursor) };
}

export function parseDistribution(cursor: TokenCursor): CallExpression {
  const call = parsePrimary(cursor);
  return call.kind === "call" ? call : cursor.fail(call, "expected a distribution", "For example: normal(0, 1)");
}

/** Parses `x = 1`, `default x = 1` or `d(x) = 1`, and also `x ~ normal(0, 1)`, which starts in the same way. */
function parseAssignment(cursor: TokenCursor): Statement {
  const isDefault = Boolean(cursor.acceptKeyword("default"));
  const isRate = cursor.peek(1).text === "(" && cursor.accept("d") && cursor.expect("(");
  if (cursor.peek().kind !== "name") cursor.failExpecting("a statement", STATEMENT_HINT);
  const name = cursor.expectName();
  const index = parseSubscript(cursor);
  if (isRate) cursor.expect(")", 'Write "d(x) = ..." for the rate at which the state x changes.');
  if (!isRate && !isDefault && cursor.isAt("~")) {
    const vector = Object.assign(cursor.noteRead(name), { kind: "name" as const });
    return parseRelation(cursor, index ? { kind: "index", vector, index, start: name.start, end: index.end } : vector);
  }
  const operator = cursor.accept(...ASSIGNMENTS) ?? failNotAnAssignment(cursor, name);
  if (isDefault && (isRate || index || operator.text !== "="))
    cursor.fail(name, "a default is for a whole variable", `Write "default ${name.text} = 0".`);
  // What a function assigns is local to it, so its process does not write that name.
  if (cursor.isInFunction) cursor.noteRead(name);
  else cursor.names[isDefault ? "defaulted" : "written"].push(name);
  const assignment = { name, index, operator: operator.text[0], value: parseExpression(cursor) };
  const notes: Notes = {};
  while (cursor.acceptNote(notes));
  return isRate ? { kind: "rate", ...assignment } : { kind: "assignment", ...assignment, ...notes, isDefault };
}

function failNotAnAssignment(cursor: TokenCursor, name: Name): never {
  const { kind, text } = cursor.peek();
  if (name.text === "return") cursor.fail(name, '"return" must be the last statement of a function');
  if (text === "<") cursor.failExpecting('"="', 'Assign with "=".');
  if (text === "(") cursor.failExpecting('"="', `To define a function, write "fn ${name.text}(x) = ...".`);
  if (kind !== "name") cursor.failExpecting('"="', `Write "${name.text} = value".`);
  const keywords = [...ROLES, "fn", "process", "pools", "spinup"];
  if (keywords.includes(name.text))
    cursor.fail(name, `${quote(name.text)} cannot be inside a block`, "Move it to the top level.");
  const meant = KEYWORDS_OF_OTHER_LANGUAGES.get(name.text) ?? closest(name.text, [...keywords, "check"]);
  const advice = `A declaration starts with ${keywords.join(", ")}; a variable needs none.`;
  return cursor.fail(name, `${quote(name.text)} is not a keyword`, meant ? `Did you mean ${quote(meant)}?` : advice);
}
