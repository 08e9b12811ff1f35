// The headline table. Each row is a ratio to a peer in the same run, on one core, and the results are checked to agree.
import { kernelRows } from "./speed/kernels.js";
import { landRows } from "./speed/land.js";
import { networkRows } from "./speed/networks.js";
import { startRows } from "./speed/start.js";

const PARTS = { land: landRows, networks: networkRows, kernels: kernelRows, start: startRows };

/** A row has `ours` and `theirs` in its `unit`, and its `measure` has a `least` or a `most`. ROWS=land chooses a part. */
export default async function speed() {
  console.log("| Work | Tilth | Peer | Its time | Ratio | Target |\n| --- | --- | --- | --- | --- | --- |");
  for (const part of process.env.ROWS?.split(",") ?? Object.keys(PARTS)) {
    for await (const { work, peer, ours, theirs, unit, least, most, over } of PARTS[part]()) {
      const ratio = over ? ours - theirs : most ? ours / theirs : theirs / ours;
      const isMet = over ? ratio <= over : most ? ratio <= most : !(ratio < least);
      const goal = over ? `at most ${over} ${unit} more` : most ? `at most ${most} times` : (least ?? "");
      const shown = (value) => Number(value.toPrecision(3));
      console.log(
        `| ${work} | ${shown(ours)} ${unit} | ${peer} | ${shown(theirs)} ${unit} | ${shown(ratio)} | ${goal}${isMet ? "" : ", MISSED"} |`,
      );
      if (!isMet) process.exitCode = 1;
    }
  }
}
