// Executes statements symbolically: afterwards each name holds the graph of its final value.
import { Axis, Op } from "../../../assembly/abi.js";
import type { Node } from "../../compile/graph.js";
import { OPERATORS, select } from "../functions.js";
import type { ProcessBlock, Statement, StatementOf } from "../syntax.js";
import { assign, assignRate } from "./assignments.js";
import type { NameBinding, Unrolling } from "./context.js";
import { declare, setParameter } from "./declare.js";
import { addEvent } from "./events.js";
import { evaluateItems, evaluateScalar, repeat } from "./expressions.js";
import { addPenalty, addRelation, declareWithPrior } from "./log-density.js";
import { declarePools } from "./pools.js";
import { broadcast, mapEntries } from "./vectors.js";

/** What each kind of statement does. The type checker asks for an entry here for every kind in ../syntax.ts. */
const EXECUTORS: { [Kind in Statement["kind"]]: (context: Unrolling, statement: StatementOf<Kind>) => void } = {
  assignment: assign,
  rate: assignRate,
  declaration: (context, each) => (each.prior ? declareWithPrior(context, each, each.prior) : declare(context, each)),
  set: (context, { declaration }) => setParameter(context, declaration),
  pools: declarePools,
  relation: (context, { subject, distribution }) => addRelation(context, subject, distribution),
  penalty: (context, { value }) => addPenalty(context, value),
  check: addCheck,
  if: (context, statement) => context.nested(statement.condition, () => executeIf(context, statement)),
  for: (context, statement) => context.nested(statement.over, () => executeFor(context, statement)),
  when: (context, statement) => addEvent(context, statement, () => execute(context, statement.body)),
  process: executeProcess,
  // unroll.ts collects the functions before the step. It executes the modes of spin-up and makes copies after it.
  function: () => undefined,
  copies: () => undefined,
  spinup: (context, statement) => context.spinups.push(statement),
};

export function execute(context: Unrolling, statements: readonly Statement[]): void {
  for (const statement of statements) EXECUTORS[statement.kind](context, statement as never);
}

function executeFor(context: Unrolling, { variable, over, body }: StatementOf<"for">): void {
  repeat(context, variable, over, () => execute(context, body));
}

/** Both sides run, and each variable that they change takes the value of the side that the condition picks. */
function executeIf(context: Unrolling, { condition, ifTrue, ifFalse }: StatementOf<"if">): void {
  const test = evaluateScalar(context, condition, "a condition");
  if (test.value !== undefined) {
    execute(context, test.value === 0 ? ifFalse : ifTrue);
    return;
  }
  const before = new Map(context.scope);
  const executeSide = (statements: Statement[], holds: Node): Map<string, NameBinding> => {
    context.countWork(condition, before.size >> 2);
    context.conditions.push(holds);
    execute(context, statements);
    context.conditions.pop();
    const after = new Map(context.scope);
    context.restoreScope(before);
    return after;
  };
  const whenTrue = executeSide(ifTrue, test);
  const whenFalse = executeSide(ifFalse, context.graph.apply(Op.Equal, test, 0));
  for (const [name, binding] of new Map([...whenTrue, ...whenFalse])) {
    const a = whenTrue.get(name)?.value;
    const b = whenFalse.get(name)?.value;
    if (a === b) continue;
    context.scope.set(name, { ...binding, value: a && b && broadcast(context, condition, select, test, a, b) });
  }
}

function addCheck(context: Unrolling, check: StatementOf<"check">): void {
  const { graph, source, model } = context;
  const { condition, isOptional, message = source.slice(condition) } = check;
  const broken = evaluateItems(context, condition).map((holds) => graph.apply(Op.Equal, holds, 0));
  const anyBroken = graph.fold(Op.Max, [graph.constant(0), ...broken]);
  const fails = context.conditions.reduce((inner, holds) => OPERATORS.and(graph, holds, inner), anyBroken);
  if (fails.value === 1) context.fail(condition, "value", `this check can never hold: ${message}`);
  if (fails.value !== 0) model.checks.push({ fails, message, place: source.place(condition), isOptional });
}

function executeProcess(context: Unrolling, process: ProcessBlock): void {
  const { name, inSpinup, body } = process;
  if (context.model.processes.some((other) => other.name.text === name.text))
    context.fail(name, "name", `the process ${name.text} has two approaches`, "Keep one.");
  context.model.processes.push(process);
  const before = context.purpose === "spinup" && !inSpinup ? new Map(context.globals) : undefined;
  const remembered = context.memories.length;
  execute(context, body);
  if (!before) return;
  context.memories.length = remembered;
  undoProcess(context, name.text, before);
}

/** The names that the process added stay defined. Its results become placeholders, which no state may depend on. */
function undoProcess(context: Unrolling, process: string, before: ReadonlyMap<string, NameBinding>): void {
  const { graph, globals } = context;
  for (const [name, binding] of globals) {
    const { role, value } = binding;
    const undo = (entry: string, node: Node): Node => {
      if (role === "state") return graph.carried(entry);
      if (role !== "variable" || !node.varies) return node;
      const placeholder = graph.load(`left out ${name}`, Axis.Row);
      context.leftOut.set(placeholder, `${name}, which ${process} writes`);
      return placeholder;
    };
    globals.set(name, before.get(name) ?? { ...binding, value: value && mapEntries(name, value, undo) });
  }
}
