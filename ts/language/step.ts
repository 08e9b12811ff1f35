// Lengths and constants that follow from `dt`. A model is unrolled before its data are known, so it assumes a step.
import { type Node, valuesOf } from "../compile/graph.js";

export interface AssumedStep {
  length: number;
  /** What was computed from that length while unrolling. The model holds for any step that gives the same values. */
  assumed: Map<Node, number>;
  /** For an ensemble: the arrays that hold the draws of noise(sd), in their order. Without this, noise(sd) is 0. */
  draws?: Set<string>;
}

/** Half an hour and a minute, which are tried if a model cannot be unrolled for daily steps. */
export const SHORT_STEPS = [1 / 48, 1 / 1440];

export function valueAtStep(node: Node, step: number): number {
  return valuesOf([node], ({ name }) => (name ? step : undefined)).get(node) as number;
}

export function holdsForStep({ assumed }: AssumedStep, step: number): boolean {
  return [...assumed].every(([node, value]) => Object.is(valueAtStep(node, step), value));
}
