// Replaces a model's `use` lines by the files that they name, which leaves one text that needs no other.
import { listOf, quote, suggestion } from "../core/errors.js";
import { type Model, modelOf } from "./model.js";
import { parse } from "./parse-structure.js";
import { Source, type Span } from "./source.js";
import type { Process } from "./syntax.js";

export interface Part {
  text: string;
  /** What messages call it. */
  file: string;
}

/** Where a shell keeps the files that a model can use. */
export interface Library {
  /** `name` is a file's name without ".eq" or, with it, a path. Both are looked for beside `user` first. */
  find(name: string, user: Part): Part | undefined;
  /** The names that `find` knows. */
  names(user: Part): string[];
  /** The standard order of the processes. */
  order(): readonly string[];
}

const DIRECTIVE = /^[ \t]*(use|order)[ \t]+([^\s#=+*/[-][^#\n]*)(?:#.*)?$/gm;
const HEADER = /^[ \t]*process[ \t]+([^\s#={"]+)[ \t]*(?:#.*)?$/m;
const ITEM = /^(?:"([^"]+)"|([^\s"./\\]+))(\s+except\s+spinup)?$/;
const MOST_PARTS = 1000;

/** The process that a file is an approach to, if it is one. */
export function processOf(text: string): string | undefined {
  return HEADER.exec(text.replace(/\r/g, ""))?.[1];
}

function lineMark(line: number, file?: string): string {
  return `#line ${line}${file === undefined ? "" : ` "${file.replace(/[\r\n]/g, " ")}"`}\n`;
}

function asBlock({ text, file }: Part, suffix = ""): string {
  const block = (_: string, process: string): string => {
    const stem = file.replace(/^.*[/\\]|\.eq$|["\r\n]/g, "");
    return `process ${process} "${stem.startsWith(`${process}_`) ? stem.slice(process.length + 1) : stem}"${suffix} {`;
  };
  return `${lineMark(1, file)}${text.replace(/\r\n?/g, "\n").replace(DIRECTIVE, "").replace(HEADER, block).trimEnd()}\n}\n`;
}

/** An approach on its own, with what it reads and writes. */
function readApproach(part: Part): Process {
  return parse(new Source(asBlock(part), part.file)).find(({ kind }) => kind === "process") as Process;
}

class Composer {
  private readonly pieces: string[] = [];
  /** Where the processes go: at the last use of one in the first file that has any. */
  private place?: number;
  private readonly approaches = new Map<string, string>();
  private placer?: Part;
  /** What the approaches themselves use, which comes just before them. */
  private readonly prelude: string[] = [];
  private readonly seen = new Set<Part>();
  private order?: { names: string[]; source: Source; span: Span };

  constructor(private readonly library: Library) {}

  /** Of an approach only the lines that use other files are followed here. */
  include(part: Part, role: "main" | "plain" | "approach", into = this.pieces): void {
    const source = new Source(part.text, part.file);
    const emit = (start: number, end?: number): void => {
      const text = source.text.slice(start, end);
      const mark = lineMark(source.locate({ start, end: start }).line, role === "main" ? undefined : part.file);
      if (role !== "approach" && text.trim()) into.push(`${role === "main" && start === 0 ? "" : mark}${text}\n`);
    };
    this.seen.add(part);
    let done = 0;
    for (const { index, 0: all, 1: keyword, 2: list } of source.text.matchAll(DIRECTIVE)) {
      const span = { start: index, end: index + all.length };
      emit(done, index);
      done = span.end + 1;
      const items = list
        .split(",")
        .map((item) => item.trim())
        .filter(Boolean);
      if (keyword === "order")
        this.order = { names: [...(this.order?.source === source ? this.order.names : []), ...items], source, span };
      else for (const item of items) this.use(item, part, source, span, into);
    }
    emit(done);
  }

  private use(item: string, user: Part, source: Source, span: Span, into: string[]): void {
    const [, path, name = path, except] =
      ITEM.exec(item) ??
      source.fail(span, "syntax", `cannot use ${quote(item)}`, 'Write use NAME, or use "folder/file.eq".');
    const part = this.library.find(name, user);
    if (!part) {
      const names = this.library.names(user);
      const siblings = names.filter((each) => each.split("_")[0] === name.split("_")[0]);
      const hint = `${suggestion(name, siblings.length > 0 ? siblings : names)} For one of your own: tilth new ${name}`;
      source.fail(
        span,
        "name",
        `there is no ${path ? "file" : "approach or model"} ${quote(name)}`,
        path ? undefined : hint,
      );
    }
    if (this.seen.size > MOST_PARTS) source.fail(span, "limit", `a model can use at most ${MOST_PARTS} files`);
    const process = processOf(part.text);
    if (except && !process)
      source.fail(span, "syntax", `${part.file} is not an approach, so it cannot be left out of the spin-up`);
    if (!this.seen.has(part)) this.include(part, process ? "approach" : "plain", process ? this.prelude : into);
    if (!process) return;
    this.approaches.set(process, asBlock(part, except));

    if (this.place === undefined || this.placer === user) [this.place, this.placer] = [this.pieces.length, user];
  }

  /** A process outside the standard order follows the one that was named before it. */
  private ordered(): string[] {
    const named = [...this.approaches.keys()];
    const order = this.order?.names ?? (named.length > 0 ? this.library.order() : []);
    const processes = [...new Set(order)].filter((name) => this.approaches.has(name));
    const others = named.filter((name) => !processes.includes(name));
    if (this.order && others.length > 0)
      this.order.source.fail(this.order.span, "name", `the order lacks ${listOf(others)}`);
    for (const name of others) processes.splice(processes.indexOf(named[named.indexOf(name) - 1]) + 1, 0, name);
    return processes;
  }

  text(): string {
    const blocks = this.ordered().map((name) => this.approaches.get(name) as string);
    return this.pieces.toSpliced(this.place ?? 0, 0, ...this.prelude, ...blocks).join("");
  }

  /** Names the approaches that write a shared variable which this structure lacks. */
  explain(name: string, user: Part): string | undefined {
    if (/^(pools|index|layers)\./.test(name)) return 'No "pools" block declares it.';
    const suppliers = this.library.names(user).filter((each) => {
      const part = name.includes(".") ? this.library.find(each, user) : undefined;
      if (!part?.text.includes(name) || !processOf(part.text)) return false;
      const { writes, body } = readApproach(part);
      const updates = body.find((statement) => statement.kind === "assignment" && statement.name.text === name);
      return writes.has(name) && !(updates?.kind === "assignment" && (updates.operator !== "=" || updates.index));
    });
    return suppliers.length > 0
      ? `No process before this one writes it. These approaches do: ${listOf(suppliers)}.`
      : undefined;
  }
}

/** Reads equations that may use approaches and other models. `more` is as if it were used after their last line. */
export function composeModel(main: Part, library: Library, more?: Part): Model {
  const composer = new Composer(library);
  composer.include(main, "main");
  if (more) composer.include(more, "plain");
  const isPlain = !more && main.text.search(DIRECTIVE) < 0;
  return modelOf(isPlain ? main.text : composer.text(), main.file, (name) => composer.explain(name, main));
}
