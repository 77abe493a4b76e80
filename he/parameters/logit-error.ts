/** The error that a chain leaves in a logit: each source's noise, over its scale, times its gain. */

import { product as productOf } from '../../common/arrays.js';
import type { Parameters } from '../../protocol/parameters.js';
import type { Stage } from '../circuit/circuit.js';
import { encodingNoise, freshNoise, keySwitchNoise, ROUNDING, rescaleNoise } from '../circuit/noise.js';
import type { Chain, NoiseModel, StageScales } from './chain.js';

/** What a stage's key switches add to a logit's error. */
export function keySwitchError({ kind, gains }: Stage, parameters: Parameters, scales: StageScales): number {
  if (!gains.keySwitch) return 0;
  return (
    (gains.keySwitch * keySwitchNoise(parameters, scales)) / (kind === 'square' ? scales.product : scales.smallestInput)
  );
}

/** Switching a short response to its own modulus rounds it, as a rescale by the ratio of the two would. */
function responseError(
  { responseGain }: NoiseModel,
  { parameters, responseBits }: Chain,
  scales: StageScales[],
): number {
  if (!responseGain || !responseBits) return 0;
  const { level, drops, output } = scales[scales.length - 1];
  const ratio = productOf(parameters.primes.slice(0, level - drops)) / 2 ** responseBits;
  return (responseGain * rescaleNoise(parameters.ringDegree) * ratio) / output;
}

/** The estimated standard deviation of a logit's error. */
export function logitError(noiseModel: NoiseModel, chain: Chain, scales: StageScales[]): number {
  const { parameters } = chain;
  const { ringDegree } = parameters;
  const [rescaled, encoded] = [rescaleNoise(ringDegree), encodingNoise(ringDegree)];
  let variance = ((noiseModel.inputGain * freshNoise(ringDegree)) / chain.inputScale) ** 2;
  for (const [index, stage] of noiseModel.stages.entries()) {
    const { gains } = stage;
    const { drops, input, mask, product, output } = scales[index];
    const { weights, plaintexts = 0 } = gains;
    variance +=
      ((gains.output * (drops > 0 ? rescaled : encoded)) / output) ** 2 +
      keySwitchError(stage, parameters, scales[index]) ** 2 +
      (((weights ?? 0) * ROUNDING * input * mask) / product) ** 2 +
      ((plaintexts * encoded) / (weights === undefined ? product / input : mask)) ** 2;
  }
  return Math.sqrt(variance + responseError(noiseModel, chain, scales) ** 2);
}
