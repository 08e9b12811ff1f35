// Gives meaning to input, site, const, param, state, output and set.
import { Axis, Op } from "../../../assembly/abi.js";
import { ancestors, type Node } from "../../compile/graph.js";
import { quote, suggestion } from "../../core/errors.js";
import { DAYS_IN, makeVariable, type Parameter } from "../declarations.js";
import { boundName, isEntryOf, rateName, STEP } from "../names.js";
import type { Span } from "../source.js";
import { type Declaration, type Expression, isData, numberAt, type Role, vectorAt } from "../syntax.js";
import { assign } from "./assignments.js";
import type { Unrolling, Value } from "./context.js";
import { evaluate, evaluateInteger, evaluateScalar, requireConstant, requireKnown } from "./expressions.js";
import { checkLength, columnsOf, fill, itemsOf, mapEntries } from "./vectors.js";

/**
 * The parser reads the end of `state x = 1 in [0, 2]` as a test of membership. It is that only in brackets, for classes,
 * or for an input and two numbers without a unit, as in `state isCrop = cover in [12, 14]`.
 */
function withStateBounds({ globals, source }: Unrolling, declaration: Declaration): Declaration {
  const { role, value, unit } = declaration;
  if (role !== "state" || value?.kind !== "comparison" || value.rest.length > 1) return declaration;
  const {
    first: left,
    rest: [{ operator, value: right }],
  } = value;
  if (operator !== "in" || right.kind !== "vector" || right.items.length !== 2) return declaration;
  const isInput = left.kind === "name" && isData(globals.get(left.text)?.role as Role);
  const listsCodes = isInput && !unit && right.items.every(({ kind }) => kind === "number");
  const isTest = listsCodes || right.items[0].kind === "text" || /^ *\)/.test(source.text.slice(right.end));
  return isTest ? declaration : { ...declaration, value: left, within: right };
}

export function declare(context: Unrolling, parsed: Declaration): void {
  const declaration = withStateBounds(context, parsed);
  const { role } = declaration;
  checkClauses(context, declaration);
  if (role === "output") declareOutput(context, declaration);
  else if (isRepeated(context, declaration)) return;
  else if (isData(role)) bindGlobal(context, declaration, declareInput(context, declaration));
  else if (role === "param") bindGlobal(context, declaration, declareParameter(context, declaration));
  else bindGlobal(context, declaration, declaredValue(context, declaration));
}

/** Refuses the clauses that do not go with the declaration's role. */
function checkClauses(context: Unrolling, { role, value, within, timescale, fixed, fallback }: Declaration): void {
  if (timescale && role !== "param") context.fail(timescale, "syntax", "only a param can have a timescale");
  if (fixed && role !== "param") context.fail(fixed, "syntax", "only a param can be fixed");
  if (fallback && !isData(role)) context.fail(fallback, "syntax", "only an input can have a default");
  if (within && (role === "const" || role === "output"))
    context.fail(within, "syntax", "only a param or a state can have bounds");
  const hint = 'For a fixed number write "const" or "param".';
  if (value && isData(role)) context.fail(value, "syntax", "an input takes its values from the data", hint);
}

/** Another file may declare an input again, unless it gives it another unit, classes or a default. */
function sharesInput(
  { source, model }: Unrolling,
  { name, unit, within, fallback }: Declaration,
  earlier: Span,
): boolean {
  const entries = model.inputs.filter((input) => isEntryOf(name.text, input.name));
  if (source.locate(earlier).file === source.locate(name).file || within || fallback) return false;
  if (unit && entries.some((input) => (input.unit ?? unit) !== unit)) return false;
  if (unit) for (const input of entries) input.unit = unit;
  model.hasNewerWords = true;
  return true;
}

/** Several processes may declare the same input or shared state. Any other name that is declared twice is refused. */
function isRepeated(context: Unrolling, declaration: Declaration): boolean {
  const { role, name } = declaration;
  const earlier = context.globals.get(context.resolveAlias(name.text));
  if (!earlier) return false;
  // What an earlier process sets in every step has no need of the value from the step before.
  if (declaration.isShared && ["state", "variable"].includes(earlier.role)) return true;
  const mayRepeat =
    isData(role) &&
    earlier.role === role &&
    (context.model.processes.length > 0 || sharesInput(context, declaration, earlier.span));
  if (mayRepeat && itemsOf(zerosFor(context, declaration)).length === itemsOf(earlier.value ?? []).length) return true;
  const place = context.source.refer(earlier.span, name);
  return context.fail(name, "name", `${quote(name.text)} is already defined on ${place}`, "Remove one, or rename it.");
}

