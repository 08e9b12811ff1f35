import fc from "fast-check";
import { fit, load, parseCsv, parseModel, toColumns } from "tilth";
import { createApp } from "tilth/edge";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { weather } from "../support/weather.js";

const SUM = "# A running sum.\ninput x\nparam k = 1 in [0, 9]\nstate s = 0\ns += k * x\noutput s";
const gpp = await load("gpp-daily");
const models = { sum: SUM, gpp: await gpp.toBytes() };
const app = createApp({
  models,
  allowPostedModels: true,
  limits: { bodyBytes: 50_000, rows: 500, work: 200_000, values: 5000, modelCharacters: 200, modelInstructions: 50 },
});
const data = { x: [1, 2, 3] };

function send(path, body, headers = {}, to = app) {
  const isText = typeof body === "string";
  return to.request(path, {
    method: "POST",
    body: isText ? body : JSON.stringify(body),
    headers: { "content-type": isText ? "text/csv" : "application/json", ...headers },
  });
}

test("models are listed and described", async () => {
  expect((await (await app.request("/models")).json()).models).toMatchObject([
    { name: "sum", fitted: false, description: "A running sum." },
    { name: "gpp", fitted: true },
  ]);
  expect(await (await app.request("/models/sum")).json()).toMatchObject({
    columns: ["x"],
    parameters: [{ name: "k", upper: 9 }],
    instructions: 6,
  });
  expect((await (await app.request("/models/gpp")).json()).columns).toContain("tmax");
});

test("predictions are the library's", async () => {
  const days = weather(200);
  expect(await (await send("/models/gpp/predict", { data: days })).json()).toEqual({
    columns: toColumns(await gpp.predict(days)),
    warnings: [],
  });
});

test("JSON and CSV go in and come out, with options and warnings", async () => {
  const ensemble = await send("/models/sum/simulate", { data, ensemble: { k: [1, 2] }, reduce: "last" });
  expect((await ensemble.json()).columns).toEqual({ member: [1, 2], s: [6, 12] });
  expect(await (await send("/models/sum/simulate", { data }, { accept: "text/csv" })).text()).toBe("s\n1\n3\n6\n");
  const csv = await send(
    `/models/sum/simulate?set=k=2&map=x=${encodeURIComponent("régen <b>")}&by=id&interpolate`,
    "id,régen <b>\na,1\nb,5\na,\n",
  );
  expect([await csv.text(), decodeURIComponent(csv.headers.get("tilth-warnings"))]).toEqual([
    "id,s\na,2\nb,10\na,4\n",
    "Filled 1 missing value of régen <b> by interpolation.",
  ]);
});

test("scores come pooled and by site", async () => {
  const response = await send("/score?metrics=mae,bias&by=id&obs=y", "id,y,sim\na,1,2\nb,1,-2\n");
  expect(await response.json()).toEqual({
    scores: { n: 2, mae: 2, bias: -1 },
    sites: { a: { n: 1, mae: 1, bias: 1 }, b: { n: 1, mae: 3, bias: -3 } },
    median: { n: 1, mae: 2, bias: -1 },
  });
});

test("a posted model runs only if that is allowed, and its mistakes have a place", async () => {
  expect((await (await send("/simulate", { model: SUM, data })).json()).columns.s).toEqual([1, 3, 6]);
  expect(await (await send("/simulate", { model: "input x\noutput y = z", data })).json()).toMatchObject({
    status: 422,
    code: "model",
    line: 2,
    column: 12,
  });
  expect((await send("/simulate", { model: SUM, data }, {}, createApp({ models }))).status).toBe(403);
});

const ones = (length) => Array(length).fill(1);
const SIMULATE = "/models/sum/simulate";

