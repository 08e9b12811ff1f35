// Works out what is to be trained: the networks, the global parameters, the targets and the split.
// Everything trainable lies in one vector: the global parameters on an unbounded scale, then each network's weights.
import { Axis } from "../../../assembly/abi.js";
import { type BoundModel, withSubstitutes } from "../../bind/bound-model.js";
import { systemBehind } from "../../bind/dynamics.js";
import { type BoundSystem, bindSystem } from "../../bind/system.js";
import { loadedNames, smoothlyLoaded } from "../../compile/system.js";
import { listOf, TilthError } from "../../core/errors.js";
import { DEFAULT_SEED, streamOf, Use, uniform } from "../../core/random.js";
import { own } from "../../core/records.js";
import { freeParameters } from "../../cost/free.js";
import { canBeScaled, isPlain, onlyIn, readTargets, requireGradients, targetOutputs } from "../../cost/targets.js";
import type { Target } from "../../cost/term.js";
import type { Parameter } from "../../language/declarations.js";
import { invertLink, linkFor } from "../../network/link.js";
import { isRecurrent, type Link, type OwnNetwork } from "../../network/spec.js";
import { linkNode } from "../../network/unroll.js";
import { behindPredictors } from "../../simulate/features.js";
import {
  initialiseNetwork,
  learnedBy,
  type PlacedNetwork,
  placeNetworks,
  planNetworks,
  type TrainableNetwork,
  trainedName,
  withTrainableNetwork,
} from "./networks.js";
import type { TrainOptions } from "./options.js";
import { penaltyOutputs, penaltyTargets } from "./penalties.js";
import { type Split, splitRows } from "./split.js";
import { chooseStretches, type StretchSize, withTimesBefore } from "./stretches.js";

/** The outputs of its system are the targets, the penalties and the monitored variables. */
export interface TrainingProblem extends BoundSystem {
  targets: Target[];
  /** The targets with their held-out observations too. */
  everyObservation: Target[];
  penalties: Target[];
  monitored: string[];
  globals: (Link & Parameter)[];
  networks: PlacedNetwork[];
  split: Split;
  /** The trainable vector before the first step. */
  start: Float64Array;
  /** Whether a sample is a whole site, as states and aggregation need. */
  takesSites: boolean;
  /** Set if it is trained on random stretches. It is still assessed on whole sites. */
  stretchSize?: StretchSize;
  /** Whether the data are so long that the core gets them a batch at a time, where the model allows it. */
  isLarge: boolean;
  seed: number;
}

const MOST_ROWS_COPIED = 2 ** 20;

type Trainables = Pick<TrainingProblem, "globals" | "networks">;

/** The system of these outputs, in which the global parameters and the weights are read from the trainable vector. */
function bindTrainables(bound: BoundModel, { globals, networks }: Trainables, outputs: string[]): BoundSystem {
  const supplied = withSubstitutes(
    networks.reduce(withTrainableNetwork, bound),
    globals.map((link, at) => [
      link.name,
      (_, graph) => linkNode(graph, link, graph.load(trainedName(at), Axis.Member)),
    ]),
  );
  return bindSystem(supplied, bound.model.system(outputs).outputs);
}

function warnOfLeaks(bound: BoundModel, networks: readonly TrainableNetwork[], targets: readonly Target[]): void {
  if (bound.lead > 0) return;
  for (const { name, source } of networks.flatMap(({ spec }) => spec.predictors))
    if (source === "column" && targets.some(({ column }) => column === (own(bound.options.map, name) ?? name)))
      bound.warnings.add(
        `The predictor ${name} is also a target's observations, so the scores say nothing about skill.`,
      );
}

function findGlobals({ bound, system }: BoundSystem, options: TrainOptions): TrainingProblem["globals"] {
  const free = freeParameters(bound, system, options);
  const smooth = smoothlyLoaded(system);
  const switches = free.map(({ name }) => name).filter((name) => !smooth.has(name));
  if (switches.length > 0) bound.warnings.add(`Training cannot move ${listOf(switches)}: a switch has no gradient.`);
  return free.map((parameter) => ({ ...parameter, ...linkFor(parameter) }));
}

function refuseIdleNetworks(bound: BoundModel, networks: readonly TrainableNetwork[], scored: string[]): void {
  const readInLoop = networks.flatMap(({ spec }) => (spec.inLoop ? spec.predictors : []));
  const behindTargets = loadedNames(systemBehind(bound, bound.model.system(scored).outputs.values()));
  const used = new Set([...behindTargets, ...behindPredictors(bound, readInLoop)]);
  const idle = networks.flatMap(learnedBy).filter((name) => !used.has(name));
  if (idle.length > 0)
    throw new TilthError("option", `${listOf(idle)} has no effect on the targets, so it cannot be learned from them.`);
}