/** Puts the declared name in scope. For a state, `value` is its start, and its rate is put in scope too. */
export function bindGlobal(context: Unrolling, declaration: Declaration, value: Value): void {
  const { graph, globals } = context;
  const { role, name } = declaration;
  context.countWork(name, itemsOf(value).length);
  const inStep = role === "state" ? declareState(context, declaration, value) : value;
  globals.set(name.text, { role, value: inStep, span: name });
  if (role !== "state") return;
  const zeros = mapEntries(name.text, value, () => graph.constant(0));
  globals.set(rateName(name.text), { role: "rate", value: zeros, span: name });
}

/** Gives a value the length, or the rows and columns, that were declared in square brackets. */
export function applyLength(context: Unrolling, value: Value, length: Expression | undefined, span: Span): Value {
  if (!length) return value;
  const [rows, columns] = (length.kind === "pair" ? [length.row, length.column] : [length]).map((each) => {
    const count = evaluateInteger(context, each, "a length");
    return count >= 1 ? count : context.fail(each, "value", "a length must be at least 1");
  });
  return fill(context, value, checkLength(context, rows * (columns ?? 1), length), span, columns);
}

function zerosFor(context: Unrolling, { name, length }: Declaration): Value {
  return applyLength(context, context.graph.constant(0), length, name);
}

function declaredValue(context: Unrolling, { role, name, value, length }: Declaration): Value {
  if (!value) context.fail(name, "syntax", `${quote(name.text)} needs a value`, `Write "${role} ${name.text} = 1".`);
  const result = applyLength(context, evaluate(context, value), length, value);
  if (role === "state") return result;
  const require = role === "const" ? requireKnown : requireConstant;
  return mapEntries("", result, (_, item) =>
    context.graph.constant(require(context, item, value, `the value of a ${role}`)),
  );
}

function declareInput(context: Unrolling, declaration: Declaration): Value {
  const { role, name, length, within, fallback } = declaration;
  if (length?.kind === "pair")
    context.fail(length, "shape", "an input cannot be a matrix", "Read vectors, and join them with matrix(a, b).");
  const given = fallback && evaluateScalar(context, fallback, "a default");
  const ifAbsent = given && { default: requireConstant(context, given, fallback, "a default") };
  const classes = within?.items.map((item) => {
    if (item.kind === "text") return item.value;
    return context.fail(item, "syntax", "an input has no bounds, only classes", 'For example: in ["ENF", "DBF"]');
  });
  const isProfile = length?.kind === "name" && length.text === "forcing.depths";
  const details = {
    perSite: role === "site",
    ...(classes && { classes }),
    ...(isProfile && { isProfile }),
    ...ifAbsent,
  };
  return mapEntries(name.text, zerosFor(context, declaration), (entry) => {
    const node = context.graph.load(entry, details.perSite ? Axis.Site : Axis.Row);
    context.model.inputs.push({ ...makeVariable(entry, declaration), ...details });
    if (classes) context.classes.set(node, classes);
    return node;
  });
}

/** A parameter with a timescale is a rate, which the equations see per step. */
function declareParameter(context: Unrolling, declaration: Declaration): Value {
  const { graph, model } = context;
  return mapParameters(context, declaration, (parameter) => {
    model.parameters.set(parameter.name, parameter);
    const node = graph.load(parameter.name, Axis.Member);
    const days = DAYS_IN.get(parameter.timescale ?? "");
    return days ? graph.apply(Op.Multiply, node, graph.apply(Op.Divide, graph.load(STEP, Axis.Site), days)) : node;
  });
}

/** Checks the default and bounds of each entry of a parameter, and has `make` give that entry a node. */
function mapParameters(
  context: Unrolling,
  declaration: Declaration,
  make: (parameter: Parameter, index: number) => Node,
): Value {
  const { name, within, timescale, fixed } = declaration;
  if (within && within.items.length !== 2)
    context.fail(within, "syntax", "bounds are two values", "Write [lower, upper]; either can be inf.");
  const startsInMiddle = within && !declaration.value;
  const defaults = startsInMiddle ? zerosFor(context, declaration) : declaredValue(context, declaration);
  const [lowers, uppers] = (within?.items ?? []).map((bound) => {
    const items = fill(context, evaluate(context, bound), itemsOf(defaults).length, bound, columnsOf(defaults));
    return items.map((item) => requireConstant(context, item, bound, "a bound"));
  });
  if (timescale && !DAYS_IN.has(timescale.text)) {
    const hint = suggestion(timescale.text, DAYS_IN.keys());
    context.fail(timescale, "name", `unknown timescale ${quote(timescale.text)}`, hint);
  }
  const clauses = { ...(timescale && { timescale: timescale.text }), ...(fixed && { fixed: true }) };
  return mapEntries(name.text, defaults, (entry, item, index) => {
    const lower = lowers?.[index] ?? Number.NEGATIVE_INFINITY;
    const upper = uppers?.[index] ?? Number.POSITIVE_INFINITY;
    const value = startsInMiddle ? (lower + upper) / 2 : (item.value as number);
    const place = declaration.value ?? name;
    if (!(lower <= upper))
      context.fail(within ?? name, "value", `the lower bound ${lower} is above the upper bound ${upper}`, "Swap them.");
    if (!Number.isFinite(value))
      context.fail(place, "value", `${entry} needs a finite default`, `Write "param ${name.text} = 1".`);
    const hint = "Change the default, or widen the bounds.";
    if (value < lower || value > upper)
      context.fail(place, "value", `the default ${value} is outside the bounds [${lower}, ${upper}]`, hint);
    return make({ ...makeVariable(entry, declaration), value, lower, upper, ...clauses }, index);
  });
}

