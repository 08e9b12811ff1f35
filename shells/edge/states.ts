// The states at the end of a request's rows, from which the next request goes on.
import { TilthError } from "../../ts/core/errors.js";
import { toColumns } from "../../ts/data/columns.js";
import type { Dataset } from "../../ts/data/dataset.js";
import { choosePeriod } from "../../ts/fitted/earlier-rows.js";
import { sourceOf } from "../../ts/fitted/source.js";
import { isRecurrent, suppliedBy } from "../../ts/network/spec.js";
import { pickGiven } from "../../ts/options/option.js";
import { OPTIONS, type Options } from "../../ts/options/table.js";
import { finalStates } from "../../ts/tasks/states.js";
import type { ServedModel } from "./catalogue.js";

export async function statesAfter({ model }: ServedModel, all: Dataset, given: Options<"predict">): Promise<object> {
  const source = sourceOf(model);
  if (given.ensemble) throw new TilthError("option", "States can be saved from one run, not from an ensemble.");
  const recurrent = source.networks?.find((network) => "spec" in network && isRecurrent(network.spec.layers));
  if (recurrent) {
    const cause = `The states do not hold the memory of the recurrent network for ${suppliedBy(recurrent).join(", ")}`;
    throw new TilthError("option", `${cause}. Send the earlier rows too, and give \`reportFrom\`.`);
  }
  const [data, options] = choosePeriod(source, all, given);
  return toColumns(await finalStates(model, data, pickGiven(OPTIONS.finalStates, options)));
}
