// Gives meaning to `components` and `seeds`: the whole model runs several times side by side, each copy with states and
// some parameters of its own, and every variable is the mean of its copies.
import { Axis, Op } from "../../../assembly/abi.js";
import { ancestors, CARRIED, type Graph, type Node } from "../../compile/graph.js";
import { mapState } from "../../compile/system.js";
import { plural, quote, suggestion } from "../../core/errors.js";
import { LIMITS } from "../limits.js";
import { copyName, isEntryOf, originalName, priorValueName, spreadOverSeeds, vectorName } from "../names.js";
import type { Source } from "../source.js";
import type { StatementOf } from "../syntax.js";
import { type DensityTerm, UnrolledModel } from "../unrolled.js";

type Change = (node: Node) => Node;

interface Copy {
  rename(name: string): string;
  /** The node that stands for one of the original's in this copy. */
  of: Change;
}

/** Rebuilds expressions on other leaves. It does not look inside a node for which `replace` gives another. */
function replacing(graph: Graph, replace: (node: Node) => Node | undefined): Change {
  const known = new Map<Node, Node>();
  const unknownArguments = (node: Node): readonly Node[] => {
    const other = known.get(node) ?? replace(node);
    if (other) known.set(node, other);
    return other ? [] : node.args;
  };
  return (root) => {
    for (const node of ancestors([root], unknownArguments)) {
      if (known.has(node)) continue;
      const args = node.args.map((arg) => known.get(arg) as Node);
      known.set(node, args.every((arg, at) => arg === node.args[at]) ? node : graph.apply(node.op as Op, ...args));
    }
    return known.get(root) as Node;
  };
}

/** The same plain data, with each node in it changed. */
function mapNodes<Data>(data: Data, change: Change): Data {
  if (typeof data !== "object" || data === null) return data;
  if ("op" in data) return change(data as unknown as Node) as Data;
  if (Array.isArray(data)) return data.map((item) => mapNodes(item, change)) as Data;
  return Object.fromEntries(Object.entries(data).map(([key, item]) => [key, mapNodes(item, change)])) as Data;
}

function meanOf(graph: Graph, nodes: readonly Node[]): Node {
  if (nodes.every((node) => node === nodes[0])) return nodes[0];
  return graph.apply(Op.Divide, graph.fold(Op.Add, nodes), nodes.length);
}

function deviationOf(graph: Graph, nodes: readonly Node[]): Node {
  const mean = meanOf(graph, nodes);
  const squares = nodes.map((node) => graph.apply(Op.Subtract, node, mean)).map((d) => graph.apply(Op.Multiply, d, d));
  return graph.apply(Op.Sqrt, graph.apply(Op.Divide, graph.fold(Op.Add, squares), nodes.length - 1));
}

function findOwnParameters(source: Source, { parameters }: UnrolledModel, { own }: StatementOf<"copies">): Set<string> {
  const names = [...parameters.keys()];
  const found = own.flatMap((name) => {
    const entries = names.filter((entry) => isEntryOf(name.text, originalName(entry)));
    if (entries.length > 0) return entries;
    return source.fail(name, "name", `there is no parameter ${quote(name.text)}`, suggestion(name.text, names));
  });
  return new Set(found);
}

function makeCopy(graph: Graph, model: UnrolledModel, own: ReadonlySet<string>, rename: Copy["rename"]): Copy {
  const states = new Set(model.states.map(({ leaf }) => leaf));
  const loads = new Set([...own].flatMap((name) => [name, priorValueName(name)]));
  const ownLeaf = (node: Node): Node | undefined => {
    const { op, name = "", axis } = node;
    if (op === CARRIED && states.has(node)) return graph.carried(rename(name));
    return axis === Axis.Member && loads.has(name) ? graph.load(rename(name), axis) : undefined;
  };
  return { rename, of: replacing(graph, ownLeaf) };
}

/** Each name stands for the mean, and has a variable for every copy too. */
function averageAll(graph: Graph, from: ReadonlyMap<string, Node>, into: Map<string, Node>, copies: Copy[]): void {
  for (const [name, node] of from) {
    const nodes = copies.map(({ of }) => of(node));
    into.set(name, meanOf(graph, nodes));
    if (nodes[0] !== node) for (const [at, { rename }] of copies.entries()) into.set(rename(name), nodes[at]);
  }
}

