// Many text tables, a site each, as one table that is read a few sites or a few columns at a time.
// A first pass checks every file, gives the warnings, and keeps one row of each to stand for its columns.
import { TilthError } from "../core/errors.js";
import { Cube, column, ROW } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import { addDerived, parseDerivations } from "../data/derive.js";
import { DataExpression } from "../data/expressions.js";
import { suggestJoin } from "../data/join.js";
import { pick, sequence, type Values } from "../data/layout.js";
import { LAZY_SITES, type LazySites, markAsPart } from "../data/lazy-sites.js";
import type { CellReader, Eventually, ValueSource } from "../data/named-array.js";
import { selectPeriod } from "../data/period.js";
import { compressRuns, findRun } from "../data/runs.js";
import { usesSiteStatistic } from "../data/site-statistics.js";
import { joinSites, numberRows, SITE, type Site, stackSites } from "../data/sites.js";
import { arrange, asDataset } from "../data/table.js";
import { pacer } from "../runtime/pace.js";
import { Warnings } from "../runtime/warnings.js";
import { DAY } from "../time/times.js";
import { type FileOptions, readTextTable, stemOf } from "./open.js";
import type { DataLocation } from "./recognise.js";

/** A part ends with the file that brings it to this many cells. */
const PART_CELLS = 3e6;

interface SiteFile {
  location: DataLocation;
  site: string;
  /** The number of rows in the file, and of those in the chosen period. */
  allRows: number;
  rows: number;
  /** The row whose time needs the most digits. */
  sample: Dataset;
  /** The columns that have more than one value, in lower case. */
  varying: string[];
  timeAt: (row: number) => number;
  locate: (row: number) => string;
}

async function readTimed(location: DataLocation, options: FileOptions): Promise<Dataset | undefined> {
  const table = await readTextTable(location, options);
  const { time, calendar, dateOrder, onWarning } = options;
  return table && arrange([table], { time, calendar, dateOrder, onWarning });
}

function rowsInPeriod(table: Dataset, { from, to }: FileOptions): Int32Array {
  const all = sequence(table.rows);
  if (from === undefined && to === undefined) return all;
  try {
    const numbered = table.with([["(row)", column(Float64Array.from(all))]]);
    return Int32Array.from(selectPeriod(numbered, from, to).numbers("(row)"));
  } catch (error) {
    // If no file has such rows, they are all read together, which gives the reason.
    if (error instanceof TilthError) return new Int32Array();
    throw error;
  }
}

/** Text is copied, since a slice would keep the whole file in memory. */
function copyRows(table: Dataset, rows: Int32Array, locate: SiteFile["locate"]): Dataset {
  const variables = new Map<string, Cube>();
  for (const [name, { values, attrs, kind }] of table.variables)
    variables.set(name, column(structuredClone(pick(values, rows)), attrs, kind));
  return new Dataset(variables, { ...table, locate });
}

/** It is bound to its first arguments, since a closure would keep the table in memory. */
function locateInFile(locate: Dataset["locate"], rowInFile: (row: number) => number, row: number): string {
  return locate(rowInFile(row));
}

function describeFile(location: DataLocation, table: Dataset, options: FileOptions): SiteFile {
  const rows = rowsInPeriod(table, options);
  const times = table.time === undefined ? [] : (table.get(table.time).values as Float64Array);
  const finerThan = (unit: number): number | undefined => rows.find((row) => Math.abs(times[row] % unit) > 0);
  const finest = finerThan(1000) ?? finerThan(DAY) ?? rows[0];
  const varies = ({ values }: Cube): boolean => rows.some((row) => !Object.is(values[row], values[rows[0]]));
  const rowInFile = compressRuns((row) => rows[row], rows.length);
  const locate = locateInFile.bind(undefined, table.locate, rowInFile);
  return {
    location,
    site: stemOf(location.name),
    allRows: table.rows,
    rows: rows.length,
    sample: copyRows(table, rows.length > 0 ? Int32Array.of(finest) : rows, locate),
    varying: [...table.variables].filter(([, cube]) => varies(cube)).map(([name]) => name.toLowerCase()),
    timeAt: compressRuns((row) => times[rows[row]] ?? Number.NaN, rows.length),
    locate,
  };
}

