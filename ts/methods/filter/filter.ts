// Filters one site: steps the members through its rows, brings them to each row's observations, and takes quantiles.
import { TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import { type Doubles, Scope } from "../../core/memory.js";
import type { Progress } from "../../options/job.js";
import type { ObservedArrays, RowAnalysis } from "./analysis.js";
import { kalmanAnalysis } from "./kalman.js";
import { Members, type MemberVariable, type SiteMembers } from "./members.js";
import { Moments } from "./moments.js";
import type { Observation } from "./observations.js";
import { particleAnalysis } from "./particle.js";
import { isStore, type MemberPlan } from "./plan.js";

export const LEVELS = [0.05, 0.5, 0.95];
export const LOG_DENSITY = "(log density)";
/** The result of a step that holds one term of an observation. */
export const termName = (observation: number, term: string): string => `(${term} of observation ${observation})`;

export interface FilterPlan extends MemberPlan {
  method: "enkf" | "particle";
  observations: readonly Observation[];
  /** The variables whose quantiles are given. */
  reported: readonly string[];
  /** For enkf: the states and parameters that the observations change. */
  changed: readonly string[];
  inflation: number;
  smooth: number;
}

/** For one observed name, a value for each row. All but the quantiles are NaN in a row that had no observation of it. */
export interface Forecasts {
  /** [level][row] */
  quantiles: Float64Array;
  observed: Float64Array;
  /** The members' variance before the observation. */
  variance: Float64Array;
  /** The error in units of the standard deviation that the members and the observation's noise give it. */
  innovation: Float64Array;
}

export interface FilteredSite {
  /** For each reported variable, [level][row]. */
  quantiles: Float64Array[];
  forecasts: Forecasts[];
  /** For each row. NaN where nothing was observed. */
  logLikelihoods: Float64Array;
  effectiveMembers: Float64Array;
  /** For each check, the step at which each member first failed it. */
  failures: Float64Array[];
  members: SiteMembers;
}

/** The steps of all the members between two chances to report progress or stop. */
const STEPS_AT_ONCE = 100_000;

export class Filter {
  private readonly members: Members;
  private readonly moments: Moments;
  private readonly analyse: RowAnalysis;
  private readonly observed: ObservedArrays[];
  /** The reported values of the latest rows, which later observations still change. Each row takes the oldest's place. */
  private readonly recent: MemberVariable[][];
  private readonly levels: Doubles;
  private readonly spare: Doubles;

  constructor(
    scope: Scope,
    private readonly plan: FilterPlan,
  ) {
    const { method, observations, reported, changed, inflation, smooth, bound } = plan;
    const members = new Members(scope, plan);
    this.members = members;
    this.moments = new Moments(members);
    this.levels = scope.doubles(LEVELS);
    this.spare = scope.doubles(members.count + 1);
    this.observed = observations.map(({ normal }, at) => {
      const term = (name: string): Doubles => members.array(termName(at, name));
      const ofNormal = normal && { residual: term("residual"), variance: term("variance"), logSlope: term("logSlope") };
      return { expected: term("expected"), applies: term("applies"), normal: ofNormal };
    });
    const copyOf = (name: string): MemberVariable => ({
      isStore: isStore(bound.model, name),
      ...members.variables.get(name),
      values: members.blank(),
    });
    this.recent = Array.from({ length: smooth + 1 }, () => this.copied().map(copyOf));
    const variables = changed.map((name) => members.variables.get(name) as MemberVariable);
    this.analyse =
      method === "enkf"
        ? kalmanAnalysis(members, variables, inflation, reported.filter((name) => !members.variables.has(name)).length)
        : particleAnalysis(scope, members, members.array(LOG_DENSITY));
  }

  /** The reported variables in the order of `recent`: first those that the members do not carry. */
  private copied(): string[] {
    const { variables } = this.members;
    return this.plan.reported.toSorted((a, b) => Number(variables.has(a)) - Number(variables.has(b)));
  }

  /** Yields its progress in rows, and gives the result to `finish`. */
  async *run(
    site: number,
    saved: SiteMembers | undefined,
    finish: (result: FilteredSite) => void,
    signal?: AbortSignal,
  ): AsyncGenerator<Progress> {
    const { members, plan } = this;
    const { start, length } = plan.bound.frame.sites[site];
    const empty = (): Float64Array => new Float64Array(length).fill(Number.NaN);
    const scope = new Scope();
    try {
      await members.start(site, saved, signal);
      const names = this.copied();
      const quantiles = names.map(() => scope.doubles(LEVELS.length * length));
      const expected = plan.observations.map(() => scope.doubles(LEVELS.length * length));
      const forecasts = plan.observations.map(() => ({ observed: empty(), variance: empty(), innovation: empty() }));
      const logLikelihoods = empty();
      const effectiveMembers = empty();
      const report = (row: number): void => {
        for (const [at, { values }] of this.recent[row % this.recent.length].entries())
          this.select(quantiles[at], row, values);
      };
      const rowsAtOnce = Math.ceil(STEPS_AT_ONCE / members.count);

      for (let row = 0; row < length; row++) {
        members.step(start + row);
        for (const [at, arrays] of this.observed.entries()) this.select(expected[at], row, arrays.expected);
        const present = this.observed.filter((_, at) => this.compare(at, start + row, forecasts[at], row));
        const outcome = this.update(row, present, names);
        logLikelihoods[row] = outcome?.logLikelihood ?? Number.NaN;
        effectiveMembers[row] = outcome?.effectiveMembers ?? Number.NaN;
        if (row >= plan.smooth) report(row - plan.smooth);
        if ((row + 1) % rowsAtOnce === 0) yield { done: row + 1, total: length };
      }
      for (let row = Math.max(0, length - plan.smooth); row < length; row++) report(row);
      finish({
        quantiles: plan.reported.map((name) => quantiles[names.indexOf(name)].copy()),
        forecasts: forecasts.map((each, at) => ({ ...each, quantiles: expected[at].copy() })),
        logLikelihoods,
        effectiveMembers,
        failures: [...plan.simulation.checks.keys()].map((name) => members.copyOf(members.array(name))),
        members: members.save(),
      });
    } finally {
      scope.free();
    }
  }

  /** Brings the members and the recent results to the observations, and keeps this row's results among those. */
  private update(
    row: number,
    present: readonly ObservedArrays[],
    names: readonly string[],
  ): ReturnType<RowAnalysis> | undefined {
    const { members, recent } = this;
    const now = recent[row % recent.length];
    const computed = now.filter((_, at) => !members.variables.has(names[at]));
    for (const [at, { values }] of computed.entries()) values.set(members.array(`result ${names[at]}`).view);
    const earlier = (): MemberVariable[] => recent.slice(0, row + 1).flatMap((each) => (each === now ? [] : each));
    const outcome = present.length > 0 ? this.analyse(present, [...computed, ...earlier()]) : undefined;
    for (const [at, { values }] of now.entries()) {
      const carried = members.variables.get(names[at]);
      if (carried) values.set(carried.values.view);
    }
    return outcome;
  }

  /** Notes how the forecast of one observation fared, and says whether the row has that observation. */
  private compare(index: number, frameRow: number, forecasts: Omit<Forecasts, "quantiles">, row: number): boolean {
    const { moments, members } = this;
    const { name, values, computed, applies: condition } = this.plan.observations[index];
    const { expected, applies, normal } = this.observed[index];
    const observed = values[frameRow] + (computed ? members.array(termName(index, "computed")).view[0] : 0);
    if (Number.isNaN(observed)) return false;
    const share = condition.value ?? moments.mean(applies);
    if (share === 0) return false;
    if (share < 1 && this.plan.method === "enkf")
      throw new TilthError(
        "option",
        `Only some members reach a likelihood line of ${name}. That needs the \`method\` particle.`,
      );
    const { mean, variance } = moments.measure(normal?.residual ?? expected);
    forecasts.observed[row] = observed;
    forecasts.variance[row] = variance;
    if (normal) forecasts.innovation[row] = -mean / Math.sqrt(variance + moments.mean(normal.variance));
    return true;
  }

  private select(target: Doubles, row: number, values: Doubles): void {
    const { levels, spare, members } = this;
    const stride = target.length / LEVELS.length;
    kernels().selectQuantiles(
      target.at(row),
      stride,
      values.address,
      members.count,
      levels.address,
      LEVELS.length,
      spare.address,
    );
  }
}
