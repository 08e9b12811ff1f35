// The model at the sites where it is run again and again, with one predictor shuffled at a time (Breiman 2001).
import { Axis } from "../../../assembly/abi.js";
import type { BoundModel } from "../../bind/bound-model.js";
import { permutation, streamOf, Use } from "../../core/random.js";
import { column } from "../../data/cube.js";
import { Frame } from "../../data/frame.js";
import { pick, sequence } from "../../data/layout.js";
import type { Site } from "../../data/sites.js";
import { originalName } from "../../language/names.js";
import type { Accelerator } from "../../network/device.js";
import type { Network, NetworkSpec, Predictor } from "../../network/spec.js";
import { withLearnedSeries, withNetworks } from "../../simulate/supply-networks.js";
import { featuresOf, firstCompleteRow, isAttribute, type NetworkView } from "./network-view.js";

export function rowsOf(sites: readonly Site[]): Int32Array {
  const rows = new Int32Array(sites.reduce((count, { length }) => count + length, 0));
  let first = 0;
  for (const { start, length } of sites) {
    rows.set(sequence(length, start), first);
    first += length;
  }
  return rows;
}

/** The frame of the sites with these numbers. */
export function frameOfSites(frame: Frame, chosen: readonly number[]): Frame {
  if (chosen.length === frame.sites.length) return frame;
  const sites = chosen.map((site) => frame.sites[site]);
  let end = 0;
  const moved = sites.map((site) => {
    end += site.length;
    return { ...site, start: end - site.length };
  });
  return new Frame(frame.data.take(rowsOf(sites)), undefined, moved);
}

/** Pairs each item with the next in a random order, so that none keeps its own value however few there are. */
function shuffledAmong(items: Int32Array, seed: number, repeat: number): Int32Array {
  const order = permutation(items.length, seed, streamOf(Use.Shuffles, repeat));
  const donors = new Int32Array(items.length);
  for (const [at, place] of order.entries()) donors[place] = items[order[(at + 1) % items.length]];
  return donors;
}

/**
 * For each row of the chosen sites, the row whose value it takes. An attribute comes from any other site of the data,
 * and anything else from another row of the chosen sites. A row with a gap keeps it.
 */
function donorRows(view: NetworkView, chosen: readonly number[], between: Between, draw: ShuffleDraw): Int32Array {
  const { earliest } = view.features;
  const sites = chosen.map((site) => view.sites[site]);
  const rows = rowsOf(sites);
  const isComplete = (row: number): boolean => earliest[row] <= row;
  if (between === "rows") {
    const donors = shuffledAmong(rows.filter(isComplete), draw.seed, draw.repeat);
    let next = 0;
    return rows.map((row) => (isComplete(row) ? donors[next++] : row));
  }
  const firsts = Int32Array.from(view.sites, (site) => firstCompleteRow(view, site) ?? -1);
  const usable = sequence(firsts.length).filter((site) => firsts[site] >= 0);
  const donors = shuffledAmong(usable, draw.seed, draw.repeat);
  const donorOf = new Map(Array.from(usable, (site, at) => [site, firsts[donors[at]]]));
  const ofRows = chosen.flatMap((site, at): number[] => Array(sites[at].length).fill(donorOf.get(site)));
  return rows.map((row, at) => (isComplete(row) ? ofRows[at] : row));
}

export type Between = "sites" | "rows";

export function shuffledBetween(views: readonly NetworkView[], name: string): Between {
  return views.every((view) => isAttribute(view, name)) ? "sites" : "rows";
}

/** Every predictor is shuffled in the same way in one repeat, which makes their differences more precise. */
export interface ShuffleDraw {
  seed: number;
  repeat: number;
}

/** Puts new columns in the place of a predictor's features. The equations still read the old ones. */
function withColumns(
  bound: BoundModel,
  network: Network,
  name: string,
  features: Float64Array[],
): [BoundModel, Network] {
  const { data, sites } = bound.frame;
  const columnName = (at: number): string => `shuffled ${name} ${at + 1}`;
  const replaced = (predictors: Predictor[]): Predictor[] =>
    predictors.flatMap((each) =>
      originalName(each.name) === name ? features.map((_, at) => ({ name: columnName(at), source: "column" })) : [each],
    );
  const replacedIn = (spec: NetworkSpec): NetworkSpec => ({
    ...spec,
    predictors: replaced(spec.predictors),
    attributes: spec.attributes && replaced(spec.predictors.slice(-spec.attributes)).length,
  });
  const frame = new Frame(data.with(features.map((values, at) => [columnName(at), column(values)])), undefined, sites);
  const changed =
    "spec" in network
      ? { ...network, spec: replacedIn(network.spec) }
      : { ...network, predictors: replaced(network.predictors) };
  return [{ ...bound, frame }, changed];
}

export class ScoredSites {
  constructor(
    readonly views: readonly NetworkView[],
    /** The sites' numbers in the whole data. */
    private readonly chosen: readonly number[],
    private readonly accelerator: Accelerator,
  ) {}

  /** Runs a network of attributes on the chosen sites, with some of its features replaced. */
  private async withSiteValues(
    given: BoundModel,
    view: NetworkView,
    replaced = new Map<number, Float64Array>(),
  ): Promise<BoundModel> {
    const sites = Int32Array.from(this.chosen);
    const values = view.features.values.map((each, at) => replaced.get(at) ?? pick(each, sites));
    const earliest = sites.map((site, at) => at + Number(view.features.earliest[site] > site));
    const features = { ...view.features, values, earliest };
    let bound = given;
    for (const [at, series] of (await view.apply(features)).entries())
      bound = withLearnedSeries(bound, view.parameters[at], series, features, Axis.Site);
    return bound;
  }

  /** `plain` is bound to the chosen sites, and its networks have not run. */
  async supply(plain: BoundModel): Promise<BoundModel> {
    const byRow = this.views.filter(({ isBySite }) => !isBySite).map(({ network }) => network);
    let bound = await withNetworks(plain, byRow, this.accelerator);
    for (const view of this.views) if (view.isBySite) bound = await this.withSiteValues(bound, view);
    return bound;
  }

  /** `supplied` comes from `supply`. */
  async shuffle(supplied: BoundModel, name: string, between: Between, draw: ShuffleDraw): Promise<BoundModel> {
    let bound = supplied;
    for (const view of this.views.filter((each) => featuresOf(each, name).length > 0)) {
      const donors = donorRows(view, this.chosen, between, draw);
      const shuffled = new Map(featuresOf(view, name).map((at) => [at, pick(view.features.values[at], donors)]));
      if (view.isBySite) {
        bound = await this.withSiteValues(bound, view, shuffled);
        continue;
      }
      const [widened, network] = withColumns(bound, view.network, name, [...shuffled.values()]);
      bound = { ...(await withNetworks(widened, [network], this.accelerator)), frame: supplied.frame };
    }
    return bound;
  }
}
