// The state that the functions of this folder share while they unroll a model: the names in scope, the graph, the
// results so far, and the work that counts against the limits.
import type { Graph, Node } from "../../compile/graph.js";
import type { State } from "../../compile/system.js";
import { plural } from "../../core/errors.js";
import type { Variable } from "../declarations.js";
import { LIMITS } from "../limits.js";
import type { ModelProblem, Source, Span } from "../source.js";
import type { AssumedStep } from "../step.js";
import type {
  CallExpression,
  Declaration,
  FunctionDefinition,
  Name,
  ProcessBlock,
  Role,
  StatementOf,
} from "../syntax.js";
import { UnrolledModel } from "../unrolled.js";

/** A number, vector or matrix. The last two exist only while unrolling, because the graph is all scalars. */
export type Value = Node | Node[];

export interface NameBinding {
  /** "pending" is for the changes that are collected for pools, as in `pools.ΔsoilW`. */
  role: Role | "variable" | "counter" | "rate" | "pending";
  /** This is absent after an `if` that set the name on one side only. */
  value?: Value;
  span: Span;
}

/** An expression can need statements run, which hold expressions. These are passed in so that imports run one way. */
export interface StatementRunners {
  runFunction(context: Unrolling, definition: FunctionDefinition): Value;
  readAhead?(context: Unrolling, name: Name): Value | undefined;
  remember?(context: Unrolling, call: CallExpression): Value;
}

export class Unrolling {
  readonly model = new UnrolledModel();

  readonly globals = new Map<string, NameBinding>();
  /** Where assignments go: the globals, or the locals of the function that is being expanded. */
  scope = this.globals;
  /** Names for some entries of another vector, such as one pool of a `pools` block. Places count from 0. */
  readonly aliases = new Map<string, { of: string; places: number[] }>();
  readonly functions = new Map<string, FunctionDefinition>();
  /** Where each name is first set, to explain a use that comes too early. */
  readonly firstSet = new Map<string, Name>();
  /** All the model's processes, also those that have not run yet. */
  readonly processes: ProcessBlock[] = [];
  /** The shared variables that were read before the process that computes them. */
  readonly readEarly = new Map<Name, Value>();
  /** The classes of each input that has some. */
  readonly classes = new Map<Node, string[]>();

  /** The conditions of the branches that are being executed, outermost first. */
  readonly conditions: Node[] = [];
  /** The calls that are being expanded, outermost first. */
  readonly calls: { definition: FunctionDefinition; span: Span }[] = [];

  /** The value in the first step of each state, and of the nodes that start values are computed from. */
  readonly starts = new Map<Node, Node>();
  readonly outputDeclarations = new Map<string, Declaration>();
  readonly spinups: StatementOf<"spinup">[] = [];
  /** The placeholders for the results of processes that a spin-up leaves out, and what messages call them. */
  readonly leftOut = new Map<Node, string>();
  /** The hidden states of calls such as `lag`, and how many calls have had each name. */
  readonly memories: { state: State; variable: Variable; call: CallExpression }[] = [];
  readonly memoryNames = new Map<string, number>();
  /** Lags of names that are set further on: for each call, the states that take the name's last value. */
  readonly feedbacks: { name: Name; states: State[] }[] = [];
  /** How often each call of noise has been unrolled, as it is in a loop. */
  readonly noiseCalls = new Map<string, number>();
  hasRates = false;
  /** `changes` has the new value of each state that the event sets, by its value before. */
  readonly events: { statement: StatementOf<"when">; condition: Node; changes: Map<Node, Node> }[] = [];
  isInEvent = false;
  /** Without this, nothing that has to be known in advance can follow from `dt`. */
  step?: AssumedStep;

  private readonly spent = { work: 0, depth: 0 };

  constructor(
    readonly source: Source,
    readonly graph: Graph,
    /** For "rates", only events assign to states. For "spinup", processes marked "except spinup" are left out. */
    readonly purpose: "step" | "rates" | "spinup",
    readonly runners: StatementRunners,
  ) {}

  /** A copy of the names in scope, in which statements can be tried. Its work counts against the same limits. */
  fork(): Unrolling {
    const copy = new Unrolling(this.source, this.graph, "step", this.runners);
    for (const [name, binding] of this.globals) copy.globals.set(name, binding);
    copy.model.processes.push(...this.model.processes);
    const { aliases, functions, firstSet, classes, processes, spent, step } = this;
    return Object.assign(copy, { aliases, functions, firstSet, classes, processes, spent, step });
  }

  /** The name of the vector that an alias is a part of. Any other name is returned as it is. */
  resolveAlias(name: string): string {
    return this.aliases.get(name)?.of ?? name;
  }

  /** Undoes all assignments since `saved` was copied from the scope. */
  restoreScope(saved: ReadonlyMap<string, NameBinding>): void {
    for (const [name, binding] of saved) this.scope.set(name, binding);
    for (const name of this.scope.keys()) if (!saved.has(name)) this.scope.delete(name);
  }

  fail(span: Span, problem: ModelProblem, reason: string, hint?: string): never {
    return this.source.fail(span, problem, reason + this.describeCaller(span), hint);
  }

  failUnknown(name: Span, reason: string, hint: string): never {
    return this.source.failUnknown(name, reason + this.describeCaller(name), hint);
  }

  /** A mistake that shows in a function of another file is usually the caller's. */
  private describeCaller(span: Span): string {
    const { source } = this;
    const call = this.calls[0]?.span;
    return call && source.locate(call).file !== source.locate(span).file ? ` (called at ${source.place(call)})` : "";
  }

  /** Refuses the model once it has taken too much work, or its graph has grown too large. */
  countWork(span: Span, work: number): void {
    this.spent.work += work;
    if (this.spent.work <= LIMITS.unrolling && this.graph.size <= LIMITS.operations) return;
    const most =
      this.spent.work > LIMITS.unrolling ? plural(LIMITS.unrolling, "step") : plural(LIMITS.operations, "operation");
    this.fail(span, "limit", `the model unrolls to more than ${most}`, "Use shorter loops and vectors.");
  }

  /** Unrolls something that lies inside something else, within the limit on depth. */
  nested<Result>(span: Span, unroll: () => Result): Result {
    if (++this.spent.depth > LIMITS.expansionDepth)
      this.fail(span, "limit", `nested more than ${LIMITS.expansionDepth} deep, counting the functions called`);
    const result = unroll();
    this.spent.depth--;
    return result;
  }
}
