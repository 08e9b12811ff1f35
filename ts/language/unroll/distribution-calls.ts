// Evaluates the call that follows a "~". The distributions themselves are in ../densities.ts and ../distributions.ts.
import { Op } from "../../../assembly/abi.js";
import type { Node } from "../../compile/graph.js";
import { listOf, plural, quote, suggestion } from "../../core/errors.js";
import { Algebra, FAMILIES, supportOf } from "../densities.js";
import { type Distribution, FORMS, MULTIVARIATE, multivariate, univariate } from "../distributions.js";
import { LIMITS } from "../limits.js";
import { type ResidualModel, residualDensity, rowCorrelation } from "../residuals.js";
import type { CallExpression, Expression, FunctionDefinition } from "../syntax.js";
import { expandFunction } from "./calls.js";
import type { Unrolling } from "./context.js";
import { evaluateItems, requireConstant } from "./expressions.js";
import { fill, itemsOf } from "./vectors.js";

/** A distribution whose first argument is another one. Its last argument can be left out. */
interface Wrapper {
  takes: readonly string[];
  adds: "correlation" | "scale";
  make(m: Algebra, ...args: Node[]): Partial<ResidualModel>;
}

const scaleOf = ({ graph }: Algebra, lambda: Node, offset = graph.constant(0), isRoot = false) => ({
  scale: { isRoot, lambda, offset },
});

const WRAPPERS: Readonly<Record<string, Wrapper>> = {
  ar1: {
    takes: ["distribution", "correlation"],
    adds: "correlation",
    make: (m, rho, span) => ({ correlation: rowCorrelation(m, rho, span ?? 1) }),
  },
  on_log: { takes: ["distribution"], adds: "scale", make: (m, offset) => scaleOf(m, m.graph.constant(0), offset) },
  on_sqrt: {
    takes: ["distribution"],
    adds: "scale",
    make: (m, offset) => scaleOf(m, m.graph.constant(0.5), offset, true),
  },
  on_boxcox: {
    takes: ["distribution", "lambda"],
    adds: "scale",
    make: (m, lambda, offset) => scaleOf(m, lambda, offset),
  },
};

const NAMES = [...Object.keys(FAMILIES), ...Object.keys(FORMS), ...MULTIVARIATE, ...Object.keys(WRAPPERS)];

/** A call with its arguments evaluated, and the number of entries that it is a distribution of. */
interface EvaluatedCall {
  call: CallExpression;
  args: Node[][];
  size: number;
}

/**
 * Returns a distribution for each of `count` entries, or one multivariate distribution for them all.
 * By default there are as many entries as the arguments have.
 */
export function evaluateDistributions(context: Unrolling, call: CallExpression, count?: number): Distribution[] {
  const name = call.callee.text;
  if (Object.hasOwn(WRAPPERS, name) && !context.functions.has(name))
    return residualModels(context, call, count).map((noise) => residualDistribution(context, noise));
  const isMultivariate = MULTIVARIATE.includes(name);
  const args = call.args.map((arg) => evaluateItems(context, arg));
  const size = count ?? Math.max(1, ...(isMultivariate ? args.slice(0, 1) : args).map((arg) => arg.length));
  context.countWork(call, isMultivariate ? Math.min(size, LIMITS.multivariateEntries) ** 3 : 20 * size);
  const evaluated = { call, args, size };
  const own = context.functions.get(name);
  if (own) return ownDistributions(context, evaluated, own);
  if (isMultivariate) return [multivariateDistribution(context, evaluated)];

  if (!NAMES.includes(name))
    context.fail(call.callee, "name", `unknown distribution ${quote(name)}`, suggestion(name, NAMES));
  if (name === "negative_binomial") context.model.hasNewerWords = true;
  checkArgumentCount(context, call, (FORMS[name] ?? FAMILIES[name]).takes, FORMS[name]?.hasLevel ? 1 : 0);
  if (FORMS[name] && args[2]) {
    const level = requireConstant(context, args[2][0], call.args[2], "a level");
    if (!(level > 0.5 && level < 1)) context.fail(call.args[2], "value", "the level must be between 0.5 and 1");
  }
  return argumentsByEntry(context, evaluated).map((given) => univariate(new Algebra(context.graph), name, given));
}

function checkArgumentCount(context: Unrolling, call: CallExpression, names: readonly string[], optional = 0): void {
  if (call.args.length < names.length || call.args.length > names.length + optional)
    context.fail(call, "shape", `${call.callee.text} takes ${plural(names.length, "argument")}: ${listOf(names)}`);
}

/** An argument that is one number serves all entries. */
function fillArgument(context: Unrolling, { call, args, size }: EvaluatedCall, at: number): Node[] {
  return fill(context, args[at].length === 1 ? args[at][0] : args[at], size, call.args[at]);
}

