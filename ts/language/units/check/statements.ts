// Follows the units of a model through its statements, and warns where they do not agree.
import { DAYS_IN } from "../../declarations.js";
import { LIMITS } from "../../limits.js";
import type { Model } from "../../model.js";
import { rateName, vectorName } from "../../names.js";
import { parse } from "../../parse/top-level.js";
import { Source, type Span } from "../../source.js";
import type { CallExpression, Declaration, Expression, Name, Statement, StatementOf } from "../../syntax.js";
import { readUnit } from "../read.js";
import { DAY } from "../symbols.js";
import { COLDEST_KELVIN, multiply, namesDifference, ONE, spell, type Unit } from "../unit.js";
import { lookUp, operandOf, pick, TIME, unitOf, unitOfCall, type Walk, withCounter } from "./expressions.js";
import { UnitJudge } from "./judge.js";
import { isMeasured, measured, type Quantity, UNKNOWN } from "./quantity.js";
import { alike, common, mostCertain, operate } from "./rules.js";

const SQUARE_METRE = readUnit("m2") as Unit;
const STEP = readUnit("step") as Unit;

/** For each family of distributions, the places of the arguments that have the unit of what is distributed. */
const IN_UNIT_OF_SUBJECT = new Map(
  Object.entries({
    normal: [0, 1],
    cauchy: [0, 1],
    laplace: [0, 1],
    uniform: [0, 1],
    student_t: [1, 2],
    inverse_gamma: [1],
    normal_mode: [0, 1],
    lognormal_mode: [0, 1],
    lognormal_median: [0, 1],
    lognormal_mean: [0],
    mvnormal: [0],
  }),
);

/** A temperature keeps its zero only if its name, description and value do not tell of a difference. */
function readStated(name: string, text?: string, description = "", value?: number): Quantity | undefined {
  const unit = readUnit(text);
  if (!unit) return text ? UNKNOWN : undefined;
  // A water-use efficiency in gC mm-1 is by custom for a square metre, as the millimetre of water is.
  const isPerWater = unit.symbols.mm === -1 && unit.powers.m === -1 && unit.substances.C === 1;
  if (isPerWater) return measured({ ...multiply(unit, SQUARE_METRE, -1), text }, [name]);
  const isOutOfRange = value !== undefined && value > COLDEST_KELVIN !== (unit.zero === 0);
  const isDifference = isOutOfRange || namesDifference(`${name} ${description}`);
  return measured(isDifference ? { ...unit, zero: undefined } : unit, [name]);
}

/** The equations see a rate `per year` as the amount of one step. Its unit may name the year, or leave it out. */
function perStep({ judge }: Walk, name: Name, stated: Quantity, timescale: Name): Quantity {
  if (!isMeasured(stated)) return stated;
  const { unit, sources } = stated;
  const period = { ...ONE, powers: { s: 1 }, scale: (DAYS_IN.get(timescale.text) ?? 1) * DAY };
  const written = Object.keys(unit.symbols).find(
    (symbol) => unit.symbols[symbol] < 0 && readUnit(symbol)?.powers.s === 1,
  );
  if (!written) return unit.powers.step ? stated : measured(multiply(unit, STEP, -1), sources);
  const time = readUnit(written) as Unit;
  const rate = { label: name.text, quantity: measured({ ...time, text: spell(unit) }, sources) };
  const per = { label: "its timescale", quantity: measured({ ...period, text: timescale.text }) };
  if (!judge.requireSame(name, rate, per, "they disagree")) return UNKNOWN;
  return measured(multiply(multiply(unit, time), STEP, -1), sources);
}

