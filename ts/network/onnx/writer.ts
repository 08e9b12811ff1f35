// Builds ONNX files: IR version 8 and opset 17, which every ONNX Runtime provider runs.
import { BinaryWriter } from "@bufbuild/protobuf/wire";
import type { Precision } from "../../options/model.js";
import * as onnx from "./fields.js";
import { encodeFields, encodeMessage, type Field, repeatField } from "./protobuf.js";

const { ATTRIBUTE, DATA_TYPES, DIMENSION, GRAPH, METADATA, MODEL, NODE, OPSET, TENSOR, TENSOR_TYPE, VALUE_INFO } = onnx;

/** A name stands for a length that is settled at run time, and an empty one for any length. */
export type TensorShape = readonly (number | string)[];
/** Integers, or the bytes of a graph. */
type NodeAttributes = Record<string, number | Uint8Array>;

function dimension(size: number | string): Uint8Array {
  if (size === "") return encodeMessage();
  return encodeMessage([typeof size === "string" ? DIMENSION.name : DIMENSION.value, size]);
}

function attribute([name, value]: [string, number | Uint8Array]): Uint8Array {
  const kind = typeof value === "number" ? "integer" : "graph";
  return encodeMessage([ATTRIBUTE.name, name], [ATTRIBUTE[kind], value], [ATTRIBUTE.type, onnx.ATTRIBUTE_TYPES[kind]]);
}

export class OnnxWriter {
  private readonly nodes: Field[] = [];
  private readonly initializers: Field[] = [];
  private readonly inputs: Field[] = [];
  private readonly outputs: Field[] = [];

  /** `prefix` starts every name that the writer makes up. */
  constructor(
    readonly precision: Precision = "float32",
    private readonly prefix = "",
  ) {}

  private valueInfo(name: string, lengths: TensorShape, description?: string): Uint8Array {
    const shape = encodeMessage(...repeatField(onnx.SHAPE.dim, lengths.map(dimension)));
    const tensorType = encodeMessage([TENSOR_TYPE.elementType, DATA_TYPES[this.precision]], [TENSOR_TYPE.shape, shape]);
    const notes = repeatField(VALUE_INFO.description, description ? [description] : []);
    const type = encodeMessage([onnx.TYPE.tensorType, tensorType]);
    return encodeMessage([VALUE_INFO.name, name], [VALUE_INFO.type, type], ...notes);
  }

  /** An input is optional if there is a constant of the same name. */
  input(name: string, shape: TensorShape, description?: string): string {
    this.inputs.push([GRAPH.input, this.valueInfo(name, shape, description)]);
    return name;
  }

  output(name: string, shape: TensorShape, value: string): void {
    this.nodes.push([GRAPH.node, encodeMessage([NODE.input, value], [NODE.output, name], [NODE.opType, "Identity"])]);
    this.markOutput(name, shape);
  }

  /** Makes a node's output one of the graph's. */
  markOutput(name: string, shape: TensorShape, description?: string): void {
    this.outputs.push([GRAPH.output, this.valueInfo(name, shape, description)]);
  }

  private addTensor(shape: readonly number[], dataType: number, ...content: Field[]): void {
    const tensor = encodeMessage(...repeatField(TENSOR.dims, shape), [TENSOR.dataType, dataType], ...content);
    this.initializers.push([GRAPH.initializer, tensor]);
  }

  constant(values: ArrayLike<number>, shape: readonly number[] = [values.length], given?: string): string {
    const name = given ?? `${this.prefix}constant${this.initializers.length}`;
    const { buffer } = this.precision === "float32" ? Float32Array.from(values) : Float64Array.from(values);
    this.addTensor(shape, DATA_TYPES[this.precision], [TENSOR.name, name], [TENSOR.rawData, new Uint8Array(buffer)]);
    return name;
  }

  integers(...values: number[]): string {
    const name = `${this.prefix}constant${this.initializers.length}`;
    const packed = values.reduce((writer, value) => writer.int64(value), new BinaryWriter()).finish();
    this.addTensor([values.length], DATA_TYPES.int64, [TENSOR.int64Data, packed], [TENSOR.name, name]);
    return name;
  }

  /** Returns the name of the node's first output. Without `outputs` it has one, under a name that is made up. */
  node(opType: string, input: string[], attributes: NodeAttributes = {}, outputs?: string[]): string {
    const name = `${this.prefix}${opType}${this.nodes.length}`;
    const ends: Field[] = [...repeatField(NODE.input, input), ...repeatField(NODE.output, outputs ?? [name])];
    const settings = repeatField(NODE.attribute, Object.entries(attributes).map(attribute));
    this.nodes.push([GRAPH.node, encodeFields([...ends, [NODE.name, name], [NODE.opType, opType], ...settings])]);
    return outputs?.[0] ?? name;
  }

  graph(name: string): Uint8Array {
    const { nodes, initializers, inputs, outputs } = this;
    return encodeFields([...nodes, [GRAPH.name, name], ...initializers, ...inputs, ...outputs]);
  }

  finish(metadata: Record<string, string> = {}, description?: string): Uint8Array {
    const entry = ([key, value]: string[]): Uint8Array => encodeMessage([METADATA.key, key], [METADATA.value, value]);
    return encodeMessage(
      [MODEL.irVersion, 8],
      [MODEL.producerName, "tilth"],
      ...repeatField(MODEL.description, description ? [description] : []),
      [MODEL.graph, this.graph("tilth")],
      [MODEL.opsetImport, encodeMessage([OPSET.domain, ""], [OPSET.version, 17])],
      ...repeatField(MODEL.metadata, Object.entries(metadata).map(entry)),
    );
  }
}