test.each([
  [SIMULATE, "x\n1\n".padEnd(50_001), 413, "bodyBytes"],
  [SIMULATE, { data: { x: ones(501) } }, 413, "501 rows"],
  [SIMULATE, `x\n${"1\n".repeat(501)}`, 413, "501 rows"],
  [SIMULATE, { data, ensemble: { k: ones(501) } }, 413, "The ensemble has 501 rows"],
  [
    SIMULATE,
    { data: { x: ones(500) }, ensemble: { k: ones(81) }, reduce: "sum" },
    422,
    "6 instructions × 500 steps × 81 members",
  ],
  [SIMULATE, { data: { x: ones(500) }, ensemble: { k: ones(6) } }, 422, "The result would hold 6,000 values"],
  [SIMULATE, { data: { x: [1], id: ["a".repeat(101)] } }, 422, "more than 100 characters"],
  ["/simulate", { data, model: "#".repeat(201) }, 413, "modelCharacters"],
  ["/simulate", { data, model: "input x\noutput y = sum(x + (1:99))" }, 422, "modelInstructions"],
  [SIMULATE, { data: { y: [1] } }, 422, 'no column "x"'],
  [SIMULATE, { data: { x: [1, [2]] } }, 422, '"data.x" in the body must be an array of numbers'],
  [SIMULATE, { data: "http://127.0.0.1/data.csv" }, 422, '"data" in the body must be given, as an object'],
  [SIMULATE, { data, sett: {} }, 422, "unknown fields: sett"],
  [SIMULATE, { data, set: { k: 10 } }, 422, "outside its bounds"],
  [`${SIMULATE}?reduce=median`, "x\n1\n", 422, 'no reduction "median"'],
  [`${SIMULATE}?ensemble=k=1`, "x\n1\n", 422, "unknown fields: ensemble"],
  [SIMULATE, { data, by: "a".repeat(201) }, 422, "longer than 200"],
  [SIMULATE, { data, outputs: Array(1001).fill("s") }, 422, "longer than 1000"],
  ["/score", { data, metrics: Array(51).fill("mae") }, 422, "longer than 50"],
  ["/score", { data, metrics: [{ name: "own" }] }, 422, "as type string"],
  [`${SIMULATE}?reduce=sum`, { data }, 422, "options go in the body"],
  ["/models/sum/predict", { data }, 422, "not a fitted model"],
  ["/score", { data, metrics: ["sim - obs"] }, 422, "Only built-in metrics"],
  ["/models/constructor/simulate", { data }, 404, "no model"],
  ["/nowhere", { data }, 404, "nothing at"],
  ["/health", { data }, 405, "Use GET"],
])("a bad request to %s is answered as a problem (%#)", async (path, body, status, detail) => {
  const response = await send(path, body);
  expect([response.status, response.headers.get("content-type")]).toEqual([status, "application/problem+json"]);
  expect(await response.json()).toMatchObject({ status, detail: expect.stringContaining(detail) });
});

test("a message names an option as the request would give it, or says where else it can be set", async () => {
  const detailOf = async (...request) => (await (await send(...request)).json()).detail;
  expect(await detailOf(SIMULATE, { data: { y: [1] } })).toContain(
    'with "map": {"x":"COLUMN"}, or give it one value with the field "set".',
  );
  expect(await detailOf(SIMULATE, "y\n1\n")).toContain("with map=x=COLUMN in the query,");
  const decay = "state s = 1\nd(s) = -s\noutput s";
  expect(await detailOf("/simulate", { model: decay, data: { t: [-2, -1] }, time: "t" })).toMatch(
    /with `startTime`\. \(`startTime` can be set in Tilth's library or command, but not here\.\)$/,
  );
  const { warnings } = await (await send("/simulate", { model: "input z default 2\noutput y = z", data })).json();
  expect(warnings).toEqual([expect.stringContaining('Give it a value with the field "set".')]);
});

test("the routes take the served options and no others", async () => {
  const { paths } = await (await app.request("/openapi.json")).json();
  const fieldsOf = (path) => Object.keys(paths[path].post.requestBody.content["application/json"].schema.properties);
  const running = [
    "by",
    "cold",
    "constant",
    "data",
    "dateOrder",
    "convertUnits",
    "derive",
    "flagOutside",
    "interpolate",
    "join",
    "keep",
    "map",
    "outputs",
    "precision",
    "reduce",
    "reportFrom",
    "restart",
    "saveStates",
    "set",
    "spread",
    "step",
    "time",
  ];
  expect(fieldsOf("/models/{name}/predict").sort()).toEqual(
    [...running, "conditionOn", "draws", "from", "interval", "to"].sort(),
  );
  expect(fieldsOf("/models/{name}/simulate").sort()).toEqual([...running, "ensemble"].sort());
  expect(fieldsOf("/simulate").sort()).toEqual([...running, "ensemble", "model"].sort());
  expect(fieldsOf("/score").sort()).toEqual([
    "by",
    "data",
    "dateOrder",
    "derive",
    "interval",
    "join",
    "lower",
    "members",
    "metrics",
    "obs",
    "sigma",
    "sim",
    "time",
    "transform",
    "upper",
    "where",
  ]);
});

test("a column that a query names may hold commas and equals signs", async () => {
  const response = await send(`${SIMULATE}?map=${encodeURIComponent("x=T (a,b=1)")}`, '"T (a,b=1)"\n2\n');
  expect(await response.text()).toBe("s\n2\n");
});

test("broken JSON, other types and an endless body are refused", async () => {
  expect((await send(SIMULATE, '{"data":', { "content-type": "application/json" })).status).toBe(400);
  expect((await send(SIMULATE, "x", { "content-type": "text/xml" })).status).toBe(415);
  const body = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(4096)) });
  expect(
    (await app.request(SIMULATE, { method: "POST", body, duplex: "half", headers: { "content-type": "text/csv" } }))
      .status,
  ).toBe(413);
});

