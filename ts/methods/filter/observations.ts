// What a filter compares the members with: the model's likelihood lines, or targets with a standard deviation.
import { Axis, Op, Variate } from "../../../assembly/abi.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { inModelUnit } from "../../bind/units.js";
import type { Node } from "../../compile/graph.js";
import { listOf, quote, TilthError } from "../../core/errors.js";
import { own } from "../../core/records.js";
import { observationsIn } from "../../cost/score.js";
import { parseTransform, settleTransform } from "../../cost/transform.js";
import { Algebra } from "../../language/densities.js";
import { cholesky, type MarginalDistribution } from "../../language/distributions.js";
import { observedName } from "../../language/names.js";
import { logSlope, type NoiseScale, type ResidualModel, residualDensity, toScale } from "../../language/residuals.js";
import type { Likelihood } from "../../language/unrolled.js";
import { checkValue } from "../../options/check.js";
import type { TargetChoice } from "../../options/costs.js";
import { POSITIVE } from "../../options/value-types.js";

/** An observation with normal noise on some scale, as nodes of the model. */
export interface NormalTerms {
  /** The member's value less the observed one, on that scale. */
  residual: Node;
  variance: Node;
  /** The logarithm of the scale's slope at the observation. */
  logSlope: Node;
}

export interface Observation {
  name: string;
  /** NaN in the rows that have none. */
  values: Float64Array;
  /** The centre of what a member expects. */
  expected: Node;
  /** The observation as the equations see it, if they compute it from inputs. */
  computed?: Node;
  /** 1 where its line is reached. */
  applies: Node;
  normal?: NormalTerms;
}

export interface ObservedTerms {
  each: Observation[];
  /** A member's log density of all of a row's observations. */
  logDensity: Node;
  /** The arrays of the data that the nodes read. */
  arrays: Map<string, Float64Array>;
}

export type FilterTargets = Readonly<Record<string, Pick<TargetChoice, "column" | "sigma" | "transform">>>;

function normalTerms(m: Algebra, { centre, spread, scale }: ResidualModel, observed: Node): NormalTerms {
  return {
    residual: m.sub(toScale(m, scale, centre), toScale(m, scale, observed)),
    variance: m.mul(spread, spread),
    logSlope: m.add(logSlope(m, scale, observed)),
  };
}

function termsOfMarginal(
  m: Algebra,
  { recipe, residuals }: MarginalDistribution,
  observed: Node,
): NormalTerms | undefined {
  if (residuals) return residuals.freedom || residuals.correlation ? undefined : normalTerms(m, residuals, observed);
  if (recipe?.variate !== Variate.Normal && recipe?.variate !== Variate.LogNormal) return undefined;
  const [mean, sd] = recipe.args;
  const isLog = recipe.variate === Variate.LogNormal;
  const value = isLog ? m.log(observed) : observed;
  return { residual: m.sub(mean, value), variance: m.mul(sd, sd), logSlope: m.mul(-1, isLog ? value : 0) };
}

/** Makes the errors of a multivariate line independent, by the Cholesky factor of those that are observed in the row. */
function whitened(
  m: Algebra,
  marginals: readonly MarginalDistribution[],
  terms: NormalTerms[],
  observed: Node[],
): NormalTerms[] {
  const { graph } = m;
  const isAbsent = observed.map((node) => graph.isMissing(node));
  const rows = marginals.map(({ recipe }) => (recipe ? [...recipe.shared, recipe.args[1]] : []));
  const factor = cholesky(m, rows.length, (row, column) => {
    const isLeftOut = graph.apply(Op.Max, isAbsent[row], isAbsent[column]);
    return graph.apply(Op.Select, isLeftOut, Number(row === column), m.dot(rows[column], rows[row]));
  });
  const residuals: Node[] = [];
  return factor.map((row, at) => {
    const residual = graph.apply(Op.Select, isAbsent[at], 0, terms[at].residual);
    residuals.push(m.div(m.sub(residual, m.dot(residuals, row)), row[at]));
    return {
      residual: residuals[at],
      variance: graph.constant(1),
      logSlope: m.sub(terms[at].logSlope, m.log(row[at])),
    };
  });
}

/** A column that is not there is taken as empty when members go on from an earlier call, since that is a forecast. */
function readColumn(bound: BoundModel, name: string, column: string, mayLack: boolean): Float64Array {
  const { data, rows } = bound.frame;
  if (!mayLack || data.find(column) !== undefined)
    return inModelUnit(bound, name, column, observationsIn(data, column)).slice();
  bound.warnings.add(`${data.name} has no column ${quote(column)}, so ${name} is only forecast.`);
  return new Float64Array(rows).fill(Number.NaN);
}

