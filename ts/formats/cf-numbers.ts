// Decodes stored numbers by the CF conventions and the NetCDF User Guide: signs, missing values, valid ranges, packing.
import { Encoding } from "../../assembly/abi.js";
import { kernels } from "../core/kernels.js";
import { scratch, withScope } from "../core/memory.js";
import type { Compact } from "../data/layout.js";
import type { ElementType, Storage } from "../data/named-array.js";
import { rangeOf } from "./number-types.js";
import { DEFAULT_FILLS, type NumberType, type ReadOptions, type StoredArray } from "./stored.js";

/** The cells that are decoded at a time, which stay in the processor's first cache. */
const PIECE_CELLS = 2048;
const SEARCHED_CELLS = 4096;
const FILL_KEYS = ["_FillValue", "fill_value", "missing_value"];
/** The attributes that say nothing true of the values once they are decoded. */
export const NUMBER_KEYS = [
  ...FILL_KEYS,
  ...["scale_factor", "add_offset", "_Unsigned", "valid_range", "valid_min", "valid_max"],
];
/** An attribute that marks a cube whose values are still as they were stored, so that it is saved in the same way. */
export const UNDECODED = "_Undecoded";

/** All in stored units, so that they are dropped together with the packing. */
export interface CfStorage extends Storage {
  validMin?: number;
  validMax?: number;
  /** A fill value that the file did not declare. A copy declares it only if some values are missing. */
  spareFill?: number;
}

export interface Decoding {
  storage: CfStorage;
  /** What is added to a number whose top bit is set, if the stored type has the wrong sign. */
  wrap: number;
  /** The stored values that stand for a missing one. */
  marks: number[];
}

function numbersIn(value: unknown): number[] {
  return (typeof value === "string" ? value.split(/[\s,]+/) : [value].flat()).flatMap((each) =>
    /^(number|string|bigint)$/.test(typeof each) && each !== "" ? [Number(each)] : [],
  );
}

export function isPacked({ scale, offset }: Storage): boolean {
  return scale !== undefined || offset !== undefined;
}

/** An end that is not declared is infinite. */
function declaredRange({ attrs }: StoredArray): number[] {
  const both = numbersIn(attrs.valid_range);
  const [least, most] = both.length === 2 ? both : [attrs.valid_min, attrs.valid_max].map((end) => numbersIn(end)[0]);
  return [Number.isFinite(least) ? least : -Infinity, Number.isFinite(most) ? most : Infinity];
}

/** The type that the stored bits are meant as. Before `_Unsigned`, a valid range up to 255 marked unsigned bytes. */
function intendedType(array: StoredArray): ElementType {
  const { type, attrs } = array;
  if (type === "bool") return "int8";
  const [least, most] = declaredRange(array);
  const hasUnsignedRange = type === "int8" && !array.hasRealRange && least >= 0 && most > 127 && most < 256;
  const isUnsigned = String(attrs._Unsigned ?? (hasUnsignedRange || "")).toLowerCase();
  if (isUnsigned === "true") return type.replace(/^int(8|16|32)/, "u$&") as ElementType;
  return (isUnsigned === "false" ? type.replace(/^u(int(8|16|32))/, "$1") : type) as ElementType;
}

/** The value of a cell that was never written, or of NumPy's "not a time". Every value of a byte is a real one. */
export function impliedFill({ type, attrs, fill, hasDefaultFill }: StoredArray): number | undefined {
  if (type === "int64") return DEFAULT_FILLS.int64;
  if (numbersIn(attrs._FillValue ?? fill).some((value) => !Number.isNaN(value))) return undefined;
  const hasOne = type.startsWith("float") || (hasDefaultFill && /16|32|64/.test(type));
  return hasOne ? DEFAULT_FILLS[type as NumberType] : undefined;
}

/** The valid range in stored units. Some archives give that of packed values in unpacked units, against the conventions. */
function validRangeOf(
  array: StoredArray,
  storage: Storage,
  asStored: (value: number) => number,
  { validRange, onWarning }: ReadOptions,
): number[] {
  const { type, scale = 1, offset = 0 } = storage;
  const isWhole = !type.startsWith("float");
  let ends = declaredRange(array);
  if (validRange === "ignore" || !ends.some(Number.isFinite)) return [];
  const hasFraction = ends.some((end) => end % 1);
  const looksUnpacked = isWhole && (scale !== 1 || offset !== 0) && (hasFraction || array.hasRealRange);
  if (looksUnpacked && !hasFraction && !validRange)
    onWarning?.(
      'has a valid range of floats, which is taken to be in unpacked units. If it is not, set `validRange: "packed"`.',
    );
  if (validRange ? validRange === "unpacked" : looksUnpacked) {
    ends = ends.map((end) => (end - offset) / scale).map(isWhole ? Math.round : asStored);
    if (scale < 0) ends.reverse();
  } else ends = ends.map((end) => (Number.isFinite(end) ? asStored(end) : end));
  if (isWhole) {
    const [least, most] = rangeOf(type);
    // An end beyond the type's own excludes nothing, and could not be written in that type.
    ends = [ends[0] < least ? -Infinity : Math.ceil(ends[0]), ends[1] > most ? Infinity : Math.floor(ends[1])];
  }
  if (ends[0] <= ends[1]) return ends;
  onWarning?.("has a valid range that holds no values, so the range is ignored.");
  return [];
}

