// What the filters have in common: each brings the members to the observations of one row.
import type { Doubles } from "../../core/memory.js";
import type { MemberVariable } from "./members.js";

/** The arrays that a step has filled for one observation. */
export interface ObservedArrays {
  expected: Doubles;
  applies: Doubles;
  normal?: { residual: Doubles; variance: Doubles; logSlope: Doubles };
}

export interface RowOutcome {
  /** The log density of the row's observations, given all the earlier ones. */
  logLikelihood: number;
  /** For the particle filter: how many members the weights are worth. */
  effectiveMembers?: number;
}

/** `results` are the reported values of this row and, for a smoother, of earlier ones. They change with the members. */
export type RowAnalysis = (observed: readonly ObservedArrays[], results: readonly MemberVariable[]) => RowOutcome;
