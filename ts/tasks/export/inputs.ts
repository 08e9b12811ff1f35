// Names and describes what an exported graph takes, and finds the values of those inputs that are optional.
import { Axis, Op } from "../../../assembly/abi.js";
import { type ChosenValues, chooseValues, isSet } from "../../bind/bind.js";
import type { Node } from "../../compile/graph.js";
import { dependencies, type System } from "../../compile/system.js";
import { quote, TilthError } from "../../core/errors.js";
import { own } from "../../core/records.js";
import type { ModelSource } from "../../fitted/source.js";
import type { Variable } from "../../language/declarations.js";
import { DAY_OF_YEAR, STEP, TIME } from "../../language/names.js";
import type { Options } from "../../options/table.js";
import { type ExportedNetworks, predictorArray } from "./networks.js";

/** One input or output, as the metadata list it. */
export interface ExportedVariable extends Variable {
  kind: "input" | "site" | "predictor" | "parameter" | "clock" | "start" | "output" | "end" | "check";
  /** What the graph takes if this input is left out. */
  default?: number;
  /** The default in the equations. It does not make the input optional, since no graph could warn of using it. */
  declaredDefault?: number;
  classes?: Record<string, number>;
  bounds?: [lower: number, upper: number];
  /** The column that it was fitted on, if that had another name. */
  column?: string;
}

const CLOCK = new Map<string, Variable>([
  [
    TIME,
    { name: "t", description: "the days since the site's first row, or the times themselves if they are numbers" },
  ],
  [STEP, { name: "dt", unit: "d", description: "the length of a step" }],
  [DAY_OF_YEAR, { name: "doy", description: "the day of the year, which is 1 at the start of 1 January" }],
]);

export class ExportedInputs {
  private readonly values: ChosenValues;

  constructor(
    private readonly source: ModelSource,
    private readonly networks: ExportedNetworks,
    private readonly step: number,
    { set = {} }: Options<"exportOnnx">,
  ) {
    const { model, parameters, settings } = source;
    const supplied = [...networks.substitutes.keys()].find((name) => isSet({ set }, name));
    if (supplied) throw new TilthError("option", `A network already supplies ${supplied}.`);
    const predictors = [...networks.columns.keys()];
    const isRead = (name: string): boolean => predictors.includes(name) || model.inputsNamed(name).length > 0;
    const remembered = Object.entries(settings?.inputs ?? {}).filter(([name]) => isRead(name));
    this.values = chooseValues(
      model,
      { set: { ...Object.fromEntries(remembered), ...set } },
      { predictors, parameters },
    );
  }

  /** If no series has to be given, t must, to tell the numbers of times and sites. */
  describeAll(system: System): Map<Node, ExportedVariable> {
    const ofNetworks = new Set([...this.networks.used.values()].flatMap(({ units }) => units));
    const loads = dependencies(system).filter((node) => node.op === Op.Load && !ofNetworks.has(node));
    const inputs = new Map(loads.map((load) => [load, this.describe(load.name as string)]));
    if (![...inputs].some(([node, input]) => node.varies && input.default === undefined))
      inputs.set(system.graph.load(TIME, Axis.Row), this.describe(TIME));
    const names = [...inputs.values()].map(({ name }) => name);
    const repeated = names.find((name, at) => names.indexOf(name) !== at);
    if (repeated) throw new TilthError("model", `The export would have two inputs named ${quote(repeated)}.`);
    return inputs;
  }

  private describe(array: string): ExportedVariable {
    const { model, settings } = this.source;
    const clock = CLOCK.get(array);
    if (clock) return { ...clock, kind: "clock", default: array === STEP ? this.step : undefined };
    const parameter = model.parameters.find(({ name }) => name === array);
    if (parameter) {
      const { name, unit, description, lower, upper } = parameter;
      const value = this.values.parameters.get(name);
      return { name, kind: "parameter", unit, description, default: value, bounds: [lower, upper] };
    }
    const input = model.inputs.find(({ name }) => name === array);
    const name = input?.name ?? [...this.networks.columns.keys()].find((each) => predictorArray(each) === array);
    if (!name) throw new TilthError("model", `${model.file} reads ${array}, which an exported graph cannot take.`);
    const classes = this.networks.classNumbers(name);
    const declared = input?.perSite ? "site" : "input";
    return {
      name,
      kind: input ? declared : "predictor",
      unit: own(settings?.units, name) ?? input?.unit,
      description: input?.description,
      default: this.constantOf(name, input ? undefined : classes),
      declaredDefault: input?.default,
      classes: classes && Object.fromEntries(classes),
      column: own(settings?.map, name),
    };
  }

  /** The value that the fit or the options gave. The class of a predictor is still a label. */
  private constantOf(name: string, classes?: ReadonlyMap<string, number>): number | undefined {
    const given = this.values.constants.get(name);
    if (given === undefined) return undefined;
    const value = classes ? classes.get(String(given)) : given;
    if (typeof value === "number") return value;
    const wanted = classes ? "a class that the network knows" : "a number";
    throw new TilthError("option", `${name} needs ${wanted}, not ${quote(String(given))}.`);
  }
}
