// Reads and runs exported graphs, and lists the operators that ONNX Runtime's GPU providers implement.
import { readFileSync } from "node:fs";
import { BinaryReader } from "@bufbuild/protobuf/wire";
import { root } from "./needs.js";

/**
 * The operators that the CUDA provider has for float32 at opset 17, from docs/OperatorKernels.md in ONNX Runtime's
 * repository at the commit 008eeb96a1e2. Those for images, sequences, quantisation and random numbers are left out.
 */
export const CUDA_OPERATORS =
  `Abs Add And ArgMax ArgMin Cast Ceil Clip Concat ConstantOfShape Cos CumSum Div Einsum Elu Equal
  Erf Exp Expand Flatten Floor GRU Gather GatherElements GatherND Gemm Greater GreaterOrEqual Identity If IsInf IsNaN LSTM
  LeakyRelu Less LessOrEqual Log Loop MatMul Max Min Mod Mul Neg NonZero Not OneHot Or Pad Pow Range Reciprocal ReduceMax
  ReduceMean ReduceMin ReduceProd ReduceSum Relu Reshape Round Scan Shape Sigmoid Sign Sin Size Slice Softmax Softplus Split
  Sqrt Squeeze Sub Sum Tanh Tile Transpose Unsqueeze Where Xor`.split(/\s+/);

/** From the table that the installed onnxruntime-web publishes. */
export function webgpuOperators() {
  const table = readFileSync(root("node_modules/onnxruntime-web/docs/webgpu-operators.md"), "utf8");
  const covers = (range) => {
    const [from, to = from] = range.replace("+", "-99").split("-").map(Number);
    return from <= 17 && 17 <= to;
  };
  const rows = [...table.matchAll(/^\| (\w+) \| ai\.onnx\(([^)]*)\)/gm)];
  return rows.filter(([, , ranges]) => ranges.split(",").some(covers)).map(([, name]) => name);
}

/** The messages at a path of field numbers of onnx.proto. */
function fieldsAt(message, wanted, ...rest) {
  const reader = new BinaryReader(message);
  const found = [];
  while (reader.pos < reader.len) {
    const [number, type] = reader.tag();
    if (number === wanted) found.push(reader.bytes());
    else reader.skip(type, number);
  }
  return rest.length > 0 ? found.flatMap((inner) => fieldsAt(inner, ...rest)) : found;
}

const text = (bytes) => new TextDecoder().decode(bytes);

/** The operators of a file's graph and of the graphs within it. */
export function operatorsIn(onnx) {
  const ofGraph = (graph) => [...fieldsAt(graph, 1, 4).map(text), ...fieldsAt(graph, 1, 5, 6).flatMap(ofGraph)];
  return [...new Set(fieldsAt(onnx, 7).flatMap(ofGraph))];
}

export function metadataOf(onnx) {
  return Object.fromEntries(fieldsAt(onnx, 14).map((entry) => [1, 2].map((field) => text(fieldsAt(entry, field)[0]))));
}

/** From a table's order, in which each site's rows are together, to [time, site]. Swap the lengths to go back. */
export function transposed(values, sites) {
  const steps = values.length / sites;
  return Array.from(values, (_, at) => values[(at % sites) * steps + Math.floor(at / sites)] ?? Number.NaN);
}

/** Runs an export in onnxruntime-node on columns whose sites have one length. Series come back in the table's order. */
export async function runExport(onnx, columns, sites = 1, Numbers = Float64Array) {
  const ort = await import("onnxruntime-node");
  const session = await ort.InferenceSession.create(onnx, { logSeverityLevel: 4, intraOpNumThreads: 1 });
  const feeds = session.inputMetadata.map(({ name, shape }) => {
    const values = Numbers.from(transposed(columns[name], sites));
    const isSeries = shape.length === 2;
    return [
      name,
      isSeries ? new ort.Tensor(values, [values.length / sites, sites]) : new ort.Tensor(values.slice(0, sites)),
    ];
  });
  const results = Object.entries(await session.run(Object.fromEntries(feeds)));
  await session.release();
  return Object.fromEntries(
    results.map(([name, { data, dims }]) => [name, dims.length === 2 ? transposed(data, dims[0]) : [...data]]),
  );
}
