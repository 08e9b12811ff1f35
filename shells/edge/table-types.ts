// The media types of tables, and the way to the code for the binary ones, which a bundled Worker may lack.
import type { TypedFormat } from "../../ts/formats/typed/write.js";
import { HttpProblem } from "./problems.js";

export const BINARY_TYPES: Record<string, TypedFormat> = {
  "application/vnd.apache.arrow.stream": "arrow stream",
  "application/vnd.apache.arrow.file": "arrow",
  "application/vnd.apache.parquet": "parquet",
};
const TABLE_TYPES = ["text/csv", ...Object.keys(BINARY_TYPES)];

/** The first type of table that a header names. */
export function tableTypeIn(request: Request, header: "content-type" | "accept"): string | undefined {
  const named = request.headers.get(header)?.toLowerCase().split(",") ?? [];
  return named.map((each) => each.split(";")[0].trim()).find((type) => TABLE_TYPES.includes(type));
}

export async function loadBinaryTables(): Promise<typeof import("./binary-tables.js")> {
  const loaded = await import("./binary-tables.js").catch(() => undefined);
  if (loaded?.readBinaryBody) return loaded;
  const detail =
    "This Worker was bundled without Parquet and Arrow. Use CSV or JSON, or bundle it with --binary-tables.";
  throw new HttpProblem(415, "body", detail);
}
