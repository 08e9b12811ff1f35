import { Op } from "../../../assembly/abi.js";
import type { Graph, Node } from "../graph.js";
import { DP5, TSIT5 } from "./explicit.js";
import { RODAS4 } from "./rosenbrock.js";
import { type Attempt, type Equation, type OdeStepper, sumOfSquares } from "./stepper.js";

/** With two steppers, the second takes over where the equations are stiff. */
export const SOLVERS = { auto: [TSIT5, RODAS4], tsit5: [TSIT5], dp5: [DP5], rodas4: [RODAS4] };

export interface Tolerances {
  relative: number;
  absolute: number;
}

/** What a solver carries from attempt to attempt, besides the states. */
export interface SolverState {
  /** Infinite once the solver has failed. */
  time: Node;
  /** The next step; 0 before the first. */
  size: Node;
  /** Attempts since the last row. */
  attempts: Node;
  isStiff: Node;
  /** Accepted steps that favour the other method, less those that do not. */
  evidence: Node;
}

export interface SolverSettings {
  tolerances: Tolerances;
  steppers: readonly OdeStepper[];
  mostAttempts: number;
  /** No step goes past this. */
  end?: Node;
  longestStep?: number;
}

export interface TriedStep {
  attempt: Attempt;
  h: Node;
  /** The time at its end. */
  later: Node;
}

/** What events have to say about a step. */
export interface Review {
  /** It counts like the error in the states. */
  error: Node;
  mayStand: Node;
}

export interface StepOutcome<Found extends Review = Review> extends Pick<Attempt, "dense"> {
  y: Node[];
  control: SolverState;
  /** A step that is accurate is accepted too, unless it passes an event. */
  isAccurate: Node;
  accepted: Node;
  review?: Found;
  h: Node;
}

const SAFETY = 0.9;
const LEAST_FACTOR = 0.2;
const MOST_FACTOR = 10;
/** Both explicit methods are stable up to a stiffness of about 3.4. */
const STIFF_ABOVE = 2.5;
const MILD_BELOW = 1;
const EVIDENCE_NEEDED = 10;
/** An explicit method that needs more than this for one row is in trouble, whatever the estimate says. */
const MOST_EXPLICIT_ATTEMPTS = 500;

/** The root mean square of `entries`, each divided by the error allowed in a value of its size. */
export function errorNorm(
  graph: Graph,
  entries: readonly Node[],
  sizes: readonly Node[],
  { relative, absolute }: Tolerances,
): Node {
  const scaled = entries.map((entry, index) =>
    graph.apply(Op.Divide, entry, graph.apply(Op.Add, absolute, graph.apply(Op.Multiply, relative, sizes[index]))),
  );
  return graph.apply(Op.Sqrt, graph.apply(Op.Divide, sumOfSquares(graph, scaled), entries.length));
}