/** The first file of each layout. Together they decide the names, kinds and units of the table's columns. */
function firstOfEachLayout(files: readonly SiteFile[]): Set<SiteFile> {
  const byLayout = new Map<string, SiteFile>();
  for (const file of files) {
    const { time, variables } = file.sample;
    const layout = JSON.stringify([time, [...variables].map(([name, { kind }]) => [name, kind])]);
    if (!byLayout.has(layout)) byLayout.set(layout, file);
  }
  return new Set(byLayout.values());
}

/** In lower case. A derived column is taken to vary if anything that it is derived from does. */
function varyingColumns(files: readonly SiteFile[], { derive }: FileOptions): Set<string> {
  const varying = new Set(files.flatMap((file) => file.varying));
  for (const [name, text] of parseDerivations(derive)) {
    const expression = new DataExpression(text, `derive ${name}`);
    const usesTime = expression.usesBuiltIn("t") || expression.usesBuiltIn("doy");
    const readsVarying = usesTime || expression.names.some((each) => varying.has(each.toLowerCase()));
    if (readsVarying && !usesSiteStatistic(text)) varying.add(name.toLowerCase());
    else varying.delete(name.toLowerCase());
  }
  return varying;
}

/** Collects a column from the parts of a table. */
interface Collector {
  add(values: Values, start: number): void;
  finish(): Values;
}

function collectNumbers(rows: number): Collector {
  const all = new Float64Array(rows);
  return { add: (values, start) => all.set(values as Float64Array, start), finish: () => all };
}

function collectText(rows: number): Collector {
  const all = new Array<string>(rows);
  const copies = new Map<string, string>();
  function add(values: Values, start: number): void {
    for (const [row, text] of (values as string[]).entries()) {
      if (!copies.has(text)) {
        const copy = structuredClone(text);
        copies.set(copy, copy);
      }
      all[start + row] = copies.get(text) as string;
    }
  }
  return { add, finish: () => all };
}

const COLLECTORS = { number: collectNumbers, text: collectText, time: collectNumbers };

class SiteFiles implements LazySites {
  readonly sites: Site[] = [];
  readonly rows: number = 0;
  /** The table with one row for each site. */
  readonly sample: Dataset;
  /** The files that have rows in the period. */
  private readonly used: SiteFile[];
  private readonly layouts: Set<SiteFile>;
  private readonly varying: Set<string>;
  private readonly warnings: Warnings;
  private readonly loaded = new Map<string, Collector>();

  constructor(
    private readonly files: readonly SiteFile[],
    private readonly options: FileOptions,
    private readonly partCells: number,
  ) {
    this.used = files.filter(({ rows }) => rows > 0);
    for (const { site, rows } of this.used) {
      this.sites.push({ name: site, start: this.rows, length: rows });
      this.rows += rows;
    }
    this.layouts = firstOfEachLayout(files);
    this.varying = varyingColumns(files, options);
    this.warnings = new Warnings(options.onWarning);
    this.sample = this.stack(new Map(files.map((file) => [file, file.sample])));
  }

  isSteady(name: string): boolean {
    return name === SITE || !this.varying.has(name.toLowerCase());
  }

  async *parts(): AsyncGenerator<Dataset> {
    const pause = pacer(this.options.signal);
    const tables = new Map<SiteFile, Dataset>();
    let cells = 0;
    for (const file of this.used) {
      await pause();
      tables.set(file, await this.readAgain(file));
      cells += file.allRows * this.sample.variables.size;
      if (cells < this.partCells && file !== this.used.at(-1)) continue;
      const part = this.stack(tables);
      markAsPart(part, this);
      yield part;
      tables.clear();
      cells = 0;
    }
  }

  async load(columns: readonly string[]): Promise<void> {
    const lacking = columns.filter(
      (name) => !this.isInSample(name) && name !== this.sample.time && !this.loaded.has(name),
    );
    if (lacking.length === 0) return;
    const collectors = new Map(lacking.map((name) => [name, COLLECTORS[this.sample.get(name).kind](this.rows)]));
    let start = 0;
    for await (const part of this.parts()) {
      for (const [name, collector] of collectors) collector.add(part.get(name).values, start);
      start += part.rows;
    }
    for (const [name, collector] of collectors) this.loaded.set(name, collector);
  }

  formatDates(result: Dataset): Dataset {
    const texts = new Map<string, Cube>();
    for (const [name, { kind, values, attrs }] of result.variables) {
      if (kind !== "time" || !this.sample.variables.has(name)) continue;
      const withSamples = Float64Array.from([...values, ...this.sample.get(name).values] as number[]);
      texts.set(name, column(column(withSamples, attrs, kind).toArray().slice(0, values.length) as string[]));
    }
    return result.with(texts);
  }

