import fc from "fast-check";
import { exportOnnx, load, parseModel, run, table } from "tilth";
import { expect, test } from "vitest";
import { expectClose } from "../support/helpers.js";
import { CUDA_OPERATORS, operatorsIn, runExport, webgpuOperators } from "../support/onnx.js";
import { POINTS, programs, sitesOf } from "../support/programs.js";

const FUNCTIONS =
  `exp expm1 log log1p log10 log2 sqrt abs floor ceil round sign sin cos tan asin acos atan sinh cosh erf erfc
  lgamma tanh sigmoid softplus relu missing`.split(/\s+/);
const EXPRESSIONS = [
  ...FUNCTIONS.map((name) => `${name}(a)`),
  ...["min", "max", "atan2"].flatMap((name) => [`${name}(a, b)`, `${name}(a, 2)`, `${name}(2, a)`]),
  ...["+", "-", "*", "/", "^", "<", "<=", "==", "!=", "and", "or"].map((operator) => `a ${operator} b`),
  ...["-a", "not a", "if a then b else 3", "if a != b then a else 3", "clamp(a, -1, b)", "a ^ 2.5", "a ^ 7", "2 ^ a"],
  ...["floor(log10(a))", "floor(log2(a))"],
];
const SIZES = [1e-12, 1e-5, 0.03125, 0.25, 0.5, 0.875, 1, 1.5, 2, 2.5, 3, 5.75, 8, 12.25, 30.5, 1000, Infinity];
const NUMBERS = [0, NaN, ...SIZES, ...SIZES.map((size) => -size)];
const PAIRS = { a: NUMBERS.flatMap((a) => NUMBERS.map(() => a)), b: NUMBERS.flatMap(() => NUMBERS) };

/** The inputs are tested with missing(), so that each operation meets NaN itself. */
const everything = parseModel(
  `input a, b\nzero = 0 * missing(a) * missing(b)\n${EXPRESSIONS.map((each, at) => `output y${at} = (${each}) + zero`).join("\n")}`,
);

test.each([
  ["float64", 1e-12, Float64Array],
  ["float32", 2e-5, Float32Array],
])("every operation has the core's value in %s, also of NaN and infinities", async (precision, tolerance, Numbers) => {
  const core = await run(everything, PAIRS, { precision });
  const exported = await runExport(await exportOnnx(everything, { precision }), PAIRS, PAIRS.a.length, Numbers);
  const isSame = (x, y) => x === y || Object.is(x, y) || Math.abs(x - y) <= tolerance * Math.abs(y) + 1e-37;
  const differences = EXPRESSIONS.flatMap((expression, at) =>
    [...core.numbers(`y${at}`)].flatMap((expected, row) => {
      const found = exported[`y${at}`][row];
      return isSame(found, expected)
        ? []
        : `${expression} of ${PAIRS.a[row]}, ${PAIRS.b[row]}: ${found}, not ${expected}`;
    }),
  );
  expect(differences).toEqual([]);
});

test("a constant that is 0 or 1 in float32 still counts in float64", async () => {
  const model = parseModel("input x\noutput y = (x * 1.00000001 - x) * 1e8\noutput z = log(x - 1 + 1e-60)");
  const { y, z } = await runExport(await exportOnnx(model), { x: [1] });
  expectClose([y[0], z[0]], [1, -60 * Math.LN10], 1e-7);
});

test("the float32 graph has only operators of CUDA and, but for Scan, of WebGPU", async () => {
  const models = [everything, await load("gr4j"), await load("wroasted"), await load("gpp-daily-pft")];
  const files = await Promise.all(models.map((model) => exportOnnx(model, { precision: "float32" })));
  const used = [...new Set(files.flatMap(operatorsIn))];
  expect(used).toContain("Where");
  expect(used.filter((name) => !CUDA_OPERATORS.includes(name))).toEqual([]);
  expect(used.filter((name) => !webgpuOperators().includes(name))).toEqual(["Scan"]);
});

test("random programs give their reference values, as exports and on the engine", async () => {
  const even = sitesOf([6, 6, 6]);
  const uneven = sitesOf([7, 1, 4]);
  const property = fc.asyncProperty(programs, async ({ sourceAt, reference }) => {
    const model = parseModel(sourceAt(POINTS[0]));
    const { y } = await runExport(await exportOnnx(model), { ...even, t: even.x }, 3);
    expectClose(y, reference(even, POINTS[0]), 1e-9, 1);
    const result = await run(model, table(uneven, { by: "site" }), { engine: "onnx" });
    expectClose(result.numbers("y"), reference(uneven, POINTS[0]), 1e-9, 1);
  });
  await fc.assert(property, { seed: 22, numRuns: 15 });
});
