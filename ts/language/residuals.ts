// Normal or Student's noise that is correlated in time, or that lies on a transformed scale, or both.
import { Axis, Op } from "../../assembly/abi.js";
import type { Node } from "../compile/graph.js";
import type { State } from "../compile/system.js";
import { type Algebra, FAMILIES } from "./densities.js";
import { INTERVAL } from "./names.js";

/** A scale on which noise is added: Box and Cox's (1964), or the plain square root, after an offset is added. */
export interface NoiseScale {
  isRoot: boolean;
  lambda: Node;
  offset: Node;
}

export interface ResidualModel {
  centre: Node;
  spread: Node;
  /** Student's degrees of freedom. Without them the noise is normal. */
  freedom?: Node;
  /** The correlation of a row's standardised residual with that of the row before. */
  correlation?: Node;
  scale?: NoiseScale;
}

export function toScale(m: Algebra, scale: NoiseScale | undefined, x: Node): Node {
  if (!scale) return x;
  const { graph } = m;
  const { isRoot, lambda, offset } = scale;
  const shifted = m.add(x, offset);
  if (isRoot) return graph.apply(Op.Sqrt, shifted);
  const logarithm = m.log(shifted);
  return graph.apply(Op.Select, lambda, m.div(graph.apply(Op.Expm1, m.mul(lambda, logarithm)), lambda), logarithm);
}

/** A value below the scale's range gives the least that the transform can take. */
export function fromScale(m: Algebra, scale: NoiseScale | undefined, y: Node): Node {
  if (!scale) return y;
  const { graph } = m;
  const { isRoot, lambda, offset } = scale;
  const atLeast = (least: number, x: Node): Node => graph.apply(Op.Max, x, least);
  const logarithm = graph.apply(Op.Select, lambda, m.div(m.log1p(atLeast(-1, m.mul(lambda, y))), lambda), y);
  const shifted = isRoot ? graph.apply(Op.Power, atLeast(0, y), 2) : graph.apply(Op.Exp, logarithm);
  return m.sub(shifted, offset);
}

/** The logarithm of the transform's slope at x, which makes the density one of x itself. */
export function logSlope(m: Algebra, scale: NoiseScale | undefined, x: Node): Node | number {
  if (!scale) return 0;
  return m.add(m.timesLog(m.sub(scale.lambda, 1), m.add(x, scale.offset)), scale.isRoot ? -Math.LN2 : 0);
}

/** `rho` is the correlation of two residuals that lie `span` apart in time. */
export function rowCorrelation(m: Algebra, rho: Node, span: Node | number): Node {
  return m.graph.apply(Op.Power, rho, m.div(m.graph.load(INTERVAL, Axis.Row), span));
}

export function standardise(m: Algebra, { centre, spread, scale }: ResidualModel, x: Node): Node {
  return m.div(m.sub(toScale(m, scale, x), toScale(m, scale, centre)), spread);
}

/**
 * The log density of x given the observations before it, and the states that remember them. The correlation is that of
 * the standardised residuals (Evin et al. 2013), and the innovations' variance keeps theirs the same across any gap.
 */
export function residualDensity(
  m: Algebra,
  noise: ResidualModel,
  x: Node,
  isAbsent: Node,
  name: string,
): { density: Node; states: State[] } {
  const { graph } = m;
  const { spread, freedom, correlation, scale } = noise;
  const z = standardise(m, noise, x);
  const zero = graph.constant(0);
  const states: State[] = [];
  let mean = zero;
  let deviation = graph.constant(1);
  if (correlation) {
    const last = graph.carried(`last residual of ${name}`);
    // This is the correlation with that residual. It starts at 0, so a site's first observation has the whole spread.
    const kept = graph.carried(`correlation with the last residual of ${name}`);
    const phi = m.mul(kept, correlation);
    states.push({ leaf: last, start: zero, next: graph.apply(Op.Select, isAbsent, last, z) });
    states.push({ leaf: kept, start: zero, next: graph.apply(Op.Select, isAbsent, phi, 1) });
    mean = m.mul(phi, last);
    deviation = graph.apply(Op.Sqrt, m.mul(m.sub(1, phi), m.add(1, phi)));
  }
  const ofResidual = freedom
    ? FAMILIES.student_t.logDensity(m, z, freedom, mean, deviation)
    : FAMILIES.normal.logDensity(m, z, mean, deviation);
  const density = m.add(m.sub(ofResidual, m.log(spread)), logSlope(m, scale, x));
  return { density: graph.apply(Op.Select, isAbsent, 0, density), states };
}
