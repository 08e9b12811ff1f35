// Parquet and Arrow as the bodies of requests and answers.
import { TilthError } from "../../ts/core/errors.js";
import type { Dataset } from "../../ts/data/dataset.js";
import { arrange } from "../../ts/data/table.js";
import { joinBytes } from "../../ts/formats/pieces.js";
import { bytesSource } from "../../ts/formats/source.js";
import { isArrow, isParquet } from "../../ts/formats/text.js";
import { readTyped } from "../../ts/formats/typed/read.js";
import { type TypedFormat, typedBytes } from "../../ts/formats/typed/write.js";
import { refuseGiven } from "../../ts/options/check.js";
import type { Options } from "../../ts/options/table.js";
import { enforce, type Limits } from "./limits.js";
import { HttpProblem } from "./problems.js";

/** A cell of CSV takes a digit and a comma at least. A binary body may not hold more cells than CSV could. */
const LEAST_CELL_BYTES = 2;

/** The limit on a body's bytes holds for what it unpacks to as well. */
export async function readBinaryBody(bytes: Uint8Array, layout: Options<"parseCsv">, limits: Limits): Promise<Dataset> {
  refuseGiven(layout, ["decimal", "header", "columns"], "is for a CSV body.");
  if (!isArrow(bytes) && !isParquet(bytes))
    throw new HttpProblem(400, "body", "The body is neither Parquet nor Arrow.");
  function checkShape(rows: number, columns: number): void {
    enforce(limits, "rows", rows, "The data has");
    enforce(limits, "bodyBytes", LEAST_CELL_BYTES * rows * columns, "As CSV, the body would have at least");
  }
  try {
    const table = await readTyped(bytesSource(bytes, "the body"), {
      ...layout,
      mostBytes: limits.bodyBytes,
      checkShape,
    });
    // Damage in any column is found here, and so gets the status of a bad body.
    for (const cube of table.variables.values()) cube.values;
    return arrange([table], layout);
  } catch (error) {
    if (!(error instanceof TilthError)) throw error;
    if (error.code === "limit") throw new HttpProblem(413, "limit", error.message);
    throw error.code === "file" ? new HttpProblem(400, "body", error.message) : error;
  }
}

export async function toBinaryBody(result: Dataset, format: TypedFormat): Promise<Uint8Array<ArrayBuffer>> {
  const pieces: Uint8Array[] = [];
  for await (const piece of typedBytes([result], format)) pieces.push(piece);
  return joinBytes(pieces) as Uint8Array<ArrayBuffer>;
}