function ofLikelihood(bound: BoundModel, m: Algebra, likelihood: Likelihood, mayLack: boolean): Observation[] {
  const { names, marginals, applies } = likelihood;
  const computed = names.map((name) => (likelihood.computed.includes(name) ? bound.model.values.get(name) : undefined));
  const observed = names.map((name, at) => m.add(computed[at] ?? 0, m.graph.load(observedName(name), Axis.Row)));
  const apart = marginals.flatMap((marginal, at) => termsOfMarginal(m, marginal, observed[at]) ?? []);
  const terms = apart.length > 1 ? whitened(m, marginals, apart, observed) : apart;
  return names.map((name, at) => ({
    name,
    values: computed[at]
      ? new Float64Array(bound.frame.rows)
      : readColumn(bound, name, own(bound.options.map, name) ?? name, mayLack),
    expected: marginals[at].centre,
    computed: computed[at],
    applies,
    normal: terms[at],
  }));
}

export function observationsOfModel(bound: BoundModel, mayLack: boolean): ObservedTerms {
  const { model } = bound;
  const m = new Algebra(model.system([]).graph);
  const { likelihoods } = model.densityTerms;
  const each = likelihoods.flatMap((likelihood) => ofLikelihood(bound, m, likelihood, mayLack));
  // A name may have a line in each branch of an `if`. Its lines then share one array.
  const arrays = new Map(each.map(({ name, values }) => [observedName(name), values]));
  return {
    each: each.map((one) => ({ ...one, values: arrays.get(observedName(one.name)) as Float64Array })),
    logDensity: m.add(...likelihoods.map(({ density }) => density)),
    arrays,
  };
}

function scaleOf(
  { frame, warnings }: BoundModel,
  m: Algebra,
  text: string | undefined,
  column: string,
  values: Float64Array,
): NoiseScale | undefined {
  const transform = parseTransform(text);
  if (!transform) return undefined;
  // An offset that followed from the data would differ from one call to the next, so none is added unasked.
  const strict = { ...transform, offset: transform.offset ?? 0 };
  const locate = (row: number): string => frame.data.locate(row, column);
  settleTransform(strict, [{ values, name: `column ${quote(column)}`, locate }], (message) => warnings.add(message));
  return {
    isRoot: strict.name === "sqrt",
    lambda: m.graph.constant(strict.lambda),
    offset: m.graph.constant(strict.offset),
  };
}

function sigmasIn({ frame: { data } }: BoundModel, column: string, observations: Float64Array): Float64Array {
  const sigmas = data.numbers(column);
  const row = sigmas.findIndex(
    (sigma, at) => !Number.isNaN(observations[at]) && !(sigma > 0 && Number.isFinite(sigma)),
  );
  if (row < 0) return sigmas;
  throw new TilthError(
    "data",
    `${data.locate(row, column)}: an observation needs a positive sigma, not ${sigmas[row]}.`,
  );
}

export function observationsOfTargets(bound: BoundModel, targets: FilterTargets, mayLack: boolean): ObservedTerms {
  const { model } = bound;
  const m = new Algebra(model.system([]).graph);
  const { graph } = m;
  const arrays = new Map<string, Float64Array>();
  const densities: Node[] = [];
  const each = Object.entries(targets).map(([name, { column = name, sigma, transform }]): Observation => {
    const entries = model.entries(name);
    if (entries.length > 1) throw new TilthError("option", `A target is one number. Name one of ${listOf(entries)}.`);
    if (sigma === undefined)
      throw new TilthError("option", `Give the standard deviation of the observations of ${name} with \`sigma\`.`);
    const values = readColumn(bound, name, column, mayLack);
    const isEmpty = values.every(Number.isNaN);
    arrays.set(observedName(name), values);
    if (typeof sigma === "string") arrays.set(`sigma of ${name}`, isEmpty ? values : sigmasIn(bound, sigma, values));
    const spread =
      typeof sigma === "string"
        ? graph.load(`sigma of ${name}`, Axis.Row)
        : graph.constant(checkValue("sigma", sigma, POSITIVE));
    const centre = model.values.get(entries[0]) as Node;
    const noise = { centre, spread, scale: scaleOf(bound, m, transform, column, values) };
    const observed = graph.load(observedName(name), Axis.Row);
    // The slope of a root is infinite at 0. There the density is left as that of the root itself.
    const terms = normalTerms(m, noise, observed);
    const slope = graph.apply(
      Op.Select,
      graph.apply(Op.Less, terms.logSlope, Number.POSITIVE_INFINITY),
      terms.logSlope,
      0,
    );
    const onScale = { centre: terms.residual, spread };
    const isAbsent = graph.isMissing(observed);
    const { density } = residualDensity(m, onScale, graph.constant(0), isAbsent, name);
    densities.push(m.add(density, graph.apply(Op.Select, isAbsent, 0, slope)));
    return { name, values, expected: centre, applies: graph.constant(1), normal: { ...terms, logSlope: slope } };
  });
  return { each, logDensity: m.add(...densities), arrays };
}
