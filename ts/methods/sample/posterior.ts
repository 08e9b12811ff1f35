// What a fitted model keeps of its posterior. It is plain data, which can be stored or sent to a worker.
import { spreadName } from "../../language/model.js";
import type { OwnNetwork } from "../../network/spec.js";
import { INTERVALS } from "../../options/running.js";
import type { Effect, OutputScaling } from "../../options/sampling.js";

/** How a parameter differs between sites. */
export type SiteVariation = Exclude<Effect, "fixed"> | "learned";

export const isRandom = (variation?: SiteVariation): boolean => variation === "ranadd" || variation === "ranmul";

/** The names of the parameters that hold the spreads of the random effects. */
export function spreadsOf(effects: Readonly<Record<string, SiteVariation>>): string[] {
  return Object.keys(effects).flatMap((name) => (isRandom(effects[name]) ? spreadName(name) : []));
}

export interface Spread {
  mean: number;
  sd: number;
  q05: number;
  q50: number;
  q95: number;
}

export interface Marginal extends Spread {
  /** The effective number of draws, for the bulk and for the tails. */
  ess: number;
  essTail: number;
  /** NaN without chains. */
  rhat: number;
  /** The Monte Carlo error of the mean. */
  mcse: number;
}

/** A parameter that a network predicts. On its unbounded scale, the network's output is centred and scaled. */
export interface Learned {
  name: string;
  /** NaN stands for no bound, once stored. */
  lower: number;
  upper: number;
  centre: number;
  scale: number;
}

/** What a variational fit says of any site. Lists are in the order of the sites' unknowns, the learned ones first. */
export interface Approximation {
  network: OwnNetwork;
  learned: Learned[];
  scaling: OutputScaling;
  /** The global parameters whose noise the network reads, after its predictors. */
  given: string[];
  /** The log variance is intercept + slope × (mean - centre). */
  intercepts: number[];
  slopes: number[];
  /** If the variances are scaled: which of the network's outputs is added to each log variance. */
  scaledBy?: number[];
  /** The columns of U, where UᵀU is the correlation. */
  factor: number[][];
  /** The columns of R, where RᵀR is the covariance of the network's error at new sites, among the learned unknowns. */
  networkError?: number[][];
}

/** What fresh draws say of a variational fit. */
export interface VariationalCheck {
  converged: boolean;
  /** The unknowns whose mean or spread is clearly not the best. */
  unsettled: string[];
  /** The Pareto k̂ of all the unknowns together, and the number of draws that it rests on. */
  k: number;
  draws: number;
  /** Of each site's own k̂, with the globals held: the median, and how many are above 0.7. */
  sites?: { medianK: number; poor: number };
}

export interface Posterior {
  chains: number;
  /** The number of draws in each chain. */
  draws: number;
  /** Whether the observations were left out. */
  isPrior: boolean;
  sites: string[];
  effects: Record<string, SiteVariation>;
  /** [chain][draw], for the global parameters and the outputs that depend on nothing else. */
  values: Record<string, Float64Array>;
  /** [chain][draw][site] */
  siteValues: Record<string, Float64Array>;
  /** The method's statistics of each draw, such as its log density. */
  statistics: Record<string, Float64Array>;
  summary: Record<string, Marginal>;
  siteSummary: Record<string, Record<string, Spread>>;
  /** Of a variational fit: the parts of the loss at its end, and the correlations of its blocks. */
  loss?: Record<string, number>;
  correlations?: Record<string, Record<string, number>>;
  check?: VariationalCheck;
  approximation?: Approximation;
}

export function noiseName(parameter: string): string {
  return `noise of ${parameter}`;
}

/** How many runs a prediction takes. */
export function usedDraws(posterior?: Posterior, wanted: number = INTERVALS.draws.default): number {
  return posterior ? Math.min(wanted, posterior.chains * posterior.draws) : wanted;
}
