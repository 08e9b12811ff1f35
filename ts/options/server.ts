// The options of an app that serves models over HTTP.
import { type Given, group } from "./option.js";
import {
  callback,
  choice,
  either,
  type LaterTypes,
  list,
  NAMES,
  NUMBER,
  object,
  record,
  SWITCH,
  TEXT,
  type ValueType,
  whole,
} from "./value-types.js";

/** The defaults fit a Cloudflare Worker's 128 MB, and take well under a second. */
export const REQUEST_LIMITS = group("Limits", {
  /** The size of a request's body. */
  bodyBytes: { type: whole(1), default: 4_000_000 },
  /** The rows of the data, and of an ensemble. */
  rows: { type: whole(1), default: 100_000 },
  /** A model's instructions × steps × members. */
  work: { type: whole(1), default: 200_000_000 },
  /** The values of the result, or of the inputs and network features. */
  values: { type: whole(1), default: 1_000_000 },
  /** The length of a model that is posted in a request. */
  modelCharacters: { type: whole(1), default: 20_000 },
  /** The instructions of such a model. */
  modelInstructions: { type: whole(1), default: 10_000 },
});

/** A model, its equations, or the bytes of a .eq or .tilth file. */
export type Servable = LaterTypes["model" | "fitted"] | string | Uint8Array | ArrayBuffer;

export const SERVER = group("Server", {
  /** The models to serve, by the names that they have in addresses. */
  models: { type: object<Readonly<Record<string, Servable>>>("an object with a model under each name"), flag: false },
  /** Also run equations that are sent with a request. */
  allowPostedModels: { type: SWITCH },
  /** The POST routes to serve: any of predict, simulate, assimilate, compare and score. By default all. */
  routes: {
    type: list(choice("route", ["predict", "simulate", "assimilate", "compare", "score"])),
    placeholder: "names",
  },
  /** The origins whose pages may call the server, or * for all. A * may also stand for subdomains or a port. */
  cors: { type: either(NAMES, TEXT), placeholder: "origins" },
  limits: {
    type: { ...object("an object of numbers"), fromText: record(NUMBER, true).fromText } as ValueType<
      Given<typeof REQUEST_LIMITS>
    >,
    help: `What a request may ask for: any of ${Object.keys(REQUEST_LIMITS).join(", ")}.`,
    flag: "--limit",
    placeholder: "name=number",
  },
  /** The bearer token that requests must carry, or a function that finds it in a Worker's environment. */
  token: { type: either(TEXT, callback<(environment: Record<string, unknown>) => unknown>()), flag: false },
});

export const SERVER_TASKS = { createApp: SERVER };
