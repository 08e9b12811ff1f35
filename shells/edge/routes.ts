// The routes: what each takes, and what answers it.
import { Fitted } from "../../ts/fitted/fitted.js";
import { sourceOf } from "../../ts/fitted/source.js";
import { parseModel } from "../../ts/language/model.js";
import { OPTIONS } from "../../ts/options/table.js";
import { NAMES, SWITCH, TEXT } from "../../ts/options/value-types.js";
import { prepareModel } from "./catalogue.js";
import { compareServed } from "./compare.js";
import { type RequestShape, requestShape, SAVED_ENSEMBLE } from "./fields.js";
import { enforce } from "./limits.js";
import { HttpProblem } from "./problems.js";
import { type RouteCall, receive } from "./requests.js";
import type { RESPONSES } from "./responses.js";
import { simulate, sitesIn } from "./simulate.js";

export interface Route {
  id: string;
  path: string;
  summary: string;
  /** With a body it is a POST, and otherwise a GET. */
  body?: RequestShape;
  /** The name of its shape, which only /openapi.json loads. */
  response: keyof typeof RESPONSES;
  /** Whether it answers without a token. */
  isOpen?: boolean;
  answer(call: RouteCall): Promise<Response | object>;
}

const SAVING = {
  saveStates: {
    type: SWITCH,
    help: "Also give the states after the last row, which the next request sends as restart. The answer is then JSON.",
    isServed: true,
  },
} as const;
/** Of the routes that run a model, only those that take no draws of a posterior take an ensemble. */
const { members: _members, perturb: _perturb, ...PLAIN_RUN } = OPTIONS.run;
const RUN = { ...PLAIN_RUN, ...SAVING, ensemble: { ...OPTIONS.run.ensemble, isServed: true } } as const;
/** The limit modelCharacters bounds the equations, in place of the length of a name. */
const EQUATIONS = { ...TEXT, schema: { type: "string", maxLength: Number.POSITIVE_INFINITY } };
const MODEL = { type: EQUATIONS, help: "Equations in the model language.", isRequired: true, isServed: true } as const;
/** A request can only name metrics, where a program may bring its own. */
const METRIC_NAMES = { ...NAMES, schema: { ...NAMES.schema, maxItems: 50 } };

export const PREDICT = requestShape({ ...OPTIONS.predict, ...SAVING });
const SIMULATE = requestShape(RUN);
const POSTED = { ...requestShape({ ...RUN, model: MODEL }), query: undefined };
const MODELS = { type: METRIC_NAMES, help: "The names of fitted models.", isRequired: true, isServed: true } as const;
const COMPARE = requestShape({ ...OPTIONS.compare, map: OPTIONS.run.map, models: MODELS });
const SCORE = requestShape({ ...OPTIONS.score, metrics: { ...OPTIONS.score.metrics, type: METRIC_NAMES } });

const TARGET_FIELDS = { column: TEXT.schema, sigma: { type: ["number", "string"] }, transform: TEXT.schema };
const TARGETS_SCHEMA = {
  type: "object",
  additionalProperties: { anyOf: [TEXT.schema, { type: "object", properties: TARGET_FIELDS }] },
};
const { targets, seed } = OPTIONS.assimilate;
const ASSIMILATE = requestShape({
  ...OPTIONS.assimilate,
  targets: { ...targets, type: { ...targets.type, schema: TARGETS_SCHEMA } },
  seed: { ...seed, isServed: true },
  restart: {
    type: SAVED_ENSEMBLE,
    help: "The ensemble of the last answer, as it came. Or else saved states, from which all the members start.",
    isServed: true,
  },
} as const);

export const ROUTES: Route[] = [
  {
    id: "health",
    path: "/health",
    summary: "Whether the server is up",
    response: "health",
    isOpen: true,
    answer: async () => ({ status: "ok" }),
  },
  {
    id: "listModels",
    path: "/models",
    summary: "List the models",
    response: "list",
    async answer({ catalogue }): Promise<object> {
      const models = catalogue.names.map(async (name) => {
        const { model } = await catalogue.get(name);
        return { name, fitted: model instanceof Fitted, description: sourceOf(model).model.description };
      });
      return { models: await Promise.all(models) };
    },
  },
  {
    id: "describeModel",
    path: "/models/:name",
    summary: "Describe a model",
    response: "describe",
    async answer({ catalogue, name }): Promise<object> {
      const { describeModel } = await import("./description.js");
      return describeModel(name, await catalogue.get(name));
    },
  },
  {
    id: "predict",
    path: "/models/:name/predict",
    summary: "Apply a fitted model",
    body: PREDICT,
    response: "result",
    async answer(call): Promise<object> {
      const entry = await call.catalogue.get(call.name);
      if (!(entry.model instanceof Fitted))
        throw new HttpProblem(
          422,
          "option",
          `${call.name} is not a fitted model. Post to /models/${call.name}/simulate.`,
        );
      const { data, options, warnings } = await receive(call, PREDICT);
      return simulate(call, entry, data, options, warnings);
    },
  },
  {
    id: "simulate",
    path: "/models/:name/simulate",
    summary: "Run any model, for one parameter set or an ensemble",
    body: SIMULATE,
    response: "result",
    async answer(call): Promise<object> {
      const entry = await call.catalogue.get(call.name);
      const { data, options, warnings } = await receive(call, SIMULATE);
      return simulate(call, entry, data, { ...options, interval: 0 }, warnings);
    },
  },
  {
    id: "assimilate",
    path: "/models/:name/assimilate",
    summary: "Bring an ensemble up to date with new observations, and forecast",
    body: ASSIMILATE,
    response: "assimilate",
    async answer(call): Promise<object> {
      const entry = await call.catalogue.get(call.name);
      const received = await receive(call, ASSIMILATE);
      const { assimilateServed } = await import("./assimilate.js");
      return assimilateServed(call, entry, received);
    },
  },
  {
    id: "compare",
    path: "/compare",
    summary: "Rank fitted models on some data",
    body: COMPARE,
    response: "compare",
    answer: async (call) => compareServed(call, await receive(call, COMPARE)),
  },
  {
    id: "score",
    path: "/score",
    summary: "Compare two columns",
    body: SCORE,
    response: "score",
    async answer(call): Promise<object> {
      const received = await receive(call, SCORE);
      const { scoreServed } = await import("./score.js");
      return scoreServed(call, received, sitesIn(received.data));
    },
  },
];

export const POSTED_ROUTE: Route = {
  id: "simulatePosted",
  path: "/simulate",
  summary: "Run equations sent with the request",
  body: POSTED,
  response: "result",
  async answer(call): Promise<object> {
    const { data, options, warnings } = await receive(call, POSTED);
    const { model, ...running } = options;
    enforce(call.limits, "modelCharacters", model.length, "The model has");
    const entry = prepareModel(parseModel(model));
    enforce(call.limits, "modelInstructions", entry.needs.instructions, "The model has");
    // No stranger's equations become machine code.
    return simulate(call, entry, data, { ...running, interval: 0, engine: "interpreter" }, warnings);
  },
};
