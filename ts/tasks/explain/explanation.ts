// What `explain` finds.
import type { Response } from "../../methods/explain/responses.js";
import type { LearnedValues } from "../../methods/explain/values.js";

export interface ExplainedParameter extends LearnedValues {
  /** By predictor, from the largest effect to the smallest. */
  responses: Record<string, Response>;
  /** With seeds: whether they agree on the outputs but not on this parameter. */
  isUndetermined?: boolean;
}

export interface PredictorImportance {
  /** The rise of the cost when the predictor is shuffled: its mean, and its standard deviation over the repeats. */
  rise: number;
  sd: number;
  between: "sites" | "rows";
}

export interface Importance {
  /** Whether the training saw the rows that were scored. */
  rows: "held out" | "trained on" | "unknown";
  /** The same as a sentence, with their number. */
  description: string;
  observations: number;
  sites: number;
  /** The targets' cost in those rows, with nothing shuffled. */
  cost: number;
  repeats: number;
  /** From the most important to the least. */
  predictors: Record<string, PredictorImportance>;
}

export interface Explanation {
  parameters: Record<string, ExplainedParameter>;
  /** Left out if it cannot be worked out. Then a note says why. */
  importance?: Importance;
  /** In the order of each parameter's `bySite`, with their numeric attributes and, if the data have them, their places. */
  sites: { names: string[]; attributes: Record<string, number[]>; lat?: number[]; lon?: number[] };
  components: number;
  seeds: number;
  /** With seeds: the standard deviation between their outputs, as a share of the outputs' own. */
  outputSpread?: number;
  /** How to read the rest, and what is missing from it. */
  notes: string[];
  warnings: string[];
}
