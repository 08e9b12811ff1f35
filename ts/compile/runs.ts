// On short registers, choosing an instruction costs more than its arithmetic: in a long program the processor guesses
// the next jump badly. The interpreter takes a run of one operation in a loop, without jumping.
import type { Op } from "../../assembly/abi.js";
import type { Operation } from "./fuse.js";
import type { Node } from "./graph.js";

interface Waiting {
  node: Node;
  operation: Operation;
  users: Waiting[];
  /** How many of its arguments are not yet computed. */
  lacks: number;
  /** The longest chain of operations that waits for it. */
  height: number;
}

/** The operations in long runs. Each run holds all that are ready of the kind that the longest chain waits for. */
export function inRuns(operations: ReadonlyMap<Node, Operation>): [Node, Operation][] {
  const all = new Map<Node, Waiting>();
  for (const [node, operation] of operations) {
    const entry = { node, operation, users: [], lacks: 0, height: 0 };
    for (const arg of operation.args) if (all.get(arg)?.users.push(entry)) entry.lacks++;
    all.set(node, entry);
  }
  for (const entry of [...all.values()].reverse())
    for (const user of entry.users) entry.height = Math.max(entry.height, user.height + 1);

  const ready = new Map<Op, { entries: Waiting[]; height: number }>();
  const offer = (entry: Waiting): void => {
    const run = ready.get(entry.operation.op) ?? { entries: [], height: 0 };
    run.entries.push(entry);
    run.height = Math.max(run.height, entry.height);
    ready.set(entry.operation.op, run);
  };
  for (const entry of all.values()) if (entry.lacks === 0) offer(entry);
  const order: [Node, Operation][] = [];
  while (ready.size > 0) {
    const [op, { entries }] = [...ready].reduce((a, b) => (b[1].height > a[1].height ? b : a));
    // The run grows while it is walked.
    for (const { node, operation, users } of entries) {
      order.push([node, operation]);
      for (const user of users) if (--user.lacks === 0) offer(user);
    }
    ready.delete(op);
  }
  return order;
}
