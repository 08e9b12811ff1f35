// The options of ensembles whose members draw noise, and of the filters that bring them to the observations.
import { TARGET, type TargetChoice, targetsOf } from "./costs.js";
import { group } from "./option.js";
import { choice, DATA, NAMES, NUMBER_OR_TEXT, numberThat, record, whole } from "./value-types.js";

export const MEMBERS = group("Members", {
  /** How many members to run, each with its own draws of noise(sd). An assimilation has 100 by default. */
  members: { type: whole(1, 1e6), placeholder: "count" },
  /** Noise in every step for inputs, states or parameters: a standard deviation, or a share as in precip=30%. */
  perturb: { type: record(NUMBER_OR_TEXT, true), placeholder: "name=sd" },
});

export const FILTER = group("Filter", {
  members: { ...MEMBERS.members, isServed: true },
  perturb: { ...MEMBERS.perturb, isServed: true },
  /** The ensemble Kalman filter, or the particle filter. */
  method: { type: choice("method", ["enkf", "particle"]), default: "enkf", placeholder: "name", isServed: true },
  /** The outputs that are observed, in place of the model's likelihood lines. */
  targets: {
    type: targetsOf<Pick<TargetChoice, "column" | "sigma" | "transform">>(),
    flag: "-t, --target",
    placeholder: "output=column",
    isServed: true,
  },
  sigma: { ...TARGET.sigma, isServed: true },
  transform: { ...TARGET.transform, isServed: true },
  /** Parameters that join the states, and so follow the observations. */
  free: { type: NAMES, placeholder: "parameters", isServed: true },
  /** A table with a parameter set in each row, which the members take in turn. */
  ensemble: { type: DATA, placeholder: "file" },
  /** The variables to give quantiles of. By default the outputs, the states and the free parameters. */
  outputs: { type: NAMES, flag: "--output", placeholder: "names", isServed: true },
  /** For enkf: the only states that the observations change. */
  update: { type: NAMES, placeholder: "states", isServed: true },
  /** For enkf: the factor by which the members' spread grows before each row's observations. */
  inflation: { type: numberThat("from 1 to 10", (x) => x >= 1 && x <= 10), placeholder: "factor", isServed: true },
  /** Let each row's results use the observations of this many later rows too. */
  smooth: { type: whole(0), placeholder: "rows", isServed: true },
});
