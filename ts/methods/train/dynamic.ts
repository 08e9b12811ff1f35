// Parameters that vary in time beside others that do not, as in δHBV (Feng et al. 2022). A network is given two heads.
// That of the static parameters sees only the sites' attributes, so that no row's result depends on later rows.
import type { BoundModel } from "../../bind/bound-model.js";
import { listOf, TilthError } from "../../core/errors.js";
import type { Parameter } from "../../language/declarations.js";
import { originalName } from "../../language/names.js";
import { withDefaults } from "../../options/option.js";
import { type HiddenLayer, NETWORK } from "../../options/training.js";
import { withRowPerSite } from "../../simulate/features.js";
import type { TrainOptions } from "./options.js";

/** What a network is designed from. */
export interface WantedNetwork {
  learned: readonly Parameter[];
  columns: readonly string[];
  options: TrainOptions;
}

/** The attributes are the columns that never change within a site. */
export function sortPredictors(
  bound: BoundModel,
  columns: readonly string[],
): { series: string[]; attributes: string[] } {
  const attributes = columns.filter((name) => withRowPerSite(bound, [name], true));
  return { series: columns.filter((name) => !attributes.includes(name)), attributes };
}

function namesOf(parameters: readonly Parameter[]): string {
  return listOf(new Set(parameters.map(({ name }) => originalName(name))));
}

function asDense(layer: HiddenLayer): HiddenLayer {
  return Number(String(layer).replace(/^(gru|lstm):/i, ""));
}

function splitHeads(bound: BoundModel, request: WantedNetwork, dynamic: ReadonlySet<string>): WantedNetwork[] {
  const { learned, columns, options } = request;
  const { series, attributes } = sortPredictors(bound, columns);
  const varying = learned.filter(({ name }) => dynamic.has(name));
  const steady = learned.filter(({ name }) => !dynamic.has(name));
  const refuse = (message: string): never => {
    throw new TilthError("option", message);
  };
  if (varying.length === 0 && series.length > 0)
    refuse(`${listOf(series)} would make ${namesOf(learned)} vary in time, but \`dynamic\` names none of those.`);
  if (varying.length === 0) return [request];
  if (series.length === 0)
    refuse(
      `${namesOf(varying)} cannot be \`dynamic\`: no predictor changes within a site. Add one, such as the weather.`,
    );
  const dynamicHead = { ...request, learned: varying };
  if (steady.length === 0) return [dynamicHead];
  if (attributes.length === 0)
    refuse(
      `There is no attribute of the sites to learn ${namesOf(steady)} from. Add some, or leave those out of \`learn\`.`,
    );
  const hidden = withDefaults(NETWORK, options).hidden.map(asDense);
  return [{ learned: steady, columns: attributes, options: { ...options, hidden } }, dynamicHead];
}

/** Each request becomes one for its static parameters, and one for those that `dynamic` names. */
export function withDynamicHeads(
  bound: BoundModel,
  requests: readonly WantedNetwork[],
  dynamic: readonly string[],
): WantedNetwork[] {
  const named = dynamic.flatMap((name) => bound.model.parametersNamed(name));
  const learned = requests.flatMap((request) => request.learned.map(({ name }) => name));
  const stray = named.filter(({ name }) => !learned.includes(name));
  if (stray.length > 0) throw new TilthError("option", `\`dynamic\` names ${namesOf(stray)}, but \`learn\` does not.`);
  const names = new Set(named.map(({ name }) => name));
  return requests.flatMap((request) => splitHeads(bound, request, names));
}
