// The .tilth file: manifest.json, model.eq, and an ONNX file for each network. docs/formats.md describes it.

import * as z from "zod/mini";
import { TilthError } from "../core/errors.js";
import { mapValues } from "../core/records.js";
import { type Model, parseModel } from "../language/model.js";
import { originalName } from "../language/names.js";
import type { Posterior } from "../methods/sample/posterior.js";
import { checkSize } from "../methods/train/design.js";
import { findFormulaFault } from "../network/formula.js";
import { toOnnx, weightsFromOnnx } from "../network/onnx/index.js";
import { ACTIVATION_NAMES, isRecurrent, MOST_LAYERS, type Network, suppliedBy } from "../network/spec.js";
import { SCORING, TARGETS } from "../options/costs.js";
import { INPUTS, PRECISIONS, SEED, SOLVER, SPINUP_STEP } from "../options/model.js";
import type { Given, OptionGroup } from "../options/option.js";
import { CONDITION } from "../options/preparing.js";
import { featureOwners } from "../simulate/predictors.js";
import { readArchive, writeArchive } from "./archive.js";
import type { Report } from "./report.js";
import { anyNumber, byName, reportSchema } from "./report-schema.js";
import type { FitSettings } from "./source.js";
import { networksOf } from "./source.js";
import { DRAWS, packPosterior, posteriorSchema, unpackPosterior } from "./stored-posterior.js";

const EQUATIONS = "model.eq";

const count = (most: number): z.ZodMiniType<number> => z.int().check(z.gte(1), z.lte(most));
const predictors = z.array(
  z.object({ name: z.string(), source: z.enum(["column", "model"]), classes: z.optional(z.array(z.string())) }),
);
const layer = z.union([
  z.object({ kind: z.enum(["dense", "gru", "lstm"]), size: count(10_000) }),
  z.object({ kind: z.literal("activation"), activation: z.string(), expression: z.string() }),
  z.object({ kind: z.literal("activation"), activation: z.enum(ACTIVATION_NAMES) }),
  z.object({ kind: z.literal("norm"), affine: z.boolean() }),
  z.object({ kind: z.literal("dropout"), rate: z.number().check(z.gte(0), z.lt(1)) }),
]);
const spec = z.object({
  predictors,
  attributes: z.optional(count(1e6)),
  means: z.array(z.number()),
  factors: z.array(z.number()),
  ranges: z.optional(z.array(z.tuple([anyNumber, anyNumber]))),
  layers: z.array(layer).check(z.maxLength(MOST_LAYERS)),
  outputs: z.array(
    z.object({
      parameter: z.string(),
      activation: z.enum(["identity", "sigmoid", "softplus"]),
      offset: z.number(),
      scale: z.number(),
    }),
  ),
  window: count(5000),
  carriesState: z.optional(z.boolean()),
  inLoop: z.boolean(),
});

/** A stored option may have any value that the table accepts for it. */
function storedOptions<Group extends OptionGroup>(group: Group): StoredOptions<Required<Given<Group>>> {
  return mapValues(group, ({ type }) => z.optional(z.custom(type.accepts))) as StoredOptions<Required<Given<Group>>>;
}
type StoredOptions<Values> = { [Name in keyof Values]: z.ZodMiniOptional<z.ZodMiniType<Values[Name]>> };

const schema = z.object({
  name: z.string(),
  parameters: z.array(z.tuple([z.string(), z.number()])),
  settings: z.object({
    map: byName(z.string()),
    inputs: byName(z.union([anyNumber, z.string()])),
    ...storedOptions({ interpolate: INPUTS.interpolate, step: INPUTS.step }),
    precision: z.enum(PRECISIONS),
    lead: z.int().check(z.gte(0)),
    ...storedOptions(SOLVER),
    spinup: z.optional(z.union([z.string(), z.readonly(z.array(z.object(storedOptions(SPINUP_STEP))))])),
    ...storedOptions(SEED),
    convertUnits: z.optional(z.boolean()),
    units: z.optional(byName(z.string())),
    derive: z.optional(z.readonly(z.array(z.readonly(z.tuple([z.string(), z.string()]))))),
    ...storedOptions({ ...CONDITION, warmup: TARGETS.warmup }),
    scoring: z.optional(z.object(storedOptions(SCORING))),
    dataSteps: z.optional(z.array(z.number())),
  }),
  networks: z.array(
    z.union([
      z.object({ file: z.string(), spec }),
      z.object({ file: z.string(), predictors, parameters: z.array(z.string()) }),
    ]),
  ),
  report: reportSchema,
  posterior: z.optional(posteriorSchema),
});
const FORMAT = { name: "tilth-model", version: 3, title: "a fitted Tilth model", schema };

