// The limits on the size of a model.

/** Past any of these a model is refused, before it can exhaust the stack, the memory or the user's patience. */
export const LIMITS = {
  characters: 1_000_000,
  /** Brackets, blocks and signs inside one another. */
  nesting: 100,
  /** The same, counted through the functions that an expression calls. */
  expansionDepth: 400,
  vectorLength: 10_000,
  multivariateEntries: 30,
  /** Of the statements `components` and `seeds`. */
  copies: 64,
  operations: 200_000,
  /** Statements and vector entries worked through while unrolling. */
  unrolling: 2_000_000,
};
