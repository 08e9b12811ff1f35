// Exports a whole model as one ONNX graph. docs/onnx.md describes its inputs, outputs and metadata.
import { Op } from "../../../assembly/abi.js";
import { unrollAgain } from "../../bind/step.js";
import type { Node } from "../../compile/graph.js";
import { type Replacer, rewrite, type State, type System } from "../../compile/system.js";
import { TilthError } from "../../core/errors.js";
import type { Fitted } from "../../fitted/fitted.js";
import { type ModelSource, sourceOf } from "../../fitted/source.js";
import type { Model } from "../../language/model.js";
import { STEP } from "../../language/names.js";
import { holdsForStep } from "../../language/step.js";
import { refuseSolver } from "../../network/onnx/equations/refuse.js";
import { endName, type GraphState, startName, writeSystem } from "../../network/onnx/equations/scan.js";
import { checkOptions } from "../../options/check.js";
import { INPUTS } from "../../options/model.js";
import type { Options } from "../../options/table.js";
import { chooseOutputs } from "../../simulate/plan.js";
import { finishResults } from "./gaps.js";
import { ExportedInputs, type ExportedVariable } from "./inputs.js";
import { ExportedNetworks } from "./networks.js";
import { exportWarnings, knownStep } from "./warnings.js";

export type ExportOptions = Options<"exportOnnx">;

/** The version of the names and metadata. */
const LAYOUT = "1";

function refuseSiteEffects({ model, posterior }: ModelSource): void {
  if (!posterior?.sites.length && !posterior?.approximation) return;
  const remedy = "Export the plain equations, and give the graph the values for each site.";
  throw new TilthError(
    "model",
    `The posterior of ${model.file} has parameters that differ between sites, which cannot be exported. ${remedy}`,
  );
}

/** Networks take the place of their parameters. If the lengths of vectors follow from dt, it can no longer vary. */
function systemOf(model: Model, roots: Map<string, Node>, networks: ExportedNetworks, step: number): System {
  const replace: Replacer = (node, graph, copy) => {
    if (node.op !== Op.Load) return undefined;
    if (node.name === STEP && model.step.assumed.size > 0) return graph.constant(step);
    return networks.substitutes.get(node.name ?? "")?.(node, graph, copy);
  };
  return rewrite({ ...model.system([]), outputs: roots }, replace);
}

/** An output cannot have the name of an input. */
function renameOutputs(system: System, inputs: readonly ExportedVariable[]): Map<string, string> {
  const taken = new Set(inputs.map(({ name }) => name));
  const names = new Map([...system.outputs.keys()].map((name) => [name, taken.has(name) ? `output:${name}` : name]));
  system.outputs = new Map([...system.outputs].map(([name, node]) => [names.get(name) as string, node]));
  return names;
}

function noteOf({ description, unit }: ExportedVariable): string {
  return [description, unit && `[${unit}]`].filter(Boolean).join(" ");
}

export async function exportOnnx(given: Model | Fitted, asked: ExportOptions = {}): Promise<Uint8Array> {
  const options = checkOptions("exportOnnx", asked);
  const stored = sourceOf(given);
  refuseSiteEffects(stored);
  const step = knownStep(stored, options) ?? stored.model.step.length;
  const model = holdsForStep(stored.model.step, step) ? stored.model : unrollAgain(stored.model, step);
  const source = { ...stored, model };
  const { lead = 0, spinup } = source.settings ?? {};

  const networks = new ExportedNetworks(model, source.networks ?? []);
  const outputs = chooseOutputs({ model, substitutes: networks.substitutes }, options);
  if (outputs.size === 0) throw new TilthError("option", "Name at least one output.");
  const checks = new Map(
    model.checks.filter(({ isOptional }) => !isOptional).map((check, at) => [`check:${at + 1}`, check]),
  );
  const roots = new Map([...outputs, ...[...checks].map(([name, { fails }]) => [name, fails] as const)]);
  const system = systemOf(model, roots, networks, step);
  refuseSolver(model, system);

  const inputs = new ExportedInputs(source, networks, step, options).describeAll(system);
  const states = [...system.states];
  finishResults(system, [...checks.keys()], inputs);

  const variableOf = (original: string, name: string, kind: ExportedVariable["kind"]): ExportedVariable => ({
    ...model.variable(original),
    name,
    kind,
  });
  const stateNames = states.map(({ leaf }) => leaf.name as string);
  const starts = stateNames.map((name) => variableOf(name, startName(name), "start"));
  const results: ExportedVariable[] = [
    ...[...renameOutputs(system, [...inputs.values()])].map(([original, name]) => variableOf(original, name, "output")),
    ...stateNames.map((name) => variableOf(name, endName(name), "end")),
    ...[...checks].map(([name, { message }]) => ({ name, kind: "check" as const, description: message })),
  ];
  const graphStates = states.map((state, at): [State, GraphState] => [
    state,
    {
      start: { name: starts[at].name, description: noteOf(starts[at]) },
      isRequired: spinup !== undefined && state.isSpun,
    },
  ]);
  const onnx = writeSystem({
    system,
    precision: options.precision ?? INPUTS.precision.default,
    inputs: new Map([...inputs].map(([node, input]) => [node, { ...input, description: noteOf(input) }])),
    states: new Map(graphStates),
    networks: [...networks.used.values()],
    descriptions: new Map(results.map((result) => [result.name, noteOf(result)])),
    requiresAll: options.requireInputs,
    lead,
  });

  const taken = [...inputs.values(), ...starts];
  const warnings = exportWarnings(source, options, [...taken, ...results]);
  for (const warning of warnings) options.onWarning?.(warning);
  const lists = { inputs: taken, outputs: results, warnings, step, lead };
  const asJson = Object.entries(lists).map(([key, value]) => [key, JSON.stringify(value)]);
  return onnx.finish({ tilth: LAYOUT, equations: model.source, ...Object.fromEntries(asJson) }, model.description);
}
