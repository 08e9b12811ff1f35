// The headline table. Each row is a ratio to a peer in the same run, and the results are checked to agree.
import { catchmentRows } from "./speed/catchments.js";
import { edgeRows } from "./speed/edge.js";
import { kernelRows } from "./speed/kernels.js";
import { landRows } from "./speed/land.js";
import { monthlyRows } from "./speed/monthly.js";
import { networkRows } from "./speed/networks.js";
import { startRows } from "./speed/start.js";
import { threadRows } from "./speed/threads.js";

const PARTS = {
  land: landRows,
  catchments: catchmentRows,
  networks: networkRows,
  kernels: kernelRows,
  threads: threadRows,
  monthly: monthlyRows,
  start: startRows,
  edge: edgeRows,
};

/** A target is a speed of at `least` some times the peer's, or a time of at `most` some times, `over` or `within` some units. */
function judge({ ours, theirs, unit, least, most, over, within }) {
  if (within) return { ratio: ours - theirs, goal: `at most ${within} ${unit} in all`, isMet: ours <= within };
  if (over) return { ratio: ours - theirs, goal: `at most ${over} ${unit} more`, isMet: ours - theirs <= over };
  if (most) return { ratio: ours / theirs, goal: `at most ${most} times`, isMet: ours / theirs <= most };
  return { ratio: theirs / ours, goal: least ?? "", isMet: !(theirs / ours < least) };
}

/** A row has `ours` and `theirs` in its `unit`, and may have a target. ROWS=land chooses a part. */
export default async function speed() {
  console.log("| Work | Tilth | Peer | Its time | Ratio | Target |\n| --- | --- | --- | --- | --- | --- |");
  for (const part of process.env.ROWS?.split(",") ?? Object.keys(PARTS)) {
    for await (const row of PARTS[part]()) {
      const { work, peer, ours, theirs, unit } = row;
      const { ratio, goal, isMet } = judge(row);
      const shown = (value) => Number(value.toPrecision(3));
      console.log(
        `| ${work} | ${shown(ours)} ${unit} | ${peer} | ${shown(theirs)} ${unit} | ${shown(ratio)} | ${goal}${isMet ? "" : ", MISSED"} |`,
      );
      if (!isMet) process.exitCode = 1;
    }
  }
}
