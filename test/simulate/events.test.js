import fc from "fast-check";
import { finalStates, fit, parseModel, run, table } from "tilth";
import { describe, expect, test } from "vitest";
import { expectGradient } from "../support/gradients.js";
import { expectClose, simulate } from "../support/helpers.js";

const BALL = `param e = 0.8 in [0.01, 0.99], g = 9.81, top = 10
state h = top, v = 0, hit = 0, bounces = 0
d(h) = v
d(v) = -g
when h < 0 { v = -e * v; hit = t; bounces += 1 }
output h, hit, bounces`;

/** The first fall takes √(2 top / g), and the flight after bounce n takes 2 eⁿ times that. */
function ball(t, { e = 0.8, g = 9.81, top = 10 } = {}) {
  const fall = Math.sqrt((2 * top) / g);
  if (t < fall) return { h: top - (g * t * t) / 2, hit: 0, bounces: 0 };
  let hit = fall;
  let bounces = 1;
  while (hit + 2 * fall * e ** bounces < t) hit += 2 * fall * e ** bounces++;
  return { h: g * fall * e ** bounces * (t - hit) - (g * (t - hit) ** 2) / 2, hit, bounces };
}

const HARVEST = `param r = 0.5, K = 100, limit = 80, share = 0.6, x0 = 10
state x = x0, last = 0, crop = 0
d(x) = r * x * (1 - x / K)
when x > limit { crop += share * x; x -= share * x; last = t }
output x, last, crop`;

function harvest(t, { r = 0.5, K = 100, limit = 80, share = 0.6, x0 = 10 } = {}) {
  const timeFrom = (x) => Math.log((limit * (K - x)) / (x * (K - limit))) / r;
  const left = limit * (1 - share);
  const count = Math.max(0, Math.ceil((t - timeFrom(x0)) / timeFrom(left)));
  const last = count && timeFrom(x0) + (count - 1) * timeFrom(left);
  return { x: K / (1 + (K / (count ? left : x0) - 1) * Math.exp(-r * (t - last))), last, crop: count * share * limit };
}

const TIGHT = { rtol: 1e-11, atol: 1e-13 };
const columnsOf = (rows) => Object.fromEntries(Object.keys(rows[0]).map((key) => [key, rows.map((row) => row[key])]));

function expectColumns(result, expected, tolerance) {
  for (const [name, values] of Object.entries(expected)) expectClose(result[name], values, tolerance, 1);
}

describe.each(["auto", "tsit5", "dp5", "rodas4"])("%s", (solver) => {
  test("a ball bounces when the closed form says, also many times between two rows", async () => {
    const time = [0, 1, 1.5, 1.5, 4, 12, 12.8];
    expectColumns(await simulate(BALL, { time }, { solver }), columnsOf(time.map((t) => ball(t))), 1e-9);
  });

  test("a logistic stock is harvested when the closed form says", async () => {
    const time = [3, 8, 9, 60];
    const result = await simulate(HARVEST, { time }, { solver, ...TIGHT });
    expectColumns(result, columnsOf(time.map((t) => harvest(t))), 1e-8);
  });

  test.each([
    ["ball", BALL, { h: "y", hit: "y" }, [1, 2, 5, 9]],
    ["harvest", HARVEST, { x: "y", last: "y", crop: "y" }, [3, 8, 9, 30]],
  ])("the %s has the gradient of finite differences", async (_, source, targets, time) => {
    await expectGradient(source, { time, y: [1, 2, 4, 3] }, { targets, solver, ...TIGHT }, { tolerance: 1e-5 });
  });
});

