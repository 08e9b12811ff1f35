// Writes datasets in a format with typed columns.
import type { WriteOptions } from "../write.js";
import { arrowFile, arrowStream } from "./arrow-write.js";
import { blocksOf, type TableParts } from "./blocks.js";

export type TypedFormat = "parquet" | "arrow" | "arrow stream";

/** The rows and columns are those of the CSV. */
export async function* typedBytes(
  parts: TableParts,
  format: TypedFormat,
  options: WriteOptions = {},
): AsyncGenerator<Uint8Array> {
  const blocks = blocksOf(parts, options);
  if (format === "parquet") yield* (await import("./parquet-write.js")).parquetFile(blocks);
  else yield* format === "arrow" ? arrowFile(blocks) : arrowStream(blocks);
}
