// Adds events to the solver. A step that passes a threshold is tried again, shorter, until it ends just past it, and
// the events fire there. Nothing records whether a condition held: the states say so, which is all that a restart has.
import { Op } from "../../../assembly/abi.js";
import { ancestors, type Node, substitute } from "../graph.js";
import { smoothArguments } from "../partials.js";
import { type State, testedValues } from "../system.js";
import type { Review, StepOutcome, TriedStep } from "./control.js";
import { eventsOf, fire, type ModelEvent, type StatePoint, type Timing } from "./firing.js";
import { interpolate } from "./stepper.js";
import {
  findThresholds,
  judgeStep,
  type Motion,
  PROBE,
  type Reading,
  read,
  resolutionOf,
  spellOutBends,
  type Threshold,
  type Verdict,
} from "./thresholds.js";

/** How the solver sees the data between two rows. */
interface BetweenRows {
  /** The times of the row ahead, and of the one before. */
  now: Node;
  then: Node;
  /** What stands for the clock and for each input. */
  atSolverTime: StatePoint;
  /** Each input's value in the row before. */
  earlier: StatePoint;
  /** The inputs that are interpolated. */
  onLines: readonly Node[];
}

export interface EventSetting extends Motion {
  /** The copy of the time that keeps its first value through a step. */
  start: Node;
  rows: BetweenRows;
  /** Adds a state to the solver. */
  carry(name: string, start: number): Node;
}

interface EventReview extends Review {
  ends: Reading[];
  verdicts: Verdict[];
  point: StatePoint;
  /** The time at which to end the step in place of this one. */
  aim: Node;
}

export class EventSolver {
  /** No step goes past this time. It is infinite unless a threshold is being approached. */
  readonly aim: Node;
  private readonly events: ModelEvent[];
  private readonly rowEvents: ModelEvent[];
  private readonly conditions: Node[];
  private readonly thresholds: Threshold[];
  /** For each threshold, how far past it the states were when an event turned them back, or else 0. */
  private readonly depths: Node[];
  /** The states that a failure makes NaN. */
  private readonly affected: Node[];

  constructor(
    private readonly setting: EventSetting,
    private readonly states: readonly State[],
  ) {
    const { graph, y, carry, rows } = setting;
    const given = eventsOf(states);
    const betweenRows = new Map([...rows.atSolverTime].map(([input, value]) => [input, this.exactAtRow(input, value)]));
    const atRow = new Map([...rows.atSolverTime].filter(([input]) => !rows.earlier.has(input)));
    const placed = (place: StatePoint, conditions: Node[]): ModelEvent[] =>
      spellOutBends(graph, substitute(graph, conditions, place)).map((condition, at) => {
        const { changes } = given[at];
        const values = substitute(graph, [...changes.values()], place);
        return { condition, changes: new Map([...changes.keys()].map((leaf, index) => [leaf, values[index]])) };
      });
    const conditions = given.map(({ condition }) => condition);
    this.rowEvents = placed(atRow, conditions);
    this.events = placed(
      betweenRows,
      conditions.map((condition) => this.withFlagsHeld(condition)),
    );
    this.conditions = this.events.map(({ condition }) => condition);
    this.thresholds = findThresholds(setting, this.conditions);
    this.aim = carry("aim", Number.POSITIVE_INFINITY);
    this.depths = this.thresholds.map((_, at) => carry(`depth ${at}`, 0));
    this.affected = [...new Set([...y, ...given.flatMap(({ changes }) => [...changes.keys()])])];
  }

  /** A line between two rows can miss the second one's value by rounding, and an event would then fire twice. */
  private exactAtRow(input: Node, between: Node): Node {
    const { graph, time } = this.setting;
    const { now, then, earlier, onLines } = this.setting.rows;
    if (!onLines.includes(between)) return between;
    const apply = graph.apply.bind(graph);
    const before = earlier.get(input) as Node;
    const share = apply(Op.Divide, apply(Op.Subtract, time, now), apply(Op.Subtract, now, then));
    const fromRow = apply(Op.Add, input, apply(Op.Multiply, share, apply(Op.Subtract, input, before)));
    const arrived = apply(Op.Select, apply(Op.Less, then, now), fromRow, before);
    return apply(Op.Select, apply(Op.Equal, time, now), arrived, between);
  }

