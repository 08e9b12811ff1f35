import { TilthError } from "../core/errors.js";
import type { Dataset } from "../data/dataset.js";
import type { Data } from "../data/table.js";
import type { Tree } from "../data/tree.js";
import type { Model } from "../language/model.js";
import { originalName } from "../language/names.js";
import type { Marginal, Posterior, Spread } from "../methods/sample/posterior.js";
import { type Network, predictorsOf, suppliedBy } from "../network/spec.js";
import type { Options } from "../options/table.js";
import type { Report } from "./report.js";
import type { PredictOptions } from "./simulate.js";
import type { FitSettings, ModelSource } from "./source.js";
import { networksOf } from "./source.js";

/** After `sample`, with the summary of its draws. */
export interface ParameterSummary extends Partial<Marginal> {
  value: number;
  /** The standard error; null where there is none. */
  se: number | null;
  /** The same, allowing for autocorrelation. Only a fit of a sum of squares has it. */
  robustSe?: number | null;
  fitted: boolean;
  unit?: string;
}

/** A report with the parameters in it and without the history: what `--json` prints. */
export interface Summary
  extends Omit<Report, "standardErrors" | "robustErrors" | "fitted" | "history" | "trace" | "fittedTo" | "intervals"> {
  parameters: Record<string, ParameterSummary>;
  learned: Record<string, string[]>;
  /** After `sample`: outputs that depend on global parameters alone, and each parameter that differs between sites. */
  derived?: Record<string, Marginal>;
  sites?: Record<string, Record<string, Spread>>;
  chains?: number;
  draws?: number;
  divergences?: number;
  loss?: Posterior["loss"];
  correlations?: Posterior["correlations"];
  check?: Posterior["check"];
}

/** @internal The predictors of each parameter that a network supplies. */
export function learnedIn(source: ModelSource): Record<string, string[]> {
  // A variational network may also give variances.
  const isParameter = (name: string): boolean => source.model.parameters.some((each) => each.name === name);
  return Object.fromEntries(
    networksOf(source).flatMap((network) =>
      suppliedBy(network)
        .filter(isParameter)
        .map((name) => [originalName(name), predictorsOf(network).map((each) => originalName(each.name))]),
    ),
  );
}

/** Equations with the parameters and networks that `fit`, `train` or `sample` found for them. */
export class Fitted {
  /** @internal */
  readonly networks: readonly Network[];
  /** @internal */
  readonly settings: FitSettings;
  /** @internal */
  readonly posterior?: Posterior;
  readonly model: Model;
  /** The value of every parameter that no network supplies. */
  readonly parameters: Readonly<Record<string, number>>;
  readonly report: Report;

  /** @internal */
  constructor(
    model: Model,
    parameters: Record<string, number>,
    networks: readonly Network[],
    settings: FitSettings,
    report: Report,
    posterior?: Posterior,
  ) {
    this.posterior = posterior;
    this.model = model;
    this.parameters = parameters;
    this.networks = networks;
    this.settings = settings;
    this.report = report;
  }

  /** The predictors of each parameter that a network supplies. */
  get learned(): Record<string, string[]> {
    return learnedIn(this);
  }

  get standardErrors(): Report["standardErrors"] {
    return this.report.standardErrors;
  }

  get cost(): number {
    return this.report.cost;
  }

  get stop(): Report["stop"] {
    return this.report.stop;
  }

  get scores(): Report["scores"] {
    return this.report.scores;
  }

  /** The outputs and the learned parameters, for each row of `data`; with a posterior, their medians and intervals. */
  async predict(data: Data, options: PredictOptions = {}): Promise<Dataset> {
    return (await import("./simulate.js")).predictWith(this, data, options);
  }

  /** The draws of `sample`, in ArviZ's layout. Given the data of the sampling, they include the log likelihoods. */
  async draws(data?: Data, options?: Options<"draws">): Promise<Tree> {
    if (!this.posterior) throw new TilthError("option", "Only a model from sample has draws.");
    const tree = (await import("../methods/sample/uses.js")).drawsTree(this.model, this.posterior);
    return data ? (await import("./observed-draws.js")).addObservedGroups(tree, this, data, options) : tree;
  }

  /** The content of a .tilth file. */
  async toBytes(): Promise<Uint8Array> {
    const { encode } = await import("./format.js");
    return encode(this.model, this.parameters, this.networks, this.settings, this.report, this.posterior);
  }

  /** `file` is what messages call it. */
  static async fromBytes(bytes: Uint8Array, file = "The file"): Promise<Fitted> {
    const { decode } = await import("./format.js");
    return new Fitted(...(await decode(bytes, file)));
  }

  toJSON(): Summary {
    const {
      standardErrors,
      robustErrors,
      fitted,
      history: _history,
      trace: _trace,
      fittedTo: _fittedTo,
      intervals: _intervals,
      ...rest
    } = this.report;
    const parameters = this.model.parameters
      .filter(({ name }) => Object.hasOwn(this.parameters, name))
      .map(({ name, unit }) => [
        name,
        {
          value: this.parameters[name],
          se: Number.isFinite(standardErrors[name]) ? standardErrors[name] : null,
          ...(robustErrors && { robustSe: Number.isFinite(robustErrors[name]) ? robustErrors[name] : null }),
          fitted: fitted.includes(name),
          unit,
          ...this.posterior?.summary[name],
        },
      ]);
    const plain = { parameters: Object.fromEntries(parameters), learned: this.learned, ...rest };
    if (!this.posterior) return plain;
    const { summary, siteSummary: sites, chains, draws, statistics, loss, correlations, check } = this.posterior;
    const derived = Object.fromEntries(Object.entries(summary).filter(([name]) => !fitted.includes(name)));
    const divergences = statistics.diverging?.filter(Boolean).length;
    return { ...plain, derived, sites, chains, draws, divergences, loss, correlations, check };
  }
}
