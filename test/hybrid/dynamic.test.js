// Parameters that vary in time, and networks that carry their state along a record.
import { readFileSync } from "node:fs";
import { baseline, Fitted, parseModel, table, toColumns, train } from "tilth";
import { createApp } from "tilth/edge";
import { describe, expect, test } from "vitest";
import { root } from "../support/needs.js";
import { columns, generator } from "../support/random.js";

const STORE = parseModel(`
input rain
param k = 0.3 in [0.05, 0.9], share = 0.5 in [0.1, 1]
state store = 1 / k
store += share * rain
output flow = k * store
store -= flow`);

// More sites than run side by side, of unequal lengths, and longer than a piece of a pass.
const days = Array.from({ length: 35 }, (_, site) =>
  Array.from({ length: 1 + ((site * 29) % 80) }, (_, day) => ({ site, day })),
).flat();
const { uniform } = generator(6);
const rows = columns(days.length, (row) => {
  const { site, day } = days[row];
  return {
    site: `s${site}`,
    time: day,
    height: site % 9,
    soil: "ab"[site % 2],
    rain: uniform(0, 9),
    obs: uniform(1, 3),
  };
});
const dataOf = (keeps = () => true, changed = {}) => {
  const kept = Object.entries({ ...rows, ...changed }).map(([name, values]) => [
    name,
    values.filter((_, row) => keeps(days[row])),
  ]);
  return table(Object.fromEntries(kept), { by: "site", time: "time" });
};
const predictors = ["height", "rain", "soil"];
const COMMON = { targets: { flow: "obs" }, epochs: 2, threads: 1, keep: "final" };
const DYNAMIC = { ...COMMON, learn: { "k,share": predictors }, dynamic: ["share"], window: 20 };
const CARRIED = { ...COMMON, learn: { flow: predictors }, hidden: ["lstm:4"], carryState: true, window: 20 };
const predict = async (fitted, data = dataOf(), options = {}) => toColumns(await fitted.predict(data, options));

/** The same weights in networks that read every predictor for each row, and run a window as long as any record. */
function withWindows({ model, parameters, networks, settings, report }) {
  const windowed = networks.map(({ spec: { carriesState, attributes: _, ...spec }, weights }) => ({
    spec: { ...spec, window: carriesState ? 80 : 1 },
    weights,
  }));
  return new Fitted(model, parameters, windowed, settings, report);
}

describe.each([
  ["dense layers", STORE, DYNAMIC],
  ["an LSTM, in components and seeds", STORE, { ...DYNAMIC, hidden: ["lstm:3"], components: 2, seeds: 2 }],
  ["a state of the model", STORE, { ...DYNAMIC, learn: { "k,share": [...predictors, "store"] } }],
  ["an LSTM alone", baseline(["flow"]), CARRIED],
  [
    "stacked layers on whole sites",
    baseline(["flow"]),
    { ...CARRIED, hidden: [3, "gru:3", "lstm:2"], window: undefined },
  ],
])("with %s", (_, model, options) => {
  let trained;
  const fit = () => (trained ??= train(model, dataOf(), options));

  test("predicts as windows over all the earlier rows do, also once it is stored", async () => {
    const fitted = await fit();
    const stored = await Fitted.fromBytes(await fitted.toBytes());
    expect(await predict(stored)).toEqual(await predict(withWindows(fitted)));
  });

  test("a row depends on no later row and no other site, and from keeps the earlier rows", async () => {
    const fitted = await fit();
    const { flow } = await predict(fitted);
    const keeps = ({ site, day }) => site > 3 && day < 40;
    expect((await predict(fitted, dataOf(keeps))).flow).toEqual(flow.filter((_, row) => keeps(days[row])));
    expect((await predict(fitted, dataOf(), { from: "50" })).flow).toEqual(
      flow.filter((_, row) => days[row].day >= 50),
    );
  });

  if (!options.seeds)
    test("the training assesses what is then predicted", async () => {
      const { report } = await fit();
      expect(report.history[2].validation.scores.flow.nse).toBeCloseTo(report.scores.validation.flow.nse, 5);
    });

  if (options.dynamic)
    test("only the dynamic parameter changes within a site", async () => {
      const fitted = await fit();
      const { k, share } = await predict(
        fitted,
        dataOf(({ site }) => site === 2),
      );
      expect([new Set(k).size, new Set(share).size]).toEqual([1, 59]);
      expect(fitted.learned.k).toEqual(["height", "soil"]);
    });
});

