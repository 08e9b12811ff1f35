// The calling thread takes a share of a run, and threads are sent a site's attributes only once.
import { createHook } from "node:async_hooks";
import { load, run, toColumns } from "tilth";
import { expect, test } from "vitest";
import { table } from "../../ts/data/table.js";
import { askFirstFree } from "../../ts/runtime/beside-threads.js";
import { pack, packForThreads, unpack } from "../../ts/tasks/serialise.js";
import { toText } from "../../ts/tasks/wire-text.js";
import { dated, parameterSets, SITE, weather } from "../support/land.js";
import { generator } from "../support/random.js";

test.each([2, 3, 5])("%i threads answer each request once, and none holds too many", async (threads) => {
  const { uniform } = generator(threads);
  const held = { here: 0, elsewhere: 0 };
  const most = { ...held };
  const answerer = (where) => async (request) => {
    most[where] = Math.max(most[where], ++held[where]);
    await new Promise((resolve) => setTimeout(resolve, uniform(0, 4)));
    held[where]--;
    if (request === 7) throw new Error("seven");
    return request;
  };
  const requests = [...Array(40).keys()];
  const ask = askFirstFree(answerer("here"), answerer("elsewhere"), { threads, total: requests.length });
  const answers = await Promise.all(requests.map((request) => ask(request).catch(({ message }) => message)));
  expect(answers).toEqual(requests.with(7, "seven"));
  expect(most).toEqual({ here: 1, elsewhere: 2 * (threads - 1) });
});

test("an ensemble on two threads starts one, can be cancelled, and gives the same bits", async () => {
  const land = await load("wroasted");
  const data = dated(weather(3652));
  const options = {
    set: SITE,
    ensemble: parameterSets(land, 900),
    outputs: ["fluxes.gpp"],
    reduce: "sum",
    checks: "skip",
  };
  let started = 0;
  const hook = createHook({ init: (_, type) => (started += type === "WORKER") }).enable();
  const controller = new AbortController();
  const cancelling = { threads: 2, signal: controller.signal, onProgress: () => controller.abort() };
  await expect(run(land, data, { ...options, ...cancelling })).rejects.toMatchObject({ name: "AbortError" });
  const two = await run(land, data, { ...options, threads: 2 });
  hook.disable();
  expect(started).toBe(2);
  expect(toColumns(two)).toEqual(toColumns(await run(land, data, { ...options, threads: 1 })));
});

test("threads get a site's attributes once, and what is digested stays laid out", () => {
  const sites = { site: ["a", "b"], clay: [0.1, Number.NaN], cover: ["grass", "forest"] };
  const joined = () => table({ site: ["a", "a", "a", "b", "b"], x: [1, 2, 3, 4, 5] }, { by: "site", sites });
  const sent = packForThreads(joined());
  const cubes = new Map(sent.cubes);
  expect([cubes.get("clay").values.length, cubes.get("cover").values.length]).toEqual([2, 2]);
  const received = unpack(structuredClone(sent));
  expect(received.get("clay").toArray()).toEqual([0.1, 0.1, 0.1, Number.NaN, Number.NaN]);
  expect(received.get("cover").toArray()).toEqual(["grass", "grass", "grass", "forest", "forest"]);
  expect(toText(pack(received))).toBe(toText(pack(joined())));
  expect(new Map(pack(joined()).cubes).get("clay").values).toHaveLength(5);
});