function declare(walk: Walk, declaration: Declaration): void {
  const { judge, globals, stated } = walk;
  const { role, name, value, unit, description, timescale, prior } = declaration;
  if (role === "output") {
    if (value) assign(walk, { kind: "assignment", name, operator: "=", value, unit, description });
    return;
  }
  const start = value ? unitOf(walk, value) : UNKNOWN;
  const own = readStated(name.text, unit, description, role === "state" ? undefined : start.value);
  const earlier = stated.get(name.text);
  if (own) judge.requireStated(name, { label: name.text, quantity: own }, start);
  if (own && earlier && globals.has(name.text)) {
    const before = { label: `the earlier ${name.text}`, quantity: earlier };
    judge.requireSame(name, { label: name.text, quantity: own }, before, "they disagree");
  }
  if (globals.has(name.text)) return;
  let quantity = own ?? earlier ?? (role === "const" || isMeasured(start) ? start : UNKNOWN);
  if (prior) relate(walk, name, quantity, prior, timescale !== undefined);
  if (timescale) quantity = perStep(walk, name, quantity, timescale);
  if (own) stated.set(name.text, quantity);
  globals.set(name.text, { ...quantity, value: role === "const" ? start.value : undefined });
}

function assign(walk: Walk, assignment: StatementOf<"assignment">): void {
  const { judge, scope, stated, model } = walk;
  const { name, index, operator, value, unit, description, isDefault } = assignment;
  if (isDefault && scope.has(name.text)) return;
  const isGlobal = walk.calls.length === 0;
  const own = readStated(name.text, unit, description);
  const wanted = own ?? (isGlobal ? stated.get(name.text) : undefined);
  const whole = operator === "=" && !index ? UNKNOWN : lookUp(walk, name.text);
  const given = operandOf(walk, value);
  const old = { label: name.text, quantity: index ? pick(walk, whole, index) : whole };
  const result = operator === "=" ? given.quantity : operate(judge, value, operator, old, given);

  // Without states there are no steps, so a rate cannot be meant as the amount of one.
  judge.isExact = model.states.length === 0 && !judge.hasStepped;
  for (const entry of result.entries ?? [result])
    if (wanted) judge.requireStated(name, { label: name.text, quantity: wanted }, entry);
  judge.isExact = false;
  if (own && isGlobal) stated.set(name.text, own);
  scope.set(name.text, wanted ?? (index ? common([whole, result]) : result));
}

/** A rate is in the unit of its state over that of `t`. The terms of one rate must agree even if that is unknown. */
function assignRate(walk: Walk, { name, index, operator, value }: StatementOf<"rate">): void {
  const { judge, globals } = walk;
  const label = rateName(name.text);
  const state = lookUp(walk, name.text);
  judge.isExact = !judge.hasStepped;
  const given = unitOf(walk, value);
  const isTerm = operator !== "*" && operator !== "/";
  if (isTerm && isMeasured(state)) {
    const unit = { ...multiply(state.unit, TIME, -1), text: `${spell(state.unit)} per unit of time` };
    for (const entry of given.entries ?? [given])
      judge.requireStated(name, { label, quantity: measured(unit, state.sources) }, entry);
  } else if (isTerm && !index) {
    const old = { label, quantity: operator === "=" ? UNKNOWN : lookUp(walk, label) };
    globals.set(label, operate(judge, value, "+", old, judge.operand(given, value)));
  }
  judge.isExact = false;
}

function relate(walk: Walk, span: Span, subject: Quantity, call: CallExpression, isUnitOpen = false): void {
  const { judge } = walk;
  const name = call.callee.text;
  const [held] = call.args;
  if (name === "ar1" && !walk.functions.has(name) && held?.kind === "call") {
    relate(walk, span, subject, held);
    return;
  }
  const args = call.args.map((arg) => operandOf(walk, arg));
  let known = judge.operand(isUnitOpen ? UNKNOWN : subject, span);
  if (walk.functions.has(name)) {
    unitOfCall(walk, call, [known, ...args]);
    return;
  }
  for (const [order, place] of (IN_UNIT_OF_SUBJECT.get(name) ?? []).entries()) {
    const given = args[place] ?? known;
    // A spread in kelvin suits a temperature in °C.
    const unit = order > 0 ? { ...given.quantity.unit, zero: undefined } : given.quantity.unit;
    const arg = { ...given, quantity: { ...given.quantity, unit } };
    const quantity = alike(judge, call, known, arg, `${name} cannot relate them`);
    known = { label: isMeasured(known.quantity) ? known.label : arg.label, quantity };
  }
}

