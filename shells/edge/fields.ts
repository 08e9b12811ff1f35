// The fields of requests, made from the table's options that are marked `isServed`. The same schemas check a request
// and describe it in /openapi.json.

import * as z from "zod/mini";
import { mapValues } from "../../ts/core/records.js";
import { TABLE } from "../../ts/options/data.js";
import { TEXT_TABLE } from "../../ts/options/formats.js";
import type { Option, OptionGroup } from "../../ts/options/option.js";
import { JOINED } from "../../ts/options/preparing.js";
import { DATA, object } from "../../ts/options/value-types.js";

/** The part of JSON Schema that the table's types use. */
export interface ValueSchema {
  type?: string | string[];
  enum?: string[];
  anyOf?: ValueSchema[];
  items?: ValueSchema;
  additionalProperties?: ValueSchema;
  properties?: Record<string, ValueSchema>;
  minimum?: number;
  maxItems?: number;
  maxLength?: number;
}

export interface RequestShape<Group extends OptionGroup = OptionGroup> {
  /** The served options of the task, and those that say how to read its table. */
  options: Partial<Group> & OptionGroup;
  json: () => z.ZodMiniType;
  /** With a CSV body, the options come from the query. Absent if only JSON will do. */
  query?: () => z.ZodMiniType;
}

const NAME = z.string().check(z.maxLength(200));
const MOST_NAMES = 1000;

export function describe(description: string, schema: z.ZodMiniType): z.ZodMiniType {
  return z.clone(schema, schema.def).register(z.globalRegistry, { description });
}

/** Checked cell by cell, a column would take longer than the model, and every bad cell would be listed. */
function isColumn(cells: unknown): boolean {
  return (
    Array.isArray(cells) && cells.every((cell) => typeof cell === "number" || typeof cell === "string" || cell === null)
  );
}

const COLUMN = z.custom(isColumn, "must be an array of numbers, text or null");
z.globalRegistry.add(COLUMN, { type: "array", items: { type: ["number", "string", "null"] } });
export const COLUMNS = z.record(NAME, COLUMN);
/** The library checks an ensemble's parts, and says better than a schema what is wrong with them. */
export const ENSEMBLE = z.custom(
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  "must be an object, as it came in the last answer",
);
z.globalRegistry.add(ENSEMBLE, { type: "object" });
export const SAVED_ENSEMBLE = object<object>("an ensemble, or saved states");

const TABLES = new Map<unknown, z.ZodMiniType>([
  [DATA, COLUMNS],
  [SAVED_ENSEMBLE, ENSEMBLE],
  [JOINED, z.union([COLUMNS, z.array(COLUMNS).check(z.maxLength(10))])],
]);

/** Unlike the library, a server bounds the length of names and of lists of names. */
function toZod(schema: ValueSchema): z.ZodMiniType {
  const { type, items, additionalProperties, minimum = Number.MIN_SAFE_INTEGER, maxItems = MOST_NAMES } = schema;
  if (schema.enum) return z.enum(schema.enum);
  if (schema.anyOf) return z.union(schema.anyOf.map(toZod));
  if (Array.isArray(type)) return z.union(type.map((each) => toZod({ type: each })));
  if (schema.properties) return z.strictObject(mapValues(schema.properties, (each) => z.optional(toZod(each))));
  if (additionalProperties) return z.record(NAME, toZod(additionalProperties));
  if (items) return items.type === "string" ? z.array(NAME).check(z.maxLength(maxItems)) : z.array(toZod(items));
  if (type === "integer") return z.int().check(z.gte(minimum));
  if (type === "boolean") return z.boolean();
  if (type === "number") return z.number();
  return schema.maxLength === Number.POSITIVE_INFINITY ? z.string() : NAME;
}

function fieldOf({ type, help = "", default: usual, isRequired }: Option): z.ZodMiniType {
  // A type that JSON cannot hold in full is served in its form as text.
  const value = TABLES.get(type) ?? toZod(type.schema ?? { type: "string" });
  const description = usual === undefined ? help : `${help} By default ${JSON.stringify(usual)}.`;
  return describe(description, isRequired ? value : z.optional(value));
}

/** A schema is built when it is first needed, which keeps a cold start short. */
function once(build: () => z.ZodMiniType): () => z.ZodMiniType {
  let schema: z.ZodMiniType | undefined;
  return () => (schema ??= build());
}

export function requestShape<Group extends OptionGroup>(task: Group): RequestShape<Group> {
  const served = Object.entries<Option>({ ...TABLE, ...TEXT_TABLE, ...task }).filter(([, { isServed }]) => isServed);
  const options = Object.fromEntries(served) as RequestShape<Group>["options"];
  const data = describe("An array for each column. null is a missing value.", COLUMNS);
  const inJson = Object.fromEntries(served.filter(([name]) => !Object.hasOwn(TEXT_TABLE, name)));
  const inQuery = Object.fromEntries(served.filter(([, { type }]) => type.fromText));
  return {
    options,
    json: once(() => z.strictObject({ ...mapValues<Option, z.ZodMiniType>(inJson, fieldOf), data })),
    query: once(() => z.strictObject(mapValues(inQuery, fieldOf))),
  };
}