/** Gives a parameter, or one entry of it, another default and perhaps other bounds. */
export function setParameter(context: Unrolling, declaration: Declaration): void {
  const { parameters } = context.model;
  const { name, length, value, timescale } = declaration;
  const indices = length?.kind === "pair" ? [length.row, length.column] : [length ?? []].flat();
  const text = name.text + indices.map((index) => `[${evaluateInteger(context, index, "an entry")}]`).join("");
  const old = [...parameters.values()].filter((each) => isEntryOf(text, each.name));
  if (old.length === 0)
    context.fail(name, "name", `there is no parameter ${quote(text)}`, suggestion(text, parameters.keys()));
  if (!value || timescale || declaration.unit !== undefined || declaration.fallback || declaration.prior)
    context.fail(name, "syntax", "set takes a value, and perhaps bounds", `Write "set ${text} = 1 in [0, 2]".`);
  const lowers = old.map(({ lower }) => numberAt(name, lower));
  const uppers = old.map(({ upper }) => numberAt(name, upper));
  const within = declaration.within ?? vectorAt(name, [vectorAt(name, lowers), vectorAt(name, uppers)]);
  const columns = length ? undefined : columnsOf(context.globals.get(text)?.value ?? []);
  const row = numberAt(name, old.length / (columns ?? 1));
  const size: Expression = columns ? { ...row, kind: "pair", row, column: numberAt(name, columns) } : row;
  mapParameters(context, { ...declaration, length: size, within }, (changed, index) => {
    const { value, lower, upper, fixed } = changed;
    Object.assign(old[index], { value, lower, upper }, fixed && { fixed });
    return context.graph.constant(0);
  });
}

function declareState(context: Unrolling, declaration: Declaration, starts: Value): Value {
  const { within } = declaration;
  const bounds = within?.items.map((bound) =>
    fill(context, evaluate(context, bound), itemsOf(starts).length, bound, columnsOf(starts)),
  );
  if (within && (bounds?.length !== 2 || bounds.flat().some(({ varies }) => varies)))
    context.fail(
      within,
      "syntax",
      "bounds are two values that no step changes",
      "Write [lower, upper]; either can be inf.",
    );
  return mapEntries(declaration.name.text, starts, (entry, start, index) => {
    if (within && bounds) {
      const [lower, upper] = bounds.map((items) => items[index]);
      const least = lower.value ?? -Infinity;
      const first = start.value ?? least;
      if (!(least <= first && first <= (upper.value ?? Infinity)))
        context.fail(within, "value", `the start of ${entry} is not within these bounds`);
      context.model.values.set(boundName(entry, "lower"), lower).set(boundName(entry, "upper"), upper);
      context.model.ofEnsembles.push(lower, upper);
      context.model.hasNewerWords = true;
    }
    const leaf = context.graph.carried(entry);
    context.model.stateVariables.push(makeVariable(entry, declaration));
    context.starts.set(leaf, valueAtStart(context, start));
    return leaf;
  });
}

/** The value of `root` in the first step, when every state has its start value. */
export function valueAtStart({ graph, starts }: Unrolling, root: Node): Node {
  for (const node of ancestors([root], (each) => (starts.has(each) ? [] : each.args))) {
    if (starts.has(node)) continue;
    const args = node.args.map((arg) => starts.get(arg) as Node);
    starts.set(node, args.length > 0 ? graph.apply(node.op as Op, ...args) : node);
  }
  return starts.get(root) as Node;
}

function declareOutput(context: Unrolling, declaration: Declaration): void {
  const { name, value, length } = declaration;
  if (length)
    context.fail(length, "syntax", "an output takes its length from its value", `Write "output ${name.text}".`);
  if (context.outputDeclarations.has(name.text))
    context.fail(name, "name", `${quote(name.text)} is already an output`, 'To change its value, leave out "output".');
  context.outputDeclarations.set(name.text, declaration);
  if (value) assign(context, { kind: "assignment", name, operator: "=", value });
}
