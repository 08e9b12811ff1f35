// Describes the routes as an OpenAPI document. `tilth bundle` replaces this module with its answer.
import * as z from "zod/mini";
import { mapValues } from "../../ts/core/records.js";
import type { Limits } from "./limits.js";
import { TITLES } from "./problems.js";
import { problemSchema, RESPONSES } from "./responses.js";
import type { Route } from "./routes.js";
import { BINARY_TYPES } from "./table-types.js";

/** The version of these routes, not of the package. */
const API_VERSION = "1";
const TABLES = { "text/csv": { schema: { type: "string" } }, ...mapValues(BINARY_TYPES, () => ({})) };
const PROBLEM = { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } };
const PAIRS = { type: "array", items: { type: "string", pattern: "=" } };

function jsonSchema(schema: z.ZodMiniType): z.core.JSONSchema.BaseSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  return rest;
}

function content(schema: z.ZodMiniType, mayBeTable: boolean): object {
  return { "application/json": { schema: jsonSchema(schema) }, ...(mayBeTable && TABLES) };
}

/** In a query, an object is written as repeated NAME=VALUE pairs. */
function queryParameters(options: z.ZodMiniType): object[] {
  const properties = jsonSchema(options).properties as Record<string, z.core.JSONSchema.BaseSchema>;
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: "query",
    description: `Only with a table as the body. ${schema.description}`,
    schema: schema.type === "object" ? PAIRS : schema,
  }));
}

function operation(route: Route, models: readonly string[], hasToken: boolean): object {
  const { id, path, summary, body, response } = route;
  const needsToken = hasToken && !route.isOpen;
  const failures: (keyof typeof TITLES)[] = body ? [400, 413, 415, 422] : [];
  const parameters = body?.query ? queryParameters(body.query()) : [];
  if (needsToken) failures.push(401);
  if (path.includes(":name")) {
    const schema = { type: "string", enum: models.length > 0 ? models : undefined };
    parameters.unshift({ name: "name", in: "path", required: true, schema });
    failures.push(404);
  }
  return {
    operationId: id,
    summary,
    parameters,
    requestBody: body && { required: true, content: content(body.json(), body.query !== undefined) },
    responses: {
      200: { description: "OK", content: content(RESPONSES[response], response === "result") },
      ...Object.fromEntries(failures.map((status) => [status, { description: TITLES[status], content: PROBLEM }])),
    },
    security: needsToken ? [{ token: [] }] : [],
  };
}

export function openApi(routes: Route[], models: readonly string[], limits: Limits, hasToken: boolean): object {
  const stated = Object.entries(limits).map(([name, most]) => `${name} ${most}`);
  const description = `Runs process and hybrid models. Limits: ${stated.join(", ")}.`;
  const paths = routes.map((route) => [
    route.path.replace(":name", "{name}"),
    { [route.body ? "post" : "get"]: operation(route, models, hasToken) },
  ]);
  return {
    openapi: "3.1.0",
    info: { title: "Tilth", version: API_VERSION, description, "x-limits": limits },
    paths: Object.fromEntries(paths),
    components: {
      schemas: { Problem: jsonSchema(problemSchema) },
      securitySchemes: hasToken ? { token: { type: "http", scheme: "bearer" } } : undefined,
    },
  };
}
