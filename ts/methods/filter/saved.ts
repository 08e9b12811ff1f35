// An ensemble as it is kept between calls: an object that JSON carries exactly, or a restart table with a row for each
// site and member. docs/formats.md describes both.
import { ENSEMBLE_RESTART_VERSION, VERSION_COLUMN } from "../../bind/site-tables.js";
import { TilthError } from "../../core/errors.js";
import { labelsOf } from "../../data/columns.js";
import { type Cube, column } from "../../data/cube.js";
import { Dataset } from "../../data/dataset.js";
import { Frame } from "../../data/frame.js";
import { endToEnd } from "../../data/layout.js";
import { SITE } from "../../data/sites.js";
import { asDataset, type Data } from "../../data/table.js";
import type { SiteMembers } from "./members.js";

const FORMAT = "tilth-ensemble";
const VERSION = 1;

/** A site's first and last times are in milliseconds since 1970 if they are dates, and absent if the data had none. */
export interface SiteClock {
  /** The value of `t` in the last row. */
  t: number;
  firstTime?: number;
  lastTime?: number;
}

/** A whole ensemble, from which `restart` goes on. It is plain data, and JSON carries it exactly. */
export interface SavedEnsemble {
  format: typeof FORMAT;
  version: number;
  members: number;
  seed: number;
  /** The options that the next call takes over, such as `perturb`, as the text of a JSON object. */
  settings?: string;
  /** The states, and the parameters of which each member has its own value. */
  names: string[];
  /** `values` is the base64 of little-endian doubles, laid out [name][member]. */
  sites: (SiteClock & { site: string; steps: number; values: string })[];
}

export interface KeptEnsemble {
  /** What messages call it. */
  label: string;
  members: number;
  seed: number;
  settings?: string;
  names: string[];
  sites: (SiteClock & SiteMembers & { site: string })[];
}

/** The table's own columns. No variable of a model can have a name with a space. */
const COLUMNS = {
  member: "ensemble member",
  seed: "ensemble seed",
  settings: "ensemble settings",
  steps: "steps done",
  t: "last t",
  first: "first row at",
  last: "last row at",
};
/** A multiple of 3, so that the pieces of base64 can be joined. */
const PIECE_BYTES = 6144;

function toBase64({ buffer }: Float64Array): string {
  const bytes = new Uint8Array(buffer);
  let text = "";
  for (let at = 0; at < bytes.length; at += PIECE_BYTES)
    text += btoa(Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + PIECE_BYTES)));
  return text;
}

