// Replaces a model's `use` lines by the files that they name, which leaves one text that needs no other.
import { listOf, quote, suggestion } from "../core/errors.js";
import { splitAtCommas } from "../options/value-types.js";
import { buildModel, type Model } from "./model.js";
import { parse } from "./parse/top-level.js";
import { Source, type Span } from "./source.js";
import type { ProcessBlock } from "./syntax.js";

export interface ModelFile {
  text: string;
  /** What messages call it. */
  file: string;
  /** The content of a fitted model's file. Its text is empty until that has been read. */
  bytes?: Uint8Array;
}

/** Where a shell keeps the files that a model can use. */
export interface Library {
  /** `name` is a file's name without ".eq" or ".tilth" or, with that, a path. Both are looked for beside `user` first. */
  find(name: string, user: ModelFile): ModelFile | undefined;
  /** The names that `find` knows. */
  names(user: ModelFile): string[];
  /** The standard order of the processes. */
  order(): readonly string[];
}

const DIRECTIVE = /^[ \t]*(use|order)[ \t]+([^\s#=+*/[-][^#\n]*)(?:#.*)?$/gm;
const HEADER = /^[ \t]*process[ \t]+([^\s#={"]+)[ \t]*(?:#.*)?$/m;
const ITEM = /^(?:"([^"]+)"|([^\s"./\\]+))(?:\s+before\s+(\S+))?(\s+except\s+spinup)?$/;
const MOST_FILES = 1000;

/** The process that a file is an approach to, if it is one. */
export function processOf(text: string): string | undefined {
  return HEADER.exec(text.replace(/\r/g, ""))?.[1];
}

function lineMark(line: number, file?: string): string {
  return `#line ${line}${file === undefined ? "" : ` "${file.replace(/[\r\n]/g, " ")}"`}\n`;
}

