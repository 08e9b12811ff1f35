// What a stepper reads in each row. A value comes with the update, or else from `setValue`, or else from the data.
import type { BoundModel } from "../../bind/bound-model.js";
import { classNumber, readInput } from "../../bind/inputs.js";
import { quote, TilthError } from "../../core/errors.js";
import { isMissing } from "../../data/cells.js";
import type { Input } from "../../language/declarations.js";
import type { Predictor } from "../../network/spec.js";
import { columnFeatures } from "../../simulate/features.js";
import { labelsFor } from "../../simulate/predictors.js";

/** A number, the name of a class, or null for a gap. */
export type InputValue = number | string | null;

/** An input of the model, or a column that a network reads. */
export class RowInput {
  readonly name: string;
  /** Its value at each site, in the row that is being computed or else in the last. Classes are numbered from 1. */
  readonly values: Float64Array;
  /** The values that `setValue` or the option `set` gave. */
  held?: Float64Array;
  /** Whether the model tests it with missing(), and nothing else needs it. */
  mayBeMissing = false;
  readonly classes?: readonly string[];
  /** For each row of the data or, if it is an attribute of the sites, for each site. */
  private readonly series?: Float64Array;
  private readonly isSteady: boolean;

  constructor(
    private readonly bound: BoundModel,
    private readonly input: Input,
    private readonly hasData: boolean,
    predictor?: Predictor,
  ) {
    const { frame, constants } = bound;
    this.name = input.name;
    this.classes = input.classes;
    this.values = new Float64Array(frame.sites.length).fill(Number.NaN);
    this.isSteady = input.perSite;
    const constant = constants.get(this.name);
    if (constant !== undefined)
      this.held = this.values.map(() => (predictor ? this.numberOf(constant) : Number(constant)));
    if (constant !== undefined || !hasData) return;
    if (!predictor) this.series = readInput(bound, input);
    else if (!predictor.classes) [this.series] = columnFeatures(bound, [predictor], []);
    else this.series = Float64Array.from(labelsFor(bound, this.name), (label) => this.numberOf(label));
  }

  numberOf(value: InputValue): number {
    if (value === null || (this.classes && isMissing(String(value)))) return Number.NaN;
    if (this.classes) return classNumber(this.input, value, () => "The stepper");
    if (typeof value === "number") return value;
    throw new TilthError("data", `${this.name} needs a number, not ${quote(String(value))}.`);
  }

  /** What it is in a row unless the update gives it, if that is known. */
  usualAt(site: number, row: number): number | undefined {
    if (this.held) return this.held[site];
    if (this.isSteady && this.series) return this.series[site];
    const { start, length } = this.bound.frame.sites[site];
    return row < length ? this.series?.[start + row] : undefined;
  }

  /** Finds its values for a row. `place` names that row. */
  read(row: number, given: Float64Array | undefined, place: () => string): void {
    const { values, name } = this;
    for (let site = 0; site < values.length; site++) {
      const value = given ? given[site] : (this.usualAt(site, row) ?? this.fallback());
      if (value !== undefined && (Number.isFinite(value) || (this.mayBeMissing && Number.isNaN(value)))) {
        values[site] = value;
        continue;
      }
      const at = values.length > 1 ? `${place()} at ${this.bound.frame.sites[site].name}` : place();
      const fault = value === undefined || Number.isNaN(value) ? "missing" : "infinite";
      throw new TilthError("data", `${name} is ${fault} for ${at}. Give it a value with update or setValue.`);
    }
  }

  private fallback(): number | undefined {
    const { default: value } = this.input;
    if (value === undefined || this.hasData) return undefined;
    this.bound.warnings.add(`${this.name} was not given, so it is ${value}. Give it a value with \`set\`.`);
    return value;
  }
}

/** The inputs and predictors, each made when it is first asked for, so that unused ones need no values. */
export class RowInputs {
  readonly byName = new Map<string, RowInput>();

  constructor(
    private readonly bound: BoundModel,
    private readonly hasData: boolean,
  ) {}

  ofInput(input: Input, predictor?: Predictor): RowInput {
    const forcing = this.byName.get(input.name) ?? new RowInput(this.bound, input, this.hasData, predictor);
    this.byName.set(input.name, forcing);
    return forcing;
  }

  /** Returns a reader of each of the predictor's features at a site. */
  featuresOf(predictor: Predictor): ((site: number) => number)[] {
    const { name, classes } = predictor;
    const input = this.bound.model.inputs.find((each) => each.name === name);
    const forcing = input ? this.ofInput(input) : this.ofInput({ name, classes, perSite: false }, predictor);
    forcing.mayBeMissing = false;
    const { values } = forcing;
    if (!classes) return [(site): number => values[site]];
    const placeAt = (site: number): number => {
      const label = forcing.classes?.[values[site] - 1] ?? String(values[site]);
      const place = [label, String(values[site])].map((each) => classes.indexOf(each)).find((each) => each >= 0);
      if (place !== undefined) return place;
      throw new TilthError("data", `The network was not trained on the class ${quote(label)} of ${name}.`);
    };
    return classes.map((_, place) => (site: number) => Number(placeAt(site) === place));
  }
}