  /** An input that is tested with `==`, or for being true, is a flag. It keeps its value until the next row. */
  private withFlagsHeld(condition: Node): Node {
    const { graph } = this.setting;
    const { earlier } = this.setting.rows;
    const copies = new Map<Node, Node>();
    for (const node of ancestors([condition], testedValues)) {
      const parts = testedValues(node).map((arg) => copies.get(arg) as Node);
      if (parts.length > 0) copies.set(node, graph.apply(node.op as Op, ...parts));
      else if (!ancestors([node], smoothArguments).some((each) => earlier.has(each))) copies.set(node, node);
      else copies.set(node, substitute(graph, [node], earlier)[0]);
    }
    return copies.get(condition) as Node;
  }

  private pointAt(states: readonly Node[], t: Node): StatePoint {
    const { time, start, y } = this.setting;
    return new Map([[time, t], [start, start], ...y.map((leaf, at): [Node, Node] => [leaf, states[at]])]);
  }

  /** The same point, with every comparison on the side that the step started on. */
  private held(point: StatePoint): StatePoint {
    return new Map([...point, ...this.thresholds.map(({ source }): [Node, Node] => [source, source])]);
  }

  private readAll(point: StatePoint): Reading[] {
    const held = this.held(point);
    return this.thresholds.map((threshold) => read(this.setting.graph, threshold, held));
  }

  review({ attempt, h, later }: TriedStep): EventReview {
    const { graph, time, y } = this.setting;
    const resolution = resolutionOf(this.setting);
    const apply = graph.apply.bind(graph);
    const point = this.pointAt(attempt.y, later);
    const inside = interpolate(graph, y, attempt.y, attempt.dense, graph.constant(PROBE));
    const starts = this.readAll(new Map());
    const probes = this.readAll(this.pointAt(inside, apply(Op.Add, time, apply(Op.Multiply, PROBE, h))));
    const ends = this.readAll(point);
    const verdicts = ends.map((end, at) => judgeStep(graph, [starts[at], probes[at], end], h));

    // A step that the clock can hardly tell from none stands. Any other is cut by enough to make a difference.
    const instant = apply(Op.Multiply, resolution, apply(Op.Add, apply(Op.Abs, later), resolution));
    const margin = apply(Op.Multiply, 0.5, instant);
    const share = graph.fold(Op.Min, [graph.constant(2), ...verdicts.map((each) => each.share)]);
    const length = apply(Op.Min, apply(Op.Max, apply(Op.Multiply, share, h), margin), apply(Op.Subtract, h, margin));
    return {
      error: graph.fold(Op.Max, [graph.constant(0), ...verdicts.map(({ error }) => error)]),
      mayStand: apply(Op.Max, apply(Op.Less, 1, share), apply(Op.LessEqual, h, instant)),
      aim: apply(Op.Copy, apply(Op.Add, time, length)),
      ends,
      verdicts,
      point,
    };
  }

  /**
   * Where a gap g closes, the time moves by -δg / ġ. The states run on for that long before the assignments, and for
   * that much less after them (Galán, Feehery and Barton 1999, Applied Numerical Mathematics 31, 17-47).
   */
  private timing({ ends, verdicts }: EventReview): Timing {
    const { graph, time, y, rates } = this.setting;
    const apply = graph.apply.bind(graph);
    const delays = this.conditions.map((condition) => {
      const own = new Set(ancestors([condition]));
      return ends.reduceRight((other, { gap, slope }, at) => {
        if (!own.has(this.thresholds[at].source)) return other;
        const change = apply(Op.Subtract, gap, apply(Op.Copy, gap));
        const delay = apply(Op.Chain, change, apply(Op.Copy, apply(Op.Divide, -1, slope)));
        return apply(Op.Select, verdicts[at].crosses, delay, other);
      }, graph.constant(0));
    });
    const withDelay: Timing["withDelay"] = (before, delay, assign) => {
      const runOn = (value: Node | undefined, rate: Node): Node =>
        apply(Op.Add, value as Node, apply(Op.Chain, delay, apply(Op.Copy, rate)));
      const plain = assign(before);
      const ratesBefore = substitute(graph, rates, this.held(before));
      const ratesAfter = substitute(graph, rates, plain);
      const late = new Map(before).set(time, runOn(before.get(time), graph.constant(1)));
      for (const [at, leaf] of y.entries()) late.set(leaf, runOn(before.get(leaf), ratesBefore[at]));
      const after = new Map(assign(late)).set(time, before.get(time) as Node);
      for (const [at, leaf] of y.entries()) {
        const isUntouched = plain.get(leaf) === before.get(leaf) && ratesAfter[at] === ratesBefore[at];
        const value = isUntouched ? before.get(leaf) : runOn(after.get(leaf), apply(Op.Negate, ratesAfter[at]));
        after.set(leaf, value as Node);
      }
      return after;
    };
    return { delays, withDelay };
  }

