// Generated from the table of options, so that a new option is covered without a new test.
import * as tilth from "tilth";
import { beforeAll, describe, expect, test } from "vitest";
import { CHECKPOINT_FORMATS } from "../../ts/fitted/checkpoints/formats.ts";
import { OPTIONS } from "../../ts/options/table.ts";
import { data, EQUATIONS, model } from "../support/stored.js";

const TASKS = { ...tilth };
const targets = { flow: "obs" };
const WORK = {
  fit: { targets, maxEvaluations: 20 },
  fitEach: { targets, maxEvaluations: 20 },
  sensitivity: { samples: 8 },
  train: { targets, learn: { gain: ["rain"] }, hidden: [2], epochs: 2 },
  sample: { targets, method: "nuts", chains: 2, tune: 20, draws: 50 },
};

/** For each type of the table, at least one of these is accepted. */
const VALUES = [
  true,
  false,
  0.25,
  3,
  7,
  "rain",
  ["k"],
  [0.5],
  [0.5, 0.5],
  [["k"]],
  { k: "ranadd" },
  { k: ["obs"] },
  { k: {} },
  { k: 0.25 },
];

function otherValue({ type, default: usual = false }, before = usual) {
  const differs = (value) => JSON.stringify(value) !== JSON.stringify(before);
  return [...(type.choices?.names ?? []), ...VALUES].find((value) => type.accepts(value) && differs(value));
}

async function checkpointOf(task, options, rows = data) {
  let last;
  await TASKS[task](model, rows, { ...options, onCheckpoint: (bytes) => (last = bytes) });
  return last;
}

test("every task that can resume is covered", () => {
  // A ranking takes a path in place of a model, and is resumed in land/ranking.test.js.
  expect([...Object.keys(WORK), "rankStructures"].sort()).toEqual(Object.keys(CHECKPOINT_FORMATS).sort());
});

describe.each(Object.entries(WORK))("%s", (task, options) => {
  const entries = Object.entries(OPTIONS[task]);
  const again = (changes, equations = model, rows = data) =>
    TASKS[task](equations, rows, { ...options, resume, ...changes });
  let resume;
  beforeAll(async () => {
    resume = await checkpointOf(task, options);
  });

  test.each(entries.filter(([, { affects }]) => !affects))("is not resumed after %s changed", async (name, option) => {
    const value = otherValue(option, options[name]);
    expect(value, "VALUES needs one of this type").toBeDefined();
    await expect(again({ [name]: value })).rejects.toThrow(`with other options (\`${name}\` differs)`);
  });

  test("is not resumed with other equations or data, or without an option that it had", async () => {
    await expect(again({}, tilth.parseModel(EQUATIONS.replace("0.01", "0.02")))).rejects.toThrow("other equations");
    await expect(again({}, model, { ...data, rain: data.rain.with(2, 1) })).rejects.toThrow("other data");
    const seeded = await checkpointOf(task, { ...options, seed: 2 });
    await expect(again({ resume: seeded })).rejects.toThrow("`seed` differs");
  });

  test("gives the same result with its defaults spelt out, another column, other threads and another device", async () => {
    const results = (result) => JSON.stringify(task === "fitEach" ? tilth.toColumns(result) : result);
    const spelt = { seed: 1, precision: "float64", interpolate: false, threads: 1, device: "auto" };
    const resumed = await again(spelt, model, { ...data, remark: data.rain });
    expect(results(resumed)).toBe(results(await again({ resume: undefined, interpolate: false })));
  });
});

test("only these options may change, since they limit the work or leave its result alone", () => {
  const exempt = Object.keys(WORK).flatMap((task) =>
    Object.entries(OPTIONS[task]).flatMap(([name, { affects }]) => (affects ? `${name}: ${affects}` : [])),
  );
  expect([...new Set(exempt)].sort()).toEqual([
    "cold: nothing",
    "constant: nothing",
    "device: nothing",
    "draws: limit",
    "engine: nothing",
    "epochs: limit",
    "folds: nothing",
    "interval: nothing",
    "keep: limit",
    "maxDraws: limit",
    "maxEvaluations: limit",
    "maxIterations: limit",
    "onCheckpoint: nothing",
    "onEpoch: nothing",
    "onProgress: nothing",
    "onWarning: nothing",
    "patience: limit",
    "profile: nothing",
    "resume: nothing",
    "samples: limit",
    "signal: nothing",
    "threads: nothing",
  ]);
});

test("the content of a table, a function or a registered metric counts, and not its name", async () => {
  const refuses = async (before, after, name) => {
    const resume = await checkpointOf("fit", { ...WORK.fit, ...before() });
    await tilth.fit(model, data, { ...WORK.fit, ...before(), resume });
    await expect(tilth.fit(model, data, { ...WORK.fit, ...after(), resume })).rejects.toThrow(`\`${name}\` differs`);
  };
  const restartAt = (water) => () => ({ restart: tilth.table({ water: [water] }) });
  await refuses(restartAt(1), restartAt(2), "restart");
  const scaled = (combine) => () => ({ combine });
  await refuses(
    scaled(({ flow }) => flow),
    scaled(({ flow }) => 2 * flow),
    "combine",
  );
  const registered = (expression) => () => {
    tilth.register("metric", "mine", { purpose: "A test", expression });
    return { metric: "mine" };
  };
  await refuses(registered("(sim - obs) ^ 2"), registered("(sim - obs) ^ 4"), "metric");
});

test("one kind of search does not take up another's checkpoint", async () => {
  const resume = await checkpointOf("fitEach", WORK.fitEach);
  await expect(tilth.fit(model, data, { ...WORK.fit, resume })).rejects.toThrow("it is of fitEach, not of fit");
});
