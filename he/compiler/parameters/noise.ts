/** The errors of CKKS, as standard deviations in the real part of one slot, before division by the scale. */
import type { Parameters } from '../../../protocol/parameters.js';
import type { Stage } from '../circuit.js';
import type { Chain, Outline, StageScales } from './chain.js';
import { digitSize, type Switching } from './digits.js';

/** Of the coefficients of SEAL's error polynomials. */
const ERROR_DEVIATION = 3.24;

/** Of rounding one number to an integer. */
export const ROUNDING = Math.sqrt(1 / 12);

/** From independent errors in the coefficients. */
function inSlot(ringDegree: number, coefficientDeviation: number): number {
  return coefficientDeviation * Math.sqrt(ringDegree / 2);
}

/** Real slots make the coefficients, and so their rounding errors, come in equal pairs. */
export function encodingNoise(ringDegree: number): number {
  return ROUNDING * Math.sqrt(ringDegree);
}

/** Of a ciphertext freshly encrypted with the secret key. */
export function freshNoise(ringDegree: number): number {
  return Math.hypot(inSlot(ringDegree, ERROR_DEVIATION), encodingNoise(ringDegree));
}

/** The rounding of the second polynomial is multiplied by the secret, two thirds of whose coefficients are ±1. */
export function rescaleNoise(ringDegree: number): number {
  return inSlot(ringDegree, ROUNDING * Math.sqrt(1 + (2 * ringDegree) / 3));
}

/**
 * For SEAL's digits, which lie in [0, q). The native engine centres its digits, which halves the first part, and leaves
 * room for the two keys that it adds up for a pair. SEAL takes single digits whatever the form, so the worse one counts.
 */
export function keySwitchNoise(parameters: Parameters, switching: Switching): number {
  const { ringDegree } = parameters;
  const single = digitSize(parameters, { level: switching.level });
  const digits = Math.max(single, switching.digits ? digitSize(parameters, switching) : 0) / Math.sqrt(3);
  return Math.hypot(inSlot(ringDegree, ERROR_DEVIATION * Math.sqrt(ringDegree) * digits), rescaleNoise(ringDegree));
}

/** What a stage's key switches add to a logit's error. */
export function keySwitchError({ kind, gains }: Stage, parameters: Parameters, scales: StageScales): number {
  if (!gains.keySwitch) return 0;
  return (
    (gains.keySwitch * keySwitchNoise(parameters, scales)) / (kind === 'square' ? scales.product : scales.smallestInput)
  );
}

/** The estimated standard deviation of a logit's error. */
export function logitError(outline: Outline, chain: Chain, scales: StageScales[]): number {
  const { parameters } = chain;
  const { ringDegree } = parameters;
  const [rescaled, encoded] = [rescaleNoise(ringDegree), encodingNoise(ringDegree)];
  let variance = ((outline.inputGain * freshNoise(ringDegree)) / chain.inputScale) ** 2;
  for (const [index, stage] of outline.stages.entries()) {
    const { gains } = stage;
    const { drops, input, mask, product, output } = scales[index];
    const { weights, plaintexts = 0 } = gains;
    variance +=
      ((gains.output * (drops > 0 ? rescaled : encoded)) / output) ** 2 +
      keySwitchError(stage, parameters, scales[index]) ** 2 +
      (((weights ?? 0) * ROUNDING * input * mask) / product) ** 2 +
      ((plaintexts * encoded) / (weights === undefined ? product / input : mask)) ** 2;
  }
  return Math.sqrt(variance);
}
