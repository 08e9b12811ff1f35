// Components and seeds are copies of the model. Each is one more line of its equations, so every task can run them.
import { TilthError } from "../../core/errors.js";
import type { ModelSource } from "../../fitted/source.js";
import { type Model, parseModel } from "../../language/model.js";
import { copyName, originalName } from "../../language/names.js";
import type { TrainOptions } from "../../methods/train/options.js";
import { type Network, type OwnNetwork, suppliedBy } from "../../network/spec.js";

export interface TrainedSource {
  model: Model;
  parameters: Record<string, number>;
  networks: Network[];
  /** The global parameters that were trained. */
  fitted: string[];
}

function withCopies(model: Model, kind: "components" | "seeds", count: number, own: readonly string[]): Model {
  const names = [...new Set(own.map(originalName))].join(", ");
  return parseModel(`${model.source.trimEnd()}\n${kind} ${count} of ${names}\n`, { file: model.file });
}

function refuseCopyingTwice({ file, parameters }: Model, { components = 1, seeds = 1 }: TrainOptions): void {
  const marks = parameters.map(({ name }) => name.slice(originalName(name).length)).join("");
  const advice = "Train from the plain equations, or leave that option out.";
  if (components > 1 && marks !== "")
    throw new TilthError("option", `${file} has copies already, so it cannot be given \`components\`. ${advice}`);
  if (seeds > 1 && marks.includes("@s"))
    throw new TilthError("option", `${file} has seeds already, so it cannot be given \`seeds\`. ${advice}`);
}

/** Each component has its own values of the parameters that are to be learned. */
export function withComponents(source: ModelSource, options: TrainOptions): ModelSource {
  const { components = 1, learn = {} } = options;
  refuseCopyingTwice(source.model, options);
  if (components === 1) return source;
  const named = Object.keys(learn).flatMap((names) => names.split(","));
  const own = named.flatMap((name) => source.model.parametersNamed(name.trim())).map(({ name }) => name);
  if (own.length === 0) throw new TilthError("option", "`components` differ in what they `learn`, so name something.");
  const model = withCopies(source.model, "components", components, own);
  const earlier = source.parameters ?? {};
  const values = model.parameters.map(({ name, value }) => [name, earlier[originalName(name)] ?? value]);
  const isReplaced = (network: Network): boolean => suppliedBy(network).some((name) => own.includes(name));
  const partly = source.networks
    ?.filter(isReplaced)
    .flatMap(suppliedBy)
    .find((name) => !own.includes(name));
  if (partly) throw new TilthError("option", `${partly} shares a network with what is learned anew, so learn it too.`);
  const networks = source.networks?.filter((network) => !isReplaced(network));
  return { ...source, model, parameters: source.parameters && Object.fromEntries(values), networks };
}

/** A seed's network supplies that seed's parameters, and reads that seed's variables. */
function inSeed({ spec, weights }: OwnNetwork, model: Model, rename: (name: string) => string): OwnNetwork {
  const predictors = spec.predictors.map((each) =>
    each.source === "model" && model.values.has(rename(each.name)) ? { ...each, name: rename(each.name) } : each,
  );
  const outputs = spec.outputs.map((link) => ({ ...link, parameter: rename(link.parameter) }));
  return { spec: { ...spec, predictors, outputs }, weights };
}

/** One model that is the mean of several trainings of the same one. Imported networks serve them all. */
export function joinSeeds(seeds: readonly TrainedSource[]): TrainedSource {
  const [first] = seeds;
  if (seeds.length === 1) return first;
  const ownNetworks = ({ networks }: TrainedSource): OwnNetwork[] => networks.filter((network) => "spec" in network);
  const own = [...first.fitted, ...ownNetworks(first).flatMap(suppliedBy)];
  const model = withCopies(first.model, "seeds", seeds.length, own);
  const values = new Map(Object.entries(first.parameters));
  const networks: Network[] = first.networks.filter((network) => "onnx" in network);
  const fitted: string[] = [];
  for (const [at, seed] of seeds.entries()) {
    const rename = (name: string): string => copyName(name, "seeds", at + 1);
    for (const [name, value] of Object.entries(seed.parameters)) values.set(rename(name), value);
    networks.push(...ownNetworks(seed).map((network) => inSeed(network, model, rename)));
    fitted.push(...seed.fitted.map(rename));
  }
  const parameters = model.parameters.flatMap(({ name }) => (values.has(name) ? [[name, values.get(name)]] : []));
  return { model, parameters: Object.fromEntries(parameters), networks, fitted };
}
