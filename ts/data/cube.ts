// The cube: an array with labelled axes, and selection and arithmetic on it.
import { Op } from "../../assembly/abi.js";
import { TilthError } from "../core/errors.js";
import { checkGroup } from "../options/check.js";
import { oneOf } from "../options/choices.js";
import { NAMING } from "../options/data.js";
import { commonAxes } from "./axes.js";
import { describeCube, INSPECT } from "./describe.js";
import { sequence, type ValueKind, type Values } from "./layout.js";
import { type Attributes, NamedArray, type Storage, type ValueSource } from "./named-array.js";
import { type ChosenPositions, elementwiseReader, operate, selectionReader, transposingReader } from "./readers.js";
import { requireAxis, resolveSelection, type Selection } from "./select.js";

interface CubeParts {
  name?: string;
  coords?: ReadonlyMap<string, Cube>;
  storage?: Storage;
}

export const ROW = "row";

const NO_COORDS: ReadonlyMap<string, Cube> = new Map();
const COMPARISONS = {
  "<": Op.Less,
  "<=": Op.LessEqual,
  "==": Op.Equal,
  "!=": Op.NotEqual,
  ">": Op.Less,
  ">=": Op.LessEqual,
};
export type Comparison = keyof typeof COMPARISONS;

/**
 * An array with named axes, in row-major order. A table's column is a cube with the one axis `row`. A cube from a Zarr
 * store or a NetCDF file is lazy, as are those made from it: nothing is read until it is loaded, saved or used.
 */
export class Cube extends NamedArray {
  /** The labels of the axes that have them. */
  readonly coords: ReadonlyMap<string, Cube>;

  /** @internal */
  constructor(
    kind: ValueKind,
    dims: readonly string[],
    shape: readonly number[],
    source: ValueSource,
    attrs?: Attributes,
    { name, coords = NO_COORDS, storage }: CubeParts = {},
  ) {
    super(kind, dims, shape, source, attrs, name, storage);
    this.coords = coords;
  }

  /** An axis's labels, with dates as ISO text; its positions if it has none. */
  labels(axis: string): (number | string)[] {
    const dim = requireAxis(axis, this.dims);
    return this.coords.get(dim)?.toArray() ?? [...sequence(this.sizes.get(dim) as number)];
  }

  select(selection: Selection): Cube {
    return this.choose(resolveSelection(selection, this));
  }

  /** The axes named come first, and the others follow as they were. */
  transpose(...first: string[]): Cube {
    const dims = [...new Set([...first.map((name) => requireAxis(name, this.dims)), ...this.dims])];
    if (dims.every((dim, axis) => dim === this.dims[axis])) return this;
    const shape = dims.map((dim) => this.shape[this.dims.indexOf(dim)]);
    return new Cube(this.kind, dims, shape, transposingReader(this, dims), this.attrs, this);
  }

  /** The same values under another name, or with other attributes. */
  with(changes: { name?: string; attrs?: Attributes }): Cube {
    const { name = this.name, attrs } = checkGroup("with", NAMING, changes);
    return this.relabelled({ name }, attrs);
  }

  add(other: Cube | number): Cube {
    return applyOperation(Op.Add, this, other);
  }

  subtract(other: Cube | number): Cube {
    return applyOperation(Op.Subtract, this, other);
  }

  multiply(other: Cube | number): Cube {
    return applyOperation(Op.Multiply, this, other);
  }

  divide(other: Cube | number): Cube {
    return applyOperation(Op.Divide, this, other);
  }

  power(other: Cube | number): Cube {
    return applyOperation(Op.Power, this, other);
  }

  /** 1 where the comparison holds, 0 where it does not, and missing where either side is. */
  compare(comparison: Comparison, other: Cube | number): Cube {
    const op = COMPARISONS[oneOf("comparison", comparison, Object.keys(COMPARISONS) as Comparison[])];
    return elementwise([this, other], (parts) => operate(op, comparison[0] === ">" ? parts.toReversed() : parts));
  }

