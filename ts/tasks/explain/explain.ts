// Says what the networks of a fitted model have learned.
import { listOf, plural, TilthError } from "../../core/errors.js";
import { mean } from "../../core/maths.js";
import type { Frame } from "../../data/frame.js";
import { asDataset, type Data } from "../../data/table.js";
import { bindToFrame, loadFrame } from "../../fitted/bind.js";
import { findExtrapolation, warnOfOtherStep } from "../../fitted/doubts.js";
import type { Fitted } from "../../fitted/fitted.js";
import { rememberedTargets } from "../../fitted/remembered-targets.js";
import { type ModelSource, sourceOf } from "../../fitted/source.js";
import type { Model } from "../../language/model.js";
import { originalName } from "../../language/names.js";
import {
  attributesOf,
  isInLoop,
  type NetworkView,
  predictorNames,
  viewNetworks,
} from "../../methods/explain/network-view.js";
import { type Response, responsesTo, sampleRows } from "../../methods/explain/responses.js";
import { describeValues, finite } from "../../methods/explain/values.js";
import { withAccelerator } from "../../network/device.js";
import { checkOptions } from "../../options/check.js";
import { EXPLAINING } from "../../options/explaining.js";
import { SEED } from "../../options/model.js";
import { withDefaults } from "../../options/option.js";
import type { Options } from "../../options/table.js";
import { finishJob } from "../../runtime/job.js";
import { Warnings } from "../../runtime/warnings.js";
import { loadExplained, PLACE_COLUMNS } from "./columns.js";
import type { Explanation } from "./explanation.js";
import { addReruns, type Explaining, type ExplainProgress } from "./reruns.js";

export type ExplainOptions = Options<"explain">;

function learnedBy(views: readonly NetworkView[]): string[] {
  return [...new Set(views.flatMap(({ parameters }) => parameters.map(originalName)))];
}

/** The networks that supply the same parameters from the same predictors are the seeds of one design. */
function groupSeeds(views: readonly NetworkView[]): NetworkView[][] {
  const designOf = (view: NetworkView): string => JSON.stringify([learnedBy([view]), predictorNames([view])]);
  const groups = [...new Set(views.map(designOf))].map((design) => views.filter((view) => designOf(view) === design));
  const mixed = groups.flatMap(learnedBy).find((name, at, all) => all.indexOf(name) !== at);
  if (mixed)
    throw new TilthError(
      "option",
      `The copies of ${mixed} come from unlike networks, which cannot be explained together.`,
    );
  return groups;
}

function countCopies({ parameters }: Model, mark: RegExp): number {
  return new Set(parameters.flatMap(({ name }) => mark.exec(name)?.[0] ?? [])).size || 1;
}

function placesOf({ data, sites, grid }: Frame): Explanation["sites"] {
  const names = sites.map(({ name }) => name);
  const given = grid?.source ?? data;
  const read = (spellings: readonly string[]): number[] | undefined => {
    const [name] = spellings.flatMap((each) => given.find(each) ?? []);
    if (name === undefined || given.get(name).kind !== "number") return undefined;
    if (grid) return grid.atPlaces(name)?.toArray() as number[] | undefined;
    const values = data.numbers(name);
    return sites.map(({ start, length }) => mean(finite(values.subarray(start, start + length))));
  };
  const lat = read(PLACE_COLUMNS.lat);
  const lon = read(PLACE_COLUMNS.lon);
  return lat && lon && !lat.some((each) => Math.abs(each) > 90)
    ? { names, attributes: {}, lat, lon }
    : { names, attributes: {} };
}