/** The warnings lack their subject, which is the array. */
export function decodingOf(array: StoredArray, isCoordinate: boolean, options: ReadOptions): Decoding {
  const { attrs, fill } = array;
  const type = intendedType(array);
  const hasOtherSign = type !== array.type && array.type !== "bool";
  const span = hasOtherSign ? 2 ** Number(type.replace(/\D+/, "")) : 0;
  const wrap = type[0] === "u" ? span : -span;
  const asStored = (value: number): number => {
    if (type === "float32") return Math.fround(value);
    const hasTopBit = wrap > 0 ? value < 0 && value >= -span / 2 : value >= span / 2 && value < span;
    return hasTopBit ? value + wrap : value;
  };
  // Zarr 2 libraries give every array a fill value of 0 unless told otherwise, and 0 is a fine longitude.
  const ignoresFill = attrs.fill_value !== undefined || array.type === "bool" || (isCoordinate && Number(fill) === 0);
  const fills = [...FILL_KEYS.map((key) => attrs[key]), ignoresFill ? undefined : fill]
    .flatMap(numbersIn)
    .map(asStored)
    .filter((value) => !Number.isNaN(value));
  // With the other sign, the default fill lies in the middle of the values.
  const implied = hasOtherSign ? undefined : impliedFill(array);
  const [scale, offset] = [attrs.scale_factor, attrs.add_offset].map((value) => numbersIn(value).find(Number.isFinite));
  const storage: CfStorage = { type, fill: fills[0], scale, offset };
  const [least, most] = validRangeOf(array, storage, asStored, options);
  if (Number.isFinite(least)) storage.validMin = least;
  if (Number.isFinite(most)) storage.validMax = most;
  if (!type.startsWith("float")) {
    const spare = implied ?? rangeOf(type).findLast((end) => end < least || end > most);
    if (spare !== undefined) storage.spareFill = spare;
  }
  return { storage, wrap, marks: [...new Set(implied === undefined ? fills : [...fills, implied])] };
}

/** Searching is quicker than a pass through the core, and most arrays of floats need no change. */
export function needsDecoding(values: Compact, { storage, wrap, marks }: Decoding): boolean {
  if (wrap !== 0 || isPacked(storage) || (storage.validMin ?? storage.validMax) !== undefined) return true;
  return marks.some((mark) => holdsValue(values, mark));
}

/** Changes the values in place, and tells whether any besides the marks were outside the valid range. */
export function decodeInPlace(values: Compact, { storage, wrap, marks }: Decoding): boolean {
  const piece = values instanceof Float32Array ? scratch().floats : scratch().doubles;
  const width = values.BYTES_PER_ELEMENT;
  return withScope((scope) => {
    const encoding = scope.doubles(Encoding.Marks + marks.length).set(marks, Encoding.Marks);
    encoding.view[Encoding.Wrap] = wrap;
    encoding.view[Encoding.Scale] = storage.scale ?? 1;
    // Adding -0 changes no number, whereas adding 0 would change -0.
    encoding.view[Encoding.Offset] = storage.offset ?? (isPacked(storage) ? 0 : -0);
    encoding.view[Encoding.ValidMin] = storage.validMin ?? -Infinity;
    encoding.view[Encoding.ValidMax] = storage.validMax ?? Infinity;
    let hasInvalid = false;
    for (let first = 0; first < values.length; first += PIECE_CELLS) {
      const stored = values.subarray(first, first + PIECE_CELLS);
      // The kernel looks at up to three cells past the end.
      piece.set(stored).view.fill(Number.NaN, stored.length, stored.length + 3);
      if (kernels().decodeCells(piece.address, width, stored.length, encoding.address, marks.length)) hasInvalid = true;
      stored.set(piece.view.subarray(0, stored.length));
    }
    return hasInvalid;
  });
}

function holdsValue(values: Compact, wanted: number): boolean {
  // `indexOf` takes half the time of `includes`, which also looks for NaN.
  if (values instanceof Float64Array) return values.indexOf(wanted) >= 0;
  const piece = scratch().floats;
  for (let first = 0; first < values.length; first += SEARCHED_CELLS) {
    const some = values.subarray(first, first + SEARCHED_CELLS);
    // The kernel looks at up to 15 cells past the end.
    if (some.length < SEARCHED_CELLS) piece.view.fill(Number.NaN, some.length, SEARCHED_CELLS);
    if (kernels().holdsFloat(piece.set(some).address, some.length, wanted)) return true;
  }
  return false;
}