  /** Applies a function to each value, missing ones (NaN) included. */
  map(change: (value: number) => number): Cube {
    return elementwise([this], ([values]) => values.map((value) => change(value)));
  }

  override toString(): string {
    return describeCube(this);
  }

  /** @internal */
  [INSPECT](): string {
    return this.toString();
  }

  /** @internal */
  choose(choice: ChosenPositions): Cube {
    if (!this.dims.some((dim) => choice.has(dim))) return this;
    const dims = this.dims.filter((dim) => typeof choice.get(dim) !== "number");
    const shape = dims.map((dim) => (choice.get(dim) as Int32Array)?.length ?? this.shape[this.dims.indexOf(dim)]);
    const kept = [...this.coords].filter(([dim]) => dims.includes(dim));
    const coords = new Map(kept.map(([dim, labels]) => [dim, labels.choose(choice)]));
    const rows = this.dims.join() === ROW && !this.isLazy ? choice.get(ROW) : undefined;
    const source = typeof rows === "object" ? { of: this, positions: rows } : selectionReader(this, choice, dims);
    return new Cube(this.kind, dims, shape, source, this.attrs, { ...this, coords });
  }

  /** @internal The same values with another name, labels, storage, attributes or names for the axes. */
  relabelled(parts: CubeParts, attrs = this.attrs, dims = this.dims): Cube {
    return new Cube(this.kind, dims, this.shape, this.sharedSource, attrs, { ...this, ...parts });
  }

  /** @internal The cells at `positions` along one axis, worked out on first use; -1 gives a missing value. */
  take(positions: Int32Array, dim = this.dims[0]): Cube {
    return new Cube(this.kind, [dim], [positions.length], { of: this, positions }, this.attrs);
  }
}

function elementwise(operands: readonly (Cube | number)[], make: (parts: Float64Array[]) => Float64Array): Cube {
  const cubes = operands.map((each) =>
    typeof each === "number" ? new Cube("number", [], [], Float64Array.of(each)) : each,
  );
  if (cubes.some((each) => !(each instanceof Cube) || each.kind === "text"))
    throw new TilthError("data", "Arithmetic takes numbers and cubes of numbers.");
  const { sizes, coords } = commonAxes(cubes.toSorted((a, b) => b.dims.length - a.dims.length));
  const name = cubes.find((each) => each.name)?.name;
  return cubeOn(sizes, elementwiseReader(cubes, [...sizes.keys()], make), {}, { name, coords });
}

function applyOperation(op: Op, ...operands: (Cube | number)[]): Cube {
  return elementwise(operands, (parts) => operate(op, parts));
}

/**
 * Takes `a` where the mask is true (not 0), and `b` where it is false or missing.
 *
 * @example
 * ```js
 * const rain = cube([2, -1, 5], { day: 3 });
 * where(rain.compare("<", 0), NaN, rain).toArray(); // [2, NaN, 5]
 * ```
 */
export function where(mask: Cube, a: Cube | number, b: Cube | number): Cube {
  const chosen = applyOperation(Op.Select, mask, a, b);
  const template = [a, b].find((each) => each instanceof Cube && each.kind === "number") as Cube | undefined;
  return template ? chosen.with({ name: template.name, attrs: template.attrs }) : chosen;
}

/** A cube of numbers, on axes that are given with their lengths. */
export function cubeOn(
  sizes: ReadonlyMap<string, number>,
  source: ValueSource,
  attrs?: Attributes,
  parts?: CubeParts,
): Cube {
  return new Cube("number", [...sizes.keys()], [...sizes.values()], source, attrs, parts);
}

export function column(values: Values, attrs: Attributes = {}, kind?: ValueKind): Cube {
  return new Cube(kind ?? (values instanceof Float64Array ? "number" : "text"), [ROW], [values.length], values, attrs);
}
