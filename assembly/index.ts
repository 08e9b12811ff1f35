export { operateOnCells } from "./data/cells";
export { decodeCells, holdsFloat } from "./data/decode";
export { transposeTile } from "./data/transpose";
export { scanRows } from "./data/rows";
export { applyFunction, evaluate, evaluateEach, spareAddress } from "./engine/interpreter";
export { sweepBackward, sweepForward } from "./engine/sweeps";
export { solveSquare, triangulate } from "./linalg/solve";
export { addScaled, addSparse, collectRows, continueDot, dot, put, sum, take } from "./linalg/vectors";
export { allocate, allocateUncleared, release, scratchAddress } from "./memory";
export { gatherMoments, gatherSquares, mergeMoments } from "./metrics/moments";
export { rankPairs } from "./metrics/ranks";
export { addMetricGradient, metricSlopes, metricValue, packResiduals } from "./metrics/scores";
export { addProducts, transformSeries } from "./metrics/transforms";
export { describeColumns, predictedReduction, standardErrors, trustRegionStep } from "./optimise/least-squares";
export { quasiNewtonTarget } from "./optimise/quasi-newton";
export { fillNormal, fillPermutation, fillUniform } from "./random/stream";
export { drawMembers } from "./random/ziggurat";
export { selectQuantiles } from "./filter/quantiles";
export { chooseAncestors, clampMembers, multiplyMembers, regressMembers } from "./filter/update";
export { activate, activationBackward } from "./network/activations";
export {
  addFloats,
  countConsecutive,
  gatherAttributes,
  gatherFeatures,
  layStretches,
  layWindows,
  pickOutputs,
  scaleFeature,
  scaleFloats,
  selectSegments,
  spreadSlopes,
  toFloats,
} from "./network/batches";
export { layOnnxFeature, pickOnnxOutput } from "./network/onnx";
export { denseBackward, denseForward, denseGradient } from "./network/dense";
export { gruBackward, gruForward, lstmBackward, lstmForward } from "./network/recurrent";
export { applyMask, batchStatistics, fillDropoutMask, normalise, normaliseBackward } from "./network/regularisers";
export { descend, penaliseWeights } from "./optimise/descent";
export { cholesky } from "./linalg/cholesky";
export { multiply, solveTriangle, transpose } from "./linalg/dense";
export { matern, maternSlopes } from "./optimise/matern";
export { fillSobol } from "./random/sobol";
export { drawCorrelated, drawVariates } from "./random/variates";
export { advanceChains, chainRoom } from "./bayes/nuts";
export { acceptMoves, proposeMoves } from "./bayes/walkers";
export { centreChains, diagnoseChains } from "./bayes/draws";
export { logSumExp, meanLog1p, partitionAt } from "./bayes/weights";
export { unpackBloscLz, unpackLz4, unshuffle, unshuffleBits } from "./data/unpack";
export { accumulateRows, crpsOfRows, finishRows, quantilesOfRows, sumRows } from "./toolbox/statistics";
export { altitudeIndicators, regressWindow } from "./toolbox/windows";
export { packLz4, shuffle } from "./data/pack";