test("a dynamic parameter follows the weather that drives it", async () => {
  const share = rows.rain.map((rain) => 0.2 + rain / 15);
  let store = 0;
  const obs = days.map(({ day }, row) => {
    store = (day === 0 ? 2 : store / 2) + share[row] * rows.rain[row];
    return store / 2;
  });
  const fitted = await train(STORE, dataOf(undefined, { obs }), { ...DYNAMIC, epochs: 60, keep: "best" });
  const found = await predict(fitted);
  const errors = share.flatMap((value, row) => (rows.rain[row] > 2 ? Math.abs(found.share[row] - value) : []));
  expect(Math.max(...errors)).toBeLessThan(0.06);
  expect(found.k[100]).toBeCloseTo(0.5, 1);
});

test("an attribute that changes within a site of new data is read by row", async () => {
  const fitted = await train(baseline(["flow"]), dataOf(), CARRIED);
  const data = dataOf(undefined, { height: days.map(({ day }) => day % 9) });
  expect(await predict(fitted, data)).toEqual(await predict(withWindows(fitted), data));
});

test("a stored network that carries its state predicts what it did, also over HTTP", async () => {
  const bytes = new Uint8Array(readFileSync(root("test/fixtures/carried-3.tilth")));
  const fitted = await Fitted.fromBytes(bytes);
  expect(fitted.networks.map(({ spec }) => [spec.carriesState, spec.attributes])).toEqual([
    [undefined, undefined],
    [true, 1],
  ]);
  const { flow } = await predict(fitted, table({ rain: [4, 0, 7], height: [2, 2, 2] }));
  expect([...flow]).toEqual([1.6229195564275334, 1.1244212969105136, 1.8650142582449938]);
  const body = JSON.stringify({ data: { rain: [4, 0, 7], height: [2, 2, 2] } });
  const request = { method: "POST", headers: { "content-type": "application/json" }, body };
  const answer = await createApp({ models: { bytes } }).request("/models/bytes/predict", request);
  expect((await answer.json()).columns.flow).toEqual([...flow]);
});

test.each([
  [{ dynamic: ["share"], learn: { k: predictors } }, "`dynamic` names share, but `learn` does not."],
  [{ learn: { "k,share": ["height"] } }, "share cannot be `dynamic`"],
  [{ learn: { "k,share": ["rain"] } }, "no attribute of the sites to learn k from"],
  [{ learn: { k: predictors, share: predictors } }, "rain would make k vary in time"],
  [{ carryState: true }, "`carryState` applies to recurrent networks"],
  [{ hidden: ["gru:2"], outputWindow: 2 }, "`outputWindow`"],
])("refuses %j", (options, message) =>
  expect(train(STORE, dataOf(), { ...DYNAMIC, ...options })).rejects.toThrow(message),
);

test("ONNX Runtime runs a dynamic head of dense layers as the core does, and refuses a carried state", async () => {
  const fitted = await train(STORE, dataOf(), DYNAMIC);
  const { share } = await predict(fitted, dataOf(), { device: "wasm" });
  expect([...share]).toEqual([...(await predict(fitted)).share].map((value) => expect.closeTo(value, 5)));
  const carried = await train(baseline(["flow"]), dataOf(), CARRIED);
  await expect(predict(carried, dataOf(), { device: "wasm" })).rejects.toThrow('Only the device "core"');
});

test("a state is not carried across a gap", async () => {
  const data = dataOf(undefined, { rain: rows.rain.with(20, Number.NaN) });
  await expect(train(baseline(["flow"]), data, CARRIED)).rejects.toThrow(/rain is missing, and the network's state/);
  const { report } = await train(baseline(["flow"]), data, { ...CARRIED, interpolate: true });
  expect(report.scores.training.flow.rmse).toBeLessThan(1);
});
