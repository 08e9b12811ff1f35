// Reads an expression of the model language whose names are variables of a dataset, and gives its values as cubes.
import { Axis } from "../../assembly/abi.js";
import { Graph, type Node } from "../compile/graph.js";
import { loadedNames } from "../compile/system.js";
import { quote, suggestion, TilthError } from "../core/errors.js";
import { WHOLE } from "../language/functions.js";
import { DAY_OF_YEAR, STEP, TIME } from "../language/names.js";
import { TokenCursor } from "../language/parse/cursor.js";
import { parseExpression } from "../language/parse/expressions.js";
import { Source } from "../language/source.js";
import type { CallExpression, Expression } from "../language/syntax.js";
import type { Token } from "../language/tokens.js";
import { Unrolling } from "../language/unroll/context.js";
import { evaluate } from "../language/unroll/expressions.js";
import { mapAxesOf } from "./axes.js";
import { isMissing } from "./cells.js";
import { computeCube, convertingReader } from "./compute.js";
import { Cube, ROW } from "./cube.js";
import { Dataset } from "./dataset.js";
import { Frame } from "./frame.js";
import { pick, sequence } from "./layout.js";
import { requireTimes, timeAxisOf } from "./period.js";

/** The language's own names. Only a variable that is spelled exactly so takes their place, so `T` leaves `t` alone. */
const OF_TIME = ["t", "doy", "dt"];
const BUILT_IN = [...OF_TIME, "pi", "π", "inf", "Inf", "nan"];

/** Within an expression, these follow a column of classes: == "ENF", != "ENF", or in ["ENF", "DBF"]. */
const BEFORE_CLASS = ["==", "!=", "in", "[", ","];

function unquote(text: string): string {
  return text.replace(/^"|"$/g, "");
}

/** The calls, such as sum(x), that take one whole vector. */
function vectorCalls(part: unknown): CallExpression[] {
  if (typeof part !== "object" || part === null) return [];
  const call = part as CallExpression;
  const isWhole = call.kind === "call" && call.args.length === 1 && WHOLE.has(call.callee.text);
  return [...(isWhole ? [call] : []), ...Object.values(part).flatMap(vectorCalls)];
}

/** The one axis of a variable that is neither time nor place, such as the layers of the soil. */
function vectorAxisOf(data: Dataset, cube: Cube): string | undefined {
  const sites = data.site === undefined ? [] : data.get(data.site).dims;
  const taken = [ROW, timeAxisOf(data), ...sites, ...(mapAxesOf(cube) ?? [])];
  const others = cube.dims.filter((dim) => !taken.includes(dim));
  return others.length === 1 ? others[0] : undefined;
}

/** The values of `t`, `doy` or `dt` as a model would see them, along the rows or the time axis. */
function timeCube(data: Dataset, name: string): Cube {
  if (name !== TIME || !data.isTable) requireTimes(data, name.slice(1, -1));
  const times = data.isTable ? undefined : data.get(data.time as string);
  const rows = times && new Map([["time", times.take(sequence(times.values.length), ROW)]]);
  const frame = new Frame(rows ? new Dataset(rows, { name: data.name, time: "time" }) : data);
  const values = name === DAY_OF_YEAR ? frame.daysOfYear() : frame.elapsed().slice();
  if (name === STEP) {
    const steps = frame.steps(requireTimes(frame.data, "dt"));
    for (const [site, { start, length }] of frame.sites.entries()) values.fill(steps[site], start, start + length);
  }
  const inOrder = frame.positions ? pick(values, frame.positions) : values;
  return new Cube("number", times?.dims ?? [ROW], times?.shape ?? [data.rows], inOrder);
}

export class DataExpression {
  private readonly source: Source;
  private readonly tree: Expression;
  /** The first mention of each variable. A name with odd characters is written in quotes, and keeps them here. */
  private readonly mentions = new Map<string, Token>();
  /** The classes that each variable is compared with. */
  private readonly classes = new Map<string, string[]>();
  private readonly counters: Token[] = [];
  private readonly indexed = new Set<string>();

  /** `option` is what messages call the text. */
  constructor(text: string, option: string) {
    this.source = new Source(text, option);
    const cursor = new TokenCursor(this.source);
    let compared: string | undefined;
    for (let at = 0; cursor.peek(at).kind !== "end"; at++) {
      const token = cursor.peek(at);
      const next = cursor.peek(at + 1).text;
      if (token.kind === "text" && compared) {
        this.classes.set(compared, [...(this.classes.get(compared) ?? []), unquote(token.text)]);
        if (next !== "," || cursor.peek(at - 1).text.endsWith("=")) compared = undefined;
        continue;
      }
      if (!BEFORE_CLASS.includes(token.text)) compared = undefined;
      if (token.kind === "text") token.kind = "name";
      if (token.kind !== "name" || next === "(") continue;
      if (at > 0 && cursor.peek(at - 1).text === "for") this.counters.push(token);
      if (!this.mentions.has(token.text)) this.mentions.set(token.text, token);
      if (next === "[") this.indexed.add(token.text);
      if (BEFORE_CLASS.slice(0, 3).includes(next)) compared = token.text;
    }
    for (const counter of this.counters) this.mentions.delete(counter.text);
    this.tree = parseExpression(cursor);
    if (cursor.isAt("=")) cursor.failExpecting("the end of the line", 'Write "==" to compare.');
    if (cursor.peek().kind !== "end") cursor.failExpecting("the end of the line");
  }

  /** The names that must come from the data. */
  get names(): string[] {
    return [...this.mentions.keys()].filter((name) => !BUILT_IN.includes(name)).map(unquote);
  }

