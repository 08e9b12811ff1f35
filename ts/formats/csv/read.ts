// Reads CSV text into a column for each name in the header, and accounts for every line that is not a row.
import { plural, quote, TilthError } from "../../core/errors.js";
import { isIdName } from "../../data/column-names.js";
import { type Cube, column } from "../../data/cube.js";
import { Dataset, findName } from "../../data/dataset.js";
import { hasTwins } from "../../data/ids.js";
import { pick, sequence } from "../../data/layout.js";
import type { SourceLine, TableReading } from "../../data/reading.js";
import { compressRuns } from "../../data/runs.js";
import { type Dialect, detectDialect, type ReadingOptions, unitsAndTypes } from "./dialect.js";
import { finishColumn, withoutApostrophe } from "./finish.js";
import { declaredCodes } from "./gap-codes.js";
import { type Line, startsWithHash } from "./lines.js";
import { type Body, readRows } from "./rows.js";
import { scanBody } from "./scan.js";
import { endsWithTotal, findTotals } from "./totals.js";

function readBody(text: string, dialect: Dialect, siteColumn: number, options: ReadingOptions): Body {
  const mayHoldIds = (name: string, index: number): boolean =>
    index === siteColumn || isIdName(name) || hasTwins(dialect.sample.map(({ cells }) => cells[index]));
  const textual = new Set(dialect.names.flatMap((name, index) => (mayHoldIds(name, index) ? [index] : [])));
  const columns = scanBody(text, dialect, textual);
  const firstLine = dialect.body.line;
  return columns
    ? { columns, lineOf: (row) => firstLine + row, comments: [], blankLines: 0 }
    : readRows(text, dialect, textual, options);
}

function withoutRows(body: Body, rows: ReadonlyMap<number, unknown>): Body {
  const kept = sequence(body.columns[0].length).filter((row) => !rows.has(row));
  const columns = body.columns.map((cells) => pick(cells, kept) as typeof cells);
  return { ...body, columns, lineOf: (row) => body.lineOf(kept[row]) };
}

/** The text is copied, since a slice would keep the whole file in memory. */
function sourceLine({ line, text }: SourceLine): SourceLine {
  return { line, text: [...text.slice(0, 1000)].join("") };
}

/** It is bound to its first arguments, since a closure would keep the file's text in memory. */
function locateLine(file: string, lineOf: Body["lineOf"], row: number): string {
  return `${file}, line ${lineOf(row)}`;
}

/** The column `by` stays text even if it looks like numbers. */
export function readCsv(source: string, options: ReadingOptions): Dataset {
  const { file, by, onWarning } = options;
  const unmarked = source.replace(/^\uFEFF/, "");
  const text = unmarked.includes("\r") ? unmarked.replace(/\r+\n?/g, "\n") : unmarked;
  const dialect = detectDialect(text, options);
  const { header, preamble, decimalComma, shape } = dialect;
  const names = structuredClone(dialect.names.map(withoutApostrophe));
  const siteColumn = by ? names.indexOf(findName(by, names) ?? by) : -1;
  const whole = readBody(text, dialect, siteColumn, options);

  const totalRows = findTotals(whole.columns, shape, siteColumn);
  const totals = [...totalRows].map(([row, text]) => ({ line: whole.lineOf(row), text }));
  if (totals.length > 0)
    onWarning?.(`Left out ${plural(totals.length, "row")} of totals in ${file} (first at line ${totals[0].line}).`);
  const { columns, lineOf, comments, blankLines } = totals.length > 0 ? withoutRows(whole, totalRows) : whole;
  if (endsWithTotal(columns, shape))
    onWarning?.(`${file}, line ${lineOf(columns[0].length - 1)} is kept as a row. If it holds totals, delete it.`);

  const notes = [...preamble.filter(({ line }) => line !== header?.line), ...comments];
  const declared = [...new Set(notes.flatMap((line) => declaredCodes(line.text)))];
  const isComment = (line: Line): boolean => startsWithHash(line.cells[0]) && !dialect.units.includes(line);
  const linesAbove = preamble.reduce((sum, { line, next }) => sum + next.line - line, 0);
  const reading: TableReading = {
    file,
    title: notes.filter((line) => !isComment(line) && !dialect.units.includes(line)).map(sourceLine),
    header: header ? [sourceLine(header)] : [],
    units: dialect.units.map(sourceLine),
    comments: notes.filter(isComment).map(sourceLine),
    totals: totals.map(sourceLine),
    blankLines: blankLines + dialect.body.line - 1 - linesAbove,
    gaps: [],
  };

  const { units, types } = structuredClone(unitsAndTypes(dialect));
  const hasApostrophes = text.includes("'");
  const variables = new Map<string, Cube>();
  for (const [index, name] of names.entries()) {
    if (name === "") continue;
    if (variables.has(name))
      throw new TilthError(
        "data",
        `${file} has two columns named ${quote(name)}. Rename one, or name them all with \`columns\`.`,
      );
    const isNumeric = /n$/i.test(types[index] ?? "");
    const hasNumbers = shape.valueColumns.includes(index) && index !== shape.dateColumn;
    const { values, gaps } =
      index === siteColumn
        ? { values: columns[index], gaps: [] }
        : finishColumn(columns[index], { name, decimalComma, declared, isNumeric, hasNumbers }, options);
    reading.gaps.push(...gaps);
    const attrs = units[index] ? { units: units[index] } : {};
    const textAttrs = decimalComma ? { ...attrs, decimal: "," } : attrs;
    variables.set(
      name,
      Array.isArray(values)
        ? column(hasApostrophes ? values.map(withoutApostrophe) : values, textAttrs)
        : column(values, attrs),
    );
  }
  const locate = locateLine.bind(undefined, file, compressRuns(lineOf, columns[0].length));
  return new Dataset(variables, { name: file, readings: [reading], locate });
}
