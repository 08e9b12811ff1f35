import type { Frame } from "../../data/frame.js";
import { bindToFrame } from "../../fitted/bind.js";
import type { TrainedSite } from "../../fitted/fitted-to.js";
import { type ModelSource, PART_MARK } from "../../fitted/source.js";
import { learnedPredictors } from "../../fitted/wanted.js";
import type { Model } from "../../language/model.js";
import { originalName } from "../../language/names.js";
import type { TrainOptions } from "../../methods/train/options.js";
import { withPenalties } from "../../methods/train/penalties.js";
import { defineProblem, type TrainingProblem, type TrainingVariant } from "../../methods/train/problem.js";
import type { Accelerator } from "../../network/device.js";
import { type Network, type OwnNetwork, suppliedBy } from "../../network/spec.js";
import { withNetworks } from "../../simulate/supply-networks.js";

import { withComponents } from "./copies.js";

export interface BoundTraining extends TrainingProblem {
  /** The model with its components, but without the lines of the penalties. */
  model: Model;
  /** ONNX networks from elsewhere, and those of fitted parts, which supply parameters but are not trained. */
  imported: Network[];
  /** The rows that the networks have seen already. Undefined if their file does not say. */
  trainedBefore?: TrainedSite[];
  options: TrainOptions;
  accelerator: Accelerator;
}

/** The network of a fitted part stays as it is, unless one of its parameters is named as free or to be learned. */
function isHeld(network: Network, model: Model, { learn = {}, free = [] }: TrainOptions): boolean {
  const marks = model.source.split("\n").filter((line) => line.startsWith(PART_MARK));
  const ofParts = marks.flatMap((line) => line.split(" ").slice(1));
  const supplied = suppliedBy(network);
  if (!supplied.every((name) => ofParts.includes(originalName(name)))) return false;
  const named = [...Object.keys(learn).flatMap((names) => names.split(",")), ...free];
  return !named.flatMap((name) => model.parametersNamed(name.trim())).some(({ name }) => supplied.includes(name));
}

export async function bindTraining(
  given: ModelSource,
  frame: Frame,
  options: TrainOptions,
  accelerator: Accelerator,
  variant?: TrainingVariant,
): Promise<BoundTraining> {
  const source = withComponents(given, options);
  const penalised = { ...source, model: withPenalties(source.model, options) };
  // A cancelled training still returns a model, so the runs that set it up and score it must not be cancelled.
  const plain = bindToFrame(penalised, frame, { ...options, signal: undefined }, learnedPredictors(options));
  const lead = options.lead ?? plain.bound.lead;
  if (lead > 0) frame.requireEvenSteps();
  const imported = plain.networks.filter((network) => "onnx" in network || isHeld(network, source.model, options));
  const earlier = plain.networks.filter((network): network is OwnNetwork => !imported.includes(network));
  const bound = await withNetworks({ ...plain.bound, lead }, imported, accelerator);
  const problem = await defineProblem(bound, options, earlier, variant);
  const trainedBefore = earlier.length > 0 ? given.report?.fittedTo?.trainedOn : [];
  return { ...problem, model: source.model, imported, trainedBefore, options, accelerator };
}
