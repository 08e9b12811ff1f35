// What the stored calibration of a trained model's intervals must look like.
import * as z from "zod/mini";

const numbers = z.array(z.number());
const positive = z.number().check(z.gt(0));

const scale = z
  .object({
    hasSeeds: z.boolean(),
    parameters: z.array(z.string()),
    typical: z.object({ knots: numbers.check(z.minLength(1)), first: z.number(), slopes: numbers, least: positive }),
    means: numbers,
    factors: numbers,
    below: numbers,
    above: numbers,
    floor: z.number(),
  })
  .check(
    z.refine(({ hasSeeds, parameters, typical: { knots, slopes }, means, factors, below, above }) => {
      const features = knots.length - 1 + Number(hasSeeds) + parameters.length;
      const counts = [means.length, factors.length, below.length - 1, above.length - 1];
      return slopes.length === knots.length + 1 && counts.every((count) => count === features);
    }),
  );

export const calibrationSchema = z
  .object({
    heldOut: z.enum(["sites", "rows"]),
    sites: z.array(z.string()),
    rows: z.int(),
    isNeverNegative: z.boolean(),
    scale,
    levels: numbers,
    lower: numbers,
    upper: numbers,
  })
  .check(
    z.refine(
      ({ levels, lower, upper }) => levels[0] === 0 && [lower, upper].every(({ length }) => length === levels.length),
    ),
  );
