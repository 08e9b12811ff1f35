// What may follow a "~": a family, another way to give one's arguments, or a multivariate form.
import { Op, Variate } from "../../assembly/abi.js";
import type { Node } from "../compile/graph.js";
import { normalQuantile } from "../core/maths.js";
import { type Algebra, FAMILIES, LOG_ROOT_TAU, logDensity, supportOf } from "./densities.js";
import type { ResidualModel } from "./residuals.js";

/** How to draw one value. */
interface DrawingRecipe {
  variate: Variate;
  args: Node[];
  /** In a multivariate form: how much of each earlier entry's noise is added to the first argument. */
  shared: Node[];
}

/** What a distribution says of one number. */
export interface MarginalDistribution {
  /** Its mean or, for a log-normal by its logarithms, its median. */
  centre: Node;
  support: [lower: Node, upper: Node];
  recipe?: DrawingRecipe;
  /** In place of a recipe, for noise that is correlated in time or lies on another scale. */
  residuals?: ResidualModel;
}

/** The nodes that a draw from it is made of. */
export function nodesForDrawing({ recipe, residuals }: MarginalDistribution): Node[] {
  if (!residuals) return recipe ? [...recipe.args, ...recipe.shared] : [];
  const { centre, spread, freedom, correlation, scale } = residuals;
  return [centre, spread, freedom, correlation, scale?.lambda, scale?.offset].filter((node) => node !== undefined);
}

export interface Distribution {
  marginals: MarginalDistribution[];
  /** Entries for which `isAbsent` is 1 are left out. */
  logDensity(x: readonly Node[], isAbsent: readonly Node[]): Node;
}

interface Parameterisation {
  family: string;
  takes: readonly string[];
  /** Whether the last argument is an upper quantile, which its level may follow. */
  hasLevel?: boolean;
  /** `z` is that level's quantile of the standard normal. */
  convert(m: Algebra, a: Node, b: Node, z: number): Node[];
}

const DEFAULT_LEVEL = 0.975;

export const FORMS: Readonly<Record<string, Parameterisation>> = {
  normal_mode: {
    family: "normal",
    takes: ["mode", "upper quantile"],
    hasLevel: true,
    convert: (m, mode, upper, z) => [mode, m.div(m.sub(upper, mode), z)],
  },
  lognormal_mode: {
    family: "lognormal",
    takes: ["mode", "upper quantile"],
    hasLevel: true,
    convert(m, mode, upper, z) {
      const sd = m.sub(m.graph.apply(Op.Sqrt, m.add((z * z) / 4, m.log(m.div(upper, mode)))), z / 2);
      return [m.add(m.log(mode), m.mul(sd, sd)), sd];
    },
  },
  lognormal_median: {
    family: "lognormal",
    takes: ["median", "upper quantile"],
    hasLevel: true,
    convert: (m, median, upper, z) => [m.log(median), m.div(m.log(m.div(upper, median)), z)],
  },
  lognormal_mean: {
    family: "lognormal",
    takes: ["mean", "sd of the log"],
    convert: (m, mean, sd) => [m.sub(m.log(mean), m.mul(0.5, sd, sd)), sd],
  },
};

export function univariate(m: Algebra, name: string, given: readonly Node[]): Distribution {
  const form = Object.hasOwn(FORMS, name) ? FORMS[name] : undefined;
  const args = form?.convert(m, given[0], given[1], normalQuantile(given[2]?.value ?? DEFAULT_LEVEL)) ?? [...given];
  const family = FAMILIES[form?.family ?? name];
  const centre = name === "lognormal_mean" ? given[0] : (family.centre?.(m, ...args) ?? args[0]);
  const recipe = { variate: family.variate, args, shared: [] };
  return {
    marginals: [{ centre, support: supportOf(m.graph, family.support, args), recipe }],
    logDensity: ([x], [isAbsent]) => m.graph.apply(Op.Select, isAbsent, 0, logDensity(m.graph, family, x, args)),
  };
}

/** The rows of the lower triangle L with L Lᵀ = the matrix. */
export function cholesky(m: Algebra, size: number, entry: (row: number, column: number) => Node): Node[][] {
  const rows: Node[][] = [];
  for (let row = 0; row < size; row++) {
    rows.push([]);
    for (let column = 0; column <= row; column++) {
      const rest = m.sub(entry(row, column), m.dot(rows[row], rows[column]));
      rows[row].push(column === row ? m.graph.apply(Op.Sqrt, rest) : m.div(rest, rows[column][column]));
    }
  }
  return rows;
}

export const MULTIVARIATE = ["mvnormal", "mvlognormal", "mvlognormal_mean"];

/** The covariance is given row by row. */
export function multivariate(m: Algebra, name: string, given: Node[], covariance: Node[]): Distribution {
  const { graph } = m;
  const size = given.length;
  const isLog = name !== "mvnormal";
  const entry = (row: number, column: number): Node => covariance[row * size + column];
  const means = given.map((mean, at) =>
    name === "mvlognormal_mean" ? m.sub(m.log(mean), m.mul(0.5, entry(at, at))) : mean,
  );
  const variate = isLog ? Variate.LogNormal : Variate.Normal;
  const marginals = cholesky(m, size, entry).map((row, at) => ({
    centre: name === "mvlognormal" ? graph.apply(Op.Exp, given[at]) : given[at],
    support: supportOf(graph, isLog ? "positive" : undefined),
    recipe: { variate, args: [means[at], row[at]], shared: row.slice(0, at) },
  }));
  return {
    marginals,
    logDensity(x, isAbsent): Node {
      const unless = (test: Node, instead: number, value: Node): Node => graph.apply(Op.Select, test, instead, value);
      // An absent entry is made independent of the others, which leaves their marginal distribution.
      const factor = cholesky(m, size, (row, column) =>
        unless(graph.apply(Op.Max, isAbsent[row], isAbsent[column]), Number(row === column), entry(row, column)),
      );
      const whitened: Node[] = [];
      const terms = factor.map((row, at) => {
        const value = isLog ? m.log(x[at]) : x[at];
        const z = m.div(m.sub(unless(isAbsent[at], 0, m.sub(value, means[at])), m.dot(whitened, row)), row[at]);
        whitened.push(z);
        return unless(isAbsent[at], 0, m.sub(m.mul(-0.5, z, z), m.log(row[at]), LOG_ROOT_TAU, isLog ? value : 0));
      });
      return m.add(...terms);
    },
  };
}