test("no request gives a server error, or makes it fetch anything", async () => {
  const fetch = vi.spyOn(globalThis, "fetch").mockRejectedValue(new Error("fetched"));
  const name = fc.constantFrom(
    "x",
    "k",
    "s",
    "id",
    "date",
    "obs",
    "sim",
    "member",
    "",
    "__proto__",
    "constructor",
    "http://127.0.0.1/",
  );
  const cell = fc.oneof(
    fc.double(),
    fc.integer({ min: 0, max: 3 }),
    name,
    fc.constantFrom(null, "2020-01-01", "0000-01-01T24:00-99", "\ud800"),
  );
  const table = fc
    .nat(3)
    .chain((length) =>
      fc
        .dictionary(name, fc.array(cell, { minLength: length, maxLength: length }), { maxKeys: 4 })
        .map((columns) => ({ x: ones(length), ...columns })),
    );
  const options = {
    by: name,
    time: name,
    set: fc.dictionary(name, fc.oneof(cell, fc.array(fc.double())), { maxKeys: 1 }),
    map: fc.dictionary(name, name, { maxKeys: 1 }),
    outputs: fc.array(name, { maxLength: 2 }),
    keep: fc.array(name, { maxLength: 2 }),
    ensemble: table.map(({ x, ...rest }) => ({ k: x, ...rest })),
    reduce: fc.constant("mean"),
    step: fc.double(),
    sigma: cell,
    obs: name,
    sim: name,
  };
  const body = fc
    .tuple(
      table,
      fc
        .subarray(Object.keys(options), { maxLength: 3 })
        .chain((keys) => fc.record(Object.fromEntries(keys.map((key) => [key, options[key]])))),
    )
    .map(([data, rest]) => ({ data, ...rest }));
  const statuses = new Set();
  const property = fc.asyncProperty(
    fc.constantFrom(SIMULATE, "/score"),
    fc.oneof(
      { arbitrary: body, weight: 9 },
      fc.jsonValue().filter((value) => typeof value !== "string"),
    ),
    fc.constantFrom("text/csv", "*/*"),
    async (path, given, accept) => {
      const { status } = await send(path, given, { accept });
      statuses.add(status);
      expect(status).toBeLessThan(500);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 5000 });
  expect([statuses.has(200), fetch.mock.calls]).toEqual([true, []]);
  fetch.mockRestore();
  expect([...parseCsv(await (await send(SIMULATE, "x\n1\n2\n")).text()).numbers("s")]).toEqual([1, 3]);
});

test("a token guards all but the health check and the description, and CORS admits only its origins", async () => {
  const guarded = createApp({ models, token: "secret", cors: ["https://a.example"] });
  const status = async (path, authorization = "") =>
    (await guarded.request(path, { headers: { authorization } })).status;
  expect([
    await status("/models"),
    await status("/models", "Bearer wrong"),
    await status("/models", "Bearer secret"),
    await status("/health"),
    await status("/openapi.json"),
  ]).toEqual([401, 401, 200, 200, 200]);
  const allowed = async (to, origin, method) =>
    (await to.request(SIMULATE, { method, headers: { origin } })).headers.get("access-control-allow-origin");
  for (const method of ["OPTIONS", "POST"]) {
    expect([
      await allowed(guarded, "https://a.example", method),
      await allowed(guarded, "https://b.example", method),
      await allowed(app, "https://a.example", method),
    ]).toEqual(["https://a.example", null, null]);
  }
});