test("random balls and harvests match their closed forms", async () => {
  const between = (min, max) => fc.integer({ min: 0, max: 9973 }).map((at) => min + ((max - min) * at) / 9973);
  const [bouncing, growing] = [BALL, HARVEST].map((source) => parseModel(source));
  const balls = fc.record({ e: between(0.3, 0.95), g: between(1, 20), top: between(0.01, 1000) });
  const stocks = fc.record({ r: between(0.1, 2), limit: between(20, 95), share: between(0.1, 0.9) });
  const check = async (model, closedForm, set, t) => {
    const result = await run(model, { time: [t] }, { set, ...TIGHT });
    for (const [name, value] of Object.entries(closedForm(t, set)))
      expectClose(result.get(name).values, value, 1e-6, 1);
  };
  const property = fc.asyncProperty(balls, stocks, between(0.1, 0.999), async (one, other, share) => {
    const rest = (Math.sqrt((2 * one.top) / one.g) * (1 + one.e)) / (1 - one.e);
    await check(bouncing, ball, one, share * rest);
    await check(growing, harvest, other, share * 50);
  });
  await fc.assert(property, { seed: 21, numRuns: 40 });
});

test("the derivatives of the events' times are those of the closed forms", async () => {
  // The second bounce is at √(2 top / g) (1 + 2 e), and the first harvest at log(36) / r.
  const fall = Math.sqrt(20 / 9.81);
  const second = fall * 2.6;
  const first = Math.log(36) / 0.5;
  const cases = [
    [BALL, "hit", 4, second, [2 * fall, -second / (2 * 9.81), second / 20]],
    [
      HARVEST,
      "last",
      8,
      first,
      [-first / 0.5, (1 / 90 - 1 / 20) / 0.5, (1 / 80 + 1 / 20) / 0.5, 0, -(1 / 10 + 1 / 90) / 0.5],
    ],
  ];
  for (const [source, name, t, time, slopes] of cases) {
    // The cost is the square of the time.
    const exact = slopes.map((slope) => 2 * time * slope);
    await expectGradient(
      source,
      { time: [t], y: [0] },
      { targets: { [name]: "y" }, ...TIGHT },
      { tolerance: 1e-8, exact },
    );
  }
});

test("fit recovers the restitution from synthetic heights", async () => {
  const time = Array.from({ length: 25 }, (_, at) => 0.2 * (at + 1));
  const data = { time, height: time.map((t) => ball(t, { e: 0.7 }).h) };
  const fitted = await fit(parseModel(BALL), data, { targets: { h: "height" }, free: ["e"] });
  expectClose(fitted.parameters.e, 0.7, 1e-6);
});