function splitObservations({ frame }: BoundModel, targets: Target[], options: TrainOptions, hasMemory: boolean): Split {
  const observed = new Uint8Array(frame.rows);
  for (const { obs } of targets)
    for (let row = 0; row < obs.length; row++) if (!Number.isNaN(obs[row])) observed[row] = 1;
  const split = splitRows(frame, observed, options, hasMemory);
  const unseen = targets.find(({ obs }) => !obs.some((value, row) => split.training[row] && !Number.isNaN(value)));
  if (unseen) throw new TilthError("data", `The split leaves no observation of ${unseen.name} to train on.`);
  return split;
}

function startVector({ globals, networks }: Trainables, { randomStart }: TrainOptions, seed: number): Float64Array {
  const start = new Float64Array(networks.reduce((total, { length }) => total + length, globals.length));
  const shares = randomStart ? uniform(globals.length, seed, streamOf(Use.Starts)) : undefined;
  start.set(globals.map((link, at) => invertLink(link, shares ? link.offset + link.scale * shares[at] : link.value)));
  for (const { weights = [], offset } of networks) start.set(weights, offset);
  return start;
}

/** What sets one training apart from others with the same options. */
export interface TrainingVariant {
  /** Flags the rows whose observations may be used, if not all. */
  allowed?: Uint8Array;
  /** Which of several seeds it is, from 0. They share the split, and differ in their weights and batches. */
  seedIndex?: number;
}

/** `earlier` are the networks of a fitted model. */
export async function defineProblem(
  given: BoundModel,
  options: TrainOptions,
  earlier: readonly OwnNetwork[] = [],
  { allowed, seedIndex = 0 }: TrainingVariant = {},
): Promise<TrainingProblem> {
  const { monitor = [] } = options;
  const seed = (options.seed ?? DEFAULT_SEED) + seedIndex;
  const planned = await planNetworks(given, options, earlier);
  const monitored = monitor.flatMap((name) => given.model.entries(name));
  const scored = [...targetOutputs(given, options), ...penaltyOutputs(options)];

  // A draft of the system shows which rows and parameters count. The networks can be scaled only after that.
  const draft = bindTrainables(planned.bound, { globals: [], networks: placeNetworks(planned.networks, 0) }, scored);
  const everyObservation = readTargets(draft.bound, draft.system, options);
  requireGradients(everyObservation);
  warnOfLeaks(given, planned.networks, everyObservation);
  // The robust loss is a mean of each site's own.
  const targets = onlyIn(everyObservation, allowed).map((target) =>
    options.scaleErrors === "robust" && canBeScaled(target) ? { ...target, isBySite: true } : target,
  );
  const globals = findGlobals(draft, options);
  refuseIdleNetworks(given, planned.networks, scored);
  if (planned.networks.length + globals.length === 0)
    throw new TilthError(
      "option",
      `${given.model.file} has nothing to train: no network, and no free parameter that affects the targets.`,
    );
  const takesSites =
    draft.system.states.length > 0 ||
    planned.networks.some(({ bySite, spec }) => bySite || spec.carriesState) ||
    !targets.every(isPlain);
  const hasMemory = takesSites || planned.networks.some(({ spec }) => isRecurrent(spec.layers));
  const split = splitObservations(given, targets, options, hasMemory);

  const specs = planned.networks.map(({ spec }) => spec);
  const stretchSize = chooseStretches(draft, specs, targets, options);

  const bound = { ...(stretchSize ? withTimesBefore(draft.bound) : draft.bound), substitutes: given.substitutes };
  const context = { bound, targets, training: split.training, seed };
  const initialised: TrainableNetwork[] = [];
  for (const [index, network] of planned.networks.entries())
    initialised.push(await initialiseNetwork(network, index, context));
  const trainables = { globals, networks: placeNetworks(initialised, globals.length) };
  const final = bindTrainables(bound, trainables, [...new Set([...scored, ...monitored])]);
  const start = startVector(trainables, options, seed);
  const penalties = penaltyTargets(final, options);
  const compared = { targets, everyObservation, penalties, monitored, split };
  return {
    ...final,
    ...trainables,
    ...compared,
    start,
    takesSites,
    stretchSize,
    isLarge: given.frame.rows > MOST_ROWS_COPIED,
    seed,
  };
}
