// Carries models, data, results and errors between threads or processes, where classes cannot pass as they are.

import { messageOf, TilthError } from "../core/errors.js";
import { Cube, column } from "../data/cube.js";
import { Dataset } from "../data/dataset.js";
import type { Values } from "../data/layout.js";
import { asDataset } from "../data/table.js";
import { Fitted } from "../fitted/fitted.js";
import { FITTED_PARTS, type Parts, withParts } from "../fitted/source.js";
import { Model, parseModel } from "../language/model.js";
import { isCancellation } from "../runtime/pace.js";
import type { Reply } from "../runtime/platform.js";
import { answerOf } from "../runtime/workers.js";

/** One that has not been read goes without its values, so that messages can still suggest its name. */
type PackedCube = Pick<Cube, "kind" | "dims" | "shape" | "attrs" | "storage"> & {
  values?: Values;
  /** If present, each cell is the value at its position here. */
  positions?: Int32Array;
};

export type Packed =
  | { as: "itself"; value: unknown }
  | { as: "array"; items: Packed[] }
  | { as: "object"; entries: [string, Packed][] }
  | { as: "model"; source: string; file: string; parts?: Parts }
  | ({ as: "fitted"; source: string; file: string } & Pick<
      Fitted,
      "parameters" | "networks" | "settings" | "report" | "posterior"
    >)
  | ({ as: "dataset"; cubes: [string, PackedCube][]; places: string[] } & Pick<
      Dataset,
      "name" | "attrs" | "time" | "site" | "auxiliary"
    >);

function packCube(cube: Cube): PackedCube {
  const { kind, dims, shape, attrs, storage } = cube;
  return { kind, dims, shape, attrs, storage, values: cube.isLazy ? undefined : cube.values };
}

/** A column that is looked up in a shorter one, as a site's attribute is, is not laid out. */
function packLookup(cube: Cube): PackedCube {
  const { kind, dims, shape, attrs, storage } = cube;
  const { of, positions } = cube.lookup;
  if (!positions || of.isLazy || of.values.length >= positions.length) return packCube(cube);
  return { kind, dims, shape, attrs, storage, values: of.values, positions };
}

function unpackCube({ kind, dims, shape, attrs, storage, values, positions }: PackedCube): Cube {
  if (values && positions)
    return new Cube(kind, dims, shape, { of: column(values, {}, kind), positions }, attrs, { storage });
  const read = (): never => {
    throw new TilthError("data", "A variable was not read before the work moved to a worker. Await load() on it.");
  };
  return new Cube(kind, dims, shape, values ?? { isLazy: true, chunks: shape, read }, attrs, { storage });
}

/** `withPlaces` keeps the file and line of each row, for messages. */
export function pack(value: unknown, withPlaces = true): Packed {
  return packWith(packCube, value, withPlaces);
}

/** The same in less memory. Equal data may be packed differently, so this form is never stored or digested. */
export function packForThreads(value: unknown, withPlaces = true): Packed {
  return packWith(packLookup, value, withPlaces);
}

function packWith(cubePacker: typeof packCube, value: unknown, withPlaces: boolean): Packed {
  const packPart = (part: unknown): Packed => packWith(cubePacker, part, withPlaces);
  if (value instanceof Cube) return packPart(asDataset(value));
  if (value instanceof Model) {
    const parts = FITTED_PARTS.get(value);
    return { as: "model", source: value.source, file: value.file, ...(parts && { parts }) };
  }
  if (value instanceof Fitted) {
    const { model, parameters, networks, settings, report, posterior } = value;
    return { as: "fitted", source: model.source, file: model.file, parameters, networks, settings, report, posterior };
  }
  if (value instanceof Dataset) {
    const { name, attrs, time, site, auxiliary, variables, rows } = value;
    const cubes = [...variables].map(([key, cube]): [string, PackedCube] => [key, cubePacker(cube)]);
    return {
      as: "dataset",
      name,
      attrs,
      time,
      site,
      auxiliary,
      cubes,
      places: Array.from({ length: withPlaces ? rows : 0 }, (_, row) => value.locate(row)),
    };
  }
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || value instanceof Date)
    return { as: "itself", value };
  if (Array.isArray(value) && value.every((item) => typeof item !== "object")) return { as: "itself", value };
  if (Array.isArray(value)) return { as: "array", items: value.map(packPart) };
  return { as: "object", entries: Object.entries(value).map(([key, item]) => [key, packPart(item)]) };
}

export function unpack(packed: Packed): unknown {
  switch (packed.as) {
    case "itself":
      return packed.value;
    case "array":
      return packed.items.map(unpack);
    case "object":
      return Object.fromEntries(packed.entries.map(([key, item]) => [key, unpack(item)]));
    case "model":
      return withParts(parseModel(packed.source, { file: packed.file }), packed.parts);
    case "fitted":
      return new Fitted(
        parseModel(packed.source, { file: packed.file }),
        packed.parameters,
        packed.networks,
        packed.settings,
        packed.report,
        packed.posterior,
      );
    case "dataset":
      return new Dataset(new Map(packed.cubes.map(([key, parts]) => [key, unpackCube(parts)])), {
        ...packed,
        locate: packed.places.length > 0 ? (row) => packed.places[row] : undefined,
      });
  }
}

/** The packed result of some work, or why it failed. */
export async function replyOf(work: () => Promise<unknown>, signal?: AbortSignal): Promise<Reply> {
  try {
    return { answer: pack(await work()) };
  } catch (error) {
    const code = error instanceof TilthError ? error.code : undefined;
    return { error: { message: messageOf(error), code, aborted: isCancellation(error, signal) } };
  }
}

export function answerIn(reply: Reply, signal?: AbortSignal): unknown {
  return unpack(answerOf(reply, signal) as Packed);
}

/** Code cannot be sent. */
export function holdsFunction(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return typeof value === "function";
  return (
    (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) &&
    Object.values(value).some(holdsFunction)
  );
}