describe("conditions", () => {
  const counting = (condition) =>
    `state x = 0, n = 0, at = 0\nd(x) = 1\nwhen ${condition} { n += 1; at = t }\noutput n, at`;

  test.each([
    ["t >= 2.5", 1, 2.5],
    ["t > 0", 1, 0],
    ["x > 1", 1, 1],
    ["x > -1", 0, 0],
    ["x < 3 or x > 50", 1, 50],
    ["x > 40 and t < 40.000001", 1, 40],
    ["not (x < 7)", 1, 7],
    ["abs(x - 60) < 1e-6", 1, 60 - 1e-6],
    ["(x - 60) ^ 2 < 1e-6", 1, 60 - 1e-3],
    ["max(x - 30, 0) > 0", 1, 30],
    ["mod(t, 7) < 0.001", 14, 98],
    ["floor(x) == 12", 1, 12],
    ["ceil(x) > 12", 1, 12],
    ["sin(2 * pi * x) > 0.999", 100, 99 + Math.asin(0.999) / (2 * Math.PI)],
    ["sqrt(50 - x) < 0.1", 1, 49.99],
    ["x + 1e6 > 1e6 + 5", 1, 5],
    ["x > inf", 0, 0],
  ])("when %s fires %i times", async (condition, n, at) => {
    expectColumns(await simulate(counting(condition), { time: [100] }), { n: [n], at: [at] }, 1e-8);
  });

  test("a row sees an event at its own time only if the condition holds there", async () => {
    expect((await simulate(counting("t >= 2"), { time: [1, 2, 2, 3] })).n).toEqual([0, 1, 1, 1]);
    expect((await simulate(counting("t > 2"), { time: [1, 2, 2, 3] })).n).toEqual([0, 0, 0, 1]);
  });

  test.each([
    ["u > 0.2", "linear", [0, 1, 1, 1, 2], [0, 0.5, 0.5, 0.5, 3.2]],
    ["u >= 0.3", "linear", [0, 1, 1, 1, 2], [0, 1, 1, 1, 3.3]],
    ["u > 0.2", "constant", [0, 1, 1, 1, 2], [0, 1, 1, 1, 4]],
    ["u == 1", "linear", [0, 0, 0, 0, 1], [0, 0, 0, 0, 4]],
    ["u and x > 0.5", "linear", [0, 1, 1, 1, 2], [0, 0.5, 0.5, 0.5, 4]],
  ])("when %s, with %s inputs", async (condition, betweenRows, n, at) => {
    const data = { time: [0, 1, 2, 3, 4], u: [0.1, 0.3, 0.7, 0, 1] };
    expectColumns(await simulate(`input u\n${counting(condition)}`, data, { betweenRows }), { n, at }, 1e-12);
  });

  test("a day of the year comes once a year", async () => {
    const time = ["2021-01-01", "2021-04-10", "2021-12-31", "2022-06-01", "2023-02-01"];
    const expected = { n: [0, 1, 1, 2, 2], at: [0, 99, 99, 464, 464] };
    expectColumns(await simulate(counting("doy >= 100"), { time }), expected, 1e-12);
  });

  test("a row's own assignment sets an event off, after that row's results", async () => {
    const source = `input dose\nstate x = 0, at = 0\nx += dose\nd(x) = -1\nwhen x > 5 { x = 2; at = t }\noutput x, at`;
    const result = await simulate(source, { time: [0, 1, 2], dose: [3, 7, 0] });
    expectColumns(result, { x: [3, 9, 1], at: [0, 0, 1] }, 1e-12);
  });

  test("inside an if, an event acts only while that holds", async () => {
    const source = "state x = 0, n = 0\nd(x) = 1\nif t > 3.5 { when mod(x, 1) > 0.25 { n += 1 } }\noutput n";
    expect((await simulate(source, { time: [6] })).n).toEqual([2]);
  });
});

describe("several events", () => {
  const THERMOSTAT = `input u
    param low = 18, high = 21, power = 4, k = 0.1, from = 2.3
    state T = 19, on = 1, used = 0, cycles = 0
    d(T) = on * power - k * (T - u)
    d(used) = on
    when T > high and t > from { on = 0 }
    when T < low + 0.01 * u { on = 1 }
    when on == 1 { cycles += t * k; used += 0.1 * T }
    output T, used, cycles`;
  const weather = { time: [0, 3, 7, 12, 20], u: [5, 0, 8, 2, 4], y: [1, 2, 3, 4, 5] };

  test("switches, inputs and chains of events have the gradient of finite differences", async () => {
    const options = { targets: { T: "y", used: "y", cycles: "y" }, ...TIGHT };
    await expectGradient(THERMOSTAT, weather, options, { tolerance: 1e-5 });
  });

  const PAIR = `param e[2] = [0.8, 0.6], top[2] = 10
    state h[2] = top, v[2] = 0
    d(h) = v
    d(v) = -9.81
    for i in 1:2 { when h[i] < 0 { v[i] = -e[i] * v[i] } }
    output h
    output both = h[1] + 2 * h[2]`;

  test("two balls that land together each keep their own time and gradient", async () => {
    const time = [1, 2, 5];
    const result = await simulate(PAIR, { time });
    expectColumns(result, { "h[1]": time.map((t) => ball(t).h), "h[2]": time.map((t) => ball(t, { e: 0.6 }).h) }, 1e-9);
    await expectGradient(PAIR, { time, y: [1, 2, 3] }, { targets: { both: "y" } }, { tolerance: 1e-5 });
  });

  test("events of one instant all fire, in order", async () => {
    const source = "state x = 0, y = 1\nd(x) = 1\nwhen x > 1 { x = 0; y += 1 }\nwhen x > 1 { y *= 10 }\noutput y";
    expect((await simulate(source, { time: [1.5] })).y).toEqual([20]);
  });

  test("each of the components has its own events", async () => {
    const result = await simulate(`${BALL}\ncomponents 2 of e`, { time: [5] }, { set: { "e@c2": 0.6 } });
    expectClose(result.h, (ball(5).h + ball(5, { e: 0.6 }).h) / 2, 1e-9);
  });

  test("lanes that fire at different times get the bits that they get alone, in both engines", async () => {
    const source = BALL.replace(", top = 10", "\nsite top");
    const tops = [10, 3, 25, 11, 7];
    const data = { site: tops.map(String), top: tops, time: tops.map(() => 6) };
    for (const engine of ["interpreter", "generated"]) {
      const together = await simulate(source, table(data, { by: "site" }), { engine });
      for (const [at, top] of tops.entries())
        expect(together.h[at]).toBe((await simulate(source, { top: [top], time: [6] })).h[0]);
    }
  });
});