  /** Whether a gap in any variable is sure to give a gap. */
  get keepsAllGaps(): boolean {
    return !/\b(missing|if|and|or|site_mean|site_std)\b/.test(this.source.text);
  }

  /** Whether it uses one of the language's own names, such as `doy`, which a derived column can replace. */
  usesBuiltIn(name: string): boolean {
    return BUILT_IN.includes(name) && this.mentions.has(name);
  }

  /** The variable of this name, or the columns `x[1]`, `x[2]` and so on of a vector. */
  private variablesFor(data: Dataset, mention: string): string[] {
    if (BUILT_IN.includes(mention)) return data.variables.has(mention) ? [mention] : [];
    const name = unquote(mention);
    const entries: string[] = [];
    while (data.find(`${name}[${entries.length + 1}]`)) entries.push(`${name}[${entries.length + 1}]`);
    return (entries.length > 0 ? entries : [name]).flatMap((each) => data.find(each) ?? []);
  }

  /** An axis becomes a vector only if the expression needs one. Otherwise the result keeps the axis. */
  private axisToSplit(data: Dataset, mention: string, [variable, second]: string[]): string | undefined {
    const isVector = this.indexed.has(mention) || vectorCalls(this.tree).length > 0;
    const isWhole = variable !== undefined && second === undefined && !data.coords.has(variable);
    return isVector && isWhole && !variable.endsWith("]") ? vectorAxisOf(data, data.get(variable)) : undefined;
  }

  /** The variables that it reads, and the lengths of those that it takes as vectors. */
  wantedIn(data: Dataset): { names: string[]; vectors: Map<string, number> } {
    const names: string[] = [];
    const vectors = new Map<string, number>();
    for (const mention of this.mentions.keys()) {
      const variables = this.variablesFor(data, mention);
      const axis = this.axisToSplit(data, mention, variables);
      if (axis) vectors.set(variables[0], data.sizes.get(axis) as number);
      names.push(...variables);
      if (OF_TIME.includes(mention) && data.time) names.push(data.time);
    }
    return { names, vectors };
  }

  /** Classes become their numbers in the expression, and any other class 0. */
  private toNumbers(data: Dataset, cube: Cube, token: Token, onWarning?: (message: string) => void): Cube {
    const name = cube.name as string;
    const classes = this.classes.get(token.text);
    if (cube.kind === "time")
      this.source.fail(
        token,
        "value",
        `${quote(name)} holds dates`,
        "Use t or doy, or choose a period with `from` and `to`.",
      );
    if (cube.kind === "number") return cube;
    if (!classes) return new Cube("number", cube.dims, cube.shape, () => data.numbers(name));
    const present = new Set(cube.isLazy ? classes : (cube.values as string[]));
    for (const absent of classes.filter((each) => !present.has(each)))
      onWarning?.(`${name} is never ${quote(absent)} in ${data.name}. ${suggestion(absent, present)}`);
    const numberOf = (label: string): number => classes.indexOf(label) + 1 || (isMissing(label) ? Number.NaN : 0);
    return new Cube("number", cube.dims, cube.shape, convertingReader(cube, numberOf), {}, { coords: cube.coords });
  }

  /** A cube for each entry of the result, which is computed when it is read, and the operations that a cell takes. */
  valuesIn(data: Dataset, onWarning?: (message: string) => void): { cubes: Cube[]; operations: number } {
    const graph = new Graph();
    // An expression cannot define functions, so none is ever run.
    const context = new Unrolling(this.source, graph, "step", { runFunction: () => [] });
    const inputs = new Map<string, Cube>();
    for (const span of this.counters)
      context.globals.set(span.text, { role: "counter", value: graph.constant(1), span });
    for (const [mention, span] of this.mentions) {
      const variables = this.variablesFor(data, mention);
      if (variables.length === 0 && BUILT_IN.includes(mention)) continue;
      if (variables.length === 0) {
        const reason = `there is no ${data.isTable ? "column" : "variable"} ${quote(unquote(mention))} in ${data.name}`;
        this.source.fail(span, "name", reason, suggestion(unquote(mention), data.variables.keys()));
      }
      const axis = this.axisToSplit(data, mention, variables);
      const whole = variables.map((name) => this.toNumbers(data, data.get(name), span, onWarning));
      const entries = axis
        ? Array.from(sequence(data.sizes.get(axis) as number), (at) => whole[0].choose(new Map([[axis, at]])))
        : whole;
      const nodes = entries.map((cube) => {
        const node = graph.load(String(inputs.size), Axis.Row);
        inputs.set(node.name as string, cube);
        return node;
      });
      const classes = this.classes.get(mention);
      if (classes && data.get(variables[0]).kind === "text") context.classes.set(nodes[0], classes);
      context.globals.set(mention, { role: "input", value: nodes.length > 1 ? nodes : nodes[0], span });
    }
    const results: Node[] = [evaluate(context, this.tree)].flat();
    // Otherwise TA - mean(TA) would be 0 without a word.
    for (const call of vectorCalls(this.tree)) {
      const hint = "An expression sees one row at a time. For statistics over time, use aggregate.";
      if (!Array.isArray(evaluate(context, call.args[0])))
        this.source.fail(call, "shape", `${call.callee.text} takes a vector, and this is one number`, hint);
    }
    if (results.length === 0) throw new TilthError("option", `${quote(this.source.text)} has no value.`);
    const loaded = loadedNames({ graph, states: [], outputs: new Map(), finals: new Map() }, results);
    for (const name of [TIME, DAY_OF_YEAR, STEP]) if (loaded.has(name)) inputs.set(name, timeCube(data, name));
    return { cubes: results.map((result) => computeCube(data, graph, result, inputs)), operations: graph.size };
  }
}
