// What the page does before it hands a task to a worker. It is loaded with the code that runs models.
import { cellCount } from "../../ts/data/columns.js";
import type { Dataset } from "../../ts/data/dataset.js";
import { asDataset } from "../../ts/data/table.js";
import { loadWanted } from "../../ts/data/wanted.js";
import type { Fitted } from "../../ts/fitted/fitted.js";
import { needsOf } from "../../ts/fitted/needs.js";
import type { RunOptions } from "../../ts/fitted/simulate.js";
import { type ModelSource, sourceOf } from "../../ts/fitted/source.js";
import { wantedBy } from "../../ts/fitted/wanted.js";
import type { TaskName } from "../../ts/tasks/index.js";

export { loadFrame } from "../../ts/fitted/bind.js";
export { choosePeriod } from "../../ts/fitted/earlier-rows.js";
export { asRun } from "../../ts/fitted/simulate.js";
export { needsOf };

/** Instructions × steps × members that take about a frame, and so are not worth sending away. */
const BRIEF_WORK = 2e7;

export function isBrief(source: ModelSource, rows: Dataset, { members, ensemble }: RunOptions): boolean {
  const size = members ?? (ensemble ? cellCount(asDataset(ensemble)) : 1);
  return needsOf(source).instructions * cellCount(rows) * size < BRIEF_WORK;
}

/** A worker cannot read the page's lazy data, so all that the task needs is read first. */
export async function loadForTask(
  task: TaskName,
  source: ModelSource,
  data: Dataset,
  options: RunOptions,
): Promise<void> {
  await loadWanted(data, wantedBy(source, data, options));
  // An explanation also reads the fit's own observations, and the sites' places.
  if (task === "explain")
    await (await import("../../ts/tasks/explain/columns.js")).loadExplained(source, data, options);
  if (task === "assimilate")
    await (await import("../../ts/tasks/members/targets.js")).loadObservations(source, data, options);
}

/** Each of the compared models reads its own inputs and observations. */
export async function loadForComparing(models: readonly Fitted[], data: Dataset, options: RunOptions): Promise<void> {
  for (const fitted of models) {
    const own = { where: fitted?.settings?.where, ...options, targets: fitted?.report?.observed };
    await loadWanted(data, wantedBy(sourceOf(fitted), data, own));
  }
}
