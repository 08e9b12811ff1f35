// Reads a request's body, as JSON or as a table with its options in the query.

import type * as z from "zod/mini";
import { listOf, quote } from "../../ts/core/errors.js";
import { mapValues, own } from "../../ts/core/records.js";
import { type Conditions, parseConditions, rowsWhere } from "../../ts/data/conditions.js";
import type { Dataset } from "../../ts/data/dataset.js";
import { addDerived, type Derivations, parseDerivations } from "../../ts/data/derive.js";
import { type Columns, table } from "../../ts/data/table.js";
import { type CsvOptions, parseCsv } from "../../ts/formats/csv/parse.js";
import { collect } from "../../ts/formats/text.js";
import { checkGroup } from "../../ts/options/check.js";
import { TABLE } from "../../ts/options/data.js";
import { TEXT_TABLE } from "../../ts/options/formats.js";
import { type Given, type Option, type OptionGroup, pickGiven } from "../../ts/options/option.js";
import { respellForShell } from "../../ts/options/other-shells.js";
import { DATA } from "../../ts/options/value-types.js";
import type { Catalogue } from "./catalogue.js";
import type { RequestShape, ValueSchema } from "./fields.js";
import { enforce, enforceTable, type Limits } from "./limits.js";
import { HttpProblem } from "./problems.js";
import { loadBinaryTables, tableTypeIn } from "./table-types.js";

export interface RouteCall {
  request: Request;
  /** The model named in the path. */
  name: string;
  catalogue: Catalogue;
  limits: Limits;
  /** Rewrites the options that a message names as fields of this request. */
  respell(message: string): string;
}

/** Stops at the limit, whatever length the sender declared. */
async function readBody(request: Request, limits: Limits): Promise<Uint8Array> {
  enforce(limits, "bodyBytes", Number(request.headers.get("content-length")) || 0, "The body has");
  const cutOff = (): never => {
    throw new HttpProblem(400, "body", "The body was cut off.");
  };
  const bytes = request.body ? await collect(request.body, limits.bodyBytes).catch(cutOff) : new Uint8Array();
  enforce(limits, "bodyBytes", bytes?.length ?? limits.bodyBytes + 1, "The body has at least");
  return bytes as Uint8Array;
}

/** Undefined if the text cannot be read. */
function readText({ type }: Option, text: string): unknown {
  try {
    return type.fromText?.(text);
  } catch {
    return undefined;
  }
}

function readPair(name: string, option: Option, text: string): unknown {
  const at = text.indexOf("=");
  if (at < 0) throw new HttpProblem(422, "request", `Write ${name}=NAME=VALUE in the query, not ${quote(text)}.`);
  const asText = { [text.slice(0, at)]: text.slice(at + 1) };
  // The name of a column is taken whole, since it may hold commas and equals signs.
  const holdsNames = (option.type.schema as ValueSchema)?.additionalProperties?.type === "string";
  return holdsNames ? asText : (readText(option, text) ?? asText);
}

/** What cannot be read stays text, for the schema to refuse. Only lists and pairs may be repeated. */
function readQueryField(name: string, option: Option | undefined, texts: string[]): unknown {
  if (!option?.type.fromText) return texts;
  const values = texts.map((text) => readText(option, text) ?? text);
  if (option.type.accepts([])) return texts.includes("") ? texts : values.flat();
  if (option.type.accepts({})) return Object.assign({}, ...texts.map((text) => readPair(name, option, text)));
  return values.length > 1 ? values : values[0];
}

function causeOf(issue: z.core.$ZodIssue): string {
  if (issue.code === "unrecognized_keys") return `has unknown fields: ${listOf(issue.keys)}`;
  if (issue.code === "invalid_type")
    return issue.expected === "record" ? "must be given, as an object" : `must be given, as type ${issue.expected}`;
  if (issue.code === "custom") return issue.message;
  if (issue.code === "invalid_value") return `must be one of ${issue.values.join(", ")}`;
  return issue.code === "too_big" ? `is longer than ${issue.maximum}` : "is not of an allowed type";
}

function validate(schema: z.ZodMiniType, value: unknown, place: string): Record<string, unknown> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data as Record<string, unknown>;
  const [issue] = parsed.error.issues;
  const where = issue.path.length > 0 ? `${quote(issue.path.join("."))} in the ${place}` : `The ${place}`;
  throw new HttpProblem(422, "request", `${where} ${causeOf(issue)}. /openapi.json describes requests.`);
}

function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw new HttpProblem(400, "body", "The body is not valid JSON.");
  }
}

function hasJsonBody(request: Request): boolean {
  return request.headers.get("content-type")?.split(";")[0].trim().toLowerCase() === "application/json";
}

