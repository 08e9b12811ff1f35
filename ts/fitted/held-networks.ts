// Says when a task works with a network as it stands, so that its results leave out what is unsure about the network.
import type { BoundModel } from "../bind/bound-model.js";
import { listOf } from "../core/errors.js";
import { type Network, suppliedBy } from "../network/spec.js";

const CONSEQUENCES = {
  sample:
    "so the intervals leave out its uncertainty and are too narrow. To include it, sample the equations with " +
    '`method: "vi"` and `learn`, or predict from the trained model itself, with `interval`.',
  predict: "so the intervals leave out its uncertainty and are too narrow.",
  fit: "so standard errors leave out its uncertainty. To estimate it with the other parameters, use train.",
  sensitivity: "so what it supplies is not varied. To analyse that too, give the equations without the network.",
};

export function warnOfHeldNetworks(
  { warnings }: BoundModel,
  networks: readonly Network[],
  task: keyof typeof CONSEQUENCES,
): void {
  if (networks.length === 0) return;
  warnings.add(`The network for ${listOf(networks.flatMap(suppliedBy))} is held fixed, ${CONSEQUENCES[task]}`);
}