test("float32 finds the events too", async () => {
  const time = [1, 4, 11];
  const options = { precision: "float32" };
  expectColumns(await simulate(BALL, { time }, options), columnsOf(time.map((t) => ball(t))), 1e-3);
  expectColumns(await simulate(HARVEST, { time }, options), columnsOf(time.map((t) => harvest(t))), 1e-3);
});

test("a stiff system passes a threshold where a tight explicit solver says", async () => {
  const source = `state y = [1, 0, 0], at = 0
    d(y) = [1e4 * y[2] * y[3] - 0.04 * y[1], 0.04 * y[1] - 1e4 * y[2] * y[3] - 3e7 * y[2] ^ 2, 3e7 * y[2] ^ 2]
    when y[2] < 2e-5 { at = t }
    output at`;
  const { at } = await simulate(source, { time: [10] }, { solver: "dp5", maxSteps: 1e5, rtol: 1e-10, atol: 1e-16 });
  expect(at[0]).toBeGreaterThan(1);
  expectClose((await simulate(source, { time: [1e11] }, { atol: 1e-16 })).at, at, 1e-5);
});

describe("events that pile up", () => {
  const expectFailure = async (source, options, time = [1, 1000]) => {
    const warnings = [];
    const result = await simulate(source, { time }, { ...options, onWarning: (text) => warnings.push(text) });
    for (const [name, values] of Object.entries(result)) if (name !== "time") expect(values.at(-1), name).toBeNaN();
    expect(warnings.join()).toMatch(/Events probably pile up there.*when /);
  };

  test.each([0.01, 0.5, 0.8, 0.95])("a ball with e = %d never falls through the floor", async (e) => {
    const raised = BALL.replace("h = top", "h = top + 1000").replace("h < 0", "h < 1000");
    for (const source of [BALL, raised])
      for (const precision of ["float64", "float32"]) await expectFailure(source, { set: { e }, precision });
  });

  test("an overflow that stays at its threshold is reported", async () => {
    await expectFailure("state s = 0\nd(s) = 1\nwhen s > 5 { s = 5 }\noutput s");
  });

  test("events that set each other off for ever are reported", async () => {
    const events = "when x > 2 { a = 1 }\nwhen a == 1 { a = 2 }\nwhen a == 2 { a = 1 }";
    await expectFailure(`state x = 0, a = 0\nd(x) = 1\n${events}\noutput a`);
  });

  test("a ball can be brought to rest", async () => {
    const source = `state h = 10, v = 0, flies = 1
      d(h) = v
      d(v) = -9.81 * flies
      when h < 0 { v = -0.8 * v; if v < 0.01 { h = 0; v = 0; flies = 0 } }
      output h`;
    expect((await simulate(source, { time: [20] })).h).toEqual([0]);
  });
});

