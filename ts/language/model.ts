// The parsed model, as the rest of the library sees it. Text becomes a syntax tree in parse/, and that a graph in unroll/.
import { Graph, type Node } from "../compile/graph.js";
import { loadedNames, type System } from "../compile/system.js";
import { plural, quote, suggestion, TilthError } from "../core/errors.js";
import { checkGroup } from "../options/check.js";
import { PARSE_OPTIONS } from "../options/language.js";
import { type Given, withDefaults } from "../options/option.js";
import { type Input, makeVariable, type Parameter, type Variable } from "./declarations.js";
import { LIMITS } from "./limits.js";
import { isEntryOf, vectorName } from "./names.js";
import { parse } from "./parse/top-level.js";
import { Source } from "./source.js";
import { type AssumedStep, SHORT_STEPS } from "./step.js";
import type { ProcessBlock } from "./syntax.js";
import { unroll } from "./unroll/unroll.js";
import type { DensityTerms, ModelCheck, SpinupMode, UnrolledModel } from "./unrolled.js";

/** Parsed and checked equations. Make one with `parseModel`. */
export class Model {
  readonly source: string;
  /** What messages call it. */
  readonly file: string;
  /** The comment that the source starts with. */
  readonly description: string;
  readonly inputs: readonly Input[];
  readonly parameters: readonly Parameter[];
  readonly states: readonly Variable[];
  readonly outputs: readonly Variable[];

  /** @internal */
  readonly checks: readonly ModelCheck[];
  /** @internal */
  readonly values: ReadonlyMap<string, Node>;
  /** @internal With `components` or `seeds`: the mean of each state at the start of a step. */
  readonly meanStates: ReadonlyMap<string, Node>;
  /** @internal The states that make up each pool, group of pools or combination, such as `cVeg`. */
  readonly pools: ReadonlyMap<string, readonly string[]>;
  /** @internal Kinds of step that a spin-up can take. */
  readonly modes: ReadonlyMap<string, SpinupMode>;
  /** @internal In the order in which they run. */
  readonly processes: readonly ProcessBlock[];
  /** @internal The terms of its log density. */
  readonly densityTerms: DensityTerms;
  /** @internal The step that it was unrolled for. */
  readonly step: AssumedStep;
  readonly #graph = new Graph();
  readonly #unrolled: UnrolledModel;
  readonly #source: Source;
  /** What names have stood for, since every call looks the same ones up. */
  readonly #entries = new Map<string, string[]>();
  readonly #parametersNamed = new Map<string, Parameter[]>();