/** The fields of the query, with a table as the body, or else those of the JSON body. */
function readFields(request: Request, bytes: Uint8Array, shape: RequestShape): Record<string, unknown> {
  const query = new URL(request.url).searchParams;
  if (shape.query && tableTypeIn(request, "content-type")) {
    const names = [...new Set(query.keys())];
    const fields = names.map((name) => [name, readQueryField(name, own(shape.options, name), query.getAll(name))]);
    return validate(shape.query(), Object.fromEntries(fields), "query");
  }
  if (query.size === 0) return validate(shape.json(), parseJson(bytes), "body");
  throw new HttpProblem(422, "request", "With a JSON body, the options go in the body and not in the query.");
}

/** Derives the columns, once their work and that of the conditions is known to be within the limits. */
function deriveWithin(
  limits: Limits,
  given: Dataset,
  { derive, where }: { derive?: Derivations; where?: Conditions },
  onWarning: (message: string) => void,
): Dataset {
  const derivations = parseDerivations(derive);
  const texts = [...derivations.map(([, expression]) => expression), ...[where ?? []].flat()];
  enforce(limits, "modelCharacters", texts.join("").length, "The expressions have");
  // Without these, the length of an expression bounds the work of reading it.
  const looping = texts.find((text) => /:|\bfor\b/.test(text.replace(/"[^"\n]*"|#.*/g, "")));
  if (looping) throw new HttpProblem(422, "limit", `Ranges and loops cannot be used here, as in ${quote(looping)}.`);
  let operations = 0;
  let columns = 0;
  const count = (more: number, made: number): void => {
    operations += more;
    columns += made;
    enforce(limits, "modelInstructions", operations, "The expressions have");
    enforce(limits, "work", operations * given.rows, "The expressions take");
    enforce(limits, "values", columns * given.rows, "The expressions would give");
  };
  const data = addDerived(given, derivations, onWarning, count);
  for (const condition of parseConditions(where)) count(condition.valuesIn(data).operations, 1);
  // This tells the sender how many rows are left out.
  if (where !== undefined) rowsWhere(data, where, "", onWarning);
  return data;
}

async function readTableBody(bytes: Uint8Array, type: string, layout: CsvOptions, limits: Limits): Promise<Dataset> {
  if (type === "text/csv") return parseCsv(bytes, { ...layout, file: "the CSV body" });
  return (await loadBinaryTables()).readBinaryBody(bytes, layout, limits);
}

/** The data, the options for the task, and what was doubtful in reading the data. */
export async function receive<Group extends OptionGroup>(
  { request, limits }: { request: Request; limits: Limits },
  shape: RequestShape<Group>,
): Promise<{ data: Dataset; options: Given<Group>; warnings: string[] }> {
  const type = shape.query && tableTypeIn(request, "content-type");
  if (!type && !hasJsonBody(request))
    throw new HttpProblem(415, "body", `Send the Content-Type application/json${shape.query ? " or text/csv" : ""}.`);
  const bytes = await readBody(request, limits);
  const { data: columns, ...fields } = readFields(request, bytes, shape);
  const warnings: string[] = [];
  const onWarning = (message: string): unknown => warnings.push(message);
  // The task chooses the period, since a model may need the rows before it.
  const { from: _from, to: _to, ...reading } = { ...TABLE, ...TEXT_TABLE };
  const layout = { ...pickGiven(reading, fields), derive: undefined, onWarning };
  for (const joined of [layout.join ?? []].flat() as Columns[]) {
    const rows = Object.values(joined)[0]?.length ?? 0;
    enforce(limits, "rows", rows, "The joined table has");
    const cells = Object.keys(joined).length * (Object.values(columns as Columns)[0]?.length ?? 0);
    enforce(limits, "values", cells, "The joined columns would hold");
  }
  const read = type ? await readTableBody(bytes, type, layout, limits) : table(columns as Columns, layout);
  const data = deriveWithin(limits, enforceTable(limits, read, "The data has"), fields, onWarning);
  const options = mapValues(fields, (value, name) => {
    if (Object.hasOwn(layout, name)) return undefined;
    return shape.options[name].type === DATA ? enforceTable(limits, table(value as Columns), `The ${name} has`) : value;
  });
  return { data, options: checkGroup("A request", shape.options, options) as Given<Group>, warnings };
}

/** Names options as this request would give them: map=TA=COLUMN in a query, and "map": {"TA":"COLUMN"} in JSON. */
export function respellForRequest(message: string, request: Request, shape?: RequestShape): string {
  return respellForShell(message, (name, example) => {
    const option = own(shape?.options, name);
    if (!option) return undefined;
    if (example === undefined) return `the field "${name}"`;
    if (tableTypeIn(request, "content-type")) return `${name}=${example} in the query`;
    return `"${name}": ${JSON.stringify(readText(option, example) ?? example)}`;
  });
}
