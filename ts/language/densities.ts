// Log densities as graphs, so that they are compiled and differentiated with the model. A new distribution is one
// entry in FAMILIES, with a `Variate` by which the kernels draw from it.
import { Op, Variate } from "../../assembly/abi.js";
import type { Graph, Node } from "../compile/graph.js";

type NodeOrNumber = Node | number;

/** Arithmetic on a graph, short enough to read as formulas. */
export class Algebra {
  constructor(readonly graph: Graph) {}

  add(...terms: NodeOrNumber[]): Node {
    return terms.reduce<Node>((sum, term) => this.graph.apply(Op.Add, sum, term), this.graph.constant(0));
  }
  sub(a: NodeOrNumber, ...terms: NodeOrNumber[]): Node {
    return this.graph.apply(Op.Subtract, a, this.add(...terms));
  }
  mul(...terms: NodeOrNumber[]): Node {
    return terms.reduce<Node>((product, term) => this.graph.apply(Op.Multiply, product, term), this.graph.constant(1));
  }
  div(a: NodeOrNumber, b: NodeOrNumber): Node {
    return this.graph.apply(Op.Divide, a, b);
  }
  log(x: NodeOrNumber): Node {
    return this.graph.apply(Op.Log, x);
  }
  log1p(x: NodeOrNumber): Node {
    return this.graph.apply(Op.Log1p, x);
  }
  /** The sum runs over the entries of `a`, so `b` may be longer. */
  dot(a: readonly Node[], b: readonly Node[]): Node {
    return this.add(...a.map((entry, at) => (entry.value === 0 || b[at].value === 0 ? 0 : this.mul(entry, b[at]))));
  }

  /** a log x, taken as 0 where a is 0. */
  timesLog(a: NodeOrNumber, x: NodeOrNumber): Node {
    return this.graph.apply(Op.Select, a, this.mul(a, this.log(x)), 0);
  }
  /** Takes Stirling's series at x + 8, where it is right to 1e-14, and steps back down with Γ(x + 1) = x Γ(x). */
  logGamma(x: NodeOrNumber): Node {
    const z = this.add(x, 8);
    const square = this.div(1, this.mul(z, z));
    const series = STIRLING.reduceRight<NodeOrNumber>((inner, factor) => this.add(factor, this.mul(square, inner)), 0);
    const steps = this.mul(...Array.from({ length: 8 }, (_, step) => this.add(x, step)));
    const stirling = this.add(this.mul(this.sub(z, 0.5), this.log(z)), LOG_ROOT_TAU, this.div(series, z));
    return this.sub(stirling, z, this.log(steps));
  }
}

const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];
/** log √(2π) */
export const LOG_ROOT_TAU = 0.9189385332046728;
const LOG_PI = 1.1447298858494002;

type Support = "positive" | "unit" | "arguments" | "counts";

export interface DistributionFamily {
  /** The names of its arguments. */
  takes: readonly string[];
  /** Where it has density, if not everywhere. */
  support?: Support;
  variate: Variate;
  /** A typical value, such as the mean or the median. By default it is the first argument. */
  centre?(m: Algebra, ...args: Node[]): Node;
  logDensity(m: Algebra, x: Node, ...args: Node[]): Node;
}

function normal(m: Algebra, x: Node, mean: Node, sd: Node): Node {
  const z = m.div(m.sub(x, mean), sd);
  return m.sub(m.mul(-0.5, m.mul(z, z)), m.add(m.log(sd), LOG_ROOT_TAU));
}

/** log(1 + z² / freedom), where z is x in units of the scale from the centre. */
function logTail(m: Algebra, x: Node, centre: Node, scale: Node, freedom: NodeOrNumber): Node {
  const z = m.div(m.sub(x, centre), scale);
  return m.log1p(m.div(m.mul(z, z), freedom));
}

/** The variance is mean + mean² / dispersion. */
function negativeBinomial(m: Algebra, x: Node, mean: Node, dispersion: Node): Node {
  const { graph } = m;
  const lgamma = (of: Node): Node => graph.apply(Op.Lgamma, of);
  const total = m.add(x, dispersion);
  // Both are log(Γ(total) / Γ(dispersion) / dispersion ^ x). The first cancels badly as the counts approach Poisson's.
  const exact = m.sub(lgamma(total), lgamma(dispersion), m.mul(x, m.log(dispersion)));
  const stirling = m.sub(
    m.mul(m.sub(total, 0.5), m.log1p(m.div(x, dispersion))),
    x,
    m.div(x, m.mul(12, total, dispersion)),
  );
  const ratio = graph.apply(Op.Select, graph.apply(Op.Less, dispersion, 1000), exact, stirling);
  const density = m.sub(
    m.add(ratio, m.timesLog(x, mean)),
    lgamma(m.add(x, 1)),
    m.mul(total, m.log1p(m.div(mean, dispersion))),
  );
  const ofCount = graph.apply(Op.Select, graph.apply(Op.Less, graph.apply(Op.Floor, x), x), -Infinity, density);
  return graph.apply(Op.Select, graph.apply(Op.Less, mean, 0), Number.NaN, ofCount);
}

