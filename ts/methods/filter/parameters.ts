// The parameters of which each member has its own value: from a table, a posterior, a prior, or between the bounds.
import { Variate } from "../../../assembly/abi.js";
import { isSet } from "../../bind/bind.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { TilthError } from "../../core/errors.js";
import { kernels } from "../../core/kernels.js";
import { withScope } from "../../core/memory.js";
import type { Parameter } from "../../language/declarations.js";
import type { Ensemble } from "../../simulate/ensemble.js";
import { seedOf } from "./noise.js";

/** Gives the members' values at a site. */
export type OwnValues = (site: number) => Float64Array;

/** How often a prior is drawn from again, for the members that fell outside the bounds. */
const MOST_TRIES = 1000;

/** The members take the sets in turn. */
export function valuesOfSets({ size, values, bySite }: Ensemble, members: number): Map<string, OwnValues> {
  const inTurn =
    (all: Float64Array): OwnValues =>
    (site) => {
      const sites = all.length / size;
      return Float64Array.from({ length: members }, (_, member) => all[(member % size) * sites + (site % sites)]);
    };
  return new Map([...values, ...(bySite ?? [])].map(([name, all]) => [name, inTurn(all)]));
}

/** Every member starts with the parameter's one value, or with its site's. */
export function sameValue({ parameters, arrays }: BoundModel, name: string, members: number): OwnValues {
  return (site) => new Float64Array(members).fill(arrays.get(name)?.[site] ?? (parameters.get(name) as number));
}

function startDistribution({ model }: BoundModel, { name, lower, upper }: Parameter): [Variate, number[]] {
  const prior = model.densityTerms.priors.get(name);
  const recipe = prior?.names.length === 1 ? prior.marginals[0].recipe : undefined;
  if (recipe?.args.every(({ value }) => value !== undefined))
    return [recipe.variate, recipe.args.map(({ value }) => value as number)];
  if (!prior && Number.isFinite(upper - lower)) return [Variate.Uniform, [lower, upper]];
  const cause = prior ? "its prior depends on other values" : "it has neither a prior nor two bounds";
  throw new TilthError(
    "option",
    `The members cannot draw ${name}, since ${cause}. Use \`perturb\` or \`ensemble\` for it.`,
  );
}

/** Draws from the parameter's prior within its bounds or, without a prior, evenly between them. */
export function drawnValues(bound: BoundModel, parameter: Parameter, members: number, seed: number): OwnValues {
  const { name, lower, upper } = parameter;
  const [variate, args] = startDistribution(bound, parameter);
  const draw = (site: number, attempt: number): Float64Array =>
    withScope((scope) => {
      const [a, b = a, c = a] = args.map((value) => scope.doubles(new Float64Array(members).fill(value)));
      const ownSeed = seedOf(seed, bound.frame.sites[site].name, `start of ${name}`);
      kernels().drawVariates(variate, a.address, b.address, c.address, members, ownSeed, attempt, 0);
      return a.copy();
    });
  const isWithin = (value: number): boolean => value >= lower && value <= upper;
  return (site) => {
    let values = draw(site, 0);
    for (let attempt = 1; !values.every(isWithin); attempt++) {
      if (attempt === MOST_TRIES)
        throw new TilthError("model", `The prior of ${name} lies almost wholly outside its bounds.`);
      const others = draw(site, attempt);
      values = values.map((value, member) => (isWithin(value) ? value : others[member]));
    }
    return values;
  };
}

/** The parameters behind declarations such as `state x ~ normal(0, 1)`, unless they were given a value. */
export function uncertainStarts({ model, options, substitutes }: BoundModel): Parameter[] {
  const starts = new Set(model.system([]).states.map(({ start }) => start.name));
  return model.parameters.filter(
    ({ name }) =>
      starts.has(name) && model.densityTerms.priors.has(name) && !isSet(options, name) && !substitutes.has(name),
  );
}
