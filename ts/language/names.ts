// The names that the language makes up: for arrays that a graph loads, for rates, and for the entries of vectors.

/** The arrays behind `t`, `dt` and `doy`. No column or variable can have such a name. */
export const TIME = "(t)";
export const STEP = "(dt)";
export const DAY_OF_YEAR = "(doy)";
/** The time of the row before, from which a solver starts if it starts within a record. */
export const TIME_BEFORE = "(t before)";
/** The time since the row before, which correlated noise needs. */
export const INTERVAL = "(interval)";

/** The value that a prior is the density of. With random effects, that is not the value that the equations see. */
export const priorValueName = (parameter: string): string => `believed ${parameter}`;
export const observedName = (column: string): string => `observed ${column}`;
export const rateName = (state: string): string => `d(${state})`;

/** `k@c2` is `k` in the second of the `components`, and `k@s2` in the second of the `seeds`. */
export const copyName = (name: string, kind: string, number: number): string => `${name}@${kind[0]}${number}`;
export const spreadOverSeeds = (name: string): string => `${name}@sd`;
export const boundName = (state: string, side: string): string => `${state}@${side}`;
/** `k` for `k@c2`, and also for `k`. */
export const originalName = (copy: string): string => copy.replace(/@.*/, "");

/** `k` for `k[2]` and `k@c2`, and also for `k`. */
export const vectorName = (entry: string): string => entry.replace(/[[@].*/, "");

/** Whether `entry` is `name` itself, or an entry of the vector of that name. */
export const isEntryOf = (name: string, entry: string): boolean =>
  entry === name || (entry[name.length] === "[" && entry.startsWith(name));
