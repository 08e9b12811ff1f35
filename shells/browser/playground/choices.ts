// What the user has chosen about the data, and the controls for choosing it.

import { own } from "../../../ts/core/records.js";
import { isMissing } from "../../../ts/data/cells.js";
import type { Dataset } from "../../../ts/data/dataset.js";
import type { Model } from "../../../ts/language/model.js";
import { respellForShell } from "../../../ts/options/other-shells.js";
import { chooser, h } from "../element/dom.js";

export interface Selections {
  /** Columns by input and by output. "" means that the user chose none. */
  map: Record<string, string>;
  observed: Record<string, string>;
  learned: string[];
  predictors: string[];
  warmup: number;
  interpolate: boolean;
}

export const NO_SELECTIONS: Selections = {
  map: {},
  observed: {},
  learned: [],
  predictors: [],
  warmup: 0,
  interpolate: false,
};

/** The labels of the controls, by the option that each sets. The last two are in index.html. */
const LABELS = {
  map: "The column for each input",
  targets: "The observations of each output",
  learn: "Parameters for a network to learn",
  warmup: "Warm-up",
  interpolate: "Fill gaps in inputs",
};

/** Names the options in a message by their controls. */
export function respellForPage(message: string): string {
  return respellForShell(message.replace("pass `interpolate`", "tick `interpolate`"), (name) => {
    // The sliders set parameters, but cannot stand in for a column.
    if (name === "set" && !message.includes("`map")) return "the sliders";
    return Object.hasOwn(LABELS, name) ? `“${own(LABELS, name)}”` : undefined;
  });
}

function measuredColumns(data: Dataset): string[] {
  return [...data.variables].filter(([name, { kind }]) => kind !== "time" && name !== data.site).map(([name]) => name);
}

/** The chosen column if the data has it; otherwise one with that name, or with FLUXNET's endings on it. */
function columnFor(name: string, chosen: string | undefined, data: Dataset): string {
  if (chosen !== undefined && (chosen === "" || data.variables.has(chosen))) return chosen;
  const found = ["", "_F", "_F_MDS", "_VUT_REF", "_NT_VUT_REF"].map((ending) => data.find(name + ending));
  return found.find((column) => column !== undefined) ?? "";
}

/** The choices that apply to this model and data. The others are kept, for when an edit brings their names back. */
export function applicableTo(choices: Selections, model: Model, data: Dataset): Selections {
  const columns = (variables: readonly { name: string }[], chosen: Record<string, string>): Record<string, string> => {
    const pairs = variables.map(({ name }) => [name, columnFor(name, own(chosen, name), data)]);
    return Object.fromEntries(pairs.filter(([, column]) => column !== ""));
  };
  const observed = columns(model.outputs, choices.observed);
  const offered = predictorsOffered(model, data, observed);
  return {
    ...choices,
    map: columns(model.inputs, choices.map),
    observed,
    learned: choices.learned.filter((name) => model.parameters.some((parameter) => parameter.name === name)),
    predictors: choices.predictors.filter((name) => offered.includes(name)),
  };
}

/** Not the observations themselves, nor a column whose name means something else in the model. */
function predictorsOffered(model: Model, data: Dataset, observed: Record<string, string>): string[] {
  const isInput = (name: string): boolean => model.inputs.some((input) => input.name === name);
  const hasValues = (name: string): boolean =>
    Array.prototype.some.call(data.get(name).values, (cell) =>
      typeof cell === "number" ? !Number.isNaN(cell) : !isMissing(cell),
    );
  const columns = measuredColumns(data).filter(
    (name) => !Object.values(observed).includes(name) && (isInput(name) || !model.values.has(name)) && hasValues(name),
  );
  return [
    ...model.states.filter(({ name, memory }) => !memory && !name.includes("[")).map(({ name }) => name),
    ...columns,
  ];
}

function fieldset(title: string, className: string, items: HTMLElement[]): HTMLElement | string {
  return items.length > 0 ? h("fieldset", {}, h("legend", {}, title), h("div", { className }, ...items)) : "";
}

/** Reads the selections as they stand, and changes them. */
export interface Form {
  current(): Selections;
  change(change: Partial<Selections>): void;
}

export function matchingControls(model: Model, data: Dataset, { current, change }: Form): (HTMLElement | string)[] {
  const shown = applicableTo(current(), model, data);
  const choosers = (variables: readonly { name: string }[], field: "map" | "observed", none: string): HTMLElement[] =>
    variables.map(({ name }) => {
      const choose = (column: string): void => change({ [field]: { ...current()[field], [name]: column } });
      return chooser(name, measuredColumns(data), own(shown[field], name) ?? "", choose, none);
    });
  return [
    fieldset(LABELS.map, "matches", choosers(model.inputs, "map", "choose…")),
    fieldset(LABELS.targets, "matches", choosers(model.outputs, "observed", "none")),
  ];
}

export function learningControls(model: Model, data: Dataset, { current, change }: Form): (HTMLElement | string)[] {
  const chips = (names: readonly string[], field: "learned" | "predictors"): HTMLElement[] =>
    names.map((name) => {
      const box = h("input", { type: "checkbox", checked: current()[field].includes(name) });
      box.addEventListener("change", () => {
        const others = current()[field].filter((each) => each !== name);
        change({ [field]: box.checked ? [...others, name] : others });
      });
      return h("label", {}, box, name);
    });
  const parameters = model.parameters.map(({ name }) => name);
  const offered = predictorsOffered(model, data, applicableTo(current(), model, data).observed);
  return [
    fieldset(LABELS.learn, "chips", chips(parameters, "learned")),
    fieldset("from these columns or states", "chips", chips(offered, "predictors")),
  ];
}