export const FAMILIES: Readonly<Record<string, DistributionFamily>> = {
  normal: {
    variate: Variate.Normal,
    takes: ["mean", "sd"],
    logDensity: normal,
  },
  lognormal: {
    variate: Variate.LogNormal,
    centre: (m, mean) => m.graph.apply(Op.Exp, mean),
    takes: ["mean of the log", "sd of the log"],
    support: "positive",
    logDensity: (m, x, mean, sd) => m.sub(normal(m, m.log(x), mean, sd), m.log(x)),
  },
  logitnormal: {
    variate: Variate.LogitNormal,
    centre: (m, mean) => m.graph.apply(Op.Sigmoid, mean),
    takes: ["mean of the logit", "sd of the logit"],
    support: "unit",
    logDensity: (m, x, mean, sd) =>
      m.sub(normal(m, m.log(m.div(x, m.sub(1, x))), mean, sd), m.log(m.mul(x, m.sub(1, x)))),
  },
  cauchy: {
    variate: Variate.Cauchy,
    takes: ["centre", "scale"],
    logDensity: (m, x, centre, scale) => m.sub(-LOG_PI, m.log(scale), logTail(m, x, centre, scale, 1)),
  },
  student_t: {
    variate: Variate.StudentT,
    centre: (_, _freedom, centre) => centre,
    takes: ["degrees of freedom", "centre", "scale"],
    logDensity(m, x, freedom, centre, scale) {
      const power = m.mul(0.5, m.add(freedom, 1));
      const logNumerator = m.logGamma(power);
      const logDenominator = m.logGamma(m.mul(0.5, freedom));
      const constant = m.sub(logNumerator, logDenominator, m.mul(0.5, m.add(m.log(freedom), LOG_PI)), m.log(scale));
      return m.sub(constant, m.mul(power, logTail(m, x, centre, scale, freedom)));
    },
  },
  laplace: {
    variate: Variate.Laplace,
    takes: ["centre", "scale"],
    logDensity: (m, x, centre, scale) =>
      m.sub(0, m.log(m.mul(2, scale)), m.div(m.graph.apply(Op.Abs, m.sub(x, centre)), scale)),
  },
  uniform: {
    variate: Variate.Uniform,
    centre: (m, lower, upper) => m.mul(0.5, m.add(lower, upper)),
    takes: ["lower", "upper"],
    support: "arguments",
    logDensity: (m, _, lower, upper) => m.sub(0, m.log(m.sub(upper, lower))),
  },
  exponential: {
    variate: Variate.Exponential,
    centre: (m, rate) => m.div(1, rate),
    takes: ["rate"],
    support: "positive",
    logDensity: (m, x, rate) => m.sub(m.log(rate), m.mul(rate, x)),
  },
  gamma: {
    variate: Variate.Gamma,
    centre: (m, shape, rate) => m.div(shape, rate),
    takes: ["shape", "rate"],
    support: "positive",
    logDensity: (m, x, shape, rate) =>
      m.sub(m.add(m.mul(shape, m.log(rate)), m.timesLog(m.sub(shape, 1), x)), m.logGamma(shape), m.mul(rate, x)),
  },
  inverse_gamma: {
    variate: Variate.InverseGamma,
    centre: (m, shape, scale) => m.div(scale, m.add(shape, 1)),
    takes: ["shape", "scale"],
    support: "positive",
    logDensity: (m, x, shape, scale) =>
      m.sub(m.mul(shape, m.log(scale)), m.logGamma(shape), m.mul(m.add(shape, 1), m.log(x)), m.div(scale, x)),
  },
  beta: {
    variate: Variate.Beta,
    centre: (m, a, b) => m.div(a, m.add(a, b)),
    takes: ["a", "b"],
    support: "unit",
    logDensity(m, x, a, b) {
      const numerator = m.add(
        m.timesLog(m.sub(a, 1), x),
        m.timesLog(m.sub(b, 1), m.sub(1, x)),
        m.logGamma(m.add(a, b)),
      );
      return m.sub(numerator, m.logGamma(a), m.logGamma(b));
    },
  },
  poisson: {
    variate: Variate.Poisson,
    takes: ["mean"],
    support: "counts",
    logDensity: (m, x, mean) => m.sub(m.timesLog(x, mean), mean, m.logGamma(m.add(x, 1))),
  },
  negative_binomial: {
    variate: Variate.NegativeBinomial,
    takes: ["mean", "dispersion"],
    support: "counts",
    logDensity: negativeBinomial,
  },
  bernoulli: {
    variate: Variate.Bernoulli,
    takes: ["probability"],
    support: "unit",
    logDensity: (m, x, share) => m.add(m.timesLog(x, share), m.timesLog(m.sub(1, x), m.sub(1, share))),
  },
};

/** The least and greatest value that a family can have. */
export function supportOf(graph: Graph, support?: Support, args: readonly Node[] = []): [lower: Node, upper: Node] {
  if (support === "arguments") return [args[0], args[1]];
  const lower = graph.constant(support ? 0 : Number.NEGATIVE_INFINITY);
  return [lower, graph.constant(support === "unit" ? 1 : Number.POSITIVE_INFINITY)];
}

/** The log density of a family, which is minus infinity outside its support. */
export function logDensity(graph: Graph, family: DistributionFamily, x: Node, args: readonly Node[]): Node {
  const [lower, upper] = supportOf(graph, family.support, args);
  const isBelow = graph.apply(Op.Less, x, lower);
  const isAbove = graph.apply(Op.Less, upper, x);
  let density = family.logDensity(new Algebra(graph), x, ...args);
  if (Number.isFinite(lower.value ?? 0)) density = graph.apply(Op.Select, isBelow, Number.NEGATIVE_INFINITY, density);
  if (Number.isFinite(upper.value ?? 0)) density = graph.apply(Op.Select, isAbove, Number.NEGATIVE_INFINITY, density);
  return density;
}