  /** @internal */
  constructor(source: Source, step: AssumedStep) {
    const unrolled = unroll(source, this.#graph, parse(source), step);
    if (unrolled.outputs.length === 0) {
      const end = source.text.trimEnd().length;
      const lastLine = { start: source.text.lastIndexOf("\n", end - 1) + 1, end };
      source.fail(lastLine, "name", "the model has no output", 'Put "output" before a result, as in: output y = a * x');
    }
    this.source = source.text;
    this.file = source.file;
    this.description = descriptionOf(source.text);
    this.inputs = unrolled.inputs;
    this.parameters = [...unrolled.parameters.values()];
    this.states = unrolled.stateVariables;
    this.outputs = unrolled.outputs;
    this.checks = unrolled.checks;
    this.values = unrolled.values;
    this.meanStates = unrolled.meanStates;
    this.pools = unrolled.pools;
    this.modes = unrolled.modes;
    this.processes = unrolled.processes;
    this.densityTerms = unrolled.terms;
    this.step = step;
    this.#unrolled = unrolled;
    this.#source = source;
  }

  /** @internal */
  get hasNewerWords(): boolean {
    return this.#unrolled.hasNewerWords;
  }

  /** @internal The same equations, unrolled for steps of this length, and perhaps with draws for noise(sd). */
  withStep(length: number, drawsNoise = this.step.draws !== undefined): Model {
    return new Model(this.#source, { length, assumed: new Map(), draws: drawsNoise ? new Set() : undefined });
  }

  /** @internal The system that computes the named variables. It shares this model's graph: rewrite it before adding to it. */
  system(names: readonly string[]): System {
    const outputs = new Map(names.map((name) => [name, this.values.get(name) as Node]));
    return { graph: this.#graph, states: this.#unrolled.states, outputs, finals: new Map() };
  }

  /** @internal The expression that gave a node, and where it stands. */
  origin(node: Node): string | undefined {
    const { span, call } = this.#unrolled.origins.get(node) ?? {};
    const source = this.#source;
    const calledAt = call ? `, called at ${source.place(call)}` : "";
    return span && `${source.slice(span).replace(/\s+/g, " ")} (${source.place(span)}${calledAt})`;
  }

  /** @internal Any variable, with the unit and description that it was given. */
  variable(name: string): Variable {
    const declared = [...this.outputs, ...this.states, ...this.parameters];
    const withUnit = declared.find((each) => each.name === name && each.unit);
    return makeVariable(name, withUnit ?? this.#unrolled.notes.get(vectorName(name)) ?? {});
  }

  /** @internal The numbers that a name stands for: itself, the entries of a vector, or all that match a final "*". */
  entries(name: string): string[] {
    const found = this.#entries.get(name) ?? namesMatching(name, this.#variablesFor(name), "*");
    if (found.length > 0) {
      this.#entries.set(name, found);
      return [...found];
    }
    const likely = suggestion(name, new Set([...this.outputs.map((output) => output.name), ...this.values.keys()]));
    throw new TilthError("option", `${this.file} has no output or variable ${quote(name)}. ${likely}`);
  }

  /** The variables of single copies are meant only by a name that says so. */
  #variablesFor(pattern: string): string[] {
    return [...this.values.keys()].filter((name) => pattern.includes("@") || !name.includes("@"));
  }

  /** @internal One parameter, its copies, the entries of a vector, or with "process.*" all those of a process. */
  parametersNamed(name: string): Parameter[] {
    const known = this.#parametersNamed.get(name);
    if (known) return [...known];
    const names = this.parameters.map((parameter) => parameter.name);
    const found = new Set(namesMatching(name, names, ".*"));
    const isNamed = (each: Parameter): boolean => found.has(each.name) || each.name.startsWith(`${name}@`);
    const parameters = this.parameters.filter(isNamed);
    if (parameters.length > 0) {
      this.#parametersNamed.set(name, parameters);
      return [...parameters];
    }
    const hint =
      entriesNamed(name, [...this.values.keys()]).length > 0 ? 'Declare it with "param".' : suggestion(name, names);
    throw new TilthError("option", `${this.file} has no parameter ${quote(name)}. ${hint}`);
  }

  /** @internal One input or the entries of a vector. The list is empty if there is no such input. */
  inputsNamed(name: string): Input[] {
    return this.inputs.filter((input) => isEntryOf(name, input.name));
  }

  /** Things that are allowed but seldom meant. */
  get warnings(): readonly string[] {
    const { priors, likelihoods, penalties, expected } = this.densityTerms;
    const system = this.system(this.outputs.map(({ name }) => name));
    const used = loadedNames(system, [
      // Processes leave results for others, which a structure need not have.
      ...(this.processes.length > 0 ? [...this.values.values()].filter(({ args }) => args.length > 0) : []),
      ...system.outputs.values(),
      ...system.states.map(({ leaf }) => leaf),
      ...[...this.modes.values()].flatMap(({ usesForcing, next }) => (usesForcing ? [] : [...next().values()])),
      ...this.checks.map(({ fails }) => fails),
      ...[...priors.values(), ...likelihoods].map(({ density }) => density),
      ...penalties,
      ...this.#unrolled.ofEnsembles,
    ]);
    for (const name of [...expected.keys(), ...this.parameters.map((each) => spreadName(each.name))]) used.add(name);
    const shared = new Set(this.processes.flatMap(({ writes }) => [...writes]));
    for (const [entry, { name }] of this.values) if (name && shared.has(vectorName(entry))) used.add(name);
    const warnOfUnused = (kind: string, variables: readonly Variable[]): string[] =>
      variables
        .filter(({ name }) => !used.has(name))
        .map(({ name }) => `The ${kind} ${name} has no effect on any output or state.`);
    const free = this.parameters.filter(({ fixed }) => !fixed);
    const pooled = new Set([...this.pools.values()].flat());
    const unchanging = system.states
      .filter(({ leaf, start, next, rate, events }) => leaf === next && !rate && !events && !start.varies)
      .filter(({ leaf: { name = "" } }) => !pooled.has(name) && !shared.has(vectorName(name)))
      .map(({ leaf }) => `The state ${leaf.name} never changes.`);
    return [...warnOfUnused("input", this.inputs), ...warnOfUnused("parameter", free), ...unchanging];
  }
}

/** The comment that a file starts with. */
export function descriptionOf(text: string): string {
  return (/^(?:#(?!line \d).*\n)+/.exec(text)?.[0] ?? "").replace(/^#+ ?/gm, "").trim();
}

/** The parameter that is the standard deviation of an effect: `k_sd` for `k`, and `k_sd[2]` for `k[2]`. */
export function spreadName(parameter: string): string {
  return parameter.replace(/^[^[]*/, "$&_sd");
}

/** A pattern that ends with `wildcard` matches every name that starts with what comes before its "*". */
function namesMatching(pattern: string, names: readonly string[], wildcard: string): string[] {
  if (!pattern.endsWith(wildcard)) return entriesNamed(pattern, names);
  return names.filter((name) => name.startsWith(pattern.slice(0, -1)));
}

/** `name` itself, or the entries of the vector of that name. */
export function entriesNamed(name: string, names: readonly string[]): string[] {
  return names.filter((each) => isEntryOf(name, each));
}

export type ParseOptions = Given<typeof PARSE_OPTIONS>;

/**
 * Reads equations. A mistake throws a `ModelError`.
 *
 * @example
 * ```js
 * const model = parseModel("input TA; param Q10 = 2 in [1, 4]; output RECO = Q10 ^ ((TA - 15) / 10)");
 * console.log(model.parameters);
 * ```
 */
export function parseModel(source: string, options?: ParseOptions): Model {
  const { file } = withDefaults(PARSE_OPTIONS, checkGroup("parseModel", PARSE_OPTIONS, options));
  if (typeof source !== "string") throw new TilthError("option", "parseModel takes the equations as a string.");
  return buildModel(source, file);
}

export function buildModel(source: string, file: string, explain?: (name: string) => string | undefined): Model {
  if (source.length > LIMITS.characters) {
    throw new TilthError("limit", `${file} is longer than the limit of ${plural(LIMITS.characters, "character")}.`);
  }
  const text = new Source(source, file, explain);
  const daily: AssumedStep = { length: 1, assumed: new Map() };
  try {
    return new Model(text, daily);
  } catch (error) {
    // A length such as that of the last three hours makes sense only with shorter steps.
    for (const length of daily.assumed.size > 0 ? SHORT_STEPS : []) {
      try {
        return new Model(text, { length, assumed: new Map() });
      } catch {}
    }
    throw error;
  }
}
