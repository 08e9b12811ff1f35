// The options of explaining what a network has learned.
import { group } from "./option.js";
import { choice, whole } from "./value-types.js";

export const EXPLAINING = group("Explanation", {
  /** The bins that a predictor's range is cut into. */
  bins: { type: whole(1, 200), default: 20, placeholder: "count" },
  /** How often each predictor is shuffled. */
  repeats: { type: whole(2, 1000), default: 5, placeholder: "count" },
  /** Importance is measured at random sites that have about this many rows in all. */
  mostRows: { type: whole(1), default: 500_000, placeholder: "count" },
});

const TABLES = ["responses", "importance", "parameters", "sites"] as const;
export type ExplanationTable = (typeof TABLES)[number];

export const { table: EXPLANATION_TABLE } = group("Results", {
  /** The table to write. */
  table: { type: choice("table", TABLES), default: "responses", placeholder: "name" },
});