function copyDeclarations(from: UnrolledModel, to: UnrolledModel, own: ReadonlySet<string>, copies: Copy[]): void {
  const renamed = <Named extends { name: string }>(each: Named): Named[] =>
    copies.map(({ rename }) => ({ ...each, name: rename(each.name) }));
  for (const parameter of from.parameters.values())
    for (const each of own.has(parameter.name) ? renamed(parameter) : [parameter]) to.parameters.set(each.name, each);
  to.stateVariables.push(...from.stateVariables.flatMap(renamed));
  for (const [name, states] of from.pools)
    to.pools.set(
      name,
      copies.flatMap(({ rename }) => states.map(rename)),
    );
  // The means have no declarations, but keep the units.
  for (const each of [...from.parameters.values(), ...from.stateVariables])
    if (each.unit) to.notes.set(vectorName(each.name), each);
  for (const [name, notes] of from.notes) to.notes.set(name, notes);
  to.hasNewerWords = from.hasNewerWords;
  to.ofEnsembles.push(...copies.flatMap(({ of }) => from.ofEnsembles.map(of)));
  to.inputs.push(...from.inputs);
  to.outputs.push(...from.outputs);
  to.processes.push(...from.processes);
}

function copyDynamics(graph: Graph, from: UnrolledModel, to: UnrolledModel, copies: Copy[]): void {
  to.states.push(...copies.flatMap(({ of }) => from.states.map((state) => mapState(state, of))));
  for (const [name, mode] of from.modes) {
    const next = (): Map<Node, Node> => {
      const changes = [...mode.next()];
      return new Map(copies.flatMap(({ of }) => changes.map(([leaf, value]) => [of(leaf), of(value)] as const)));
    };
    to.modes.set(name, { ...mode, next });
  }
  for (const check of from.checks) {
    const inEach = copies.map(({ of }) => of(check.fails));
    to.checks.push({ ...check, fails: graph.fold(Op.Max, [...new Set(inEach)]) });
  }
  for (const [node, origin] of from.origins) for (const { of } of copies) to.origins.set(of(node), origin);
}

/** A parameter of each copy has the prior. Observations are compared with the means of the variables. */
function copyDensity(graph: Graph, from: UnrolledModel, to: UnrolledModel, copies: Copy[]): void {
  const variables = new Set([...from.values.values(), ...from.states.map(({ leaf }) => leaf)]);
  const average: Change = (node) =>
    meanOf(
      graph,
      copies.map(({ of }) => of(node)),
    );
  // One walk cannot run inside another, so the means are made first.
  const means = new Map([...variables].map((node) => [node, average(node)]));
  const ofMeans = replacing(graph, (node) => means.get(node));
  const { priors, likelihoods, penalties, states, expected } = from.terms;
  const inCopy = (prior: DensityTerm, { rename, of }: Copy): DensityTerm => ({
    ...mapNodes(prior, of),
    names: prior.names.map(rename),
  });
  for (const prior of new Set(priors.values())) {
    const isShared = to.parameters.has(prior.names[0]);
    for (const each of isShared ? [mapNodes(prior, ofMeans)] : copies.map((copy) => inCopy(prior, copy)))
      for (const name of each.names) to.terms.priors.set(name, each);
  }
  to.terms.likelihoods.push(...mapNodes(likelihoods, ofMeans));
  to.terms.penalties.push(...penalties.map(average));
  to.terms.states.push(...states.map((state) => mapState(state, ofMeans)));
  for (const [name, centre] of expected) to.terms.expected.set(name, ofMeans(centre));
}

export function makeCopies(
  source: Source,
  graph: Graph,
  from: UnrolledModel,
  statement: StatementOf<"copies">,
): UnrolledModel {
  const { keyword, count } = statement;
  if (graph.size * count > LIMITS.operations) {
    const reason = `${count} copies of the model have more than ${plural(LIMITS.operations, "operation")}`;
    source.fail(keyword, "limit", reason, `Use fewer ${keyword.text}.`);
  }
  const own = findOwnParameters(source, from, statement);
  const isPartlyOwn = ({ names }: DensityTerm): boolean => names.some((name) => own.has(name) !== own.has(names[0]));
  const partlyOwn = [...from.terms.priors.values()].find(isPartlyOwn);
  if (partlyOwn) source.fail(keyword, "name", `name all of ${partlyOwn.names.join(", ")} or none: they share a prior`);
  const copies = Array.from({ length: count }, (_, at) =>
    makeCopy(graph, from, own, (name) => copyName(name, keyword.text, at + 1)),
  );
  const to = new UnrolledModel();
  copyDeclarations(from, to, own, copies);
  copyDynamics(graph, from, to, copies);
  copyDensity(graph, from, to, copies);
  averageAll(graph, from.values, to.values, copies);
  // A state that only takes an input is alike in all copies, and yet each copy's is saved.
  for (const { leaf, next } of to.states) to.values.set(leaf.name as string, next);
  const starts = new Map([...from.states.map(({ leaf }) => [leaf.name as string, leaf] as const), ...from.meanStates]);
  averageAll(graph, starts, to.meanStates, copies);
  for (const [name, node] of keyword.text === "seeds" ? from.values : []) {
    const nodes = copies.map(({ of }) => of(node));
    to.values.set(spreadOverSeeds(name), deviationOf(graph, nodes));
  }
  return to;
}