/** For each entry, its value of every argument. */
function argumentsByEntry(context: Unrolling, evaluated: EvaluatedCall): Node[][] {
  const columns = evaluated.args.map((_, at) => fillArgument(context, evaluated, at));
  return Array.from({ length: evaluated.size }, (_, entry) => columns.map((column) => column[entry]));
}

/** A function of the model is a distribution if it returns the log density of its first argument. */
function ownDistributions(context: Unrolling, evaluated: EvaluatedCall, own: FunctionDefinition): Distribution[] {
  const { graph } = context;
  const names = own.parameters.slice(1).map(({ text }) => text);
  checkArgumentCount(context, evaluated.call, names);
  const support = supportOf(graph);
  return argumentsByEntry(context, evaluated).map((given) => ({
    marginals: [{ centre: given[0] ?? graph.constant(0), support }],
    logDensity: ([x], [isAbsent]) => {
      const terms = itemsOf(expandFunction(context, own, [x, ...given], evaluated.call));
      return graph.apply(Op.Select, isAbsent, 0, new Algebra(graph).add(...terms));
    },
  }));
}

/** A node that is 1 in the rows where the current statement is reached. */
export function isReached({ graph, conditions }: Unrolling): Node {
  return conditions.reduce((inner, holds) => graph.apply(Op.Select, holds, inner, 0), graph.constant(1));
}

/** Reads wrappers from the outside in, down to the normal or Student's distribution that they hold. */
function residualModels(context: Unrolling, call: Expression, count?: number): ResidualModel[] {
  const name = call.kind === "call" && !context.functions.has(call.callee.text) ? call.callee.text : "";
  if (call.kind !== "call" || !["normal", "student_t", ...Object.keys(WRAPPERS)].includes(name))
    return context.fail(call, "value", "expected normal or student_t here", "For example: ar1(normal(f, sigma), rho)");
  if (!Object.hasOwn(WRAPPERS, name))
    return evaluateDistributions(context, call, count).map(({ marginals: [{ recipe }] }) => {
      const [spread, centre, freedom] = recipe?.args.toReversed() ?? [];
      return { centre, spread, freedom };
    });
  const { takes, adds, make } = WRAPPERS[name];
  checkArgumentCount(context, call, takes, 1);
  const [held, ...others] = call.args;
  const inner = context.nested(call, () => residualModels(context, held, count));
  if (inner[0][adds]) context.fail(call.callee, "value", `this noise has a ${adds} already`);
  const args = others.map((arg) => evaluateItems(context, arg));
  const given = argumentsByEntry(context, { call: { ...call, args: others }, args, size: inner.length });
  if (name === "ar1" && given.some(([rho, span]) => Math.abs(rho.value ?? 0) >= 1 || (span?.value ?? 1) <= 0))
    context.fail(call, "value", "the correlation must be between -1 and 1, and the time that it holds for positive");
  return inner.map((noise, entry) => ({ ...noise, ...make(new Algebra(context.graph), ...given[entry]) }));
}

function residualDistribution(context: Unrolling, residuals: ResidualModel): Distribution {
  const { graph } = context;
  const { terms } = context.model;
  return {
    marginals: [{ centre: residuals.centre, support: supportOf(graph), residuals }],
    logDensity([x], [isAbsent]): Node {
      const isSkipped = graph.apply(Op.Select, isReached(context), isAbsent, 1);
      const name = `likelihood ${terms.likelihoods.length + 1}`;
      const { density, states } = residualDensity(new Algebra(graph), residuals, x, isSkipped, name);
      terms.states.push(...states);
      return density;
    },
  };
}

/** The covariance is given row by row, or as the variances alone. */
function multivariateDistribution(context: Unrolling, evaluated: EvaluatedCall): Distribution {
  const { call, args, size } = evaluated;
  checkArgumentCount(context, call, ["means", "covariance"]);
  if (size > LIMITS.multivariateEntries)
    context.fail(call, "limit", `${call.callee.text} takes at most ${LIMITS.multivariateEntries} entries`);
  const toRow = (variance: Node, at: number): Node[] => Array(size).fill(context.graph.constant(0)).with(at, variance);
  const covariance = args[1].length === size * size ? args[1] : fillArgument(context, evaluated, 1).flatMap(toRow);
  if (covariance.some((entry, at) => entry !== covariance[(at % size) * size + Math.floor(at / size)]))
    context.fail(call.args[1], "value", "a covariance must be symmetric");
  return multivariate(new Algebra(context.graph), call.callee.text, fillArgument(context, evaluated, 0), covariance);
}
