// Reads a Parquet or an Arrow file, whichever its first bytes show it to be.
import type { Dataset } from "../../data/dataset.js";
import type { ByteSource } from "../source.js";
import { isArrow } from "../text.js";
import { readArrow } from "./arrow-read.js";
import type { ParquetOptions } from "./parquet-read.js";
import { datasetOfTyped, type TypedOptions } from "./table.js";

export async function readTyped(source: ByteSource, options: TypedOptions & ParquetOptions): Promise<Dataset> {
  const head = await source.read(0, Math.min(8, source.size));
  const read = isArrow(head) ? readArrow : (await import("./parquet-read.js")).readParquet;
  return datasetOfTyped(await read(source, options), options);
}
