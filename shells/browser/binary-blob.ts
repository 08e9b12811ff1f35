// A dataset as a Parquet, Arrow or GeoTIFF file, for download.
import type { Dataset } from "../../ts/data/dataset.js";
import type { TypedFormat } from "../../ts/formats/typed/write.js";
import { formatOf } from "../../ts/tasks/destinations.js";

export async function binaryBlob(data: Dataset, name: string): Promise<Blob> {
  const format = formatOf(name);
  const pieces =
    format === "geotiff"
      ? (await import("../../ts/formats/geotiff/write.js")).geoTiffBytes(data, {})
      : (await import("../../ts/formats/typed/write.js")).typedBytes([data], format as TypedFormat);
  const parts: BlobPart[] = [];
  for await (const piece of pieces) parts.push(piece as BlobPart);
  return new Blob(parts, { type: "application/octet-stream" });
}