/** One attempt with the stepper number `index`. A lane that fails for good gets NaN, and never attempts again. */
export function attemptStep<Found extends Review>(
  equation: Equation,
  y: readonly Node[],
  control: SolverState,
  settings: SolverSettings,
  index: number,
  events?: { review(step: TriedStep): Found },
): StepOutcome<Found> {
  const { graph } = equation;
  const apply = graph.apply.bind(graph);
  const { time, size, attempts, isStiff, evidence } = control;
  const { tolerances, steppers, end, longestStep } = settings;
  const slope = equation.rates(y, time);
  const sizes = y.map((entry) => apply(Op.Abs, entry));

  // The first step is one that changes the states by about 1%. A step that nearly reaches the end is stretched to it.
  const extent = errorNorm(graph, y, sizes, tolerances);
  const speed = errorNorm(graph, slope, sizes, tolerances);
  const guess = apply(Op.Divide, apply(Op.Multiply, 0.01, apply(Op.Max, extent, 1)), apply(Op.Max, speed, 1e-6));
  const proposed = apply(Op.Select, size, size, apply(Op.Min, guess, 1));
  const wanted = longestStep ? apply(Op.Min, proposed, longestStep) : proposed;
  const reaches = end
    ? apply(Op.LessEqual, end, apply(Op.Add, time, apply(Op.Multiply, 1.01, wanted)))
    : graph.constant(0);
  const h = apply(Op.Copy, apply(Op.Select, reaches, apply(Op.Subtract, end ?? time, time), wanted));

  const attempt = steppers[index].attempt(equation, { y, t: time, h, slope });
  const larger = sizes.map((before, entry) => apply(Op.Max, before, apply(Op.Abs, attempt.y[entry])));
  const ofStates = errorNorm(graph, attempt.error, larger, tolerances);
  const endOfStep = (): Node => apply(Op.Select, reaches, end ?? time, apply(Op.Add, time, h));
  const review = events?.review({ attempt, h, later: endOfStep() });
  const error = review ? apply(Op.Max, ofStates, review.error) : ofStates;
  const isAccurate = apply(Op.LessEqual, error, 1);
  const accepted = review ? apply(Op.Select, isAccurate, review.mayStand, 0) : isAccurate;
  const ideal = apply(Op.Multiply, SAFETY, apply(Op.Power, apply(Op.Max, error, 1e-10), -1 / steppers[index].order));
  const factor = apply(Op.Select, apply(Op.Less, LEAST_FACTOR, ideal), apply(Op.Min, ideal, MOST_FACTOR), LEAST_FACTOR);
  // A step that was cut short to land on a row says little about how long the next can be.
  const least = apply(Op.Select, apply(Op.Select, isAccurate, reaches, 0), wanted, 0);

  // The solver fails if it runs out of attempts, a step no longer moves the time, or a rate is not finite.
  const later = endOfStep();
  const canGoOn = apply(Op.Select, apply(Op.Less, attempts, settings.mostAttempts), apply(Op.Less, time, later), 0);
  const isSound = apply(Op.Select, canGoOn, apply(Op.Less, speed, Number.POSITIVE_INFINITY), 0);

  // The method changes once enough accepted steps have favoured the other one.
  const favoursSwitch =
    index === 0 ? apply(Op.Less, STIFF_ABOVE, attempt.stiffness) : apply(Op.Less, attempt.stiffness, MILD_BELOW);
  const tally = apply(
    Op.Select,
    accepted,
    apply(Op.Max, 0, apply(Op.Add, evidence, apply(Op.Select, favoursSwitch, 1, -0.5))),
    evidence,
  );
  const isConvinced = apply(Op.LessEqual, EVIDENCE_NEEDED, tally);
  const switches =
    index === 0 ? apply(Op.Max, isConvinced, apply(Op.Equal, attempts, MOST_EXPLICIT_ATTEMPTS)) : isConvinced;

  const next: SolverState = {
    time: apply(Op.Select, isSound, apply(Op.Select, accepted, later, time), Number.POSITIVE_INFINITY),
    size: apply(Op.Copy, apply(Op.Max, least, apply(Op.Multiply, h, factor))),
    attempts: apply(Op.Add, attempts, 1),
    isStiff: steppers.length > 1 ? apply(Op.Select, switches, 1 - index, isStiff) : isStiff,
    evidence: apply(Op.Select, switches, 0, tally),
  };
  const after = y.map((entry, at) =>
    apply(Op.Select, isSound, apply(Op.Select, accepted, attempt.y[at], entry), Number.NaN),
  );
  return { y: after, control: next, isAccurate, accepted, review, h, dense: attempt.dense };
}

/** Whether a lane has yet to reach `target` and is using the stepper number `index`. */
export function wantsStep(
  graph: Graph,
  { time, isStiff }: SolverState,
  target: Node,
  { steppers }: SolverSettings,
  index: number,
): Node {
  const isBehind = graph.apply(Op.Less, time, target);
  return steppers.length > 1 ? graph.apply(Op.Select, graph.apply(Op.Equal, isStiff, index), isBehind, 0) : isBehind;
}
