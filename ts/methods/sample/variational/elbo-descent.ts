// The job of a variational fit: Adam on batches of sites, first towards the mode, and then on the whole loss.
import { plural, TilthError } from "../../../core/errors.js";
import type { Doubles } from "../../../core/memory.js";
import { permutation, streamOf, Use } from "../../../core/random.js";
import { type Given, withDefaults } from "../../../options/option.js";
import { MODE_FITTING } from "../../../options/sampling.js";
import type { Warnings } from "../../../runtime/warnings.js";
import { GradientDescent, scheduledRate } from "../../train/descent.js";
import type { SamplingSnapshot } from "../job.js";
import { restore, type SampleProgress, type SamplingContext, type SamplingJob, snapshotOf } from "../job.js";
import { type Elbo, LOSS_PARTS } from "./elbo.js";

/** The memory of the squared gradient is short, since the first gradients are far steeper than the last. */
const ADAM = { betas: [0.9, 0.99], epsilon: 1e-8 } as const;
const COUNTED = LOSS_PARTS.length;
const FAILED = COUNTED + 1;

interface ElboSchedule extends Record<"sites" | "batchSize" | "steps" | "modeSteps", number> {
  /** Which sites those are, if not all. */
  chosen?: Int32Array;
}

export class ElboDescent implements SamplingJob {
  step = 0;
  private readonly adam: GradientDescent;
  /** The sum of each part of the loss over the latest steps, the count of those, and the count of all failed steps. */
  private readonly tally: Doubles;
  private readonly memory: Doubles[];

  constructor(
    private readonly elbo: Elbo,
    private readonly schedule: ElboSchedule,
    private readonly options: Given<typeof MODE_FITTING>,
    private readonly context: SamplingContext,
  ) {
    this.adam = new GradientDescent(context.scope, elbo, "adam", ADAM);
    this.tally = context.scope.doubles(FAILED + 1);
    this.memory = [elbo.values, ...this.adam.memory, this.tally];
    if (context.resumed) this.step = restore(context.resumed, this.memory);
  }

  snapshot(): SamplingSnapshot {
    const arrays = this.memory.map((block) => block.copy());
    return snapshotOf(this.step, arrays);
  }

  async *steps(): AsyncGenerator<SampleProgress | undefined> {
    const { elbo, tally } = this;
    const { seed } = this.context;
    const { sites, chosen, batchSize, steps, modeSteps } = this.schedule;
    const { learningRate, l2 = 0, omitPriors } = withDefaults(MODE_FITTING, this.options);
    const stepsPerEpoch = Math.floor(sites / batchSize);
    const fixedWeights = { data: 1, prior: Number(!omitPriors), penalty: 1, jacobian: Number(modeSteps < steps) };
    let order: Int32Array | undefined;
    yield;
    while (this.step < steps) {
      const batch = this.step % stepsPerEpoch;
      const epoch = Math.floor(this.step / stepsPerEpoch);
      if (!order || batch === 0)
        order = permutation(sites, seed, streamOf(Use.Batches, epoch)).map((at) => chosen?.[at] ?? at);
      const weights = { ...fixedWeights, entropy: Number(this.step >= modeSteps) };
      const rate = scheduledRate("cosine", learningRate, this.step / steps);
      const unpenalised = await elbo.evaluate(order.subarray(batch * batchSize), weights, seed, this.step);
      const loss = unpenalised + elbo.penaliseWeights(l2);
      const done = ++this.step;
      if (this.adam.step(loss, rate, done)) {
        // The sums start again at each twentieth of the steps, so that they describe the end of the fit.
        if (done % Math.ceil(steps / 20) === 1 && done < 0.96 * steps) tally.view.fill(0, 0, FAILED);
        for (const [at, part] of LOSS_PARTS.entries()) tally.view[at] += weights[part] && elbo.parts.view[at];
        tally.view[COUNTED]++;
      } else tally.view[FAILED]++;
      yield done % 50 === 0 ? { stage: "fitting", done, total: steps, loss } : undefined;
    }
  }

  /** The mean of each part of the loss over the latest steps. It throws if there is no fit to speak of. */
  finalLoss(warnings: Warnings): Float64Array {
    const [counted, failed] = this.tally.view.subarray(COUNTED);
    if (counted === 0) this.context.signal?.throwIfAborted();
    const remedy = "Give the parameters bounds, or lower the learning rate.";
    if (counted === 0 || failed > this.step / 2)
      throw new TilthError("numerical", `The loss was not finite in most steps. ${remedy}`);
    const skipped = `Skipped ${plural(failed, "step")} of ${this.step}`;
    if (failed > 0) warnings.add(`${skipped}, in which the model failed for a draw.`);
    return this.tally.view.slice(0, COUNTED).map((total) => total / counted);
  }
}
