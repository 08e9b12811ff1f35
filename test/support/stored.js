// The work behind the files in test/fixtures/stored, which earlier versions wrote. None of it may change.
import { parseModel } from "tilth";

export const EQUATIONS = `input rain
param k = 0.5 in [0.01, 1]
param gain = 1 in [0, 3]
state water = 0
output flow = gain * k * (water + rain)
water = (1 - k) * (water + rain)
`;
export const model = parseModel(EQUATIONS);
export const data = {
  rain: [4, 0, 0, 8, 0, 2, 0, 0, 6, 0, 0, 1],
  obs: [1.3, 0.8, 0.6, 2.8, 2, 1.9, 1.4, 1, 2.5, 1.7, 1.2, 1.1],
};
const targets = { flow: "obs" };

/** For each file: the function, its options, and those that stopped it early. */
export const CHECKPOINTS = {
  "training-1.ckpt": ["train", { targets, learn: { gain: ["rain"] }, hidden: [2], epochs: 6 }, { epochs: 3 }],
  "search-1.ckpt": ["fit", { targets, method: "nelder-mead" }, {}],
  "sampling-1.ckpt": ["sample", { targets, chains: 2, tune: 30, draws: 100 }, { draws: 50 }],
};
export const FOLDS = { targets, learn: { gain: ["rain"] }, hidden: [2], epochs: 2, folds: 2 };
export const GRID = "run m.eq --data rain.nc --out flow.zarr --chunks lat=1";
