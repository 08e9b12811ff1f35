// The numbers that onnx.proto gives to the fields that Tilth uses, by message.

export const MODEL = { irVersion: 1, producerName: 2, description: 6, graph: 7, opsetImport: 8, metadata: 14 };
export const OPSET = { domain: 1, version: 2 };
export const METADATA = { key: 1, value: 2 };
export const GRAPH = { node: 1, name: 2, initializer: 5, input: 11, output: 12 };
export const NODE = { input: 1, output: 2, name: 3, opType: 4, attribute: 5 };
export const ATTRIBUTE = { name: 1, integer: 3, graph: 6, type: 20 };
export const TENSOR = { dims: 1, dataType: 2, int64Data: 7, name: 8, rawData: 9, externalData: 13 };
export const VALUE_INFO = { name: 1, type: 2, description: 3 };
export const TYPE = { tensorType: 1 };
export const TENSOR_TYPE = { elementType: 1, shape: 2 };
export const SHAPE = { dim: 1 };
export const DIMENSION = { value: 1, name: 2 };

export const DATA_TYPES = { float32: 1, int64: 7, float64: 11 };
export const ATTRIBUTE_TYPES = { integer: 2, graph: 5 };
