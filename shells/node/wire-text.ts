// Packed values as JSON, for a queue or a file. JSON has no typed arrays, dates, NaN or undefined, so those are tagged.
import { createHash } from "node:crypto";
import { TilthError } from "../../ts/core/errors.js";

const ARRAYS = { Float64Array, Float32Array, Int32Array, Uint8Array };
type Tagged = { $: keyof typeof ARRAYS | "number" | "date" | "undefined" | "object"; value: unknown };

function tagged(value: unknown): unknown {
  if (value === undefined) return { $: "undefined" };
  if (typeof value === "number" && (!Number.isFinite(value) || Object.is(value, -0)))
    return { $: "number", value: value === 0 ? "-0" : String(value) };
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date) return { $: "date", value: tagged(value.getTime()) };
  if (Array.isArray(value)) return value.map(tagged);
  if (!ArrayBuffer.isView(value))
    return { $: "object", value: Object.entries(value).map(([key, item]) => [key, tagged(item)]) };
  const kind = Object.entries(ARRAYS).find(([, each]) => value instanceof each)?.[0];
  if (!kind) return tagged(Array.from(value as Int16Array, Number));
  return { $: kind, value: Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64") };
}

function untagged(json: unknown): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map(untagged);
  const { $: kind, value } = json as Tagged;
  if (kind === "undefined") return undefined;
  if (kind === "number") return Number(value);
  if (kind === "date") return new Date(untagged(value) as number);
  if (kind === "object")
    return Object.fromEntries((value as [string, unknown][]).map(([key, item]) => [key, untagged(item)]));
  if (!Object.hasOwn(ARRAYS, kind)) throw new TilthError("file", "This is not work that Tilth packed.");
  return new ARRAYS[kind](Uint8Array.from(Buffer.from(value as string, "base64")).buffer);
}

export function toText(value: unknown): string {
  return JSON.stringify(tagged(value));
}

export function fromText(text: string): unknown {
  return untagged(JSON.parse(text));
}

export function digest(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 32);
}
