// The syntax tree. A new kind of statement is added here, parsed in parse/statements.ts or parse/top-level.ts, and
// given its meaning in unroll/statements.ts. A new kind of expression goes in the two files named expressions.ts.
import type { Span } from "./source.js";

export interface Name extends Span {
  text: string;
}

export interface Operand {
  operator: string;
  value: Expression;
}

export type Expression = Span &
  (
    | { kind: "number"; value: number }
    | { kind: "text"; value: string }
    | { kind: "name"; text: string }
    | { kind: "prefix"; operator: string; value: Expression }
    /** Operators of one precedence, from left to right. A list keeps long sums from making a deep tree. */
    | { kind: "infix"; first: Expression; rest: Operand[] }
    | { kind: "comparison"; first: Expression; rest: Operand[] }
    | { kind: "range"; from: Expression; to: Expression }
    | { kind: "conditional"; condition: Expression; ifTrue: Expression; ifFalse: Expression }
    | { kind: "call"; callee: Name; args: Expression[] }
    | { kind: "index"; vector: Expression; index: Expression }
    /** These two stand only in square brackets: a lone ":", and `[row, column]` or, chained, `[row][column]`. */
    | { kind: "all" }
    | { kind: "pair"; row: Expression; column: Expression; isChained?: boolean }
    | { kind: "vector"; items: Expression[] }
    | { kind: "comprehension"; item: Expression; variable: Name; over: Expression }
  );

export type ExpressionOf<Kind extends Expression["kind"]> = Extract<Expression, { kind: Kind }>;
export type CallExpression = ExpressionOf<"call">;

/** These two make expressions that the model does not spell out. Messages about them point at `span`. */
export function numberAt({ start, end }: Span, value: number): Expression {
  return { kind: "number", value, start, end };
}

export function vectorAt({ start, end }: Span, items: Expression[]): ExpressionOf<"vector"> {
  return { kind: "vector", items, start, end };
}

export const ROLES = ["input", "site", "const", "param", "state", "output"] as const;
export type Role = (typeof ROLES)[number];

export const isData = (role: Role): boolean => role === "input" || role === "site";

export interface Notes {
  unit?: string;
  description?: string;
}

export interface Declaration extends Notes {
  kind: "declaration";
  role: Role;
  name: Name;
  length?: Expression;
  value?: Expression;
  /** A parameter's bounds, or an input's classes. */
  within?: ExpressionOf<"vector">;
  timescale?: Name;
  fixed?: Span;
  /** The value of an input if the data lack it. */
  fallback?: Expression;
  prior?: CallExpression;
  /** Whether it is a state that a process declares for all processes. */
  isShared?: boolean;
}

/** A pool, or a group of them. */
export interface Pool {
  name: Name;
  parts?: Pool[];
  length?: Expression;
  start?: Expression;
  thicknesses?: Expression;
}

export interface ProcessBlock {
  kind: "process";
  name: Name;
  approach?: string;
  inSpinup: boolean;
  body: Statement[];
  /** The shared variables and the inputs that it names. */
  reads: Set<string>;
  writes: Set<string>;
}

export interface FunctionDefinition {
  kind: "function";
  name: Name;
  parameters: Name[];
  body: Statement[];
  result: Expression;
}

interface Assignment extends Notes {
  name: Name;
  index?: Expression;
  /** "=", or the "+" of "+=" and so on. */
  operator: string;
  value: Expression;
  isDefault?: boolean;
}

export type Statement =
  | Declaration
  | FunctionDefinition
  | ProcessBlock
  | { kind: "set"; declaration: Declaration }
  | { kind: "pools"; name: Name; unit?: string; prefix?: Name; parts: Pool[] }
  | { kind: "spinup"; name: Name; description?: string; body: Statement[] }
  | ({ kind: "assignment" } & Assignment)
  | ({ kind: "rate" } & Assignment)
  | { kind: "if"; condition: Expression; ifTrue: Statement[]; ifFalse: Statement[] }
  | { kind: "when"; keyword: Name; condition: Expression; body: Statement[] }
  | { kind: "for"; variable: Name; over: Expression; body: Statement[] }
  | { kind: "relation"; subject: Expression; distribution: CallExpression }
  | { kind: "copies"; keyword: Name; count: number; own: Name[] }
  | { kind: "penalty"; value: Expression }
  | { kind: "check"; condition: Expression; message?: string; isOptional: boolean };

export type StatementOf<Kind extends Statement["kind"]> = Extract<Statement, { kind: Kind }>;
