// An exported graph cannot refuse its data as Tilth does, so it gives NaN wherever bad data would leave a guess.
import { Op } from "../../../assembly/abi.js";
import { guardedInputs } from "../../bind/gaps.js";
import { CARRIED, type Node } from "../../compile/graph.js";
import { firstOccurrence } from "../../compile/summaries.js";
import { dependencies, loadedNames, type System } from "../../compile/system.js";
import { endName } from "../../network/onnx/equations/scan.js";
import { anyMissing, withoutGuesses } from "../../simulate/plan.js";
import type { ExportedVariable } from "./inputs.js";

type InputsByNode = ReadonlyMap<Node, ExportedVariable>;

/** A missing class of a predictor is no gap, since the network then takes the average class. */
function mayHaveGaps({ kind, classes }: ExportedVariable): boolean {
  return kind === "input" || kind === "site" || (kind === "predictor" && !classes);
}

/** The arrays that `root` depends on, that may have gaps, and that the model does not guard against. */
function openToGaps(system: System, root: Node, inputs: InputsByNode): string[] {
  const guarded = guardedInputs(dependencies(system, [root]));
  const loaded = loadedNames(system, [root]);
  const names = [...inputs].filter(([, input]) => mayHaveGaps(input)).map(([{ name }]) => name as string);
  return names.filter((name) => loaded.has(name) && !guarded.has(name));
}

/** Not 0 where an input behind `root` has a number that is none of its classes. */
function anyStrayClass(system: System, root: Node, inputs: InputsByNode): Node {
  const { graph } = system;
  const tests = dependencies(system, [root]).flatMap((node) => {
    const { kind, classes } = inputs.get(node) ?? {};
    if (!classes || kind === "predictor") return [];
    const isFraction = graph.apply(Op.Less, graph.apply(Op.Floor, node), node);
    return [graph.apply(Op.Less, node, 1), graph.apply(Op.Less, Object.keys(classes).length, node), isFraction];
  });
  return graph.fold(Op.Add, [graph.constant(0), ...tests]);
}

/** Adds a state that is not 0 once bad data have reached any other. Returns its values before and after a step. */
function watchStates(system: System, inputs: InputsByNode): [before: Node, after: Node] {
  const { graph, states } = system;
  const all = graph.fold(Op.Add, [graph.constant(0), ...states.map(({ leaf }) => leaf)]);
  const hasGap = anyMissing(system, all, openToGaps(system, all, inputs));
  const isBad = graph.apply(Op.Add, hasGap, anyStrayClass(system, all, inputs));
  if (isBad.value === 0) return [isBad, isBad];
  const leaf = graph.carried("after bad data");
  const next = graph.apply(Op.Add, leaf, isBad);
  states.push({ leaf, start: graph.constant(0), next });
  return [leaf, next];
}

/** Changes the system in place. The last states become finals, and so does the first row in which each check fails. */
export function finishResults(system: System, checks: readonly string[], inputs: InputsByNode): void {
  const { graph } = system;
  const leaves = system.states.map(({ leaf }) => leaf);
  const [wasSpoilt, isSpoilt] = watchStates(system, inputs);
  for (const leaf of leaves)
    system.finals.set(endName(leaf.name as string), graph.apply(Op.Select, wasSpoilt, Number.NaN, leaf));
  for (const [name, node] of [...system.outputs]) {
    const gaps = openToGaps(system, node, inputs);
    const readsStates = dependencies(system, [node]).some(({ op }) => op === CARRIED);
    const isVoid = graph.apply(Op.Add, readsStates ? isSpoilt : 0, anyStrayClass(system, node, inputs));
    if (checks.includes(name))
      firstOccurrence(system, name, graph.apply(Op.Add, isVoid, anyMissing(system, node, gaps)));
    else system.outputs.set(name, graph.apply(Op.Select, isVoid, Number.NaN, withoutGuesses(system, node, gaps)));
  }
}
