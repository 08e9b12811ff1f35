// Writes fitted models as a module and arrays of bytes, so that a Worker need not unpack and check a .tilth file.
import { Fitted } from "../../ts/fitted/fitted.js";
import { FITTED_PARTS } from "../../ts/fitted/source.js";
import type { Model } from "../../ts/language/model.js";

/** A typed array must start at a multiple of the size of its entries. */
const ALIGNMENT = 8;

/** The typed arrays of one model, end to end. */
class ArrayFile {
  private readonly pieces: Uint8Array[] = [];
  private size = 0;

  /** Returns the place at which the array starts. */
  add({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const start = this.size;
    const padded = new Uint8Array(Math.ceil(byteLength / ALIGNMENT) * ALIGNMENT);
    padded.set(new Uint8Array(buffer, byteOffset, byteLength));
    this.pieces.push(padded);
    this.size += padded.length;
    return start;
  }

  get bytes(): Uint8Array {
    return Buffer.concat(this.pieces);
  }
}

/** Unlike JSON, this keeps infinities, NaN and the sign of zero. A typed array becomes a view of the buffer `arrays`. */
function toLiteral(value: unknown, file: ArrayFile): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Object.is(value, -0)) return "-0";
  if (value === null || ["number", "boolean", "undefined"].includes(typeof value)) return String(value);
  if (Array.isArray(value)) return `[${value.map((item) => toLiteral(item, file))}]`;
  if (ArrayBuffer.isView(value)) {
    const array = value as Float64Array;
    return `new ${array[Symbol.toStringTag]}(arrays,${file.add(array)},${array.length})`;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) throw new Error(`${value} cannot be written for a Worker.`);
  // Without the brackets, the name __proto__ would set the prototype.
  const fields = Object.entries(value as object).map(
    ([key, item]) => `[${JSON.stringify(key)}]:${toLiteral(item, file)}`,
  );
  return `{${fields}}`;
}

/** The files NAME.fitted.js and NAME.bin. The module exports a function that makes the model. */
export async function fittedFiles(name: string, given: Fitted): Promise<[string, string | Uint8Array][]> {
  // A Worker serves exactly what the saved file would give.
  const { model, parameters, networks, settings, report, posterior } = await Fitted.fromBytes(
    await given.toBytes(),
    name,
  );
  return moduleFiles(name, "new Fitted", model, [parameters, networks, settings, report, posterior]);
}

/** The same for equations that use fitted models. */
export function filesWithParts(name: string, model: Model): [string, string | Uint8Array][] {
  return moduleFiles(name, "withParts", model, [FITTED_PARTS.get(model)]);
}

/** The module calls `maker` with the equations and the `parts`. */
function moduleFiles(name: string, maker: string, model: Model, parts: unknown[]): [string, string | Uint8Array][] {
  const file = new ArrayFile();
  const equations = `parseModel(${toLiteral(model.source, file)}, ${toLiteral({ file: model.file }, file)})`;
  const contents = parts.map((part) => toLiteral(part, file));
  const { bytes } = file;
  const lines = [
    `import { ${maker.replace("new ", "")}, parseModel } from "./tilth.js";`,
    ...(bytes.length > 0 ? [`import arrays from "./${name}.bin";`] : ["const arrays = new ArrayBuffer(0);"]),
    "",
    `export default () => ${maker}(`,
    ...[equations, ...contents].map((part) => `  ${part},`),
    ");",
    "",
  ];
  const module: [string, string] = [`${name}.fitted.js`, lines.join("\n")];
  return bytes.length > 0 ? [module, [`${name}.bin`, bytes]] : [module];
}