/** A name that the branches leave in different units is a mistake only if it is used afterwards. */
function followBranches(walk: Walk, { condition, ifTrue, ifFalse }: StatementOf<"if">): void {
  const { judge, scope } = walk;
  const { value } = unitOf(walk, condition);
  if (value !== undefined) {
    follow(walk, value === 0 ? ifFalse : ifTrue);
    return;
  }
  walk.work -= scope.size >> 2;
  const before = new Map(scope);
  follow(walk, ifTrue);
  const whenTrue = new Map(scope);
  for (const [name, quantity] of before) scope.set(name, quantity);
  follow(walk, ifFalse);
  for (const [name, a] of whenTrue) {
    const b = scope.get(name) ?? a;
    if (a === b) continue;
    const sides = [
      { label: `${name} in one branch`, quantity: a },
      { label: "in the other it", quantity: b },
    ] as const;
    const onUse = (): unknown => alike(judge, condition, ...sides, "its unit depends on the condition");
    const isDoubtful = isMeasured(a) && isMeasured(b) && !isMeasured(common([a, b]));
    scope.set(name, isDoubtful ? { ...UNKNOWN, onUse } : mostCertain(a, b));
  }
}

function follow(walk: Walk, statements: readonly Statement[]): void {
  const visit = (expression: Expression): Quantity => unitOf(walk, expression);
  for (const each of statements) {
    if (walk.work < 0) return;
    if (each.kind === "declaration") declare(walk, each);
    if (each.kind === "assignment") assign(walk, each);
    if (each.kind === "rate") assignRate(walk, each);
    if (each.kind === "relation") relate(walk, each.subject, visit(each.subject), each.distribution);
    if (each.kind === "if") followBranches(walk, each);
    if (each.kind === "when") followBranches(walk, { ...each, kind: "if", ifTrue: each.body, ifFalse: [] });
    if (each.kind === "for") withCounter(walk, each.variable.text, each.over, () => followLoop(walk, each.body));
    if (each.kind === "process") follow(walk, each.body);
    if (each.kind === "check") visit(each.condition);
    if (each.kind === "penalty") visit(each.value);
  }
}

/** The body is followed once, so a number that it changes has no known value, before or after. */
function followLoop(walk: Walk, body: readonly Statement[]): void {
  const forgetValues = (): void => {
    for (const each of flatten(body)) {
      const old = each.kind === "assignment" && walk.scope.get(each.name.text);
      if (old)
        walk.scope.set(
          each.name.text,
          each.operator === "*" || each.operator === "/" ? UNKNOWN : { ...old, value: undefined },
        );
    }
  };
  forgetValues();
  follow(walk, body);
  forgetValues();
}

function flatten(statements: readonly Statement[]): Statement[] {
  return statements.flatMap((each) => {
    if (each.kind === "if") return flatten([...each.ifTrue, ...each.ifFalse]);
    return each.kind === "process" || each.kind === "for" || each.kind === "when" ? flatten(each.body) : each;
  });
}

/** A warning for each place where the declared units of a model do not agree with its equations. */
export function checkUnits(model: Model): string[] {
  const source = new Source(model.source, model.file);
  const statements = parse(source);
  const all = flatten(statements);
  const judge = new UnitJudge(source);
  const globals = new Map<string, Quantity>();
  const functions = new Map(all.flatMap((each) => (each.kind === "function" ? [[each.name.text, each]] : [])));
  const walk: Walk = {
    model,
    judge,
    functions,
    stated: new Map(),
    globals,
    scope: globals,
    calls: [],
    work: LIMITS.unrolling / 10,
    follow,
  };
  for (const name of new Set([...model.values.keys()].map(vectorName))) {
    const pool = name.startsWith("pools.") && readStated(name, model.variable(name).unit);
    if (pool) walk.stated.set(name, pool);
  }
  follow(walk, statements);
  for (const each of all) {
    if (each.kind !== "declaration" || each.role !== "output") continue;
    const final = lookUp(walk, each.name.text);
    const stated = !each.value && readStated(each.name.text, each.unit, each.description);
    if (stated) judge.requireStated(each.name, { label: each.name.text, quantity: stated }, final);
  }
  for (const each of all) if (each.kind === "spinup") follow(walk, each.body);
  return judge.warnings;
}