type Contents = [
  model: Model,
  parameters: Record<string, number>,
  networks: readonly Network[],
  settings: FitSettings,
  report: Report,
  posterior?: Posterior,
];

/** The expressions of the registered activations that the networks carry. */
function expressionsIn(networks: readonly Network[]): string[] {
  const layers = networks.flatMap((network) => ("spec" in network ? network.spec.layers : []));
  return layers.flatMap((each) => ("expression" in each ? each.expression : []));
}

/** The oldest version that holds everything. A reader of an older one would pass over something, and predict wrongly. */
function versionFor(model: Model, networks: readonly Network[], settings: FitSettings, posterior?: Posterior): number {
  const hasCopies = model.parameters.some(({ name }) => name !== originalName(name));
  const carriesState = networks.some((network) => "spec" in network && network.spec.carriesState);
  if (hasCopies || carriesState || settings.convertUnits || expressionsIn(networks).length > 0) return 3;
  if (model.hasNewerWords || posterior?.approximation?.networkError) return 3;
  return settings.derive || settings.longestStep !== undefined || posterior?.approximation?.scaledBy ? 2 : 1;
}

export async function encode(
  ...[model, parameters, networks, settings, report, posterior]: Contents
): Promise<Uint8Array> {
  const entries: Record<string, Uint8Array> = { [EQUATIONS]: new TextEncoder().encode(model.source) };
  const [stored, draws] = posterior ? packPosterior(posterior) : [];
  if (draws) entries[DRAWS] = draws;
  const described = networksOf({ model, networks, posterior }).map((network, index) => {
    const file = `networks/${index + 1}.onnx`;
    entries[file] = "onnx" in network ? network.onnx : toOnnx(network);
    return "onnx" in network
      ? { file, predictors: network.predictors, parameters: network.parameters }
      : { file, spec: network.spec };
  });
  // Only the file's name is kept: the folder it was in is nobody else's business.
  const name = model.file.replace(/^.*[\\/]/, "");
  return writeArchive(
    { ...FORMAT, version: versionFor(model, networksOf({ model, networks, posterior }), settings, posterior) },
    { name, parameters: Object.entries(parameters), settings, networks: described, report, posterior: stored },
    entries,
  );
}

/** The kernels trust the sizes they are given, so they must agree before anything runs. */
function isConsistent(network: Network): boolean {
  if ("onnx" in network) return network.predictors.length > 0 && network.parameters.length > 0;
  const { predictors, means, factors, ranges, layers, outputs, attributes = 0, carriesState, window } = network.spec;
  const last = layers.at(-1);
  const features = featureOwners(predictors).length;
  return (
    features > 0 &&
    attributes <= predictors.length &&
    (!carriesState || (window === 1 && isRecurrent(layers))) &&
    means.length === features &&
    factors.length === features &&
    (ranges ?? means).length === features &&
    last?.kind === "dense" &&
    last.size === outputs.length
  );
}

function coversParameters(model: Model, names: readonly string[]): boolean {
  return names.length === model.parameters.length && model.parameters.every(({ name }) => names.includes(name));
}

export async function decode(bytes: Uint8Array, file: string): Promise<Contents> {
  const { manifest, entry } = await readArchive(FORMAT, bytes, file);
  const model = parseModel(new TextDecoder().decode(entry(EQUATIONS)), { file: manifest.name });
  const networks = manifest.networks.map((stored): Network => {
    if (!("spec" in stored))
      return { onnx: entry(stored.file), predictors: stored.predictors, parameters: stored.parameters };
    checkSize(stored.spec);
    return {
      spec: stored.spec,
      weights: weightsFromOnnx(entry(stored.file), stored.spec, `${stored.file} in ${file}`),
    };
  });
  const fault = expressionsIn(networks).map(findFormulaFault).find(Boolean);
  if (fault) throw new TilthError("file", `${file} has an activation whose expression cannot be used. ${fault}`);
  const isSound = networks.every(isConsistent);
  const last = manifest.posterior?.approximation && networks.pop();
  const posterior =
    manifest.posterior &&
    unpackPosterior(manifest.posterior, entry(DRAWS), model, last && "spec" in last ? last : undefined);
  if (
    !isSound ||
    (manifest.posterior && !posterior) ||
    !coversParameters(model, [...manifest.parameters.map(([name]) => name), ...networks.flatMap(suppliedBy)])
  ) {
    throw new TilthError("file", `${file} is damaged: its manifest does not match its equations and networks.`);
  }
  return [model, Object.fromEntries(manifest.parameters), networks, manifest.settings, manifest.report, posterior];
}