describe("restarts and spin-up", () => {
  const DOSED = `${HARVEST}\ninput dose\nx += dose`;

  test("two halves give one run, also if the last row of the first sets an event off", async () => {
    const model = parseModel(DOSED);
    const whole = await simulate(DOSED, { time: [4, 9, 15, 30], dose: [0, 40, 0, 0] }, TIGHT);
    const restart = await finalStates(model, { time: [4, 9], dose: [0, 40] }, TIGHT);
    const second = await simulate(DOSED, { time: [15, 30], dose: [0, 0] }, { restart, ...TIGHT });
    expect(whole.x[1]).toBeGreaterThan(80);
    expect([second.x, second.crop]).toEqual([whole.x.slice(2), whole.crop.slice(2)]);
  });

  test("an input that jumps between two halves fires in the second", async () => {
    const source = "input cut\nstate x = 1\nd(x) = 1\nwhen cut { x = 0 }\noutput x";
    const restart = await finalStates(parseModel(source), { time: [1, 2], cut: [0, 0] });
    expectClose((await simulate(source, { time: [3, 5], cut: [1, 1] }, { restart })).x, [0, 2], 1e-12, 1);
  });

  test("a spin-up fires events as a run does, and can be differentiated", async () => {
    const dose = [0, 40, 0, 0];
    const data = { time: [3, 6, 9, 12], dose, y: [1, 2, 3, 4] };
    const options = { spinup: "all_years:2", step: 3, ...TIGHT };
    const long = { time: Array.from({ length: 12 }, (_, at) => 3 * at + 3), dose: [...dose, ...dose, ...dose] };
    const { x, crop } = await simulate(DOSED, long, TIGHT);
    expectColumns(await simulate(DOSED, data, options), { x: x.slice(8), crop: crop.slice(8) }, 1e-8);
    await expectGradient(DOSED, data, { targets: { x: "y" }, ...options }, { tolerance: 1e-5 });
  });
});

describe("the statement", () => {
  test("when is still a name", async () => {
    const source = "input when\nfn f(when) { when += 1; return when }\noutput y = f(when)";
    expect((await simulate(source, { when: [1] })).y).toEqual([2]);
    const state = "state when[2] = 0\nd(when) = 1\nwhen[1] += 5\nwhen when[2] > 1 { when = 0 }\noutput y = when[1]";
    expectClose((await simulate(state, { time: [1.5] })).y, 5.5, 1e-12);
  });

  test.each([
    ["when x > 1 { x = 0 }", /needs a model with rates/],
    ["d(x) = 1\nwhen x == 1 { x = 0 }", /only for an instant/],
    ["d(x) = 1\nwhen x > 0 and t == 1 { x = 0 }", /only for an instant/],
    ["d(x) = 1\nv = [x, x]\nwhen v > 1 { x = 0 }", /for i in/],
    ["d(x) = 1\ny = 0\nwhen x > 1 { y = 1 }", /cannot change "y"/],
    ["d(x) = 1\nwhen x > 1 { d(x) = 0 }", /cannot change "d\(x\)"/],
    ["d(x) = 1\nwhen x > 1 { when x > 2 { x = 0 } }", /another event/],
    ["d(x) = 1\nwhen x > 1 { check x > 0 }", /cannot hold a check/],
    ["d(x) = 1\nwhen lag(x, 1) > 1 { x = 0 }", /an event cannot depend/],
    ["d(x) = 1\nspinup m { when x > 1 { x = 0 } }", /or an event/],
  ])("refuses %j", (lines, message) => {
    expect(() => parseModel(`state x = 0\n${lines}\noutput x`)).toThrow(message);
  });
});
