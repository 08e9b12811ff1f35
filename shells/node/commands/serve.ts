// The commands that serve over HTTP, or write what does: `serve`, `bundle` and `playground`.

import { extname, join } from "node:path";
import { quote, TilthError } from "../../../ts/core/errors.js";
import { stemOf } from "../../../ts/formats/open.js";
import { refuseGiven } from "../../../ts/options/check.js";
import { OVERWRITE } from "../../../ts/options/files.js";
import { type Given, group } from "../../../ts/options/option.js";
import { SERVER } from "../../../ts/options/server.js";
import { SWITCH, TEXT, whole } from "../../../ts/options/value-types.js";
import { writeFolder } from "../disk.js";
import { type Fitted, load, type Model } from "../index.js";
import { CLIENT_SECONDS, listen } from "../listen.js";
import { builtFiles } from "../platform.js";
import { workerFiles } from "../worker-folder.js";
import { defineCommand } from "./command.js";
import { outFlag } from "./outputs.js";
import { protectInputsFrom } from "./paths.js";
import { print } from "./terminal.js";

const MODELS_ARGUMENT = [
  "[models...]",
  "each a .eq file, a .tilth file or a built-in model, served under its name without the ending",
] as const;

const APP_FLAGS = group("Server", {
  ...SERVER,
  requireToken: { type: SWITCH, help: "Ask for the bearer token in the environment variable TILTH_TOKEN." },
});

const PORT = {
  type: whole(0, 65535),
  help: "The port to listen on. 0 takes any free one.",
  flag: "-p, --port",
  placeholder: "number",
  heading: "Server",
};
const SERVER_PORT = 8787;
const PLAYGROUND_PORT = 8788;

const CONTENT_TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

async function loadModels(paths: string[], flags: Given<typeof SERVER>): Promise<Map<string, Model | Fitted>> {
  if (paths.length === 0 && !flags.allowPostedModels)
    throw new TilthError("option", "Name at least one model, or pass `allowPostedModels`.");
  const models = new Map<string, Model | Fitted>();
  for (const path of paths) {
    const safeName = stemOf(path).replace(/[^\w.-]+/g, "-");
    const name = safeName.replace(/^[.-]+/, "") || "model";
    if (models.has(name))
      throw new TilthError("option", `Two models would both be served as ${quote(name)}. Rename one.`);
    models.set(name, await load(path));
  }
  return models;
}

export const serveCommand = defineCommand({
  name: "serve",
  description: "serve models over HTTP",
  argument: MODELS_ARGUMENT,
  flags: group("Server", {
    port: { ...PORT, default: SERVER_PORT },
    host: {
      type: TEXT,
      help: "The address to listen on. By default 127.0.0.1, for this machine only.",
      placeholder: "address",
    },
    clientTimeout: {
      type: whole(1, 86_400),
      default: CLIENT_SECONDS,
      help: "The seconds in which a client must send its whole request.",
      placeholder: "seconds",
    },
    ...APP_FLAGS,
  }),
  async action({ port = SERVER_PORT, host, clientTimeout, requireToken, ...settings }, paths: string[]) {
    const token = requireToken ? process.env.TILTH_TOKEN : undefined;
    if (requireToken && !token)
      throw new TilthError("option", "Put the token in the environment variable TILTH_TOKEN.");
    const models = await loadModels(paths, settings);
    const { createApp } = await import("../../edge/app.js");
    const app = createApp({ ...settings, models: Object.fromEntries(models), token });
    const address = await listen(app.fetch, port, host, clientTimeout);
    const routes = [...models.keys()].map((name) => `  ${address}/models/${name}\n`);
    await print([`Listening on ${address}\n`, ...routes, `  ${address}/openapi.json\n`]);
  },
});

export const bundleCommand = defineCommand({
  name: "bundle",
  description: "write a Cloudflare Worker that serves models",
  argument: MODELS_ARGUMENT,
  flags: {
    ...APP_FLAGS,
    binaryTables: {
      type: SWITCH,
      help: "Also take and give Parquet and Arrow, which makes the Worker larger.",
      heading: "Server",
    },
    out: { ...outFlag("Where to write it."), placeholder: "folder", isRequired: true as const },
    ...OVERWRITE,
  },
  async action({ out, overwrite, requireToken = false, binaryTables, ...settings }, paths: string[]) {
    const { createApp } = await import("../../edge/app.js");
    // A wrong setting is better found now than after deploying.
    createApp(settings);
    const files = await workerFiles(await loadModels(paths, settings), settings, requireToken, binaryTables);
    for (const name of files.keys()) await protectInputsFrom(join(out, name), "`out`");
    await writeFolder(out, files, overwrite);
    const secret = requireToken ? "  npx wrangler secret put TILTH_TOKEN\n" : "";
    await print([`Wrote a Cloudflare Worker to ${out}. To deploy it, run there:\n  npx wrangler deploy\n${secret}`]);
  },
});

function answerWithFile(files: Map<string, Uint8Array>, { url }: Request): Response {
  const name = new URL(url).pathname.slice(1) || "index.html";
  const content = files.get(name) as Uint8Array<ArrayBuffer> | undefined;
  if (!content) return new Response("Not found", { status: 404 });
  const type = CONTENT_TYPES[extname(name)] ?? "text/plain";
  return new Response(content, { headers: { "content-type": `${type}; charset=utf-8` } });
}

export const playgroundCommand = defineCommand({
  name: "playground",
  description: "write, fit and train models in a web page",
  flags: {
    port: { ...PORT, default: PLAYGROUND_PORT },
    out: { ...outFlag("Write it as static files instead of serving it."), placeholder: "folder" },
    ...OVERWRITE,
  },
  async action(flags) {
    const { port = PLAYGROUND_PORT, out, overwrite } = flags;
    const files = builtFiles("playground");
    if (out === undefined) {
      const address = await listen((request) => answerWithFile(files, request), port);
      return print([`The playground is at ${address}\n`]);
    }
    refuseGiven(flags, ["port"], "cannot be used with `out`.");
    await writeFolder(out, files, overwrite);
    return print([`Wrote the playground to ${out}. Any static web server can serve it.\n`]);
  },
});
