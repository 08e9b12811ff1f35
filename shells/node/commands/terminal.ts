// Results go to stdout. Progress, warnings and failures go to stderr.
import { once } from "node:events";
import { createRequire } from "node:module";
import type { SingleBar } from "cli-progress";
import { messageOf, plural, TilthError } from "../../../ts/core/errors.js";
import { alignColumns } from "../../../ts/data/describe.js";
import type { Progress } from "../../../ts/options/job.js";
import type { Pieces } from "../../../ts/runtime/files.js";
import { blocking } from "../../../ts/runtime/pace.js";
import { withFlags } from "./flag-names.js";
import { listenOnAnotherThread } from "./signals.js";

/** The exit code after Ctrl-C. */
export const CANCELLED = 130;
const LINE_MILLISECONDS = 5000;
/** A computation that blocks the thread gets this long to end by itself after Ctrl-C. */
const GRACE_MILLISECONDS = 500;

const controller = new AbortController();
let cancelledNote = "Cancelled; no file was written.";
let bar: SingleBar | undefined;
let lastLine = Date.now();
let signalsHandled = 0;
let hasProgressed = false;
let firstSignalTime: number | undefined;

/** The first Ctrl-C asks the work to stop and keep what it has; the second ends the process. */
export function cancelOnInterrupt(): AbortSignal {
  for (const name of ["SIGINT", "SIGTERM"].filter((each) => process.listenerCount(each) === 0)) {
    process.on(name, () => (++signalsHandled > 1 ? process.exit(CANCELLED) : controller.abort()));
  }
  if (!blocking.onPause) {
    // A program that calls the command can stop it this way on Windows too, and leaves nothing running if it crashes.
    if (process.env.TILTH_STOP_WITH_STDIN)
      process.stdin
        .on("end", () => controller.abort())
        .resume()
        .unref?.();
    const countSignals = listenOnAnotherThread();
    blocking.onPause = () => stopIfInterrupted(Math.max(signalsHandled, countSignals()));
  }
  return controller.signal;
}

/** Handlers cannot run while the thread is blocked, so this ends the computation that blocks it. */
function stopIfInterrupted(signals: number): void {
  if (signals === 0) return;
  firstSignalTime ??= Date.now();
  // Work that has stopped with something to keep may run the model again for its report.
  const isConcluding = controller.signal.aborted && hasProgressed;
  if (signals === 1 && (isConcluding || Date.now() - firstSignalTime < GRACE_MILLISECONDS)) return;
  controller.abort();
  throw controller.signal.reason;
}

export function setCancelledNote(message: string): void {
  cancelledNote = message;
}

export function isInterrupted(): boolean {
  return controller.signal.aborted;
}

/** What some tasks tell of their progress besides `done` and `total`. */
interface ProgressDetails
  extends Partial<
    Record<
      | "trial"
      | "trials"
      | "fold"
      | "folds"
      | "seed"
      | "seeds"
      | "epoch"
      | "iteration"
      | "evaluations"
      | "cost"
      | "loss",
      number
    >
  > {
  stage?: string;
  training?: { loss: number };
  validation?: { loss: number };
}

function describeProgress(now: Progress & ProgressDetails): string {
  const { epoch, iteration, evaluations, cost, validation, loss = now.training?.loss } = now;
  // A search or a training usually stops early, so the share of its limit would mislead.
  const isOpenEnded = (epoch ?? iteration) !== undefined;
  const parts = [
    now.trial && `trial ${now.trial} of ${now.trials}`,
    now.fold && `fold ${now.fold} of ${now.folds}`,
    now.seed && `seed ${now.seed} of ${now.seeds}`,
    now.stage,
    !isOpenEnded && `${Math.floor((100 * now.done) / now.total)}% done`,
    epoch !== undefined && `epoch ${epoch}`,
    iteration !== undefined && `iteration ${iteration}`,
    evaluations && plural(evaluations, "evaluation"),
    cost !== undefined && `cost ${formatShort(cost)}`,
    loss !== undefined && `loss ${formatShort(loss, 4)}`,
    validation && `validation ${formatShort(validation.loss, 4)}`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** A bar on a terminal, and otherwise a line every few seconds. */
export function showProgress(now: Progress & ProgressDetails): void {
  hasProgressed = true;
  if (!process.stderr.isTTY) {
    if (Date.now() - lastLine < LINE_MILLISECONDS) return;
    lastLine = Date.now();
    console.error(describeProgress(now));
    return;
  }
  const payload = { text: describeProgress(now) };
  if (!bar) {
    const { SingleBar, Presets } = createRequire(import.meta.url)("cli-progress") as typeof import("cli-progress");
    bar = new SingleBar(
      { format: "{bar} {text}", barsize: 20, clearOnComplete: true, gracefulExit: false, linewrap: true },
      Presets.shades_classic,
    );
    bar.start(now.total, now.done, payload);
  }
  bar.setTotal(now.total);
  bar.update(now.done, payload);
}

function stopProgress(): void {
  bar?.stop();
  bar = undefined;
}

export function note(message: string): void {
  stopProgress();
  console.error(message);
}

export function warn(message: string): void {
  note(`warning: ${withFlags(message)}`);
}

/** Says why the command has ended, and returns its exit code. */
export function reportFailure(error: unknown): number {
  if (error instanceof Error && error.name === "AbortError") {
    note(cancelledNote);
    return CANCELLED;
  }
  const advice = error instanceof TilthError ? "" : " (This is a fault in Tilth. Set TILTH_DEBUG=1 to see where.)";
  const isShardDone = error instanceof TilthError && error.code === "unfinished";
  note(`${isShardDone ? "" : "error: "}${withFlags(messageOf(error))}${advice}`);
  return isShardDone ? 0 : 1;
}

export async function print(pieces: Pieces): Promise<void> {
  for await (const piece of pieces) {
    stopProgress();
    if (!process.stdout.write(piece)) await once(process.stdout, "drain");
  }
}

export function printJson(value: unknown, replacer?: (key: string, value: unknown) => unknown): Promise<void> {
  return print([`${JSON.stringify(value, replacer, 2)}\n`]);
}

/** For a task's result, whose warnings should read as they do on stderr. Data go through `printJson`. */
export function printResultJson(result: unknown): Promise<void> {
  return printJson(result, (key, value) => (key === "warnings" && Array.isArray(value) ? value.map(withFlags) : value));
}

export function printSections(...sections: (string | false | undefined)[]): Promise<void> {
  return print([`${sections.filter(Boolean).join("\n\n")}\n`]);
}

export function formatShort(value: number | null | undefined, digits = 6): string {
  if (value === null || value === undefined || Number.isNaN(value)) return "-";
  return Number.isInteger(value) && Math.abs(value) < 1e9 ? String(value) : String(Number(value.toPrecision(digits)));
}

/** Aligned columns; nothing if there are no rows. */
export function tabulate(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return rows.length === 0 ? "" : alignColumns([header, ...rows], rows).join("\n");
}