/** Undefined unless the text holds this many numbers. */
function fromBase64(text: unknown, length: number): Float64Array | undefined {
  if (typeof text !== "string" || text.length !== 4 * Math.ceil((8 * length) / 3) || !/^[\w+/]*={0,2}$/.test(text))
    return undefined;
  if (text.includes("_")) return undefined;
  const characters = atob(text);
  const bytes = new Uint8Array(8 * length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  return characters.length === bytes.length ? new Float64Array(bytes.buffer) : undefined;
}

export function packEnsemble({ members, seed, settings, names, sites }: KeptEnsemble): SavedEnsemble {
  const packed = sites.map(({ values, ...others }) => ({
    ...others,
    values: toBase64(endToEnd(names.map((name) => values[name])).slice()),
  }));
  return { format: FORMAT, version: VERSION, members, seed, ...(settings && { settings }), names, sites: packed };
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const isTime = (value: unknown): boolean => value === undefined || Number.isFinite(value);

function refuseDamaged(label: string, cause: string): never {
  throw new TilthError("data", `${label} is damaged: ${cause}.`);
}

export function unpackEnsemble({ version, members, seed, settings, names, sites }: SavedEnsemble): KeptEnsemble {
  const label = "The saved ensemble";
  if (version > VERSION)
    throw new TilthError(
      "file",
      `${label} has format version ${version}, and this Tilth reads up to ${VERSION}. Update Tilth.`,
    );
  const hasNames = Array.isArray(names) && names.every((name) => typeof name === "string");
  if (version !== VERSION || !isCount(members) || members < 1 || !isCount(seed) || !hasNames || !Array.isArray(sites))
    refuseDamaged(label, "it needs a version, members, a seed, names and sites");
  const unpacked = sites.map((each) => {
    const { site, steps, t, firstTime, lastTime, values } = each ?? {};
    if (typeof site !== "string" || !isCount(steps) || !Number.isFinite(t) || !isTime(firstTime) || !isTime(lastTime))
      refuseDamaged(label, "each site needs its name, its steps and t");
    const all =
      fromBase64(values, members * names.length) ??
      refuseDamaged(label, "its values do not match its members and names");
    const entries = names.map((name, at) => [name, all.subarray(at * members, (at + 1) * members)]);
    return { site, steps, ...clockOf(t, firstTime, lastTime), values: Object.fromEntries(entries) };
  });
  return { label, members, seed, settings, names, sites: unpacked };
}

export function clockOf(t: number, firstTime?: number, lastTime?: number): SiteClock {
  return Number.isFinite(firstTime) && Number.isFinite(lastTime) ? { t, firstTime, lastTime } : { t };
}

export function ensembleTable({ members, seed, settings, names, sites }: KeptEnsemble): Dataset {
  const repeated = (numberOf: (site: KeptEnsemble["sites"][number]) => number): Cube =>
    column(endToEnd(sites.map((site) => new Float64Array(members).fill(numberOf(site)))));
  const columns = new Map<string, Cube>();
  const hasSites = sites.some(({ site }) => site !== "");
  if (hasSites) columns.set(SITE, column(sites.flatMap(({ site }) => Array<string>(members).fill(site))));
  columns.set(
    COLUMNS.member,
    column(Float64Array.from({ length: members * sites.length }, (_, row) => 1 + (row % members))),
  );
  for (const name of names) columns.set(name, column(endToEnd(sites.map(({ values }) => values[name]))));
  columns.set(
    COLUMNS.seed,
    repeated(() => seed),
  );
  if (settings) columns.set(COLUMNS.settings, column(Array<string>(members * sites.length).fill(settings)));
  columns.set(
    COLUMNS.steps,
    repeated(({ steps }) => steps),
  );
  columns.set(
    COLUMNS.t,
    repeated(({ t }) => t),
  );
  if (sites.some(({ lastTime }) => lastTime !== undefined)) {
    columns.set(
      COLUMNS.first,
      repeated(({ firstTime = Number.NaN }) => firstTime),
    );
    columns.set(
      COLUMNS.last,
      repeated(({ lastTime = Number.NaN }) => lastTime),
    );
  }
  columns.set(
    VERSION_COLUMN,
    repeated(() => ENSEMBLE_RESTART_VERSION),
  );
  return new Dataset(columns, { name: "the ensemble", site: hasSites ? SITE : undefined });
}

function fromTable(given: Dataset): KeptEnsemble {
  const { data } = new Frame(given, { names: given.names });
  const label = given.name;
  const key = data.site ?? data.find(SITE);
  const labels = key ? labelsOf(data.get(key)) : Array<string>(data.rows).fill("");
  const others = [key, VERSION_COLUMN, ...Object.values(COLUMNS)];
  const names = [...data.variables.keys()].filter((name) => !others.includes(name));
  const numbers = data.numbers(COLUMNS.member);
  const starts = [...labels.keys()].filter((row) => labels[row] !== labels[row - 1]);
  const members = data.rows / starts.length;
  if (
    starts.some((start, at) => start !== at * members) ||
    numbers.some((member, row) => member !== 1 + (row % members))
  )
    refuseDamaged(label, "every site needs the same members, in order");
  const at = (name: string, row: number): number | undefined => (data.find(name) ? data.numbers(name)[row] : undefined);
  const sites = starts.map((start) => ({
    site: labels[start],
    steps: data.numbers(COLUMNS.steps)[start],
    ...clockOf(data.numbers(COLUMNS.t)[start], at(COLUMNS.first, start), at(COLUMNS.last, start)),
    values: Object.fromEntries(names.map((name) => [name, data.numbers(name).subarray(start, start + members)])),
  }));
  const [seed] = data.numbers(COLUMNS.seed);
  if (!isCount(seed) || !sites.every(({ steps, t }) => isCount(steps) && Number.isFinite(t)))
    refuseDamaged(label, "its seed or its steps are missing");
  const [settings] = data.find(COLUMNS.settings) ? labelsOf(data.get(COLUMNS.settings)) : [];
  return { label, members, seed, settings, names, sites };
}

/** Undefined for a restart table of another kind, from which all the members start alike. */
export async function readEnsembleRestart(restart?: Data | SavedEnsemble): Promise<KeptEnsemble | undefined> {
  if (!restart) return undefined;
  if ("format" in restart && restart.format === FORMAT) return unpackEnsemble(restart as SavedEnsemble);
  const table = await asDataset(restart as Data).load();
  const isEnsemble = table.find(VERSION_COLUMN) && table.numbers(VERSION_COLUMN)[0] === ENSEMBLE_RESTART_VERSION;
  return isEnsemble ? fromTable(table) : undefined;
}