/** Turns the file of an approach into a `process` block. */
function asBlock({ text, file }: ModelFile, suffix = ""): string {
  const block = (_: string, process: string): string => {
    const stem = file.replace(/^.*[/\\]|\.eq$|["\r\n]/g, "");
    return `process ${process} "${stem.startsWith(`${process}_`) ? stem.slice(process.length + 1) : stem}"${suffix} {`;
  };
  return `${lineMark(1, file)}${text.replace(/\r\n?/g, "\n").replace(DIRECTIVE, "").replace(HEADER, block).trimEnd()}\n}\n`;
}

/** Parses an approach on its own, to learn what it reads and writes. */
function readApproach(part: ModelFile): ProcessBlock {
  return parse(new Source(asBlock(part), part.file)).find(({ kind }) => kind === "process") as ProcessBlock;
}

/** An approach that only updates a variable, or only reads it as a state, needs it from elsewhere too. */
function supplies({ reads, writes, body }: ProcessBlock, name: string): boolean {
  const first = body.find((statement) => statement.kind === "assignment" && statement.name.text === name);
  if (first?.kind === "assignment") return writes.has(name) && first.operator === "=" && !first.index;
  const isState = body.some((each) => each.kind === "declaration" && each.isShared && each.name.text === name);
  return writes.has(name) && !(isState && reads.has(name));
}

class Composer {
  private readonly pieces: string[] = [];
  /** Where among the pieces the processes go: at the last use of an approach in the first file that uses any. */
  private place?: { index: number; file: ModelFile };
  /** The text of each process's block. */
  private readonly approaches = new Map<string, string>();
  /** What the approaches themselves use, which comes just before them. */
  private readonly prelude: string[] = [];
  private readonly seen = new Set<ModelFile>();
  private order?: { names: string[]; source: Source; span: Span };
  private readonly moves: { process: string; before: string; source: Source; span: Span }[] = [];

  /** The fitted models that have yet to be read, each with a function that refuses its `use` line. */
  readonly unread = new Map<ModelFile, () => never>();

  constructor(private readonly library: Library) {}

  /** Adds a file's text to `into`, and follows its `use` lines. The text of an approach is added later, as a block. */
  include(part: ModelFile, role: "main" | "plain" | "approach", into = this.pieces): void {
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
      const items = splitAtCommas(list);
      if (keyword === "order")
        this.order = { names: [...(this.order?.source === source ? this.order.names : []), ...items], source, span };
      else for (const item of items) this.use(item, part, source, span, into);
    }
    emit(done);
  }

  private use(item: string, user: ModelFile, source: Source, span: Span, into: string[]): void {
    const [, path, name = path, before, except] =
      ITEM.exec(item) ??
      source.fail(
        span,
        "syntax",
        `cannot use ${quote(item)}`,
        'Write use NAME, use "folder/file.eq" or use "fitted.tilth".',
      );
    const part = this.library.find(name, user);
    if (!part && path) source.fail(span, "name", `there is no file ${quote(name)}`);
    if (!part) {
      const names = this.library.names(user);
      const siblings = names.filter((each) => each.split("_")[0] === name.split("_")[0]);
      const hint = `${suggestion(name, siblings.length > 0 ? siblings : names)} For one of your own: tilth new ${name}`;
      source.fail(span, "name", `there is no approach or model ${quote(name)}`, hint);
    }
    if (this.seen.size > MOST_FILES) source.fail(span, "limit", `a model can use at most ${MOST_FILES} files`);
    const process = processOf(part.text);
    if ((except || before) && !process) {
      const change = except ? "left out of the spin-up" : "moved";
      source.fail(span, "syntax", `${part.file} is not an approach, so it cannot be ${change}`);
    }
    const reason = `${part.file} is fitted, so it cannot be a part of an experiment or of a choice among structures`;
    if (part.bytes && !part.text) this.unread.set(part, () => source.fail(span, "name", reason));
    if (!this.seen.has(part)) this.include(part, process ? "approach" : "plain", process ? this.prelude : into);
    if (!process) return;
    this.approaches.set(process, asBlock(part, except));
    if (before) this.moves.push({ process, before, source, span });
    if (!this.place || this.place.file === user) this.place = { index: this.pieces.length, file: user };
  }

  /** A process outside the standard order follows the one that was named before it. */
  private orderProcesses(): string[] {
    const named = [...this.approaches.keys()];
    const order = this.order?.names ?? (named.length > 0 ? this.library.order() : []);
    const processes = [...new Set(order)].filter((name) => this.approaches.has(name));
    const others = named.filter((name) => !processes.includes(name));
    if (this.order && others.length > 0)
      this.order.source.fail(this.order.span, "name", `the order lacks ${listOf(others)}`);
    for (const name of others) processes.splice(processes.indexOf(named[named.indexOf(name) - 1]) + 1, 0, name);
    for (const { process, before, source, span } of this.moves) {
      const [from, to] = [process, before].map((name) => processes.indexOf(name));
      if (to < 0)
        source.fail(span, "name", `the structure has no process ${quote(before)}`, suggestion(before, processes));
      if (to < from) processes.splice(to, 0, ...processes.splice(from, 1));
    }
    return processes;
  }

  text(): string {
    const blocks = this.orderProcesses().map((name) => this.approaches.get(name) as string);
    return this.pieces.toSpliced(this.place?.index ?? 0, 0, ...this.prelude, ...blocks).join("");
  }

  /** Names the approaches that write a shared variable which this structure lacks. */
  explain(name: string, user: ModelFile): string | undefined {
    if (/^(pools|index|layers)\./.test(name)) return 'No "pools" block declares it.';
    const suppliers = this.library.names(user).filter((each) => {
      const part = name.includes(".") ? this.library.find(each, user) : undefined;
      if (!part?.text.includes(name) || !processOf(part.text)) return false;
      return supplies(readApproach(part), name);
    });
    if (suppliers.length === 0) return undefined;
    return `No process before this one writes it. These approaches do: ${listOf(suppliers, suppliers.length)}.`;
  }
}

/** The text with all that it uses, which is not yet checked. */
export function composeText(main: ModelFile, library: Library): string {
  const composer = new Composer(library);
  composer.include(main, "main");
  for (const refuse of composer.unread.values()) refuse();
  return composer.text();
}

export interface Composition {
  /** The fitted models that it uses. Fill in their text, and compose again. */
  fittedFiles: ModelFile[];
  build(): Model;
}

/** Follows the `use` lines. `more` is read as if it followed the last line of `main`. */
export function compose(main: ModelFile, library: Library, more?: ModelFile): Composition {
  const composer = new Composer(library);
  composer.include(main, "main");
  if (more) composer.include(more, "plain");
  const isPlain = !more && main.text.search(DIRECTIVE) < 0;
  const build = (): Model => {
    for (const refuse of composer.unread.values()) refuse();
    return buildModel(isPlain ? main.text : composer.text(), main.file, (name) => composer.explain(name, main));
  };
  return { fittedFiles: [...composer.unread.keys()], build };
}

/** Reads equations that may use approaches and other equations, but no fitted model. */
export function composeModel(main: ModelFile, library: Library): Model {
  return compose(main, library).build();
}