test("the server's own faults are logged, not shown, and an unset token admits nobody", async () => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  const broken = await createApp({ models: { secret: "output y = hidden" } }).request("/models/secret");
  expect([broken.status, (await broken.text()).includes("hidden")]).toEqual([500, false]);
  expect(
    (
      await createApp({ models, token: (environment) => environment.TOKEN }).request("/models", {
        headers: { authorization: "Bearer undefined" },
      })
    ).status,
  ).toBe(500);
  expect((await createApp({ models, token: null }).request("/models")).status).toBe(500);
  expect(log).toHaveBeenCalledTimes(3);
  log.mockRestore();
});

test("/openapi.json describes the requests that are accepted and the answers that are given", async () => {
  const { openapi, paths } = await (await app.request("/openapi.json")).json();
  const observed = { ...data, y: [2, 7, 12] };
  const fitted = await fit(parseModel(SUM), observed, { targets: { s: "y" } });
  const server = createApp({ models: { ...models, fitted: await fitted.toBytes() }, allowPostedModels: true });
  const bodies = {
    predict: { data: weather(3) },
    simulate: { data: weather(3) },
    compare: { models: ["fitted"], data: observed },
    score: { data: { obs: [1, 1], sim: [1, 2] } },
    assimilate: { data: weather(3), targets: { gpp: "fapar" }, sigma: 1, perturb: { ppfd: "10%" }, members: 8 },
    simulatePosted: { model: SUM, data },
  };
  expect([openapi, Object.keys(paths).length]).toEqual(["3.1.0", 9]);
  for (const [path, { get, post }] of Object.entries(paths)) {
    const [address, body] = [path.replace("{name}", "gpp"), bodies[post?.operationId]];
    const fits = ({ content }, value) => z.fromJSONSchema(content["application/json"].schema).safeParse(value).success;
    if (post)
      expect([fits(post.requestBody, body), fits(post.requestBody, { ...body, other: 1 })], path).toEqual([
        true,
        false,
      ]);
    expect(
      fits(
        (get ?? post).responses[200],
        await (await (post ? send(address, body, {}, server) : server.request(address))).json(),
      ),
      path,
    ).toBe(true);
  }
});

test("a star in an origin stands only for subdomains or a port", async () => {
  const allowed = async (cors, origin) =>
    (await createApp({ cors }).request("/health", { headers: { origin } })).headers.get("access-control-allow-origin");
  for (const cors of ["https://*.example.org", ["http://localhost:*", "https://*.example.org"]]) {
    for (const origin of ["https://a.example.org", "https://a.b.example.org"])
      expect(await allowed(cors, origin)).toBe(origin);
    const hosts = ["example.org", "a.example.org.test", "aexample.org", "a.example-org", "a.example.org:81"];
    for (const origin of [...hosts.map((host) => `https://${host}`), "http://a.example.org", "http://localhost.test:1"])
      expect(await allowed(cors, origin), origin).toBe(null);
  }
  expect(await allowed("http://localhost:*", "http://localhost:5173")).toBe("http://localhost:5173");
  expect(await allowed("*", "https://any.test")).toBe("*");
  expect(() => createApp({ cors: "https://example.*" })).toThrow("is not an origin");
});

test("a solver that runs out of steps is a problem, with advice that a caller can follow", async () => {
  const spring = "param w = 1\nstate x = 1\nstate v = 0\nd(x) = v\nd(v) = -w * w * x\noutput x";
  const ask = (limits, body) =>
    send(
      "/models/spring/simulate",
      { data: { time: [0, 1, 2] }, ...body },
      {},
      createApp({ models: { spring }, limits }),
    );
  expect((await (await ask({}, {})).json()).columns.x[2]).toBeCloseTo(Math.cos(2), 4);
  for (const [limits, body, advice] of [
    [{}, { set: { w: 1e6 } }, "closer in time"],
    [{}, { set: { w: 1e6 }, reduce: "mean" }, "closer in time"],
    [{}, { ensemble: { w: [1, 1e6] } }, "closer in time"],
    [{ work: 20_000 }, { set: { w: 100 } }, "fewer rows"],
  ]) {
    const problem = await (await ask(limits, body)).json();
    expect(problem).toMatchObject({ status: 422, code: "solver", detail: expect.stringContaining(advice) });
    expect(problem.detail).not.toContain("maxSteps");
  }
});
