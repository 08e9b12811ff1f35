// Finds the format of a file or a folder in the list, and opens it with that format's reader.
import { TilthError } from "../core/errors.js";
import { type FileContent, FORMATS, type FormatOptions } from "./list.js";
import type { ByteSource, Store } from "./source.js";
import { isZip } from "./text.js";

/** A file or a store, not yet opened. */
export interface DataLocation extends Pick<FormatOptions, "netcdf4"> {
  name: string;
  open(): Promise<ByteSource | Store>;
}

export async function recognise(location: DataLocation, options: FormatOptions): Promise<FileContent> {
  const source = await location.open();
  const file = "get" in source ? undefined : source;
  const head = file ? await file.read(0, Math.min(8, file.size)) : new Uint8Array();
  const zip = file && isZip(head) ? await (await import("./zip/zip-store.js")).zipStore(file) : undefined;
  const store = "get" in source ? source : zip;
  const clues = { name: source.name, head, zipped: (await zip?.list("")) ?? [], isFolder: !file, parts: store?.parts };
  for (const { ending, matches, openFile, openStore } of FORMATS) {
    if (!(matches ? matches(clues) : ending.test(source.name))) continue;
    if (store && openStore) return openStore(store, options);
    if (file && openFile) return openFile(file, { ...options, netcdf4: location.netcdf4 });
  }
  throw new TilthError("file", `${source.name} is in no format that Tilth reads.`);
}