  /** The new values, by leaf, after an attempt. `reached` has those that it would give without events. */
  conclude(review: EventReview, { accepted, isAccurate }: StepOutcome, reached: StatePoint): StatePoint {
    const { graph, time } = this.setting;
    const apply = graph.apply.bind(graph);
    const both = (a: Node, b: Node): Node => apply(Op.Select, a, b, 0);
    const { point, isEndless } = fire(graph, this.events, this.conditions, review.point, this.timing(review));
    const values = new Map(reached);

    // If an event turns the states back but they never get clear of its threshold, the next firing is too close to be
    // resolved. Going on would let a ball fall through the floor.
    const starts = this.readAll(new Map());
    const lost = this.readAll(point).map((after, at) => {
      const { crosses, widens } = review.verdicts[at];
      const end = review.ends[at];
      const depth = apply(Op.Add, apply(Op.Abs, end.gap), end.rounding);
      const isTurned = apply(Op.Less, apply(Op.Multiply, end.slope, after.slope), 0);
      const isStillPast = both(
        apply(Op.Equal, after.holds, end.holds),
        apply(Op.Less, apply(Op.Abs, after.gap), depth),
      );
      const isLeaving = apply(Op.Less, apply(Op.Abs, starts[at].gap), this.depths[at]);
      const next = apply(
        Op.Select,
        crosses,
        both(both(isTurned, isStillPast), depth),
        both(isLeaving, this.depths[at]),
      );
      values.set(this.depths[at], apply(Op.Select, accepted, apply(Op.Copy, next), this.depths[at]));
      return both(isLeaving, apply(Op.Less, crosses, widens));
    });
    const pilesUp = both(accepted, graph.fold(Op.Max, [isEndless, ...lost]));
    const later = apply(Op.Select, pilesUp, Number.POSITIVE_INFINITY, reached.get(time) as Node);
    values.set(time, later);
    for (const leaf of this.affected)
      values.set(leaf, apply(Op.Select, accepted, point.get(leaf) ?? leaf, reached.get(leaf) ?? leaf));

    const pending = apply(Op.Select, apply(Op.Less, later, this.aim), this.aim, Number.POSITIVE_INFINITY);
    values.set(this.aim, apply(Op.Select, apply(Op.Less, accepted, isAccurate), review.aim, pending));
    return this.spoilt(values, apply(Op.Equal, later, Number.POSITIVE_INFINITY));
  }

  private spoilt(point: StatePoint, hasFailed: Node): StatePoint {
    const values = new Map(point);
    for (const leaf of this.affected)
      values.set(leaf, this.setting.graph.apply(Op.Select, hasFailed, Number.NaN, point.get(leaf) ?? leaf));
    return values;
  }

  private fireAtRow(were: readonly Node[], start: StatePoint): StatePoint {
    const { graph, time } = this.setting;
    const { point, isEndless } = fire(graph, this.rowEvents, were, start);
    if (point === start) return start;
    return this.spoilt(point, graph.apply(Op.Max, isEndless, graph.apply(Op.Equal, time, Number.POSITIVE_INFINITY)));
  }

  /** The states that a row's statements see: those after the events that a jump of an input sets off. */
  beforeRow(): StatePoint {
    return this.fireAtRow(this.conditions, new Map());
  }

  /** Each state after a row's assignments, or those of a mode of spin-up, and after the events that they set off. */
  afterRow(mode?: string): Node[] {
    const { graph } = this.setting;
    const before = this.beforeRow();
    const nexts = this.states.map(({ leaf, next, others }) =>
      mode === undefined ? next : (others?.get(mode) ?? leaf),
    );
    const values = substitute(graph, nexts, before);
    const conditions = this.rowEvents.map(({ condition }) => condition);
    const assigned = new Map(this.states.map(({ leaf }, at) => [leaf, values[at]]));
    const after = this.fireAtRow(substitute(graph, conditions, before), assigned);
    return this.states.map(({ leaf }) => after.get(leaf) as Node);
  }
}
