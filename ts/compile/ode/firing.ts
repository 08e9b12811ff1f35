// Applies the assignments of the events whose conditions have just become true, and of those that they set off in turn.
import { Op } from "../../../assembly/abi.js";
import { ancestors, type Graph, type Node, substitute } from "../graph.js";
import type { State } from "../system.js";

export interface ModelEvent {
  condition: Node;
  /** The new value of each state that it sets, by the state's leaf. */
  changes: Map<Node, Node>;
}

/** What stands for some states, and perhaps the time. The others are as they were. */
export type StatePoint = ReadonlyMap<Node, Node>;

/** An event's time depends on the parameters. A delay is 0, but has the derivative of that time. */
export interface Timing {
  delays: readonly Node[];
  /** Gives the states after an event the derivatives that its delay causes. `assign` applies the event at a point. */
  withDelay(before: StatePoint, delay: Node, assign: (point: StatePoint) => StatePoint): StatePoint;
}

/** The longest chain of events that set each other off at one instant. */
const MOST_ROUNDS = 4;

/** In the order of their statements. */
export function eventsOf(states: readonly State[]): ModelEvent[] {
  const effects = states.flatMap(({ leaf, events = [] }) => events.map((effect) => ({ ...effect, leaf })));
  const found = new Map<string, ModelEvent>();
  for (const { order, condition, value, leaf } of effects.sort((a, b) => a.order - b.order)) {
    // Copies of a model share their statements, but not their conditions.
    const key = `${order} ${condition.id}`;
    found.set(key, { condition, changes: (found.get(key)?.changes ?? new Map()).set(leaf, value) });
  }
  return [...found.values()];
}

/**
 * `were` are the conditions just before `start`. The events that have become true together all fire, in order, and then
 * the conditions are tested again. `isEndless` is 1 if that has not come to an end.
 */
export function fire(
  graph: Graph,
  events: readonly ModelEvent[],
  were: readonly Node[],
  start: StatePoint,
  timing?: Timing,
): { point: StatePoint; isEndless: Node } {
  const zero = graph.constant(0);
  const conditions = events.map(({ condition }) => condition);
  const reads = conditions.map((condition) => ancestors([condition]));
  const setsOff = (cause: number, at: number): boolean =>
    cause !== at && reads[at].some((node) => events[cause].changes.has(node));
  let point = start;
  let before = were;
  let delays = timing?.delays ?? [];
  let candidates = [...events.keys()];
  for (let round = 0; ; round++) {
    const now = substitute(graph, conditions, point);
    const possible = candidates.filter((at) => now[at] !== before[at]);
    const fires = new Map(possible.map((at) => [at, graph.apply(Op.Less, before[at], now[at])]));
    if (possible.length === 0 || round === MOST_ROUNDS)
      return { point, isEndless: graph.fold(Op.Max, [zero, ...fires.values()]) };

    for (const [at, does] of fires) {
      const { changes } = events[at];
      const assign = (from: StatePoint): StatePoint => {
        const values = substitute(graph, [...changes.values()], from);
        const after = new Map(from);
        for (const [index, leaf] of [...changes.keys()].entries())
          after.set(leaf, graph.apply(Op.Select, does, values[index], from.get(leaf) ?? leaf));
        return after;
      };
      point = timing?.withDelay(point, graph.apply(Op.Select, does, delays[at], 0), assign) ?? assign(point);
    }

    // An event that another sets off happens when that one does.
    const causes = events.map((_, at) => [...fires].filter(([cause]) => setsOff(cause, at)));
    const earlier = delays;
    delays = earlier.map((_, at) =>
      causes[at].reduce((delay, [cause, does]) => graph.apply(Op.Select, does, earlier[cause], delay), zero),
    );
    candidates = [...events.keys()].filter((at) => causes[at].length > 0);
    before = now;
  }
}
