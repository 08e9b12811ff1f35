// Gradient descent on blocks in the core: Adam (Kingma and Ba 2015), AdamW (Loshchilov and Hutter 2019), RMSProp,
// and plain descent. Training and variational inference both use it.
import { Descent, Op } from "../../../assembly/abi.js";
import { kernels } from "../../core/kernels.js";
import type { Doubles, Scope } from "../../core/memory.js";
import { withDefaults } from "../../options/option.js";
import { DESCENT, type DescentOptions } from "../../options/training.js";

const RULES = { adam: Descent.Adam, adamw: Descent.Adam, rmsprop: Descent.RmsProp, descent: Descent.Plain };
const RMSPROP_BETAS = [0.9, 0.9];
/** The share of its first rate at which the exponential schedule ends. */
const FINAL_SHARE = 0.01;

export class GradientDescent {
  /** The running means of the gradient and of its square. A checkpoint has to hold them. */
  readonly memory: readonly [Doubles, Doubles];
  private readonly settings;

  /** `decays` is 1 for each value that weight decay applies to, and 0 for the others. */
  constructor(
    scope: Scope,
    private readonly blocks: { values: Doubles; gradient: Doubles; decays: Doubles },
    rule: keyof typeof RULES,
    options: Pick<DescentOptions, "betas" | "epsilon" | "weightDecay" | "clip">,
  ) {
    this.memory = [scope.doubles(blocks.values.length), scope.doubles(blocks.values.length)];
    const { betas, epsilon, weightDecay, clip = Number.POSITIVE_INFINITY } = withDefaults(DESCENT, options);
    const [beta1, beta2] = rule === "rmsprop" ? RMSPROP_BETAS : betas;
    this.settings = { kind: RULES[rule], beta1, beta2, epsilon, weightDecay, clip };
  }

  /** Takes step number `count`, from 1. If the loss or the gradient is not finite, it changes nothing and returns false. */
  step(loss: number, rate: number, count: number): boolean {
    const { values, gradient, decays } = this.blocks;
    const { kind, beta1, beta2, epsilon, weightDecay, clip } = this.settings;
    const norm = Math.sqrt(kernels().dot(gradient.address, gradient.address, values.length));
    if (!Number.isFinite(loss + norm)) return false;
    kernels().descend(
      kind,
      values.address,
      gradient.address,
      this.memory[0].address,
      this.memory[1].address,
      decays.address,
      values.length,
      count,
      rate,
      weightDecay,
      Math.min(1, clip / norm),
      beta1,
      beta2,
      epsilon,
    );
    return true;
  }
}

/**
 * The learning rate once the share `done` of the work is over, and progress has stalled `plateaus` times. The core's
 * own cos and pow give the same bits on every platform.
 */
export function scheduledRate(
  schedule: NonNullable<DescentOptions["schedule"]>,
  firstRate: number,
  done: number,
  plateaus = 0,
): number {
  if (schedule === "cosine") return (firstRate * (1 + kernels().evaluate(Op.Cos, Math.PI * done, 0, 0))) / 2;
  if (schedule === "exponential") return firstRate * kernels().evaluate(Op.Power, FINAL_SHARE, done, 0);
  if (schedule === "plateau") return firstRate * kernels().evaluate(Op.Power, 0.5, plateaus, 0);
  return firstRate;
}
