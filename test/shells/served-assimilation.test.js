// The route that assimilates: it gives what the library does, in one request or in several, and keeps nothing.
import { assimilate, parseModel, table, toColumns } from "tilth";
import { createApp } from "tilth/edge";
import { expect, test } from "vitest";

const models = {
  store:
    "input P\nparam k = 0.2 in [0.01, 0.9]\nstate S = 10\nS = S + P - k * S + noise(0.5) + t / 99\noutput Q = k * S",
  twin: "input P\nparam k = 0.2 in [0.01, 0.9]\nstate S = 10\nS = k * S + P + noise(0.5)\noutput Q = S",
  other: "input P\nstate W = 1\nW = W / 2 + P + noise(1)\noutput Q = W",
  ode: "input P\nstate S = 10\nd(S) = P - S / 5\noutput Q = S / 5",
};
const app = createApp({ models });
const OBSERVED = { targets: { Q: "flow" }, sigma: 0.3 };

function rows(from, to, sites = ["A", "B"]) {
  const records = sites.flatMap((site, at) =>
    Array.from({ length: to - from }, (_, row) => from + row).map((day) => ({
      site,
      date: new Date(Date.UTC(2024, 1, 20 + day)).toISOString().slice(0, 10),
      P: 2 + Math.sin(day + at),
      flow: day % 4 === 3 ? null : 2 + Math.cos(day) / 5,
    })),
  );
  return Object.fromEntries(Object.keys(records[0]).map((key) => [key, records.map((each) => each[key])]));
}

async function send(fields, { model = "store", server = app } = {}) {
  const body = JSON.stringify({ by: "site", ...OBSERVED, ...fields });
  const request = { method: "POST", headers: { "content-type": "application/json" }, body };
  const response = await server.request(`/models/${model}/assimilate`, request);
  return { status: response.status, ...(await response.json()) };
}

const refusal = (status, detail) => ({ status, detail: expect.stringContaining(detail) });

test.each([
  ["store", { method: "enkf", free: ["k"] }],
  ["store", { method: "particle", seed: 7 }],
  ["ode", { perturb: { P: "30%" } }],
])("day by day, %s with %j gives the bits of one call of the library", async (model, options) => {
  const data = table(rows(0, 8), { by: "site" });
  const whole = await assimilate(parseModel(models[model]), data, { ...OBSERVED, ...options, members: 40 });
  let answer = await send({ ...options, members: 40, data: rows(0, 5) }, { model });
  let { logLikelihood } = answer;
  for (let day = 5; day < 8; day++) {
    answer = await send({ ...options, data: rows(day, day + 1), restart: answer.ensemble }, { model });
    logLikelihood += answer.logLikelihood;
  }
  const lastRows = Object.entries(toColumns(whole.results)).map(([name, values]) => [name, [values[7], values[15]]]);
  expect(answer.columns).toEqual(Object.fromEntries(lastRows));
  expect(answer.ensemble).toMatchObject(whole.ensemble);
  expect(logLikelihood).toBeCloseTo(whole.logLikelihood, 9);
});

test("a CSV body has its options in the query, and saved states can start the members", async () => {
  const request = { method: "POST", headers: { "content-type": "text/csv" }, body: "P,flow\n1,2\n2,2.1\n" };
  const answer = await (
    await app.request("/models/store/assimilate?targets=Q=flow&sigma=0.3&perturb=P=10%25", request)
  ).json();
  const data = { P: [1, 2], flow: [2, 2.1] };
  const targets = { Q: { column: "flow", sigma: 0.3 } };
  const inJson = await send({ by: undefined, sigma: undefined, targets, data, perturb: { P: "10%" } });
  expect(inJson).toEqual({ status: 200, ...answer });
  const started = await send({ by: undefined, data: { P: [0], flow: [null] }, restart: { S: [1000] } });
  expect(started.columns.S[0]).toBeCloseTo(800, 0);
});

test("a damaged or foreign ensemble is refused", async () => {
  const { ensemble } = await send({ data: rows(0, 5), members: 20 });
  const [first, second] = ensemble.sites;
  const withValues = (values) => ({ ...ensemble, sites: [{ ...first, values }, second] });
  const data = rows(5, 6);
  for (const [restart, detail] of [
    ["text", "must be an object"],
    [{}, "neither an ensemble nor saved states"],
    [{ ...ensemble, format: "other" }, "neither an ensemble nor saved states"],
    [{ ...ensemble, version: 99 }, "Update Tilth"],
    [{ ...ensemble, members: "20" }, "damaged"],
    [{ ...ensemble, members: 21 }, "damaged"],
    [{ ...ensemble, sites: [null] }, "damaged"],
    [{ ...ensemble, names: undefined }, "damaged"],
    [withValues(first.values.slice(4)), "damaged"],
    [withValues(`=${first.values.slice(1)}`), "damaged"],
    [withValues(`${first.values[0] === "A" ? "B" : "A"}${first.values.slice(1)}`), "damaged"],
  ])
    expect(await send({ data, restart }), detail).toMatchObject(refusal(422, detail));

  const { checksum: _checksum, equations: _equations, ...unchecked } = ensemble;
  expect((await send({ data, restart: unchecked })).status).toBe(200);
  expect(await send({ data, restart: { ...unchecked, members: 21 } })).toMatchObject(refusal(422, "damaged"));
  expect(await send({ data, restart: unchecked }, { model: "other" })).toMatchObject(
    refusal(422, "no state or parameter"),
  );
  const restart = ensemble;
  expect(await send({ data, restart }, { model: "twin" })).toMatchObject(refusal(422, "other equations"));
  expect(await send({ data: rows(5, 6, ["C"]), restart })).toMatchObject(refusal(422, "no members for C"));
  for (const day of [4, 6])
    expect(await send({ data: rows(day, day + 1), restart })).toMatchObject(refusal(422, "ends at 2024-02-24"));
  expect(await send({ data, restart, members: 30 })).toMatchObject(refusal(422, "has 20 members"));
});

test("the limits count the members, whether they are asked for or sent", async () => {
  const data = rows(5, 6);
  const { ensemble: restart } = await send({ data: rows(0, 5), members: 500 });
  for (const [limits, status] of [
    [{ rows: 400 }, 413],
    [{ values: 1500 }, 422],
    [{ work: 3e5 }, 422],
    [{ bodyBytes: 5000 }, 413],
  ]) {
    const server = createApp({ models, limits });
    const expected = refusal(status, `limit (${Object.keys(limits)})`);
    expect(await send({ data, members: 500 }, { server })).toMatchObject(expected);
    expect(await send({ data, restart }, { server })).toMatchObject(expected);
    expect((await send({ data, members: 50 }, { server })).status).toBe(200);
  }
  expect(await send({ data, restart: { ...restart, members: 1e12, names: [] } })).toMatchObject({ status: 413 });
});

test("the route can be left out, and is described if it is not", async () => {
  const server = createApp({ models, routes: ["predict"] });
  expect(await send({ data: rows(0, 2) }, { server })).toMatchObject(refusal(403, "without the route assimilate"));
  const { paths } = await (await app.request("/openapi.json")).json();
  const { requestBody, responses } = paths["/models/{name}/assimilate"].post;
  const { properties } = requestBody.content["application/json"].schema;
  expect(properties).toMatchObject({ restart: { type: "object" }, members: { type: "integer" } });
  expect(responses[200].content["application/json"].schema.required).toContain("ensemble");
});
