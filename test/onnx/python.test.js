import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { exportOnnx, load, parseModel, run, table, train } from "tilth";
import { expect, test } from "vitest";
import { expectClose, folderWith, tilth } from "../support/helpers.js";
import { describeJudges, root } from "../support/needs.js";
import { judge } from "../support/python.js";
import { weather } from "../support/weather.js";

/** Each case is checked, and then run whole, and in two halves of which the second starts from the first's states. */
const SCRIPT = `
import numpy as np, onnx, onnxruntime as ort
ort.set_default_logger_severity(4)
results = {}
for name, case in json.load(open(sys.argv[1] + "/cases.json")).items():
    path = f"{sys.argv[1]}/{name}.onnx"
    onnx.checker.check_model(path, full_check=True)
    session = ort.InferenceSession(path)
    names = [each.name for each in session.get_outputs()]
    feeds = {key: np.array(values, float) for key, values in case["set"].items()}
    for each in session.get_inputs():
        series = np.array(case["columns"][each.name], float).reshape(2, -1).T
        feeds[each.name] = series if len(each.shape) == 2 else series[0]
    def run(rows, starts={}):
        part = {key: values[rows] if values.ndim == 2 else values for key, values in feeds.items()}
        return dict(zip(names, session.run(None, part | starts)))
    whole, first = run(slice(None)), run(slice(50))
    second = run(slice(50, None), {"start:" + key[4:]: first[key] for key in names if key.startswith("end:")})
    results[name] = {
        key: [whole[key].T.ravel().tolist(), np.concatenate([first[key], second[key]]).T.ravel().tolist()]
        for key in case["outputs"]
    }
print(json.dumps(results))`;

const DAYS = 120;
const { date, ...days } = weather(2 * DAYS);
const steady = (value) => days.pet.map(() => value);
const bySite = (first, second) => days.pet.map((_, row) => (row < DAYS ? first : second));
const layers = (name, value) => [1, 2, 3, 4].map((layer) => [`${name}[${layer}]`, bySite(value, 0.9 * value)]);
const COLUMNS = {
  ...days,
  f_rain: days.precip,
  f_airT: days.tmin.map((value) => value + 3),
  f_airT_day: days.tmax,
  f_VPD_day: days.vpd_day,
  f_rn: days.ppfd.map((value) => value / 4),
  f_PAR: days.ppfd.map((value) => value / 4.6),
  f_rg: days.ppfd.map((value) => value / 2.3),
  f_rg_pot: steady(35),
  f_ambient_CO2: steady(400),
  f_tree_frac: steady(0.5),
  f_frac_vegetation: steady(0.8),
  f_dist_intensity: steady(0),
  f_pft: bySite(1, 4),
  ...Object.fromEntries(
    [layers("f_clay", 0.2), layers("f_sand", 0.4), layers("f_silt", 0.4), layers("f_orgm", 0.02)].flat(),
  ),
};
const data = table({ site: bySite("a", "b"), date, ...COLUMNS }, { by: "site" });

describeJudges("in Python", () => {
  test("exports pass onnx.checker, and give the core's series in ONNX Runtime", async () => {
    const bucket = parseModel(
      "input precip\nparam k = 0.5 in [0, 1]\nstate water = 2\nwater = k * water + precip\noutput water",
    );
    const task = { targets: { water: "flow" }, epochs: 2, validation: 0, keep: "final" };
    const gr4j = await load("gr4j");
    const cases = {
      gr4j: { model: gr4j, tolerance: 1e-9 },
      // The start states follow X1 and X3.
      varied: {
        model: gr4j,
        tolerance: 1e-9,
        set: { X1: [100, 900], X3: [40] },
        options: { siteParameters: { site: ["a", "b"], X1: [100, 900] }, set: { X3: 40 }, outputs: ["q"] },
      },
      wroasted: { model: await load("wroasted"), tolerance: 1e-9 },
      gpp: { model: await load("gpp-daily"), tolerance: 1e-4 },
      loop: { model: await train(bucket, data, { ...task, learn: { k: ["water", "pet"] } }), tolerance: 1e-4 },
      lstm: {
        model: await train(bucket, data, { ...task, learn: { k: ["pet"] }, hidden: ["lstm:3"] }),
        tolerance: 1e-4,
      },
    };
    const folder = folderWith();
    const described = {};
    for (const [name, each] of Object.entries(cases)) {
      each.core = await run(each.model, data, each.options);
      each.outputs = each.core.names.filter((output) => each.core.get(output).kind === "number");
      described[name] = { columns: COLUMNS, set: each.set ?? {}, outputs: each.outputs };
      if (name !== "gr4j") writeFileSync(join(folder, `${name}.onnx`), await exportOnnx(each.model));
    }
    expect(tilth(folder, "export gr4j --out gr4j.onnx").stderr).toBe("Wrote gr4j.onnx.\n");
    writeFileSync(join(folder, "cases.json"), JSON.stringify(described));

    const results = judge(SCRIPT, folder);
    for (const [name, { core, outputs, tolerance }] of Object.entries(cases)) {
      expect(outputs.length).toBeGreaterThan(0);
      for (const output of outputs)
        for (const series of results[name][output]) expectClose(series, core.numbers(output), tolerance, 1e-3);
    }
  });

  test("the manual's example prints what the page shows", () => {
    const [, code, shown] = /```python\n(.*?)```\s+```text\n(.*?)```/s.exec(readFileSync(root("docs/onnx.md"), "utf8"));
    const folder = folderWith();
    cpSync(root("examples"), join(folder, "examples"), { recursive: true });
    tilth(folder, "export gr4j --set X1=220,X2=-1.5,X3=60,X4=2.4 --out gr4j.onnx");
    const script = `import contextlib, io, os
os.chdir(sys.argv[1])
with contextlib.redirect_stdout(io.StringIO()) as printed: exec(sys.argv[2])
print(json.dumps(printed.getvalue()))`;
    expect(judge(script, folder, code)).toBe(shown);
  });
});
