// The result of unrolling a model: its variables, checks and log density, as nodes of a graph of scalars.
import type { Node } from "../compile/graph.js";
import type { State } from "../compile/system.js";
import type { Input, Parameter, Variable } from "./declarations.js";
import type { MarginalDistribution } from "./distributions.js";
import type { Span } from "./source.js";
import type { Notes, ProcessBlock } from "./syntax.js";

export interface ModelCheck {
  /** This is 1 in a step that breaks the check. */
  fails: Node;
  message: string;
  /** The file and line. */
  place: string;
  /** Whether it applies only when checks are asked for. */
  isOptional: boolean;
}

/** A prior or a likelihood: one term of the log density, about the named parameters or columns. */
export interface DensityTerm {
  names: string[];
  marginals: MarginalDistribution[];
  density: Node;
  /** The file and line. */
  place: string;
}

export interface Likelihood extends DensityTerm {
  /** This is 1 in the rows where its statement is reached. */
  applies: Node;
  /** Those of the names that are computed from inputs, and are not columns. */
  computed: string[];
  /** Whether its noise is correlated in time. Each row's density is then conditional on the observations before it. */
  isCorrelated: boolean;
}

export class DensityTerms {
  /** By parameter. A later prior replaces an earlier one. */
  readonly priors = new Map<string, DensityTerm>();
  readonly likelihoods: Likelihood[] = [];
  readonly penalties: Node[] = [];
  /** What correlated likelihoods carry from row to row. Spin-ups and restarts know nothing of these. */
  readonly states: State[] = [];
  /** The centre of each observed name's distribution. */
  readonly expected = new Map<string, Node>();
}

/** A kind of step that a spin-up can take. */
export interface SpinupMode {
  description: string;
  /** A mode that uses no forcing changes the states at once, as a scaling of pools does. */
  usesForcing: boolean;
  /** The new value of each state that it changes, by the state's leaf. */
  next(): ReadonlyMap<Node, Node>;
}

export class UnrolledModel {
  readonly inputs: Input[] = [];
  readonly parameters = new Map<string, Parameter>();
  readonly stateVariables: Variable[] = [];
  readonly states: State[] = [];
  readonly outputs: Variable[] = [];
  /** The value of every number at the end of a step. */
  readonly values = new Map<string, Node>();
  /** In a model with copies: the mean of each state at the start of a step. */
  readonly meanStates = new Map<string, Node>();
  /** The units and descriptions of pools and of variables that have no declaration. */
  readonly notes = new Map<string, Notes>();
  /** The expression that first gave each node, and the outermost call through which it was reached. */
  readonly origins = new Map<Node, { span: Span; call?: Span }>();
  readonly checks: ModelCheck[] = [];
  /** What only ensembles use: the arguments of noise(sd), and the bounds of states. */
  readonly ofEnsembles: Node[] = [];
  readonly terms = new DensityTerms();
  /** The names of the states in each pool and group of pools. */
  readonly pools = new Map<string, string[]>();
  readonly processes: ProcessBlock[] = [];
  readonly modes = new Map<string, SpinupMode>();
  /** Whether it uses a word that readers of tilth-model versions 1 and 2 do not know. */
  hasNewerWords = false;
}
