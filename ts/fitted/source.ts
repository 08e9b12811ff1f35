// What a task is given as its model: equations, with whatever an earlier fit found for them.

import type { BoundModel } from "../bind/bound-model.js";
import { TilthError } from "../core/errors.js";
import type { Conditions } from "../data/conditions.js";
import { type Derivation, derivationsIn } from "../data/derive.js";
import { type Frame, isOneStep } from "../data/frame.js";
import { type Times, timesOf } from "../data/period.js";
import { Model } from "../language/model.js";
import type { Posterior } from "../methods/sample/posterior.js";
import { type Network, suppliedBy } from "../network/spec.js";
import { SCORING, TARGETS } from "../options/costs.js";
import { type Precision, SOLVER, type SolverOptions, type Spinup } from "../options/model.js";
import { type Given, pickGiven } from "../options/option.js";
import { CONDITION } from "../options/preparing.js";
import type { Report } from "./report.js";

/** The choices made when fitting that predictions have to repeat. */
export interface FitSettings extends SolverOptions {
  spinup?: Spinup;
  seed?: number;
  map: Record<string, string>;
  /** Inputs and predictors that were set to a constant. */
  inputs: Record<string, number | string>;
  interpolate?: boolean;
  convertUnits?: boolean;
  /** The unit that each input, predictor and target was fitted in, unless that is the one that the model declares. */
  units?: Record<string, string>;
  step?: number;
  precision: Precision;
  lead: number;
  /** The columns that were derived from the data as they were read. */
  derive?: readonly Derivation[];
  /** Only plots and costs repeat these, since a prediction has no observations. */
  where?: Conditions;
  warmup?: number | string;
  /** How the model was compared with its observations. */
  scoring?: Partial<Given<typeof SCORING>>;
  /** The lengths of the data's steps, in days. */
  dataSteps?: number[];
}

export interface ModelSource {
  model: Model;
  parameters?: Readonly<Record<string, number>>;
  networks?: readonly Network[];
  settings?: FitSettings;
  posterior?: Posterior;
  /** With a log-likelihood, the parameters of the noise were fitted too. */
  report?: Report;
}

/** What the fitted models that some equations `use` bring along, besides the text of their own. */
export type Parts = Pick<ModelSource, "networks" | "settings">;

export const FITTED_PARTS = new WeakMap<Model, Parts | undefined>();

export function withParts(model: Model, parts?: Parts): Model {
  FITTED_PARTS.set(model, parts);
  return model;
}

/** Starts a comment that says that the text is not all of a part. The parameters that its networks supply follow. */
export const PART_MARK = "#fitted-part:";

export function sourceOf(model: Model | ModelSource): ModelSource {
  if (model instanceof Model) return { model, ...FITTED_PARTS.get(model) };
  if (model?.model instanceof Model) return model;
  throw new TilthError(
    "option",
    "Expected a model, as from parseModel(equations) or `await load(file)`, or a fitted one.",
  );
}

/** The networks that supply parameters, and that of a variational posterior. */
export function networksOf({ networks = [], posterior }: ModelSource): Network[] {
  return [...networks, ...(posterior?.approximation ? [posterior.approximation.network] : [])];
}

/** The different steps of the sites whose dates are mostly even, in days. */
export function stepsInDays(frame: Frame): number[] {
  const data = frame.grid?.source ?? frame.data;
  const cube = data.variables.get(data.time ?? "");
  if (cube?.kind !== "time" || cube.isLazy) return [];
  const times = timesOf(data) as Times;
  const sites = frame.grid ? [{ name: "", start: 0, length: times.values.length }] : frame.sites;
  const steps = frame.steps(times, sites).filter((step, site) => {
    const { start, length } = sites[site];
    let even = 0;
    for (let row = start + 1; row < start + length; row++) even += Number(isOneStep(times, row, step));
    return even > length / 2;
  });
  return [...new Set(steps)];
}

/** Code cannot be stored, so a metric of one's own leaves only its name. */
function storable(scoring: object): FitSettings["scoring"] {
  const isCode = (key: string, value: unknown): boolean => /^(metric|combine)$/.test(key) && value instanceof Object;
  return JSON.parse(JSON.stringify(scoring, (key, value) => (isCode(key, value) ? value.name || "your own" : value)));
}

export function settingsOf({ options, constants, precision, lead, frame, units }: BoundModel): FitSettings {
  const fittedIn = { ...units.fitted, ...Object.fromEntries(units.used) };
  const derive = derivationsIn(frame.data);
  const dataSteps = stepsInDays(frame);
  return {
    map: { ...options.map },
    inputs: Object.fromEntries(constants),
    interpolate: options.interpolate,
    step: options.step,
    precision,
    lead,
    ...pickGiven(SOLVER, options),
    ...(options.spinup !== undefined && { spinup: options.spinup, seed: options.seed }),
    ...(derive.length > 0 && { derive }),
    ...(options.convertUnits && { convertUnits: true }),
    ...(Object.keys(fittedIn).length > 0 && { units: fittedIn }),
    ...pickGiven({ ...CONDITION, warmup: TARGETS.warmup }, options),
    scoring: storable(pickGiven(SCORING, options)),
    ...(dataSteps.length > 0 && { dataSteps }),
  };
}

/** The parameters that are plain numbers. */
export function globalValues({ parameters }: BoundModel, networks: readonly Network[]): Record<string, number> {
  const supplied = networks.flatMap(suppliedBy);
  return Object.fromEntries([...parameters].filter(([name]) => !supplied.includes(name)));
}