  /** The whole table, with none of its columns read yet. */
  toDataset(): Dataset {
    const { sample, sites, rows, used } = this;
    const siteOfRow = numberRows(sites);
    const times = (): Float64Array => {
      const all = new Float64Array(rows);
      for (const [site, { start, length }] of sites.entries())
        for (let row = 0; row < length; row++) all[start + row] = used[site].timeAt(row);
      return all;
    };
    const sourceOf = (name: string): ValueSource => {
      // Many tasks never look at the times, so they are written out only when one does.
      if (name === sample.time) return times;
      return this.isInSample(name) ? { of: sample.get(name), positions: siteOfRow } : this.readerOf(name);
    };
    const variables = new Map<string, Cube>();
    for (const [name, { kind, attrs }] of sample.variables)
      variables.set(name, new Cube(kind, [ROW], [rows], sourceOf(name), attrs));
    const starts = sites.map(({ start }) => start);
    const locate = (row: number, name = ""): string => {
      const site = findRun(starts, row);
      const isAttribute = sample.locate(site, name) !== sample.locate(site);
      return isAttribute ? sample.locate(site, name) : used[site].locate(row - starts[site]);
    };
    const data = new Dataset(variables, { ...sample, locate });
    LAZY_SITES.set(data, this);
    return data;
  }

  /** The name and the attributes of a site need no file to be read again. */
  private isInSample(name: string): boolean {
    const isAttribute = this.sample.locate(0, name) !== this.sample.locate(0);
    return name === SITE || (isAttribute && this.isSteady(name));
  }

  private readerOf(name: string): CellReader {
    const { loaded, rows } = this;
    const held = (): Values => (loaded.get(name) as Collector).finish();
    const readAll = (): Eventually<Values> => (loaded.has(name) ? held() : this.load([name]).then(held));
    return {
      get isLazy(): boolean {
        return !loaded.has(name);
      },
      chunks: [rows],
      readAll,
      read: ([positions]) =>
        loaded.has(name) ? pick(held(), positions) : this.load([name]).then(() => pick(held(), positions)),
    };
  }

  private async readAgain({ location, allRows, rows }: SiteFile): Promise<Dataset> {
    const table = await readTimed(location, { ...this.options, onWarning: undefined });
    const chosen = table && rows < allRows ? table.take(rowsInPeriod(table, this.options)) : table;
    if (table?.rows === allRows && chosen?.rows === rows) return chosen;
    throw new TilthError("file", `${location.name} changed while it was being read.`);
  }

  /** Files of other layouts take part with no rows, so that the columns are those of the whole. */
  private stack(tables: ReadonlyMap<SiteFile, Dataset>): Dataset {
    const { sites, variables, derive } = this.options;
    const files = this.files.filter((file) => tables.has(file) || this.layouts.has(file));
    const stacked = stackSites(
      files.map((file) => tables.get(file) ?? file.sample.take(new Int32Array())),
      files.map(({ site }) => site),
    ).with([], { name: `${files[0].sample.name} and the other files` });
    const joined = sites ? joinSites(stacked, asDataset(sites), (message) => this.warnings.add(message)) : stacked;
    return variables ? joined.subset(variables) : addDerived(joined, parseDerivations(derive));
  }
}

/** Undefined, with no warning given, if the files have to be read all at once. */
export async function readLazily(
  locations: readonly DataLocation[],
  options: FileOptions,
  partCells = PART_CELLS,
): Promise<Dataset | undefined> {
  const pause = pacer(options.signal);
  const warnings: string[] = [];
  const files: SiteFile[] = [];
  let first: Dataset | undefined;
  let advice: string | undefined;
  for (const location of locations) {
    await pause();
    const table = await readTimed(location, { ...options, onWarning: (message) => warnings.push(message) });
    if (!table) return undefined;
    files.push(describeFile(location, table, options));
    if (first) suggestJoin([first, table], undefined, (message) => (advice ??= message));
    first ??= table;
  }
  // Times that are text, or of several kinds, are read as dates only once the files are together.
  const kinds = new Set(files.flatMap(({ sample }) => (sample.time ? sample.get(sample.time).kind : [])));
  if (kinds.has("text") || kinds.size > 1 || files.every(({ rows }) => rows === 0)) return undefined;
  if (advice) warnings.push(advice);
  for (const message of warnings) options.onWarning?.(message);
  return new SiteFiles(files, options, partCells).toDataset();
}