/** What a reader must know of each kind of network. */
function notesOn({ source, views }: Explaining, { components, seeds }: Explanation): string[] {
  const about = (test: (view: NetworkView) => boolean, note: (names: string) => string): string[] =>
    views.some(test) ? [note(listOf(learnedBy(views.filter(test))))] : [];
  const copies = [components > 1 && plural(components, "component"), seeds > 1 && plural(seeds, "seed")].filter(
    Boolean,
  );
  return [
    ...(copies.length > 0 ? [`Values and responses are those of the mean over ${copies.join(" and ")}.`] : []),
    ...about(
      ({ window }) => window > 1,
      (names) =>
        `The network for ${names} is recurrent. Its responses are to a change in the present row alone, ` +
        "so they leave out the effect of earlier rows. Importance includes that.",
    ),
    ...about(
      ({ network }) => isInLoop(network),
      (names) => `The responses of ${names} are those within one step, with the model's other variables held.`,
    ),
    ...about(
      ({ network }) => "onnx" in network,
      (names) => `The network for ${names} was imported, so it is not known which rows it was trained on.`,
    ),
    ...about(
      ({ network }) => network === source.posterior?.approximation?.network,
      (names) => `The values of ${names} are the medians that the variational network gives a new site.`,
    ),
  ];
}

async function* addParameters(
  { plain, views, options }: Explaining,
  { parameters }: Explanation,
): AsyncGenerator<ExplainProgress> {
  const { bins, seed } = withDefaults({ ...EXPLAINING, ...SEED }, options);
  const groups = groupSeeds(views);
  const total = groups.flatMap(predictorNames).length;
  let done = 0;
  for (const group of groups) {
    const sample = sampleRows(group, seed);
    const responses: [predictor: string, byParameter: Map<string, Response>][] = [];
    for (const name of predictorNames(group)) {
      yield { stage: "responses", done: done++, total };
      responses.push([name, await responsesTo(group, name, sample, bins)]);
    }
    for (const [name, values] of await describeValues(plain, group)) {
      const own = responses.map(([predictor, each]) => [predictor, each.get(name) as Response] as const);
      parameters[name] = { ...values, responses: Object.fromEntries(own.sort(([, a], [, b]) => b.size - a.size)) };
    }
  }
}

function warnOfConstants({ parameters }: Explanation, warnings: Warnings): void {
  const responses = Object.values(parameters).flatMap((each) => Object.entries(each.responses));
  const names = new Set(responses.filter(([, { at }]) => at.length < 2).map(([name]) => name));
  if (names.size > 0)
    warnings.add(
      `These data have only one value of ${listOf(names)}, so they can show no response or importance there.`,
    );
}

/** A fitted model brings its own targets, with their metrics and their warm-up. */
function withTargets(source: ModelSource, asked: ExplainOptions, warnings: Warnings): ExplainOptions {
  const onWarning = (message: string): void => warnings.add(message);
  const remembered = rememberedTargets(source, asked, asked.targets ? undefined : onWarning);
  const base = asked.targets ? { warmup: remembered?.warmup } : remembered;
  return { ...base, ...asked, onWarning };
}

export async function explain(model: Model | Fitted, data: Data, given: ExplainOptions = {}): Promise<Explanation> {
  const source = sourceOf(model);
  const asked = checkOptions("explain", given);
  const warnings = new Warnings(asked.onWarning);
  const options = withTargets(source, asked, warnings);
  const approximation = source.posterior?.approximation;
  if (!source.networks?.length && !approximation && !options.networks)
    throw new TilthError(
      "option",
      `${source.model.file} has no network to explain. For its parameters, use sensitivity.`,
    );
  const dataset = asDataset(data);
  await loadExplained(source, dataset, options);
  const { bound: plain, networks } = bindToFrame(source, await loadFrame(source, dataset, options), options);
  warnOfOtherStep(source, plain);
  const explanation: Explanation = {
    parameters: {},
    sites: placesOf(plain.frame),
    components: countCopies(source.model, /@c\d+/),
    seeds: countCopies(source.model, /@s\d+/),
    notes: [],
    warnings: [],
  };
  await withAccelerator(options, async (accelerator) => {
    const views = await viewNetworks(plain, networks, approximation, accelerator);
    const task = { source, plain, views, options, accelerator, namesTargets: asked.targets !== undefined };
    await findExtrapolation(source, plain);
    explanation.sites.attributes = attributesOf(views);
    explanation.notes.push(...notesOn(task, explanation));
    await finishJob({ steps: () => addParameters(task, explanation) }, options);
    warnOfConstants(explanation, warnings);
    await finishJob({ steps: () => addReruns(task, explanation) }, options);
  });
  return { ...explanation, warnings: warnings.messages };
}
