// Models read tables. A dataset with other axes becomes one, with a site for each place, and results go back to its shape.
import { quote } from "../core/errors.js";
import { copyCells } from "./copy-cells.js";
import { Cube, ROW } from "./cube.js";
import { Dataset } from "./dataset.js";
import { GridAxes } from "./grid-axes.js";
import { allOffsets, gather, isInOrder, pick, product, sequence, stridesOf, unravel, type Values } from "./layout.js";
import { refuseManyCells } from "./named-array.js";
import { timeAxisOf } from "./period.js";
import { onCommonAxes } from "./reshape.js";
import { SITE, type Site } from "./sites.js";
import type { Wanted } from "./wanted.js";

export class Grid extends GridAxes {
  /** Place by place, and within each in the order of time. */
  readonly table: Dataset;
  readonly sites: Site[];
  /** Says how many places were left out, if any were. */
  readonly warning?: string;
  /** The places that have rows. */
  private readonly places: Int32Array;

  constructor(data: Dataset, wanted: Wanted) {
    super(data, wanted);
    refuseManyCells(product(this.sizes.values()), `Each variable of ${data.name}`);
    const all = product(this.placeShape);
    this.places = all > 1 ? this.placesWith(this.needed) : sequence(all);
    if (this.places.length === 0) throw this.emptyError();
    this.warning = this.leftOut(this.places.length);
    const names = this.placeNames(this.places);
    this.sites = names.map((name, index) => ({ name, start: index * this.steps, length: this.steps }));
    this.table = this.tabulate(all > 1 ? names : undefined);
  }

  /** A variable's value at each place, if it does not lie along time. */
  atPlaces(name: string): Cube | undefined {
    const cube = this.source.variables.get(name);
    if (!cube?.dims.every((dim) => this.placeAxes.includes(dim))) return undefined;
    return new Cube(cube.kind, [ROW], [this.places.length], this.rowsOf(cube, this.places, 1), cube.attrs);
  }

  /** From the table's rows, or its sites, member after member, back to the order of the axes. */
  restore(values: Float64Array, perPlace: boolean): Float64Array {
    const steps = perPlace ? 1 : this.steps;
    const { sizes } = this.frameOfResult(perPlace);
    const cells = product(sizes.values());
    const members = values.length / (this.places.length * steps);
    const to = [sequence(members, 0, cells), ...this.offsetsIn(sizes, this.places, steps)];
    if (isInOrder(to, members * cells)) return values;
    const restored = new Float64Array(members * cells).fill(Number.NaN);
    copyCells(restored, to, values, allOffsets([members, this.places.length, steps]));
    return restored;
  }

  /** The offsets of the places, and of the steps, in an array with these axes. */
  private offsetsIn(sizes: ReadonlyMap<string, number>, places: Int32Array, steps: number): Int32Array[] {
    const strides = stridesOf([...sizes.values()]);
    const strideOf = (dim?: string): number => strides[[...sizes.keys()].indexOf(dim as string)] ?? 0;
    const shape = this.placeShape;
    const along = this.placeAxes.map(strideOf);
    const offsetOf = (place: number): number =>
      unravel(place, shape).reduce((sum, at, axis) => sum + at * along[axis], 0);
    return [places.map(offsetOf), sequence(steps, 0, strideOf(this.timeAxis))];
  }

  private rowsOf(cube: Cube, places: Int32Array, steps = this.steps): Values {
    return gather(cube.values, this.offsetsIn(cube.sizes, places, steps));
  }

  /** The places at which each of the variables has at least one value. */
  private placesWith(names: readonly string[]): Int32Array {
    let places = sequence(product(this.placeShape));
    for (const cube of names.map((name) => this.source.get(name))) {
      if (cube.kind === "text" || cube.values.length === 0) continue;
      const { values } = cube;
      const [offsets, steps] = this.offsetsIn(cube.sizes, places, this.steps);
      places = places.filter((_, at) => steps.some((step) => !Number.isNaN(values[offsets[at] + step])));
    }
    return places;
  }

  private describeStep(step: number): string | undefined {
    if (this.timeAxis === undefined) return undefined;
    const label = this.source.coords.get(this.timeAxis)?.choose(new Map([[this.timeAxis, step]]));
    return `${this.timeAxis} ${label?.toArray()[0] ?? step}`;
  }

  private tabulate(siteNames?: string[]): Dataset {
    const { source, places, steps, timeAxis } = this;
    const rows = places.length * steps;
    const placeOf = (row: number): number => Math.floor(row / steps);
    const variables = new Map<string, Cube>();
    for (const [name, cube] of source.variables) {
      if (!cube.dims.every((dim) => this.sizes.has(dim))) continue;
      variables.set(name, new Cube(cube.kind, [ROW], [rows], () => this.rowsOf(cube, places), cube.attrs));
    }
    const varying = this.placeAxes.filter((dim) => this.sizes.get(dim) !== 1);
    let site = varying.length === 1 ? this.labelVariableOf(varying[0]) : undefined;
    if (siteNames && site === undefined) {
      site = variables.has(SITE) ? `${SITE} (place)` : SITE;
      variables.set(site, new Cube("text", [ROW], [rows], () => pick(siteNames, sequence(rows).map(placeOf))));
    }
    const time = source.time ?? (timeAxis === timeAxisOf(source) ? timeAxis : undefined);
    const locate = (row: number): string =>
      [source.name, siteNames && quote(siteNames[placeOf(row)]), this.describeStep(row % steps)]
        .filter(Boolean)
        .join(", ");
    return new Dataset(variables, { name: source.name, attrs: source.attrs, time, site, locate });
  }
}

/** Every variable on the main axes, read into a table. */
export async function readAsTable(data: Dataset): Promise<Dataset> {
  if (data.isTable) return data.load();
  const whole = await onCommonAxes(data)[0].load();
  return new Grid(whole, { names: whole.names }).table;
}
