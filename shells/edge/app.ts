// The HTTP app: its routes, with the token, CORS and the answers to failures.
import { type Context, Hono } from "hono";
import { cors as allowOrigins } from "hono/cors";
import { timingSafeEqual } from "hono/utils/buffer";
import { quote, TilthError } from "../../ts/core/errors.js";
import { checkGroup } from "../../ts/options/check.js";
import { type Given, withDefaults } from "../../ts/options/option.js";
import { REQUEST_LIMITS, SERVER } from "../../ts/options/server.js";
import { Catalogue } from "./catalogue.js";
import type { Limits } from "./limits.js";
import { HttpProblem, problemResponse } from "./problems.js";
import { respellForRequest } from "./requests.js";
import { POSTED_ROUTE, ROUTES } from "./routes.js";

export type AppOptions = Given<typeof SERVER>;

const CORS = {
  allowMethods: ["GET", "POST"],
  allowHeaders: ["authorization", "content-type"],
  exposeHeaders: ["tilth-warnings"],
};

/** A star stands for one or more subdomains, as in https://*.example.org, or for a port, as in http://localhost:*. */
function patternOf(origin: string): RegExp {
  if (origin.includes("*") && !/^[\w+.-]+:\/\/(\*\.)?[^*/]+(:\*)?$/.test(origin)) {
    const forms = "https://example.org, https://*.example.org, http://localhost:* or * alone";
    throw new TilthError("option", `${quote(origin)} in \`cors\` is not an origin. Write it as ${forms}.`);
  }
  const literal = origin.replace(/[^\w*:/-]/g, "\\$&");
  return new RegExp(`^${literal.replace(/:\*$/, ":\\d+").replace("*\\.", "([\\w-]+\\.)+")}$`, "i");
}

function allowedOrigins(origins: readonly string[]): "*" | ((origin: string) => string | undefined) {
  if (origins.includes("*")) return "*";
  const patterns = origins.map(patternOf);
  return (origin) => (patterns.some((pattern) => pattern.test(origin)) ? origin : undefined);
}

async function authorise(context: Context, token: AppOptions["token"]): Promise<void> {
  if (token === undefined) return;
  const expected = typeof token === "function" ? token(context.env ?? {}) : token;
  if (typeof expected !== "string" || expected === "")
    throw new Error("A token is required but none is set, so every request is refused.");
  const given = /^Bearer +(.+)$/i.exec(context.req.header("authorization") ?? "")?.[1];
  if (given !== undefined && (await timingSafeEqual(expected, given))) return;
  const detail = 'Send the right token, as "Authorization: Bearer TOKEN".';
  throw new HttpProblem(401, "token", detail, { "www-authenticate": "Bearer" });
}

function refuseRoute(status: 403 | 404 | 405, detail: string, headers?: Record<string, string>): Response {
  return problemResponse(new HttpProblem(status, "route", detail, headers));
}

/**
 * Makes a hono app that serves models. Export it from a Worker, mount it in an app of your own, or call its `fetch`.
 *
 * @example
 * ```js
 * const { createApp } = await import("tilth/edge");
 * const app = createApp({ models: { double: "input x\noutput y = 2 * x" } });
 * const request = { method: "POST", headers: { "content-type": "text/csv" }, body: "x\n1\n2\n" };
 * console.log(await (await app.request("/models/double/simulate", request)).text());
 * ```
 */
export function createApp(given: AppOptions = {}): Hono {
  return buildApp(given).app;
}

export function buildApp(given: AppOptions): { app: Hono; catalogue: Catalogue; limits: Limits } {
  const options = checkGroup("createApp", SERVER, given);
  const { allowPostedModels, cors } = options;
  // The check drops a null. A token of null is one that was not found, and must not leave the server open.
  const { token } = given;
  if (token === "") throw new TilthError("option", "The token cannot be empty.");
  const catalogue = new Catalogue(options.models ?? {});
  const limits = withDefaults(REQUEST_LIMITS, checkGroup("limits", REQUEST_LIMITS, options.limits));
  const named: readonly string[] | undefined = options.routes;
  const leftOut = ROUTES.filter(({ id, body }) => body && named && !named.includes(id));
  const routes = [...ROUTES.filter((route) => !leftOut.includes(route)), ...(allowPostedModels ? [POSTED_ROUTE] : [])];

  const app = new Hono();
  app.onError((error) => problemResponse(error));
  app.notFound(({ req }) =>
    refuseRoute(404, `There is nothing at ${quote(req.path)}. /openapi.json lists what there is.`),
  );
  app.use(async (context, next) => {
    await next();
    context.header("x-content-type-options", "nosniff");
  });
  if (cors !== undefined) app.use(allowOrigins({ ...CORS, origin: allowedOrigins([cors].flat()) }));

  app.get("/openapi.json", async (context) => {
    const { openApi } = await import("./openapi.js");
    return context.json(openApi(routes, catalogue.names, limits, token !== undefined));
  });
  for (const route of routes) {
    const method = route.body ? "POST" : "GET";
    app.on(method, route.path, async (context) => {
      if (!route.isOpen) await authorise(context, token);
      const request = context.req.raw;
      const respell = (message: string): string => respellForRequest(message, request, route.body);
      const call = { request, name: context.req.param("name") ?? "", catalogue, limits, respell };
      const answer = await route.answer(call).catch((error) => problemResponse(error, respell));
      return answer instanceof Response ? answer : context.json(answer);
    });
    app.all(route.path, () => refuseRoute(405, `Use ${method}.`, { allow: method }));
  }
  for (const { id, path } of leftOut) {
    const remedy = `To offer it, its owner can add ${id} to the routes, and start or bundle it again.`;
    app.all(path, () => refuseRoute(403, `This server was set up without the route ${id}. ${remedy}`));
  }
  if (!allowPostedModels) app.all(POSTED_ROUTE.path, () => refuseRoute(403, "This server does not run posted models."));
  return { app, catalogue, limits };
}
